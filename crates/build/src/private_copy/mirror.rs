//! Copies in place of links, for a paper whose code can write through a link.

use crate::session::Session;
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};
use std::time::Duration;
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_engine::job::Job;
use texkiln_manifest::paper::{Engine, ShellEscape};

/// A larger file stays a link, or the temporary folder would fill with data sets.
const MOST_BYTES: u64 = 50_000_000;
/// A file that is younger may change again and keep its time.
pub(super) const SETTLED: Duration = Duration::from_secs(2);

/// Replaces the links of a private copy through which `job` could write.
pub(crate) fn protect_sources(session: &Session, job: &Job) -> Result<()> {
    let can_write = job.engine == Engine::Lualatex || job.shell_escape == ShellEscape::Full;
    let Some(source_root) = &session.settings.linked_to else {
        return Ok(());
    };
    // From a linked folder, `..` would lead to the author's own `build/`.
    let on_the_way = job.folder.ancestors();
    let on_the_way = Vec::from_iter(on_the_way.take_while(|one| !session.root.starts_with(one)));
    on_the_way.into_iter().rev().try_for_each(make_real)?;
    if !can_write {
        return Ok(());
    }
    let build = session.root.join("build");
    let walk = walkdir::WalkDir::new(&session.root).into_iter();
    let links: Vec<PathBuf> = walk
        .filter_entry(|entry| entry.path() != build)
        .flatten()
        .filter(|entry| entry.path_is_symlink())
        .map(|entry| entry.into_path())
        .collect();
    links.iter().try_for_each(|link| {
        let source = source_root.join(files::within(link, &session.root));
        update(&source, link)
    })
}

/// If `folder` is a link, puts a folder of links in its place.
fn make_real(folder: &Path) -> Result<()> {
    let Ok(source) = folder.read_link() else {
        return Ok(());
    };
    store::remove(folder)?;
    store::create_folder(folder)?;
    let link = |entry: &PathBuf| store::link(entry, &folder.join(files::within(entry, &source)));
    files::entries(&source).iter().try_for_each(link)
}

/// Makes `copy` hold what the file or folder `source` holds now.
pub(super) fn update(source: &Path, copy: &Path) -> Result<()> {
    match source.metadata() {
        Ok(found) if found.is_file() && found.len() <= MOST_BYTES => {
            update_file(source, &found, copy)
        }
        // A link of the author's own to a folder may lead in a circle.
        Ok(found) if found.is_dir() && !source.is_symlink() && !files::is_tool_folder(source) => {
            update_folder(source, copy)
        }
        _ if copy.is_symlink() => Ok(()),
        _ => store::link(source, copy),
    }
}

fn update_folder(source: &Path, copy: &Path) -> Result<()> {
    if copy.is_symlink() || copy.is_file() {
        store::remove(copy)?;
    }
    store::create_folder(copy)?;
    let twin = |entry: &Path, folder: &Path| folder.join(entry.file_name().unwrap_or_default());
    store::prune(copy, |entry| twin(entry, source).exists())?;
    let entries = files::entries(source);
    entries
        .iter()
        .try_for_each(|entry| update(entry, &twin(entry, copy)))
}

fn update_file(source: &Path, found: &Metadata, copy: &Path) -> Result<()> {
    let changed = found.modified().cannot("read", source)?;
    let is_current = |own: Metadata| {
        own.is_file() && own.len() == found.len() && own.modified().is_ok_and(|at| at == changed)
    };
    if copy.symlink_metadata().is_ok_and(is_current) {
        return Ok(());
    }
    if copy.is_dir() {
        store::remove(copy)?;
    }
    if store::copy(source, copy).is_err() {
        // TeX must meet the same fault, and only if it reads the file.
        return store::link(source, copy);
    }
    if changed.elapsed().is_ok_and(|age| age > SETTLED) {
        File::options()
            .write(true)
            .open(copy)
            // A file that may only be read is copied again the next time.
            .and_then(|file| file.set_modified(changed))
            .ok();
    }
    Ok(())
}
