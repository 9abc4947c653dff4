//! What is remembered of a document's last good build.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::files;
use crate::tex::figures::ground::Hashes;
use crate::tex::job::Job;
use crate::tex::question::Order;
use crate::tex::workspace::State;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::PathBuf;

/// A figure as the document had it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Figure {
    /// The argument of `\cachedfigure`, or else its file and line.
    pub name: String,
    /// The widths and the font at its place.
    pub context: String,
    /// The name of its replay file, or why it is drawn in place.
    pub replay: Result<PathBuf, String>,
    /// The hash of its own source.
    pub own: String,
}

/// What the bibliography, index and glossaries were last made from.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ListsMade {
    pub requests: String,
    pub sources: Hashes,
    pub sortings: String,
    /// BibTeX's objections, where they are allowed.
    pub objection: Option<Diagnostic>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Settled {
    /// Auxiliary files made by another engine, or with other hand-kept lists, are not reused.
    pub lineage: String,
    pub preamble: String,
    pub engine: String,
    /// The keys of the outline and of its sites, by which to guess how many figures will need drawing.
    pub whole: String,
    pub sites: BTreeSet<String>,
    pub cited: Vec<String>,
    pub lists: ListsMade,
    pub figures: Vec<Figure>,
    pub orders: BTreeSet<Order>,
    /// The questions of its last pass, with their answers.
    pub transcript: Vec<(String, String)>,
    pub warnings: Vec<Diagnostic>,
    /// Whether a warning would be an error in a paper that is handed in.
    pub is_draft: bool,
    /// The files that the PDF is made of, from the project's root. Those of the TeX distribution are among them.
    pub ingredients: Vec<PathBuf>,
    pub engine_version: String,
}

/// Where the auxiliary files of the last good build are.
pub fn state_folder(job: &Job) -> PathBuf {
    job.home.join("settled")
}

pub fn read_state(job: &Job) -> State {
    let folder = state_folder(job);
    let entry = |file: PathBuf| Some((files::within(&file, &folder).to_owned(), std::fs::read(&file).ok()?));
    files::all_under(&folder).into_iter().filter_map(entry).collect()
}

pub fn write_state(job: &Job, state: &State) -> Result<()> {
    let folder = state_folder(job);
    let obsolete =
        files::all_under(&folder).into_iter().filter(|file| !state.contains_key(files::within(file, &folder)));
    obsolete.into_iter().try_for_each(|file| store::remove(&file))?;
    state.iter().try_for_each(|(name, content)| store::write(&folder.join(name), content))
}
