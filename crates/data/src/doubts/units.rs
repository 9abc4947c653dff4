//! Notices a first row that holds the units of the columns.

use super::{column, column_names};
use crate::value;
use tera::Value;
use texkiln_base::diagnostic::Diagnostic;

/// So many rows show whether a column holds numbers.
const SAMPLED_ROWS: usize = 100;

/// A warning if the first row has no number, and has words above columns of numbers. A row of
/// nothing but dashes gives the units of numbers that have none.
pub(super) fn warning(rows: &[Value]) -> Option<Diagnostic> {
    let rows = &rows[..rows.len().min(SAMPLED_ROWS)];
    let is_number = |cell: &Value| value::float(cell).is_ok();
    let mut units = Vec::new();
    let mut dashes = Vec::new();
    let mut is_blank = true;
    for name in column_names(rows) {
        let mut cells = column(rows, &name);
        let first = cells.next().filter(|first| !is_number(first))?;
        let below = Vec::from_iter(cells.filter(|cell| !value::is_missing(cell)));
        is_blank &= value::is_missing(&first);
        if below.len() > 1 && below.iter().all(is_number) {
            let text = value::text(&first).unwrap_or_default();
            if !value::is_missing(&first) {
                units.push(format!("`{text}`"));
            } else if ["-", "–", "—"].contains(&text.as_str()) {
                dashes.push(format!("`{text}`"));
            }
        }
    }
    if is_blank && dashes.len() > 1 {
        units = dashes;
    }
    (!units.is_empty()).then(|| {
        let message = format!(
            "the first row has {} above numbers, and counts as one more row",
            units.join(", ")
        );
        Diagnostic::warning(message).hint(
            "if it holds units, set `units_row = true` for this data set in paper.toml to leave \
             it out; `units_row = false` keeps it",
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doubts::table;

    #[test]
    fn words_above_numbers_are_units_unless_the_row_has_a_number() {
        let said = |text: &str| warning(&table(text)).map(|warning| warning.message);
        assert!(
            said("m,x,y\n,kg,-\na,1,2\nb,3,4")
                .unwrap()
                .contains("has `kg` above")
        );
        assert!(said("m,x,y\n,-,-\na,1,2\nb,3,4").is_some());
        assert_eq!(said("m,x,y\nz,-,-\na,1,2\nb,3,4"), None);
        assert_eq!(said("m,x,y\nz,failed,7\na,1,2\nb,3,4"), None);
        assert_eq!(said("m,x\nz,NA\na,1\nb,3"), None);
        assert_eq!(said("m,x\nz,low\na,1\nb,high"), None);
    }
}
