//! `table(data=rows, …)`: a booktabs table in one line.

use super::arguments::{field, only_arguments};
use super::escape;
use super::formats::{checked_digits, items};
use crate::base::diagnostic::Diagnostic;
use crate::data::problem::{ExpressionError, ExpressionResult};
use crate::data::value;
use tera::value::Key;
use tera::{Kwargs, Value};

struct Column {
    cells: Vec<String>,
    is_numeric: bool,
}

/// The TeX of a table with one line for each row.
pub fn table(rows: &Value, args: &Kwargs) -> ExpressionResult<String> {
    only_arguments(
        args,
        &[
            "data", "columns", "headers", "digits", "best", "align", "long",
        ],
    )?;
    let rows = items(rows)?;
    let first = rows.first().map(value::spelling);
    let names: Vec<String> = match (args.get("columns")?, first.as_ref().and_then(Value::as_map)) {
        (Some(names), _) => names,
        (None, Some(first)) => first.keys().map(Key::to_string).collect(),
        (None, None) => {
            return Err(ExpressionError::with_hint(
                "`data` has no rows to take the columns from",
                "give `columns`",
            ));
        }
    };
    let headers: Vec<Value> = args
        .get("headers")?
        .unwrap_or_else(|| names.iter().map(|name| name.as_str().into()).collect());
    if headers.len() != names.len() {
        return Err(ExpressionError::new(format!(
            "there are {} headers for {} columns",
            headers.len(),
            names.len()
        )));
    }
    let [digits, best] = ["digits", "best"].map(|key| per_column(args, key, &names));
    let mut digits = digits?;
    // One number for all columns is meant for the measurements, and not for years or counts.
    if !args.get::<&Value>("digits")?.is_some_and(Value::is_map) {
        for (digits, name) in digits.iter_mut().zip(&names) {
            *digits = digits.filter(|_| has_fractions(rows, name));
        }
    }
    let best = best?;
    let columns: Vec<Column> = (0..names.len())
        .map(|index| column(rows, &names[index], digits[index], best[index]))
        .collect::<ExpressionResult<_>>()?;

    let natural: String = columns
        .iter()
        .map(|column| if column.is_numeric { 'r' } else { 'l' })
        .collect();
    let headers = headers
        .iter()
        .map(escape::tex)
        .collect::<ExpressionResult<Vec<String>>>()?
        .join(" & ");
    let align: &str = args.get("align")?.unwrap_or(&natural);
    let (kind, repeat) = if args.get("long")?.unwrap_or(false) {
        ("longtable", "\\endhead\n")
    } else {
        ("tabular", "")
    };
    let mut tex =
        format!("\\begin{{{kind}}}{{{align}}}\n\\toprule\n{headers} \\\\\n\\midrule\n{repeat}");
    for row in 0..rows.len() {
        tex += &columns
            .iter()
            .map(|column| column.cells[row].as_str())
            .collect::<Vec<&str>>()
            .join(" & ");
        tex += " \\\\\n";
    }
    Ok(format!("{tex}\\bottomrule\n\\end{{{kind}}}"))
}

/// An argument that is one value for all columns, or a map by column name.
fn per_column<'a>(
    args: &'a Kwargs,
    key: &'a str,
    names: &'a [String],
) -> ExpressionResult<Vec<Option<&'a Value>>> {
    let setting: Option<&Value> = args.get(key)?;
    let Some(map) = setting.and_then(Value::as_map) else {
        return Ok(vec![setting; names.len()]);
    };
    if let Some(wrong) = map
        .keys()
        .map(Key::to_string)
        .find(|name| !names.contains(name))
    {
        let problem = Diagnostic::error(format!(
            "`{key}` names `{wrong}`, which is not a column of the table"
        ));
        return Err(problem.suggest(&wrong, names).into());
    }
    Ok(names.iter().map(|name| map.get(&Key::Str(name))).collect())
}

/// Whether any number in a column is calculated, or was typed with a point or an exponent.
fn has_fractions(rows: &[Value], name: &str) -> bool {
    rows.iter()
        .any(|row| field(row, name).is_ok_and(|cell| value::numeric(&cell).is_f64()))
}

/// A number with so many decimals. One that would pass for zero is shown as a bound.
pub fn rounded(number: &Value, digits: i32) -> ExpressionResult<String> {
    let text = value::decimal(number)?.fixed(digits);
    let exact = value::float(number)?;
    if exact == 0.0 || text.contains(|digit| ('1'..='9').contains(&digit)) {
        return Ok(text);
    }
    let least = value::decimal(&1.into())?.shifted(-digits).fixed(digits);
    Ok(if exact > 0.0 {
        format!("${{<}}${least}")
    } else {
        format!("${{>}}{{-}}${least}")
    })
}

fn column(
    rows: &[Value],
    name: &str,
    digits: Option<&Value>,
    best: Option<&Value>,
) -> ExpressionResult<Column> {
    let values: Vec<Value> = rows
        .iter()
        .map(|row| field(row, name))
        .collect::<ExpressionResult<_>>()?;
    let numbers = values.iter().map(value::numeric).filter(Value::is_number);
    let winner = match best.map(Value::as_str) {
        None => None,
        Some(Some("max")) => numbers.max(),
        Some(Some("min")) => numbers.min(),
        Some(_) => return Err(ExpressionError::new("`best` is \"max\" or \"min\"")),
    };
    let digits = digits
        .map(|digits| checked_digits(digits.clone().try_into()?, 0))
        .transpose()?;
    let cell = |value: &Value| -> ExpressionResult<String> {
        if !value::numeric(value).is_number() {
            return escape::tex(value);
        }
        let text = match digits {
            Some(digits) => rounded(value, digits)?,
            None => value::text(value)?,
        };
        let text = text
            .strip_prefix('-')
            .map_or(text.clone(), |unsigned| format!("$-${unsigned}"));
        Ok(if Some(value::numeric(value)) == winner {
            format!(r"\textbf{{\boldmath {text}}}")
        } else {
            text
        })
    };
    Ok(Column {
        cells: values.iter().map(cell).collect::<ExpressionResult<_>>()?,
        is_numeric: values
            .iter()
            .all(|value| value::numeric(value).is_number() || value::is_missing(value)),
    })
}
