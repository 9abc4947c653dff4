//! The files that `watch` follows, and which of them have changed.

use crate::session::Session;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_base::hashes::{FileTime, FileVersion};

/// The version of each watched file that exists.
pub type Snapshot = BTreeMap<PathBuf, FileVersion>;

/// The files and folders that a build depends on.
#[derive(Default)]
pub struct WatchedFiles {
    pub files: BTreeSet<PathBuf>,
    /// Folders in which any file matters.
    trees: BTreeSet<PathBuf>,
    build: PathBuf,
}

impl WatchedFiles {
    /// Just these files of the project at `root`.
    pub fn of(root: &Path, files: BTreeSet<PathBuf>) -> Self {
        Self {
            files,
            trees: BTreeSet::new(),
            build: root.join("build"),
        }
    }

    /// Adds all that a build has read or looked for.
    pub fn learn(&mut self, session: &Session) {
        self.build = session.build_folder();
        let files: Vec<PathBuf> = session
            .cache
            .touched()
            .into_iter()
            .filter(|file| !file.starts_with(&self.build))
            .collect();
        // An edit to the target of a link shows only in the target's folder.
        self.files.extend(
            files
                .iter()
                .filter(|file| file.is_symlink())
                .filter_map(|file| file.canonical().ok()),
        );
        self.files.extend(files);
        self.trees.extend(session.watched_folders());
    }

    fn in_trees(&self) -> impl Iterator<Item = walkdir::DirEntry> {
        let is_source = |entry: &walkdir::DirEntry| {
            let name = entry.file_name().to_string_lossy();
            let is_litter = name.starts_with(['.', '#'])
                || name.ends_with('~')
                || (entry.file_type().is_dir() && files::is_tool_folder(entry.path()));
            entry.depth() == 0 || !(is_litter || entry.path() == self.build)
        };
        self.trees.iter().flat_map(move |tree| {
            walkdir::WalkDir::new(tree)
                .into_iter()
                .filter_entry(is_source)
                .flatten()
        })
    }

    /// The watched files as they are now.
    pub fn snapshot(&self) -> Snapshot {
        let all = self
            .files
            .iter()
            .cloned()
            .chain(self.in_trees().map(walkdir::DirEntry::into_path));
        all.filter_map(|file| Some((file.clone(), FileVersion::of(&file)?)))
            .collect()
    }

    /// Whether `path` is a watched file, a folder on the way to one, or lies in a watched folder.
    pub fn covers(&self, path: &Path) -> bool {
        let leads_to = |set: &BTreeSet<PathBuf>| {
            set.range(path.to_owned()..)
                .next()
                .is_some_and(|next| next.starts_with(path))
        };
        !path.starts_with(&self.build)
            && (leads_to(&self.files)
                || leads_to(&self.trees)
                || self.trees.iter().any(|tree| path.starts_with(tree)))
    }

    /// Folders are watched and not files, since an editor may save by replacing the file.
    pub fn folders(&self) -> BTreeSet<PathBuf> {
        let parents: BTreeSet<&Path> = self
            .files
            .iter()
            .chain(&self.trees)
            .filter_map(|path| path.parent())
            .collect();
        let nearest = parents
            .into_iter()
            .filter_map(|parent| parent.ancestors().find(|folder| folder.is_dir()))
            .map(Path::to_owned);
        nearest
            .chain(
                self.in_trees()
                    .filter(|entry| entry.file_type().is_dir())
                    .map(walkdir::DirEntry::into_path),
            )
            .collect()
    }
}

/// The files that were written or removed during a build. `before` has those that were seen before
/// it `started`.
pub fn changes(before: &Snapshot, after: &Snapshot, started: FileTime) -> BTreeSet<PathBuf> {
    // Unlike `changed_after`, this counts the tick in which the build started: a save then may
    // follow its read.
    let written = after.iter().filter(|(file, now)| {
        before
            .get(*file)
            .map_or(now.changed >= started, |earlier| earlier != *now)
    });
    let removed = before
        .iter()
        .filter(|(file, _)| !after.contains_key(*file) && !file.is_file());
    written
        .chain(removed)
        .map(|(file, _)| file.clone())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_counts_as_changed_if_it_is_new_since_the_build_began_or_differs_or_is_gone() {
        let folder = tempfile::tempdir().unwrap();
        let [same, edited, removed, new] =
            ["same", "edited", "removed", "new"].map(|name| folder.path().join(name));
        let watched = WatchedFiles {
            files: [&same, &edited, &removed, &new].map(PathBuf::clone).into(),
            ..Default::default()
        };
        for file in [&same, &edited, &removed] {
            std::fs::write(file, "").unwrap();
        }
        let before = watched.snapshot();
        std::fs::write(&edited, "longer").unwrap();
        std::fs::remove_file(&removed).unwrap();
        std::fs::write(&new, "").unwrap();
        assert_eq!(
            changes(&before, &watched.snapshot(), before[&same].changed),
            [edited, removed, new].into()
        );
    }
}
