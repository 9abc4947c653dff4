//! Changes the source of each link, to see that its number follows and that no other does.

use super::revision::NumberLink;
use crate::data::files::Nesting;
use crate::data::frame::DataFrame;
use crate::data::statistic::Statistic;
use std::collections::BTreeSet;
use tera::Value;
use texkiln_data::{packed, value};
use texkiln_template::evaluator::Evaluator;

/// Another number. One that may be a truth value stays one.
fn moved(number: f64) -> f64 {
    if number == 0.0 || number == 1.0 {
        1.0 - number
    } else {
        1.5 * number + 0.375
    }
}

/// `content` with each number moved that is in the `column`, or with all if that is `None`.
fn with_column_moved(content: &Value, column: Option<&str>) -> Value {
    let content = packed::unpacked(content);
    if let Some(items) = content.as_array() {
        let items = items.iter().map(|item| with_column_moved(item, column));
        return Vec::from_iter(items).into();
    }
    if let Some(map) = content.as_map() {
        let entries = map.iter().map(|(key, item)| {
            let key_text = key.to_string();
            // The audit's name for a field of an inner map has the keys with dots between them.
            let inner = column.and_then(|column| match column.strip_prefix(&key_text) {
                Some("") => None,
                Some(rest) if item.is_map() => Some(rest.strip_prefix('.').unwrap_or(column)),
                _ => Some(column),
            });
            (key.clone(), with_column_moved(item, inner))
        });
        return tera::Map::from_iter(entries).into();
    }
    match (
        column,
        value::numeric(&content).as_bool(),
        value::float(&content),
    ) {
        (None, Some(truth), _) => (!truth).into(),
        (None, _, Ok(number)) => moved(number).into(),
        _ => content,
    }
}

fn frame_with_column_moved(frame: &DataFrame, column: &str) -> DataFrame {
    let mut frame = frame.clone();
    let numbers = frame.columns.get_mut(column).into_iter();
    numbers
        .flat_map(|column| &mut column.numbers)
        .for_each(|number| *number = moved(*number));
    frame
}

/// The indexes of the `links` that fail, or give another number than the audit's own reckoning,
/// once the column of some link has changed. The data is changed in memory, whatever its format.
pub(super) fn unproven(links: &[NumberLink], evaluator: &Evaluator) -> BTreeSet<usize> {
    let mut failed = BTreeSet::new();
    let mut tried = BTreeSet::new();
    for changed in links {
        let (set, column) = (&changed.source.set, &changed.source.column);
        // A count has no column of its own.
        if changed.source.statistic == Statistic::Count
            || !tried.insert((std::sync::Arc::as_ptr(set), column))
        {
            continue;
        }
        let is_tree = matches!(set.nesting, Nesting::Tree(_));
        let content = evaluator.data_set(&changed.set_name).ok();
        let only = (!is_tree).then_some(column.as_str());
        let content = content.map(|content| with_column_moved(&content, only));
        let frame = frame_with_column_moved(changed.frame, column);
        let follows = |link: &NumberLink| {
            let replaced = Some((link.set_name.as_str(), content.clone()?));
            let place = (evaluator.manifest.file.as_path(), 1);
            let given = evaluator.evaluate_with(&link.unrounded, place, replaced);
            let given = value::float(&given.ok()?).ok()?;
            let expected = link.source.value_in(&frame)?;
            Some((given - expected).abs() <= 1e-9 * expected.abs().max(1e-3))
        };
        let others = links.iter().enumerate();
        let others = others.filter(|(_, link)| link.source.set == *set);
        failed.extend(
            others
                .filter(|(_, link)| follows(link) != Some(true))
                .map(|(index, _)| index),
        );
    }
    failed
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn only_the_numbers_of_one_column_move() {
        let rows = |acc| json!([{"acc": 2.5, "test": {"acc": acc, "loss": 2.5}}]);
        let content = Value::from_serializable(&rows(2.5));
        let changed = with_column_moved(&content, Some("test.acc"));
        assert_eq!(value::to_json(&changed), rows(4.125));
    }
}
