//! A private copy of a project, in which a build can change no file of the author's.
//!
//! It has a `build/` of its own. The folders above the root are copied too, as links to what they
//! hold, since a paper may read files there. It is filled in one of two ways:
//!
//! - [`PrivateCopy::link_sources`] is for other texts than the saved ones. Only they and the folders
//!   on the way to them are real, so it is quick, but no step may run. For a paper that could
//!   write through a link, the links then give way to copies.
//! - [`PrivateCopy::copy_sources`] is for making all results again.

pub(crate) mod mirror;

use crate::session::Session;
use crate::session::settings::Settings;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use texkiln_base::diagnostic::Error;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::hashes::FileTime;
use texkiln_base::signals::UndoOnSignal;
use texkiln_base::sys;
use texkiln_base::text::locked;
use texkiln_manifest::paper::Manifest;
use texkiln_syntax::source::{Source, Texts};

/// The kinds of file that TeX may read although no source names them in full.
const READ_BY_TEX: [&str; 24] = [
    "tex", "sty", "cls", "clo", "def", "cfg", "fd", "bib", "bst", "bbl", "bbx", "cbx", "ist",
    "pdf", "png", "jpg", "eps", "tikz", "pgf", "dat", "csv", "otf", "ttf", "lock",
];
/// It costs less to copy a file of fewer bytes than to miss it.
const SMALL_FILE: u64 = 1_000_000;
/// A paper may read files from this many folders above its root.
const LEVELS_ABOVE: usize = 3;
const PREFIX: &str = "texkiln-copy-";

/// When a folder and its copy last changed, and the entries that are no links.
type FolderState = ((FileTime, FileTime), BTreeSet<PathBuf>);

/// Where the copy lies, and what it is a copy of. It goes when this is dropped, or at Ctrl-C.
pub struct PrivateCopy {
    /// The folder around it, which only this user can read.
    pub folder: PathBuf,
    /// The author's root.
    source_root: PathBuf,
    /// The highest folder that is copied.
    source_top: PathBuf,
    top: PathBuf,
    _remove_on_signal: UndoOnSignal,
    /// Each folder in which nothing is copied, with its state when it was linked.
    linked: Mutex<BTreeMap<PathBuf, FolderState>>,
}

impl Drop for PrivateCopy {
    fn drop(&mut self) {
        let _ = store::remove_scratch(&self.folder);
    }
}

/// Removes the folders of programs that were killed.
fn remove_abandoned(temporary: &Path) {
    for folder in files::entries(temporary) {
        let name = files::name(&folder);
        let owner = name
            .strip_prefix(PREFIX)
            .and_then(|rest| rest.split('-').next());
        if owner.is_some_and(|id| id.parse().is_ok_and(|id| !sys::process_exists(id))) {
            let _ = store::remove_scratch(&folder);
        }
    }
}

impl PrivateCopy {
    /// Makes the folder for a copy of the project at `root`.
    pub fn create(root: &Path) -> Result<Self> {
        remove_abandoned(&std::env::temp_dir());
        let prefix = format!("{PREFIX}{}-", std::process::id());
        let folder = store::named_scratch(None, &prefix)?.keep();
        let removed = folder.clone();
        let source_top = root.ancestors().take(LEVELS_ABOVE + 1).last();
        Ok(Self {
            _remove_on_signal: UndoOnSignal::new(move || drop(store::remove_scratch(&removed))),
            top: folder.join("m"),
            linked: Mutex::default(),
            folder,
            source_root: root.to_owned(),
            source_top: source_top.unwrap_or(root).to_owned(),
        })
    }

    /// The copy's root.
    pub fn root(&self) -> PathBuf {
        self.path_of(&self.source_root)
    }

    /// The path in the copy for one of the author's. A path that it lacks stays as it is.
    pub fn path_of(&self, source: &Path) -> PathBuf {
        files::normalize(&self.top.join(files::within(source, &self.source_top)))
    }

    /// The author's path for one that is absolute, or relative to the copy's root.
    pub fn source_of(&self, path: &Path) -> PathBuf {
        let path = files::normalize(&self.root().join(path));
        self.source_top.join(files::within(&path, &self.top))
    }

    /// `texts` by their paths in the copy.
    pub fn texts_of(&self, texts: &Texts) -> Texts {
        let copied = texts.iter().filter(|(file, _)| self.has_place_for(file));
        copied
            .map(|(file, text)| (self.path_of(file), text.clone()))
            .collect()
    }

    fn has_place_for(&self, file: &Path) -> bool {
        file.starts_with(&self.source_top)
            && !file.starts_with(self.source_root.join("build"))
            && !file.starts_with(&self.folder)
    }

    /// Points an error in the copy at the author's files.
    pub fn blame_source(&self, error: Error) -> Error {
        error.map(|problem| problem.map_file(|file| self.source_of(file)))
    }

    /// The settings for builds in a copy with linked sources, given those of the project.
    pub fn linked_settings(&self, source: &Settings) -> Settings {
        Settings {
            root: self.root(),
            lone_file: source.lone_file.as_ref().map(|file| self.path_of(file)),
            linked_to: Some(self.source_root.clone()),
            ..source.clone()
        }
    }

