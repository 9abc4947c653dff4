//! Rebuilds when anything that the last build read, or looked for, is saved.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::commands::project::Project;
use crate::stages::session::Session;
use crate::tex::Standby;
use notify::{EventKind, RecursiveMode, Watcher};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// An editor's save is several events. This much quiet ends it.
const QUIET: Duration = Duration::from_millis(8);
const LONGEST_BURST: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Interest {
    files: BTreeSet<PathBuf>,
    /// Folders in which any file matters.
    trees: BTreeSet<PathBuf>,
}

impl Interest {
    fn learn(&mut self, session: &Session) {
        let outside_build = |file: &PathBuf| !file.starts_with(session.build_folder());
        let files: Vec<PathBuf> = session.cache.touched().into_iter().filter(outside_build).collect();
        // An edit to the target of a link shows only in the target's folder.
        self.files.extend(files.iter().filter(|file| file.is_symlink()).filter_map(|file| file.canonicalize().ok()));
        self.files.extend(files);
        self.trees.extend(session.followed());
    }

    fn covers(&self, path: &Path, build: &Path) -> bool {
        let is_editor_litter =
            crate::base::files::name(path).starts_with(['.', '#']) || crate::base::files::name(path).ends_with('~');
        let leads_to =
            |set: &BTreeSet<PathBuf>| set.range(path.to_owned()..).next().is_some_and(|next| next.starts_with(path));
        let in_tree = !is_editor_litter && self.trees.iter().any(|tree| path.starts_with(tree));
        !path.starts_with(build) && (leads_to(&self.files) || leads_to(&self.trees) || in_tree)
    }

    /// Folders are watched and not files, since an editor may save by replacing the file.
    fn folders(&self, build: &Path) -> BTreeSet<PathBuf> {
        let parents: BTreeSet<&Path> = self.files.iter().chain(&self.trees).filter_map(|path| path.parent()).collect();
        let mut folders: BTreeSet<PathBuf> = parents
            .into_iter()
            .filter_map(|parent| parent.ancestors().find(|folder| folder.is_dir()))
            .map(Path::to_owned)
            .collect();
        for tree in &self.trees {
            let is_source = |entry: &walkdir::DirEntry| {
                entry.file_type().is_dir()
                    && entry.path() != build
                    && !crate::commands::verify::is_tool_folder(entry.path())
            };
            folders.extend(
                walkdir::WalkDir::new(tree)
                    .into_iter()
                    .filter_entry(is_source)
                    .flatten()
                    .map(walkdir::DirEntry::into_path),
            );
        }
        folders
    }
}

pub fn watch(project: &Project, mut on_build: impl FnMut(Result<PathBuf>) -> bool) -> Result<()> {
    let (sender, saves) = channel::<PathBuf>();
    let notice = move |event: notify::Result<notify::Event>| {
        let changes = event.into_iter().filter(|event| !matches!(event.kind, EventKind::Access(_)));
        changes.flat_map(|event| event.paths).for_each(|path| drop(sender.send(path)));
    };
    let mut watcher = notify::recommended_watcher(notice)
        .map_err(|cause| Diagnostic::error(format!("cannot watch files: {cause}")))?;
    let build = project.root().join("build");
    let (mut interest, mut watched) = (Interest::default(), BTreeSet::<PathBuf>::new());
    let (mut standby, mut last_outcome): (Option<Standby>, Option<String>) = (None, None);
    let mut was_saved = true;
    loop {
        // A round that only confirms the last one has nothing to say.
        let held: Arc<Mutex<Vec<Event>>> = Arc::default();
        let (sink, speaker, speaks) = (held.clone(), project.clone(), was_saved);
        let round = project.clone().on_event(move |event| {
            if speaks { speaker.report(event) } else { crate::base::process::locked(&sink).push(event) }
        });
        let mut did_work = false;
        let outcome = Session::start(&round).and_then(|session| {
            let outcome = round.build_then(&session, standby.take(), |_, typesetter, built| {
                did_work = built.ran_tex;
                standby = built.format.as_ref().and_then(|format| typesetter.stand_by(format).ok()?);
                Ok(typesetter.document.pdf.clone())
            });
            if outcome.is_ok() {
                interest = Interest::default();
            }
            interest.learn(&session);
            outcome
        });
        interest.files.insert(project.manifest_file());
        let summary = Some(outcome.as_ref().err().map(ToString::to_string).unwrap_or_default());
        let is_news = was_saved || did_work || summary != last_outcome;
        last_outcome = summary;

        let folders = interest.folders(&build);
        for folder in &folders {
            // Repeated for every folder, since one may have been replaced by a new one of its name.
            match watcher.watch(folder, RecursiveMode::NonRecursive) {
                Err(cause) if folder.starts_with(project.root()) && folder.exists() => {
                    return Err(Diagnostic::error(format!("cannot watch this folder: {cause}")).in_file(folder).into());
                }
                _ => {}
            }
        }
        let has_new_folders = !folders.is_subset(&watched);
        watched.extend(folders);
        if is_news {
            std::mem::take(&mut *crate::base::process::locked(&held))
                .into_iter()
                .for_each(|event| project.report(event));
            if !on_build(outcome) {
                return Ok(());
            }
        }
        // A save in a folder that was not yet watched went unseen, so look once more. Saves during
        // the build may be its own, such as data files, so those too are checked without a word.
        let saved_meanwhile = saves.try_iter().filter(|path| interest.covers(path, &build)).count() > 0;
        was_saved = !has_new_folders && !saved_meanwhile;
        if was_saved {
            await_save(&saves, |path| interest.covers(path, &build));
        }
    }
}

fn await_save(saves: &Receiver<PathBuf>, matters: impl Fn(&Path) -> bool) {
    saves.iter().find(|path| matters(path));
    let started = Instant::now();
    while started.elapsed() < LONGEST_BURST && saves.recv_timeout(QUIET).is_ok() {}
}
