//! Confidence intervals, correlation, a linear fit and t-tests.

use crate::lists::{cells, grouped};
use crate::registry::Registry;
use crate::statistics::sample_of;
use tera::{Kwargs, Value};
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::value;
use texkiln_exhibits::arguments::items;
use texkiln_exhibits::arguments::{field, only_arguments};
use texkiln_exhibits::sample::{self, Estimate};

/// Adds the filters and functions for intervals, fits and tests.
pub(crate) fn install(registry: &mut Registry) {
    registry.filter(
        "confidence_interval",
        &["column", "attribute", "skip_missing", "level"],
        |list, args| {
            let mean = Estimate::of_mean(&sample_of(list, args, 2)?);
            Ok(named(
                [("mean", mean.value)]
                    .into_iter()
                    .chain(interval(mean, args)?),
            ))
        },
    );
    registry.filter(
        "correlation",
        &["x", "y", "method", "skip_missing"],
        |rows, args| {
            let (xs, ys) = pairs(rows, args, 2)?;
            let (xs, ys) = match args.get("method")?.unwrap_or("pearson") {
                "pearson" => (xs, ys),
                "spearman" => (sample::ranks(&xs), sample::ranks(&ys)),
                _ => {
                    return Err(ExpressionError::new(
                        "`method` is \"pearson\" or \"spearman\"",
                    ));
                }
            };
            Ok(sample::correlation(&xs, &ys)
                .ok_or_else(does_not_vary)?
                .into())
        },
    );
    registry.filter(
        "linear_fit",
        &["x", "y", "skip_missing", "level"],
        |rows, args| {
            let (xs, ys) = pairs(rows, args, 3)?;
            let r = sample::correlation(&xs, &ys).ok_or_else(does_not_vary)?;
            let [slope, intercept] = Estimate::of_line(&xs, &ys);
            let line = [
                ("slope", slope.value),
                ("slope_error", slope.error),
                ("intercept", intercept.value),
            ];
            let rest = [
                ("intercept_error", intercept.error),
                ("r", r),
                ("r_squared", r * r),
                ("p", slope.p()),
            ];
            Ok(named(
                line.into_iter().chain(rest).chain(interval(slope, args)?),
            ))
        },
    );
    registry.function("welch_test", |args| {
        only_arguments(args, &["a", "b", "column", "skip_missing", "level"])?;
        let mean_of = |name: &str| {
            sample_of(args.must_get(name)?, args, 2).map(|sample| Estimate::of_mean(&sample))
        };
        test(mean_of("a")?.minus(mean_of("b")?), args)
    });
    registry.function("paired_test", |args| {
        only_arguments(args, &["a", "b", "column", "by", "skip_missing", "level"])?;
        let a: &Value = args.must_get("a")?;
        let b: &Value = args.must_get("b")?;
        let b = args
            .get("by")?
            .map_or(Ok(b.clone()), |key| in_the_order_of(a, b, key))?;
        let [a, b] = complete_pairs(a, &b, args)?;
        let a = sample_of(&a, args, 2)?;
        let b = sample_of(&b, args, 2)?;
        test(
            Estimate::of_mean(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<f64>>()),
            args,
        )
    });
}

fn does_not_vary() -> ExpressionError {
    ExpressionError::new("these numbers do not vary, so there is no answer")
}

fn named(numbers: impl Iterator<Item = (&'static str, f64)>) -> Value {
    value::map_of(numbers.map(|(name, number)| (name, number.into())))
}

fn interval(estimate: Estimate, args: &Kwargs) -> ExpressionResult<[(&'static str, f64); 3]> {
    let level = args
        .get::<&Value>("level")?
        .map_or(Ok(0.95), value::float)?;
    if level <= 0.0 || level >= 1.0 {
        return Err(ExpressionError::new(
            "`level` must lie between 0 and 1, as 0.95 does",
        ));
    }
    let margin = estimate.margin(level);
    Ok([
        ("low", estimate.value - margin),
        ("high", estimate.value + margin),
        ("margin", margin),
    ])
}

fn test(difference: Estimate, args: &Kwargs) -> ExpressionResult<Value> {
    if difference.error == 0.0 {
        return Err(does_not_vary());
    }
    let Estimate {
        value,
        error,
        freedom,
    } = difference;
    let results = [
        ("difference", value),
        ("t", value / error),
        ("df", freedom),
        ("p", difference.p()),
    ];
    Ok(named(
        results.into_iter().chain(interval(difference, args)?),
    ))
}

/// The columns `x` and `y`.
fn pairs(rows: &Value, args: &Kwargs, fewest: usize) -> ExpressionResult<(Vec<f64>, Vec<f64>)> {
    let x = args.must_get("x")?;
    let y = args.must_get("y")?;
    let skips = args.get("skip_missing")?.unwrap_or(false);
    let mut pairs = Vec::new();
    for (row, number) in items(rows)?.iter().zip(1..) {
        let cells = [field(row, x)?, field(row, y)?];
        if !(skips && cells.iter().any(value::is_missing)) {
            let [x, y] = cells.map(|cell| {
                value::float(&cell).map_err(|cause| cause.within(&format!("row {number}")))
            });
            pairs.push((x?, y?));
        }
    }
    if pairs.len() < fewest {
        return Err(ExpressionError::new(format!(
            "this needs {fewest} or more rows, but has {}",
            pairs.len()
        )));
    }
    Ok(pairs.into_iter().unzip())
}

/// The items of `a` and `b`. With `skip_missing`, a gap on one side takes its partner out too.
fn complete_pairs(a: &Value, b: &Value, args: &Kwargs) -> ExpressionResult<[Value; 2]> {
    let cells_a = cells(a, args)?;
    let cells_b = cells(b, args)?;
    if cells_a.len() != cells_b.len() {
        return Err(ExpressionError::new(format!(
            "`a` has {} numbers and `b` {}, so they make no pairs",
            cells_a.len(),
            cells_b.len()
        )));
    }
    let skips = args.get("skip_missing")?.unwrap_or(false);
    let is_kept = |index: usize| {
        !(skips && (value::is_missing(&cells_a[index]) || value::is_missing(&cells_b[index])))
    };
    let kept = |side: &[Value]| -> Value {
        (0..side.len())
            .filter(|&index| is_kept(index))
            .map(|index| side[index].clone())
            .collect::<Vec<Value>>()
            .into()
    };
    Ok([kept(items(a)?), kept(items(b)?)])
}

/// The rows of `b`, each at the place of the row of `a` that has the same `key`.
fn in_the_order_of(a: &Value, b: &Value, key: &str) -> ExpressionResult<Value> {
    let sides = items(a)?
        .iter()
        .map(|row| (false, row))
        .chain(items(b)?.iter().map(|row| (true, row)));
    let keyed = sides
        .map(|(is_b, row)| Ok((field(row, key)?, (is_b, row))))
        .collect::<ExpressionResult<Vec<_>>>()?;
    let partners = grouped(keyed)
        .into_iter()
        .map(|(cell, rows)| match rows[..] {
            [(false, _), (true, partner)] => Ok(partner.clone()),
            _ => Err(ExpressionError::new(format!(
                "`a` and `b` must each have one row whose `{key}` is {}",
                value::describe(&cell)
            ))),
        });
    Ok(partners.collect::<ExpressionResult<Vec<Value>>>()?.into())
}
