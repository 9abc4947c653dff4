//! Finds the files in which a program has printed its results as a table for people.

use std::path::{Path, PathBuf};
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_data::regression;

const SCRIPTS: [&str; 9] = ["r", "rmd", "qmd", "py", "ipynb", "do", "jl", "m", "sh"];
/// A printed table, or a script, is no longer than this.
const MOST_BYTES: u64 = 1 << 20;

fn short_text(path: &Path) -> Option<String> {
    let is_short = path.metadata().is_ok_and(|found| found.len() <= MOST_BYTES);
    is_short.then(|| files::read_lossy(path))
}

/// Whether the file at `path` has estimates as Stata, R or statsmodels print them.
pub(crate) fn is_regression(path: &Path) -> bool {
    files::is_one_of(path, &["csv", "tsv", "tab", "txt"])
        && short_text(path).is_some_and(|text| regression::is_in(&text))
}

/// Whether `text` is a part of a paper whose first lines say that a program writes it.
pub(crate) fn warns_of_edits(text: &str) -> bool {
    let warning = pattern(r"(?i)\A(?:\s*%[^\n]*\n){0,2}\s*%[^\n]*(?:generated|do not edit)");
    warning.is_match(text) && !text.contains(r"\documentclass")
}

/// The `.tex` files among `others` that hold just a table, and say that a program made them or are
/// named in a script. A table that someone typed is no source.
pub(super) fn generated_tables(root: &Path, others: &[PathBuf]) -> Vec<PathBuf> {
    let texts = |kinds: &'static [&str]| {
        let own = others.iter().filter(|file| files::is_one_of(file, kinds));
        own.filter_map(|file| Some((file, short_text(&root.join(file))?)))
    };
    let prose = pattern(r"\\(?:documentclass|chapter|(?:sub)*section|paragraph)\b");
    let signature = pattern(r"(?i)\A\s*%[^\n]*(?:generated|created by)|\\def\\sym#1");
    let scripts =
        std::cell::LazyCell::new(|| String::from_iter(texts(&SCRIPTS).map(|(_, text)| text)));
    let is_generated = |(file, text): &(&PathBuf, String)| {
        let is_table =
            text.contains('&') && !text.contains(r"\newcommand") && !prose.is_match(text);
        is_table
            && !text.contains("texkiln")
            && (signature.is_match(text) || scripts.contains(&files::name(file)))
    };
    texts(&["tex"])
        .filter(is_generated)
        .map(|(file, _)| file.clone())
        .collect()
}
