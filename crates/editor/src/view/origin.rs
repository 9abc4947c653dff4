//! What a click on a page leads to: a line of a source, and whatever is computed there.

use super::shown_pdf::ShownPdf;
use super::value_marks::ValueMarks;
use serde::{Deserialize, Serialize};
use texkiln_build::stages::provenance::record::{Item, ItemKind};
use texkiln_exhibits::escape;
use texkiln_review::why::report;

/// A line of a source. The file is named from the project's root.
#[derive(Serialize, Deserialize)]
pub(crate) struct Line {
    pub file: String,
    pub line: usize,
}

/// A point on a page, which counts from 1.
#[derive(Deserialize)]
pub(crate) struct Click {
    page: usize,
    x: f32,
    y: f32,
}

/// Some computed things, as they are now.
#[derive(Serialize)]
pub(crate) struct Computed {
    /// By these, the view asks again after a build.
    labels: Vec<String>,
    /// The number that was clicked, as it prints.
    value: Option<String>,
    /// What `why` says of each, values first.
    pub reports: Vec<String>,
}

/// The line of a source that a click leads to, and what is computed there.
#[derive(Serialize)]
pub(crate) struct Origin {
    #[serde(flatten)]
    pub place: Line,
    source: String,
    pub computed: Computed,
}

/// The things that have these `labels`.
pub(crate) fn computed(shown: &ShownPdf, labels: Vec<String>) -> Computed {
    let mut meant = Vec::from_iter(
        shown
            .items
            .iter()
            .filter(|item| labels.contains(&item.label())),
    );
    meant.sort_by_key(|item| item.kind != ItemKind::Value);
    Computed {
        value: meant
            .first()
            .and_then(|item| item.value.as_deref())
            .map(escape::as_printed),
        reports: meant
            .iter()
            .map(|item| report::report(item, &shown.items))
            .collect(),
        labels,
    }
}

/// Whether `item` made all that stands at `place`, or else is the text `unwritten`, which the source lacks.
fn is_at(item: &Item, place: &Line, unwritten: Option<&str>) -> bool {
    let is_used = item
        .used_at
        .contains(&format!("{}:{}", place.file, place.line));
    match item.kind {
        ItemKind::Template => is_used || item.inputs.contains_key(&place.file),
        ItemKind::Figure => {
            let has_template = item.depends_on.contains(&format!("template {}", item.name));
            (item.defined_at == place.file && !place.file.ends_with(".tera"))
                || (is_used && !has_template)
        }
        ItemKind::Data => is_used,
        ItemKind::Value => {
            let printed = item.value.as_deref().unwrap_or_default();
            let is_its = |word: &str| printed.split(' ').any(|own| own == word);
            is_used && unwritten.is_some_and(is_its)
        }
        ItemKind::Parameter | ItemKind::Claim => false,
    }
}

/// The source of what was clicked, if that is known.
pub(crate) fn of(shown: &ShownPdf, click: &Click) -> Option<Origin> {
    let page = click.page.checked_sub(1)?;
    let written = shown.map.point_source(page, click.x, click.y)?;
    let place = Line {
        file: shown.name_of(&written.file),
        line: written.line,
    };
    let index = shown.map.word_at(page, click.x, click.y);
    let word = index.and_then(|index| shown.map.page(page)?.words.get(index));
    let word = word.map_or("", |word| {
        word.text.trim_matches(|c: char| !c.is_alphanumeric())
    });
    let is_number = word.contains(|c: char| c.is_ascii_digit());
    let value = index
        .filter(|_| ValueMarks::may_explain(&shown.script, word))
        .and_then(|index| shown.values_on(page).remove(&index));
    let unwritten = (written.span.is_none() && !is_number).then_some(word);
    let around = shown
        .items
        .iter()
        .filter(|item| is_at(item, &place, unwritten));
    let labels = value
        .map(|name| format!("value {name}"))
        .into_iter()
        .chain(around.map(Item::label));
    let mut computed = computed(shown, labels.collect());
    if is_number && !computed.reports.is_empty() {
        computed.value.get_or_insert_with(|| word.to_owned());
    }
    let source = shown.map.source(&written.file)?.lines().nth(place.line - 1);
    Some(Origin {
        source: source.unwrap_or_default().to_owned(),
        place,
        computed,
    })
}
