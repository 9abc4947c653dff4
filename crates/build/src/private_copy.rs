//! A private copy of the project, in which the editor's text stands in place of the saved files.
//!
//! The folders on the way to the main file and to each open file are real. All else in them is a
//! link to the author's file or folder. The mirror has a `build/` of its own.

use crate::session::Session;
use crate::session::settings::Settings;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::sys;
use texkiln_manifest::paper::Manifest;
use texkiln_syntax::source::{Source, Texts};

/// A paper may read files from this many folders above its root.
const LEVELS_ABOVE: usize = 3;
const PREFIX: &str = "texkiln-unsaved-";

/// Where the mirror lies, and what it mirrors.
pub struct Mirror {
    /// A folder that only this user can read.
    pub private: PathBuf,
    /// The author's root.
    source_root: PathBuf,
    /// The highest folder that is mirrored.
    source_top: PathBuf,
    top: PathBuf,
}

/// Removes the folders of servers that were killed.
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

impl Mirror {
    /// Makes the folder for a mirror of the project at `root`.
    pub fn create(root: &Path) -> Result<Self> {
        remove_abandoned(&std::env::temp_dir());
        let prefix = format!("{PREFIX}{}-", std::process::id());
        let private = store::named_scratch(None, &prefix)?.keep();
        let source_top = root.ancestors().take(LEVELS_ABOVE + 1).last();
        Ok(Self {
            top: private.join("m"),
            private,
            source_root: root.to_owned(),
            source_top: source_top.unwrap_or(root).to_owned(),
        })
    }

    /// Removes it, with all unsaved text.
    pub fn remove(&self) {
        let _ = store::remove_scratch(&self.private);
    }

    /// The mirror's root.
    pub fn root(&self) -> PathBuf {
        self.path_of(&self.source_root)
    }

    /// The path in the mirror for one of the author's. A path that it lacks stays as it is.
    pub fn path_of(&self, source: &Path) -> PathBuf {
        files::normalize(&self.top.join(files::within(source, &self.source_top)))
    }

    /// The author's path for one that is absolute, or relative to the mirror's root.
    pub fn source_of(&self, path: &Path) -> PathBuf {
        let path = files::normalize(&self.root().join(path));
        self.source_top.join(files::within(&path, &self.top))
    }

    /// `texts` by their paths in the mirror.
    pub fn texts_of(&self, texts: &Texts) -> Texts {
        let mirrored = texts.iter().filter(|(file, _)| self.has_place_for(file));
        mirrored
            .map(|(file, text)| (self.path_of(file), text.clone()))
            .collect()
    }

    fn has_place_for(&self, file: &Path) -> bool {
        file.starts_with(&self.source_top)
            && !file.starts_with(self.source_root.join("build"))
            && !file.starts_with(&self.private)
    }

    /// The settings for builds in the mirror, given those of the project.
    pub fn settings(&self, source: &Settings) -> Settings {
        Settings {
            root: self.root(),
            lone_file: source.lone_file.as_ref().map(|file| self.path_of(file)),
            mirror_of: Some(self.source_root.clone()),
            ..source.clone()
        }
    }

    /// Copies the cache of a build of the project, so that the mirror need not start cold.
    pub fn take_cache(&self, session: &Session) -> Result<()> {
        let build = self.root().join("build");
        let cache = store::claim(&build, "cache")?;
        let folders = [
            (session.cache_folder(), cache),
            (session.generated_folder(), build.join("generated")),
        ];
        for (from, to) in folders {
            let entries = walkdir::WalkDir::new(&from).into_iter().flatten();
            // A SyncTeX file names the author's folder. Without it, one pass runs.
            let copied = entries.filter(|entry| {
                entry.file_type().is_file()
                    && !files::is_one_of(entry.path(), &["synctex", "lookups"])
            });
            for entry in copied {
                store::copy(entry.path(), &to.join(files::within(entry.path(), &from)))?;
            }
        }
        Ok(())
    }

    /// Makes the mirror hold `texts`, and links to whatever else the project has now.
    pub fn update(&self, settings: &Settings, texts: &Texts) -> Result<()> {
        let manifest = settings.manifest_file();
        let text = texts
            .get(&manifest)
            .map_or_else(|| files::read_lossy(&manifest), ToString::to_string);
        let parsed = settings
            .lone_file
            .is_none()
            .then(|| Manifest::parse(text, &manifest).ok())
            .flatten();
        let in_project = |path: &Path| files::normalize(&self.source_root.join(path));
        let main = parsed
            .as_ref()
            .map(|parsed| in_project(parsed.paper.main.get_ref()));
        let open: BTreeSet<&PathBuf> = texts
            .keys()
            .filter(|file| self.has_place_for(file))
            .collect();
        let leaves = open.iter().copied().chain([&manifest]).chain(&main);
        let mut folders: BTreeSet<&Path> =
            leaves.flat_map(|file| file.ancestors().skip(1)).collect();
        folders.retain(|folder| folder.starts_with(&self.source_top));
        for folder in &folders {
            self.link_entries(folder, |entry| {
                folders.contains(entry) || texts.contains_key(entry)
            })?;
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

    /// Makes `folder` real, with a link for each entry unless that `is_real` too.
    fn link_entries(&self, folder: &Path, is_real: impl Fn(&Path) -> bool) -> Result<()> {
        let mirrored = self.path_of(folder);
        if mirrored.is_symlink() {
            store::remove(&mirrored)?;
        }
        std::fs::create_dir_all(&mirrored).cannot("create", &mirrored)?;
        let is_own = |source: &Path| is_real(source) || source == self.source_root.join("build");
        let entries: BTreeSet<PathBuf> = files::entries(folder).into_iter().collect();
        store::prune(&mirrored, |entry| {
            let source = folder.join(entry.file_name().unwrap_or_default());
            is_own(&source) || entries.contains(&source)
        })?;
        let linked = entries
            .iter()
            .filter(|entry| !is_own(entry) && !entry.ends_with(".git"));
        linked.into_iter().try_for_each(|entry| self.link(entry))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_text_stands_in_the_mirror_alone_and_goes_when_its_file_is_closed() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap().join("a/b/c/paper");
        let [main, part] = ["main.tex", "parts/one.tex"].map(|name| root.join(name));
        std::fs::create_dir_all(root.join("parts")).unwrap();
        for file in [&main, &part, &root.join("../above.tex")] {
            std::fs::write(file, "saved").unwrap();
        }
        let settings = Settings {
            lone_file: Some(main),
            ..Settings::at(&root)
        };
        let mirror = Mirror::create(&root).unwrap();
        let read = |name: &str| files::read_lossy(&mirror.root().join(name));
        for typed in [None, Some("typed"), None] {
            let texts = Texts::from_iter(typed.map(|text| (part.clone(), text.into())));
            mirror.update(&settings, &texts).unwrap();
            assert_eq!(read("parts/one.tex"), typed.unwrap_or("saved"));
            assert_eq!(
                [read("../above.tex"), files::read_lossy(&part)],
                ["saved"; 2]
            );
        }
        assert_eq!(mirror.source_of("parts/one.tex".as_ref()), part);
        mirror.remove();
        assert!(part.exists() && !mirror.private.exists());
    }
}
