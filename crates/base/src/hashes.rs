//! Content hashes of files, remembered for as long as the file system shows a file to be untouched.

use crate::disk::store;
use crate::files;
use crate::sys::{self, FileState};
use crate::text::locked;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

/// A moment by the file system's clock, which runs a little behind the processor's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default, Serialize, Deserialize)]
pub struct FileTime(i64, i64);

impl FileTime {
    /// When a file last changed.
    pub fn of(file: &FileState) -> Self {
        Self(file.changed.0, file.changed.1)
    }
}

/// Changes whenever a file is written or replaced. Unlike its date, a program cannot set it back.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileVersion {
    pub changed: FileTime,
    inode: u64,
    length: u64,
}

impl FileVersion {
    /// The version of the file at this path, if that is a regular file.
    pub fn of(file: &Path) -> Option<Self> {
        let found = sys::state_of(file).ok().filter(|found| found.is_file)?;
        Some(Self {
            changed: FileTime::of(&found),
            inode: found.id,
            length: found.length,
        })
    }

    /// The version as text, to go into a hash.
    pub fn text(self) -> String {
        format!(
            "{}.{}.{}.{}",
            self.changed.0, self.changed.1, self.inode, self.length
        )
    }

    /// Whether the file may have been written after `moment`.
    pub fn changed_after(self, moment: FileTime) -> bool {
        let counts_whole_seconds = moment.1 == 0;
        self.changed > moment || (counts_whole_seconds && self.changed == moment)
    }

    /// Whether the clock has moved on so far that another write would show.
    pub fn is_old_enough(self) -> bool {
        let FileTime(seconds, nanoseconds) = self.changed;
        let tick = Duration::from_millis(if nanoseconds == 0 { 2000 } else { 20 });
        SystemTime::UNIX_EPOCH + Duration::new(seconds.max(0) as u64, nanoseconds as u32) + tick
            < SystemTime::now()
    }
}

type Memory = HashMap<String, (FileVersion, String)>;

/// The hashes of files, kept from one build to the next so that large files are not read again.
pub struct HashMemory {
    file: PathBuf,
    stored: Memory,
    fresh: Mutex<Memory>,
}

impl HashMemory {
    /// Reads the hashes that are kept in `file`. They are written back when this is dropped.
    pub fn load(file: PathBuf) -> Self {
        let stored = files::read_json(&file).unwrap_or_default();
        Self {
            file,
            stored,
            fresh: Mutex::default(),
        }
    }

    /// `None` if it is not a readable file.
    pub fn of(&self, file: &Path) -> Option<String> {
        let signature = FileVersion::of(file)?;
        let name = file.to_string_lossy();
        let recall = |memory: &Memory| {
            Some(
                memory
                    .get(&*name)
                    .filter(|(known, _)| *known == signature)?
                    .1
                    .clone(),
            )
        };
        if let Some(hash) = recall(&self.stored).or_else(|| recall(&locked(&self.fresh))) {
            return Some(hash);
        }
        let is_old_enough = signature.is_old_enough();
        let hash = files::hash(file)?;
        if is_old_enough {
            locked(&self.fresh).insert(name.into_owned(), (signature, hash.clone()));
        }
        Some(hash)
    }
}

impl Drop for HashMemory {
    fn drop(&mut self) {
        let mut memory = std::mem::take(&mut *locked(&self.fresh));
        // After `clean` there is no cache to keep them in.
        if memory.is_empty() || !files::parent(&self.file).is_dir() {
            return;
        }
        memory.extend(
            self.stored.drain().filter(|(file, (signature, _))| {
                FileVersion::of(file.as_ref()) == Some(*signature)
            }),
        );
        // Losing them costs only time.
        let _ = store::write_json(&self.file, &memory);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn a_hash_is_not_remembered_while_another_write_could_go_unseen() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("data");
        // On a busy machine a file may grow old before it is hashed. That try shows nothing.
        let remembered_while_young = |_| {
            let memory = HashMemory::load(folder.path().join("absent/hashes"));
            fs::write(&file, "one").unwrap();
            memory.of(&file).unwrap();
            let count = locked(&memory.fresh).len();
            (!FileVersion::of(&file).unwrap().is_old_enough()).then_some(count)
        };
        assert_eq!((0..1000).find_map(remembered_while_young), Some(0));
    }
}
