//! Filters that round, format and calculate with single numbers.

use crate::registry::Registry;
use tera::{Kwargs, Value};
use texkiln_data::dates;
use texkiln_data::decimal::{Decimal, grouped};
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::value::{self, decimal};
use texkiln_exhibits::arguments::{checked_digits, items};
use texkiln_exhibits::escape;

/// Adds the filters for single numbers.
pub(crate) fn install(registry: &mut Registry) {
    registry.filter("fixed", &["digits"], |value, args| {
        spelled(decimal(value)?.fixed(digits(args, 2, 0)?))
    });
    registry.filter("significant", &["digits"], |value, args| {
        let number = decimal(value)?;
        spelled(number.fixed(number.places_for(digits(args, 3, 1)?)))
    });
    registry.filter("prefixed", &["digits"], |value, args| {
        spelled(texkiln_exhibits::table::with_prefix(
            value,
            digits(args, 3, 1)?,
        )?)
    });
    registry.filter("percent", &["digits"], |value, args| {
        Ok(format!("{}%", decimal(value)?.shifted(2).fixed(digits(args, 0, 0)?)).into())
    });
    registry.filter("thousands", &["separator"], thousands);
    registry.filter("scientific", &["digits"], scientific);
    registry.filter("plus_minus", &["error", "digits"], plus_minus);
    registry.filter("set_notation", &["most"], set_notation);
    registry.filter("p_value", &["digits", "relation"], p_value);
    registry.filter("date", &["format"], |cell, args| {
        let not_a_date = || {
            ExpressionError::new(format!(
                "expected a date, but found {}",
                value::describe(cell)
            ))
        };
        let moment = value::meaning(cell)?
            .as_str()
            .and_then(dates::moment)
            .ok_or_else(not_a_date)?;
        let text = jiff::fmt::strtime::format(args.get("format")?.unwrap_or("%-d %B %Y"), moment);
        text.map(Value::from)
            .map_err(|cause| ExpressionError::new(format!("`format` cannot be used: {cause}")))
    });
    registry.filter("sqrt", &[], |value, _| {
        Ok(value::float(value)?.sqrt().into())
    });
    registry.filter("ln", &[], |value, _| Ok(value::float(value)?.ln().into()));
    registry.filter("log10", &[], |value, _| {
        Ok(value::float(value)?.log10().into())
    });
    registry.filter("exp", &[], |value, _| Ok(value::float(value)?.exp().into()));
    registry.filter("floor", &[], |value, _| towards(value, f64::floor));
    registry.filter("ceil", &[], |value, _| towards(value, f64::ceil));

    // Tera's own versions of these print float noise, or do not take spelled numbers.
    registry.filter("safe", &[], |value, _| {
        Ok(Value::safe_string(&value::text(value)?))
    });
    registry.filter("str", &[], |value, _| Ok(value::text(value)?.into()));
    registry.filter("join", &["sep"], join);
    registry.filter("round", &["precision", "method"], round);
    registry.filter("abs", &[], |value, _| {
        match value::numeric(value).as_i128() {
            Some(whole) => Ok(whole.unsigned_abs().into()),
            None => Ok(value::float(value)?.abs().into()),
        }
    });
    registry.filter("pluralize", &["singular", "plural"], |value, args| {
        let is_one = value::float(value)?.abs() == 1.0;
        Ok(if is_one {
            args.get("singular")?.unwrap_or("")
        } else {
            args.get("plural")?.unwrap_or("s")
        }
        .into())
    });
}

fn spelled(text: String) -> ExpressionResult<Value> {
    Ok(Value::safe_string(&text))
}

fn digits(args: &Kwargs, default: i32, least: i32) -> ExpressionResult<i32> {
    checked_digits(args.get("digits")?.unwrap_or(default), least)
}

fn thousands(value: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let number = decimal(value)?;
    let text = value::text(value)?;
    let text = if text.contains(['e', 'E']) {
        number.plain()
    } else {
        text
    };
    let separator = args.get("separator")?.unwrap_or(",");
    Ok(match text.split_once('.') {
        // Where points mark the thousands, a comma marks the fraction.
        Some((whole, fraction)) if separator == "." => {
            format!("{},{fraction}", grouped(whole, separator))
        }
        _ => grouped(&text, separator),
    }
    .into())
}

