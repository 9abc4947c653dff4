//! Notices dates that a spreadsheet has written as its count of days.

use super::column;
use crate::value;
use jiff::ToSpan;
use jiff::civil::{Date, date};
use std::ops::Range;
use tera::Value;
use texkiln_base::diagnostic::Diagnostic;

/// The day that spreadsheets count from.
const DAY_ZERO: Date = date(1899, 12, 30);
/// The counts of the years 1950 to 2099.
const LIKELY_COUNTS: Range<f64> = 18_264.0..73_051.0;
/// Numbers alone cannot tell a date from a salary, so the column's name must have one of these.
const DATE_WORDS: [&str; 6] = ["date", "datum", "fecha", "day", "timestamp", "datetime"];

/// A warning if the column `name` is named like dates, and all its cells are such counts.
pub(super) fn warning(rows: &[Value], name: &str) -> Option<Diagnostic> {
    let lower = name.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic()).rev();
    let last_word = words.next()?;
    let first_word = words.next_back().unwrap_or(last_word);
    let is_rate = lower.contains("per") || lower.contains('/');
    let is_named = [first_word, last_word]
        .iter()
        .any(|word| DATE_WORDS.contains(word));
    let filled = column(rows, name).filter(|cell| !value::is_missing(cell));
    let mut counts = filled.map(|cell| {
        let count = value::float(&cell).ok();
        count.filter(|count| LIKELY_COUNTS.contains(count))
    });
    let first = counts.next()?.filter(|_| is_named && !is_rate)? as i32;
    counts.all(|count| count.is_some()).then(|| {
        let message = format!(
            "column `{name}` holds numbers such as {first}, which is a spreadsheet's number for {}",
            DAY_ZERO.saturating_add(first.days())
        );
        Diagnostic::warning(message)
            .hint("if they are dates, give the column a format for dates, and save the file again")
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doubts::table;

    #[test]
    fn it_takes_both_the_name_and_the_numbers() {
        let said = |name: &str, cells: &str| warning(&table(&format!("{name}\n{cells}")), name);
        let found = said("Start date", "45352\nNA\n45365.5").unwrap();
        assert!(found.message.ends_with("2024-03-01"));
        assert_eq!(said("salary", "45352\n45365"), None);
        assert_eq!(said("steps_per_day", "45352\n45365"), None);
        assert_eq!(said("day", "1\n45365"), None);
    }
}
