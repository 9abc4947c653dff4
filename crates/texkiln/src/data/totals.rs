//! Notices a last row that holds the totals of those above it.

use super::{packed, value};
use crate::base::diagnostic::Diagnostic;
use tera::Value;

/// Among fewer rows, a sum is too often chance.
const FEWEST_ROWS: usize = 3;

/// Whether `total` is the sum of the column `name` in `rows`, as far as its digits tell.
fn is_sum(total: &Value, name: &str, rows: &[Value]) -> Option<bool> {
    let typed = value::text(total).ok()?;
    let decimals = typed
        .split_once('.')
        .map_or(0, |(_, fraction)| fraction.len());
    let total = value::float(total).ok()?;
    let cell = |row: &Value| packed::field(row, name).or_else(|| row.get_from_path(name).cloned());
    let numbers = rows.iter().filter_map(|row| value::float(&cell(row)?).ok());
    let (sum, count) = numbers
        .filter(|number| *number != 0.0)
        .fold((0.0, 0), |(sum, count), number| (sum + number, count + 1));
    Some(count >= FEWEST_ROWS && (sum - total).abs() <= 0.51 * 0.1f64.powi(decimals as i32))
}

/// A warning if the last of a table's rows has a label, and sums in at least half its numbers.
pub fn warning(content: &Value) -> Option<Diagnostic> {
    let (last, above) = content.as_array()?.split_last()?;
    let last = packed::unpacked(last);
    let cells = last.as_map()?;
    let first = cells.values().find(|cell| !value::is_missing(cell))?;
    let label = value::float(first)
        .is_err()
        .then(|| value::text(first))?
        .ok()?;
    let sums: Vec<bool> = cells
        .iter()
        .filter_map(|(name, cell)| is_sum(cell, name.as_str()?, above))
        .collect();
    let count = sums.iter().filter(|is_sum| **is_sum).count();
    (count > 0 && 2 * count >= sums.len()).then(|| {
        Diagnostic::warning(format!(
            "the last row, `{label}`, holds the totals of the others, and counts as one more row"
        ))
        .hint(format!(
            "to leave it out, set `footer = {label:?}` for this data set in paper.toml"
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warns(rows: &[(&str, f64)]) -> bool {
        let row =
            |(label, x): &(&str, f64)| value::map_of([("m", (*label).into()), ("x", (*x).into())]);
        warning(&Vec::from_iter(rows.iter().map(row)).into()).is_some()
    }

    #[test]
    fn a_total_is_known_by_its_number_in_any_language() {
        assert!(warns(&[
            ("a", 1.25),
            ("b", 2.0),
            ("c", 4.0),
            ("Summe", 7.3)
        ]));
        assert!(!warns(&[
            ("a", 1.0),
            ("b", 2.0),
            ("c", 4.0),
            ("Total", 8.0)
        ]));
    }

    #[test]
    fn a_sum_of_two_rows_or_of_zeros_is_chance() {
        assert!(!warns(&[("a", 1.0), ("b", 2.0), ("c", 3.0)]));
        assert!(!warns(&[("a", 0.0), ("b", 0.0), ("c", 0.0), ("d", 0.0)]));
    }
}
