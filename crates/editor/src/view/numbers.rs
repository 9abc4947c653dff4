//! The numbers on a page that are computed or traced to the data, for the view to mark.

use super::shown_pdf::ShownPdf;
use serde::Serialize;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use texkiln_audit::{Audit, Finding};
use texkiln_base::files;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::provenance::record::{Item, ItemKind};
use texkiln_pdf::words::Area;
use texkiln_syntax::source::Source;

/// A word to mark.
#[derive(Serialize)]
pub(crate) struct NumberMark {
    area: Area,
    /// `computed`, or a verdict of the audit.
    kind: &'static str,
    title: String,
}

/// A typed number that has a source, at its place in the text that the pages show.
struct AuditedNumber {
    file: PathBuf,
    span: Range<usize>,
    kind: &'static str,
    title: String,
}

/// The audit of the author's saved files, where git and the data are.
pub(super) struct Audited {
    audit: Audit,
    numbers: Vec<AuditedNumber>,
}

/// Where `span` of the `saved` text is in the `shown` one. `None` if its line has been edited.
fn moved(span: &Range<usize>, saved: &str, shown: &str) -> Option<Range<usize>> {
    let start = saved
        .get(..span.start)?
        .rfind('\n')
        .map_or(0, |end| end + 1);
    let line = saved[start..].split_inclusive('\n').next()?;
    let is_line = |at: &usize| *at == 0 || shown[..*at].ends_with('\n');
    let places = shown.match_indices(line).map(|(at, _)| at).filter(is_line);
    let at = places.min_by_key(|at| at.abs_diff(start))?;
    Some(at + span.start - start..at + span.end - start)
}

impl Audited {
    fn of(shown: &ShownPdf) -> Option<Self> {
        let built = &shown.settings;
        let root = built.linked_to.as_ref().unwrap_or(&built.root);
        let rebased = |file: &PathBuf, from, to: &PathBuf| {
            files::normalize(&to.join(files::route(file, from)))
        };
        let settings = Settings {
            root: root.clone(),
            lone_file: built
                .lone_file
                .as_ref()
                .map(|file| rebased(file, &built.root, root)),
            ..built.clone()
        };
        let audit = Audit::of(&settings).ok()?;
        let mut saved = BTreeMap::new();
        let placed = |finding: &Finding| {
            let title = format!("{}\n{}", finding.sentence()?, finding.origin()?);
            let number = &finding.number;
            let read = || {
                Source::read(&number.file)
                    .map(|source| source.text)
                    .unwrap_or_default()
            };
            let saved = saved.entry(number.file.clone()).or_insert_with(read);
            let file = rebased(&number.file, root, &built.root);
            let span = moved(&number.span, saved, shown.map.source(&file)?)?;
            Some(AuditedNumber {
                file,
                span,
                kind: finding.verdict.word(),
                title,
            })
        };
        let numbers = audit.findings.iter().filter_map(placed).collect();
        Some(Self { audit, numbers })
    }
}

/// The kind and the title for each of these `typed` tokens that the audit has traced, by its word.
fn verdicts(
    shown: &ShownPdf,
    page: usize,
    typed: &[(usize, usize)],
) -> Vec<(usize, (&'static str, String))> {
    let mut audited = texkiln_base::text::locked(&shown.audited);
    if !audited
        .as_ref()
        .is_some_and(|known| known.audit.has_todays_data())
    {
        *audited = Audited::of(shown);
    }
    let numbers = audited.as_ref().map_or(&[][..], |known| &known.numbers);
    // A typed number marks the one word that fits it best.
    let mut best: BTreeMap<usize, (f32, usize)> = BTreeMap::new();
    for (token, word) in typed.iter().filter(|_| !numbers.is_empty()) {
        let Some((written, score)) = shown.map.token_source(page, *token) else {
            continue;
        };
        let is_it = |number: &AuditedNumber| {
            let overlaps =
                |span: &Range<usize>| span.start < number.span.end && number.span.start < span.end;
            number.file == written.file && written.span.as_ref().is_some_and(overlaps)
        };
        if let Some(number) = numbers.iter().position(is_it) {
            let known = best.entry(number).or_insert((score, *word));
            if score > known.0 {
                *known = (score, *word);
            }
        }
    }
    let mark = |(number, (_, word)): (usize, (f32, usize))| {
        (word, (numbers[number].kind, numbers[number].title.clone()))
    };
    best.into_iter().map(mark).collect()
}

/// The marks of the page at this index.
pub(crate) fn on_page(shown: &ShownPdf, page: usize) -> Vec<NumberMark> {
    let Some(text) = shown.map.page(page) else {
        return Vec::new();
    };
    let computed = |title: String| ("computed", title);
    let values = shown.values_on(page).into_iter();
    let mut marks =
        BTreeMap::from_iter(values.map(|(word, name)| (word, computed(format!("value {name}")))));
    let mut typed = Vec::new();
    for (index, token) in text.tokens.iter().enumerate() {
        let word = token.span.start;
        if !token.text.contains(|c: char| c.is_ascii_digit()) || marks.contains_key(&word) {
            continue;
        }
        let dates = shown.map.dates(page, word);
        let made_it = |item: &&Item| {
            let is_its = |date: &texkiln_pdf::source_map::Written| {
                item.inputs.contains_key(&shown.name_of(&date.file))
            };
            item.kind == ItemKind::Template && !dates.is_empty() && dates.iter().all(is_its)
        };
        match shown.items.iter().find(made_it) {
            Some(template) => drop(marks.insert(word, computed(template.label()))),
            None => typed.push((index, word)),
        }
    }
    marks.extend(verdicts(shown, page, &typed));
    let mark = |(word, (kind, title)): (usize, (&'static str, String))| NumberMark {
        area: text.words[word].area,
        kind,
        title,
    };
    marks.into_iter().map(mark).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_follows_its_line_until_that_is_edited() {
        let saved = "a\nb 12\n";
        assert_eq!(moved(&(4..6), saved, "new\na\nb 12\n"), Some(8..10));
        assert_eq!(moved(&(4..6), saved, "a\nb 13\nxb 12\n"), None);
    }
}
