//! Decides which words in a column are gaps, which are truth values, and which are unclear.

use crate::tagged::StandsFor;
use crate::{dates, numerals, value};
use tera::Value;
use texkiln_manifest::reading::DateOrder;

/// What programs write for "no value". Unlike `none` or `-`, these are not words of a language.
const MARKERS: [&str; 8] = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL"];
/// A column of one of these pairs holds truth values.
const TRUTH_WORDS: [[&str; 2]; 2] = [["true", "false"], ["yes", "no"]];
/// Words that may mean "false", or may be a category.
const PERHAPS_FALSE: [&str; 5] = ["false", "no", "f", "n", "off"];

/// Whether `text` is a gap among numbers. The point is Stata's and SAS's.
pub(crate) fn is_gap_word(text: &str) -> bool {
    text == "." || numerals::is_missing(text)
}

fn is_one_of(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether the meaning of a cell can depend on its column.
pub(crate) fn needs_judging(cell: &Value) -> bool {
    cell.as_str().is_some_and(|text| {
        is_gap_word(text)
            || is_one_of(text, &PERHAPS_FALSE)
            || is_one_of(text, TRUTH_WORDS.as_flattened())
    })
}

/// What the cells of a column are, apart from those that may be gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Content {
    /// Truth values, of which this word is the true one.
    Truths(&'static str),
    /// At least half are numbers or dates. The rest may be a row of units or a remark.
    Quantities,
    /// Codes of two capital letters, among which `NA` may be Namibia or North America.
    Codes,
    Text,
}

fn content_of(cells: &[Value]) -> Content {
    let filled = cells
        .iter()
        .filter(|cell| !cell.is_none() && !cell.as_str().is_some_and(is_gap_word));
    let count = filled.clone().count();
    if count == 0 {
        return Content::Text;
    }
    let are_all =
        |test: &dyn Fn(&str) -> bool| filled.clone().all(|cell| cell.as_str().is_some_and(test));
    let is_quantity = |cell: &&Value| match value::numeric(cell).as_str() {
        Some(text) => [DateOrder::Dmy, DateOrder::Mdy]
            .into_iter()
            .any(|order| dates::iso(text, order).is_some()),
        None => true,
    };
    if let Some([true_word, _]) = TRUTH_WORDS
        .iter()
        .find(|pair| are_all(&|text| is_one_of(text, *pair)))
    {
        Content::Truths(true_word)
    } else if 2 * filled.clone().filter(is_quantity).count() >= count {
        Content::Quantities
    } else if are_all(&|text| text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase()))
    {
        Content::Codes
    } else {
        Content::Text
    }
}

fn judge<'a>(text: &str, content: Content, place: &'a str) -> Option<StandsFor<'a>> {
    match content {
        Content::Truths(_) | Content::Quantities if is_gap_word(text) => {
            Some(StandsFor::Gap(place))
        }
        Content::Truths(true_word) => Some(StandsFor::Truth(text.eq_ignore_ascii_case(true_word))),
        Content::Codes if text == "NA" => Some(StandsFor::UnclearWord(place)),
        Content::Codes if text == "NO" => None,
        _ if MARKERS.contains(&text) => Some(StandsFor::Gap(place)),
        _ if is_gap_word(text) || is_one_of(text, &PERHAPS_FALSE) => {
            Some(StandsFor::UnclearWord(place))
        }
        _ => None,
    }
}

/// Gives the words among `cells` the meaning that they have in this column. `column` names it in
/// messages.
pub(crate) fn settle(cells: &mut [Value], column: &str) {
    if !cells.iter().any(needs_judging) {
        return;
    }
    let content = content_of(cells);
    for (cell, row) in cells
        .iter_mut()
        .zip(1..)
        .filter(|(cell, _)| needs_judging(cell))
    {
        let typed = cell.as_str().unwrap_or_default();
        if let Some(stands_for) = judge(typed, content, &format!("row {row}, {column}")) {
            *cell = value::standing_for(stands_for, typed);
        }
    }
}

/// Takes back what [`settle`] made of a cell, which is to be judged in a longer column.
pub(crate) fn unsettle(cell: &mut Value) {
    if value::stands_for(cell).is_some() && needs_judging(&value::spelling(cell)) {
        *cell = value::spelling(cell);
    }
}

/// Keeps the words among `cells` from being taken for gaps. Only an empty cell is one.
pub(crate) fn keep_as_text(cells: &mut [Value], column: &str) {
    for (cell, row) in cells.iter_mut().zip(1..) {
        match cell.as_str() {
            Some("") => {
                *cell = value::standing_for(StandsFor::Gap(&format!("row {row}, {column}")), "")
            }
            Some(typed) if is_gap_word(typed) => {
                *cell = value::standing_for(StandsFor::Text, typed)
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One letter for each cell: gap, true, false, unclear, or `.` for any other.
    fn judged(column: &str) -> String {
        let cell = |text: &str| text.parse::<i64>().map_or(text.into(), Value::from);
        let mut cells: Vec<Value> = column.split(',').map(cell).collect();
        settle(&mut cells, "x");
        let letter = |cell| match value::stands_for(cell) {
            Some(StandsFor::Gap(_)) => 'g',
            Some(StandsFor::Truth(true)) => 't',
            Some(StandsFor::Truth(false)) => 'f',
            Some(StandsFor::UnclearWord(_)) => 'u',
            _ => '.',
        };
        cells.iter().map(letter).collect()
    }

    #[test]
    fn truth_values_are_known_as_pandas_r_and_people_write_them() {
        assert_eq!(judged("True,False,"), "tfg");
        assert_eq!(judged("FALSE,NA,FALSE"), "fgf");
        assert_eq!(judged("yes,No,-"), "tfg");
    }

    #[test]
    fn a_word_is_a_gap_among_numbers_and_dates_but_not_among_words() {
        assert_eq!(judged("1,none,.,NA,2"), ".ggg.");
        assert_eq!(judged("kg,1,-,2"), "..g.");
        assert_eq!(judged("3 May 2021,-"), ".g");
        assert_eq!(judged("l1,none,l2,NA,"), ".u.gg");
    }

    #[test]
    fn what_may_be_a_category_is_not_guessed() {
        assert_eq!(judged("T,F"), ".u");
        assert_eq!(judged("yes,no,maybe"), ".u.");
        assert_eq!(judged("DE,NA,NO,"), ".u.g");
    }
}
