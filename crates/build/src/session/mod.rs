//! One run of a command: its settings, the manifest as it stands, the cache, and the lock on
//! `build/`.
//!
//! The other modules here give the stages the project's data, documents and date.

pub mod data_sets;
pub mod date;
pub mod document;
pub mod engine_choice;
pub mod extensions;
pub mod host;
mod locate;
pub mod parts;
pub mod settings;

use crate::stages::provenance::record::PROVENANCE_FILE;
use settings::Settings;
use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;
use texkiln_base::cache::Cache;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::disk::ledger::{self, Ledger};
use texkiln_base::disk::{backup, store};
use texkiln_base::event::{Event, Stage};
use texkiln_base::files;
use texkiln_base::sys;
use texkiln_base::text::locked;
use texkiln_base::trust::{self, Trust};
use texkiln_manifest::paper::{Manifest, ShellEscape};

/// A project while one command works on it. No other command can until this is dropped.
pub struct Session {
    pub settings: Settings,
    pub root: PathBuf,
    pub manifest: Arc<Manifest>,
    pub cache: Cache,
    pub ledger: Arc<Ledger>,
    /// texkiln's own folder inside `build/`.
    own: PathBuf,
    watched_folders: Mutex<BTreeSet<PathBuf>>,
    outputs_of_programs: Mutex<Option<Vec<PathBuf>>>,
    /// When the project was last committed. Git is asked at most once.
    last_commit: OnceLock<Option<u64>>,
    _lock: File,
}

impl Session {
    /// Waits for its turn, then reads the manifest.
    pub fn start(settings: &Settings) -> Result<Arc<Self>> {
        Self::start_in(settings, "cache")
    }

    /// The same with the cache of this name in `build/`. It takes turns only with those that share it.
    pub(crate) fn start_in(settings: &Settings, cache_name: &str) -> Result<Arc<Self>> {
        let root = settings.root.clone();
        if settings.trust == Trust::Withheld && settings.linked_to.is_none() {
            return Err(trust::waiting("writing in build/").into());
        }
        ledger::refuse_link_out(&root, &root.join("build"))?;
        // A manifest that is refused must leave no trace.
        if !root.join("build").exists() {
            settings.manifest()?;
        }
        let (own, lock) = take_turn(settings, cache_name)?;
        let manifest = Arc::new(settings.manifest()?);
        let ledger = Arc::new(Ledger::open(&root, &own, settings.listener.clone())?);
        // Whatever is still in these places was left by a build that was killed.
        backup::recover(&own, &root, &ledger)?;
        let _ = store::remove(&own.join("scratch"));
        let cache = Cache::new(&root, &own, settings.listener.clone());
        let watched_folders = Mutex::default();
        let outputs_of_programs =
            Mutex::new((manifest.paper.shell_escape == ShellEscape::Full).then(Vec::new));
        Ok(Arc::new(Self {
            settings: settings.clone(),
            root,
            manifest,
            cache,
            ledger,
            own,
            watched_folders,
            outputs_of_programs,
            last_commit: OnceLock::new(),
            _lock: lock,
        }))
    }

