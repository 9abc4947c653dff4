//! What cells mean to conditions, comparisons and arithmetic. `strict` inserts these filters.

use crate::registry::Registry;
use tera::Value;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::tagged::StandsFor;
use texkiln_data::value;

/// Adds the filters that stand beside or for an operator, and `default`.
pub(crate) fn install(registry: &mut Registry) {
    registry.filter("__truth", &[], |cell, _| truth(cell));
    registry.filter("__quantity", &[], |cell, _| quantity(cell));
    registry.filter("__equals", &["other"], |one, args| {
        Ok(are_equal(one, args.must_get("other")?)?.into())
    });
    registry.filter("__among", &["other"], |sought, args| {
        Ok(is_among(sought, args.must_get("other")?)?.into())
    });
    registry.filter("__members", &[], |whole, _| match members(whole) {
        Some(members) => value::meaning(&members.into()),
        None => Ok(value::spelling(whole)),
    });
    // For the test `string`. A gap or a truth value is text in its file, and a number is not.
    registry.filter("__text_or_number", &[], |cell, _| {
        Ok(value::numeric(&value::spelling(cell)))
    });
    registry.filter("default", &["value", "boolean"], |cell, args| {
        let is_absent = cell.is_undefined()
            || value::is_gap(cell)
            || (args.get("boolean")?.unwrap_or(false) && !truth(cell)?.is_truthy());
        Ok(if is_absent {
            args.must_get::<&Value>("value")?
        } else {
            cell
        }
        .clone())
    });
}

/// A cell as a condition sees it. A true one keeps its spelling, as in `row.x or "none"`.
fn truth(cell: &Value) -> ExpressionResult<Value> {
    if let Some(StandsFor::UnclearWord(place)) = value::stands_for(cell) {
        let word = value::spelling(cell);
        return Err(ExpressionError::with_hint(
            format!("it is unclear whether `{word}` in {place} counts as true"),
            format!(
                "compare it, as in `!= \"{word}\"`; or list the word under `missing`, or its column under `text`, in paper.toml"
            ),
        ));
    }
    let plain = value::numeric(cell);
    Ok(if plain.is_truthy() {
        cell.clone()
    } else {
        plain
    })
}

/// A cell as arithmetic, `<` and `>` see it. They have no answer for a gap.
fn quantity(cell: &Value) -> ExpressionResult<Value> {
    match value::stands_for(cell) {
        Some(StandsFor::Gap(place)) => Err(ExpressionError::with_hint(
            format!("{place} has no value to compare or calculate with"),
            "test it first, as in `row.x is not none and row.x > 0`, or use `default(value=…)`",
        )),
        _ => value::meaning(cell),
    }
}

/// Two values are equal if they mean the same, or if one is text and the other a cell typed so.
fn are_equal(one: &Value, other: &Value) -> ExpressionResult<bool> {
    let is_typed_as = |cell: &Value, text: &Value| {
        text.is_string() && value::spelling(cell).as_str() == text.as_str()
    };
    Ok(is_typed_as(one, other)
        || is_typed_as(other, one)
        || value::meaning(one)? == value::meaning(other)?)
}

/// What `in` searches: a list's items or a map's keys.
fn members(whole: &Value) -> Option<Vec<Value>> {
    let keys = || {
        Some(
            value::spelling(whole)
                .as_map()?
                .keys()
                .map(value::of_key)
                .collect(),
        )
    };
    whole.as_array().map(<[Value]>::to_vec).or_else(keys)
}

fn is_among(sought: &Value, whole: &Value) -> ExpressionResult<bool> {
    if whole.is_string() && !value::is_row_or_map(whole) {
        return Ok(value::text(whole)?.contains(&value::text(sought)?));
    }
    let members = members(whole).ok_or_else(|| {
        ExpressionError::new(format!(
            "`in` needs a list, a map or text, but found {}",
            value::describe(whole)
        ))
    })?;
    for member in &members {
        if are_equal(member, sought)? {
            return Ok(true);
        }
    }
    Ok(false)
}
