//! Decides whether a piece of work must be done again, by the content of the files that it read.

use crate::diagnostic::{OnFile, Result};
use crate::disk::store;
use crate::event::{Event, Listener};
use crate::files;
use crate::hashes::{FileTime, FileVersion, HashMemory};
use crate::sys;
use crate::text::locked;
use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Stands in for the hash of a file that was saved while it was in use. It matches no content.
const SAVED_WHILE_READ: &str = "changed during the step";
/// How many changed files a reason names.
const MOST_NAMED: usize = 4;

/// The hash of each file, or `None` for a file that was looked for and was not there.
pub type FileHashes = BTreeMap<PathBuf, Option<String>>;

/// A result that was just computed, with the files that it was made from and written to.
pub struct Computed<T> {
    pub inputs: Vec<PathBuf>,
    pub outputs: Vec<PathBuf>,
    pub result: T,
}

impl<T> Computed<T> {
    /// A result that depends on its key alone.
    pub fn without_files(result: T) -> Self {
        Self {
            inputs: Vec::new(),
            outputs: Vec::new(),
            result,
        }
    }
}

/// Names a piece of cached work, and holds all that it depends on apart from files.
#[derive(Clone)]
pub struct CacheKey {
    /// What `--explain` calls the work.
    pub name: String,
    record_file: PathBuf,
    settings: BTreeMap<String, String>,
}

impl CacheKey {
    /// A key for work whose record is kept in `record_file`.
    pub fn new(name: impl Into<String>, record_file: PathBuf) -> Self {
        let key = Self {
            name: name.into(),
            record_file,
            settings: BTreeMap::new(),
        };
        key.with("texkiln's version", env!("CARGO_PKG_VERSION"))
    }

    /// Adds a setting that the result depends on. `--explain` prints "`what` changed" if it does.
    pub fn with(mut self, what: &str, content: impl AsRef<[u8]>) -> Self {
        self.settings
            .insert(what.to_owned(), files::hash_of(content));
        self
    }
}

/// What a piece of work read, wrote and returned when it last succeeded.
#[derive(Serialize, Deserialize)]
pub struct Record<T> {
    settings: BTreeMap<String, String>,
    pub inputs: FileHashes,
    pub outputs: FileHashes,
    pub result: T,
}

impl<T> Record<T> {
    /// A hash that two records share exactly if they have the same settings and inputs.
    pub fn key(&self) -> String {
        files::hash_of(serde_json::to_vec(&(&self.settings, &self.inputs)).unwrap_or_default())
    }

    /// The files that were read, without those that were only looked for.
    pub fn files_read(&self, root: &Path) -> Vec<PathBuf> {
        self.inputs
            .iter()
            .filter(|(_, hash)| hash.is_some())
            .map(|(file, _)| root.join(file))
            .collect()
    }
}

/// What became of a file since its hash was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Appeared,
    Gone,
    Edited,
}

impl Change {
    /// Compares two hashes of a file. Either is `None` if there was no file then.
    pub fn between(then: Option<&String>, now: Option<&String>) -> Option<Self> {
        match (then, now) {
            _ if then == now => None,
            (None, _) => Some(Self::Appeared),
            (_, None) => Some(Self::Gone),
            _ => Some(Self::Edited),
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Appeared => "appeared",
            Self::Gone => "is gone",
            Self::Edited => "changed",
        })
    }
}

/// Why a record cannot be used.
#[derive(Debug, PartialEq, Eq)]
pub enum Miss {
    NoRecord,
    Setting(String),
    Output(PathBuf),
    Inputs(Vec<(PathBuf, Change)>),
}

impl fmt::Display for Miss {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoRecord => write!(out, "there is no earlier result"),
            Self::Setting(what) => write!(out, "{what} changed"),
            Self::Output(file) => write!(
                out,
                "its output {} is missing or was altered",
                file.display()
            ),
            Self::Inputs(changes) => {
                let describe = |(file, change): &(PathBuf, Change)| {
                    format!("{} {change}", files::with_slashes(file))
                };
                let mut reasons: Vec<String> = changes.iter().map(describe).collect();
                if reasons.len() > MOST_NAMED {
                    let more = reasons.drain(MOST_NAMED - 1..).count();
                    reasons.push(format!("and {more} more"));
                }
                out.write_str(&reasons.join(", "))
            }
        }
    }
}

/// The records of one project, and the list of files that the running command has looked at.
pub struct Cache {
    root: PathBuf,
    folder: PathBuf,
    hashes: HashMemory,
    touched: Mutex<Vec<PathBuf>>,
    opened: Mutex<BTreeSet<PathBuf>>,
    listener: Listener,
}

