//! One run of the pipeline: the manifest as it stands, the cache, and the lock on `build/`.

use crate::base::cache::{Cache, Record, Step, Work};
use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use crate::base::event::Event;
use crate::base::files;
use crate::base::process::locked;
use crate::commands::project::Project;
use crate::manifest::Manifest;
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub struct Session {
    pub project: Project,
    pub root: PathBuf,
    pub manifest: Manifest,
    pub cache: Cache,
    pub has_precompiled: AtomicBool,
    lock: File,
    followed: Mutex<BTreeSet<PathBuf>>,
}

impl Session {
    /// Waits for its turn, then reads the manifest.
    pub fn start(project: &Project) -> Result<Arc<Self>> {
        let root = project.root().to_owned();
        let folder = root.join("build/cache");
        let lock = take_turn(project, &folder)?;
        // Whatever is still here was left by a build that was killed.
        let _ = files::remove(&folder.join("scratch"));
        let manifest = project.manifest()?;
        let cache = Cache::new(&root, &folder);
        Ok(Arc::new(Self {
            project: project.clone(),
            root,
            manifest,
            cache,
            has_precompiled: false.into(),
            lock,
            followed: Mutex::default(),
        }))
    }

    /// A path from the manifest, made absolute.
    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        files::normalize(&self.root.join(path))
    }

    /// `path` as the author knows it: from the project's root.
    pub fn shown(&self, path: &Path) -> String {
        files::within(path, &self.root).display().to_string()
    }

    pub fn name(&self) -> &str {
        self.manifest.paper.name.get_ref()
    }

    pub fn main_file(&self) -> PathBuf {
        self.path(self.manifest.paper.main.get_ref())
    }

    pub fn templates_folder(&self) -> PathBuf {
        self.path(self.manifest.paper.templates.as_ref().map_or(Path::new("templates"), |folder| folder.get_ref()))
    }

    pub fn build_folder(&self) -> PathBuf {
        self.root.join("build")
    }

    pub fn generated_folder(&self) -> PathBuf {
        self.root.join("build/generated")
    }

    pub fn cache_folder(&self) -> PathBuf {
        self.root.join("build/cache")
    }

    pub fn pdf(&self) -> PathBuf {
        self.build_folder().join(format!("{}.pdf", self.name()))
    }

    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        files::scratch(Some(&self.cache_folder().join("scratch")))
    }

    /// Another handle on the build lock, for a program that writes in `build/` to hold.
    pub fn share_lock(&self) -> Result<File> {
        self.lock.try_clone().cannot("lock", &self.cache_folder())
    }

    /// Notes that any new file under `folder` could matter, so that `watch` follows it.
    pub fn follow(&self, folder: &Path) {
        locked(&self.followed).insert(folder.to_owned());
    }

    pub fn followed(&self) -> BTreeSet<PathBuf> {
        locked(&self.followed).clone()
    }

    /// The step's record, after running `work` if the old one is stale.
    pub fn cached<T: Serialize + DeserializeOwned>(
        &self,
        step: &Step,
        work: impl FnOnce() -> Result<Work<T>>,
    ) -> Result<Record<T>> {
        self.cache.lookup(step).or_else(|why| {
            self.explain(&step.name, why);
            let started = self.cache.now()?;
            self.cache.store(step, started, work()?)
        })
    }

    pub fn explain(&self, step: &str, why: impl Into<String>) {
        self.project.report(Event::Reason { step: step.to_owned(), why: why.into() });
    }

    pub fn chatter(&self, line: &str) {
        self.project.report(Event::Chatter(line.to_owned()));
    }

    pub fn say(&self, message: Diagnostic) {
        self.project.report(Event::Message(message));
    }

    pub fn stage(&self, name: &'static str, started: Instant, summary: impl Into<String>) {
        self.project.report(Event::Stage { name, summary: summary.into(), elapsed: started.elapsed() });
    }
}

fn take_turn(project: &Project, folder: &Path) -> Result<File> {
    let path = folder.join("lock");
    loop {
        files::create_folder(folder)?;
        let lock = File::options().read(true).append(true).create(true).open(&path).cannot("open", &path)?;
        if lock.try_lock().is_err() {
            project.report(Event::Message(Diagnostic::note("waiting for another build of this paper to finish")));
            lock.lock().cannot("lock", &path)?;
        }
        // `clean` may have removed the file while we waited for it.
        let inode = |found: std::fs::Metadata| std::os::unix::fs::MetadataExt::ino(&found);
        if lock.metadata().map(inode).ok() == path.metadata().map(inode).ok() {
            return Ok(lock);
        }
    }
}
