//! Numbers in templates.
//!
//! Tera has no number that remembers its spelling. So a number that would not print as it was typed
//! (`007`, `1.10`) is held as a string marked safe, and becomes a number wherever one is needed.

use super::decimal::Decimal;
use crate::data::parse_number;
use serde_json::Value as Json;
use tera::{Error, TeraResult, Value};

/// The figures that an unformatted float shows. The rest is taken for noise.
const PRINTED_FIGURES: usize = 12;
/// The figures that every `f64` can be trusted for.
const TRUSTED_FIGURES: usize = 15;

pub fn map_of<'a>(entries: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    entries.into_iter().map(|(key, value)| (key.to_owned().into(), value)).collect::<tera::Map>().into()
}

fn parsed(text: &str) -> Option<Value> {
    let whole = text.parse::<i64>().map(Value::from).or_else(|_| text.parse::<i128>().map(Value::from));
    whole.ok().or_else(|| parse_number(text).map(Value::from))
}

/// A number from a data file, which prints as `text` and calculates as its value.
pub fn as_typed(text: &str) -> Value {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').map_or((unsigned, None), |(whole, rest)| (whole, Some(rest)));
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let prints_the_same = digits(whole)
        && (whole == "0" || !whole.starts_with('0'))
        && match fraction {
            None => text != "-0" && whole.len() < 38,
            Some(fraction) => digits(fraction) && !fraction.ends_with('0') && unsigned.len() <= PRINTED_FIGURES + 1,
        };
    prints_the_same.then(|| parsed(text)).flatten().unwrap_or_else(|| Value::safe_string(text))
}

/// A spelled number as a real one; anything else unchanged.
pub fn numeric(value: &Value) -> Value {
    value.as_str().filter(|_| value.is_safe()).and_then(parsed).unwrap_or_else(|| value.clone())
}

fn not_a_number(value: &Value) -> Error {
    Error::message(format!("expected a number, but found {}", describe(value)))
}

pub fn float(value: &Value) -> TeraResult<f64> {
    let number = numeric(value);
    let float = number.as_f64().or(number.as_i128().map(|whole| whole as f64));
    float.filter(|float| float.is_finite()).ok_or_else(|| not_a_number(value))
}

pub fn decimal(value: &Value) -> TeraResult<Decimal> {
    let decimal = match value.as_f64() {
        Some(float) if value.is_f64() => Decimal::of_float(float, TRUSTED_FIGURES),
        _ => Decimal::parse(&value.to_string()),
    };
    decimal.ok_or_else(|| not_a_number(value))
}

/// What a single value prints as, before escaping.
pub fn text(value: &Value) -> TeraResult<String> {
    if value.is_array() || value.is_map() {
        let help = "pick one item, loop over it, or use `join`, `set_notation` or `table`";
        return Err(Error::message(format!("a {} cannot be printed as it is. Hint: {help}", kind(value))));
    }
    let Some(float) = value.as_f64().filter(|_| value.is_f64()) else { return Ok(value.to_string()) };
    // A large number keeps its whole part and its cents.
    let figures = (float.abs().log10() as usize).saturating_add(3).clamp(PRINTED_FIGURES, TRUSTED_FIGURES);
    let decimal = Decimal::of_float(float, figures);
    Ok(decimal
        .ok_or_else(|| Error::message(format!("the result is {float}, not a number that can be printed")))?
        .plain())
}

/// What a single value prints as in TeX.
pub fn tex(value: &Value) -> TeraResult<String> {
    let text = text(value)?;
    Ok(if value.is_safe() { text } else { super::escape::escape(&text) })
}

fn kind(value: &Value) -> &'static str {
    if value.is_array() { "list" } else { "map" }
}

/// A value in a line or so, for messages.
pub fn describe(value: &Value) -> String {
    const SHOWN: usize = 8;
    fn nested(value: &Value, depth: usize) -> String {
        let rest = |length: usize| if length > SHOWN { format!(", … {length} in all") } else { String::new() };
        if depth > 1 && (value.is_array() || value.is_map()) {
            format!("a {} of {}", kind(value), value.len().unwrap_or(0))
        } else if let Some(items) = value.as_array() {
            let shown: Vec<String> = items.iter().take(SHOWN).map(|item| nested(item, depth + 1)).collect();
            format!("[{}{}]", shown.join(", "), rest(items.len()))
        } else if let Some(map) = value.as_map() {
            let shown: Vec<String> =
                map.iter().take(SHOWN).map(|(key, item)| format!("{key}: {}", nested(item, depth + 1))).collect();
            format!("{{{}{}}}", shown.join(", "), rest(map.len()))
        } else if value.is_none() {
            "none".to_owned()
        } else if numeric(value).is_string() {
            format!("\"{}\"", value.to_string().chars().take(200).collect::<String>())
        } else {
            text(value).unwrap_or_else(|_| value.to_string())
        }
    }
    nested(value, 0)
}

/// JSON has no `007`, so that stays a string; `1.10` becomes a number.
pub fn to_json(value: &Value) -> Json {
    if let Some(items) = value.as_array() {
        items.iter().map(to_json).collect()
    } else if let Some(map) = value.as_map() {
        map.iter().map(|(key, item)| (key.to_string(), to_json(item))).collect()
    } else {
        let spelled = value.as_str().filter(|_| value.is_safe()).and_then(|text| text.parse().ok()).map(Json::Number);
        spelled.unwrap_or_else(|| serde_json::to_value(value).unwrap_or_else(|_| value.to_string().into()))
    }
}
