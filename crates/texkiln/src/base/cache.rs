//! Decides whether a step must run, and says why: by the content of all it read, never by dates.

use crate::base::diagnostic::{OnFile, Result};
use crate::base::disk::store;
use crate::base::event::{Event, Listener};
use crate::base::files;
use crate::base::hashes::{Hashes, Moment, Signature};
use crate::base::text::locked;
use rayon::prelude::*;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Stands in for the hash of a file that was saved while a step ran. It matches no content.
const UNSETTLED: &str = "changed during the step";

/// What a step read, what it wrote, and what it wants remembered.
pub type Work<T> = (Vec<PathBuf>, Vec<PathBuf>, T);

/// One unit of cached work.
#[derive(Clone)]
pub struct Step {
    pub name: String,
    record: PathBuf,
    settings: BTreeMap<String, String>,
}

impl Step {
    pub fn new(name: impl Into<String>, record: PathBuf) -> Self {
        let step = Self { name: name.into(), record, settings: BTreeMap::new() };
        step.with("texkiln's version", env!("CARGO_PKG_VERSION"))
    }

    /// Adds something besides files that the result depends on. `what` completes "… changed".
    pub fn with(mut self, what: &str, content: impl AsRef<[u8]>) -> Self {
        self.settings.insert(what.to_owned(), files::hash_of(content));
        self
    }
}

/// What a step that succeeded read and wrote. An input of `None` was looked for and was not there.
#[derive(Serialize, Deserialize)]
pub struct Record<T> {
    settings: BTreeMap<String, String>,
    pub inputs: BTreeMap<PathBuf, Option<String>>,
    pub outputs: BTreeMap<PathBuf, Option<String>>,
    pub result: T,
}

impl<T> Record<T> {
    /// The same for two runs exactly if they had the same inputs.
    pub fn key(&self) -> String {
        files::hash_of(serde_json::to_vec(&(&self.settings, &self.inputs)).unwrap_or_default())
    }

    /// The files that were read, as opposed to only looked for.
    pub fn files_read(&self, root: &Path) -> Vec<PathBuf> {
        self.inputs.iter().filter(|(_, hash)| hash.is_some()).map(|(file, _)| root.join(file)).collect()
    }
}

pub struct Cache {
    root: PathBuf,
    folder: PathBuf,
    hashes: Hashes,
    touched: Mutex<Vec<PathBuf>>,
    listener: Listener,
}

impl Cache {
    pub fn new(root: &Path, folder: &Path, listener: Listener) -> Self {
        let hashes = Hashes::load(folder.join("hashes.json"));
        Self { root: root.to_owned(), folder: folder.to_owned(), hashes, touched: Mutex::default(), listener }
    }

    /// A path from a record, made absolute.
    pub fn path(&self, recorded: &Path) -> PathBuf {
        self.root.join(recorded)
    }

    /// Notes that the build depends on these paths, so that `watch` follows them.
    pub fn touch(&self, paths: impl IntoIterator<Item = PathBuf>) {
        locked(&self.touched).extend(paths);
    }

    pub fn touched(&self) -> BTreeSet<PathBuf> {
        locked(&self.touched).iter().cloned().collect()
    }

    pub fn hash(&self, file: &Path) -> Option<String> {
        self.touch([file.to_owned()]);
        self.hashes.of(file)
    }

    /// To be taken just before a step starts reading.
    pub fn now(&self) -> Result<Moment> {
        // A file of its own for each caller, since several threads may ask at once.
        let tick = tempfile::tempfile_in(&self.folder).and_then(|file| file.metadata());
        Ok(Moment::of(&tick.cannot("write in", &self.folder)?))
    }

    /// What the step left when it last succeeded, current or not.
    pub fn last<T: DeserializeOwned>(&self, step: &Step) -> Option<Record<T>> {
        files::read_json(&step.record)
    }

