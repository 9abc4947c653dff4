//! A delimited text file, read as a stream of checked rows with numbers in one spelling.

use crate::columns::is_coded_missing;
use crate::decimal_mark::{Seen, Survey};
use crate::encoding::TextFile;
use crate::layout::{self, TableLayout};
use crate::numerals;
use crate::plain::RowShape;
use crate::records::Row;
use std::borrow::Cow;
use std::io::{Read, Write};
use std::ops::ControlFlow::{Break, Continue};
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result, counted};
use texkiln_manifest::reading::{DecimalMark, Format, MissingCode, ReadOptions};

const SAMPLED_LINES: usize = 200;
const MOST_COMMENTS: usize = 100_000;

/// A delimited file whose layout is known and whose rows are checked.
pub struct Table {
    pub file: TextFile,
    pub delimiter: u8,
    pub header_line: Option<usize>,
    pub columns: Vec<Column>,
    /// Set if the fast reader can read the file.
    pub plain: Option<RowShape>,
    /// The line at which another table starts above this one.
    table_above: Option<usize>,
    /// Whether the header is written as the clean copy would have it.
    has_clean_header: bool,
    /// Whether the first row holds units, and is left out.
    has_units_row: bool,
    /// The text that starts the first line below the table.
    footer: Option<String>,
    width: usize,
}

/// One column of a table, and how its numbers are written.
pub struct Column {
    pub name: String,
    /// `None` for a column that the manifest declares to be text.
    pub decimal: Option<DecimalMark>,
    pub position: usize,
    missing: Vec<MissingCode>,
}

/// What one cell holds.
pub enum Cell<'a> {
    /// In standard spelling, with the digits as typed.
    Number(Cow<'a, str>),
    Text(&'a str),
    /// One of the codes under `missing` in the manifest.
    Missing,
}

impl Cell<'_> {
    /// The cell as TeX is to read it.
    pub fn text(&self) -> &str {
        match self {
            Self::Number(text) => text,
            Self::Text(text) => text,
            Self::Missing => "nan",
        }
    }
}

impl Column {
    /// This column's cell in `row`.
    pub fn of<'a>(&self, row: &'a Row) -> Cell<'a> {
        let cell = row.cell(self.position);
        let number = self.decimal.and_then(|mark| numerals::standard(cell, mark));
        if !self.missing.is_empty()
            && is_coded_missing(
                &self.missing,
                cell,
                number.as_deref().and_then(numerals::parse),
            )
        {
            return Cell::Missing;
        }
        number.map_or(Cell::Text(cell), Cell::Number)
    }
}

fn starts_footer(line: &str, footer: Option<&str>) -> bool {
    footer.is_some_and(|footer| {
        line.trim_start_matches([' ', '\t', '"', ',', ';'])
            .starts_with(footer)
    })
}