impl Cache {
    /// The cache in `folder`, for the project at `root`.
    pub fn new(root: &Path, folder: &Path, listener: Listener) -> Self {
        let hashes = HashMemory::load(folder.join("hashes.json"));
        Self {
            root: root.to_owned(),
            folder: folder.to_owned(),
            hashes,
            touched: Mutex::default(),
            opened: Mutex::default(),
            listener,
        }
    }

    /// A path from a record, made absolute.
    pub fn path(&self, recorded: &Path) -> PathBuf {
        self.root.join(recorded)
    }

    /// Notes that the build depends on these paths, so that `watch` follows them.
    pub fn touch(&self, paths: impl IntoIterator<Item = PathBuf>) {
        locked(&self.touched).extend(paths);
    }

    /// Notes that a program has read these files. If one is gone later, it was not looked for in vain.
    pub fn note_opened(&self, files: impl IntoIterator<Item = PathBuf>) {
        locked(&self.opened).extend(files);
    }

    /// Every path that was hashed or touched so far.
    pub fn touched(&self) -> BTreeSet<PathBuf> {
        locked(&self.touched).iter().cloned().collect()
    }

    /// The hash of a file, if it can be read. The build depends on that file from now on.
    pub fn hash(&self, file: &Path) -> Option<String> {
        self.touch([file.to_owned()]);
        self.hashes.of(file)
    }

    /// The time by the file system's clock. Take it just before reading the inputs of some work.
    pub fn now(&self) -> Result<FileTime> {
        // A file of its own for each caller, since several threads may ask at once.
        let tick = tempfile::tempfile_in(&self.folder).and_then(|file| sys::state_of_open(&file));
        Ok(FileTime::of(&tick.cannot("write in", &self.folder)?))
    }

    /// The record of the last success, whether it is current or not.
    pub fn last<T: DeserializeOwned>(&self, key: &CacheKey) -> Option<Record<T>> {
        files::read_json(&key.record_file)
    }

    /// The record if it is current, or else why the work must be done again.
    pub fn lookup<T: DeserializeOwned>(&self, key: &CacheKey) -> Result<Record<T>, Miss> {
        let record: Record<T> = self.last(key).ok_or(Miss::NoRecord)?;
        self.check(key, &record).map(|()| record)
    }

    /// Fails with the reason if a record that was already read is not current.
    pub fn check<T>(&self, key: &CacheKey, record: &Record<T>) -> Result<(), Miss> {
        let mut names = key.settings.keys().chain(record.settings.keys());
        if let Some(what) = names.find(|&what| key.settings.get(what) != record.settings.get(what))
        {
            return Err(Miss::Setting(what.clone()));
        }
        if let Some((file, _)) = self.changed(&record.outputs).into_iter().next() {
            return Err(Miss::Output(file));
        }
        let changes = self.changed(&record.inputs);
        if changes.is_empty() {
            Ok(())
        } else {
            Err(Miss::Inputs(changes))
        }
    }

    /// Each of these files whose content is no longer as recorded, and what became of it.
    pub fn changed(&self, hashes: &FileHashes) -> Vec<(PathBuf, Change)> {
        let compare = |(file, then): (&PathBuf, &Option<String>)| {
            let now = self.hash(&self.root.join(file));
            Change::between(then.as_ref(), now.as_ref()).map(|change| (file.clone(), change))
        };
        hashes.par_iter().filter_map(compare).collect()
    }

    /// Remembers work that began at `started` and succeeded.
    pub fn store<T: Serialize>(
        &self,
        key: &CacheKey,
        started: FileTime,
        computed: Computed<T>,
    ) -> Result<Record<T>> {
        let relative = |file: &Path| files::within(file, &self.root).to_owned();
        let input_entry = |file: PathBuf| (relative(&file), self.hash_as_read(&file, started));
        let record = Record {
            settings: key.settings.clone(),
            inputs: computed.inputs.into_par_iter().map(input_entry).collect(),
            outputs: computed
                .outputs
                .iter()
                .map(|file| (relative(file), self.hash(file)))
                .collect(),
            result: computed.result,
        };
        store::write_json(&key.record_file, &record)?;
        Ok(record)
    }

    /// The current record, which `compute` makes if there is none.
    pub fn cached<T: Serialize + DeserializeOwned>(
        &self,
        key: &CacheKey,
        compute: impl FnOnce() -> Result<Computed<T>>,
    ) -> Result<Record<T>> {
        self.lookup(key).or_else(|miss| {
            self.explain(&key.name, miss);
            let started = self.now()?;
            self.store(key, started, compute()?)
        })
    }

