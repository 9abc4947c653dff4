//! The packages and other files that TeX had read when it reached a figure. Many figures share one
//! such list.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use texkiln_base::cache::FileHashes;
use texkiln_base::files;
use texkiln_syntax::commands::{Role, has_role};
use texkiln_syntax::definitions::{Names, names_in};
use texkiln_syntax::source::{self, commands};

/// Packages whose internal global assignments are known to be scratch work, or to be replayed.
const WELL_BEHAVED: [&str; 36] = [
    "pgf",
    "tikz",
    "circuitikz",
    "forest",
    "quantikz",
    "xcolor",
    "color",
    "graphic",
    "trig",
    "pdftex.",
    "xetex.",
    "luatex.",
    "calc.",
    "array.",
    "booktabs",
    "multirow",
    "ams",
    "mathtools",
    "bm.",
    "microtype",
    "fontspec",
    "unicode-math",
    "siunitx",
    "expl3",
    "l3",
    "xparse",
    "url.",
    "keyval",
    "xkeyval",
    "xkv",
    "etoolbox",
    "ifthen",
    "texkiln",
    "babel",
    "inputenc",
    "fontenc",
];

/// Some files that TeX has read, and the commands in them.
#[derive(Default, Serialize, Deserialize)]
pub struct LoadedFiles {
    pub files: FileHashes,
    /// Every command that they mention. A package may call an author's macro of such a name.
    pub vocabulary: Names,
    /// The names that they assign to globally.
    pub assigned: Names,
}

/// Whether a file's extension is that of TeX code.
pub fn is_code(file: &Path) -> bool {
    files::is_one_of(
        file,
        &[
            "tex", "sty", "cls", "clo", "def", "cfg", "ldf", "ltx", "tikz", "pgf", "pdf_tex",
            "inc", "cbx", "bbx",
        ],
    )
}

/// The names in one file, and those that it assigns to globally.
pub(crate) fn read_names(file: &Path) -> (Names, Names) {
    let code = source::code(&files::read_lossy(file));
    let is_trusted = |part: &std::ffi::OsStr| {
        WELL_BEHAVED
            .iter()
            .any(|start| part.as_encoded_bytes().starts_with(start.as_bytes()))
    };
    let is_well_behaved = file.iter().rev().take(2).any(is_trusted)
        || file.iter().any(|part| part == "pgf" || part == "pgfplots");
    let mut assigned = Names::new();
    let mut is_assigning = false;
    for command in commands(&code) {
        match command.name {
            name if has_role(name, Role::AssignsGlobally) => is_assigning = true,
            name if has_role(name, Role::PartOfAssignment) => {}
            "g" if command.rest.starts_with('_') && !is_well_behaved => {
                let length = command
                    .rest
                    .find(|c: char| !c.is_ascii_alphabetic() && c != '_')
                    .unwrap_or(0);
                assigned.insert(format!("g{}", &command.rest[..length]));
            }
            name if std::mem::take(&mut is_assigning)
                && name.len() > 1
                && !(is_well_behaved && name.contains('@')) =>
            {
                let switch = name.strip_suffix("true").or(name.strip_suffix("false"));
                assigned.insert(switch.map_or(name.to_owned(), |switch| format!("if{switch}")));
            }
            _ => {}
        }
    }
    let mut vocabulary = if file.ends_with("texkiln.sty") {
        Names::new()
    } else {
        names_in(&code)
    };
    vocabulary.retain(|name| !name.contains('@'));
    (vocabulary, assigned)
}

impl LoadedFiles {
    /// Reads the names in `files`. If `known` has only files that are among them, those are not
    /// read again.
    pub fn of(files: FileHashes, known: Option<&Self>) -> Self {
        let known = known.filter(|known| {
            known
                .files
                .iter()
                .all(|(file, hash)| files.get(file) == Some(hash))
        });
        let is_new = |file: &&PathBuf| {
            is_code(file) && known.is_none_or(|known| !known.files.contains_key(*file))
        };
        let new: Vec<&PathBuf> = files
            .iter()
            .filter(|(_, hash)| hash.is_some())
            .map(|(file, _)| file)
            .filter(is_new)
            .collect();
        let (mut vocabulary, mut assigned) = known
            .map(|known| (known.vocabulary.clone(), known.assigned.clone()))
            .unwrap_or_default();
        for (mentioned, set) in new
            .into_par_iter()
            .map(|file| read_names(file))
            .collect::<Vec<_>>()
        {
            vocabulary.extend(mentioned);
            assigned.extend(set);
        }
        Self {
            files,
            vocabulary,
            assigned,
        }
    }
}
