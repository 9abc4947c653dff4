//! One data file of any format, with everything needed to read it.

use crate::columns::{self, Gathered};
use crate::encoding::TextFile;
use crate::table::{Cell, Column, Table};
use crate::{foreign, numerals, structured, value};
use std::path::Path;
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_manifest::limits::Limits;
use texkiln_manifest::reading::{DecimalMark, Format, ReadOptions};

/// The extensions of the files that [`is_data`] takes for data.
const DATA_EXTENSIONS: [&str; 15] = [
    "csv", "tsv", "tab", "dat", "txt", "json", "jsonl", "ndjson", "yaml", "yml", "xlsx", "ods",
    "parquet", "npy", "npz",
];

/// Whether the name of a file says that it may hold data, readable or not.
pub fn is_data(path: &Path) -> bool {
    let is_packed = files::is_one_of(path, &["gz"]);
    let unpacked = if is_packed {
        &path.with_extension("")
    } else {
        path
    };
    files::is_one_of(unpacked, &DATA_EXTENSIONS) || foreign::has_such_a_name(unpacked)
}

/// Reads the formats whose crates take long to compile.
pub trait MoreFormats: Sync {
    /// A spreadsheet's chosen sheet as text, and the names of all its sheets.
    fn sheet(&self, file: &DataFile) -> Result<(String, Vec<String>)>;

    /// The content of a YAML file that has this text.
    fn yaml(&self, file: &DataFile, text: &str) -> Result<Value>;

    /// The content of a Parquet or NumPy file.
    fn binary(&self, file: &DataFile, format: Format) -> Result<Value>;
}

/// A data file, with what the manifest says about reading it.
#[derive(Clone, Copy)]
pub struct DataFile<'a> {
    pub path: &'a Path,
    pub options: &'a ReadOptions,
    pub limits: Limits,
    pub more_formats: Option<&'a dyn MoreFormats>,
}

