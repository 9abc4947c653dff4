//! Notices the header of a second table among the rows of the first.

use super::{column, column_names};
use crate::{packed, value};
use std::collections::BTreeSet;
use tera::Value;
use texkiln_base::diagnostic::Diagnostic;

/// A warning for the first row that has headings where the rows before and after it have numbers.
pub(super) fn warning(rows: &[Value]) -> Option<Diagnostic> {
    let is_number = |cell: &Value| value::float(cell).is_ok();
    let is_word = |cell: &Value| {
        !is_number(cell) && !value::is_missing(cell) && value::infinity(cell).is_none()
    };
    let names = column_names(rows);
    let numeric = Vec::from_iter(
        names
            .iter()
            .filter(|name| column(&rows[..1], name).all(|cell| is_number(&cell))),
    );
    let cell = |row: usize, name: &str| {
        column(&rows[row..=row], name)
            .next()
            .unwrap_or(Value::none())
    };
    let is_header = |row: &usize| {
        let cells = numeric.iter().map(|name| cell(*row, name));
        let words = BTreeSet::from_iter(
            cells
                .filter(is_word)
                .map(|word| value::spelling(&word).to_string()),
        );
        let repeats_a_name = names
            .iter()
            .any(|name| cell(*row, name).as_str() == Some(name));
        // One word in every column, such as `OOM`, is a result.
        !numeric.iter().any(|name| is_number(&cell(*row, name)))
            && (words.len() > 1 || repeats_a_name)
            && names.iter().any(|name| is_number(&cell(row + 1, name)))
    };
    let cells = column(rows, numeric.first()?)
        .enumerate()
        .take(rows.len() - 1);
    let row = cells
        .filter(|(_, cell)| is_word(cell))
        .map(|(row, _)| row)
        .find(is_header)?;
    let header = packed::unpacked(&rows[row]);
    let words = header
        .as_map()?
        .values()
        .filter_map(|cell| value::text(cell).ok());
    let warning = Diagnostic::warning(format!(
        "row {}, `{}`, looks like the header of a second table, whose rows count as more of the first",
        row + 1,
        Vec::from_iter(words).join(", ")
    ));
    Some(warning.hint("give each table a file or a sheet of its own"))
}

#[cfg(test)]
mod tests {
    use crate::doubts::table;

    #[test]
    fn each_second_table_is_noticed() {
        texkiln_testing::cases::check(include_str!("../../cases/second_tables.txt"), |case| {
            let warning = super::warning(&table(&case.input));
            warning.map_or("nothing".to_owned(), |warning| {
                warning.message.split(", looks").take(1).collect()
            })
        });
    }
}
