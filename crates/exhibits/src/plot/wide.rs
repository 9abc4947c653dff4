//! Turns several columns of `y` into one, so that each is drawn as a group.

use crate::arguments::field;
use crate::arguments::items;
use tera::Value;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::value;

/// The columns that [`melt`] makes. They are named as no column of the data is likely to be.
pub(crate) const SERIES: &str = "name of y";
/// The cell of that series.
pub(crate) const VALUE: &str = "value of y";
/// Its error.
pub(crate) const ERROR: &str = "error of y";

/// A row for each of `ys` in each row of `data`, with the `kept` columns. `errors` are none, or one
/// for each of `ys`.
pub(crate) fn melt(
    data: &Value,
    kept: &[String],
    ys: &[String],
    errors: &[String],
) -> ExpressionResult<Value> {
    if !errors.is_empty() && errors.len() != ys.len() {
        return Err(ExpressionError::new(
            "`error` names one column for each column of `y`",
        ));
    }
    let mut rows = Vec::new();
    for (index, y) in ys.iter().enumerate() {
        for row in items(data)? {
            let mut cells = vec![(SERIES, Value::from(y.as_str())), (VALUE, field(row, y)?)];
            cells.extend(
                errors
                    .get(index)
                    .map(|error| field(row, error))
                    .transpose()?
                    .map(|cell| (ERROR, cell)),
            );
            for name in kept {
                cells.push((name, field(row, name)?));
            }
            rows.push(value::map_of(cells));
        }
    }
    Ok(rows.into())
}
