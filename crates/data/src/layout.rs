//! Finds a table's delimiter and header from its first lines.

use crate::headers;
use crate::numerals::{is_missing, is_number};
use crate::records::Row;
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_manifest::reading::ReadOptions;

/// In order of preference, where several fit equally well.
const DELIMITERS: [u8; 5] = *b"\t;,| ";
const MOST_TITLE_LINES: usize = 100;

/// How a delimited file is laid out.
pub(crate) struct TableLayout {
    pub delimiter: u8,
    /// `None` if the manifest names the columns.
    pub header: Option<Row>,
    /// The line of another header over numbers, among the lines that are passed over.
    pub table_above: Option<usize>,
}

/// The first lines of a file, split at one delimiter, without the blank ones.
struct Trial<'a> {
    delimiter: u8,
    lines: &'a [String],
    records: Vec<Row>,
    header: usize,
}

/// Finds the layout from a file's first `lines`, or fails if it is ambiguous.
pub(crate) fn detect(lines: &[String], options: &ReadOptions, file: &Path) -> Result<TableLayout> {
    let first_line = options
        .header_line
        .unwrap_or_else(|| 1 + leading_comments(lines, options));
    let trial = |delimiter: u8| Trial::new(lines, first_line, delimiter, options);
    let chosen = match options.delimiter {
        Some(given) if given.is_ascii() && given != '"' => trial(given as u8),
        Some(given) => {
            return Err(
                Diagnostic::error(format!("`{given}` cannot be a delimiter"))
                    .in_file(file)
                    .into(),
            );
        }
        None => {
            let plausible = DELIMITERS
                .into_iter()
                .rev()
                .map(trial)
                .filter(|trial| trial.is_plausible(options));
            // No text holds this control character, so it yields a single column.
            plausible
                .max_by_key(Trial::merit)
                .unwrap_or_else(|| trial(0x1f))
        }
    };
    if options.columns.is_some() && options.header_line.is_none() {
        return Ok(TableLayout {
            delimiter: chosen.delimiter,
            header: None,
            table_above: None,
        });
    }
    let Some(header) = chosen.records.get(chosen.header) else {
        return Err(
            Diagnostic::error("there is no header line: the file holds no table")
                .at(file, 1)
                .into(),
        );
    };
    if options.header_line.is_none()
        && let Some(doubt) = chosen.doubt(header, options)
    {
        return Err(doubt.at(file, header.line).into());
    }
    let heads_a_table = |index: &usize| {
        let record = &chosen.records[*index];
        record.filled() > 1
            && chosen.heads_numbers(*index)
            && !is_comment_like(&lines[record.line - 1])
    };
    let above = (0..chosen.header.saturating_sub(1)).find(heads_a_table);
    Ok(TableLayout {
        delimiter: chosen.delimiter,
        header: Some(header.clone()),
        table_above: above.map(|index| chosen.records[index].line),
    })
}

/// Whether a line starts as the comments of many programs do.
pub(crate) fn is_comment_like(line: &str) -> bool {
    line.starts_with(['#', '%', '!']) || line.starts_with("//")
}

/// How many lines at the top are comments, whatever they hold. The last of them may be the header,
/// as numpy writes it: it is left to be judged, unless a line of words follows.
fn leading_comments(lines: &[String], options: &ReadOptions) -> usize {
    let count = lines
        .iter()
        .take_while(|line| is_comment_like(line) || line.trim().is_empty())
        .count();
    let comments: Vec<usize> = (0..count)
        .filter(|&index| is_comment_like(&lines[index]))
        .collect();
    let has_digits = |line: &String| {
        line.split([',', ';', '\t', '|', ' '])
            .any(|cell| is_number(cell.trim_matches('"')))
    };
    match (lines.get(count), &comments[..]) {
        (Some(_), [_, _, ..]) if options.columns.is_some() => count,
        (Some(next), [_, _, ..]) if !has_digits(next) => count,
        (Some(_), [.., last]) => *last,
        _ => 0,
    }
}

