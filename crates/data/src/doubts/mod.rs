//! Warnings about a table that can be read, but may not mean what it seems to.

mod day_counts;
mod second_table;
mod spellings;
mod subtotals;
mod totals;
mod units;

use crate::packed;
use tera::Value;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_manifest::reading::ReadOptions;

/// The warnings about the rows of one file, which were read with `options`.
pub fn warnings(content: &Value, options: &ReadOptions) -> Vec<Diagnostic> {
    let rows = content.as_array().unwrap_or_default();
    let mut found = Vec::from_iter(totals::warning(rows));
    found.extend(subtotals::warning(rows, found.is_empty()));
    found.extend(second_table::warning(rows));
    found.extend(units::warning(rows).filter(|_| options.units_row.is_none()));
    for name in column_names(rows) {
        if !options.text.contains(&name) {
            found.extend(spellings::warning(rows, &name));
            found.extend(day_counts::warning(rows, &name));
        }
    }
    found
}

fn column_names(rows: &[Value]) -> Vec<String> {
    let first = rows.first().map(packed::unpacked).unwrap_or(Value::none());
    let names = first.as_map().into_iter().flat_map(|cells| cells.keys());
    names.map(ToString::to_string).collect()
}

/// The cells of one column. A row that lacks it has a missing value.
fn column<'a>(rows: &'a [Value], name: &str) -> impl Iterator<Item = Value> + Clone + use<'a> {
    let key = tera::value::Key::from(name.to_owned());
    rows.iter().map(move |row| {
        let cell = match row.as_map() {
            Some(cells) => cells.get(&key).cloned(),
            None => key.as_str().and_then(|name| packed::field(row, name)),
        };
        cell.unwrap_or(Value::none())
    })
}

/// Rows from lines of text, of which the first has the names.
#[cfg(test)]
fn table(text: &str) -> Vec<Value> {
    use crate::{numerals, value};
    let cell = |text: &str| numerals::parse(text).map_or(text.into(), |_| value::as_typed(text));
    let names = text.lines().next().unwrap().split(',');
    let row = |line: &str| value::map_of(names.clone().zip(line.split(',').map(cell)));
    text.lines().skip(1).map(row).collect()
}
