//! What each column of a Parquet file holds, and its cells as values.

use crate::arrow_schema::ColumnNote;
use crate::{arrays, times};
use anyhow::{Result, bail};
use jiff::tz::TimeZone;
use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit};
use parquet::data_type::Decimal;
use parquet::record::Field;
use parquet::schema::types::Type;
use tera::Value;
use texkiln_data::value;

/// What a column holds, as far as the crate's cells do not tell.
pub(crate) enum ColumnType {
    Plain,
    /// A plain number in it counts nanoseconds.
    Moment(TimeZone),
    /// Nanoseconds since midnight.
    TimeOfDay,
    /// In units of this many nanoseconds.
    Duration(i128),
    Uuid,
    Record(Vec<ColumnType>),
    List(Box<ColumnType>),
    Map(Box<[ColumnType; 2]>),
}

/// The notes on the columns of single values that are still to come.
pub(crate) type Notes<'a> = &'a mut dyn Iterator<Item = ColumnNote>;

impl ColumnType {
    /// The type of `column`, or an error that names a type which cannot be read exactly.
    pub(crate) fn of(column: &Type, notes: Notes) -> Result<Self> {
        let about = column.get_basic_info();
        let one = Self::of_one(column, notes)?;
        let is_repeated = about.has_repetition() && about.repetition() == Repetition::REPEATED;
        Ok(if is_repeated {
            Self::List(Box::new(one))
        } else {
            one
        })
    }

    fn of_one(column: &Type, notes: Notes) -> Result<Self> {
        let about = column.get_basic_info();
        let refused = match (about.logical_type_ref(), about.converted_type()) {
            (_, ConvertedType::INTERVAL) => Some("INTERVAL"),
            (_, ConvertedType::BSON) => Some("BSON"),
            (Some(LogicalType::Variant(_)), _) => Some("VARIANT"),
            (Some(LogicalType::Geometry(_) | LogicalType::Geography(_)), _) => Some("GEOMETRY"),
            _ => None,
        };
        if let Some(name) = refused {
            bail!("its type, {name}, is not read; save it as numbers or text");
        }
        if column.is_primitive() {
            return Self::of_single_values(
                about.logical_type_ref(),
                notes.next().unwrap_or_default(),
            );
        }
        Ok(match (about.converted_type(), column.get_fields()) {
            (ConvertedType::LIST, [repeated]) => Self::List(Box::new(match repeated.as_ref() {
                // Older writers have no level between a list and its items.
                Type::GroupType { fields, .. }
                    if fields.len() == 1
                        && repeated.name() != "array"
                        && !repeated.name().ends_with("_tuple") =>
                {
                    Self::of(&fields[0], notes)?
                }
                item => Self::of_one(item, notes)?,
            })),
            (ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE, [entries])
                if entries.is_group() =>
            {
                match entries.get_fields() {
                    [key, item] => {
                        Self::Map(Box::new([Self::of(key, notes)?, Self::of(item, notes)?]))
                    }
                    _ => bail!("it is a MAP with no values"),
                }
            }
            (_, fields) => Self::Record(
                fields
                    .iter()
                    .map(|field| Self::of(field, notes))
                    .collect::<Result<_>>()?,
            ),
        })
    }

    fn of_single_values(logical: Option<&LogicalType>, note: ColumnNote) -> Result<Self> {
        if note.extension.as_deref() == Some("pandas.period") {
            bail!("its type, a period of pandas, is not read; save it with `.astype(str)`");
        }
        let zone = note.zone.as_deref().map(times::zone).transpose()?;
        Ok(match (logical, zone, note.duration_unit) {
            (_, _, Some(unit)) => Self::Duration(unit),
            (_, Some(zone), _) => Self::Moment(zone),
            (Some(LogicalType::Timestamp(_)), ..) => Self::Moment(TimeZone::UTC),
            (Some(LogicalType::Time(time)), ..) if time.unit == TimeUnit::NANOS => Self::TimeOfDay,
            (Some(LogicalType::Uuid), ..) => Self::Uuid,
            _ => Self::Plain,
        })
    }

