//! Reads a table with a column for each model, and each error beneath its estimate.

use super::cells::Rows;
use super::printed_number::PrintedNumber;
use super::{Entry, entry};
use std::collections::{BTreeMap, BTreeSet};
use texkiln_base::text::pattern;

fn numbers_of(row: &[String]) -> impl Iterator<Item = PrintedNumber> {
    row.iter()
        .skip(1)
        .filter_map(|cell| PrintedNumber::of(cell))
}

fn has_estimates(row: &[String]) -> bool {
    row.first().is_some_and(|label| !label.is_empty())
        && numbers_of(row).any(|one| !one.is_bracketed)
}

/// Whether `row` holds what belongs to the estimates above it.
pub(super) fn is_beneath(row: &[String], above: &[String]) -> bool {
    let is_bracketed =
        numbers_of(row).next().is_some() && numbers_of(row).all(|one| one.is_bracketed);
    is_bracketed && row[0].is_empty() && has_estimates(above)
}

/// What the notes of a file say about its tables.
pub(super) struct Notes {
    /// The column for the numbers in parentheses.
    beneath: &'static str,
    /// The level that so many stars stand for.
    levels: BTreeMap<usize, String>,
}

impl Notes {
    pub(super) fn of(text: &str) -> Self {
        let kind =
            pattern(r"(?i)\b([tzp])\W{0,3}(?:stat\w*|values?) (?:are )?in (?:parenth|brack)");
        let beneath = match kind.captures(text) {
            Some(found) if found[1].eq_ignore_ascii_case("p") => "p",
            Some(_) => "statistic",
            None => "error",
        };
        let bare = text.replace(['\\', '(', ')', '{', '}', '$', '^'], "");
        let mut levels = BTreeMap::new();
        for found in pattern(r"(\*+)\s*(?:p\s*<|:)\s*(0?\.\d+)").captures_iter(&bare) {
            levels.entry(found[1].len()).or_insert(found[2].to_owned());
        }
        Self { beneath, levels }
    }
}

/// The name of each column, from the first of `headings` that tells them apart, and its other headings.
fn models(headings: &[Vec<String>], width: usize) -> Vec<[String; 2]> {
    let headings = Vec::from_iter(
        headings
            .iter()
            .filter(|row| row.len() == width && row.iter().any(|cell| *cell != row[0])),
    );
    let tells_apart = |row: &&&Vec<String>| {
        BTreeSet::from_iter(row[1..].iter().filter(|cell| !cell.is_empty())).len() == width - 1
    };
    let is_numbered = |row: &&&Vec<String>| row[1] == "(1)";
    let names = headings.iter().filter(tells_apart);
    let names = names.clone().find(is_numbered).or(names.clone().next());
    let model = |column: usize| {
        let others = headings
            .iter()
            .filter(|row| Some(*row) != names)
            .map(|row| row[column].as_str());
        let others = Vec::from_iter(others.filter(|cell| cell.contains(char::is_alphanumeric)));
        [
            names.map_or(format!("({column})"), |row| row[column].clone()),
            others.join(" "),
        ]
    };
    (1..width).map(model).collect()
}

/// An entry for each cell of the body of `rows`.
pub(super) fn entries(rows: &Rows, notes: &Notes) -> Vec<Entry> {
    let Some(start) = rows.iter().position(|row| has_estimates(row)) else {
        return Vec::new();
    };
    let width = rows[start].len();
    let models = models(&rows[..start], width);
    let mut panel = "";
    let mut entries = Vec::new();
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.is_empty()) {
        let cells = row
            .iter()
            .skip(1)
            .filter(|cell| !cell.is_empty() && **cell != row[0]);
        if cells.count() == 0 && row[0].to_lowercase().starts_with("panel") {
            panel = &row[0];
        }
        let is_note = row[0].starts_with(['*', '-', '='])
            || row[0].starts_with("Note")
            || row.join(" ").contains(" in ");
        if index < start
            || row[0].is_empty()
            || row.len() != width
            || (is_note && !has_estimates(row))
        {
            continue;
        }
        let next = rows.get(index + 1).filter(|next| is_beneath(next, row));
        for (column, [model, heading]) in (1..).zip(&models) {
            let cell = &row[column];
            let mut fields = entry([
                ("panel", panel),
                ("model", model),
                ("heading", heading),
                ("term", &row[0]),
            ]);
            match PrintedNumber::of(cell) {
                Some(number) => {
                    let below = next.and_then(|next| PrintedNumber::of(next.get(column)?));
                    let stars = number
                        .stars
                        .max(below.as_ref().map_or(0, |below| below.stars));
                    fields.insert("estimate", number.digits);
                    fields.extend(below.map(|below| (notes.beneath, below.digits)));
                    fields.extend((stars > 0).then(|| ("stars", "*".repeat(stars))));
                    let level = notes.levels.get(&stars);
                    fields.extend(level.map(|level| ("p_below", level.clone())));
                }
                None if cell.is_empty() || *cell == row[0] => continue,
                None => drop(fields.insert("text", cell.clone())),
            }
            entries.push(fields);
        }
    }
    entries
}
