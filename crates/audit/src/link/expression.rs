//! The expression and the name of the value that stands for a typed number.

use crate::data::files::Nesting;
use crate::data::sets::{DataSource, ROW};
use crate::data::statistic::Statistic;
use crate::paper::TypedNumber;

/// Words that mean something of their own in an expression.
pub(super) const RESERVED: [&str; 18] = [
    "and", "or", "not", "in", "is", "if", "else", "for", "true", "false", "none", "loop", "params",
    "values", "range", "table", "plot", "row",
];

fn quoted(text: &str) -> Option<String> {
    let quote = ['\'', '"']
        .into_iter()
        .find(|quote| !text.contains([*quote, '\\']))?;
    Some(format!("{quote}{text}{quote}"))
}

/// Whether `key` is a place in a list, such as `[2]`.
fn is_index(key: &str) -> bool {
    key.strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .is_some_and(|index| index.parse::<usize>().is_ok())
}

/// What picks `key` from a map, a row or a list.
fn access(key: &str) -> Option<String> {
    let is_name = key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match key {
        _ if is_index(key) => Some(key.to_owned()),
        _ if is_name && !RESERVED.contains(&key) => Some(format!(".{key}")),
        _ => Some(format!("[{}]", quoted(key)?)),
    }
}

fn of_rows(source: &DataSource, rows: &str) -> Option<String> {
    // A record in a list keeps its maps, where the audit has names with dots.
    let is_flat = source.set.folder.is_some() || !source.set.name.ends_with(".json");
    let list = source
        .path()
        .into_iter()
        .flatten()
        .collect::<Vec<&str>>()
        .join(".");
    let is_in_list_of_a_run = |name: &str| {
        let folder = source.set.folder.as_ref().filter(|_| !list.is_empty());
        folder.is_some_and(|folder| folder.parts.iter().all(|(part, _)| part != name))
    };
    let field = |name: &str| {
        if is_in_list_of_a_run(name) {
            let inner: Option<String> = name.split('.').map(access).collect();
            Some(format!("{}[0]{}", access(&list)?, inner?))
        } else if is_flat {
            access(name)
        } else {
            name.split('.').map(access).collect()
        }
    };
    if let [(key, number)] = &source.keys[..]
        && key == ROW
    {
        return Some(format!(
            "{rows}[{}]{}",
            number.parse::<usize>().ok()? - 1,
            field(&source.column)?
        ));
    }
    let condition = |(name, label): &(String, String)| {
        let wanted = if label
            .parse::<f64>()
            .is_ok_and(|number| number.to_string() == *label)
        {
            label.clone()
        } else {
            quoted(label)?
        };
        Some(format!("row{} == {wanted}", field(name)?))
    };
    let conditions = source
        .conditions()
        .into_iter()
        .map(condition)
        .collect::<Option<Vec<String>>>()?
        .join(" and ");
    let chosen = |item: &str| match &*conditions {
        "" if item == "row" => rows.to_owned(),
        "" => format!("[{item} for row in {rows}]"),
        _ => format!("[{item} for row in {rows} if {conditions}]"),
    };
    Some(match source.statistic {
        Statistic::Count => format!("{} | length", chosen("row")),
        other => format!(
            "{} | {}",
            chosen(&format!("row{}", field(&source.column)?)),
            call(other)
        ),
    })
}

fn call(statistic: Statistic) -> String {
    match statistic.filter() {
        (name, "") => name.to_owned(),
        (name, argument) => format!("{name}({argument})"),
    }
}

/// What picks each of `keys` in turn.
fn accesses(keys: &[Option<&str>]) -> Option<String> {
    keys.iter().map(|key| access((*key)?)).collect()
}

fn of_tree(source: &DataSource, set: &str) -> Option<String> {
    let path = source.path();
    let cells = match path.iter().position(Option::is_none) {
        None => format!("{set}{}", accesses(&path)?),
        Some(open) if open + 1 == path.len() => format!("{set}{}", accesses(&path[..open])?),
        Some(open) => format!(
            "[item{} for item in {set}{} | values]",
            accesses(&path[open + 1..])?,
            accesses(&path[..open])?,
        ),
    };
    Some(match source.statistic {
        Statistic::Cell => cells,
        other => format!("{cells} | {}", call(other)),
    })
}

/// An expression that may give the number of `source`, in the data set called `set`. Whether it does
/// is for the evaluator to say.
pub(super) fn of(source: &DataSource, set: &str) -> Option<String> {
    let path = source.path();
    let picks_a_record = |pair: &[Option<&str>]| {
        pair[0].is_some_and(is_index) && pair[1].is_some_and(|key| !is_index(key))
    };
    let plain = match &source.set.nesting {
        // Another record may stand in that place tomorrow.
        _ if path.windows(2).any(picks_a_record) => return None,
        Nesting::Tree(_) => of_tree(source, set)?,
        // The first records alone might print the same today, and something else tomorrow.
        _ if source.set.joins_longer_lists => return None,
        _ if source.set.folder.is_some() => of_rows(source, set)?,
        _ => of_rows(source, &format!("{set}{}", accesses(&path)?))?,
    };
    Some(if source.scale == 1.0 {
        plain
    } else {
        format!("({} * ({plain}))", source.scale)
    })
}

/// The expression `scaled`, printed as `number` was typed.
pub(super) fn printed_as(number: &TypedNumber, scaled: &str) -> String {
    match number.typed.split_once('e') {
        Some((mantissa, _)) => format!(
            "{scaled} | scientific(digits={})",
            mantissa.matches(|c: char| c.is_ascii_digit()).count()
        ),
        None if number.typed.contains(',') => {
            format!("{scaled} | fixed(digits={}) | thousands", number.places)
        }
        None => format!("{scaled} | fixed(digits={})", number.places),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_key_is_quoted_and_one_that_no_quotes_can_hold_is_refused() {
        assert_eq!(
            ["acc", "top-1", "[2]", "it's"].map(|key| access(key).unwrap()),
            [".acc", "['top-1']", "[2]", "[\"it's\"]"]
        );
        assert_eq!(access("'\""), None);
    }
}
