//! Filters that order, group and look into lists and maps. They go by what a cell is, and keep how
//! it prints.

use crate::registry::Registry;
use indexmap::IndexMap;
use std::collections::HashSet;
use tera::{Kwargs, Value};
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::{packed, value};
use texkiln_exhibits::arguments::field;
use texkiln_exhibits::arguments::items;

/// Adds the filters for lists and maps.
pub(crate) fn install(registry: &mut Registry) {
    registry.filter("column", &["name"], |list, args| {
        let name: &str = args.must_get("name")?;
        Ok(items(list)?
            .iter()
            .map(|row| field(row, name))
            .collect::<ExpressionResult<Vec<Value>>>()?
            .into())
    });
    registry.filter("sort", &["column", "attribute", "reverse"], sort);
    registry.filter("group_by", &["column", "attribute"], |list, args| {
        let groups = grouped(cells(list, args)?.into_iter().zip(items(list)?));
        let entries = groups
            .into_iter()
            .map(|(key, rows)| Ok((value::as_key(&key)?, rows.into_iter().cloned().collect())));
        Ok(entries
            .collect::<ExpressionResult<IndexMap<String, Vec<Value>>>>()?
            .into())
    });
    registry.filter("unique", &[], |list, _| {
        let mut seen = HashSet::new();
        Ok(items(list)?
            .iter()
            .filter(|item| seen.insert(value::identity(item)))
            .cloned()
            .collect::<Vec<Value>>()
            .into())
    });
    registry.filter("keys", &[], |map, _| {
        Ok(entries(&packed::unpacked(map))?
            .keys()
            .map(value::of_key)
            .collect::<Vec<Value>>()
            .into())
    });
    registry.filter("pairs", &[], |map, _| {
        let map = &packed::unpacked(map);
        let pairs = entries(map)?
            .iter()
            .map(|(key, item)| vec![value::of_key(key), item.clone()].into());
        Ok(pairs.collect::<Vec<Value>>().into())
    });
    registry.filter("get", &["key", "default"], |map, args| {
        let key: &Value = args.must_get("key")?;
        let map = &packed::unpacked(map);
        let found = look_up(entries(map)?, key)
            .or(args.get("default")?)
            .cloned();
        found.ok_or_else(|| {
            ExpressionError::new(format!(
                "there is no key {}, and no `default`",
                value::describe(key)
            ))
        })
    });
    registry.filter("__index", &["key"], |parent, args| {
        index(parent, args.must_get("key")?)
    });
    registry.filter("rows", &["key"], |map, args| {
        if let Some(rows) = rows_of_columns(map) {
            return rows;
        }
        let name: &str = args.get("key")?.unwrap_or("key");
        let row = |(key, record): (&tera::value::Key, &Value)| {
            let mut row = tera::Map::from_iter([(name.to_owned().into(), value::of_key(key))]);
            for (column, cell) in entries(&packed::unpacked(record))? {
                if row.insert(column.clone(), cell.clone()).is_some() {
                    return Err(ExpressionError::with_hint(
                        format!("the records have a field `{name}` of their own"),
                        "give the keys another name, as in `rows(key=\"id\")`",
                    ));
                }
            }
            Ok(row.into())
        };
        Ok(entries(map)?
            .iter()
            .map(row)
            .collect::<ExpressionResult<Vec<Value>>>()?
            .into())
    });
    registry.test("containing", |whole, args| {
        let sought: &Value = args.must_get("pat")?;
        let whole = &packed::unpacked(whole);
        match (whole.as_array(), whole.as_map()) {
            (Some(items), _) => Ok(items.iter().any(|item| matches(item, sought))),
            (_, Some(map)) => Ok(look_up(map, sought).is_some()),
            _ => Ok(value::text(whole)?.contains(&value::text(sought)?)),
        }
    });
}

/// The rows of a map whose entries are all lists, as an `.npz` file's are.
fn rows_of_columns(map: &Value) -> Option<ExpressionResult<Value>> {
    let column = |(name, cells): (&tera::value::Key, &Value)| {
        Some((name.to_string(), cells.as_array()?.to_vec()))
    };
    let columns: Vec<(String, Vec<Value>)> =
        map.as_map()?.iter().map(column).collect::<Option<_>>()?;
    let (first, cells) = columns.first()?;
    Some(
        match columns.iter().find(|(_, other)| other.len() != cells.len()) {
            Some((other, _)) => Err(ExpressionError::new(format!(
                "`{first}` and `{other}` differ in length"
            ))),
            None => Ok(texkiln_data::columns::rows(columns)),
        },
    )
}

