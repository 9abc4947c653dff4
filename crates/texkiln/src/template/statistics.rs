//! Filters over lists and columns: statistics, sorting and grouping.

use super::formats::{items, register};
use super::number;
use super::runtime::{field, with_hint};
use crate::data::is_missing;
use indexmap::IndexMap;
use tera::{Error, Kwargs, Tera, TeraResult, Value};

const STATISTIC_ARGUMENTS: &[&str] = &["column", "attribute", "skip_missing"];

pub fn install(tera: &mut Tera) {
    register(tera, "sum", STATISTIC_ARGUMENTS, |list, args| {
        let numbers = numbers(list, args, 0)?;
        let exact = numbers.iter().try_fold(0i128, |sum, item| sum.checked_add(number::numeric(item).as_i128()?));
        Ok(match exact {
            Some(sum) => sum.into(),
            None => accurate_sum(floats(&numbers)?).into(),
        })
    });
    register(tera, "mean", STATISTIC_ARGUMENTS, |list, args| Ok(mean(&floats(&numbers(list, args, 1)?)?).into()));
    register(tera, "median", STATISTIC_ARGUMENTS, |list, args| {
        let mut sorted = floats(&numbers(list, args, 1)?)?;
        sorted.sort_by(f64::total_cmp);
        Ok(sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]).into())
    });
    register(tera, "stdev", &["column", "attribute", "skip_missing", "population"], |list, args| {
        let lost_freedom = usize::from(!args.get("population")?.unwrap_or(false));
        let floats = floats(&numbers(list, args, 1 + lost_freedom)?)?;
        let mean = mean(&floats);
        let squares = accurate_sum(floats.iter().map(|float| (float - mean).powi(2)));
        Ok((squares / (floats.len() - lost_freedom) as f64).sqrt().into())
    });
    register(tera, "min", STATISTIC_ARGUMENTS, |list, args| {
        Ok(numbers(list, args, 1)?.into_iter().min_by_key(|item| number::numeric(item)).cloned().into())
    });
    register(tera, "max", STATISTIC_ARGUMENTS, |list, args| {
        Ok(numbers(list, args, 1)?.into_iter().max_by_key(|item| number::numeric(item)).cloned().into())
    });
    register(tera, "column", &["name"], |list, args| {
        let name: &str = args.must_get("name")?;
        Ok(items(list)?.iter().map(|row| field(row, name).cloned()).collect::<TeraResult<Vec<Value>>>()?.into())
    });
    register(tera, "sort", &["column", "attribute", "reverse"], sort);
    // Tera's own orders the groups at random, which would change the PDF from build to build.
    register(tera, "group_by", &["column", "attribute"], |list, args| {
        let mut groups: IndexMap<String, Vec<Value>> = IndexMap::new();
        for (row, key) in items(list)?.iter().zip(cells(list, args)?) {
            groups.entry(number::text(key)?).or_default().push(row.clone());
        }
        Ok(groups.into())
    });
}

pub fn is_missing_value(cell: &Value) -> bool {
    cell.is_none() || cell.as_str().is_some_and(is_missing)
}

/// The list's items, or one column of its rows. `attribute` is Tera's word for `column`.
fn cells<'a>(list: &'a Value, args: &'a Kwargs) -> TeraResult<Vec<&'a Value>> {
    let column: Option<&str> = args.get("column")?.or(args.get("attribute")?);
    items(list)?.iter().map(|item| column.map_or(Ok(item), |name| field(item, name))).collect()
}

fn numbers<'a>(list: &'a Value, args: &'a Kwargs, fewest: usize) -> TeraResult<Vec<&'a Value>> {
    let skip_missing = args.get("skip_missing")?.unwrap_or(false);
    let mut numbers = Vec::new();
    for (cell, row) in cells(list, args)?.into_iter().zip(1..) {
        if number::float(cell).is_ok() {
            numbers.push(cell);
        } else if !(skip_missing && is_missing_value(cell)) {
            let hint = match cell.is_map() {
                true => Some("name a column, as in `mean(column=\"mass\")`".to_owned()),
                false => is_missing_value(cell).then(|| "`skip_missing=true` leaves such rows out".to_owned()),
            };
            return Err(with_hint(format!("row {row} holds {}, which is not a number", number::describe(cell)), hint));
        }
    }
    if numbers.len() < fewest {
        return Err(Error::message(format!("this needs {fewest} or more numbers, but has {}", numbers.len())));
    }
    Ok(numbers)
}

fn floats(numbers: &[&Value]) -> TeraResult<Vec<f64>> {
    numbers.iter().map(|item| number::float(item)).collect()
}

fn mean(floats: &[f64]) -> f64 {
    accurate_sum(floats.iter().copied()) / floats.len() as f64
}

/// Carries the rounding error of each addition along, so that long columns print no noise.
fn accurate_sum(floats: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut lost, mut largest) = (0.0f64, 0.0, 0.0f64);
    for float in floats {
        let next = sum + float;
        lost += if sum.abs() >= float.abs() { (sum - next) + float } else { (float - next) + sum };
        (sum, largest) = (next, largest.max(float.abs()));
    }
    // What 0.1 + 0.2 − 0.3 leaves is below the precision of its terms.
    if (sum + lost).abs() < largest * f64::EPSILON { 0.0 } else { sum + lost }
}

/// Stable in both directions. Numbers come before text.
fn sort(list: &Value, args: &Kwargs) -> TeraResult<Value> {
    let key = |cell: &Value| (!number::numeric(cell).is_number(), number::numeric(cell));
    let mut keyed: Vec<_> = cells(list, args)?.into_iter().map(key).zip(items(list)?).collect();
    if keyed.iter().any(|((_, key), _)| key.is_map()) {
        return Err(Error::message("rows cannot be compared. Hint: name a column, as in `sort(column=\"mass\")`"));
    }
    let reverse = args.get("reverse")?.unwrap_or(false);
    keyed.sort_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(if reverse { b.1.cmp(&a.1) } else { a.1.cmp(&b.1) }));
    Ok(keyed.into_iter().map(|(_, item)| item.clone()).collect::<Vec<Value>>().into())
}
