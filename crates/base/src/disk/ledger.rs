//! The record of what texkiln wrote outside its cache. A file is the author's unless it is in that
//! record and unchanged since, and an author's file is neither removed nor replaced without a copy.

use super::store;
use crate::diagnostic::{Diagnostic, OnFile, Result};
use crate::event::{Event, Listener};
use crate::files::{self, parent};
use crate::text::locked;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

/// For each file from the root, the hashes of its last two versions: a write is entered before it
/// happens, so after a kill either may be there.
type Entries = BTreeMap<PathBuf, Vec<String>>;

/// Writes and removes files outside the cache, and remembers which of them are texkiln's.
pub struct Ledger {
    root: PathBuf,
    build: PathBuf,
    journal: PathBuf,
    entries: Mutex<Entries>,
    listener: Listener,
}

fn enter(entries: &mut Entries, file: PathBuf, hash: String) {
    let hashes = entries.entry(file).or_default();
    hashes.push(hash);
    hashes.drain(..hashes.len().saturating_sub(2));
}

fn line(file: &Path, hash: &str) -> String {
    format!("\n{}", serde_json::json!([files::with_slashes(file), hash]))
}

/// Fails if a link or a `..` leads `folder` out of the project at `root`.
pub fn refuse_link_out(root: &Path, folder: &Path) -> Result<()> {
    let real_root = files::real(root);
    // A link to nothing would be followed by whatever makes the folder.
    let leads_out = |part: &&Path| {
        !files::real(part).starts_with(&real_root) || (part.is_symlink() && !part.exists())
    };
    let way = folder.ancestors().take_while(|part| *part != root);
    let Some(link) = way.filter(leads_out).last() else {
        return Ok(());
    };
    let problem =
        Diagnostic::error("this leads out of the project, and texkiln writes nothing there");
    Err(problem
        .in_file(link)
        .hint("put a folder in place of the link")
        .into())
}

impl Ledger {
    /// `cache` is a claimed folder directly inside the build folder.
    pub fn open(root: &Path, cache: &Path, listener: Listener) -> Result<Self> {
        let journal = cache.join("written.jsonl");
        let mut entries = Entries::new();
        let text = files::read_lossy(&journal);
        for (file, hash) in text
            .lines()
            .filter_map(|line| serde_json::from_str::<(PathBuf, String)>(line).ok())
        {
            // The journal may have come with a stranger's folder.
            if Path::components(&file).all(|part| matches!(part, Component::Normal(_))) {
                enter(&mut entries, file, hash);
            }
        }
        if journal.is_symlink() || text.lines().count() > 4 * entries.len() + 64 {
            let lines = entries
                .iter()
                .flat_map(|(file, hashes)| hashes.iter().map(|hash| line(file, hash)));
            store::write(&journal, lines.collect::<String>())?;
        }
        Ok(Self {
            root: root.to_owned(),
            build: parent(cache).to_owned(),
            journal,
            entries: entries.into(),
            listener,
        })
    }

    /// Whether texkiln gave `file` the content that has this hash.
    pub fn knows(&self, file: &Path, hash: &str) -> bool {
        let entries = locked(&self.entries);
        entries
            .get(files::within(file, &self.root))
            .is_some_and(|hashes| hashes.iter().any(|known| known == hash))
    }

    /// Enters that texkiln, or a program at its bidding, gave `file` this content.
    pub fn record(&self, file: &Path, hash: &str) -> Result<()> {
        let mut entries = locked(&self.entries);
        let name = files::within(file, &self.root);
        if entries
            .get(name)
            .and_then(|hashes| hashes.last())
            .is_none_or(|last| last != hash)
        {
            let mut journal = File::options()
                .append(true)
                .create(true)
                .open(&self.journal)
                .cannot("open", &self.journal)?;
            journal
                .write_all(line(name, hash).as_bytes())
                .cannot("write", &self.journal)?;
            enter(&mut entries, name.to_owned(), hash.to_owned());
        }
        Ok(())
    }

