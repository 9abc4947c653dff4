//! Keeps a step's results for each set of parameters, so that going from one target to another runs nothing.

use super::staleness::Staleness;
use super::task::Task;
use std::path::PathBuf;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_manifest::lock::{Lock, LockEntry};

const ENTRY: &str = "entry.lock";

/// A manual step's results must never be in the cache alone.
fn is_kept(task: &Task) -> bool {
    !task.producer.is_manual && !task.session.manifest.targets.is_empty()
}

fn folder(task: &Task, entry: &LockEntry) -> PathBuf {
    let key = format!("{}{:?}{:?}", task.title(), entry.command, entry.params);
    task.session
        .cache_folder()
        .join("results")
        .join(files::short_hash_of(key))
}

/// Whether `copies` have the content that `entry` gives the outputs of `task`.
fn are_results(task: &Task, entry: &LockEntry, copies: &[PathBuf]) -> bool {
    let cache = &task.session.cache;
    let is_result = |(output, copy): (&PathBuf, &PathBuf)| {
        cache
            .hash(copy)
            .is_some_and(|hash| entry.outputs.get(&task.session.shown(output)) == Some(&hash))
    };
    task.outputs.iter().zip(copies).all(is_result)
}

fn copies_in(folder: &std::path::Path, task: &Task) -> Vec<PathBuf> {
    (0..task.outputs.len())
        .map(|index| folder.join(index.to_string()))
        .collect()
}

/// Keeps the results that `last` describes, and puts back those for today's parameters if they are
/// current. Returns their entry then.
pub(super) fn exchange(task: &Task, last: Option<&LockEntry>) -> Result<Option<LockEntry>> {
    let (table, name) = (task.producer.table, task.producer.name);
    let Some(last) = last.filter(|last| is_kept(task) && are_results(task, last, &task.outputs))
    else {
        return Ok(None);
    };
    let [kept, wanted] =
        [last, &task.entry_after(None, None, None)?].map(|entry| folder(task, entry));
    if kept == wanted {
        return Ok(None);
    }
    for (output, copy) in task.outputs.iter().zip(copies_in(&kept, task)) {
        store::copy(output, &copy)?;
    }
    let mut lock = Lock::default();
    lock.set(table, name, last.clone());
    store::write(&kept.join(ENTRY), lock.text())?;

    let lock = Lock::parse(&files::read_lossy(&wanted.join(ENTRY)), &wanted).unwrap_or_default();
    let copies = copies_in(&wanted, task);
    let Some(entry) = lock
        .entry(table, name)
        .filter(|entry| are_results(task, entry, &copies))
    else {
        return Ok(None);
    };
    if !matches!(
        task.staleness(Some(entry))?,
        None | Some(Staleness::OutputAltered(..))
    ) {
        return Ok(None);
    }
    for (output, copy) in task.outputs.iter().zip(&copies) {
        task.session.ledger.put_in_place(copy, output)?;
    }
    Ok(Some(entry.clone()))
}
