//! Folders that texkiln made and marked as its own, in which it may remove or replace anything.
//!
//! Any other path is refused, and so is one that leads through a link.

use crate::diagnostic::{Diagnostic, OnFile, Result};
use crate::files::Canonical;
use crate::files::{self, parent};
use crate::signals;
use crate::sys::{self, Readers};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;
use tempfile::TempDir;

const MARKER: &str = ".texkiln-own";

fn is_marked(folder: &Path) -> bool {
    folder.join(MARKER).symlink_metadata().is_ok()
}

fn mark(folder: &Path) -> Result<()> {
    let note = "texkiln made this folder, and may remove anything in it.\n";
    fs::write(folder.join(MARKER), note).cannot("write in", folder)
}

/// `name`, then `name-2`, `name-3`, … inside `folder`.
pub(super) fn candidates(folder: &Path, name: &str) -> impl Iterator<Item = PathBuf> {
    (1..).map(move |count| {
        folder.join(if count == 1 {
            name.to_owned()
        } else {
            format!("{name}-{count}")
        })
    })
}

/// A folder of texkiln's own inside `folder`. It is called `name`, unless the author has taken
/// that.
pub fn claim(folder: &Path, name: &str) -> Result<PathBuf> {
    create_folder(folder)?;
    let is_free = |path: &PathBuf| match path.symlink_metadata() {
        // Earlier releases left no marker, but always these two files.
        Ok(found) if found.is_dir() => {
            files::entries(path).is_empty()
                || is_marked(path)
                || ["lock", "clock"].iter().all(|f| path.join(f).is_file())
        }
        found => found.is_err(),
    };
    let own = candidates(folder, name).find(is_free).unwrap_or_default();
    create_folder(&own)?;
    if !is_marked(&own) {
        mark(&own)?;
    }
    Ok(own)
}

/// Removes a claimed folder, and then the one around it if nothing else is there.
pub fn give_up(own: &Path) -> Result<()> {
    // The marker goes last, so that a folder which was half removed is still known.
    files::entries(own)
        .iter()
        .filter(|entry| !entry.ends_with(MARKER))
        .try_for_each(|entry| remove(entry))?;
    remove(&own.join(MARKER))?;
    let _ = fs::remove_dir(own).and_then(|()| fs::remove_dir(parent(own)));
    Ok(())
}

fn guard(path: &Path) -> Result<()> {
    let leads_out = path
        .components()
        .any(|part| part == std::path::Component::ParentDir);
    if !leads_out
        && path
            .ancestors()
            .skip(1)
            .take_while(|folder| !folder.is_symlink())
            .any(is_marked)
    {
        return Ok(());
    }
    let problem = Diagnostic::error(
        "texkiln will not change this: it lies outside its cache, or behind a link",
    );
    Err(problem
        .in_file(path)
        .hint("remove the link from the build folder")
        .into())
}

/// A folder that only this user can read, inside `folder` or among the system's temporary files.
/// It goes when it is dropped.
pub fn scratch(folder: Option<&Path>) -> Result<TempDir> {
    named_scratch(folder, "texkiln-")
}

/// The same, with a name that starts with `prefix`.
pub fn named_scratch(folder: Option<&Path>, prefix: &str) -> Result<TempDir> {
    let folder = folder.map_or_else(std::env::temp_dir, Path::to_owned);
    create_folder(&folder)?;
    let scratch = sys::temporary_builder(prefix, Readers::OwnerAlone)
        .tempdir_in(folder.canonical().cannot("open", &folder)?)
        .cannot("write in", &folder)?;
    mark(scratch.path()).map(|()| scratch)
}

/// Removes a folder from [`scratch`] that was not dropped. A link in it is removed, not followed.
pub fn remove_scratch(folder: &Path) -> Result<()> {
    guard(&folder.join(MARKER))?;
    if is_marked(folder) {
        // Another thread may still be adding a file, which makes a try fail.
        let is_gone = (0..100).any(|_| fs::remove_dir_all(folder).is_ok());
        if !is_gone {
            fs::remove_dir_all(folder).cannot("remove", folder)?;
        }
    }
    Ok(())
}

/// Makes a folder and those above it, unless it is there.
pub fn create_folder(folder: &Path) -> Result<()> {
    signals::unless_ending(|| fs::create_dir_all(folder)).cannot("create", folder)
}

/// Removes a file or a folder, if it is there. A link is removed, not followed.
pub fn remove(path: &Path) -> Result<()> {
    let Ok(found) = path.symlink_metadata() else {
        return Ok(());
    };
    guard(path)?;
    if found.is_dir() {
        fs::remove_dir_all(path)
    } else {
        fs::remove_file(path)
    }
    .cannot("remove", path)
}

