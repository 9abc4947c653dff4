//! The data stage: making the files that commands and generators produce, and reading any of them.

mod command;
mod encoding;
mod inspect;
mod layout;
mod numerals;
mod plain;
mod produce;
mod records;
mod sets;
mod structured;
mod table;

pub use command::parameters;
pub use inspect::inspect;
pub use numerals::{DecimalMark, is_missing, parse as parse_number};
pub use produce::{produce, step_of};
pub use sets::DataSets;
pub use structured::toml_value;

use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use crate::manifest::Limits;
use crate::template::number;
use encoding::TextFile;
use serde::Deserialize;
use std::path::Path;
use table::{Cell, Table};
use tera::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[serde(alias = "csv", alias = "tsv")]
    Table,
    Json,
    Toml,
}

/// What the manifest says about a file, in place of what would be detected.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<Format>,
    pub encoding: Option<String>,
    pub delimiter: Option<char>,
    pub decimal: Option<DecimalMark>,
    pub header_line: Option<usize>,
    pub columns: Option<Vec<String>>,
    pub text: Vec<String>,
}

/// A data file with everything needed to read it.
struct DataFile<'a> {
    path: &'a Path,
    options: ReadOptions,
    limits: Limits,
}

impl DataFile<'_> {
    fn format(&self) -> Format {
        self.options.format.unwrap_or(match crate::base::files::extension(self.path).as_str() {
            "json" => Format::Json,
            "toml" => Format::Toml,
            _ => Format::Table,
        })
    }

    fn refuse_above(&self, megabytes: u32, key: &str, purpose: &str) -> Result<()> {
        if std::fs::metadata(self.path).cannot("read", self.path)?.len() > u64::from(megabytes) << 20 {
            let problem = Diagnostic::error(format!("the file is over the limit of {megabytes} MB for {purpose}"));
            return Err(problem.in_file(self.path).hint(Limits::how_to_raise(key)).into());
        }
        Ok(())
    }

    fn text(&self) -> Result<TextFile> {
        self.refuse_above(self.limits.file_megabytes, "file_megabytes", "a data file")?;
        TextFile::open(self.path, self.options.encoding.as_deref())
    }

    fn table(&self) -> Result<Table> {
        Table::open(self.text()?, &self.options)
    }

    /// The whole content, for templates.
    fn load(&self) -> Result<Value> {
        self.refuse_above(self.limits.loaded_megabytes, "loaded_megabytes", "data that a template reads")?;
        match self.format() {
            Format::Json => structured::from_json(&self.text()?.read_all()?, self.path, &self.limits),
            Format::Toml => structured::from_toml(&self.text()?.read_all()?, self.path, &self.limits),
            Format::Table => rows_of(&self.table()?),
        }
    }
}

fn rows_of(table: &Table) -> Result<Value> {
    let keys: Vec<tera::value::Key> = table.columns.iter().map(|column| column.name.clone().into()).collect();
    let mut rows: Vec<Value> = Vec::new();
    table.rows(|row| {
        let cells = table.columns.iter().map(|column| match column.of(row) {
            Cell::Number(text) => number::as_typed(&text),
            Cell::Text(text) => text.into(),
        });
        rows.push(keys.iter().cloned().zip(cells).collect::<tera::Map>().into());
        Ok(())
    })?;
    Ok(rows.into())
}