fn matches(cell: &Value, sought: &Value) -> bool {
    value::identity(cell) == value::identity(sought)
        || (sought.is_string() && value::spelling(cell) == value::spelling(sought))
}

fn look_up<'a>(map: &'a tera::Map, key: &Value) -> Option<&'a Value> {
    let exact = key
        .as_str()
        .and_then(|text| map.get(&tera::value::Key::from(text.to_owned())));
    exact.or_else(|| {
        map.iter()
            .find(|(known, _)| matches(&value::of_key(known), key))
            .map(|(_, item)| item)
    })
}

fn index(parent: &Value, key: &Value) -> ExpressionResult<Value> {
    if let Some(cell) = key.as_str().and_then(|name| packed::field(parent, name)) {
        return Ok(cell);
    }
    let parent = &packed::unpacked(parent);
    let position = |length: usize| {
        let wrong = || {
            ExpressionError::new(format!(
                "an index must be a whole number, not {}",
                value::describe(key)
            ))
        };
        let index = value::numeric(key).as_i128().ok_or_else(wrong)?;
        Ok::<_, ExpressionError>(
            usize::try_from(if index < 0 {
                index + length as i128
            } else {
                index
            })
            .unwrap_or(usize::MAX),
        )
    };
    let found = match (
        parent.as_array(),
        parent.as_map(),
        value::spelling(parent).as_str(),
    ) {
        (Some(items), ..) => items.get(position(items.len())?).cloned(),
        (_, Some(map), _) => look_up(map, key).cloned(),
        (.., Some(text)) => text
            .chars()
            .nth(position(text.chars().count())?)
            .map(|letter| letter.to_string().into()),
        _ => None,
    };
    Ok(found.unwrap_or_else(Value::undefined))
}

fn entries(map: &Value) -> ExpressionResult<&tera::Map> {
    map.as_map().ok_or_else(|| {
        ExpressionError::new(format!(
            "expected a map, but found {}",
            value::describe(map)
        ))
    })
}

/// Items with equal keys together, in order of first appearance, under the key as it was first
/// typed.
pub(crate) fn grouped<T>(keyed: impl IntoIterator<Item = (Value, T)>) -> Vec<(Value, Vec<T>)> {
    let mut groups: IndexMap<String, (Value, Vec<T>)> = IndexMap::new();
    for (key, item) in keyed {
        groups
            .entry(value::identity(&key))
            .or_insert_with(|| (key, Vec::new()))
            .1
            .push(item);
    }
    groups.into_values().collect()
}

/// The list's items, or one column of its rows. `attribute` is Tera's word for `column`.
pub(crate) fn cells(list: &Value, args: &Kwargs) -> ExpressionResult<Vec<Value>> {
    let column: Option<&str> = args.get("column")?.or(args.get("attribute")?);
    items(list)?
        .iter()
        .map(|item| column.map_or_else(|| Ok(item.clone()), |name| field(item, name)))
        .collect()
}

/// Stable in both directions. Numbers come before text, and gaps last.
fn sort(list: &Value, args: &Kwargs) -> ExpressionResult<Value> {
    let mut keys = cells(list, args)?;
    for key in &mut keys {
        *key = value::infinity(key).map_or_else(|| value::meaning(key), |end| Ok(end.into()))?;
    }
    if keys.iter().any(Value::is_map) {
        return Err(ExpressionError::with_hint(
            "rows cannot be compared",
            "name a column, as in `sort(column=\"mass\")`",
        ));
    }
    let reverse = args.get("reverse")?.unwrap_or(false);
    let rank = |key: &Value| (key.is_none(), !key.is_number());
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by(|&one, &other| {
        let by_value = keys[one].cmp(&keys[other]);
        rank(&keys[one]).cmp(&rank(&keys[other])).then(if reverse {
            by_value.reverse()
        } else {
            by_value
        })
    });
    drop(keys);
    let items = items(list)?;
    Ok(order
        .into_iter()
        .map(|index| items[index].clone())
        .collect::<Vec<Value>>()
        .into())
}
