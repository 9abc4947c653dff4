//! Reads the arguments of filters and functions, and the fields of rows, with errors that name the
//! nearest spelling.

use tera::value::Key;
use tera::{Kwargs, Value};
use texkiln_base::diagnostic::Diagnostic;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::{packed, value};

/// Refuses an argument that is not among `known`, which Tera would pass over in silence.
pub fn only_arguments(args: &Kwargs, known: &[&str]) -> ExpressionResult<()> {
    match args
        .iter()
        .map(|(key, _)| key.to_string())
        .find(|key| !known.contains(&key.as_str()))
    {
        Some(wrong) => Err(Diagnostic::error(format!("unknown argument `{wrong}`"))
            .suggest(&wrong, known)
            .into()),
        None => Ok(()),
    }
}

/// The choice that the argument `name` names. The first is the default.
pub fn choice<T: Copy>(args: &Kwargs, name: &str, choices: &[(&str, T)]) -> ExpressionResult<T> {
    let given: &str = args.get(name)?.unwrap_or(choices[0].0);
    let unknown = || {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        let problem = Diagnostic::error(format!("`{name}` cannot be `{given}`")).culprit(name);
        problem
            .hint(format!("it is one of {}", names.join(", ")))
            .into()
    };
    choices
        .iter()
        .find(|(known, _)| *known == given)
        .map(|(_, choice)| *choice)
        .ok_or_else(unknown)
}

/// The field `name` of a row or a map. A name with dots may also be a path into nested maps.
pub fn field(parent: &Value, name: &str) -> ExpressionResult<Value> {
    if let Some(cell) = packed::field(parent, name) {
        return Ok(cell);
    }
    let unpacked = packed::as_map(parent);
    let parent = unpacked.as_ref().unwrap_or(parent);
    let Some(map) = parent.as_map() else {
        return Err(ExpressionError::new(format!(
            "there is no field `{name}` in {}",
            value::describe(parent)
        )));
    };
    let missing = || {
        Diagnostic::error(format!("there is no field `{name}`"))
            .suggest(name, map.keys().map(Key::to_string))
            .into()
    };
    map.get(&Key::Str(name))
        .or_else(|| parent.get_from_path(name))
        // NumPy writes a header as `# x,y`.
        .or_else(|| map.get(&Key::from(format!("# {name}"))))
        .filter(|found| !found.is_undefined())
        .cloned()
        .ok_or_else(missing)
}

/// `digits` if it is from `least` to 100, and otherwise an error.
pub fn checked_digits(digits: i32, least: i32) -> ExpressionResult<i32> {
    if (least..=100).contains(&digits) {
        Ok(digits)
    } else {
        Err(ExpressionError::new(format!(
            "`digits` must be from {least} to 100"
        )))
    }
}

/// The items of a list, or an error for any other value.
pub fn items(value: &Value) -> ExpressionResult<&[Value]> {
    value.as_array().ok_or_else(|| {
        let message = format!("expected a list, but found {}", value::describe(value));
        if value.as_map().is_some_and(|map| map.values().all(Value::is_map)) {
            ExpressionError::with_hint(message, "`| rows(key=\"name\")` makes rows of a map of records, with its keys in the column `name`")
        } else {
            ExpressionError::new(message)
        }
    })
}
