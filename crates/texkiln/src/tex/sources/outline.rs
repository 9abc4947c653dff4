//! A document as one pass over its sources shows it: its files in order, its figures, and what each depends on.

use super::definitions::{Definitions, Names};
use super::source::Source;
use super::words;
use crate::base::files;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A file whose place in the document is known.
pub struct Placed {
    pub source: Source,
    pub code: String,
    /// The name by which TeX asks for it, if a copy of that name can stand in for it.
    pub name: Option<PathBuf>,
    /// The starts of lines at which TeX can wait, since no group is open there.
    pub breaks: Vec<usize>,
}

/// A figure in the source. It may be set any number of times.
#[derive(Default)]
pub struct Site {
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
    pub is_global: bool,
    /// A command in it that may depend on its place.
    pub reads: Option<String>,
}

#[derive(Default)]
pub struct Outline {
    pub main: PathBuf,
    pub files: BTreeMap<PathBuf, Placed>,
    pub sites: Vec<Site>,
    pub definitions: Definitions,
    /// Like a site's key, for the whole document.
    pub whole: String,
    /// The names that are used outside any figure, and not known to be harmless.
    pub names: Names,
}

impl Outline {
    /// Completes the keys, once all definitions are known. `earlier_names` has the lasting names before each site.
    pub fn add_definitions_to_keys(
        &mut self,
        lasting: String,
        lasting_names: &Names,
        earlier_names: &[Names],
        follows_labels: bool,
    ) {
        let Outline { sites, definitions, whole, .. } = self;
        *whole = files::hash_of(lasting + &definitions.digest(&Names::new(), lasting_names));
        for (site, earlier) in sites.iter_mut().zip(earlier_names) {
            let reached = definitions.reach(&site.names);
            let is_measured = |name: &&&String| {
                !words::TEXT.contains(name.as_str()) && name.chars().all(|c| c.is_ascii_alphabetic() || c == '@')
            };
            site.measured = reached.iter().filter(is_measured).map(|name| (*name).clone()).collect();
            site.reads = reached
                .iter()
                .find(|name| !definitions.has(name) && words::reads_its_place(name))
                .map(|name| (*name).clone());
            site.is_global |= definitions.are_global(&site.names);
            site.follows_labels |= site.is_out_of_order && follows_labels;
            site.key = files::hash_of(format!("{}{}", site.key, definitions.digest(&site.names, earlier)));
        }
    }

    pub fn main_file(&self) -> &Placed {
        &self.files[&self.main]
    }

    pub fn all_code(&self) -> impl Iterator<Item = &str> {
        self.files.values().map(|placed| placed.code.as_str())
    }

    pub fn has_sites(&self, file: &Path) -> bool {
        self.sites.iter().any(|site| site.file == file)
    }

    /// A stretch of a file with marks around its figures. Every line stays where it was.
    pub fn marked(&self, file: &Path, stretch: Range<usize>) -> String {
        let text = &self.files[file].source.text;
        let mut sites: Vec<(usize, &Site)> = self.sites.iter().enumerate().collect();
        sites.retain(|(_, site)| site.file == file && stretch.start <= site.span.start && site.span.end <= stretch.end);
        sites.sort_by_key(|(_, site)| site.span.start);
        let (mut marked, mut copied) = (String::with_capacity(stretch.len() + 64), stretch.start);
        for (number, Site { span, .. }) in sites {
            marked += &format!(
                r"{}\texkilnbegin{{{number}}}{}\texkilnend{{}}",
                &text[copied..span.start],
                &text[span.clone()]
            );
            copied = span.end;
        }
        marked + &text[copied..stretch.end]
    }

    /// Whether anything but the figure `site` uses `name`.
    pub fn is_used_elsewhere(&self, name: &String, site: usize) -> bool {
        self.names.contains(name)
            || self.sites.iter().enumerate().any(|(other, one)| other != site && one.names.contains(name))
    }

    /// The first place at which this differs from an earlier outline of the same document.
    pub fn first_change(&self, earlier: &Self) -> Option<(PathBuf, usize)> {
        self.files.iter().find_map(|(file, placed)| {
            let (new, old) = (&placed.source.text, &earlier.files.get(file)?.source.text);
            (new != old)
                .then(|| (file.clone(), new.bytes().zip(old.bytes()).take_while(|(new, old)| new == old).count()))
        })
    }
}

/// `text` without the marks that [`Outline::marked`] puts in.
pub fn unmarked(text: &str) -> String {
    crate::base::text::pattern(r"\\texkiln(?:begin|end) ?\{\d*\}").replace_all(text, "").into_owned()
}