    /// Copies the project's files, but for `build/` and the results that a build makes again.
    /// Returns the settings for that build.
    pub fn copy_sources(&self, source: &Settings, manifest: &Manifest) -> Result<Settings> {
        let root = &self.source_root;
        let named = names_in_use(
            manifest.text.clone(),
            [&root.join(manifest.paper.main.get_ref())],
            &Texts::new(),
        );
        for folder in root.ancestors().skip(1).take(LEVELS_ABOVE) {
            self.link_entries(folder, &root.ancestors().collect(), &named)?;
        }
        let producers = manifest.producers();
        let remade = producers.iter().filter(|producer| !producer.is_manual);
        let left_out: Vec<PathBuf> = remade
            .flat_map(|producer| producer.outputs)
            .map(|output| files::normalize(&root.join(output.get_ref())))
            .chain([root.join("build"), root.join(".git"), self.folder.clone()])
            .collect();
        let walk = walkdir::WalkDir::new(root).follow_links(true).into_iter();
        let mut walk = walk.filter_entry(|entry| !left_out.iter().any(|path| path == entry.path()));
        while let Some(entry) = walk.next() {
            let Ok(entry) = entry else { continue };
            let kind = entry.file_type();
            if kind.is_dir() && entry.depth() > 0 && files::is_tool_folder(entry.path()) {
                // A command may need its environment, but that is no source to copy.
                self.link(entry.path())?;
                walk.skip_current_dir();
            } else if kind.is_dir() {
                store::create_folder(&self.path_of(entry.path()))?;
            } else if kind.is_file() {
                store::copy(entry.path(), &self.path_of(entry.path()))?;
            }
        }
        Ok(Settings {
            allows_stale: false,
            ..source.copy_at(&self.root())?
        })
    }

    /// Copies the cache of a build of the project, so that the copy need not start cold.
    pub fn take_cache(&self, session: &Session) -> Result<()> {
        let build = self.root().join("build");
        let cache = store::claim(&build, "cache")?;
        let folders = [
            (session.cache_folder(), cache),
            (
                session.generated_folder(),
                build.join(session.of_target("generated")),
            ),
        ];
        for (from, to) in folders {
            let entries = walkdir::WalkDir::new(&from).into_iter().flatten();
            // A SyncTeX file names the author's folder. Without it, one pass runs.
            let copied = entries.filter(|entry| {
                entry.file_type().is_file()
                    && entry.file_name() != "lock"
                    && !files::is_one_of(entry.path(), &["synctex", "lookups"])
            });
            for entry in copied {
                store::copy(entry.path(), &to.join(files::within(entry.path(), &from)))?;
            }
        }
        Ok(())
    }

    /// Makes the copy hold `texts`, and links to whatever else the project has now.
    pub fn link_sources(&self, settings: &Settings, texts: &Texts) -> Result<()> {
        let manifest = settings.manifest_file();
        let text = texts
            .get(&manifest)
            .map_or_else(|| files::read_lossy(&manifest), ToString::to_string);
        let parsed = settings
            .lone_file
            .is_none()
            .then(|| Manifest::parse(text.clone(), &manifest).ok())
            .flatten();
        let in_project = |path: &Path| files::normalize(&self.source_root.join(path));
        let main = parsed
            .as_ref()
            .map(|parsed| in_project(parsed.paper.main.get_ref()));
        let open: BTreeSet<&PathBuf> = texts
            .keys()
            .filter(|file| self.has_place_for(file))
            .collect();
        let document = settings.document.as_deref().map(in_project);
        let named = names_in_use(
            text + " templates",
            main.iter().chain(&document).chain(&settings.lone_file),
            texts,
        );
        let leaves = open
            .iter()
            .copied()
            .chain([&manifest])
            .chain(&main)
            .chain(&document);
        let mut folders: BTreeSet<&Path> =
            leaves.flat_map(|file| file.ancestors().skip(1)).collect();
        folders.retain(|folder| folder.starts_with(&self.source_top));
        let real = folders
            .iter()
            .copied()
            .chain(texts.keys().map(PathBuf::as_path));
        let real = BTreeSet::from_iter(real);
        for folder in &folders {
            self.link_entries(folder, &real, &named)?;
        }
        for file in open {
            let text = &texts[file];
            let saved = Source::read(file);
            let content =
                saved.map_or_else(|_| text.as_bytes().to_vec(), |saved| saved.encode(text));
            store::write(&self.path_of(file), content)?;
        }
        // A step may write into `build/`, which is not linked as a whole.
        let producers = parsed.iter().flat_map(|parsed| parsed.producers());
        let outputs = producers.flat_map(|producer| producer.outputs);
        outputs
            .map(|output| in_project(output.get_ref()))
            .filter(|output| output.starts_with(self.source_root.join("build")))
            .try_for_each(|output| self.link(&output))
    }

    fn link(&self, source: &Path) -> Result<()> {
        let at = self.path_of(source);
        if at.is_symlink() {
            Ok(())
        } else {
            store::link(source, &at)
        }
    }

