//! Notices rows, at any place, that sum up the rows next to them or all the others.
//!
//! A match counts by its digits, against the number of matches that were tried.

use super::{column, column_names};
use crate::value;
use std::collections::BTreeMap;
use std::ops::Range;
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, counted};

/// In a longer table only the rows are tried whose labels suggest it, which keeps this quick.
const MOST_ROWS_TRIED: usize = 2000;
const LONGEST_GROUP: usize = 500;
/// Chance is to give a warning in one table of a thousand.
const SPARE_DIGITS: f64 = 3.0;
/// A label that starts with one of these needs no digits besides. For a mean it is needed, since the
/// middle of an even series is its mean too.
const SUMMING_WORDS: &str = "total subtotal sum sums summe zwischensumme gesamt somme totaal totale \
    overall all mean average avg mittelwert moyenne media promedio итого всего 合计 小计 合計 小計";

/// One column's numbers, each with the unit of its last digit, and the sums of those before each row.
struct Numbers {
    cells: Vec<Option<(f64, f64)>>,
    before: Vec<(f64, usize)>,
}

impl Numbers {
    fn of(cells: impl Iterator<Item = Value>) -> Self {
        let number = |cell: Value| {
            let typed = value::text(&cell).ok()?;
            let decimals = typed.split_once('.').map_or(0, |(_, rest)| rest.len());
            Some((value::float(&cell).ok()?, 0.1f64.powi(decimals as i32)))
        };
        let cells = Vec::from_iter(cells.map(number));
        let mut before = vec![(0.0, 0)];
        for cell in &cells {
            let (sum, count) = before[before.len() - 1];
            before.push(cell.map_or((sum, count), |(number, _)| (sum + number, count + 1)));
        }
        Self { cells, before }
    }

    /// How many digits of the number in `row` are those of the sum or the mean of `group` without it.
    fn digits(&self, row: usize, group: &Range<usize>, may_be_mean: bool) -> Option<f64> {
        let (number, unit) = self.cells[row]?;
        let own = usize::from(group.contains(&row));
        let sum = self.before[group.end].0 - self.before[group.start].0 - own as f64 * number;
        let count = self.before[group.end].1 - self.before[group.start].1 - own;
        let is_given_by = |result: f64| (result - number).abs() <= 0.51 * unit;
        let matches = is_given_by(sum) || (may_be_mean && is_given_by(sum / count as f64));
        // A sum with zeros is only a copy of one row.
        let is_copy = || {
            self.cells[group.clone()]
                .iter()
                .flatten()
                .filter(|(other, _)| *other != 0.0)
                .count()
                < 2 + own
        };
        (matches && number != 0.0 && !is_copy()).then(|| (number.abs() / unit).log10())
    }
}

fn suggests_sum(label: &str) -> bool {
    let mut words = label
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| word.len() > 2);
    words.any(|word| {
        let word = word.to_lowercase();
        SUMMING_WORDS.split_whitespace().any(|known| known == word)
    })
}

/// The most digits with which `row` sums up some group, in at least half its numbers.
fn evidence(columns: &[Numbers], row: usize, length: usize, may_be_mean: bool) -> Option<f64> {
    let above = (row.saturating_sub(LONGEST_GROUP)..row.saturating_sub(1)).map(|start| start..row);
    let below = (row + 3..=length.min(row + LONGEST_GROUP)).map(|end| row + 1..end);
    let filled = columns
        .iter()
        .filter(|column| column.cells[row].is_some())
        .count();
    let of_group = |group: Range<usize>| {
        let matches = columns
            .iter()
            .filter_map(|column| column.digits(row, &group, may_be_mean));
        let (count, digits) =
            matches.fold((0, 0.0), |(count, all), digits| (count + 1, all + digits));
        (count > 0 && 2 * count >= filled).then_some(digits)
    };
    above
        .chain(below)
        .chain(std::iter::once(0..length))
        .filter_map(of_group)
        .max_by(f64::total_cmp)
}

/// A warning of the rows that sum up others. The last row is left alone unless it `tries_last`.
pub(super) fn warning(rows: &[Value], tries_last: bool) -> Option<Diagnostic> {
    let names = column_names(rows);
    let is_short = rows.len() <= MOST_ROWS_TRIED;
    let mut labels: BTreeMap<usize, String> = BTreeMap::new();
    for name in &names {
        let sample = || column(&rows[..rows.len().min(MOST_ROWS_TRIED)], name);
        if !is_short && sample().all(|cell| cell.is_number() || cell.is_safe()) {
            continue;
        }
        // A table has few labels, and each is judged once.
        let mut judged: BTreeMap<String, bool> = BTreeMap::new();
        for (row, cell) in column(rows, name).enumerate() {
            let Some(label) = cell
                .as_str()
                .filter(|_| !cell.is_safe() && value::stands_for(&cell).is_none())
            else {
                continue;
            };
            let suggests = judged.get(label).copied().unwrap_or_else(|| {
                let suggests = suggests_sum(label);
                judged
                    .extend((judged.len() < MOST_ROWS_TRIED).then(|| (label.to_owned(), suggests)));
                suggests
            });
            if suggests || (is_short && !labels.contains_key(&row)) {
                labels.insert(row, label.to_owned());
            }
        }
    }
    labels.retain(|row, _| tries_last || row + 1 < rows.len());
    (1..=MOST_ROWS_TRIED)
        .contains(&labels.len())
        .then_some(())?;
    let columns = Vec::from_iter(names.iter().map(|name| Numbers::of(column(rows, name))));
    let needed = ((labels.len() * rows.len().min(LONGEST_GROUP)) as f64).log10() + SPARE_DIGITS;
    let mut by_label: BTreeMap<&str, Vec<(usize, Option<f64>)>> = BTreeMap::new();
    for (row, label) in &labels {
        let digits = evidence(&columns, *row, rows.len(), suggests_sum(label));
        by_label.entry(label).or_default().push((*row, digits));
    }
    // Every row with a label must match, and their digits count together.
    let sums_up = |(label, found): &(&str, Vec<(usize, Option<f64>)>)| {
        let digits: Option<f64> = found.iter().map(|(_, digits)| *digits).sum();
        digits.is_some_and(|digits| suggests_sum(label) || digits >= needed)
    };
    let found = by_label
        .into_iter()
        .filter(sums_up)
        .flat_map(|(_, found)| found);
    let found = Vec::from_iter(found.map(|(row, _)| row));
    // In a series such as Fibonacci's, most rows do.
    let first = *found
        .iter()
        .min()
        .filter(|_| 2 * found.len() < rows.len())?;
    let more = match found.len() - 1 {
        0 => String::new(),
        count => format!("; so it is with {}", counted(count, "later row")),
    };
    let label = &labels[&first];
    let warning = Diagnostic::warning(format!(
        "row {}, `{label}`, sums up other rows, and counts as one more{more}",
        first + 1
    ));
    Some(
        warning.hint(
            "take such rows out of the file, or leave them out with `[row for row in … if …]`",
        ),
    )
}

#[cfg(test)]
mod tests {
    use crate::doubts::table;

    #[test]
    fn each_row_that_sums_up_is_noticed() {
        texkiln_testing::cases::check(include_str!("../../cases/subtotals.txt"), |case| {
            let warning = super::warning(&table(&case.input), true);
            warning.map_or("nothing".to_owned(), |warning| {
                warning
                    .message
                    .replace(" sums up other rows, and counts as one more", "")
            })
        });
    }
}