/// The words of a comment, if they name the numbers on the `next` line. NumPy writes `# x y`.
fn names_in_comment<'a>(line: &'a str, next: &str) -> Option<&'a str> {
    let names = line.strip_prefix(['#', '%'])?;
    let cells: Vec<&str> = next.split_whitespace().collect();
    let fits = names.starts_with([' ', '\t'])
        && names.split_whitespace().count() == cells.len()
        && cells.iter().all(|cell| is_number(cell) || is_missing(cell));
    fits.then_some(names)
}

/// How a number is written: how many digits stand before its mark, and whether it has one.
fn shape(number: &str) -> (usize, bool) {
    let whole = number.split(['.', ',']).next().unwrap_or_default();
    (
        whole.bytes().filter(u8::is_ascii_digit).count(),
        whole.len() < number.len(),
    )
}

/// Whether a first row is more like the `rows` below it than like their names.
fn looks_like_data(first: &Row, rows: &[Row]) -> bool {
    let below = |column: usize| {
        rows.iter()
            .map(move |row| row.cell(column))
            .filter(|cell| !is_missing(cell))
    };
    let names_numbers = |(column, name): (usize, &str)| {
        !is_number(name)
            && !is_missing(name)
            && below(column).next().is_some()
            && below(column).all(is_number)
    };
    let is_like_its_column = |(column, cell): (usize, &str)| {
        let (digits, has_mark) = shape(cell);
        is_number(cell)
            && below(column)
                .filter(|other| is_number(other))
                .map(shape)
                .any(|other| other.1 == has_mark && other.0.abs_diff(digits) <= 1)
    };
    let years: Option<Vec<u16>> = first
        .cells()
        .filter(|cell| is_number(cell))
        .map(|cell| cell.parse().ok().filter(|year| (1500..2200).contains(year)))
        .collect();
    let is_named_by_years = years.is_some_and(|years| {
        years.len() > 1
            && (years.is_sorted_by(|one, next| one < next)
                || years.is_sorted_by(|one, next| one > next))
    });
    !is_named_by_years
        && !first.cell(0).is_empty()
        && !first.cells().enumerate().any(names_numbers)
        && first.cells().enumerate().any(is_like_its_column)
}

fn has_number(record: &Row) -> bool {
    record.cells().any(is_number)
}

impl<'a> Trial<'a> {
    fn new(lines: &'a [String], first_line: usize, delimiter: u8, options: &ReadOptions) -> Self {
        let mut records = Vec::new();
        let mut record = Row::default();
        for (line, number) in lines.iter().zip(1..).skip(first_line.saturating_sub(1)) {
            let names = (delimiter == b' ' && records.is_empty())
                .then(|| names_in_comment(line, lines.get(number)?))
                .flatten();
            let _ = record.feed(number, names.unwrap_or(line), delimiter);
            if !record.is_open() && !record.is_blank() {
                records.push(record.clone());
            }
        }
        let is_found = options.header_line.is_none() && options.columns.is_none();
        let has_named_rows = is_found && headers::make_plain(&mut records, lines, delimiter);
        let mut trial = Self {
            delimiter,
            lines,
            records,
            header: 0,
        };
        if is_found && !has_named_rows {
            trial.header = trial.header_after_notes().unwrap_or(0);
            trial.header += (trial.header..MOST_TITLE_LINES)
                .take_while(|&index| trial.is_title(index))
                .count();
        }
        trial
    }

    /// Whether this record is all words and the next is as wide and has a number.
    fn heads_numbers(&self, index: usize) -> bool {
        let [record, below, ..] = &self.records[index.min(self.records.len())..] else {
            return false;
        };
        let names_a_number = |(name, cell): (&str, &str)| !is_missing(name) && is_number(cell);
        !has_number(record)
            && record.width() == below.width()
            && record.cells().zip(below.cells()).any(names_a_number)
    }

    fn follows_blank_line(&self, index: usize) -> bool {
        self.records[index].line > self.records[index - 1].line + 1
    }