    /// A path from the manifest, made absolute.
    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        files::normalize(&self.root.join(path))
    }

    /// `path` as the author knows it: from the project's root.
    pub fn shown(&self, path: &Path) -> String {
        files::with_slashes(files::within(path, &self.root))
    }

    /// The paper's name, which its PDF gets.
    pub fn name(&self) -> &str {
        self.manifest.paper.name.get_ref()
    }

    /// The path of the main LaTeX file.
    pub fn main_file(&self) -> PathBuf {
        self.path(self.manifest.paper.main.get_ref())
    }

    /// The folder of templates, whether it exists or not.
    pub fn templates_folder(&self) -> PathBuf {
        self.path(self.manifest.templates_folder())
    }

    /// The folder for all that texkiln makes.
    pub fn build_folder(&self) -> PathBuf {
        self.root.join("build")
    }

    /// `name` with the target's after it, for a file that each target has its own of.
    pub(crate) fn of_target(&self, name: &str) -> String {
        match &self.settings.target {
            Some(target) => format!("{name}-{target}"),
            None => name.to_owned(),
        }
    }

    /// The folder for generated TeX.
    pub fn generated_folder(&self) -> PathBuf {
        self.root.join(self.of_target("build/generated"))
    }

    /// The folder in which texkiln may remove anything.
    pub fn cache_folder(&self) -> PathBuf {
        self.own.clone()
    }

    /// The path of the paper's PDF.
    pub fn pdf(&self) -> PathBuf {
        self.build_folder().join(format!("{}.pdf", self.name()))
    }

    /// Whether it builds something else than the manifest's paper as it stands.
    pub fn is_variant(&self) -> bool {
        self.settings.document.is_some() || self.settings.target.is_some()
    }

    /// Where the provenance of its PDF is kept.
    pub fn provenance_file(&self) -> PathBuf {
        if self.is_variant() {
            self.pdf().with_extension("provenance.json")
        } else {
            self.root.join(PROVENANCE_FILE)
        }
    }

    /// A new folder inside the cache, which goes when it is dropped.
    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        store::scratch(Some(&self.cache_folder().join("scratch")))
    }

    /// Notes that any new file under `folder` could matter, so that `watch` follows it.
    pub(crate) fn watch_folder(&self, folder: &Path) {
        locked(&self.watched_folders).insert(folder.to_owned());
    }

    /// The folders that were given to [`Self::watch_folder`].
    pub(crate) fn watched_folders(&self) -> BTreeSet<PathBuf> {
        locked(&self.watched_folders).clone()
    }

    /// Notes that a program of the author's runs, to write these files.
    pub(crate) fn program_writes<'a>(&self, outputs: impl IntoIterator<Item = &'a PathBuf>) {
        locked(&self.outputs_of_programs)
            .get_or_insert_default()
            .extend(outputs.into_iter().cloned());
    }

    /// What the author's programs were to write in this run. `None` if none can have run.
    pub(crate) fn outputs_of_programs(&self) -> Option<Vec<PathBuf>> {
        locked(&self.outputs_of_programs).clone()
    }

    /// Tells `--explain` why some work is done.
    pub fn explain(&self, step: &str, why: impl std::fmt::Display) {
        self.cache.explain(step, why);
    }

    /// Passes on a line that a program printed, for `-v` to show.
    pub fn chatter(&self, line: &str) {
        self.settings.report(Event::Chatter(line.to_owned()));
    }

    /// Gives the author a warning or a note.
    pub fn say(&self, message: Diagnostic) {
        self.settings.report(Event::Message(message));
    }

    /// Reports the end of a stage that began at `started`.
    pub fn stage(&self, stage: Stage, started: Instant, summary: impl Into<String>) {
        self.settings.report(stage.ended(started, summary));
    }
}

/// texkiln's own folder in `build`, and the lock on it.
fn take_turn(settings: &Settings, cache_name: &str) -> Result<(PathBuf, File)> {
    loop {
        let own = store::claim(&settings.root.join("build"), cache_name)?;
        let path = own.join("lock");
        if path.is_symlink() {
            store::remove(&path)?;
        }
        let lock = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(&path)
            .cannot("open", &path)?;
        if lock.try_lock().is_err() {
            settings.report(Event::Message(Diagnostic::note(
                "waiting for another build of this paper to finish",
            )));
            lock.lock().cannot("lock", &path)?;
        }
        // `clean` may have removed the file while we waited for it.
        let [held, named] = [sys::state_of_open(&lock), sys::state_of(&path)]
            .map(|state| state.ok().map(|state| state.id));
        if held == named {
            // Otherwise `git add .` would take thousands of lines that nobody wrote.
            store::write(&own.join(".gitignore"), "*\n")?;
            return Ok((own, lock));
        }
    }
}
