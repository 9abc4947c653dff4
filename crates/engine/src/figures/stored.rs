//! The figures on disk: for each key, a replay file or the reason why there is none, and the files
//! behind that.

use super::loaded_files::LoadedFiles;
use crate::log::LogMessage;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use texkiln_base::cache::{Cache, FileHashes};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_protocol::FileRequest;
use texkiln_syntax::definitions::{Definitions, Names};

/// Starts the name of each stored list of loaded files.
const LOADED_PREFIX: &str = "loaded-";

/// What a figure that is typeset in place means for the other figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Effect {
    None,
    /// It changes something outside itself, so later figures may depend on it.
    Lasting,
    /// It needs an earlier figure to be typeset in place too.
    NeedsEarlierFigure,
}

/// Whether a figure comes from the cache.
#[derive(Clone, Serialize, Deserialize)]
pub enum Verdict {
    Cached {
        /// The hash of its replay file.
        hash: String,
        /// The results of pgf that it set, such as `pgfmathresult`. They matter only if the paper
        /// uses them.
        results: Vec<String>,
        /// Their lines count from the figure's first, unless they are in another file.
        warnings: Vec<LogMessage>,
    },
    /// TeX draws it in every pass. `why` is for `--explain`.
    InPlace { why: String, effect: Effect },
}

impl Verdict {
    /// The verdict on a figure that cannot be cached.
    pub fn in_place(why: impl Into<String>, effect: Effect) -> Self {
        Self::InPlace {
            why: why.into(),
            effect,
        }
    }

    /// Whether the figure is set from its replay file.
    pub(crate) fn is_cached(&self) -> bool {
        matches!(self, Self::Cached { .. })
    }
}

/// What a scout found out about one figure.
#[derive(Clone, Serialize, Deserialize)]
pub struct StoredFigure {
    pub verdict: Verdict,
    /// The name of the list of files that TeX had loaded before it.
    pub loaded_files: String,
    /// The files that it read itself.
    pub files: FileHashes,
    /// The commands in those files.
    pub names: Names,
    /// A hash of the author's definitions that any of these files mention.
    pub definitions: String,
    /// The point layers and images that it asked for.
    pub requests: Vec<FileRequest>,
}

/// One document's folder of figures.
pub struct FigureStore<'a> {
    folder: PathBuf,
    cache: &'a Cache,
    definitions: &'a Definitions,
    /// Each list of loaded files that was asked for, or `None` if one of its files has changed.
    lists: Mutex<HashMap<String, Option<Arc<LoadedFiles>>>>,
}

impl<'a> FigureStore<'a> {
    /// The store inside a document's cache folder. `definitions` are the author's, as they are
    /// today.
    pub fn new(cache_folder: &Path, cache: &'a Cache, definitions: &'a Definitions) -> Self {
        Self {
            folder: cache_folder.join("figures"),
            cache,
            definitions,
            lists: Mutex::default(),
        }
    }

    /// Where the TeX code is that builds the box of the figure `key`.
    pub fn replay_file(&self, key: &str) -> PathBuf {
        self.folder.join(format!("{key}.tex"))
    }

    fn record_file(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.json"))
    }

    /// The stored list of this name, unless one of its files has changed.
    fn loaded_files(&self, name: &str) -> Option<Arc<LoadedFiles>> {
        if let Some(known) = locked(&self.lists).get(name) {
            return known.clone();
        }
        let stored: Option<LoadedFiles> = files::read_json(&self.record_file(name));
        let current = stored
            .filter(|list| self.cache.changed(&list.files).is_empty())
            .map(Arc::new);
        // A scout may have made it meanwhile.
        locked(&self.lists)
            .entry(name.to_owned())
            .or_insert(current)
            .clone()
    }

    /// Reads all lists of loaded files, so that TeX need not wait for them at its first figure.
    pub fn read_ahead(&self) {
        let names = files::all_under(&self.folder)
            .into_iter()
            .map(|file| files::stem(&file));
        for name in names.filter(|name| name.starts_with(LOADED_PREFIX)) {
            self.loaded_files(&name);
        }
    }

    /// Stores a list of loaded files, and returns it with its name. `earlier` spares reading some
    /// of them again.
    pub(crate) fn put_loaded_files(
        &self,
        files: FileHashes,
        earlier: Option<&LoadedFiles>,
    ) -> Result<(String, Arc<LoadedFiles>)> {
        let name = format!(
            "{LOADED_PREFIX}{}",
            files::short_hash_of(format!("{files:?}"))
        );
        if let Some(list) = self.loaded_files(&name) {
            return Ok((name, list));
        }
        let list = Arc::new(LoadedFiles::of(files, earlier));
        store::write_json(&self.record_file(&name), &*list)?;
        locked(&self.lists).insert(name.clone(), Some(list.clone()));
        Ok((name, list))
    }

    /// A hash of the author's definitions that `loaded` or `names` mention.
    pub(crate) fn definitions_for(&self, loaded: &LoadedFiles, names: &Names) -> String {
        self.definitions
            .digest_for(|name| loaded.vocabulary.contains(name) || names.contains(name))
    }

    /// The figure stored under `key`, unless a file or a definition behind it has changed.
    pub fn get(&self, key: &str) -> Option<StoredFigure> {
        let figure: StoredFigure = files::read_json(&self.record_file(key))?;
        let is_whole = match &figure.verdict {
            Verdict::Cached { hash, .. } => {
                self.cache.hash(&self.replay_file(key)).as_ref() == Some(hash)
            }
            Verdict::InPlace { .. } => true,
        };
        let loaded = self.loaded_files(&figure.loaded_files)?;
        let is_current = figure.definitions == self.definitions_for(&loaded, &figure.names)
            && self.cache.changed(&figure.files).is_empty();
        (is_whole && is_current).then_some(figure)
    }

    /// Stores a figure under `key`.
    pub fn put(&self, key: &str, figure: &StoredFigure) -> Result<()> {
        store::write_json(&self.record_file(key), figure)
    }

    /// Removes all figures and lists but those with these keys and names.
    pub fn keep_only(&self, names: &BTreeSet<&str>) -> Result<()> {
        store::prune(&self.folder, |file| {
            names.contains(files::stem(file).as_str())
        })
    }
}
