//! The projects whose programs the user has allowed to run. The list lies in the user's own folder,
//! where no project can write it.

use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;

/// The file that exists if the project at `root` is trusted.
fn record_of(root: &Path) -> Option<PathBuf> {
    let state = texkiln_base::sys::user_folder()?;
    let name = files::hash_of(root.as_os_str().as_encoded_bytes());
    Some(state.join("texkiln/trusted").join(name))
}

/// Whether the user has trusted the project at `root` before.
pub(crate) fn is_remembered(root: &Path) -> bool {
    record_of(root).is_some_and(|file| file.is_file())
}

/// Remembers that the user trusts the project at `root`.
pub(crate) fn remember(root: &Path) -> Result<()> {
    let record = record_of(root).filter(|file| !file.exists());
    record.map_or(Ok(()), |file| {
        store::write_new(&file, format!("{}\n", root.display()))
    })
}
