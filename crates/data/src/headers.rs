//! The headers that R and pandas write for a table with named rows, which are no plain row of names.

use crate::numerals::is_number;
use crate::records::Row;
use std::collections::BTreeSet;

/// A header with these names, which ends on this line.
fn header(line: usize, names: impl Iterator<Item = String>) -> Row {
    let quoted = Vec::from_iter(names.map(|name| format!("\"{}\"", name.replace('"', "\"\""))));
    let mut row = Row::default();
    let _ = row.feed(line, &quoted.join(","), b',');
    row
}

fn are_distinct<T: Ord>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = BTreeSet::new();
    items.all(|item| seen.insert(item))
}

/// R's `write.table` gives the column of row names no heading. This is the header with an empty one.
///
/// A decimal comma or a space in a label also makes a row one cell too wide. So the row names must be
/// as R writes them: in quotes, or counting up, or before a tab.
fn with_row_names(records: &[Row], lines: &[String], delimiter: u8) -> Option<Row> {
    let [first, rows @ ..] = records else {
        return None;
    };
    let is_quoted = |row: &Row| lines[row.line - 1].starts_with('"');
    let counts_up = rows
        .iter()
        .zip(1..)
        .all(|(row, number)| row.cell(0) == number.to_string());
    let are_as_from_r = records.iter().all(is_quoted)
        || delimiter == b'\t'
        || (delimiter == b' ' && counts_up && rows.len() > 1);
    let fits = are_as_from_r
        && !first.cells().any(is_number)
        && rows.iter().all(|row| row.width() == first.width() + 1)
        && rows.iter().any(|row| row.cells().skip(1).any(is_number))
        && rows.iter().any(|row| !row.cell(first.width()).is_empty())
        && are_distinct(rows.iter().map(|row| row.cell(0)));
    fits.then(|| {
        header(
            first.line,
            [""].into_iter().chain(first.cells()).map(str::to_owned),
        )
    })
}

/// pandas writes a line for each level of its columns, and then one that names the index alone.
/// This is one header with names such as `acc.mean`, and how many records it stands for.
fn with_levels(records: &[Row]) -> Option<(Row, usize)> {
    let width = records.first()?.width();
    let names_index = |row: &Row| {
        let named = row
            .cells()
            .take_while(|cell| !cell.is_empty() && !is_number(cell))
            .count();
        named > 0 && named == row.filled() && named < width
    };
    let index_line = (2..records.len().min(5)).find(|at| names_index(&records[*at]));
    let depth = index_line.unwrap_or(2);
    let levels = records.get(..depth)?;
    let index_width = index_line.map_or(usize::from(levels[0].cell(0).is_empty()), |at| {
        records[at].filled()
    });
    let count = depth + usize::from(index_line.is_some());
    let name = |column: usize| {
        if column < index_width {
            return index_line
                .map_or("", |at| records[at].cell(column))
                .to_owned();
        }
        let parts = levels.iter().map(|level| level.cell(column));
        Vec::from_iter(parts.filter(|part| !part.is_empty())).join(".")
    };
    let top = || levels[0].cells().skip(index_width);
    // Either sign tells such lines from a header and a first row of data.
    let repeats_heading = !are_distinct(top()) && !levels[1].cells().any(is_number);
    // Under headings that need no further level, numbers are data, and a lone name is a row with gaps.
    let has_data =
        are_distinct(top()) && levels[1..].iter().any(|level| level.cells().any(is_number));
    let has_blank_corner =
        index_line.is_some() && !has_data && levels.iter().any(|level| level.cell(0).is_empty());
    let fits = (repeats_heading || has_blank_corner)
        && records
            .iter()
            .take(count + 1)
            .all(|row| row.width() == width)
        && top().all(|heading| !heading.is_empty())
        && records.get(count)?.cells().any(is_number)
        && are_distinct((index_width..width).map(name));
    fits.then(|| (header(records[count - 1].line, (0..width).map(name)), count))
}

/// If the first `records` of a file are such a header, puts a plain one in their place. Returns whether
/// it did.
pub(crate) fn make_plain(records: &mut Vec<Row>, lines: &[String], delimiter: u8) -> bool {
    let found = with_row_names(records, lines, delimiter).map(|row| (row, 1));
    let found = found.or_else(|| with_levels(records));
    found
        .map(|(row, count)| drop(records.splice(..count, [row])))
        .is_some()
}
