//! What only a whole column can tell: whether it holds identifiers, truth values, or dates and in
//! which order.

use crate::packed::{self, RowPacker};
use crate::tagged::StandsFor;
use crate::{dates, value, words};
use tera::Value;
use tera::value::Key;
use texkiln_manifest::reading::{DateOrder, MissingCode, ReadOptions};

/// A table with more rows than this has them packed. Reading a field then takes a little longer.
const MOST_ROWS_AS_MAPS: usize = 20_000;

/// Whether a cell is one of the file's own codes for a missing value.
pub(crate) fn is_coded_missing(codes: &[MissingCode], typed: &str, number: Option<f64>) -> bool {
    codes.iter().any(|code| match code {
        MissingCode::Number(code) => number == Some(*code),
        MissingCode::Text(code) => code == typed,
    })
}

/// Letters and digits run together, as no number is written: `1A2`, and also `0E8` and `01e5`.
fn is_code(cell: &Value) -> bool {
    let Some(text) = cell
        .as_str()
        .filter(|text| text.bytes().all(|byte| byte.is_ascii_alphanumeric()))
    else {
        return false;
    };
    let is_mixed = text.contains(|c: char| c.is_ascii_digit())
        && text.contains(|c: char| c.is_ascii_alphabetic());
    is_mixed
        && (!cell.is_safe() || (text.starts_with('0') && text.len() > 2 && !text.ends_with('0')))
}

/// Gives each of a column's cells the kind that the column as a whole has. `file` is for messages.
pub fn settle(cells: &mut [Value], name: &str, options: &ReadOptions, file: &str) {
    if cells.iter().all(Value::is_number) {
        return;
    }
    let column = format!("column `{name}` of {file}");
    if options.text.iter().any(|text| text == name) {
        return words::keep_as_text(cells, &column);
    }
    words::settle(cells, &column);
    // The first row may hold units, such as `m2`.
    let is_unit = |cell: &Value| {
        cell.as_str()
            .is_some_and(|text| text.starts_with(char::is_alphabetic))
    };
    if cells
        .iter()
        .enumerate()
        .any(|(row, cell)| is_code(cell) && !(row == 0 && cells.len() > 2 && is_unit(cell)))
    {
        for cell in cells
            .iter_mut()
            .filter(|cell| cell.is_number() || cell.is_safe() && cell.is_string())
        {
            *cell = Value::normal_string(&value::text(cell).unwrap_or_default());
        }
        return;
    }
    let read_as = |order: DateOrder| -> Option<Vec<Option<String>>> {
        let read = |cell: &Value| {
            if value::is_missing(cell) {
                Some(None)
            } else {
                dates::iso(cell.as_str()?, order).map(Some)
            }
        };
        cells.iter().map(read).collect()
    };
    let [one, other] =
        [DateOrder::Dmy, DateOrder::Mdy].map(|order| read_as(options.date_order.unwrap_or(order)));
    // With points between, the day comes first wherever it is written so.
    let has_points = cells
        .iter()
        .filter_map(Value::as_str)
        .any(dates::has_points);
    let other = other.filter(|_| !has_points || one.is_none());
    let is_doubtful = one.is_some() && other.is_some() && one != other;
    for (cell, iso) in cells.iter_mut().zip(one.or(other).unwrap_or_default()) {
        let (Some(iso), Some(typed)) = (iso, cell.as_str()) else {
            continue;
        };
        let stands_for = if is_doubtful {
            StandsFor::DoubtfulDate(&column)
        } else {
            StandsFor::Date(&iso)
        };
        *cell = value::standing_for(stands_for, typed);
    }
}

