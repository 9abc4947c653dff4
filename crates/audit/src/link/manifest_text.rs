//! Adds data sets and values to a manifest, and leaves the rest of its text as it is.

use crate::data::sets::SetPlan;
use std::path::Path;
use texkiln_base::diagnostic::{OnFile, Result};
use toml_edit::{DocumentMut, Item, Table};

/// A value to add.
pub(super) struct NewValue<'a> {
    pub name: &'a str,
    pub expression: &'a str,
    pub set_name: &'a str,
    pub set: &'a SetPlan,
    pub is_regression: bool,
}

/// `text`, the content of `file`, with these values and their data sets.
pub(crate) fn with_values<'a>(
    text: &str,
    file: &Path,
    values: impl Iterator<Item = NewValue<'a>>,
) -> Result<String> {
    let mut document: DocumentMut = text.parse().cannot("read", file)?;
    for NewValue {
        name,
        expression,
        set_name,
        set,
        is_regression,
    } in values
    {
        let mut unnamed = Table::new();
        unnamed.set_implicit(true);
        let sets = document.entry("data").or_insert(Item::Table(unnamed));
        if sets.get(set_name).is_none() {
            let key = if set.folder.is_some() {
                "files"
            } else {
                "file"
            };
            let format = is_regression.then_some(("format", "regression"));
            let sheet = set.nesting.sheet().map(|sheet| ("sheet", sheet));
            sets[set_name] = Item::Table(Table::from_iter(
                [(key, set.name.as_str())]
                    .into_iter()
                    .chain(format)
                    .chain(sheet),
            ));
        }
        document.entry("values").or_insert(toml_edit::table())[name] = toml_edit::value(expression);
    }
    Ok(document.to_string())
}
