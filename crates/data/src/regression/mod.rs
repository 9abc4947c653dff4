//! Reads results as statistics programs print them. Each estimate becomes a row with its model and its term.

mod cells;
mod printed_number;
mod side_by_side;
mod summaries;

use crate::{columns, value};
use std::collections::BTreeMap;
use std::path::Path;
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;

const TEXT_COLUMNS: [&str; 7] = [
    "table", "panel", "model", "heading", "term", "text", "stars",
];
const NUMBER_COLUMNS: [&str; 7] = [
    "estimate",
    "error",
    "statistic",
    "p",
    "p_below",
    "ci_low",
    "ci_high",
];

/// The cells of one row, by column.
type Entry = BTreeMap<&'static str, String>;

fn entry<const N: usize>(fields: [(&'static str, &str); N]) -> Entry {
    let filled = fields.into_iter().filter(|(_, text)| !text.is_empty());
    filled
        .map(|(column, text)| (column, text.to_owned()))
        .collect()
}

/// Whether `text`, which is not LaTeX, has such results.
pub fn is_in(text: &str) -> bool {
    let has_errors_beneath = || {
        let rows = cells::of_text(text);
        rows.windows(2)
            .any(|pair| side_by_side::is_beneath(&pair[1], &pair[0]))
    };
    let is_bracketed = |line: &str| {
        line.trim_start_matches(['=', '"', ',', ';', ' ', '\t'])
            .starts_with(['(', '['])
    };
    text.lines()
        .any(|line| summaries::width_under(line).is_some())
        || (text.lines().any(is_bracketed) && has_errors_beneath())
}

fn entries_of(text: &str, is_latex: bool) -> Vec<Entry> {
    let tables = if is_latex {
        cells::of_latex(text)
    } else {
        vec![cells::of_text(text)]
    };
    let lines = match is_latex {
        true => Vec::from_iter(tables.iter().flatten().map(|row| row.join(" & "))),
        false => text.lines().map(str::to_owned).collect(),
    };
    let mut entries = summaries::entries(&lines);
    if !entries.is_empty() {
        return entries;
    }
    let notes = side_by_side::Notes::of(text);
    for (rows, number) in tables.iter().zip(1..) {
        for mut entry in side_by_side::entries(rows, &notes) {
            entry.extend((tables.len() > 1).then(|| ("table", format!("table {number}"))));
            entries.push(entry);
        }
    }
    entries
}

/// The rows of `file`, which has this `text`.
pub(crate) fn rows(text: &str, file: &Path) -> Result<Value> {
    let entries = entries_of(text, files::extension(file) == "tex");
    if entries.is_empty() {
        let problem = Diagnostic::error("there is no table of estimates in this file");
        return Err(problem
            .at(file, 1)
            .hint("it needs a line with a term, and then its numbers")
            .into());
    }
    let column = |name: &&str| {
        let cell = |entry: &Entry| match entry.get(name) {
            Some(text) if NUMBER_COLUMNS.contains(name) => value::as_typed(text),
            Some(text) => text.as_str().into(),
            None => Value::none(),
        };
        let is_used = entries.iter().any(|entry| entry.contains_key(name));
        is_used.then(|| (name.to_string(), entries.iter().map(cell).collect()))
    };
    Ok(columns::rows(
        TEXT_COLUMNS
            .iter()
            .chain(&NUMBER_COLUMNS)
            .filter_map(column)
            .collect(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_program_s_table_gives_its_rows() {
        texkiln_testing::cases::each(include_str!("../../cases/regressions.txt"), |case| {
            let is_latex = case.input.contains('&');
            assert!(is_latex || is_in(&case.input));
            let line = |entry: &Entry| {
                let columns = TEXT_COLUMNS.iter().chain(&NUMBER_COLUMNS);
                let cells = columns.filter_map(|name| Some(format!("{name}={}", entry.get(name)?)));
                Vec::from_iter(cells).join(" ")
            };
            let lines = Vec::from_iter(entries_of(&case.input, is_latex).iter().map(line));
            assert_eq!(lines.join("\n"), case.part("gives").trim());
        });
    }

    #[test]
    fn an_ordinary_table_is_none() {
        assert!(!is_in("model,score\ncnn,0.5\n(none),0.2\n"));
        assert!(rows("Words.", Path::new("a.tex")).is_err());
    }
}
