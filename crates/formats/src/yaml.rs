//! YAML data as template values. It is built from the parser's events, which keep each number as
//! typed.

use std::collections::HashMap;
use std::path::Path;
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_data::structured::too_deep;
use texkiln_data::{numerals, value};
use texkiln_manifest::limits::Limits;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::TScalarStyle;

/// About what one value takes in memory.
const BYTES_PER_VALUE: u64 = 32;

struct Reader<'a> {
    parser: Parser<std::str::Chars<'a>>,
    /// Each anchor's value, and how many values that is once its aliases are written out.
    anchors: HashMap<usize, (Value, u64)>,
    count: u64,
    line: usize,
    file: &'a Path,
    limits: &'a Limits,
}

/// Several documents make a list.
pub(crate) fn from_yaml(text: &str, file: &Path, limits: &Limits) -> Result<Value> {
    let mut reader = Reader {
        parser: Parser::new_from_str(text),
        anchors: HashMap::new(),
        count: 0,
        line: 1,
        file,
        limits,
    };
    let mut documents: Vec<Value> = Vec::new();
    loop {
        match reader.next()? {
            Event::StreamEnd if documents.len() == 1 => return Ok(documents.remove(0)),
            Event::StreamEnd => return Ok(documents.into()),
            Event::StreamStart | Event::DocumentStart | Event::DocumentEnd => {}
            first => documents.push(reader.value(first, 0)?),
        }
    }
}

fn scalar(text: String) -> Value {
    match text.to_lowercase().as_str() {
        "" | "~" | "null" | ".nan" => Value::none(),
        "true" => true.into(),
        "false" => false.into(),
        _ if numerals::parse(&text).is_some() => value::as_typed(&text),
        _ => text.into(),
    }
}

impl Reader<'_> {
    fn here(&self, problem: Diagnostic) -> Error {
        problem.at(self.file, self.line).into()
    }

    fn next(&mut self) -> Result<Event> {
        let (event, mark) = self.parser.next_token().map_err(|error| {
            Diagnostic::error(format!("this is not valid YAML: {}", error.info()))
                .at(self.file, error.marker().line())
        })?;
        self.line = mark.line();
        Ok(event)
    }

    fn value(&mut self, first: Event, depth: usize) -> Result<Value> {
        let before = self.count;
        self.count += 1;
        if self.count * BYTES_PER_VALUE > u64::from(self.limits.loaded_megabytes) << 22 {
            let problem =
                Diagnostic::error("with its aliases written out, this data is over the limit");
            return Err(self.here(problem.hint(Limits::how_to_raise("loaded_megabytes"))));
        }
        let (value, anchor) = match first {
            Event::Scalar(text, TScalarStyle::Plain, anchor, _) => (scalar(text), anchor),
            Event::Scalar(text, _, anchor, _) => (text.into(), anchor),
            Event::Alias(anchor) if self.anchors.contains_key(&anchor) => {
                self.count += self.anchors[&anchor].1;
                return Ok(self.anchors[&anchor].0.clone());
            }
            _ if depth >= self.limits.nesting.into() => {
                return Err(self.here(too_deep(self.limits)));
            }
            Event::SequenceStart(anchor, _) => {
                let mut items: Vec<Value> = Vec::new();
                while let Some(event) =
                    Some(self.next()?).filter(|event| *event != Event::SequenceEnd)
                {
                    items.push(self.value(event, depth + 1)?);
                }
                (items.into(), anchor)
            }
            Event::MappingStart(anchor, _) => (self.map(depth)?, anchor),
            _ => return Err(self.here(Diagnostic::error("this YAML value holds itself"))),
        };
        if anchor > 0 {
            self.anchors
                .insert(anchor, (value.clone(), self.count - before));
        }
        Ok(value)
    }

    fn map(&mut self, depth: usize) -> Result<Value> {
        let mut map = tera::Map::new();
        let mut merged = Vec::new();
        while let Some(event) = Some(self.next()?).filter(|event| *event != Event::MappingEnd) {
            let Event::Scalar(key, ..) = event else {
                return Err(self.here(Diagnostic::error("a key must be a word or a number")));
            };
            let first = self.next()?;
            let item = self.value(first, depth + 1)?;
            if key == "<<" {
                merged.extend(
                    item.as_array()
                        .map_or(vec![item.clone()], <[Value]>::to_vec),
                );
            } else if map.insert(key.clone().into(), item).is_some() {
                return Err(self.here(Diagnostic::error(format!("the key `{key}` is given twice"))));
            }
        }
        for (key, item) in merged.iter().filter_map(Value::as_map).flatten() {
            map.entry(key.clone()).or_insert_with(|| item.clone());
        }
        Ok(map.into())
    }
}
