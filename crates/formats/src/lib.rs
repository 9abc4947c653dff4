//! Reads YAML, spreadsheets, Parquet and NumPy. Their crates take long to compile, so only the
//! feature `full` has this one.

mod arrays;
mod arrow_schema;
mod merged_cells;
mod open_document;
mod parquet_file;
mod parquet_types;
mod spreadsheet;
mod times;
mod yaml;

pub use spreadsheet::filled_sheets;

use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::{files, threads};
use texkiln_data::columns;
use texkiln_data::file::{DataFile, MoreFormats};
use texkiln_manifest::limits::Limits;
use texkiln_manifest::reading::Format;

/// The readers of all those formats.
pub struct AllFormats;

impl MoreFormats for AllFormats {
    fn sheet(&self, file: &DataFile) -> Result<(String, Vec<String>)> {
        spreadsheet::read(file.path, file.options, &file.limits)
    }

    fn yaml(&self, file: &DataFile, text: &str) -> Result<Value> {
        yaml::from_yaml(text, file.path, &file.limits)
    }

    fn binary(&self, file: &DataFile, format: Format) -> Result<Value> {
        let most = u64::from(file.limits.loaded_megabytes) << 20;
        if file.path.metadata().cannot("read", file.path)?.len() > most {
            let problem = Diagnostic::error(format!("this is over the limit of {} MB", most >> 20));
            return Err(problem
                .in_file(file.path)
                .hint(Limits::how_to_raise("loaded_megabytes"))
                .into());
        }
        let name = files::name(file.path);
        let read = || -> anyhow::Result<Value> {
            if format == Format::Parquet {
                return Ok(parquet_file::read(file.path, most)?.into_rows(file.options, &name));
            }
            let mut content = arrays::read(&files::read(file.path)?, most)?;
            if let Some(names) = &file.options.columns {
                content = arrays::with_names(&content, names)?;
            }
            Ok(columns::settle_records(
                &file.decoded(content),
                file.options,
                &name,
            ))
        };
        // The readers may panic on a damaged file.
        let content = threads::catching("the reader", read).cannot("read", file.path)?;
        content
            .map_err(|cause| format!("{cause:#}"))
            .cannot("read", file.path)
    }
}