fn scientific(value: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let number = decimal(value)?;
    let figures = digits(args, 3, 1)?;
    let number = number.rounded(number.places_for(figures));
    let mantissa = number.shifted(-number.exponent()).fixed(figures - 1);
    spelled(match number.exponent() {
        0 => format!(r"\ensuremath{{{mantissa}}}"),
        exponent => format!(r"\ensuremath{{{mantissa}\times10^{{{exponent}}}}}"),
    })
}

/// The error to `digits` significant figures, and the value to the same decimal place.
fn plus_minus(value: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let error = args.must_get::<&Value>("error")?;
    if value::float(error)? < 0.0 {
        return Err(ExpressionError::new("an uncertainty cannot be negative"));
    }
    if value::float(error)? == 0.0 {
        return spelled(format!(r"\ensuremath{{{}\pm0}}", decimal(value)?.plain()));
    }
    let error: Decimal = decimal(error)?;
    let places = error.places_for(digits(args, 2, 1)?);
    spelled(format!(
        r"\ensuremath{{{}\pm{}}}",
        decimal(value)?.fixed(places),
        error.fixed(places)
    ))
}

/// With `relation`, a value that is printed in full gets an equals sign.
fn p_value(value: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let p = value::float(value)?;
    let places = digits(args, 3, 1)?;
    let least = decimal(&1.into())?.shifted(-places).fixed(places);
    if !(0.0..=1.0).contains(&p) {
        Err(ExpressionError::new(format!(
            "a p-value lies from 0 to 1, but this is {}",
            value::describe(value)
        )))
    } else if least.parse().is_ok_and(|least: f64| p < least) {
        spelled(format!(r"\ensuremath{{<{least}}}"))
    } else if args.get("relation")?.unwrap_or(false) {
        spelled(format!(
            r"\ensuremath{{={}}}",
            decimal(value)?.fixed(places)
        ))
    } else {
        spelled(decimal(value)?.fixed(places))
    }
}

fn set_notation(value: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let member = |item: &Value| {
        if value::numeric(item).is_number() {
            escape::tex(item)
        } else {
            Ok(format!(r"\mbox{{{}}}", escape::tex(item)?))
        }
    };
    let mut members: Vec<String> = items(value)?
        .iter()
        .map(member)
        .collect::<ExpressionResult<_>>()?;
    if members.len() > args.get("most")?.unwrap_or(usize::MAX).max(6) {
        members.splice(3..members.len() - 2, [r"\dots".to_owned()]);
    }
    spelled(format!(r"\ensuremath{{\{{{}\}}}}", members.join(", ")))
}

fn join(value: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let items = items(value)?;
    let separator = args.get::<&Value>("sep")?.cloned().unwrap_or("".into());
    // Text stays text, for later filters; once any part is TeX, the others are escaped now.
    let is_tex = |part: &Value| part.is_safe() && value::numeric(part).is_string();
    let has_tex = items.iter().chain([&separator]).any(is_tex);
    let print = if has_tex { escape::tex } else { value::text };
    let joined = items
        .iter()
        .map(print)
        .collect::<ExpressionResult<Vec<String>>>()?
        .join(&print(&separator)?);
    if has_tex {
        spelled(joined)
    } else {
        Ok(joined.into())
    }
}

fn value_of(number: &Decimal) -> Value {
    value::numeric(&Value::safe_string(&number.plain()))
}

/// Applies `floor` or `ceil`, without taking 2.9999999999999996 for less than 3.
fn towards(value: &Value, direction: fn(f64) -> f64) -> ExpressionResult<Value> {
    let clean = value_of(&decimal(value)?);
    if clean.is_f64() {
        Ok(value_of(&decimal(
            &direction(value::float(&clean)?).into(),
        )?))
    } else {
        Ok(clean)
    }
}

fn round(value: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let places = checked_digits(args.get("precision")?.unwrap_or(0), -100)?;
    let direction = match args.get("method")? {
        None => return Ok(value_of(&decimal(value)?.rounded(places))),
        Some::<&str>("floor") => f64::floor,
        Some("ceil") => f64::ceil,
        Some(other) => {
            return Err(ExpressionError::new(format!(
                "`method` is \"floor\" or \"ceil\", not \"{other}\""
            )));
        }
    };
    Ok(value_of(
        &decimal(&towards(
            &value_of(&decimal(value)?.shifted(places)),
            direction,
        )?)?
        .shifted(-places),
    ))
}
