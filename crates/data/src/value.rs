//! A cell as a template value: it prints as it was typed, and in all else is the number, date,
//! truth value or gap that it stands for.
//!
//! Tera has no value that remembers its spelling. So a number that would not print as typed (`007`,
//! `1.10`) is held as a string marked safe, and the others as [`tagged`] strings. No such value
//! reaches one of Tera's operators or filters: [`meaning`] or [`spelling`] stands between.

use crate::decimal::Decimal;
use crate::numerals::{self, parse as parse_number};
use crate::packed;
use crate::problem::{ExpressionError, ExpressionResult};
use crate::tagged::{self, StandsFor};
use serde_json::Value as Json;
use tera::Value;
use tera::value::Key;

/// The figures that an unformatted float shows. The rest is taken for noise.
const PRINTED_FIGURES: usize = 12;
/// The figures that every `f64` can be trusted for.
const TRUSTED_FIGURES: usize = 15;

/// A map with these entries, in this order.
pub fn map_of<'a>(entries: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    entries
        .into_iter()
        .map(|(key, value)| (key.to_owned().into(), value))
        .collect::<tera::Map>()
        .into()
}

fn parsed(text: &str) -> Option<Value> {
    let whole = text
        .parse::<i64>()
        .map(Value::from)
        .or_else(|_| text.parse::<i128>().map(Value::from));
    whole.ok().or_else(|| parse_number(text).map(Value::from))
}

/// A number from a data file, which prints as `text` and calculates as its value.
pub fn as_typed(text: &str) -> Value {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned
        .split_once('.')
        .map_or((unsigned, None), |(whole, rest)| (whole, Some(rest)));
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let prints_the_same = digits(whole)
        && (whole == "0" || !whole.starts_with('0'))
        && match fraction {
            None => text != "-0" && whole.len() < 38,
            Some(fraction) => {
                digits(fraction)
                    && !fraction.ends_with('0')
                    && unsigned.len() <= PRINTED_FIGURES + 1
            }
        };
    prints_the_same
        .then(|| parsed(text))
        .flatten()
        .unwrap_or_else(|| Value::safe_string(text))
}

/// A cell that prints as `typed`, and stands for something else.
pub(crate) fn standing_for(stands_for: StandsFor, typed: &str) -> Value {
    if stands_for == StandsFor::Date(typed) {
        typed.into()
    } else {
        tagged::write(stands_for, typed).into()
    }
}

/// What a cell stands for, unless it is just what it seems.
pub fn stands_for(cell: &Value) -> Option<StandsFor<'_>> {
    Some(tagged::read(cell.as_str()?)?.0)
}

/// A single cell as the number, ISO date, truth value or `none` that it is; anything else unchanged.
pub fn numeric(value: &Value) -> Value {
    let Some(text) = value.as_str() else {
        return value.clone();
    };
    match tagged::read(text) {
        Some((StandsFor::Date(iso), _)) => iso.into(),
        Some((StandsFor::Truth(truth), _)) => truth.into(),
        Some((StandsFor::Gap(_), _)) => Value::none(),
        Some((StandsFor::Row(_), _)) => packed::unpacked(value),
        Some((StandsFor::NumberKey, typed)) => parsed(typed).unwrap_or_else(|| typed.into()),
        Some((_, typed)) => typed.into(),
        None if value.is_safe() => parsed(text).unwrap_or_else(|| value.clone()),
        None => value.clone(),
    }
}

