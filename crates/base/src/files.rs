//! Reading files, hashing them, and reckoning with paths.

use crate::diagnostic::{OnFile, Result};
use crate::sys::{self, Readers};
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;

/// The content of a file, or an error that names it.
pub fn read(file: &Path) -> Result<Vec<u8>> {
    fs::read(file).cannot("read", file)
}

/// The text of a file that may be missing or not UTF-8, such as a log.
pub fn read_lossy(file: &Path) -> String {
    let text = String::from_utf8(fs::read(file).unwrap_or_default());
    text.unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

/// The UTF-8 text of a file that an author wrote, without a byte-order mark.
pub fn read_text(file: &Path) -> Result<String> {
    let text = String::from_utf8(read(file)?).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + memchr::memchr_iter(b'\n', valid).count();
        crate::diagnostic::Diagnostic::error("this is not UTF-8 text")
            .at(file, line)
            .hint("save the file as UTF-8")
    })?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// The folder that holds `file`. It is empty for a bare name.
pub fn parent(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The last part of a path.
pub fn name(file: &Path) -> String {
    file.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// The last part of a path, without its extension.
pub fn stem(file: &Path) -> String {
    file.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// The extension in lower case, or nothing if there is none.
pub fn extension(file: &Path) -> String {
    file.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// Whether `file` is an ordinary file with just this content.
pub fn holds(file: &Path, content: &[u8]) -> bool {
    file.symlink_metadata()
        .is_ok_and(|found| found.is_file() && found.len() == content.len() as u64)
        && fs::read(file).is_ok_and(|found| found == content)
}

/// A temporary file beside `file`, to take its place in one step.
pub(crate) fn temporary_beside(
    file: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<NamedTempFile> {
    crate::disk::store::create_folder(parent(file))?;
    let builder = sys::temporary_builder(".texkiln-", Readers::Usual);
    let temporary = builder.tempfile_in(parent(file)).cannot("write", file)?;
    let mut out = BufWriter::with_capacity(1 << 16, temporary.as_file());
    fill(&mut out)?;
    out.flush().cannot("write", file)?;
    drop(out);
    Ok(temporary)
}

/// The BLAKE3 hash of a file's content, or `None` if it is not a readable file.
pub fn hash(file: &Path) -> Option<String> {
    let source = file.is_file().then(|| File::open(file).ok())??;
    Some(
        blake3::Hasher::new()
            .update_reader(source)
            .ok()?
            .finalize()
            .to_string(),
    )
}

/// The BLAKE3 hash of some bytes, in hexadecimal.
pub fn hash_of(content: impl AsRef<[u8]>) -> String {
    blake3::hash(content.as_ref()).to_string()
}

/// A hash short enough for a file name.
pub fn short_hash_of(content: impl AsRef<[u8]>) -> String {
    hash_of(content)[..12].to_owned()
}

/// Every file under `folder`, sorted.
pub fn all_under(folder: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(folder)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .flatten();
    entries
        .filter(|entry| entry.file_type().is_file())
        .map(walkdir::DirEntry::into_path)
        .collect()
}

/// What is directly in `folder`, sorted.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|e| e.path())
        .collect();
    paths.sort();
    paths
}

/// The standard library's `canonicalize`, in a form that TeX can read on Windows too.
pub trait Canonical {
    /// The path from the top of the file system, with every link followed.
    fn canonical(&self) -> std::io::Result<PathBuf>;
}

impl Canonical for Path {
    fn canonical(&self) -> std::io::Result<PathBuf> {
        sys::canonical(self)
    }
}

/// `path` as TeX, git and texkiln's own files spell it on every system.
pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}

/// Resolves `.` and `..`, asking the disk only where `..` leaves a link.
pub fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => {
                if normal.is_absolute() && normal.is_symlink() {
                    normal = normal.canonical().unwrap_or(normal);
                }
                normal.pop();
            }
            other => normal.push(other),
        }
    }
    normal
}

/// `path` as seen from `base` if it lies under it, and unchanged otherwise.
pub fn within<'a>(path: &'a Path, base: &Path) -> &'a Path {
    path.strip_prefix(base).unwrap_or(path)
}

/// The way from the folder `base` to `path`, with `..` where needed.
pub fn route(path: &Path, base: &Path) -> PathBuf {
    let route = pathdiff::diff_paths(path, base).unwrap_or_else(|| path.to_owned());
    if route.as_os_str().is_empty() {
        ".".into()
    } else {
        route
    }
}

/// Whether the file's extension is one of `kinds`.
pub fn is_one_of(file: &Path, kinds: &[&str]) -> bool {
    file.extension().is_some_and(|extension| {
        kinds
            .iter()
            .any(|kind| extension.eq_ignore_ascii_case(kind))
    })
}

/// `path` with every link on it followed, as far as it exists.
pub fn real(path: &Path) -> PathBuf {
    let resolved = path
        .ancestors()
        .find_map(|part| Some((part.canonical().ok()?, within(path, part))));
    resolved.map_or(path.to_owned(), |(known, rest)| {
        normalize(&known.join(rest))
    })
}

/// A folder that a tool keeps for itself: version control, a compiler's output, an environment.
pub fn is_tool_folder(folder: &Path) -> bool {
    [".git", ".hg", "node_modules", "__pycache__"].contains(&name(folder).as_str())
        || ["CACHEDIR.TAG", "pyvenv.cfg"]
            .iter()
            .any(|marker| folder.join(marker).exists())
}

/// Whether a program that a killed build left still holds the lock on `file`, after some time to
/// end.
pub fn stays_locked(file: &Path) -> bool {
    let Ok(file) = File::open(file) else {
        return false;
    };
    let deadline = Instant::now() + Duration::from_secs(3);
    while file.try_lock().is_err() {
        if Instant::now() > deadline {
            return true;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    false
}

/// Reads a file that texkiln wrote as JSON. `None` if it is gone or damaged.
pub fn read_json<T: serde::de::DeserializeOwned>(file: &Path) -> Option<T> {
    serde_json::from_slice(&fs::read(file).ok()?).ok()
}