impl DataFile<'_> {
    /// The format that the manifest names, or else the one that the extension stands for.
    pub fn format(&self) -> Result<Format> {
        let unpacked = if files::is_one_of(self.path, &["gz"]) {
            &self.path.with_extension("")
        } else {
            self.path
        };
        Ok(
            match (self.options.format, files::extension(unpacked).as_str()) {
                (Some(format), _) => format,
                (_, "json") => Format::Json,
                (_, "jsonl" | "ndjson") => Format::Jsonl,
                (_, "toml") => Format::Toml,
                (_, "yaml" | "yml") => Format::Yaml,
                (_, "xlsx" | "xlsm" | "xls" | "ods") => Format::Spreadsheet,
                (_, "parquet" | "pq") => Format::Parquet,
                (_, "npy" | "npz") => Format::Numpy,
                (_, "tex") => Format::Regression,
                _ => match foreign::refusal(unpacked) {
                    Some(problem) => return Err(problem.in_file(self.path).into()),
                    None => Format::Table,
                },
            },
        )
    }

    /// The file as text.
    pub fn text(&self) -> Result<TextFile> {
        TextFile::open(
            self.path,
            self.options.encoding.as_deref(),
            (self.limits.file_megabytes, "file_megabytes"),
        )
    }

    fn text_to_load(&self) -> Result<TextFile> {
        let Limits {
            file_megabytes,
            loaded_megabytes,
            ..
        } = self.limits;
        let limit = (file_megabytes, "file_megabytes").min((loaded_megabytes, "loaded_megabytes"));
        TextFile::open(self.path, self.options.encoding.as_deref(), limit)
    }

    fn more_formats(&self) -> Result<&dyn MoreFormats> {
        self.more_formats.ok_or_else(|| {
            let problem = "this program was built without YAML, spreadsheets, Parquet and NumPy";
            let hint = "turn on the `full` feature of texkiln in Cargo.toml";
            Diagnostic::error(problem)
                .in_file(self.path)
                .hint(hint)
                .into()
        })
    }

    /// A spreadsheet's chosen sheet as text, and the names of all its sheets.
    pub fn sheet(&self) -> Result<(String, Vec<String>)> {
        self.more_formats()?.sheet(self)
    }

    /// The file as a stream of rows, if it is a table.
    pub fn table(&self) -> Result<Option<Table>> {
        self.table_from(|| self.text())
    }

    fn table_from(&self, text: impl FnOnce() -> Result<TextFile>) -> Result<Option<Table>> {
        match self.format()? {
            Format::Table => Table::open(text()?, self.options).map(Some),
            Format::Spreadsheet => {
                let format = Some(Format::Spreadsheet);
                let decimal = self.options.decimal.or(Some(DecimalMark::Point));
                let options = ReadOptions {
                    format,
                    decimal,
                    delimiter: Some(','),
                    ..self.options.clone()
                };
                Table::open(TextFile::in_memory(self.path, self.sheet()?.0), &options).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The whole content, for templates.
    pub fn load(&self) -> Result<Value> {
        Ok(self.load_with_warnings()?.0)
    }

    /// The same, with the warnings that only its layout can give.
    pub fn load_with_warnings(&self) -> Result<(Value, Vec<Diagnostic>)> {
        match self.table_from(|| self.text_to_load())? {
            Some(table) => Ok((self.rows_of(&table, usize::MAX)?, table.other_tables())),
            None => Ok((self.load_structured()?, Vec::new())),
        }
    }

    fn load_structured(&self) -> Result<Value> {
        let text = || self.text_to_load()?.read_all();
        let content = match self.format()? {
            Format::Jsonl => {
                let mut table = Gathered::default();
                for (line, record) in
                    structured::from_json_lines(&text()?, self.path, &self.limits)?
                {
                    let refuse = |message: String| Diagnostic::error(message).at(self.path, line);
                    record
                        .as_map()
                        .ok_or_else(|| refuse("each line must hold one JSON object".to_owned()))?;
                    table
                        .add("", &self.decoded(record))
                        .map_err(|name| refuse(format!("`{name}` is given twice")))?;
                    table.end_row();
                }
                return Ok(table.into_rows(self.options, &files::name(self.path)));
            }
            Format::Regression => return crate::regression::rows(&text()?, self.path),
            Format::Toml => structured::from_toml(&text()?, self.path, &self.limits)?,
            Format::Yaml => self.more_formats()?.yaml(self, &text()?)?,
            binary @ (Format::Parquet | Format::Numpy) => {
                return self.more_formats()?.binary(self, binary);
            }
            _ => structured::from_json(&text()?, self.path, &self.limits)?,
        };
        Ok(columns::settle_records(
            &self.decoded(content),
            self.options,
            &files::name(self.path),
        ))
    }

    /// With the file's own codes for a missing value replaced.
    pub fn decoded(&self, content: Value) -> Value {
        if self.options.missing.is_empty() {
            content
        } else if let Some(items) = content.as_array() {
            items
                .iter()
                .map(|item| self.decoded(item.clone()))
                .collect::<Vec<Value>>()
                .into()
        } else if let Some(map) = content.as_map() {
            map.iter()
                .map(|(key, item)| (key.clone(), self.decoded(item.clone())))
                .collect::<tera::Map>()
                .into()
        } else if columns::is_coded_missing(
            &self.options.missing,
            &content.to_string(),
            value::float(&content).ok(),
        ) {
            Value::none()
        } else {
            content
        }
    }

    /// The first `most` rows of a table.
    pub(crate) fn rows_of(&self, table: &Table, most: usize) -> Result<Value> {
        let mut columns: Vec<(String, Vec<Value>)> = table
            .columns
            .iter()
            .map(|column| (column.name.clone(), Vec::new()))
            .collect();
        table.rows(|row| {
            for (column, (_, cells)) in table
                .columns
                .iter()
                .zip(&mut columns)
                .filter(|(_, (_, cells))| cells.len() < most)
            {
                cells.push(match column.of(row) {
                    Cell::Number(text) => value::as_typed(&text),
                    Cell::Text(text) => text.into(),
                    Cell::Missing => Value::none(),
                });
            }
            Ok(())
        })?;
        columns.iter_mut().for_each(|(name, cells)| {
            columns::settle(cells, name, self.options, &files::name(self.path))
        });
        Ok(columns::rows(columns))
    }
}

/// Streams two columns of a table as points. Returns how many rows lack either.
pub fn points(
    table: &Table,
    columns: [&str; 2],
    mut visit: impl FnMut(&[[f64; 2]]),
) -> Result<u64> {
    let find = |wanted: &str| -> Result<&Column> {
        table
            .columns
            .iter()
            .find(|column| column.name == wanted)
            .ok_or_else(|| {
                let problem = Diagnostic::error(format!(
                    "{} has no column `{wanted}`",
                    files::name(&table.file.path)
                ));
                problem
                    .suggest(wanted, table.columns.iter().map(|column| &column.name))
                    .into()
            })
    };
    let x = find(columns[0])?;
    let y = find(columns[1])?;
    if let Some(shape) = table
        .plain
        .filter(|shape| shape.holds_numbers(x.position) && shape.holds_numbers(y.position))
    {
        let changed = || {
            Diagnostic::error("this file changed as it was read")
                .in_file(&table.file.path)
                .into()
        };
        return shape
            .read(&table.file.path, Some([x.position, y.position]), visit)
            .map(|()| 0)
            .ok_or_else(changed);
    }
    let mut missing = 0;
    table.rows(|row| {
        let read = |column: &Column| -> Result<Option<f64>> {
            match column.of(row) {
                Cell::Number(text) => Ok(numerals::parse(&text)),
                Cell::Text(text) if !crate::words::is_gap_word(text) => {
                    let message = format!(
                        "`{text}` in column `{}` is not a number, so it cannot be plotted",
                        column.name
                    );
                    Err(Diagnostic::error(message)
                        .at(&table.file.path, row.line)
                        .culprit(text)
                        .into())
                }
                _ => Ok(None),
            }
        };
        read(x)?
            .zip(read(y)?)
            .map_or_else(|| missing += 1, |point| visit(&[point.into()]));
        Ok(())
    })?;
    Ok(missing)
}