impl Table {
    /// Works out how the file is written and checks every row of it.
    pub fn open(file: TextFile, options: &ReadOptions) -> Result<Self> {
        let mut lines: Vec<String> = Vec::new();
        let wanted = SAMPLED_LINES.saturating_add(options.header_line.unwrap_or(0));
        let mut comments = 0;
        file.lines(|number, line| {
            if starts_footer(line, options.footer.as_deref()) {
                return Ok(Break(()));
            }
            comments += usize::from(
                comments + 1 == number
                    && number < MOST_COMMENTS
                    && (layout::is_comment_like(line) || line.is_empty()),
            );
            lines.push(line.to_owned());
            Ok(if number < wanted.saturating_add(comments) {
                Continue(())
            } else {
                Break(())
            })
        })?;
        let start = lines
            .iter()
            .map(|line| line.trim_start())
            .find(|line| !line.is_empty())
            .unwrap_or_default();
        let is_other_format = ["{\"", "[{", "<?xml", "<html", "<!"]
            .iter()
            .any(|mark| start.starts_with(mark))
            || ["{", "["].contains(&start);
        if is_other_format && options.format.is_none() {
            let problem = Diagnostic::error("this starts like JSON or markup, not like a table")
                .at(&file.path, 1);
            return Err(problem
                .hint("name its `format` in paper.toml, as in `format = \"jsonl\"`")
                .into());
        }
        let TableLayout {
            delimiter,
            header,
            table_above,
        } = layout::detect(&lines, options, &file.path)?;
        let mut names: Vec<String> = header
            .iter()
            .flat_map(Row::cells)
            .map(str::to_owned)
            .collect();
        names = options.columns.clone().unwrap_or(names);
        let header_line = header.map(|header| header.line);
        let has_clean_header =
            lines.first() == Some(&names.join(&char::from(delimiter).to_string()));
        let columns = Vec::new();
        let width = names.len();
        let mut table = Self {
            file,
            delimiter,
            header_line,
            columns,
            plain: None,
            table_above,
            has_clean_header,
            has_units_row: options.units_row == Some(true),
            footer: options.footer.clone(),
            width,
        };
        while names.last().is_some_and(String::is_empty)
            && names.len() > 1
            && table.column_is_empty(names.len() - 1)?
        {
            names.pop();
        }
        table.width = names.len();
        table.plain = table
            .plain_shape(options, lines.get(1))
            .filter(|_| !names.contains(&String::new()));
        let mut seen = if table.plain.is_some() {
            vec![Seen::default(); table.width]
        } else {
            table.look_at_columns()?
        };
        if let Some(unknown) = options.text.iter().find(|name| !names.contains(name)) {
            return Err(table
                .at_header(format!("`text` lists `{unknown}`, which is no column"))
                .suggest(unknown, &names)
                .into());
        }
        for (seen, _) in seen
            .iter_mut()
            .zip(&names)
            .filter(|(_, name)| options.text.contains(name))
        {
            seen.examples.clear();
        }
        let path = table.file.path.clone();
        let survey = Survey {
            file: &path,
            delimiter: table.delimiter,
            columns: &seen,
        };
        for (position, name) in names.into_iter().enumerate() {
            if name.is_empty() && !seen[position].anything {
                continue;
            }
            let name = if name.is_empty() {
                format!("column_{}", position + 1)
            } else {
                name
            };
            if table.columns.iter().any(|column| column.name == name) {
                let problem = table
                    .at_header(format!("two columns are named `{name}`"))
                    .culprit(name);
                return Err(problem.hint("give each column a name of its own").into());
            }
            let decimal = match options.decimal {
                _ if options.text.contains(&name) => None,
                Some(given) => Some(given),
                None => Some(survey.decimal_mark(&name, position)?),
            };
            table.columns.push(Column {
                name,
                decimal,
                position,
                missing: options.missing.clone(),
            });
        }
        Ok(table)
    }

    /// A warning of another table above this one, and of one beside it.
    pub(crate) fn other_tables(&self) -> Vec<Diagnostic> {
        let above = self.table_above.map(|line| {
            let own = self.header_line.unwrap_or_default();
            let message = format!(
                "line {line} starts another table, which is left out: the one at line {own} is read"
            );
            Diagnostic::warning(message).hint("choose one with `header_line` and `footer`")
        });
        let mut pairs = self.columns.windows(2);
        let beside = pairs
            .find(|pair| pair[1].position > pair[0].position + 1)
            .map(|pair| {
                let name = &pair[1].name;
                let message =
                    format!("`{name}` follows an empty column, and may start a second table");
                Diagnostic::warning(message).hint("give each table a file or a sheet of its own")
            });
        above.into_iter().chain(beside).collect()
    }

    /// An error at the header's line.
    pub(crate) fn at_header(&self, message: String) -> Diagnostic {
        Diagnostic::error(message).at(&self.file.path, self.header_line.unwrap_or(1))
    }

    fn column_is_empty(&self, position: usize) -> Result<bool> {
        let mut empty = true;
        self.records(|row| {
            empty &= row.cell(position).is_empty();
            Ok(())
        })?;
        Ok(empty)
    }

    fn plain_shape(&self, options: &ReadOptions, first_row: Option<&String>) -> Option<RowShape> {
        // Between semicolons a point may mark thousands, which takes judgement.
        let may_be_plain = self.header_line == Some(1)
            && self.delimiter != b';'
            && options.decimal != Some(DecimalMark::Comma)
            && options.text.is_empty()
            && !self.has_units_row
            && options.footer.is_none()
            && options.missing.is_empty()
            && options.format != Some(Format::Spreadsheet)
            && !self.file.is_gzipped()
            && self.file.encoding == encoding_rs::UTF_8;
        let shape = RowShape::like(
            first_row.filter(|_| may_be_plain)?,
            self.delimiter,
            self.width,
        )?;
        shape.read(&self.file.path, None, |_| ()).map(|()| shape)
    }

