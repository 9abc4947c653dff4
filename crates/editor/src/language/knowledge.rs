//! The names that the last whole pass knew, and what they stood for.

use std::collections::BTreeMap;
use texkiln_build::session::data_sets::DataSets;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_build::stages::provenance::record::{Item, ItemKind};
use texkiln_data::packed;
use texkiln_review::why::report;
use texkiln_template::mentions::Mentions;

/// The columns of a data set, and the fingerprint of the data that they were read from.
#[derive(Clone)]
struct KnownColumns {
    fingerprint: String,
    names: Vec<String>,
}

/// The values, data sets and parameters of a paper.
#[derive(Default)]
pub(crate) struct Knowledge {
    pub items: Vec<Item>,
    pub functions: Vec<String>,
    columns: BTreeMap<String, KnownColumns>,
}

fn read_columns(data: &DataSets, name: &str) -> Option<Vec<String>> {
    if let Some(table) = data.table(name).ok()? {
        return Some(
            table
                .columns
                .iter()
                .map(|column| column.name.clone())
                .collect(),
        );
    }
    let content = data.load(name).ok()?;
    let first = content
        .as_array()
        .map_or(Some(&content), |rows| rows.first());
    let record = packed::unpacked(first?);
    Some(record.as_map()?.keys().map(ToString::to_string).collect())
}

impl Knowledge {
    /// What the build of `paper` knows. Only data that has changed since `self` is read.
    pub(crate) fn after(&self, paper: &BuiltPaper) -> Self {
        let rendered = &paper.rendered;
        let session = &rendered.session;
        let data = &rendered.host.data;
        let columns_of = |name: &String| {
            let fingerprint = data.fingerprint(name).ok()?;
            let known = self
                .columns
                .get(name)
                .filter(|known| known.fingerprint == fingerprint);
            let names = known
                .map(|known| known.names.clone())
                .or_else(|| read_columns(data, name))?;
            Some((name.clone(), KnownColumns { fingerprint, names }))
        };
        let (_, evaluator) = texkiln_build::session::host::TemplateHost::with_evaluator(session);
        Self {
            items: paper.items.clone(),
            functions: evaluator.function_names,
            columns: session
                .manifest
                .data
                .keys()
                .filter_map(columns_of)
                .collect(),
        }
    }

    /// The items of one kind, without steps.
    pub(crate) fn of_kind(&self, kind: ItemKind) -> impl Iterator<Item = &Item> {
        self.items
            .iter()
            .filter(move |item| item.kind == kind && !item.is_step)
    }

    /// The value, data set or parameter with this name.
    pub(crate) fn named(&self, name: &str) -> Option<&Item> {
        let kinds = [ItemKind::Value, ItemKind::Data, ItemKind::Parameter];
        let mut items = kinds.into_iter().flat_map(|kind| self.of_kind(kind));
        items.find(|item| item.name == name)
    }

    /// Where `item` comes from and where it is used.
    pub(crate) fn origin(&self, item: &Item) -> String {
        report::report(item, &self.items)
    }

    /// The columns that `expression` may mean, each with its data set: those of the data sets that
    /// it names, or else all.
    pub(crate) fn columns_for(&self, expression: &str) -> Vec<(&str, &str)> {
        let mentions = Mentions::of(expression);
        let is_named = |set: &String| {
            mentions.roots().any(|root| root == set) || mentions.strings.contains(set)
        };
        let names_any = self.columns.keys().any(is_named);
        let sets = self
            .columns
            .iter()
            .filter(|(set, _)| !names_any || is_named(set));
        sets.flat_map(|(set, known)| known.names.iter().map(|name| (name.as_str(), set.as_str())))
            .collect()
    }
}
