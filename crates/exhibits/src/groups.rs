//! Splits rows by the cells of some of their columns, for tables and plots.

use crate::arguments::field;
use crate::labels::{self, Writer};
use indexmap::IndexMap;
use tera::{Kwargs, Value};
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::tagged::StandsFor;
use texkiln_data::value;

/// The rows that agree in some columns.
pub struct Group<'a> {
    pub key: Vec<Value>,
    pub rows: Vec<&'a Value>,
}

/// An argument that names one column, several or none.
pub fn column_names(args: &Kwargs, name: &str) -> ExpressionResult<Vec<String>> {
    match args.get::<&Value>(name)?.and_then(Value::as_str) {
        Some(one) => Ok(vec![one.to_owned()]),
        None => Ok(args.get(name)?.unwrap_or_default()),
    }
}

/// What two rows have in common exactly if they agree in these columns.
pub fn identity(row: &Value, names: &[String]) -> ExpressionResult<Vec<String>> {
    names
        .iter()
        .map(|name| field(row, name).map(|cell| value::identity(&cell)))
        .collect()
}

/// Numbers and dates are in rising order, and texts in that of their first rows.
pub fn split<'a>(rows: &[&'a Value], names: &'a [String]) -> ExpressionResult<Vec<Group<'a>>> {
    let mut groups: IndexMap<Vec<String>, Vec<&Value>> = IndexMap::new();
    for row in rows {
        groups.entry(identity(row, names)?).or_default().push(row);
    }
    let mut ranked = Vec::new();
    let mut first_seen = IndexMap::new();
    for (identities, rows) in groups {
        let key = names
            .iter()
            .map(|name| field(rows[0], name))
            .collect::<ExpressionResult<Vec<Value>>>()?;
        let mut rank = Vec::new();
        for (column, (cell, identity)) in key.iter().zip(identities).enumerate() {
            let seen = first_seen.insert_full((column, identity), ()).0;
            rank.push(
                position(cell)?.map_or((true, seen as f64), |place| (false, place.along_axis())),
            );
        }
        ranked.push((rank, Group { key, rows }));
    }
    ranked.sort_by(|(one, _), (other, _)| {
        one.partial_cmp(other).unwrap_or(std::cmp::Ordering::Equal)
    });
    Ok(ranked.into_iter().map(|(_, group)| group).collect())
}

/// Where a cell lies on an axis.
#[derive(Clone, Copy)]
pub enum Position {
    Number(f64),
    /// A date, in days since 1970.
    Days(f64),
}

impl Position {
    /// The number, or the days.
    pub fn along_axis(self) -> f64 {
        let (Self::Number(place) | Self::Days(place)) = self;
        place
    }
}

/// The position of a number or a date. Text has none.
pub fn position(cell: &Value) -> ExpressionResult<Option<Position>> {
    use texkiln_data::dates::{days, moment};
    match value::float(cell) {
        Ok(number) => Ok(Some(Position::Number(number))),
        Err(_) => Ok(value::meaning(cell)?
            .as_str()
            .and_then(moment)
            .map(|moment| Position::Days(days(moment)))),
    }
}

/// The numbers in a column, without the missing ones.
pub fn numbers(rows: &[&Value], name: &str) -> ExpressionResult<Vec<f64>> {
    let cells = rows
        .iter()
        .map(|row| field(row, name))
        .filter(|cell| !cell.as_ref().is_ok_and(value::is_missing));
    let wrong = |cell: &Value| {
        ExpressionError::new(format!(
            "column `{name}` holds {}, which is not a number",
            value::describe(cell)
        ))
    };
    cells
        .map(|cell| cell.and_then(|cell| value::float(&cell).map_err(|_| wrong(&cell))))
        .collect()
}

/// Says which cells were left out. Each comes with the number of its row among those given, which
/// stands in where its place in a file is not known.
pub fn places_of(cells: &[(usize, Value)]) -> String {
    const MOST_NAMED: usize = 5;
    let place = |(row, cell): &(usize, Value)| match value::stands_for(cell) {
        Some(StandsFor::Gap(place)) => place.to_owned(),
        _ => format!("row {row} of `data`"),
    };
    let mut places: Vec<String> = cells.iter().take(MOST_NAMED).map(place).collect();
    if cells.len() > MOST_NAMED {
        places.push(format!("and {} more", cells.len() - MOST_NAMED));
    }
    places.join("\n")
}

/// A name or a cell as TeX, or what the argument `labels` gives for it.
pub fn label(cell: &Value, args: &Kwargs) -> ExpressionResult<String> {
    let text = value::text(cell)?;
    let own = args
        .get::<&Value>("labels")?
        .and_then(Value::as_map)
        .and_then(|labels| labels.get(&tera::value::Key::from(text.clone())));
    match own {
        None if value::is_negative(cell) => Ok(text.replacen('-', r"\ensuremath{-}", 1)),
        None => labels::tex(cell, Writer::Data, args),
        Some(own) => labels::tex(own, Writer::Author, args),
    }
}

impl Group<'_> {
    /// The group's cells as TeX, for a heading or a legend.
    pub fn label(&self, args: &Kwargs) -> ExpressionResult<String> {
        Ok(self
            .key
            .iter()
            .map(|cell| label(cell, args))
            .collect::<ExpressionResult<Vec<String>>>()?
            .join(", "))
    }

    /// As in `model=cnn, task=a`.
    pub fn describe(&self, names: &[String]) -> String {
        let part = |(name, cell): (&String, &Value)| {
            format!("{name}={}", value::text(cell).unwrap_or_default())
        };
        names
            .iter()
            .zip(&self.key)
            .map(part)
            .collect::<Vec<String>>()
            .join(", ")
    }
}