    /// One cell of such a column.
    pub(crate) fn cell(&self, field: &Field) -> Result<Value> {
        let moment = |nanoseconds: i128| {
            let zone = if let Self::Moment(zone) = self {
                zone
            } else {
                &TimeZone::UTC
            };
            times::moment(nanoseconds, zone).map(Value::from)
        };
        let time = |nanoseconds: i128| match self {
            // fastparquet stores durations as times of day.
            Self::Duration(_) => value::as_typed(&times::seconds(nanoseconds)),
            _ => times::clock(nanoseconds).into(),
        };
        Ok(match (field, self) {
            (Field::Null, _) => Value::none(),
            (Field::Bool(truth), _) => (*truth).into(),
            (Field::Float16(number), _) => arrays::float(number),
            (Field::Float(number), _) => arrays::float(number),
            (Field::Double(number), _) => arrays::float(number),
            (Field::Decimal(number), _) => value::as_typed(&decimal(number)),
            (Field::Str(text), _) => text.as_str().into(),
            (Field::Bytes(bytes), Self::Uuid) if bytes.len() == 16 => {
                let parts = [0..4, 4..6, 6..8, 8..10, 10..16]
                    .map(|part| arrays::hexadecimal(&bytes.data()[part]));
                parts.join("-").into()
            }
            (Field::Bytes(bytes), _) => arrays::text(bytes.data()),
            (Field::Date(days), _) => {
                times::moment(i128::from(*days) * 86_400 * times::SECOND, &TimeZone::UTC)?.into()
            }
            (Field::TimestampMillis(count), _) => moment(i128::from(*count) * 1_000_000)?,
            (Field::TimestampMicros(count), _) => moment(i128::from(*count) * 1000)?,
            (Field::TimeMillis(count), _) => time(i128::from(*count) * 1_000_000),
            (Field::TimeMicros(count), _) => time(i128::from(*count) * 1000),
            (Field::Long(count), Self::Moment(_)) => moment(i128::from(*count))?,
            (Field::Long(count), Self::TimeOfDay) => time(i128::from(*count)),
            (Field::Long(count), Self::Duration(unit)) => time(i128::from(*count) * unit),
            (Field::Group(row), Self::Record(types)) => {
                let cells = row.get_column_iter().zip(types);
                let cells =
                    cells.map(|((name, field), kind)| Ok((name.as_str(), kind.cell(field)?)));
                value::map_of(cells.collect::<Result<Vec<_>>>()?)
            }
            (Field::ListInternal(list), Self::List(kind)) => {
                let items = list.elements().iter().map(|item| kind.cell(item));
                items.collect::<Result<Vec<Value>>>()?.into()
            }
            (Field::MapInternal(map), Self::Map(types)) => {
                let entry = |(key, item): &(Field, Field)| {
                    Ok((types[0].cell(key)?.to_string().into(), types[1].cell(item)?))
                };
                map.entries()
                    .iter()
                    .map(entry)
                    .collect::<Result<tera::Map>>()?
                    .into()
            }
            (Field::Group(_) | Field::ListInternal(_) | Field::MapInternal(_), _) => {
                bail!("it is nested in a way that is not read")
            }
            (whole, _) => value::as_typed(&whole.to_string()),
        })
    }
}

fn decimal(number: &Decimal) -> String {
    let unscaled = num_bigint::BigInt::from_signed_bytes_be(number.data());
    let sign = if unscaled < 0.into() { "-" } else { "" };
    let scale = number.scale().max(0) as usize;
    let digits = format!("{:0>1$}", unscaled.magnitude().to_string(), scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let point = if scale > 0 { "." } else { "" };
    format!("{sign}{whole}{point}{fraction}")
}
