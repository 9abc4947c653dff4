//! Follows which files a scout reads or looks for, and which of them a figure depends on.

use super::cache::FigureCache;
use super::loaded_files::{self, LoadedFiles};
use super::stored::{Effect, StoredFigure, Verdict};
use crate::run;
use crate::workspace::{LOOKUPS_FILE, Workspace};
use std::collections::BTreeSet;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::cache::FileHashes;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_protocol::FileRequest;
use texkiln_syntax::commands;

/// Files that TeX reads when it first needs them, whichever figure that happens in.
const FONT_FILES: [&str; 10] = [
    "tfm", "vf", "fd", "map", "enc", "pfb", "otf", "ttf", "luc", "lua",
];

/// Who read a file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ReadBy {
    /// The preamble, or the text between figures.
    Document,
    Figure,
}

/// A file that a running program adds to.
struct GrowingFile {
    path: PathBuf,
    seen: u64,
}

impl GrowingFile {
    /// What was added since the last call.
    fn new_text(&mut self) -> String {
        let mut added = Vec::new();
        if let Ok(mut file) = std::fs::File::open(&self.path) {
            // What cannot be read now is read by the next call.
            let _ = file
                .seek(SeekFrom::Start(self.seen))
                .and_then(|_| file.read_to_end(&mut added));
        }
        self.seen += added.len() as u64;
        String::from_utf8_lossy(&added).into_owned()
    }
}

/// The files that one scout has used so far.
pub(super) struct ScoutInputs<'a> {
    figures: &'a FigureCache<'a>,
    workspace: Workspace,
    recorder: GrowingFile,
    lookups: GrowingFile,
    /// The files that any later figure may depend on, apart from the sources in the outline.
    loaded: BTreeSet<PathBuf>,
    /// The same as it was last stored, with its name there.
    stored: Option<(String, Arc<LoadedFiles>)>,
}

impl<'a> ScoutInputs<'a> {
    /// For a scout that runs in `workspace`. It starts with the files that went into the format.
    pub(super) fn new(figures: &'a FigureCache<'a>, workspace: &Workspace) -> Self {
        let mut inputs = Self {
            figures,
            workspace: workspace.clone(),
            recorder: GrowingFile {
                path: figures.start.job.file_in(&workspace.folder, "fls"),
                seen: 0,
            },
            lookups: GrowingFile {
                path: workspace.folder.join(LOOKUPS_FILE),
                seen: 0,
            },
            loaded: BTreeSet::new(),
            stored: None,
        };
        inputs.add_loaded(
            figures
                .start
                .format
                .iter()
                .flat_map(|format| &format.inputs),
        );
        inputs
    }

    /// Makes all later figures depend on these files.
    pub(crate) fn add_loaded<'f>(&mut self, files: impl Iterator<Item = &'f PathBuf>) {
        let relevant: Vec<PathBuf> = files
            .filter(|file| self.matters(file, ReadBy::Document))
            .cloned()
            .collect();
        self.loaded.extend(relevant);
    }

    /// Whether a figure can depend on `file` in a way that its key does not show.
    fn matters(&self, file: &Path, reader: ReadBy) -> bool {
        let job = self.figures.start.job;
        let outline = self.figures.start.outline;
        let is_local = job.search.iter().any(|folder| file.starts_with(folder));
        // A file that comes to hide one of the sources changes the outline too.
        let hides = |name: &PathBuf| {
            job.search
                .iter()
                .any(|folder| file.strip_prefix(folder) == Ok(name))
        };
        let in_outline = outline.files.contains_key(file)
            || (is_local
                && outline
                    .files
                    .values()
                    .filter_map(|source| source.copy_name())
                    .any(hides))
            || file.ends_with("texkiln-values.tex");
        let is_incidental = files::is_one_of(file, &run::IMAGES)
            || files::is_one_of(file, &["aux", "fmt"])
            || file.extension().is_none();
        !(file.starts_with(&job.cache_folder)
            || in_outline
            || file.is_dir()
            || (!is_local && files::is_one_of(file, &FONT_FILES))
            || (is_incidental && reader == ReadBy::Document))
    }

    /// The files that matter among those that TeX has read or looked for since the last call.
    fn new_files(&mut self, reader: ReadBy) -> BTreeSet<PathBuf> {
        let job = self.figures.start.job;
        let recorder = self.recorder.new_text();
        let names = run::recorded(&recorder, run::Access::Read);
        let read = Vec::from_iter(names.into_iter().map(|name| job.absolute(name)));
        job.note_opened(self.figures.cache, read.iter().cloned());
        // `\input` opens a source to see that it exists, and then reads its copy.
        let copies = read
            .iter()
            .filter_map(|file| self.workspace.given.get(file));
        let read_as_copies = BTreeSet::from_iter(copies.cloned());
        let sought = run::sought(job, &self.lookups.new_text());
        // If TeX read a source in place of its marked copy, it drew the figures in it unseen.
        let is_unmarked = |file: &PathBuf| {
            reader == ReadBy::Document
                && self.figures.start.outline.has_sites(file)
                && !read_as_copies.contains(file)
        };
        let read = read
            .into_iter()
            .filter(|file| self.matters(file, reader) || is_unmarked(file));
        read.chain(sought.into_iter().filter(|file| self.matters(file, reader)))
            .collect()
    }

    /// Takes in what the document has read up to the start of a figure.
    pub(crate) fn catch_up(&mut self) {
        let added = self.new_files(ReadBy::Document);
        self.loaded.extend(added);
    }

    fn hashes(&self, files: &BTreeSet<PathBuf>) -> FileHashes {
        let hash = |file: &PathBuf| self.figures.cache.hash_as_read(file, self.figures.started);
        files
            .iter()
            .map(|file| (file.clone(), hash(file)))
            .collect()
    }

    /// Stores and returns the list of all that was loaded before the figure that the scout has
    /// reached.
    pub(super) fn loaded_files(&mut self) -> Result<Arc<LoadedFiles>> {
        self.catch_up();
        let current = match self.stored.take() {
            Some((name, list)) if list.files.len() == self.loaded.len() => (name, list),
            earlier => {
                let earlier = earlier.as_ref().map(|(_, list)| &**list);
                self.figures
                    .store
                    .put_loaded_files(self.hashes(&self.loaded), earlier)?
            }
        };
        Ok(self.stored.insert(current).1.clone())
    }

    /// The record of the figure that was just drawn. One that loaded a package is typeset in place,
    /// whatever `verdict` says.
    pub(super) fn record(&mut self, verdict: Verdict, requests: &[FileRequest]) -> StoredFigure {
        let own = self.new_files(ReadBy::Figure);
        let (list_name, list) = self.stored.clone().unwrap_or_default();
        let code = || own.iter().filter(|file| loaded_files::is_code(file));
        let names = code()
            .flat_map(|file| loaded_files::read_names(file).0)
            .collect();
        let search = &self.figures.start.job.search;
        let is_package = |file: &&PathBuf| {
            file.is_file() && !search.iter().any(|folder| file.starts_with(folder))
        };
        let is_global = |file: &&PathBuf| commands::is_global(&files::read_lossy(file));
        let verdict = match code().find(is_package).or_else(|| code().find(is_global)) {
            Some(file) => {
                Verdict::in_place(format!("it loads {}", files::name(file)), Effect::Lasting)
            }
            None => verdict,
        };
        StoredFigure {
            verdict,
            loaded_files: list_name,
            files: self.hashes(&own),
            definitions: self.figures.store.definitions_for(&list, &names),
            names,
            requests: requests.to_vec(),
        }
    }
}
