//! Filters over lists and columns that give a statistic.

use super::formats::register;
use super::lists::cells;
use super::runtime::with_hint;
use super::sample::{self, mean};
use crate::data::dates;
use crate::data::value;
use tera::{Error, Kwargs, Tera, TeraResult, Value};

const STATISTIC_ARGUMENTS: &[&str] = &["column", "attribute", "skip_missing"];

pub fn install(tera: &mut Tera) {
    register(tera, "sum", STATISTIC_ARGUMENTS, |list, args| {
        let numbers = numbers(list, args, 0)?;
        let exact = numbers.iter().try_fold(0i128, |sum, item| sum.checked_add(value::numeric(item).as_i128()?));
        Ok(match exact {
            Some(sum) => sum.into(),
            None => sample::sum(floats(&numbers)?).into(),
        })
    });
    register(tera, "mean", STATISTIC_ARGUMENTS, |list, args| Ok(mean(&sample_of(list, args, 1)?).into()));
    register(tera, "median", STATISTIC_ARGUMENTS, |list, args| {
        let mut sorted = sample_of(list, args, 1)?;
        sorted.sort_by(f64::total_cmp);
        Ok(sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]).into())
    });
    register(tera, "stdev", &["column", "attribute", "skip_missing", "population"], |list, args| {
        let lost_freedom = usize::from(!args.get("population")?.unwrap_or(false));
        let floats = sample_of(list, args, 1 + lost_freedom)?;
        Ok((sample::co_moment(&floats, &floats) / (floats.len() - lost_freedom) as f64).sqrt().into())
    });
    register(tera, "sem", STATISTIC_ARGUMENTS, |list, args| {
        Ok(sample::standard_error(&sample_of(list, args, 2)?).into())
    });
    register(tera, "quantile", &["column", "attribute", "skip_missing", "q"], |list, args| {
        let share = value::float(args.must_get("q")?)?;
        if !(0.0..=1.0).contains(&share) {
            return Err(Error::message("`q` must be from 0 to 1"));
        }
        Ok(sample::quantile(&sample::sorted(sample_of(list, args, 1)?), share).into())
    });
    register(tera, "min", STATISTIC_ARGUMENTS, |list, args| {
        Ok(ordered(list, args)?.into_iter().min_by_key(|item| value::numeric(item)).cloned().into())
    });
    register(tera, "max", STATISTIC_ARGUMENTS, |list, args| {
        Ok(ordered(list, args)?.into_iter().max_by_key(|item| value::numeric(item)).cloned().into())
    });
}

/// The numbers in a list, or in the column that `args` names.
pub fn sample_of(list: &Value, args: &Kwargs, fewest: usize) -> TeraResult<Vec<f64>> {
    floats(&numbers(list, args, fewest)?)
}

fn numbers<'a>(list: &'a Value, args: &'a Kwargs, fewest: usize) -> TeraResult<Vec<&'a Value>> {
    let skip_missing = args.get("skip_missing")?.unwrap_or(false);
    let mut numbers = Vec::new();
    for (cell, row) in cells(list, args)?.into_iter().zip(1..) {
        if value::float(cell).is_ok() {
            numbers.push(cell);
        } else if !(skip_missing && value::is_missing(cell)) {
            let hint = match cell.is_map() {
                true => Some("name a column, as in `mean(column=\"mass\")`".to_owned()),
                false => value::is_missing(cell).then(|| "`skip_missing=true` leaves such rows out".to_owned()),
            };
            return Err(with_hint(format!("row {row} holds {}, which is not a number", value::describe(cell)), hint));
        }
    }
    if numbers.len() < fewest {
        return Err(Error::message(format!("this needs {fewest} or more numbers, but has {}", numbers.len())));
    }
    Ok(numbers)
}

/// The numbers, or else the dates.
fn ordered<'a>(list: &'a Value, args: &'a Kwargs) -> TeraResult<Vec<&'a Value>> {
    let mut cells = cells(list, args)?;
    let skips_missing = args.get("skip_missing")?.unwrap_or(false);
    cells.retain(|cell| !(skips_missing && value::is_missing(cell)));
    let is_date = |cell: &&Value| value::numeric(cell).as_str().and_then(dates::moment).is_some();
    cells.first().map(|cell| value::meaning(cell)).transpose()?;
    if !cells.is_empty() && cells.iter().all(is_date) { Ok(cells) } else { numbers(list, args, 1) }
}

fn floats(numbers: &[&Value]) -> TeraResult<Vec<f64>> {
    numbers.iter().map(|item| value::float(item)).collect()
}
