//! Notices a label that is spelled in two ways, which splits its group of rows.

use super::column;
use crate::value;
use regex_lite::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;
use tera::Value;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::text::pattern;
use unicode_normalization::UnicodeNormalization;

/// A column with more different texts holds no labels of groups.
const MOST_LABELS: usize = 200;
/// In shorter labels the case often has a meaning, as in `mW` and `MW`.
const FEWEST_LETTERS: usize = 3;
/// A column that starts with so many cells without text is not looked at further.
const SAMPLED_ROWS: usize = 100;

static COLOR_CODE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\x1b\[[0-9;]*m"));

/// `label` without what a reader overlooks: case, width, spaces, a last point, a terminal's colours.
fn plain(label: &str) -> String {
    let uncolored = COLOR_CODE.replace_all(label, "");
    let letters = uncolored.nfkc().flat_map(char::to_lowercase);
    let plain = String::from_iter(letters.filter(|c| !c.is_whitespace() && !c.is_control()));
    plain.trim_end_matches('.').to_owned()
}

fn as_label(cell: &Value) -> Option<&str> {
    let is_text = value::stands_for(cell).is_none() && value::float(cell).is_err();
    cell.as_str().filter(|_| is_text)
}

/// A warning about the first two labels in the column `name` that differ only in that way.
pub(super) fn warning(rows: &[Value], name: &str) -> Option<Diagnostic> {
    let cells = column(rows, name);
    (cells.clone().take(SAMPLED_ROWS)).find(|cell| as_label(cell).is_some())?;
    let mut seen = BTreeSet::<String>::new();
    let mut first_spellings = BTreeMap::<String, (String, usize)>::new();
    let mut message = None;
    for (cell, row) in cells.zip(1usize..) {
        let is_new = cell.as_str().is_some_and(|text| !seen.contains(text));
        let Some(label) = is_new.then(|| as_label(&cell)).flatten() else {
            continue;
        };
        seen.insert(label.to_owned());
        if seen.len() > MOST_LABELS {
            return None;
        }
        let plain = plain(label);
        let is_long = plain.chars().filter(|c| c.is_alphabetic()).count() >= FEWEST_LETTERS;
        let (first, first_row) = first_spellings
            .entry(plain)
            .or_insert((label.to_owned(), row));
        if is_long && *first_row != row {
            message.get_or_insert(format!(
                "column `{name}` has {first:?} in row {first_row} and {label:?} in row {row}, \
                 which count as different"
            ));
        }
    }
    Some(Diagnostic::warning(message?).hint(format!(
        "spell them alike, or set `text = [{name:?}]` for this data set in paper.toml if they \
         are meant to differ"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doubts::table;

    fn said(labels: &str) -> Option<String> {
        let rows = table(&format!("m\n{}", labels.replace('|', "\n")));
        warning(&rows, "m").map(|warning| warning.message)
    }

    #[test]
    fn a_label_in_another_case_width_or_spacing_is_named_with_its_rows() {
        for other in ["CNN", "cnn.", "ｃｎｎ", "c nn", "\x1b[32mcnn\x1b[0m"] {
            let message = said(&format!("cnn|rnn|cnn|{other}")).unwrap();
            assert!(message.contains("row 1") && message.contains("row 4"));
        }
    }

    #[test]
    fn short_labels_other_signs_and_free_text_are_left_alone() {
        assert_eq!(said("mW|MW|a|A|cnn|cnn+|cnn-"), None);
        let words = String::from_iter((0..300).map(|count| format!("|word{count}")));
        assert_eq!(said(&format!("The|the{words}")), None);
    }
}
