//! The folder in which one run of TeX writes: the copies of sources that it is given, and its auxiliary files.

use super::job::Job;
use super::sources::outline::Outline;
use super::sources::source;
use crate::base::diagnostic::Result;
use crate::base::disk::store;
use crate::base::files;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub const LOOKUPS_FILE: &str = "texkiln.lookups";
/// What a run makes afresh under the job's name. All else in its folder is state that the next run reads.
const PRODUCTS: [&str; 8] = ["pdf", "xdv", "synctex", "synctex(busy)", "log", "fls", "fdb_latexmk", "fmt"];

/// The auxiliary files, by their paths from the folder.
pub type State = BTreeMap<PathBuf, Vec<u8>>;

#[derive(Clone)]
pub struct Workspace {
    pub folder: PathBuf,
    /// Each copy that stands in for a source, with that source. Their lines are the same.
    pub given: BTreeMap<PathBuf, PathBuf>,
}

impl Workspace {
    /// Empties `folder`, and puts `state` in it.
    pub fn new(folder: &Path, state: &State) -> Result<Self> {
        // The engine of a killed build may still be ending.
        files::stays_locked(&folder.join(LOOKUPS_FILE));
        store::empty_folder(folder)?;
        state.iter().try_for_each(|(name, content)| store::write(&folder.join(name), content))?;
        Ok(Self { folder: folder.to_owned(), given: BTreeMap::new() })
    }

    pub fn give(&mut self, name: &Path, original: &Path, content: Vec<u8>) -> Result<()> {
        let copy = self.folder.join(name);
        store::write(&copy, content)?;
        self.given.insert(copy, original.to_owned());
        Ok(())
    }

    /// Gives the main file from `start` on, after `opening`, and each other file that has figures to mark.
    pub fn give_sources(&mut self, job: &Job, outline: &Outline, opening: &str, start: usize) -> Result<()> {
        for (name, original, content) in copies(job, outline, opening, start) {
            self.give(&name, original, content)?;
        }
        self.make_part_folders(outline)
    }

    /// `\include{sub/part}` writes sub/part.aux, and TeX makes no folders.
    pub fn make_part_folders(&self, outline: &Outline) -> Result<()> {
        let parts = outline.all_code().flat_map(|code| source::arguments(code, "include")).map(Path::new);
        for part in parts.chain(outline.files.values().filter_map(|placed| placed.name.as_deref())) {
            let aux = files::normalize(&self.folder.join(part));
            (aux.starts_with(&self.folder) && aux != self.folder)
                .then(|| store::create_folder(files::parent(&aux)))
                .transpose()?;
        }
        Ok(())
    }

    pub fn state(&self, job: &Job) -> State {
        let is_made_afresh = |file: &PathBuf| {
            self.given.contains_key(file)
                || file.ends_with(LOOKUPS_FILE)
                || PRODUCTS.iter().any(|kind| *file == job.file_in(&self.folder, kind))
        };
        let entry = |file: PathBuf| Some((files::within(&file, &self.folder).to_owned(), std::fs::read(&file).ok()?));
        files::all_under(&self.folder).into_iter().filter(|file| !is_made_afresh(file)).filter_map(entry).collect()
    }

    /// The source for which `file` stands in, or else `file`.
    pub fn original<'a>(&'a self, file: &'a Path) -> &'a Path {
        self.given.get(file).map_or(file, PathBuf::as_path)
    }
}

/// Empty lines in place of `text`, so that what follows keeps its line numbers.
pub fn padding(text: &str) -> String {
    "%\n".repeat(text.matches('\n').count())
}

/// The name, the source and the content of each copy that a run gets.
pub fn copies<'a>(job: &Job, outline: &'a Outline, opening: &str, start: usize) -> Vec<(PathBuf, &'a Path, Vec<u8>)> {
    let copy = |(file, placed): (&'a PathBuf, &super::sources::outline::Placed)| {
        let text = &placed.source.text;
        let (name, content) = match *file == outline.main {
            true => (
                job.file_in(Path::new(""), "tex"),
                [opening, &padding(&text[..start]), &outline.marked(file, start..text.len())].concat(),
            ),
            false => (placed.name.clone().filter(|_| outline.has_sites(file))?, outline.marked(file, 0..text.len())),
        };
        Some((name, file.as_path(), placed.source.encode(&content)))
    };
    outline.files.iter().filter_map(copy).collect()
}