    /// The step's record if it is current, or else why the step must run.
    pub fn lookup<T: DeserializeOwned>(&self, step: &Step) -> Result<Record<T>, String> {
        let record: Record<T> = self.last(step).ok_or("there is no earlier result")?;
        let mut names = step.settings.keys().chain(record.settings.keys());
        if let Some(what) = names.find(|&what| step.settings.get(what) != record.settings.get(what)) {
            return Err(format!("{what} changed"));
        }
        if let Some((file, _)) = self.changed(&record.outputs).first() {
            return Err(format!("its output {} is missing or was altered", file.display()));
        }
        let changed = self.changed(&record.inputs);
        if changed.is_empty() {
            return Ok(record);
        }
        let mut reasons: Vec<String> = changed.iter().map(|(file, how)| format!("{} {how}", file.display())).collect();
        if reasons.len() > 4 {
            reasons[3] = format!("and {} more", reasons.len() - 3);
            reasons.truncate(4);
        }
        Err(reasons.join(", "))
    }

    /// Each of these files whose content is no longer as recorded, and what became of it.
    pub fn changed<'a>(&self, hashes: &'a BTreeMap<PathBuf, Option<String>>) -> Vec<(&'a PathBuf, &'static str)> {
        let compare = |(file, then): (&'a PathBuf, &Option<String>)| match (then, self.hash(&self.root.join(file))) {
            (then, now) if *then == now => None,
            (None, _) => Some((file, "appeared")),
            (_, None) => Some((file, "is gone")),
            _ => Some((file, "changed")),
        };
        hashes.par_iter().filter_map(compare).collect()
    }

    /// Remembers a step that started at `started` and succeeded.
    pub fn store<T: Serialize>(
        &self,
        step: &Step,
        started: Moment,
        (inputs, outputs, result): Work<T>,
    ) -> Result<Record<T>> {
        let relative = |file: &Path| files::within(file, &self.root).to_owned();
        let input_entry = |file: PathBuf| (relative(&file), self.hash_as_read(&file, started));
        let record = Record {
            settings: step.settings.clone(),
            inputs: inputs.into_par_iter().map(input_entry).collect(),
            outputs: outputs.iter().map(|file| (relative(file), self.hash(file))).collect(),
            result,
        };
        store::write_json(&step.record, &record)?;
        Ok(record)
    }

    /// The step's record, after running `work` if the old one is stale.
    pub fn cached<T: Serialize + DeserializeOwned>(
        &self,
        step: &Step,
        work: impl FnOnce() -> Result<Work<T>>,
    ) -> Result<Record<T>> {
        self.lookup(step).or_else(|why| {
            self.explain(&step.name, why);
            let started = self.now()?;
            self.store(step, started, work()?)
        })
    }

    /// Says why a step runs, or takes the slow way.
    pub fn explain(&self, step: &str, why: impl Into<String>) {
        (self.listener)(Event::Reason { step: step.to_owned(), why: why.into() });
    }

    /// The hash of a file that a step read, having started at `started`.
    pub fn hash_as_read(&self, file: &Path, started: Moment) -> Option<String> {
        let hash = self.hash(file);
        // The cache's own files are written under the build lock, and before they are read.
        let saved_meanwhile =
            !file.starts_with(&self.folder) && Signature::of(file).is_some_and(|now| now.changed_after(started));
        if saved_meanwhile { Some(UNSETTLED.to_owned()) } else { hash }
    }

    pub fn forget(&self, step: &Step) -> Result<()> {
        store::remove(&step.record)
    }

    /// Stands for the code of this program, on which generators and readers depend.
    pub fn program_hash(&self) -> String {
        // The link in /proc is the running code even after the program was recompiled.
        let running = self.hashes.of(Path::new("/proc/self/exe"));
        running.or_else(|| self.hashes.of(&std::env::current_exe().ok()?)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_saved_while_its_step_runs_leaves_the_step_stale() {
        let root = tempfile::tempdir().unwrap();
        let (folder, input) = (root.path().join("cache"), root.path().join("input"));
        store::claim(root.path(), "cache").unwrap();
        let cache = Cache::new(root.path(), &folder, std::sync::Arc::new(drop));
        let step = Step::new("step", folder.join("step.json"));
        let started = cache.now().unwrap();
        while cache.now().unwrap() == started {}
        std::fs::write(&input, "saved after it was read").unwrap();
        cache.store(&step, started, (vec![input.clone()], vec![], ())).unwrap();
        assert_eq!(cache.lookup::<()>(&step).err().unwrap(), "input changed");
        cache.store(&step, cache.now().unwrap(), (vec![input], vec![], ())).unwrap();
        assert!(cache.lookup::<()>(&step).is_ok());
    }
}
