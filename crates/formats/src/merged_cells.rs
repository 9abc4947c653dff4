//! Gives the cells of a sheet that a merged cell covers the text that a reader sees in them.

use std::collections::BTreeSet;
use std::ops::Range;
use texkiln_data::numerals::is_number;

/// The cells that are shown as one. Only the first holds anything in the file.
pub(crate) struct Merged {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

/// Repeats a label down the rows that it spans, and makes one row of a header of two.
///
/// Every row of `grid` has the same length.
pub(crate) fn resolve(grid: &mut [Vec<String>], merged: &[Merged]) {
    let width = grid.first().map_or(0, Vec::len);
    let merged: Vec<&Merged> = merged
        .iter()
        .filter(|one| one.rows.start < grid.len() && one.columns.start < width)
        .collect();
    let first_numbers = grid
        .iter()
        .position(|row| row.iter().any(|cell| is_number(cell)));
    let lower_header = first_numbers
        .and_then(|row| row.checked_sub(1))
        .filter(|&row| row > 0);
    let joined = lower_header.filter(|&lower| join_header(grid, lower, &merged));
    for one in merged {
        let label = grid[one.rows.start][one.columns.start].clone();
        if joined.is_none_or(|header| one.rows.start > header) {
            for row in grid.iter_mut().take(one.rows.end).skip(one.rows.start) {
                row[one.columns.start].clone_from(&label);
            }
        }
    }
}

/// Puts the headings of the row above `lower` before those of `lower`, as in `test.acc`, if
/// `lower` cannot name the columns alone. Returns whether it did.
fn join_header(grid: &mut [Vec<String>], lower: usize, merged: &[&Merged]) -> bool {
    let mut upper = grid[lower - 1].clone();
    let names = &grid[lower];
    let mut seen = BTreeSet::new();
    let has_twins = names
        .iter()
        .any(|name| !name.is_empty() && !seen.insert(name));
    let is_named_above = upper
        .iter()
        .zip(names)
        .any(|(above, name)| !above.is_empty() && name.is_empty());
    let groups: Vec<&&Merged> = merged
        .iter()
        .filter(|one| one.rows.start == lower - 1)
        .collect();
    let is_title = upper.iter().filter(|cell| !cell.is_empty()).count() < 2;
    if groups.is_empty() || is_title || !(has_twins || is_named_above) {
        return false;
    }
    for group in groups {
        let heading = upper[group.columns.start].clone();
        let end = group.columns.end.min(upper.len());
        upper[group.columns.start..end].fill(heading);
    }
    for (name, above) in grid[lower].iter_mut().zip(upper) {
        let point = if above.is_empty() || name.is_empty() {
            ""
        } else {
            "."
        };
        *name = format!("{above}{point}{name}");
    }
    grid[lower - 1].fill(String::new());
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolved(text: &str, merged: &[(Range<usize>, Range<usize>)]) -> String {
        let mut grid: Vec<Vec<String>> = text
            .split('/')
            .map(|row| row.split(',').map(str::to_owned).collect())
            .collect();
        let merged: Vec<Merged> = merged
            .iter()
            .cloned()
            .map(|(rows, columns)| Merged { rows, columns })
            .collect();
        resolve(&mut grid, &merged);
        grid.iter()
            .map(|row| row.join(","))
            .collect::<Vec<_>>()
            .join("/")
    }

    #[test]
    fn a_label_holds_for_every_row_that_it_spans() {
        assert_eq!(resolved("m,x/a,1/,2/,3", &[(1..3, 0..1)]), "m,x/a,1/a,2/,3");
        assert_eq!(
            resolved("m,x/a,1/,2", &[(1..9, 0..1), (20..22, 5..6)]),
            "m,x/a,1/a,2"
        );
    }

    #[test]
    fn a_header_of_two_rows_becomes_one() {
        let merged = [(0..2, 0..1), (0..1, 1..3), (0..1, 3..5)];
        assert_eq!(
            resolved("m,dev,,test,/,p,r,p,r/a,1,2,3,4", &merged),
            ",,,,/m,dev.p,dev.r,test.p,test.r/a,1,2,3,4"
        );
        assert_eq!(
            resolved("m,x/,/a,1", &[(0..2, 0..1), (0..2, 1..2)]),
            ",/m,x/a,1"
        );
    }

    #[test]
    fn a_title_and_headings_over_distinct_names_stay_as_they_are() {
        assert_eq!(
            resolved("Results,,/,p,r/a,1,2", &[(0..1, 0..3)]),
            "Results,,/,p,r/a,1,2"
        );
        assert_eq!(
            resolved(",dev,test,/m,p,r,f/a,1,2,3", &[(0..1, 2..4)]),
            ",dev,test,/m,p,r,f/a,1,2,3"
        );
    }
}