    /// A header that a blank line sets off from notes: lines of another shape, or that each stand
    /// alone.
    fn header_after_notes(&self) -> Option<usize> {
        (1..self.records.len().saturating_sub(1).min(MOST_TITLE_LINES)).rfind(|&index| {
            let notes = &self.records[..index];
            let [header, row] = [index, index + 1].map(|at| &self.records[at]);
            let is_apart = index > 1
                && (1..index).all(|note| self.follows_blank_line(note))
                && !self.follows_blank_line(index + 1);
            let is_narrower = notes.iter().all(|note| note.filled() < header.filled());
            let differs = is_narrower || notes.iter().all(|note| note.width() != header.width());
            // Columns may be named by years.
            let names_columns = self.heads_numbers(index)
                || (index > 1
                    && differs
                    && header.width() == row.width()
                    && !is_number(header.cell(0))
                    && !self.heads_numbers(0));
            self.follows_blank_line(index)
                && names_columns
                && (differs || (is_apart && !notes.iter().any(has_number)))
        })
    }

    fn is_title(&self, index: usize) -> bool {
        let [record, next, ..] = &self.records[index.min(self.records.len())..] else {
            return false;
        };
        let text = |record: &Row| self.lines[record.line - 1].as_str();
        let lone_cell = record.filled() == 1 && !record.cell(0).is_empty();
        if lone_cell && self.records[index..].iter().any(|later| later.filled() > 1) {
            return true;
        }
        let is_comment = is_comment_like(text(record))
            && !is_comment_like(text(next))
            && (record.width() != next.width()
                || text(record).contains(", ") && !text(next).contains(", ")
                || self.heads_numbers(index + 1));
        let reads_as_prose = text(record).contains(", ") && !text(next).contains(", ");
        let stands_apart =
            self.follows_blank_line(index + 1) && record.cells().any(|cell| cell.contains(' '));
        let differs = record.filled() < next.filled() || record.width() != next.width();
        is_comment || (self.heads_numbers(index + 1) && (differs || reads_as_prose || stands_apart))
    }

    fn rows(&self) -> &[Row] {
        self.records.get(self.header + 1..).unwrap_or_default()
    }

    fn is_plausible(&self, options: &ReadOptions) -> bool {
        let Some(header) = self
            .records
            .get(self.header)
            .filter(|header| header.width() > 1)
        else {
            return false;
        };
        if let Some(columns) = &options.columns {
            return header.width() == columns.len();
        }
        if self.delimiter == b' ' {
            // Words with spaces between them are a table only if numbers line up under them.
            return self.rows().iter().any(has_number) && (self.header == 0 || !has_number(header));
        }
        // Under a title, `1,5` is a number in a single column and not a header.
        self.header == 0 || !is_number(header.cell(0))
    }

    /// Among equal fits, the one that sets the fewest lines aside as titles is best.
    fn merit(&self) -> (bool, usize, bool, std::cmp::Reverse<usize>) {
        let header = &self.records[self.header];
        let fitting = self
            .rows()
            .iter()
            .filter(|row| row.width() == header.width())
            .count();
        let percent = (100 * fitting)
            .checked_div(self.rows().len())
            .unwrap_or(100);
        // A ragged table with a real delimiter must fail as such, not pass as one with spaces.
        let has = |record: &Row, delimiter: char| self.lines[record.line - 1].contains(delimiter);
        let only_in_rows = |delimiter: char| {
            !has(header, delimiter) && self.rows().iter().all(|row| has(row, delimiter))
        };
        let is_delimited_otherwise = self.delimiter == b' '
            && (header.cells().any(|c| c.contains([',', ';', '|']))
                || !self.rows().first().is_some_and(has_number)
                    && ['\t', ';', '|', ','].into_iter().any(only_in_rows));
        (
            !is_delimited_otherwise,
            percent,
            !has_number(header),
            std::cmp::Reverse(header.line),
        )
    }

