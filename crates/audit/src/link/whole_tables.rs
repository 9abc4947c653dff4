//! Makes a template of a table whose numbers are all linked, or nearly all.
//!
//! TeX then reads a generated file with plain numbers, which a co-author can read too.

use super::names;
use super::revision::NumberLink;
use crate::paper::PaperTable;
use crate::run::Audit;
use std::ops::Range;
use std::path::{Path, PathBuf};

const FEWEST_LINKS: usize = 9;
const WORDS_OF_A_NAME: usize = 3;

/// A table that moves into a template.
pub(super) struct WholeTable {
    pub file: PathBuf,
    /// Where it stands in that file.
    pub span: Range<usize>,
    pub name: String,
}

/// Where `table` stands in `text`, if all of it is there and Tera would leave it as it is.
fn span_in(table: &PaperTable, link: &NumberLink, text: &str) -> Option<Range<usize>> {
    let start = link
        .number
        .span
        .start
        .checked_sub(link.number.offset - table.range.start)?;
    let span = start..start + table.range.len();
    let own = text.get(span.clone())?;
    let ending = format!(
        r"\end{}",
        &own.strip_prefix(r"\begin")?[..own.find('}')? - 5]
    );
    let is_plain = !["<<", "<%", "<#", "#1"]
        .iter()
        .any(|sign| own.contains(sign));
    (own.ends_with(&ending) && is_plain).then_some(span)
}

/// The tables of `audit` in which most cells have one of `links`.
pub(super) fn among<'a>(
    audit: &Audit,
    links: &[&NumberLink],
    text_of: impl Fn(&Path) -> &'a str,
    is_taken: impl Fn(&str) -> bool,
) -> Vec<WholeTable> {
    let mut whole: Vec<WholeTable> = Vec::new();
    for table in &audit.paper.tables {
        let own = Vec::from_iter(
            links
                .iter()
                .filter(|link| table.range.contains(&link.number.offset)),
        );
        if own.len() < FEWEST_LINKS || 2 * own.len() < table.cells.len() {
            continue;
        }
        let file = &own[0].number.file;
        let words = table
            .caption
            .words
            .iter()
            .filter(|word| word.len() > 3)
            .take(WORDS_OF_A_NAME);
        let words = Vec::from_iter(words.cloned().chain(["table".to_owned()])).join(" ");
        let name = names::free_name(&words, |name| {
            is_taken(name) || whole.iter().any(|other| other.name == name)
        });
        let span = span_in(table, own[0], text_of(file));
        whole.extend(span.map(|span| WholeTable {
            file: file.clone(),
            span,
            name,
        }));
    }
    whole
}
