//! Copies of a step's outputs from before it ran, so that neither a failure nor a kill loses them.

use super::ledger::Ledger;
use super::store;
use crate::diagnostic::{Diagnostic, OnFile, Result};
use crate::files;
use std::fs::File;
use std::path::{Path, PathBuf};

const LIST: &str = "files.json";
const RUNNING: &str = "running";

/// Copies of the files that one step is about to write.
pub struct OutputBackup {
    folder: PathBuf,
    pub files: Vec<PathBuf>,
}

impl OutputBackup {
    /// Copies `files` into the cache, under the step's `name`.
    pub fn save(cache: &Path, name: &str, root: &Path, files: &[PathBuf]) -> Result<Self> {
        let backup = Self {
            folder: cache.join("earlier").join(name),
            files: files.to_vec(),
        };
        for (index, file) in files.iter().enumerate().filter(|(_, file)| file.is_file()) {
            store::copy(file, &backup.folder.join(index.to_string()))?;
        }
        store::write_json(
            &backup.folder.join(LIST),
            &files
                .iter()
                .map(|file| files::within(file, root))
                .collect::<Vec<_>>(),
        )?;
        Ok(backup)
    }

    /// A lock for the step's program to hold, by which a later build can tell whether it has ended.
    pub fn lock(&self) -> Result<File> {
        let path = self.folder.join(RUNNING);
        let file = store::create(&path)?;
        crate::sys::lock_for_program(&file)
            .cannot("lock", &path)
            .map(|()| file)
    }

    /// The copy of the file at `index`, if there was such a file.
    fn copy(&self, index: usize) -> Option<PathBuf> {
        Some(self.folder.join(index.to_string())).filter(|copy| copy.exists())
    }

    /// Whether the file at `index` differs from what it was, or has come or gone.
    pub fn has_changed(&self, index: usize) -> bool {
        files::hash(&self.files[index]) != self.copy(index).as_deref().and_then(files::hash)
    }

    /// The copy of the file at `index`, if that file has changed since.
    pub fn replaced(&self, index: usize) -> Option<PathBuf> {
        self.copy(index).filter(|_| self.has_changed(index))
    }

    /// Puts every file back as it was, and removes the copies.
    pub fn restore(&self, ledger: &Ledger) -> Result<()> {
        self.files
            .iter()
            .enumerate()
            .try_for_each(|(index, file)| ledger.restore(file, self.copy(index).as_deref()))?;
        self.discard()
    }

    /// Removes the copies.
    pub fn discard(&self) -> Result<()> {
        store::remove(&self.folder.join(LIST)).and_then(|()| store::remove(&self.folder))
    }
}

/// Deals with the copies that a killed build left. A file that has changed since may be half
/// written or may be the author's edit, so it stays, and the copy is kept beside the build.
pub fn recover(cache: &Path, root: &Path, ledger: &Ledger) -> Result<()> {
    for folder in files::entries(&cache.join("earlier")) {
        let lock = folder.join(RUNNING);
        if files::stays_locked(&lock) {
            let message = format!(
                "`{}` is still running from a build that was killed",
                files::name(&folder)
            );
            let hint = format!(
                "wait for it, or end it: `lsof {}` lists its processes",
                lock.display()
            );
            return Err(Diagnostic::error(message).hint(hint).into());
        }
        let names: Vec<PathBuf> = files::read_json(&folder.join(LIST)).unwrap_or_default();
        let backup = OutputBackup {
            folder,
            files: names.iter().map(|name| root.join(name)).collect(),
        };
        for (index, file) in backup.files.iter().enumerate() {
            if let Some(copy) = backup.replaced(index) {
                ledger.keep(
                    file,
                    &copy,
                    "a build was killed while a step wrote this; it had an earlier version",
                )?;
            }
        }
        backup.discard()?;
    }
    Ok(())
}