    /// Makes `folder` real, with a link for each entry unless that is `real` too.
    fn link_entries(&self, folder: &Path, real: &BTreeSet<&Path>, named: &str) -> Result<()> {
        let copied = self.path_of(folder);
        let own = real.iter().filter(|entry| entry.parent() == Some(folder));
        let own = BTreeSet::from_iter(own.map(|entry| entry.to_path_buf()));
        // The times of both folders show that neither has gained or lost an entry, nor a link become a copy.
        let times = || {
            settled_time(folder).zip(
                sys::state_of(&copied)
                    .ok()
                    .map(|found| FileTime::of(&found)),
            )
        };
        let state = || times().map(|times| (times, own.clone()));
        if state().is_some_and(|state| locked(&self.linked).get(folder) == Some(&state)) {
            return Ok(());
        }
        let before = settled_time(folder);
        if copied.is_symlink() {
            store::remove(&copied)?;
        }
        store::create_folder(&copied)?;
        let is_own =
            |source: &Path| own.contains(source) || source == self.source_root.join("build");
        let entries: BTreeSet<PathBuf> = files::entries(folder).into_iter().collect();
        store::prune(&copied, |entry| {
            let source = folder.join(entry.file_name().unwrap_or_default());
            is_own(&source) || entries.contains(&source)
        })?;
        let linked = entries
            .iter()
            .filter(|entry| !is_own(entry) && !entry.ends_with(".git"));
        let mut has_copies = false;
        for entry in linked {
            let at = self.path_of(entry);
            // A running engine may count on a copy, so that does not turn back into a link.
            if !sys::HAS_LINKS {
                // The folder may be a whole desktop, so only what the paper can mean is copied.
                has_copies = true;
                let is_inside = entry.starts_with(&self.source_root);
                let is_small = entry.metadata().is_ok_and(|found| found.len() < SMALL_FILE);
                let is_beside = is_inside
                    && entry.is_file()
                    && (is_small || files::is_one_of(entry, &READ_BY_TEX));
                let name = format!(
                    "{}{}",
                    if is_inside { "" } else { "../" },
                    files::stem(entry)
                );
                if is_beside || named.contains(&name.to_lowercase()) {
                    mirror::update(entry, &at)?;
                }
            } else if entry.starts_with(&self.source_root) && !at.is_symlink() && at.exists() {
                has_copies = true;
                mirror::update(entry, &at)?;
            } else {
                self.link(entry)?;
            }
        }
        let is_lasting = !has_copies && before == settled_time(folder);
        let state = state().filter(|_| is_lasting);
        locked(&self.linked).extend(state.map(|state| (folder.to_owned(), state)));
        Ok(())
    }
}

/// All text that may name a file of the project, in lower case. It is needed only where there are no links.
fn names_in_use<'a>(
    mut manifest: String,
    mains: impl IntoIterator<Item = &'a PathBuf>,
    texts: &Texts,
) -> String {
    if !sys::HAS_LINKS {
        manifest.extend(
            mains
                .into_iter()
                .map(|main| texkiln_syntax::detect::all_code(main)),
        );
        manifest.extend(texts.values().map(|text| &**text));
    }
    manifest.to_lowercase()
}

/// When `folder` last gained or lost an entry, unless it may change again and keep that time.
fn settled_time(folder: &Path) -> Option<FileTime> {
    let age = folder.metadata().ok()?.modified().ok()?.elapsed().ok()?;
    let found = sys::state_of(folder)
        .ok()
        .filter(|_| age > mirror::SETTLED)?;
    Some(FileTime::of(&found))
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_base::files::Canonical;

    #[test]
    fn open_text_stands_in_the_private_copy_alone_and_goes_when_its_file_is_closed() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonical().unwrap().join("a/b/c/paper");
        let [main, part] = ["main.tex", "parts/one.tex"].map(|name| root.join(name));
        std::fs::create_dir_all(root.join("parts")).unwrap();
        for file in [&part, &root.join("../above.tex")] {
            std::fs::write(file, "saved").unwrap();
        }
        std::fs::write(&main, r"\input{parts/one}\input{../above}").unwrap();
        let settings = Settings {
            lone_file: Some(main),
            ..Settings::at(&root)
        };
        let private_copy = PrivateCopy::create(&root).unwrap();
        let read = |name: &str| files::read_lossy(&private_copy.root().join(name));
        for typed in [None, Some("typed"), None] {
            let texts = Texts::from_iter(typed.map(|text| (part.clone(), text.into())));
            private_copy.link_sources(&settings, &texts).unwrap();
            assert_eq!(read("parts/one.tex"), typed.unwrap_or("saved"));
            assert_eq!(
                [read("../above.tex"), files::read_lossy(&part)],
                ["saved"; 2]
            );
        }
        assert_eq!(private_copy.source_of("parts/one.tex".as_ref()), part);
        let around = private_copy.folder.clone();
        drop(private_copy);
        assert!(part.exists() && !around.exists());
    }
}
