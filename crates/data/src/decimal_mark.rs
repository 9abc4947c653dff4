//! Decides whether a column of a delimited file writes fractions with a point or a comma.

use crate::numerals::{self, Evidence};
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_manifest::reading::DecimalMark;

/// What a pass over the file saw in one column: the first line and cell of each kind.
#[derive(Clone, Default)]
pub(crate) struct Seen {
    pub anything: bool,
    pub examples: Vec<(Evidence, usize, String)>,
}

impl Seen {
    /// Takes in the column's cell on `line`.
    pub(crate) fn add(&mut self, line: usize, cell: &str) {
        self.anything |= !cell.is_empty();
        let evidence = numerals::evidence(cell);
        if evidence != Evidence::Nothing && self.example(evidence).is_none() {
            self.examples.push((evidence, line, cell.to_owned()));
        }
    }
    fn example(&self, kind: Evidence) -> Option<(usize, &str)> {
        self.examples
            .iter()
            .find(|(seen, ..)| *seen == kind)
            .map(|(_, line, cell)| (*line, cell.as_str()))
    }

    fn proves(&self, mark: DecimalMark) -> bool {
        self.example(Evidence::Only(mark)).is_some()
    }
}

/// What was seen in every column of a file.
pub(crate) struct Survey<'a> {
    pub file: &'a Path,
    pub delimiter: u8,
    pub columns: &'a [Seen],
}

impl Survey<'_> {
    /// The column's own cells decide; failing that, the other columns; failing that, nothing does.
    pub(crate) fn decimal_mark(&self, name: &str, position: usize) -> Result<DecimalMark> {
        use DecimalMark::{Comma, Point};
        let column = &self.columns[position];
        let refuse = |line: usize, cell: &str, message: String| {
            let hint = format!(
                "set `decimal = \",\"` or `decimal = \".\"` for this data set in paper.toml, or \
                 `text = [\"{name}\"]` if the column holds no numbers"
            );
            Err(Diagnostic::error(message)
                .at(self.file, line)
                .culprit(cell)
                .hint(hint)
                .into())
        };
        match [Point, Comma].map(|mark| column.example(Evidence::Only(mark))) {
            [Some((point_line, point)), Some((line, comma))] => {
                let message = format!(
                    "column `{name}` has `{comma}` here but `{point}` on line {point_line}"
                );
                return refuse(line, comma, message + ": the decimal mark is ambiguous");
            }
            [Some(_), None] => return Ok(Point),
            [None, Some(_)] => return Ok(Comma),
            [None, None] => {}
        }
        let [points, commas] =
            [Point, Comma].map(|mark| self.columns.iter().any(|other| other.proves(mark)));
        if points != commas {
            return Ok(if points { Point } else { Comma });
        }
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let point_is_doubtful = commas || self.delimiter == b';';
        let doubtful_point = column
            .example(Evidence::Ambiguous(Point))
            .filter(|_| point_is_doubtful);
        let Some((line, cell)) = column
            .example(Evidence::Ambiguous(Comma))
            .or(doubtful_point)
        else {
            return Ok(Point);
        };
        let fraction = cell.replace(',', ".");
        let whole = cell.replace([',', '.'], "");
        refuse(
            line,
            cell,
            format!("`{cell}` in column `{name}` is ambiguous: it could be {fraction} or {whole}"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mark of the first of `columns`, in a file with that `delimiter`.
    fn mark(delimiter: u8, columns: &[&[&str]]) -> Option<DecimalMark> {
        let mut seen = vec![Seen::default(); columns.len()];
        for (column, cells) in seen.iter_mut().zip(columns) {
            cells.iter().for_each(|cell| column.add(2, cell));
        }
        let survey = Survey {
            file: Path::new("a.csv"),
            delimiter,
            columns: &seen,
        };
        survey.decimal_mark("x", 0).ok()
    }

    #[test]
    fn a_column_decides_before_its_neighbours() {
        assert_eq!(mark(b';', &[&["1,5"], &["2.5"]]), Some(DecimalMark::Comma));
        assert_eq!(
            mark(b';', &[&["1,234"], &["2.5"]]),
            Some(DecimalMark::Point)
        );
    }

    #[test]
    fn a_mark_that_nothing_settles_is_refused() {
        assert_eq!(mark(b';', &[&["1,5", "2.5"]]), None);
        assert_eq!(mark(b';', &[&["1.234"]]), None);
        assert_eq!(mark(b',', &[&["1.234"]]), Some(DecimalMark::Point));
    }
}
