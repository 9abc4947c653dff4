//! The figure store: for each key, the figure's box or why it stays in the document, and the files behind that.

use super::ground::{Ground, Hashes};
use crate::base::cache::Cache;
use crate::base::diagnostic::Result;
use crate::base::disk::store;
use crate::base::files;
use crate::base::text::locked;
use crate::tex::log::Message;
use crate::tex::question::Order;
use crate::tex::sources::definitions::{Definitions, Names};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// What a figure that stays in the document means for the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Effect {
    None,
    /// Later figures may depend on it.
    Lasting,
    /// It depends on an earlier one.
    Borrowing,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Verdict {
    Ready {
        /// The hash of its replay file.
        hash: String,
        /// pgf's own results that it left behind. They matter only if the paper uses them.
        results: Vec<String>,
        /// Their lines count from the figure's first, unless they are in another file.
        warnings: Vec<Message>,
    },
    Stays {
        why: String,
        effect: Effect,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    pub verdict: Verdict,
    pub ground: String,
    /// What it read itself, and the names in that.
    pub files: Hashes,
    pub names: Names,
    /// A hash of the author's definitions that its files or its ground mention.
    pub definitions: String,
    pub orders: Vec<Order>,
}

pub struct Shelf<'a> {
    folder: PathBuf,
    cache: &'a Cache,
    definitions: &'a Definitions,
    /// Each ground that was asked for, if it is still current.
    grounds: Mutex<HashMap<String, Option<Arc<Ground>>>>,
}

impl<'a> Shelf<'a> {
    pub fn new(home: &Path, cache: &'a Cache, definitions: &'a Definitions) -> Self {
        Self { folder: home.join("figures"), cache, definitions, grounds: Mutex::default() }
    }

    pub fn replay_file(&self, key: &str) -> PathBuf {
        self.folder.join(format!("{key}.tex"))
    }

    fn record(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.json"))
    }

    pub fn ground(&self, name: &str) -> Option<Arc<Ground>> {
        let load = || {
            files::read_json(&self.record(name)).filter(|ground: &Ground| self.cache.changed(&ground.files).is_empty())
        };
        if let Some(known) = locked(&self.grounds).get(name) {
            return known.clone();
        }
        let ground = load().map(Arc::new);
        // A scout may have made it meanwhile.
        locked(&self.grounds).entry(name.to_owned()).or_insert(ground).clone()
    }

    /// For while TeX starts, so that it need not wait for them at its first figure.
    pub fn load_grounds(&self) {
        let names = files::all_under(&self.folder).into_iter().map(|file| files::stem(&file));
        names.filter(|name| name.starts_with("ground-")).for_each(|name| drop(self.ground(&name)));
    }

    /// The ground that has these files, and its name.
    pub fn ground_of(&self, files: Hashes, earlier: Option<&Ground>) -> Result<(String, Arc<Ground>)> {
        let name = format!("ground-{}", files::short_hash_of(format!("{files:?}")));
        if let Some(ground) = self.ground(&name) {
            return Ok((name, ground));
        }
        let ground = Arc::new(Ground::of(files, earlier));
        store::write_json(&self.record(&name), &*ground)?;
        locked(&self.grounds).insert(name.clone(), Some(ground.clone()));
        Ok((name, ground))
    }

    pub fn definitions_for(&self, ground: &Ground, names: &Names) -> String {
        self.definitions.digest_for(|name| ground.vocabulary.contains(name) || names.contains(name))
    }

    /// The entry for `key`, unless a file behind it has changed.
    pub fn get(&self, key: &str) -> Option<Entry> {
        let entry: Entry = files::read_json(&self.record(key))?;
        let is_whole = match &entry.verdict {
            Verdict::Ready { hash, .. } => self.cache.hash(&self.replay_file(key)).as_ref() == Some(hash),
            Verdict::Stays { .. } => true,
        };
        let is_current = entry.definitions == self.definitions_for(&*self.ground(&entry.ground)?, &entry.names)
            && self.cache.changed(&entry.files).is_empty();
        (is_whole && is_current).then_some(entry)
    }

    pub fn put(&self, key: &str, entry: &Entry) -> Result<()> {
        store::write_json(&self.record(key), entry)
    }

    /// Removes all entries and grounds but these.
    pub fn keep_only(&self, names: &BTreeSet<&str>) -> Result<()> {
        store::prune(&self.folder, |file| names.contains(files::stem(file).as_str()))
    }
}
