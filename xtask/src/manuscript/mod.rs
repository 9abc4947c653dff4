//! `cargo xtask paper --manuscript`: the author's own file, built unedited against our data.

mod audit;

use crate::pattern;
use std::path::Path;
use texkiln::cli::Terminal;
use texkiln::{Diagnostic, Project, Result};

/// Our CSV files are comma-separated, and generated rows need the package to sit in a table.
const LAST_IN_PREAMBLE: &str = concat!(
    r"\ifdefined\pgfplotsset\pgfplotsset{table/col sep=comma}\fi",
    r"\ifdefined\val\else\usepackage{texkiln}\fi"
);

/// `text` with its comments blanked, so that offsets stay the same.
fn without_comments(text: &str) -> String {
    let blank = |found: &regex_lite::Captures| match &found[0] {
        comment if comment.starts_with('%') => " ".repeat(comment.len()),
        escape => escape.to_owned(),
    };
    pattern(r"\\.|%[^\n]*")
        .replace_all(text, blank)
        .into_owned()
}

/// Builds a manuscript as it is, and warns of each number in it that the solver contradicts.
pub fn build(project: &Project, file: &Path, terminal: &Terminal) -> Result<()> {
    let shown = std::path::absolute(file).unwrap_or(file.to_owned());
    let pdf = project.build_manuscript(file, |text| {
        let code = without_comments(text);
        audit::disagreements(&code, &shown)
            .iter()
            .for_each(|warning| terminal.diagnostic(warning));
        let mut text = text.to_owned();
        if let Some((end, list)) = code
            .rfind(r"\end{document}")
            .zip(forgotten_references(&code, &shown))
        {
            text.insert_str(end, &format!(r"\input{{{list}}}"));
            let note = format!(
                "the manuscript never loads its reference list, so {list} is added at its end"
            );
            terminal.diagnostic(&Diagnostic::note(note));
        }
        if let Some(start) = code.find(r"\begin{document}") {
            text.insert_str(start, LAST_IN_PREAMBLE);
        }
        text
    })?;
    terminal.product(&pdf);
    Ok(())
}

/// The name of a `.bbl` beside the manuscript that nothing in it would read.
fn forgotten_references(code: &str, file: &Path) -> Option<String> {
    let loads_list =
        pattern(r"\\bibliography\s*\{|\\printbibliography|\\begin\{thebibliography\}|\.bbl\b");
    let list = file.with_extension("bbl");
    (list.is_file() && !loads_list.is_match(code))
        .then(|| Some(list.file_name()?.to_str()?.to_owned()))?
}