    /// Tells `--explain` why some work is done, or is done the slow way.
    pub fn explain(&self, work: &str, why: impl fmt::Display) {
        (self.listener)(Event::Reason {
            step: work.to_owned(),
            why: why.to_string(),
        });
    }

    /// The hash to record for a file that was read at some time after `started`.
    ///
    /// If it was saved or removed since, nobody knows which version was read, so no version will match.
    pub fn hash_as_read(&self, file: &Path, started: FileTime) -> Option<String> {
        let hash = self.hash(file);
        // The cache's own files are written under the build lock, and before they are read.
        let saved_meanwhile = !file.starts_with(&self.folder)
            && match FileVersion::of(file) {
                Some(now) => now.changed_after(started),
                None => locked(&self.opened).contains(file),
            };
        if saved_meanwhile {
            Some(SAVED_WHILE_READ.to_owned())
        } else {
            hash
        }
    }

    /// Removes a record, so that its work is done again.
    pub fn forget(&self, key: &CacheKey) -> Result<()> {
        store::remove(&key.record_file)
    }

    /// The hash of this program, whose code the generators and the readers of data are part of.
    pub fn program_hash(&self) -> String {
        let running = sys::running_program().ok();
        running
            .and_then(|file| self.hashes.of(&file))
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Project {
        cache: Cache,
        key: CacheKey,
        root: tempfile::TempDir,
    }

    impl Project {
        fn new() -> Self {
            let root = tempfile::tempdir().unwrap();
            let folder = store::claim(root.path(), "cache").unwrap();
            let cache = Cache::new(root.path(), &folder, std::sync::Arc::new(drop));
            Self {
                cache,
                key: CacheKey::new("work", folder.join("work.json")),
                root,
            }
        }

        fn write(&self, name: &str, content: &str) {
            std::fs::write(self.root.path().join(name), content).unwrap();
        }

        fn store(&self, started: FileTime) {
            let inputs = vec![self.root.path().join("input")];
            let outputs = vec![self.root.path().join("output")];
            self.cache
                .store(
                    &self.key,
                    started,
                    Computed {
                        inputs,
                        outputs,
                        result: (),
                    },
                )
                .unwrap();
        }

        fn recorded() -> Self {
            let project = Self::new();
            project.write("input", "one");
            project.write("output", "one");
            project.store(project.cache.now().unwrap());
            project
        }

        fn miss(&self) -> Option<Miss> {
            self.cache.lookup::<()>(&self.key).err()
        }
    }

    fn input(change: Change) -> Option<Miss> {
        Some(Miss::Inputs(vec![("input".into(), change)]))
    }

    #[test]
    fn a_file_saved_while_it_is_in_use_leaves_the_record_stale() {
        let project = Project::new();
        let started = project.cache.now().unwrap();
        while project.cache.now().unwrap() == started {}
        project.write("input", "saved after it was read");
        project.store(started);
        assert_eq!(project.miss(), input(Change::Edited));
        project.store(project.cache.now().unwrap());
        assert_eq!(project.miss(), None);
    }

    #[test]
    fn content_counts_and_a_save_of_the_same_content_does_not() {
        let project = Project::recorded();
        project.write("input", "one");
        assert_eq!(project.miss(), None);
        project.write("input", "two");
        assert_eq!(project.miss(), input(Change::Edited));
    }

    #[test]
    fn a_file_that_was_looked_for_in_vain_counts_when_it_appears() {
        let project = Project::new();
        project.store(project.cache.now().unwrap());
        project.write("input", "new");
        assert_eq!(project.miss(), input(Change::Appeared));
    }

    #[test]
    fn an_altered_output_is_made_again() {
        let project = Project::recorded();
        project.write("output", "two");
        assert_eq!(project.miss(), Some(Miss::Output("output".into())));
    }

    #[test]
    fn a_new_setting_is_named() {
        let mut project = Project::recorded();
        project.key = project.key.with("the date", "today");
        assert_eq!(project.miss().unwrap().to_string(), "the date changed");
    }

    #[test]
    fn a_long_list_of_changes_is_cut_short() {
        let changes = ["a", "b", "c", "d", "e"].map(|name| (name.into(), Change::Gone));
        assert_eq!(
            Miss::Inputs(changes.into()).to_string(),
            "a is gone, b is gone, c is gone, and 2 more"
        );
    }
}