/// Removes what is directly in `folder`, apart from what `is_wanted`.
pub fn prune(folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Result<()> {
    files::entries(folder)
        .iter()
        .filter(|entry| !is_wanted(entry))
        .try_for_each(|entry| remove(entry))
}

/// Leaves an empty folder at this path, whatever was there.
pub fn empty_folder(folder: &Path) -> Result<()> {
    remove(folder)?;
    create_folder(folder)
}

/// Replaces `file` in one step, unless it already holds `content`.
pub fn write(file: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let content = content.as_ref();
    if files::holds(file, content) {
        return Ok(());
    }
    write_with(file, |out| out.write_all(content).cannot("write", file))
}

/// Replaces `file` with `content` as JSON.
pub fn write_json(file: &Path, content: &impl serde::Serialize) -> Result<()> {
    write(file, serde_json::to_vec(content).cannot("write", file)?)
}

/// [`write()`] for content too large to hold in memory.
pub fn write_with(file: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    guard(file)?;
    replace(files::temporary_beside(file, fill)?, file)
}

/// Puts `temporary` in the place of `file`. A virus scanner or a viewer may hold that for a moment.
pub(super) fn replace(mut temporary: NamedTempFile, file: &Path) -> Result<()> {
    let deadline = Instant::now() + Duration::from_secs(2);
    while let Err(failure) = temporary.persist(file) {
        if !sys::is_held_open(&failure.error) {
            return Err(failure.error).cannot("write", file);
        } else if Instant::now() > deadline {
            let problem =
                Diagnostic::error("another program holds this file open, so it cannot be replaced");
            let hint =
                "close it there, and build again; SumatraPDF and the live view do not hold a PDF";
            return Err(problem.in_file(file).hint(hint).into());
        }
        temporary = failure.file;
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

/// Copies a file with its permissions.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    let mut source = File::open(from).cannot("read", from)?;
    write_with(to, |out| {
        std::io::copy(&mut source, out)
            .map(drop)
            .cannot("write", to)
    })?;
    source
        .metadata()
        .and_then(|found| fs::set_permissions(to, found.permissions()))
        .cannot("write", to)
}

/// Moves a file or a folder.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    guard(from).and(guard(to))?;
    create_folder(parent(to))?;
    fs::rename(from, to).cannot("move", from)
}

/// Moves a folder of texkiln's own to any place where there is nothing yet.
pub fn move_out(from: &Path, to: &Path) -> Result<()> {
    guard(from)?;
    fs::rename(from, to).cannot("create", to)
}

/// A new, empty file for a program to write to.
pub fn create(file: &Path) -> Result<File> {
    remove(file)?;
    guard(file)?;
    create_folder(parent(file))?;
    File::create_new(file).cannot("write", file)
}

/// Makes `at` a symbolic link to `target`.
pub fn link(target: &Path, at: &Path) -> Result<()> {
    remove(at)?;
    guard(at)?;
    create_folder(parent(at))?;
    match sys::link(target, at) {
        // A hard link cannot lead to another drive.
        Err(_) if !sys::HAS_LINKS && target.is_file() => copy(target, at),
        linked => linked.cannot("link to", target),
    }
}

/// Writes a file anywhere, provided that nothing is there.
pub fn write_new(file: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let temporary = files::temporary_beside(file, |out| {
        out.write_all(content.as_ref()).cannot("write", file)
    })?;
    temporary
        .persist_noclobber(file)
        .map(drop)
        .cannot("write", file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_outside_an_own_folder_or_behind_a_link_is_touched() {
        let outside = tempfile::tempdir().unwrap();
        let notes = outside.path().join("notes");
        let own = claim(outside.path(), "cache").unwrap();
        fs::write(&notes, "mine").unwrap();
        link(outside.path(), &own.join("way")).unwrap();
        // Where the system can make no link, no way leads out.
        let has_way = crate::sys::HAS_LINKS || own.join("way").is_symlink();
        let through_link = has_way.then(|| own.join("way/notes"));
        for path in [notes.clone(), own.join("../notes")]
            .into_iter()
            .chain(through_link)
        {
            assert!(
                remove(&path).is_err() && write(&path, "theirs").is_err(),
                "{path:?}"
            );
        }
        give_up(&own).unwrap();
        assert_eq!(
            (fs::read_to_string(notes).unwrap().as_str(), own.exists()),
            ("mine", false)
        );
    }
}