    fn doubt(&self, header: &Row, options: &ReadOptions) -> Option<Diagnostic> {
        let settle = format!("`header_line = {}` in paper.toml", header.line);
        let is_all_numbers = header
            .cells()
            .all(|cell| cell.is_empty() || is_number(cell));
        if is_all_numbers || looks_like_data(header, self.rows()) {
            let why = if is_all_numbers {
                "holds only numbers"
            } else {
                "is like the rows below it"
            };
            let hint = format!(
                "name the columns with `columns = [\"x\", \"y\"]`, or confirm the header with \
                 {settle}"
            );
            return Some(
                Diagnostic::error(format!("the first row {why}, so the header seems missing"))
                    .hint(hint),
            );
        }
        let [second, below @ ..] = self.rows() else {
            return None;
        };
        let names_numbers = |column: &usize| {
            !is_missing(second.cell(*column))
                && below.len() > 1
                && below.iter().all(|row| is_number(row.cell(*column)))
        };
        let named = (0..second.width()).filter(names_numbers).count();
        (options.units_row != Some(true)
            && self.heads_numbers(self.header + 1)
            && (named > 1 || (named == 1 && header.cell(0).contains(' '))))
        .then(|| {
            let hint = format!(
                "set {settle}, or `header_line = {}` if this line is a title, or \
                 `units_row = true` if the next one holds units",
                second.line
            );
            Diagnostic::error(format!(
                "either this line or line {} could be the header",
                second.line
            ))
            .hint(hint)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detected(text: &str) -> Result<(char, usize)> {
        let lines: Vec<String> = text.lines().map(str::to_owned).collect();
        let layout = detect(&lines, &ReadOptions::default(), Path::new("d.csv"))?;
        Ok((layout.delimiter.into(), layout.header.unwrap().line))
    }

    #[test]
    fn a_decimal_comma_is_not_taken_for_the_delimiter() {
        assert_eq!(detected("x;y\n1,5;2,5\n").unwrap(), (';', 1));
    }

    #[test]
    fn titles_and_comments_above_the_header_are_passed_over() {
        assert_eq!(detected("Field notes\n\nx,y\n1,2\n").unwrap(), (',', 3));
        assert_eq!(detected("# one\n# two\nx y\n1 2\n").unwrap(), (' ', 3));
    }

    #[test]
    fn a_first_row_of_numbers_is_not_taken_for_the_header() {
        assert!(
            detected("1,2\n3,4\n")
                .unwrap_err()
                .to_string()
                .contains("header seems missing")
        );
    }

    fn names_or_error(text: &str) -> std::result::Result<String, String> {
        let lines: Vec<String> = text.lines().map(str::to_owned).collect();
        match detect(&lines, &ReadOptions::default(), Path::new("d.csv")) {
            Ok(layout) => Ok(layout.header.unwrap().cells().collect::<Vec<_>>().join("|")),
            Err(error) => Err(error.diagnostics()[0].message.clone()),
        }
    }

    #[test]
    fn a_first_row_of_data_is_not_taken_for_the_names_or_error() {
        for text in [
            "A,0.91,3\nB,0.85,4",
            "cnn\t12\nrnn\t7\nmlp\t30",
            "2021-01-01,1.5\n2021-01-02,2.5",
            "5.1,3.5,setosa\n4.9,3.0,setosa",
            "a;NA;0,5\nb;2;0,7",
        ] {
            assert!(
                names_or_error(text)
                    .unwrap_err()
                    .contains("the header seems missing"),
                "{text}"
            );
        }
    }

    #[test]
    fn columns_may_be_named_by_numbers() {
        assert_eq!(
            names_or_error("land,2019,2020\nDE,1500,1600").unwrap(),
            "land|2019|2020"
        );
        assert_eq!(
            names_or_error("model,1,2,4\ncnn,0.5,0.6,0.7").unwrap(),
            "model|1|2|4"
        );
        assert_eq!(
            names_or_error("step,1,2\n10,3,4\n20,5,6").unwrap(),
            "step|1|2"
        );
    }

    #[test]
    fn a_comment_names_the_columns_only_if_it_fits_them() {
        assert_eq!(
            names_or_error("# x y\n1.0e+00 2.0e+00\n3.0e+00 nan").unwrap(),
            "x|y"
        );
        assert_eq!(
            names_or_error("# made by a run\n# t u v\n 1  2  3").unwrap(),
            "t|u|v"
        );
        assert_eq!(names_or_error("% a b\n1 2").unwrap(), "a|b");
        assert_eq!(names_or_error("# some data\nx y\n1 2").unwrap(), "x|y");
    }
}
