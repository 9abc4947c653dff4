//! JSON and TOML data as template values.

use crate::value::{self, map_of};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use std::borrow::Cow;
use std::path::Path;
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, line_at};
use texkiln_manifest::limits::Limits;

/// The error for data that is nested beyond the limit.
pub fn too_deep(limits: &Limits) -> Diagnostic {
    Diagnostic::error(format!(
        "the data is nested more than {} levels deep",
        limits.nesting
    ))
    .hint(Limits::how_to_raise("nesting"))
}

/// Values are taken apart from their raw text, which keeps the digits of each number as typed.
pub(crate) fn from_json(text: &str, file: &Path, limits: &Limits) -> Result<Value> {
    let text = &*without_non_numbers(text);
    let document: &RawValue = serde_json::from_str(text).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default();
        Diagnostic::error(format!("this is not valid JSON: {cause}")).at(file, error.line().max(1))
    })?;
    Json { text, file, limits }.value(document, 0)
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. The first becomes a missing value,
/// and the second a word, as in a table.
fn without_non_numbers(text: &str) -> Cow<'_, str> {
    const WORDS: [&str; 3] = ["NaN", "Infinity", "-Infinity"];
    if !text.contains(WORDS[0]) && !text.contains(WORDS[1]) {
        return text.into();
    }
    let mut mended = String::new();
    let mut copied = 0;
    let mut in_string = false;
    let mut escaped = false;
    for (at, byte) in text.bytes().enumerate() {
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        let is_bare = |word: &&str| {
            !in_string && at >= copied && text.as_bytes()[at..].starts_with(word.as_bytes())
        };
        if let Some(word) = WORDS.into_iter().find(is_bare) {
            let quoted = format!("\"{word}\"");
            mended.extend([
                &text[copied..at],
                if word == "NaN" { "null" } else { &quoted },
            ]);
            copied = at + word.len();
        }
    }
    (mended + &text[copied..]).into()
}

/// One record to a line, each with its line's number.
pub(crate) fn from_json_lines(
    text: &str,
    file: &Path,
    limits: &Limits,
) -> Result<Vec<(usize, Value)>> {
    let lines = text
        .lines()
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty());
    let record = |(line, number): (&str, usize)| {
        let record = from_json(line, file, limits)
            .map_err(|error| error.map(|problem| problem.at(file, number)))?;
        Ok((number, record))
    };
    lines.map(record).collect()
}

struct Json<'a> {
    text: &'a str,
    file: &'a Path,
    limits: &'a Limits,
}

impl<'a> Json<'a> {
    fn place(&self, problem: Diagnostic, raw: &RawValue) -> Error {
        problem
            .at(
                self.file,
                line_at(
                    self.text,
                    raw.get().as_ptr().addr() - self.text.as_ptr().addr(),
                ),
            )
            .into()
    }

    fn parse<T: Deserialize<'a>>(&self, raw: &'a RawValue) -> Result<T> {
        serde_json::from_str(raw.get())
            .map_err(|error| self.place(Diagnostic::error(error.to_string()), raw))
    }

    fn value(&self, raw: &'a RawValue, depth: usize) -> Result<Value> {
        let first = raw.get().as_bytes()[0];
        if depth >= self.limits.nesting.into() && b"[{".contains(&first) {
            return Err(self.place(too_deep(self.limits), raw));
        }
        Ok(match first {
            b'[' => {
                let items = self.parse::<Vec<&RawValue>>(raw)?.into_iter();
                items
                    .map(|item| self.value(item, depth + 1))
                    .collect::<Result<Vec<Value>>>()?
                    .into()
            }
            b'{' => {
                let mut map = tera::Map::new();
                for (key, item) in self.parse::<Members>(raw)?.0 {
                    if map
                        .insert(key.clone().into(), self.value(item, depth + 1)?)
                        .is_some()
                    {
                        return Err(self.place(
                            Diagnostic::error(format!("the key `{key}` is given twice")),
                            item,
                        ));
                    }
                }
                map.into()
            }
            b'"' => self.parse::<String>(raw)?.into(),
            b'n' => Value::none(),
            b't' | b'f' => (first == b't').into(),
            _ => value::as_typed(raw.get()),
        })
    }
}

/// An object's members, with repeated keys kept so that they can be refused.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut members: A) -> Result<Self, A::Error> {
        while let Some(member) = members.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

/// The content of a TOML file.
pub(crate) fn from_toml(text: &str, file: &Path, limits: &Limits) -> Result<Value> {
    fn depth(value: &toml::Value) -> usize {
        match value {
            toml::Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
            toml::Value::Table(table) => 1 + table.values().map(depth).max().unwrap_or(0),
            _ => 0,
        }
    }
    let document: toml::Value = toml::from_str(text)
        .map_err(|error| texkiln_manifest::paper::syntax_error(&error, text, file))?;
    if depth(&document) > limits.nesting.into() {
        return Err(too_deep(limits).in_file(file).into());
    }
    Ok(toml_value(&document))
}

/// A value of TOML as a template sees it.
pub fn toml_value(value: &toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.as_str().into(),
        toml::Value::Integer(whole) => (*whole).into(),
        toml::Value::Float(real) if real.is_nan() => Value::none(),
        toml::Value::Float(real) => (*real).into(),
        toml::Value::Boolean(truth) => (*truth).into(),
        toml::Value::Datetime(moment) => moment.to_string().into(),
        toml::Value::Array(items) => items.iter().map(toml_value).collect::<Vec<Value>>().into(),
        toml::Value::Table(table) => map_of(
            table
                .iter()
                .map(|(key, item)| (key.as_str(), toml_value(item))),
        ),
    }
}