    /// Whether [`Self::write_clean`] would only repeat the file.
    pub fn is_clean(&self, delimiter: u8) -> bool {
        let mut start = [0; 3];
        let is_read = std::fs::File::open(&self.file.path)
            .and_then(|mut file| file.read_exact(&mut start))
            .is_ok();
        self.plain.is_some_and(|shape| !shape.has_quotes)
            && self.has_clean_header
            && self.delimiter == delimiter
            && is_read
            && start.is_ascii()
    }

    fn look_at_columns(&self) -> Result<Vec<Seen>> {
        let mut seen = vec![Seen::default(); self.width];
        self.rows(|row| {
            for (column, cell) in seen.iter_mut().zip(row.cells()) {
                column.add(row.line, cell);
            }
            Ok(())
        })?;
        Ok(seen)
    }

    fn records(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let header_line = self.header_line.unwrap_or(0);
        let mut record = Row::default();
        let mut awaits_units = self.has_units_row;
        let bad_quote = |line: usize, message: &str| {
            let hint = "close the cell with `\"`, and write a quote inside it as `\"\"`";
            Diagnostic::error(message)
                .at(&self.file.path, line)
                .hint(hint)
        };
        self.file.lines(|number, line| {
            if !record.is_open() && starts_footer(line, self.footer.as_deref()) {
                return Ok(Break(()));
            }
            if number >= header_line {
                let fed = record.feed(number, line, self.delimiter);
                fed.map_err(|_| bad_quote(record.line, "a quoted cell is followed by more text"))?;
                let is_row = !record.is_open() && record.line > header_line && !record.is_blank();
                if is_row && !std::mem::take(&mut awaits_units) {
                    visit(&record)?;
                }
            }
            Ok(Continue(()))
        })?;
        if record.is_open() {
            Err(bad_quote(record.line, "a quote is never closed").into())
        } else {
            Ok(())
        }
    }

    /// Calls `visit` with each row below the header.
    pub fn rows(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.records(|row| {
            if self.fits(row) {
                visit(row)
            } else {
                Err(self.misfit(row)?.into())
            }
        })
    }

    fn fits(&self, row: &Row) -> bool {
        row.width() >= self.width
            && (self.width..row.width()).all(|extra| row.cell(extra).is_empty())
    }

    /// The error for the first row that does not fit the header.
    fn misfit(&self, row: &Row) -> Result<Diagnostic> {
        let mut fits_before = false;
        let mut fits_after = false;
        self.records(|other| {
            fits_before |= other.line < row.line && self.fits(other);
            fits_after |=
                other.line > row.line && self.fits(other) && other.cells().any(numerals::is_number);
            Ok(())
        })?;
        let mut message = format!(
            "this row has {}, but the header has {}",
            counted(row.width(), "cell"),
            self.width
        );
        let mut hint = "give every row one cell for each column, and quote a cell that holds the \
            delimiter; `delimiter` and `header_line` in paper.toml override what was detected"
            .to_owned();
        let start = row.cell(0).split([':', '=']).next().unwrap_or_default();
        if fits_before && !fits_after && !start.is_empty() && !numerals::is_number(start) {
            message += "; it may start a footer";
            hint = format!(
                "if so, set `footer = {start:?}` for this data set in paper.toml. If not, {hint}"
            );
        }
        Ok(Diagnostic::error(message)
            .at(&self.file.path, row.line)
            .hint(hint))
    }

    /// Writes the table as plain UTF-8, with decimal points, for TeX to read.
    pub fn write_clean(&self, delimiter: u8, out: &mut dyn Write) -> Result<()> {
        let mut writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .quote_style(csv::QuoteStyle::Never)
            .from_writer(out);
        let mut write = |cells: &mut dyn Iterator<Item = Cell>| {
            for cell in cells {
                let text = cell.text();
                // pgfplots groups with braces, and takes quotes for text.
                let needs_group = text.bytes().any(|byte| byte == delimiter || byte == b'\n');
                let text: Cow<str> = if needs_group {
                    format!("{{{}}}", text.replace('\n', " ")).into()
                } else {
                    text.into()
                };
                writer
                    .write_field(text.as_bytes())
                    .cannot("copy", &self.file.path)?;
            }
            writer
                .write_record(None::<&[u8]>)
                .cannot("copy", &self.file.path)
        };
        write(&mut self.columns.iter().map(|column| Cell::Text(&column.name)))?;
        self.rows(|row| write(&mut self.columns.iter().map(|column| column.of(row))))?;
        writer.flush().cannot("copy", &self.file.path)
    }
}
