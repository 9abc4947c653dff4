//! Decides whether a column of a delimited file writes fractions with a point or a comma.

use super::numerals::{self, Evidence};
use super::table::Table;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::manifest::reading::DecimalMark;

/// What a pass over the file saw in one column: the first line and cell of each kind.
#[derive(Clone, Default)]
pub struct Seen {
    pub anything: bool,
    pub examples: Vec<(Evidence, usize, String)>,
}

impl Seen {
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

impl Table {
    pub(super) fn survey(&self) -> Result<Vec<Seen>> {
        let mut seen = vec![Seen::default(); self.width];
        self.rows(|row| {
            for (column, cell) in seen.iter_mut().zip(row.cells()) {
                column.anything |= !cell.is_empty();
                let evidence = numerals::evidence(cell);
                if evidence != Evidence::Nothing && column.example(evidence).is_none() {
                    column.examples.push((evidence, row.line, cell.to_owned()));
                }
            }
            Ok(())
        })?;
        Ok(seen)
    }

    /// The column's own cells decide; failing that, the other columns; failing that, nothing does.
    pub(super) fn decimal_mark(
        &self,
        name: &str,
        column: &Seen,
        all: &[Seen],
    ) -> Result<DecimalMark> {
        use DecimalMark::{Comma, Point};
        let refuse = |line: usize, cell: &str, message: String| {
            let hint = format!(
                "set `decimal = \",\"` or `decimal = \".\"` for this data set in paper.toml, or \
                 `text = [\"{name}\"]` if the column holds no numbers"
            );
            Err(Diagnostic::error(message)
                .at(&self.file.path, line)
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
            [Point, Comma].map(|mark| all.iter().any(|other| other.proves(mark)));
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
