//! A Parquet file as rows.

use crate::arrow_schema::{self, ColumnNote};
use crate::parquet_types::ColumnType;
use anyhow::{Context, Result, anyhow, ensure};
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::Value as Json;
use std::path::Path;
use texkiln_data::columns::Gathered;

fn entry<'a>(about: &'a FileMetaData, key: &str) -> Option<&'a str> {
    let found = about
        .key_value_metadata()?
        .iter()
        .find(|entry| entry.key == key);
    found?.value.as_deref()
}

/// What pandas says of the column that is stored under `name`.
fn pandas_column<'a>(pandas: &'a Json, name: &str) -> &'a Json {
    let mut columns = pandas["columns"].as_array().into_iter().flatten();
    columns
        .find(|column| column["field_name"] == name)
        .unwrap_or(&Json::Null)
}

/// A note for each column of single values: from Arrow's schema, or else from pandas' metadata.
fn notes(about: &FileMetaData, pandas: &Json) -> Result<Vec<ColumnNote>> {
    let columns = about.schema_descr().columns();
    if let Some(encoded) = entry(about, "ARROW:schema") {
        return arrow_schema::notes(encoded, columns.len()).context("its Arrow schema is damaged");
    }
    let note = |column: &Json| {
        let kind = column["numpy_type"].as_str().unwrap_or_default();
        ColumnNote {
            zone: column["metadata"]["timezone"].as_str().map(str::to_owned),
            duration_unit: kind.starts_with("timedelta64").then_some(1),
            extension: kind
                .starts_with("period")
                .then(|| "pandas.period".to_owned()),
        }
    };
    Ok(columns
        .iter()
        .map(|column| note(pandas_column(pandas, &column.path().string())))
        .collect())
}

/// The name, the start and the step of an index that pandas keeps in its metadata alone. One that
/// has no name and only counts the rows says nothing.
fn range_index(pandas: &Json) -> Option<(&str, i64, i64)> {
    let range = pandas["index_columns"]
        .as_array()?
        .iter()
        .find(|index| index["kind"] == "range")?;
    let start = range["start"].as_i64()?;
    let step = range["step"].as_i64()?;
    let name = range["name"]
        .as_str()
        .or(((start, step) != (0, 1)).then_some("__index_level_0__"))?;
    Some((name, start, step))
}

/// The rows of the file at `path`, which may unpack to at most `most` bytes.
pub(crate) fn read(path: &Path, most: u64) -> Result<Gathered> {
    let reader = SerializedFileReader::new(std::fs::File::open(path)?)?;
    let about = reader.metadata();
    // A column of few values packs to almost nothing.
    let sizes = about.row_groups().iter().map(|group| {
        group
            .total_byte_size()
            .max(group.num_rows().saturating_mul(group.num_columns() as i64))
    });
    ensure!(
        sizes.fold(0, i64::saturating_add) as u64 <= most,
        "unpacked, it is over `loaded_megabytes`"
    );
    let about = about.file_metadata();
    let pandas: Json = entry(about, "pandas")
        .and_then(|text| serde_json::from_str(text).ok())
        .unwrap_or_default();
    let mut notes = notes(about, &pandas)?.into_iter();
    let in_column = |name: &str| format!("column `{name}`");
    let columns = about.schema().get_fields();
    let types = columns
        .iter()
        .map(|column| ColumnType::of(column, &mut notes).with_context(|| in_column(column.name())));
    let types = types.collect::<Result<Vec<ColumnType>>>()?;
    // A column may have the index's name, and then that is the one which is meant.
    let index = range_index(&pandas)
        .filter(|(name, ..)| columns.iter().all(|column| column.name() != *name));
    let twice = |name: String| anyhow!("`{name}` is given twice");
    let mut table = Gathered::default();
    for (row, number) in reader.get_row_iter(None)?.zip(0i128..) {
        if let Some((name, start, step)) = index {
            table
                .add(
                    name,
                    &(i128::from(start) + number * i128::from(step)).into(),
                )
                .map_err(twice)?;
        }
        for ((name, field), kind) in row?.get_column_iter().zip(&types) {
            let cell = kind.cell(field).with_context(|| in_column(name))?;
            table.add(name, &cell).map_err(twice)?;
        }
        table.end_row();
    }
    Ok(table)
}
