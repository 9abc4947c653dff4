//! Filters over lists and columns that give a statistic.

use crate::lists::cells;
use crate::registry::Registry;
use tera::{Kwargs, Value};
use texkiln_base::diagnostic::Diagnostic;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::{dates, value};
use texkiln_exhibits::sample::{self, mean};

const STATISTIC_ARGUMENTS: &[&str] = &["column", "attribute", "skip_missing"];

/// Adds the filters that give a statistic.
pub(crate) fn install(registry: &mut Registry) {
    registry.filter("sum", STATISTIC_ARGUMENTS, |list, args| {
        let numbers = numbers(list, args, 0)?;
        let exact = numbers.iter().try_fold(0i128, |sum, item| {
            sum.checked_add(value::numeric(item).as_i128()?)
        });
        Ok(match exact {
            Some(sum) => sum.into(),
            None => sample::sum(floats(&numbers)?).into(),
        })
    });
    registry.filter("mean", STATISTIC_ARGUMENTS, |list, args| {
        Ok(mean(&sample_of(list, args, 1)?).into())
    });
    registry.filter("median", STATISTIC_ARGUMENTS, |list, args| {
        let mut sorted = sample_of(list, args, 1)?;
        sorted.sort_by(f64::total_cmp);
        Ok(sorted[(sorted.len() - 1) / 2]
            .midpoint(sorted[sorted.len() / 2])
            .into())
    });
    registry.filter(
        "stdev",
        &["column", "attribute", "skip_missing", "population"],
        |list, args| {
            let lost_freedom = usize::from(!args.get("population")?.unwrap_or(false));
            let floats = sample_of(list, args, 1 + lost_freedom)?;
            Ok(
                (sample::co_moment(&floats, &floats) / (floats.len() - lost_freedom) as f64)
                    .sqrt()
                    .into(),
            )
        },
    );
    registry.filter("sem", STATISTIC_ARGUMENTS, |list, args| {
        Ok(sample::standard_error(&sample_of(list, args, 2)?).into())
    });
    registry.filter(
        "quantile",
        &["column", "attribute", "skip_missing", "q"],
        |list, args| {
            let share = value::float(args.must_get("q")?)?;
            if !(0.0..=1.0).contains(&share) {
                return Err(ExpressionError::new("`q` must be from 0 to 1"));
            }
            Ok(sample::quantile(&sample::sorted(sample_of(list, args, 1)?), share).into())
        },
    );
    registry.filter("min", STATISTIC_ARGUMENTS, |list, args| {
        Ok(ordered(list, args)?
            .into_iter()
            .min_by_key(value::numeric)
            .into())
    });
    registry.filter("max", STATISTIC_ARGUMENTS, |list, args| {
        Ok(ordered(list, args)?
            .into_iter()
            .max_by_key(value::numeric)
            .into())
    });
}

/// The numbers in a list, or in the column that `args` names.
pub(crate) fn sample_of(list: &Value, args: &Kwargs, fewest: usize) -> ExpressionResult<Vec<f64>> {
    floats(&numbers(list, args, fewest)?)
}

fn has_decimal_comma(text: &str) -> bool {
    text.contains(',') && texkiln_data::numerals::is_number(text)
}

fn numbers(list: &Value, args: &Kwargs, fewest: usize) -> ExpressionResult<Vec<Value>> {
    let skip_missing = args.get("skip_missing")?.unwrap_or(false);
    let mut numbers = cells(list, args)?;
    for (cell, row) in numbers.iter().zip(1..) {
        if value::float(cell).is_err() && !(skip_missing && value::is_missing(cell)) {
            let hint = if value::is_row_or_map(cell) {
                Some("name a column, as in `mean(column=\"mass\")`".to_owned())
            } else if cell.as_str().is_some_and(has_decimal_comma) {
                Some("if that is a decimal comma, set `decimal = \",\"` in paper.toml".to_owned())
            } else {
                value::is_missing(cell)
                    .then(|| "`skip_missing=true` leaves such rows out".to_owned())
            };
            let mut problem = Diagnostic::error(format!(
                "row {row} holds {}, which is not a number",
                value::describe(cell)
            ));
            problem.hint = hint;
            return Err(problem.into());
        }
    }
    numbers.retain(|cell| !value::is_missing(cell));
    if numbers.len() < fewest {
        return Err(ExpressionError::new(format!(
            "this needs {fewest} or more numbers, but has {}",
            numbers.len()
        )));
    }
    Ok(numbers)
}

/// The numbers, or else the dates.
fn ordered(list: &Value, args: &Kwargs) -> ExpressionResult<Vec<Value>> {
    let mut cells = cells(list, args)?;
    let skips_missing = args.get("skip_missing")?.unwrap_or(false);
    cells.retain(|cell| !(skips_missing && value::is_missing(cell)));
    let is_date = |cell: &Value| {
        value::numeric(cell)
            .as_str()
            .and_then(dates::moment)
            .is_some()
    };
    cells.first().map(value::meaning).transpose()?;
    if !cells.is_empty() && cells.iter().all(is_date) {
        Ok(cells)
    } else {
        drop(cells);
        numbers(list, args, 1)
    }
}

fn floats(numbers: &[Value]) -> ExpressionResult<Vec<f64>> {
    numbers.iter().map(value::float).collect()
}
