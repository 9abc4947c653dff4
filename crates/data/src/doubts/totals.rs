//! Notices a last row that holds the sums or the means of those above it.

use super::column;
use crate::{packed, value};
use tera::Value;
use texkiln_base::diagnostic::Diagnostic;

/// Among fewer rows, a sum is too often chance.
const FEWEST_ROWS: usize = 3;
/// A row may well lie near the mean. It counts only if so many digits of its cells are the mean's.
const FEWEST_DIGITS_OF_MEANS: f64 = 2.0;
/// Most cells of a column lie within about this share of its range around the mean.
const USUAL_SHARE: f64 = 0.2;

/// How one number of the last row compares with the numbers above it.
struct Summary {
    is_sum: bool,
    /// If it is their mean, how many digits of it could have been otherwise.
    digits_of_mean: Option<f64>,
}

/// Compares `last` with the column `name` of `rows`, as far as its digits tell.
fn summary(last: &Value, name: &str, rows: &[Value]) -> Option<Summary> {
    let typed = value::text(last).ok()?;
    let decimals = typed.split_once('.').map_or(0, |(_, rest)| rest.len());
    let unit = 0.1f64.powi(decimals as i32);
    let last = value::float(last).ok()?;
    let mut sum = 0.0;
    let mut count = 0;
    let mut zeros = 0;
    let mut least = f64::MAX;
    let mut greatest = f64::MIN;
    for number in column(rows, name).filter_map(|cell| value::float(&cell).ok()) {
        sum += number;
        count += 1;
        zeros += usize::from(number == 0.0);
        least = least.min(number);
        greatest = greatest.max(number);
    }
    let is_given_by = |number: f64| (number - last).abs() <= 0.51 * unit;
    let is_mean = count >= FEWEST_ROWS && is_given_by(sum / count as f64);
    Some(Summary {
        is_sum: count - zeros >= FEWEST_ROWS && is_given_by(sum),
        digits_of_mean: is_mean.then(|| (USUAL_SHARE * (greatest - least) / unit).max(1.0).log10()),
    })
}

/// A warning if the last row has a label, and sums or means in at least half its numbers.
pub(super) fn warning(rows: &[Value]) -> Option<Diagnostic> {
    let (last, above) = rows.split_last()?;
    let last = packed::unpacked(last);
    let cells = last.as_map()?;
    let first = cells.values().find(|cell| !value::is_missing(cell))?;
    let label = value::float(first)
        .is_err()
        .then(|| value::text(first))?
        .ok()?;
    let summaries: Vec<Summary> = cells
        .iter()
        .filter_map(|(name, cell)| summary(cell, name.as_str()?, above))
        .collect();
    let are_many = |count: usize| count > 0 && 2 * count >= summaries.len();
    let means = Vec::from_iter(summaries.iter().filter_map(|one| one.digits_of_mean));
    let what = if are_many(summaries.iter().filter(|one| one.is_sum).count()) {
        "totals"
    } else if are_many(means.len()) && means.iter().sum::<f64>() >= FEWEST_DIGITS_OF_MEANS {
        "means"
    } else {
        return None;
    };
    let warning = Diagnostic::warning(format!(
        "the last row, `{label}`, holds the {what} of the others, and counts as one more row"
    ));
    Some(warning.hint(format!(
        "to leave it out, set `footer = {label:?}` for this data set in paper.toml"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doubts::table;

    fn said(text: &str) -> String {
        warning(&table(text)).map_or(String::new(), |warning| warning.message)
    }

    #[test]
    fn a_total_is_known_by_its_number_in_any_language() {
        assert!(said("m,x\na,1.25\nb,2\nc,4\nSumme,7.3").contains("`Summe`, holds the totals"));
        assert_eq!(said("m,x\na,1\nb,2\nc,4\nTotal,8"), "");
    }

    #[test]
    fn a_sum_of_two_rows_or_of_zeros_is_chance() {
        assert_eq!(said("m,x\na,1\nb,2\nc,3"), "");
        assert_eq!(said("m,x\na,0\nb,0\nc,0\nd,0"), "");
    }

    #[test]
    fn a_row_of_means_needs_more_digits_than_chance_gives() {
        let means = "m,x,y\na,0.81,12.5\nb,0.52,30.1\nc,0.95,17.2\nmoyenne,0.76,19.9";
        assert!(said(means).contains("holds the means"));
        let ratings = "m,a,b,c,d,e,f\nw,1,1,1,1,1,1\nx,3,3,3,3,3,3\ny,5,5,5,5,5,5\nz,3,3,3,3,3,3";
        assert_eq!(said(ratings), "");
    }
}
