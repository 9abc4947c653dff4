//! A row of a large table as one short string. A map would take twenty times the row's text.
//!
//! Like every [`tagged`] string, a packed row never reaches one of Tera's operators or filters.

use crate::tagged::{self, StandsFor};
use std::fmt::Write;
use std::sync::{PoisonError, RwLock};
use tera::Value;
use tera::value::Key;

/// Stands between two cells. Each starts with a letter for its kind.
const SEPARATOR: char = '\u{2}';

/// Each list of column names that rows have been packed with. A row holds the index of its own.
static HEADERS: RwLock<Vec<&'static [Key<'static>]>> = RwLock::new(Vec::new());

/// Packs the rows of one table.
pub struct RowPacker {
    header: String,
    cells: String,
}

impl RowPacker {
    /// A packer for rows with these columns.
    pub fn new(names: &[Key<'static>]) -> Self {
        let mut headers = HEADERS.write().unwrap_or_else(PoisonError::into_inner);
        let index = headers
            .iter()
            .position(|known| *known == names)
            .unwrap_or_else(|| {
                headers.push(names.to_vec().leak());
                headers.len() - 1
            });
        Self {
            header: index.to_string(),
            cells: String::new(),
        }
    }

    /// The row with these cells. `None` if one is of a kind that cannot be packed.
    pub fn pack(&mut self, cells: &[Value]) -> Option<Value> {
        let text = &mut self.cells;
        text.clear();
        for cell in cells {
            match (cell.as_str(), cell.as_bool()) {
                (Some(words), _) if words.contains(SEPARATOR) => return None,
                (Some(words), _) => {
                    write!(text, "{}{words}", if cell.is_safe() { 's' } else { 't' })
                }
                (_, Some(truth)) => write!(text, "b{truth}"),
                _ if cell.is_f64() => write!(text, "f{}", cell.as_f64()?),
                _ if cell.is_none() => write!(text, "n"),
                _ => write!(text, "i{}", cell.as_i64()?),
            }
            .ok()?;
            text.push(SEPARATOR);
        }
        text.pop();
        Some(tagged::write(StandsFor::Row(&self.header), text).into())
    }
}

fn cell(packed: &str) -> Option<Value> {
    let (kind, text) = packed.split_at_checked(1)?;
    Some(match kind {
        "s" => Value::safe_string(text),
        "t" => text.into(),
        "b" => (text == "true").into(),
        "f" => text.parse::<f64>().ok()?.into(),
        "i" => text.parse::<i64>().ok()?.into(),
        _ => Value::none(),
    })
}

/// The names and the packed cells of `row`, if it is a packed row.
fn entries(row: &Value) -> Option<impl Iterator<Item = (&'static Key<'static>, &str)>> {
    let (StandsFor::Row(header), cells) = tagged::read(row.as_str()?)? else {
        return None;
    };
    let headers = HEADERS.read().unwrap_or_else(PoisonError::into_inner);
    let names = *headers.get(header.parse::<usize>().ok()?)?;
    Some(names.iter().zip(cells.split(SEPARATOR)))
}

/// The cell `name`, if `row` is a packed row that has one.
pub fn field(row: &Value, name: &str) -> Option<Value> {
    cell(entries(row)?.find(|(key, _)| key.as_str() == Some(name))?.1)
}

/// `row` as a map, if it is a packed row.
pub fn as_map(row: &Value) -> Option<Value> {
    let cells = entries(row)?.filter_map(|(key, packed)| Some((key.clone(), cell(packed)?)));
    Some(cells.collect::<tera::Map>().into())
}

/// A packed row as a map, and anything else unchanged.
pub fn unpacked(value: &Value) -> Value {
    as_map(value).unwrap_or_else(|| value.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_cell_comes_back_as_it_was() {
        let gap = tagged::write(StandsFor::Gap("row 1"), "NA");
        let cells: [Value; 7] = [
            (-3).into(),
            0.1.into(),
            Value::safe_string("1.10"),
            "".into(),
            gap.into(),
            true.into(),
            Value::none(),
        ];
        let names = ["a", "b", "c", "d", "e", "f", "g"];
        let row = RowPacker::new(&names.map(Key::Str)).pack(&cells).unwrap();
        for (name, cell) in names.into_iter().zip(cells) {
            let found = field(&row, name).unwrap();
            assert!(
                found == cell
                    && found.is_safe() == cell.is_safe()
                    && found.is_f64() == cell.is_f64(),
                "{name}"
            );
        }
        assert_eq!(as_map(&row).unwrap().len(), Some(7));
    }

    #[test]
    fn a_row_with_a_list_in_it_is_not_packed() {
        let list = Value::from(vec![Value::from(1)]);
        assert!(RowPacker::new(&[Key::Str("a")]).pack(&[list]).is_none());
    }
}
