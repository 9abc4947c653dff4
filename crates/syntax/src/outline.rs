//! A document as one pass over its sources shows it: its files in order, its figures, and what each
//! depends on.

use crate::definitions::{Definitions, Names};
use crate::source::Source;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use texkiln_base::files;

/// A place in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: PathBuf,
    pub offset: usize,
}

/// Some sites of an outline, by their numbers.
pub type SiteNumbers = BTreeSet<usize>;

/// The name under which TeX finds a copy of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CopyName {
    /// It is the main file, whose copy is named after the job.
    Main,
    /// The name by which the document asks for it.
    Included(PathBuf),
    /// TeX reads the file itself, so no figure in it can be marked.
    Impossible,
}

/// A file whose place in the document is known.
pub struct SourceFile {
    pub source: Source,
    /// Its text with comments and verbatim text blanked.
    pub code: String,
    pub copy: CopyName,
    /// The starts of lines at which TeX can wait, since no group is open there.
    pub breaks: Vec<usize>,
    /// A place on the line that includes it, past the start of that line.
    pub read_from: Option<Place>,
}

impl SourceFile {
    /// The name of its copy, for an included file that can have one.
    pub fn copy_name(&self) -> Option<&PathBuf> {
        match &self.copy {
            CopyName::Included(name) => Some(name),
            CopyName::Main | CopyName::Impossible => None,
        }
    }
}

/// A figure in the source, also called a site. It may be set any number of times.
#[derive(Default)]
pub struct FigureSite {
    pub file: PathBuf,
    pub span: Range<usize>,
    pub line: usize,
    /// The argument of `\cachedfigure`.
    pub name: Option<String>,
    /// A hash of its own source.
    pub own: String,
    /// A hash of that, and of all before it that is not known to be harmless.
    pub key: String,
    /// Whether it may run after text that follows it, as in a macro or a loop.
    pub is_out_of_order: bool,
    /// Whether something before it acted on a counter or a label.
    pub follows_labels: bool,
    /// The names that its source uses itself.
    pub names: Names,
    /// Those of the names that it can reach whose meaning is measured at its place.
    pub measured: Vec<String>,
    /// Whether its text speaks of a global effect.
    pub is_global: bool,
    /// A command in it that may depend on its place.
    pub reads: Option<String>,
}

/// What a scan of a document's sources found.
#[derive(Default)]
pub struct Outline {
    pub main: PathBuf,
    pub files: BTreeMap<PathBuf, SourceFile>,
    pub sites: Vec<FigureSite>,
    pub definitions: Definitions,
    /// Like a site's key, for the whole document.
    pub whole: String,
    /// The names that are used outside any figure, and not known to be harmless.
    pub names: Names,
}

impl Outline {
    /// The main file.
    pub fn main_file(&self) -> &SourceFile {
        &self.files[&self.main]
    }

    /// The code of each file.
    pub fn all_code(&self) -> impl Iterator<Item = &str> {
        self.files
            .values()
            .map(|source_file| source_file.code.as_str())
    }

    /// Whether `file` has a figure that is marked.
    pub fn has_sites(&self, file: &Path) -> bool {
        self.sites.iter().any(|site| site.file == file)
    }

    /// A hash of all that may decide whether TeX runs the site with this number: what comes before
    /// it, and the paragraph that it stands in.
    pub fn surroundings(&self, number: usize) -> String {
        let site = &self.sites[number];
        let text = self
            .files
            .get(&site.file)
            .map_or("", |file| &file.source.text);
        let paragraph = text[..site.span.start]
            .rsplit("\n\n")
            .next()
            .unwrap_or_default();
        let whole = if site.is_out_of_order {
            &self.whole
        } else {
            ""
        };
        files::short_hash_of(format!("{}{whole}{paragraph}", site.key))
    }

    /// Whether anything but the figure `site` uses `name`.
    pub fn is_used_elsewhere(&self, name: &String, site: usize) -> bool {
        self.names.contains(name)
            || self
                .sites
                .iter()
                .enumerate()
                .any(|(other, one)| other != site && one.names.contains(name))
    }

    /// The first place at which this differs from an earlier outline of the same document.
    pub fn first_change(&self, earlier: &Self) -> Option<Place> {
        self.files.iter().find_map(|(file, source)| {
            let new = &source.source.text;
            let old = &earlier.files.get(file)?.source.text;
            let common = || {
                new.bytes()
                    .zip(old.bytes())
                    .take_while(|(new, old)| new == old)
                    .count()
            };
            (new != old).then(|| Place {
                file: file.clone(),
                offset: common(),
            })
        })
    }
}
