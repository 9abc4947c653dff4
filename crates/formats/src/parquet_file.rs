//! A Parquet file as rows.

use crate::arrays;
use anyhow::{Result, anyhow, ensure};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, Row};
use parquet::schema::types::Type;
use std::path::Path;
use tera::Value;
use texkiln_data::columns::Gathered;
use texkiln_data::value;

/// A moment, given in units of which a second has `per_second`.
fn moment(count: i64, per_second: i64) -> Result<Value> {
    let seconds = count.div_euclid(per_second);
    let text = jiff::Timestamp::from_second(seconds)?
        .to_string()
        .replace('T', " ")
        .replace('Z', "");
    Ok(text.trim_end_matches(" 00:00:00").into())
}

fn record(row: &Row) -> Result<Value> {
    let cells = row
        .get_column_iter()
        .map(|(name, field)| Ok((name.as_str(), cell(field)?)));
    Ok(value::map_of(cells.collect::<Result<Vec<_>>>()?))
}

fn cell(field: &Field) -> Result<Value> {
    Ok(match field {
        Field::Null => Value::none(),
        Field::Bool(truth) => (*truth).into(),
        Field::Float16(number) => arrays::float(number),
        Field::Float(number) => arrays::float(number),
        Field::Double(number) => arrays::float(number),
        Field::Str(text) => text.as_str().into(),
        Field::Bytes(bytes) => String::from_utf8_lossy(bytes.data()).as_ref().into(),
        Field::Date(days) => moment(i64::from(*days) * 86_400, 1)?,
        Field::TimestampMillis(count) => moment(*count, 1000)?,
        Field::TimestampMicros(count) => moment(*count, 1_000_000)?,
        Field::TimeMillis(_) | Field::TimeMicros(_) => field.to_string().into(),
        Field::Group(row) => record(row)?,
        Field::ListInternal(list) => list
            .elements()
            .iter()
            .map(cell)
            .collect::<Result<Vec<Value>>>()?
            .into(),
        Field::MapInternal(map) => {
            let entry =
                |(key, item): &(Field, Field)| Ok((cell(key)?.to_string().into(), cell(item)?));
            map.entries()
                .iter()
                .map(entry)
                .collect::<Result<tera::Map>>()?
                .into()
        }
        whole_or_decimal => value::as_typed(&whole_or_decimal.to_string()),
    })
}

/// pandas writes dates so, and the crate hands them over as plain numbers.
fn holds_nanoseconds(column: &Type) -> bool {
    let kind = format!("{:?}", column.get_basic_info().logical_type_ref());
    kind.contains("Timestamp") && kind.contains("NANOS")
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
    let columns = about.file_metadata().schema().get_fields();
    let are_moments = Vec::from_iter(columns.iter().map(|column| holds_nanoseconds(column)));
    let mut table = Gathered::default();
    for row in reader.get_row_iter(None)? {
        for ((name, field), is_moment) in row?.get_column_iter().zip(&are_moments) {
            let cell = match field {
                Field::Long(count) if *is_moment => moment(*count, 1_000_000_000)?,
                _ => cell(field)?,
            };
            table
                .add(name, &cell)
                .map_err(|name| anyhow!("`{name}` is given twice"))?;
        }
        table.end_row();
    }
    Ok(table)
}
