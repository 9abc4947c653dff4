//! What is remembered of a document's last good build.

use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::PathBuf;
use texkiln_base::cache::{CacheKey, FileHashes};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_engine::job::Job;
use texkiln_engine::waiting::Transcript;
use texkiln_engine::workspace::AuxFiles;
use texkiln_protocol::FileRequest;

/// Whether a figure came from the cache.
#[derive(Clone, Serialize, Deserialize)]
pub enum FigureOrigin {
    /// From this replay file, named from the project's root.
    Cached(PathBuf),
    InPlace {
        why: String,
    },
}

/// A figure as the document had it.
#[derive(Clone, Serialize, Deserialize)]
pub struct FigureRecord {
    /// The argument of `\cachedfigure`, or else its file and line.
    pub name: String,
    /// The widths and the font at its place.
    pub context: String,
    pub origin: FigureOrigin,
    /// The hash of its own source.
    pub own: String,
}

impl FigureRecord {
    /// Its replay file, if it came from the cache.
    pub(crate) fn replay_file(&self) -> Option<&PathBuf> {
        match &self.origin {
            FigureOrigin::Cached(file) => Some(file),
            FigureOrigin::InPlace { .. } => None,
        }
    }
}

/// What the bibliography, the index and the glossaries were last made from.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ListRecord {
    /// A hash of the citations and the index entries. `None` if latexmk has made no list from
    /// them.
    pub requests: Option<String>,
    /// The databases and the styles.
    pub sources: FileHashes,
    /// A digest of the glossaries' entries.
    pub sortings: String,
    /// What a program that made one of them objected to. It is a warning if the list is still of use.
    pub objection: Option<Diagnostic>,
}

/// What the cache remembers of a document's last good build.
#[derive(Clone, Serialize, Deserialize)]
pub struct BuildRecord {
    /// Its auxiliary files are used again only by a build that has the same hash here.
    pub aux_identity: String,
    /// A hash of the preamble.
    pub preamble: String,
    /// The engine, and the hash of its program.
    pub engine: String,
    pub engine_version: String,
    /// The key of the whole outline. With `sites`, it helps to guess how many figures will need
    /// drawing.
    pub whole: String,
    /// Whether a figure that follows the labels was drawn with others than the passes ended with.
    pub has_outdated_figures: bool,
    /// The keys of the outline's sites.
    pub sites: BTreeSet<String>,
    /// The surroundings of the sites that TeX did not run.
    pub unrun: BTreeSet<String>,
    /// The keys that the sources seemed to cite.
    pub cited: Vec<String>,
    pub lists: ListRecord,
    pub figures: Vec<FigureRecord>,
    /// The point layers and images that TeX or a cached figure needed.
    pub requests: BTreeSet<FileRequest>,
    /// The questions of its last pass, with their answers.
    pub transcript: Transcript,
    pub warnings: Vec<Diagnostic>,
    /// The errors that TeX got past.
    pub errors: Vec<Diagnostic>,
    /// How many errors TeX printed, which may repeat one another.
    pub errors_printed: usize,
    /// Whether undefined references were warnings in it.
    pub was_lenient: bool,
    /// The undefined references and BibTeX's objection, which a paper that is handed in may not
    /// have.
    pub unresolved: Vec<Diagnostic>,
    /// The files that the PDF is made of, from the project's root. Those of the TeX distribution
    /// are among them.
    pub files_used: Vec<PathBuf>,
}

/// The key under which a job's record is kept, before the document's own text is added to it.
pub fn key(job: &Job) -> CacheKey {
    job.cache_key("latexmk", "document.json")
}

/// Where the auxiliary files of the last good build are.
pub fn aux_folder(job: &Job) -> PathBuf {
    // `diff` also looks under this name in a revision that an earlier texkiln has built.
    job.cache_folder.join("settled")
}

/// The auxiliary files of the last good build.
pub fn read_aux_files(job: &Job) -> AuxFiles {
    let folder = aux_folder(job);
    let entry = |file: PathBuf| {
        Some((
            files::within(&file, &folder).to_owned(),
            std::fs::read(&file).ok()?,
        ))
    };
    files::all_under(&folder)
        .into_iter()
        .filter_map(entry)
        .collect()
}

/// Keeps these auxiliary files for the next build, and no others.
pub(crate) fn write_aux_files(job: &Job, aux_files: &AuxFiles) -> Result<()> {
    let folder = aux_folder(job);
    let obsolete = files::all_under(&folder)
        .into_iter()
        .filter(|file| !aux_files.contains_key(files::within(file, &folder)));
    obsolete
        .into_iter()
        .try_for_each(|file| store::remove(&file))?;
    aux_files
        .iter()
        .try_for_each(|(name, content)| store::write(&folder.join(name), content))
}
