//! The folder in which one run of TeX writes: the copies of sources that it is given, and its
//! auxiliary files.

use crate::job::Job;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_syntax::commands::Reads;
use texkiln_syntax::includes;
use texkiln_syntax::outline::Outline;

/// The file in which a run lists each file that it looks for.
pub(crate) const LOOKUPS_FILE: &str = "texkiln.lookups";
/// The folder for the copies of sources. Under their own names they would hide the author's files.
/// `dialogue.tex` has `\input` look there.
pub(crate) const COPIES_FOLDER: &str = "texkiln-sources";
/// What a run makes afresh under the job's name. All else in its folder is an auxiliary file.
const PRODUCTS: [&str; 10] = [
    "pdf",
    "dvi",
    "ps",
    "xdv",
    "synctex",
    "synctex(busy)",
    "log",
    "fls",
    "fdb_latexmk",
    "fmt",
];

/// The auxiliary files, by their paths from the folder.
pub type AuxFiles = BTreeMap<PathBuf, Vec<u8>>;

/// A folder that is set up for one run of TeX.
#[derive(Clone)]
pub struct Workspace {
    pub folder: PathBuf,
    /// Each copy that stands in for a source, with that source. Their lines are the same.
    pub given: BTreeMap<PathBuf, PathBuf>,
    /// The files that went into the format which the run loads.
    pub precompiled: Vec<PathBuf>,
}

impl Workspace {
    /// Empties `folder`, and puts `aux_files` in it.
    pub fn new(folder: &Path, aux_files: &AuxFiles) -> Result<Self> {
        // The engine of a killed build may still be ending.
        files::stays_locked(&folder.join(LOOKUPS_FILE));
        store::empty_folder(folder)?;
        aux_files
            .iter()
            .try_for_each(|(name, content)| store::write(&folder.join(name), content))?;
        Ok(Self {
            folder: folder.to_owned(),
            given: BTreeMap::new(),
            precompiled: Vec::new(),
        })
    }

    /// Writes the file `name`, which TeX is to read in place of `original`.
    pub fn give(&mut self, name: &Path, original: &Path, content: Vec<u8>) -> Result<()> {
        let copy = self.folder.join(name);
        store::write(&copy, content)?;
        self.given.insert(copy, original.to_owned());
        Ok(())
    }

    /// `\include{sub/part}` writes sub/part.aux, and TeX makes no folders.
    pub fn make_part_folders(&self, outline: &Outline) -> Result<()> {
        let parts = outline
            .all_code()
            .flat_map(|code| includes::names(code, Reads::Part))
            .map(Path::new);
        let copies = outline
            .files
            .values()
            .filter_map(|source| source.copy_name())
            .map(PathBuf::as_path);
        for part in parts.chain(copies) {
            let aux = files::normalize(&self.folder.join(part));
            if aux.starts_with(&self.folder) && aux != self.folder {
                store::create_folder(files::parent(&aux))?;
            }
        }
        Ok(())
    }

    /// The auxiliary files that are in the folder now.
    pub fn aux_files(&self, job: &Job) -> AuxFiles {
        let is_made_afresh = |file: &PathBuf| {
            self.given.contains_key(file)
                || file.ends_with(LOOKUPS_FILE)
                || PRODUCTS
                    .iter()
                    .any(|kind| *file == job.file_in(&self.folder, kind))
        };
        let entry = |file: PathBuf| {
            Some((
                files::within(&file, &self.folder).to_owned(),
                std::fs::read(&file).ok()?,
            ))
        };
        files::all_under(&self.folder)
            .into_iter()
            .filter(|file| !is_made_afresh(file))
            .filter_map(entry)
            .collect()
    }

    /// The source for which `file` stands in, or else `file`.
    pub fn original<'a>(&'a self, file: &'a Path) -> &'a Path {
        self.given.get(file).map_or(file, PathBuf::as_path)
    }
}

/// The name in a workspace of the copy that stands in for the source `name`.
pub fn copy_name(name: &Path) -> PathBuf {
    Path::new(COPIES_FOLDER).join(name)
}

/// The name in a workspace of the file that the engine is started on.
pub fn main_copy(job: &Job) -> PathBuf {
    copy_name(&job.file_name("tex"))
}

/// Empty lines in place of `text`, so that what follows keeps its line numbers.
pub fn padding(text: &str) -> String {
    "%\n".repeat(text.matches('\n').count())
}