    /// The parts of the way to `file` that lie inside the build folder or the project, outermost
    /// first.
    fn way_to<'a>(&self, file: &'a Path) -> Vec<&'a Path> {
        let base = if file.starts_with(&self.build) {
            &self.build
        } else {
            &self.root
        };
        let mut way: Vec<&Path> = file.ancestors().take_while(|part| part != base).collect();
        way.reverse();
        way
    }

    /// Whether texkiln wrote `file` as it is now.
    pub fn owns(&self, file: &Path) -> bool {
        !self.way_to(file).iter().any(|part| part.is_symlink())
            && files::hash(file).is_some_and(|hash| self.knows(file, &hash))
    }

    /// The files under `folder` that texkiln once wrote and that are still there, changed or not.
    pub fn written_under(&self, folder: &Path) -> Vec<PathBuf> {
        let all: Vec<PathBuf> = locked(&self.entries)
            .keys()
            .map(|file| self.root.join(file))
            .collect();
        all.into_iter()
            .filter(|file| file.starts_with(folder) && file.is_file())
            .collect()
    }

    /// A free name in `build/kept`, which texkiln never empties.
    fn place_to_keep(&self, name: &str) -> Result<PathBuf> {
        let is_usable = |folder: &PathBuf| {
            folder
                .symlink_metadata()
                .ok()
                .is_none_or(|found| found.is_dir())
        };
        let folder = store::candidates(&self.build, "kept")
            .find(is_usable)
            .unwrap_or_default();
        store::create_folder(&folder)?;
        let mut places = (1..).map(|count| folder.join(format!("{count}-{name}")));
        Ok(places
            .find(|place| place.symlink_metadata().is_err())
            .unwrap_or_default())
    }

    fn tell(&self, file: &Path, why: &str, place: &Path) {
        let message = format!(
            "{why}, so it is kept as {}",
            files::with_slashes(files::within(place, &self.root))
        );
        (self.listener)(Event::Message(Diagnostic::note(message).in_file(file)));
    }

    /// Keeps `content`, a file that holds a version of `file`.
    pub fn keep(&self, file: &Path, content: &Path, why: &str) -> Result<()> {
        let mut source = File::open(content).cannot("read", content)?;
        let place = self.place_to_keep(&files::name(file))?;
        let temporary = files::temporary_beside(&place, |out| {
            std::io::copy(&mut source, out)
                .map(drop)
                .cannot("write", &place)
        })?;
        temporary
            .persist_noclobber(&place)
            .cannot("write", &place)?;
        self.tell(file, why, &place);
        Ok(())
    }

    /// Changes a file of the author's, who has asked for that, and keeps a copy of it. The file stays
    /// the author's.
    pub fn revise(&self, file: &Path, content: &[u8]) -> Result<()> {
        let file = &files::real(file);
        let temporary =
            files::temporary_beside(file, |out| out.write_all(content).cannot("write", file))?;
        if let Ok(found) = file.metadata() {
            self.keep(file, file, "this file is changed")?;
            temporary
                .as_file()
                .set_permissions(found.permissions())
                .cannot("write", file)?;
        }
        store::replace(temporary, file)
    }

    /// Moves something out of the way inside the build folder.
    pub fn set_aside(&self, path: &Path, why: &str) -> Result<()> {
        let place = self.place_to_keep(&files::name(path))?;
        fs::rename(path, &place).cannot("move", path)?;
        self.tell(path, why, &place);
        Ok(())
    }

    /// Moves aside a link, or anything but a folder, on the way to `folder` inside the build
    /// folder.
    pub fn make_folder(&self, folder: &Path) -> Result<()> {
        let is_in_the_way =
            |part: &&Path| part.symlink_metadata().is_ok_and(|found| !found.is_dir());
        if let Some(part) = self
            .way_to(folder)
            .into_iter()
            .find(is_in_the_way)
            .filter(|_| folder.starts_with(&self.build))
        {
            self.set_aside(part, "texkiln needs this name for a folder")?;
        }
        refuse_link_out(&self.root, folder)?;
        store::create_folder(folder)
    }

    /// Gives `file` this content. If the author's version is in the way, it is copied to
    /// `build/kept` first.
    pub fn write(&self, file: &Path, content: impl AsRef<[u8]>) -> Result<()> {
        let content = content.as_ref();
        self.make_folder(parent(file))?;
        if files::holds(file, content) {
            return self.record(file, &files::hash_of(content));
        }
        self.write_with(file, |out| out.write_all(content).cannot("write", file))
    }

    /// Writes the content of `from` to `to`, as [`Self::write`] does.
    pub fn copy(&self, from: &Path, to: &Path) -> Result<()> {
        self.write(to, files::read(from)?)
    }

    /// Replaces `file` in one step, unless it already has that content.
    pub fn write_with(
        &self,
        file: &Path,
        fill: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        self.make_folder(parent(file))?;
        let temporary = files::temporary_beside(file, fill)?;
        let new = files::hash(temporary.path()).unwrap_or_default();
        let old = files::hash(file);
        if old.as_ref() == Some(&new) {
            return self.record(file, &new);
        }
        match file.symlink_metadata() {
            Ok(found) if !found.is_file() => {
                self.set_aside(file, "texkiln needs this name for a file")?
            }
            Ok(_) if !old.is_some_and(|old| self.knows(file, &old)) => {
                self.keep(
                    file,
                    file,
                    "texkiln has no record of writing this file as it was",
                )?;
            }
            _ => {}
        }
        self.record(file, &new)?;
        store::replace(temporary, file)
    }

    /// Undoes what a program did to `file`. `earlier` holds what was there before, if anything was.
    pub fn restore(&self, file: &Path, earlier: Option<&Path>) -> Result<()> {
        if files::hash(file) == earlier.and_then(files::hash) {
            return Ok(());
        }
        // The author may have saved it meanwhile.
        if file
            .metadata()
            .is_ok_and(|found| found.is_file() && found.len() > 0)
            && !self.owns(file)
        {
            self.keep(file, file, "this was left by a step that did not finish")?;
        }
        let Some(earlier) = earlier else {
            return fs::remove_file(file).cannot("remove", file);
        };
        self.put_in_place(earlier, file)
    }

    /// Gives `file` the content of `source`, for a caller that has a copy of what was there.
    pub fn put_in_place(&self, source: &Path, file: &Path) -> Result<()> {
        refuse_link_out(&self.root, parent(file))?;
        let mut source = File::open(source).cannot("read", source)?;
        let temporary = files::temporary_beside(file, |out| {
            std::io::copy(&mut source, out)
                .map(drop)
                .cannot("write", file)
        })?;
        store::replace(temporary, file)
    }

    /// Removes `file` if texkiln owns it, and the folders in the build folder that this leaves
    /// empty. Returns whether it did.
    pub fn remove(&self, file: &Path) -> Result<bool> {
        if !self.owns(file) {
            return Ok(false);
        }
        fs::remove_file(file).cannot("remove", file)?;
        let mut folders = file
            .ancestors()
            .skip(1)
            .take_while(|folder| parent(folder).starts_with(&self.build));
        let _ = folders.try_for_each(fs::remove_dir);
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ledger() -> (Ledger, PathBuf, tempfile::TempDir) {
        let root = tempfile::tempdir().unwrap();
        let cache = store::claim(&root.path().join("build"), "cache").unwrap();
        (
            Ledger::open(root.path(), &cache, std::sync::Arc::new(drop)).unwrap(),
            root.path().join("out"),
            root,
        )
    }

    #[test]
    fn a_file_behind_a_link_is_the_authors_even_with_texkilns_content() {
        let (ledger, _, root) = ledger();
        let folder = root.path().join("build/generated");
        let moved = root.path().join("mine");
        ledger.write(&folder.join("a.tex"), "text").unwrap();
        fs::rename(&folder, &moved).unwrap();
        crate::sys::link(&moved, &folder).unwrap();
        assert!(!ledger.remove(&folder.join("a.tex")).unwrap());
        assert!(moved.join("a.tex").exists());
    }

    #[test]
    fn only_the_authors_version_is_kept_when_a_file_is_replaced() {
        let (ledger, file, root) = ledger();
        ledger.write(&file, "first").unwrap();
        ledger.write(&file, "second").unwrap();
        fs::write(&file, "mine").unwrap();
        ledger.write(&file, "third").unwrap();
        let kept: Vec<String> = files::entries(&root.path().join("build/kept"))
            .iter()
            .map(|file| files::read_lossy(file))
            .collect();
        assert_eq!(kept, ["mine"]);
    }

    #[test]
    fn a_file_that_the_author_has_edited_is_not_removed() {
        let (ledger, file, _root) = ledger();
        ledger.write(&file, "generated").unwrap();
        fs::write(&file, "mine").unwrap();
        assert!(!ledger.remove(&file).unwrap() && file.exists());
        fs::write(&file, "generated").unwrap();
        assert!(ledger.remove(&file).unwrap() && !file.exists());
    }
}
