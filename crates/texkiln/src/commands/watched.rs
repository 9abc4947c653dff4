//! The files that `watch` follows, and whether any has been saved.
//!
//! What decides is a comparison of the files themselves, made at intervals. The system's events only bring
//! that forward, so a folder from which none arrive is followed all the same.

use crate::base::files;
use crate::base::hashes::{Moment, Signature};
use crate::stages::session::Session;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

/// The least time between two looks, and how many times longer than a look the time between is at least.
const POLLING: (Duration, u32) = (Duration::from_millis(500), 100);

pub type Snapshot = BTreeMap<PathBuf, Signature>;

#[derive(Default)]
pub struct Interest {
    pub files: BTreeSet<PathBuf>,
    /// Folders in which any file matters.
    trees: BTreeSet<PathBuf>,
    build: PathBuf,
}

impl Interest {
    pub fn learn(&mut self, session: &Session) {
        self.build = session.build_folder();
        let files: Vec<PathBuf> =
            session.cache.touched().into_iter().filter(|file| !file.starts_with(&self.build)).collect();
        // An edit to the target of a link shows only in the target's folder.
        self.files.extend(files.iter().filter(|file| file.is_symlink()).filter_map(|file| file.canonicalize().ok()));
        self.files.extend(files);
        self.trees.extend(session.followed());
    }

    fn in_trees(&self) -> impl Iterator<Item = walkdir::DirEntry> {
        let is_source = |entry: &walkdir::DirEntry| {
            let name = entry.file_name().to_string_lossy();
            let is_litter = name.starts_with(['.', '#'])
                || name.ends_with('~')
                || (entry.file_type().is_dir() && files::is_tool_folder(entry.path()));
            entry.depth() == 0 || !(is_litter || entry.path() == self.build)
        };
        self.trees
            .iter()
            .flat_map(move |tree| walkdir::WalkDir::new(tree).into_iter().filter_entry(is_source).flatten())
    }

    pub fn snapshot(&self) -> Snapshot {
        let all = self.files.iter().cloned().chain(self.in_trees().map(walkdir::DirEntry::into_path));
        all.filter_map(|file| Some((file.clone(), Signature::of(&file)?))).collect()
    }

    fn covers(&self, path: &Path) -> bool {
        let leads_to =
            |set: &BTreeSet<PathBuf>| set.range(path.to_owned()..).next().is_some_and(|next| next.starts_with(path));
        !path.starts_with(&self.build)
            && (leads_to(&self.files) || leads_to(&self.trees) || self.trees.iter().any(|tree| path.starts_with(tree)))
    }

    /// Folders are watched and not files, since an editor may save by replacing the file.
    pub fn folders(&self) -> BTreeSet<PathBuf> {
        let parents: BTreeSet<&Path> = self.files.iter().chain(&self.trees).filter_map(|path| path.parent()).collect();
        let nearest = parents
            .into_iter()
            .filter_map(|parent| parent.ancestors().find(|folder| folder.is_dir()))
            .map(Path::to_owned);
        nearest
            .chain(self.in_trees().filter(|entry| entry.file_type().is_dir()).map(walkdir::DirEntry::into_path))
            .collect()
    }

    pub fn await_save(&self, before: &Snapshot, events: &Receiver<PathBuf>) {
        let mut pause = POLLING.0;
        loop {
            let deadline = Instant::now() + pause;
            let mut paths =
                std::iter::from_fn(|| events.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok());
            // Reading a file makes an event too.
            let saved = paths
                .find(|path| self.covers(path) && (path.is_dir() || Signature::of(path) != before.get(path).copied()));
            let started = Instant::now();
            if saved.is_some_and(|path| self.files.contains(&path) && path.is_file()) || self.snapshot() != *before {
                return;
            }
            pause = POLLING.0.max(started.elapsed() * POLLING.1);
        }
    }
}

/// The files that were written or removed during a build. `before` has those that were seen before it `started`.
pub fn changes(before: &Snapshot, after: &Snapshot, started: Moment) -> BTreeSet<PathBuf> {
    // Unlike `changed_after`, this counts the tick in which the build started: a save then may follow its read.
    let written =
        after.iter().filter(|(file, now)| before.get(*file).map_or(now.changed >= started, |earlier| earlier != *now));
    let removed = before.iter().filter(|(file, _)| !after.contains_key(*file) && !file.is_file());
    written.chain(removed).map(|(file, _)| file.clone()).collect()
}