/// `content` with the gaps and truth values marked in every list of records in it, as in a table.
pub fn settle_records(content: &Value, options: &ReadOptions, file: &str) -> Value {
    fn has_words(content: &Value) -> bool {
        words::needs_judging(content)
            || content
                .as_array()
                .is_some_and(|items| items.iter().any(has_words))
            || content
                .as_map()
                .is_some_and(|map| map.values().any(has_words))
    }
    let inner = |item: &Value| settle_records(item, options, file);
    if !has_words(content) {
        return content.clone();
    }
    if let Some(map) = content.as_map() {
        return map
            .iter()
            .map(|(key, item)| (key.clone(), inner(item)))
            .collect::<tera::Map>()
            .into();
    }
    let Some(items) = content.as_array() else {
        return content.clone();
    };
    let items: Vec<Value> = items.iter().map(inner).collect();
    let Some(mut records) = items
        .iter()
        .map(|item| item.as_map().cloned())
        .collect::<Option<Vec<tera::Map>>>()
    else {
        return items.into();
    };
    let entries = records.iter().flat_map(|record| record.iter());
    let keys: indexmap::IndexSet<_> = entries
        .filter(|(_, cell)| words::needs_judging(cell))
        .map(|(key, _)| key.clone())
        .collect();
    for key in keys {
        let mut cells: Vec<Value> = records
            .iter()
            .map(|record| record.get(&key).cloned().unwrap_or_else(Value::none))
            .collect();
        let column = format!("column `{key}` of {file}");
        if options.text.contains(&key.to_string()) {
            words::keep_as_text(&mut cells, &column);
        } else {
            words::settle(&mut cells, &column);
        }
        for (record, cell) in records.iter_mut().zip(cells) {
            record.entry(key.clone()).and_modify(|old| *old = cell);
        }
    }
    records
        .into_iter()
        .map(Value::from)
        .collect::<Vec<Value>>()
        .into()
}

/// Rows from named columns of one length.
pub fn rows(columns: Vec<(String, Vec<Value>)>) -> Value {
    let length = columns.first().map_or(0, |(_, cells)| cells.len());
    let (names, mut columns): (Vec<Key>, Vec<Vec<Value>>) = columns
        .into_iter()
        .map(|(name, cells)| (name.into(), cells))
        .unzip();
    let mut packer = (length > MOST_ROWS_AS_MAPS).then(|| RowPacker::new(&names));
    let mut rows: Vec<Value> = Vec::with_capacity(length);
    let mut cells: Vec<Value> = Vec::new();
    // From the last row up, so that the columns can give their memory back on the way.
    for left in (0..length).rev() {
        cells.extend(columns.iter_mut().filter_map(Vec::pop));
        let packed = packer.as_mut().and_then(|packer| packer.pack(&cells));
        let named = names.iter().cloned().zip(cells.drain(..));
        rows.push(packed.unwrap_or_else(|| named.collect::<tera::Map>().into()));
        if left.is_multiple_of(MOST_ROWS_AS_MAPS) {
            columns.iter_mut().for_each(Vec::shrink_to_fit);
        }
    }
    rows.reverse();
    rows.into()
}

/// One table from records that need not have the same keys. Nested keys become `outer.inner`.
#[derive(Default)]
pub struct Gathered {
    columns: indexmap::IndexMap<String, Vec<Value>>,
    length: usize,
}

impl Gathered {
    /// Adds a cell to the row in hand. Returns the name of a column that already has one.
    pub fn add(&mut self, name: &str, cell: &Value) -> Result<(), String> {
        if let Some(map) = packed::as_map(cell).as_ref().unwrap_or(cell).as_map() {
            let inner = |key: &tera::value::Key| {
                if name.is_empty() {
                    key.to_string()
                } else {
                    format!("{name}.{key}")
                }
            };
            return map
                .iter()
                .try_for_each(|(key, item)| self.add(&inner(key), item));
        }
        let index = self
            .columns
            .get_index_of(name)
            .unwrap_or_else(|| self.columns.insert_full(name.to_owned(), Vec::new()).0);
        let cells = &mut self.columns[index];
        if cells.len() > self.length {
            let is_repeat = value::identity(&cells[self.length]) == value::identity(cell);
            return if is_repeat {
                Ok(())
            } else {
                Err(name.to_owned())
            };
        }
        cells.resize(self.length, Value::none());
        cells.push(cell.clone());
        Ok(())
    }

    /// Goes on to the next row.
    pub fn end_row(&mut self) {
        self.length += 1;
    }

    /// The finished table, with missing values where a record lacked a key. `file` is for messages.
    pub fn into_rows(self, options: &ReadOptions, file: &str) -> Value {
        let finish = |(name, mut cells): (String, Vec<Value>)| {
            cells.resize(self.length, Value::none());
            cells.iter_mut().for_each(words::unsettle);
            settle(&mut cells, &name, options, file);
            (name, cells)
        };
        rows(self.columns.into_iter().map(finish).collect())
    }
}