/// [`numeric`], through lists and maps. It is what every comparison gets.
pub fn meaning(value: &Value) -> ExpressionResult<Value> {
    if let Some(items) = value.as_array() {
        return Ok(items
            .iter()
            .map(meaning)
            .collect::<ExpressionResult<Vec<Value>>>()?
            .into());
    }
    if let Some(map) = value.as_map() {
        let entry = |(key, item): (&Key<'static>, &Value)| Ok((plain_key(key), meaning(item)?));
        return Ok(map
            .iter()
            .map(entry)
            .collect::<ExpressionResult<tera::Map>>()?
            .into());
    }
    match stands_for(value) {
        Some(StandsFor::Row(_)) => meaning(&numeric(value)),
        Some(StandsFor::DoubtfulDate(place)) => {
            let message = format!("the date `{}` in {place} is ambiguous", spelling(value));
            let hint = "set `date_order = \"dmy\"` or `date_order = \"mdy\"` for this data set \
                 in paper.toml";
            Err(ExpressionError::with_hint(message, hint))
        }
        _ => Ok(numeric(value)),
    }
}

fn plain_key(key: &Key<'static>) -> Key<'static> {
    match key.as_str().and_then(tagged::read) {
        Some(_) => identity(&of_key(key)).into(),
        None => key.clone(),
    }
}

/// The same for two single values exactly if they are equal.
pub fn identity(value: &Value) -> String {
    let plain = numeric(value);
    match plain.as_f64().filter(|_| plain.is_f64()) {
        Some(float) if float.fract() == 0.0 && float.abs() < 1e38 => format!("#{}", float as i128),
        _ if plain.is_number() => format!("#{plain}"),
        _ if plain.is_string() => format!("\"{plain}"),
        _ if plain.is_array() => {
            format!(
                "{:?}",
                plain
                    .as_array()
                    .unwrap_or_default()
                    .iter()
                    .map(identity)
                    .collect::<Vec<_>>()
            )
        }
        _ => match plain.as_map() {
            Some(map) => {
                let entries = map
                    .iter()
                    .map(|(key, item)| (identity(&of_key(key)), identity(item)));
                format!(
                    "{:?}",
                    entries.collect::<std::collections::BTreeMap<_, _>>()
                )
            }
            None => format!("{}{plain}", plain.name()),
        },
    }
}

/// A tagged cell as the text that was typed; anything else unchanged.
pub fn spelling(value: &Value) -> Value {
    match value.as_str().and_then(tagged::read) {
        Some((StandsFor::Row(_), _)) => packed::unpacked(value),
        Some((_, typed)) => typed.into(),
        None => value.clone(),
    }
}

/// A cell as the key of a map, from which [`of_key`] gets it back.
pub fn as_key(cell: &Value) -> ExpressionResult<String> {
    Ok(match cell.as_str() {
        _ if numeric(cell).is_number() => tagged::write(StandsFor::NumberKey, &text(cell)?),
        Some(text) => text.to_owned(),
        None => text(cell)?,
    })
}

/// The cell that a map's key stands for.
pub fn of_key(key: &Key) -> Value {
    restored(&key.as_value())
}

/// Undoes [`as_key`] on a key that Tera handed out as a string.
pub fn restored(value: &Value) -> Value {
    match value.as_str().and_then(tagged::read) {
        Some((StandsFor::NumberKey, typed)) => Value::safe_string(typed),
        _ => value.clone(),
    }
}

/// Whether a cell has no value. Text that no column has judged goes by its word alone.
pub fn is_missing(cell: &Value) -> bool {
    is_gap(cell) || cell.as_str().is_some_and(numerals::is_missing)
}

/// Whether a cell is `none`, or a gap by the judgement of its column.
pub fn is_gap(cell: &Value) -> bool {
    cell.is_none() || matches!(stands_for(cell), Some(StandsFor::Gap(_)))
}

fn not_a_number(value: &Value) -> ExpressionError {
    ExpressionError::new(format!("expected a number, but found {}", describe(value)))
}

/// A cell's number, or an error if it is not a finite one.
pub fn float(value: &Value) -> ExpressionResult<f64> {
    let number = numeric(value);
    let float = number
        .as_f64()
        .or(number.as_i128().map(|whole| whole as f64));
    float
        .filter(|float| float.is_finite())
        .ok_or_else(|| not_a_number(value))
}

/// The infinity that a cell spells, as `inf`, `-Infinity` or YAML's `.inf` do.
pub fn infinity(value: &Value) -> Option<f64> {
    let spelt = || {
        value
            .as_str()?
            .replace('∞', "inf")
            .replace('−', "-")
            .replace('.', "")
            .parse()
            .ok()
    };
    let is_word = value
        .as_str()
        .is_some_and(|text| text.len() <= 11 && text.ends_with(['f', 'F', 'y', 'Y', '∞']));
    let number: f64 = if is_word { spelt()? } else { value.as_f64()? };
    number.is_infinite().then_some(number)
}

/// A cell's number with its exact decimal digits, for rounding.
pub fn decimal(value: &Value) -> ExpressionResult<Decimal> {
    let decimal = match value.as_f64() {
        Some(float) if value.is_f64() => Decimal::of_float(float, TRUSTED_FIGURES),
        _ => Decimal::parse(&value.to_string()),
    };
    decimal.ok_or_else(|| not_a_number(value))
}

/// What a single value prints as, before escaping.
pub fn text(value: &Value) -> ExpressionResult<String> {
    if value.is_array() || is_row_or_map(value) {
        let help = "pick one item, loop over it, or use `join`, `set_notation` or `table`";
        return Err(ExpressionError::with_hint(
            format!("a {} cannot be printed as it is", kind(value)),
            help,
        ));
    }
    let Some(float) = value.as_f64().filter(|_| value.is_f64()) else {
        return Ok(spelling(value).to_string());
    };
    // A large number keeps its whole part and its cents.
    let figures = (float.abs().log10() as usize)
        .saturating_add(3)
        .clamp(PRINTED_FIGURES, TRUSTED_FIGURES);
    let decimal = Decimal::of_float(float, figures);
    Ok(decimal
        .ok_or_else(|| {
            ExpressionError::new(format!(
                "the result is {float}, not a number that can be printed"
            ))
        })?
        .plain())
}

/// Whether it is a map, or a packed row.
pub fn is_row_or_map(value: &Value) -> bool {
    value.is_map() || matches!(stands_for(value), Some(StandsFor::Row(_)))
}

fn kind(value: &Value) -> &'static str {
    if value.is_array() { "list" } else { "map" }
}

/// A value in a line or so, for messages.
pub fn describe(value: &Value) -> String {
    const SHOWN: usize = 8;
    fn nested(value: &Value, depth: usize) -> String {
        let value = &packed::unpacked(value);
        let rest = |length: usize| {
            if length > SHOWN {
                format!(", … {length} in all")
            } else {
                String::new()
            }
        };
        if depth > 1 && (value.is_array() || value.is_map()) {
            format!("a {} of {}", kind(value), value.len().unwrap_or(0))
        } else if let Some(items) = value.as_array() {
            let shown: Vec<String> = items
                .iter()
                .take(SHOWN)
                .map(|item| nested(item, depth + 1))
                .collect();
            format!("[{}{}]", shown.join(", "), rest(items.len()))
        } else if let Some(map) = value.as_map() {
            let shown: Vec<String> = map
                .iter()
                .take(SHOWN)
                .map(|(key, item)| {
                    format!("{}: {}", spelling(&key.as_value()), nested(item, depth + 1))
                })
                .collect();
            format!("{{{}{}}}", shown.join(", "), rest(map.len()))
        } else if value.is_none() {
            "none".to_owned()
        } else if value.is_string() && !numeric(value).is_number() {
            format!(
                "\"{}\"",
                spelling(value)
                    .to_string()
                    .chars()
                    .take(200)
                    .collect::<String>()
            )
        } else {
            text(value).unwrap_or_else(|_| value.to_string())
        }
    }
    nested(value, 0)
}

/// JSON has no `007`, so that stays a string; `1.10` becomes a number.
pub fn to_json(value: &Value) -> Json {
    let value = &packed::unpacked(value);
    if let Some(items) = value.as_array() {
        items.iter().map(to_json).collect()
    } else if let Some(map) = value.as_map() {
        map.iter()
            .map(|(key, item)| (spelling(&key.as_value()).to_string(), to_json(item)))
            .collect()
    } else {
        let spelled = value
            .as_str()
            .filter(|_| value.is_safe())
            .and_then(|text| text.parse().ok())
            .map(Json::Number);
        spelled.unwrap_or_else(|| {
            serde_json::to_value(spelling(value)).unwrap_or_else(|_| value.to_string().into())
        })
    }
}

/// Whether it prints as a negative number, with or without grouping, a percent sign or a unit.
pub fn is_negative(value: &Value) -> bool {
    match value.as_str() {
        Some(text) => text.strip_prefix('-').is_some_and(|rest| {
            rest.trim_start_matches('.')
                .starts_with(|c: char| c.is_ascii_digit())
        }),
        None => float(value).is_ok_and(|number| number < 0.0),
    }
}
