//! Completes the names of values, columns and filters. Commands, labels and citations are left to a
//! server such as texlab.

use super::knowledge::Knowledge;
use super::uses::{self, Language};
use texkiln_build::stages::provenance::record::{Item, ItemKind};
use texkiln_syntax::values;
use texkiln_template::FILTERS;

/// What kind of name belongs at the cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// A value that can be printed.
    Value,
    Filter,
    Column,
    Parameter,
    /// A data set, a value or a function.
    Variable,
}

/// A name, and a few words on it.
pub(crate) struct Completion {
    pub name: String,
    pub detail: String,
    pub kind: Wanted,
}

/// What belongs after `start`, which ends where a name begins, and the expression that it is in.
fn wanted(language: Language, start: &str) -> Option<(Wanted, &str)> {
    if start.ends_with(r"\val{") {
        return Some((Wanted::Value, ""));
    }
    let expression = uses::open_expression(language, start)?;
    let is_quoted = ['\'', '"']
        .iter()
        .any(|quote| expression.matches(*quote).count() % 2 == 1);
    let kind = match expression.trim_end() {
        _ if is_quoted => Wanted::Column,
        text if text.ends_with("params.") => Wanted::Parameter,
        text if text.ends_with("values.") => Wanted::Value,
        text if text.ends_with('.') => Wanted::Column,
        text if text.ends_with('|') => Wanted::Filter,
        _ => Wanted::Variable,
    };
    Some((kind, expression))
}

/// The names that can stand at the end of `before`, and the offset at which the typed part starts.
pub(crate) fn complete(
    knowledge: &Knowledge,
    language: Language,
    before: &str,
) -> (usize, Vec<Completion>) {
    let start = before.trim_end_matches(uses::is_in_name);
    let Some((kind, expression)) = wanted(language, start) else {
        return (start.len(), Vec::new());
    };
    let entry = |(name, detail): (&str, &str)| Completion {
        name: name.to_owned(),
        detail: detail.to_owned(),
        kind,
    };
    let of_item = |item: &Item| {
        let detail = item.value.as_deref().or(item.file.as_deref());
        entry((&item.name, detail.unwrap_or_default()))
    };
    let values = knowledge
        .of_kind(ItemKind::Value)
        .filter(|item| values::expression_of(&item.name).is_none());
    let names = match kind {
        Wanted::Value => values
            .filter(|item| item.tex.is_some())
            .map(of_item)
            .collect(),
        Wanted::Parameter => knowledge
            .of_kind(ItemKind::Parameter)
            .map(of_item)
            .collect(),
        Wanted::Filter => FILTERS
            .split(' ')
            .map(|name| entry((name, "filter")))
            .collect(),
        Wanted::Column => knowledge
            .columns_for(expression)
            .into_iter()
            .map(entry)
            .collect(),
        Wanted::Variable => {
            let functions = knowledge.functions.iter().map(|name| entry((name, "")));
            let items = knowledge.of_kind(ItemKind::Data).chain(values);
            items.map(of_item).chain(functions).collect()
        }
    };
    (start.len(), names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sign_before_the_cursor_tells_what_is_wanted() {
        let kind = |start| wanted(Language::Latex, start).map(|(kind, _)| kind);
        assert_eq!(kind(r"\val{"), Some(Wanted::Value));
        assert_eq!(kind(r"\valof{runs | "), Some(Wanted::Filter));
        assert_eq!(kind(r"\valof{runs | mean(column='"), Some(Wanted::Column));
        assert_eq!(kind(r"\valof{params."), Some(Wanted::Parameter));
        assert_eq!(kind(r"\cite{"), None);
    }
}
