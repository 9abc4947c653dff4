//! What is wrong with a run that TeX itself finished. Some of it is serious enough to fail the
//! build.

use super::failure;
use super::locator::Locator;
use std::cell::LazyCell;
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, Severity};
use texkiln_base::files;
use texkiln_engine::database::Database;
use texkiln_engine::latexmk;
use texkiln_engine::log::{LogMessage, MessageKind, Target};
use texkiln_syntax::source;

const MOST_WARNINGS: usize = 10;
/// About a bottom margin, in points. A table that is too tall by less is still on the page.
const BOTTOM_MARGIN: f64 = 60.0;
/// The most that a row of a table is taken to need, in points.
const TALLEST_ROW: f64 = 30.0;
/// A table with fewer rows is not blamed for a page that is too tall.
const FEWEST_ROWS: usize = 15;

/// The faults of a document that TeX got to the end of.
pub(crate) struct Complaints {
    pub errors: Vec<Diagnostic>,
    /// What the author is shown. A long list is cut short.
    pub warnings: Vec<Diagnostic>,
    /// Every undefined reference and citation, and any fault of the bibliography.
    pub unresolved: Vec<Diagnostic>,
}

/// Places each of a run's messages, and decides which are errors in this document.
pub(crate) fn about(locator: &Locator, messages: &[LogMessage]) -> Complaints {
    let labels = LazyCell::new(|| known_labels(locator));
    let citations = LazyCell::new(|| known_citations(locator));
    let mut all: Vec<Diagnostic> = failure::errors(locator);
    if all.is_empty() {
        all.extend(failure::engine_hint(locator).map(|hint| {
            let warning = Diagnostic::warning(
                "parts of this paper are meant for another engine, and may be wrong",
            );
            warning.in_file(&locator.document.main).hint(hint)
        }));
    }
    let mut undefined = Vec::new();
    for message in messages
        .iter()
        .filter(|message| message.kind != MessageKind::Error)
    {
        let complaint = match &message.kind {
            MessageKind::Undefined {
                target: Target::Label,
                key,
            } => undefined_key(locator, message, key, &labels),
            MessageKind::Undefined {
                target: Target::Citation,
                key,
            } => undefined_key(locator, message, key, &citations),
            MessageKind::MissingCharacter { character } => {
                missing_character(locator, message, character)
            }
            _ => locator.place(message, Diagnostic::warning(&message.text)),
        };
        if !all.contains(&complaint) {
            undefined.extend(
                matches!(message.kind, MessageKind::Undefined { .. }).then(|| complaint.clone()),
            );
            all.push(complaint);
        }
    }
    all.extend(overlong_table(locator, messages));
    let (errors, warnings) = all
        .into_iter()
        .partition(|complaint| complaint.severity == Severity::Error);
    Complaints {
        errors,
        warnings: cut_short(warnings),
        unresolved: undefined,
    }
}

fn cut_short(mut warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let hidden = warnings.drain(MOST_WARNINGS.min(warnings.len())..).count();
    warnings
        .extend((hidden > 0).then(|| Diagnostic::note(format!("TeX has {hidden} more warnings"))));
    warnings
}

fn known_labels(locator: &Locator) -> Vec<String> {
    let mut labels = Vec::new();
    for file in locator
        .run
        .read
        .iter()
        .filter(|file| files::extension(file) == "aux")
    {
        labels.extend(source::arguments(&files::read_lossy(file), "newlabel").map(str::to_owned));
    }
    labels
}

fn known_citations(locator: &Locator) -> Vec<String> {
    let sources = latexmk::sources(locator.job, &locator.run.workspace.aux_files(locator.job));
    let mut keys = Vec::new();
    for file in sources
        .iter()
        .filter(|file| files::extension(file) == "bib")
    {
        keys.extend(
            Database::parse(&files::read_lossy(file))
                .keys()
                .map(str::to_owned),
        );
    }
    keys
}

fn undefined_key(
    locator: &Locator,
    message: &LogMessage,
    key: &str,
    known: &[String],
) -> Diagnostic {
    let severity = if locator.document.is_lenient {
        Severity::Warning
    } else {
        Severity::Error
    };
    let problem = Diagnostic::error(&message.text)
        .with_severity(severity)
        .suggest(key, known);
    let hint = "define it; for a draft, set `allow_undefined_references = true` under [paper]";
    locator.place(message, problem.or_hint(hint))
}

/// A character that the font lacks is an error if it came from data, where the author may never
/// have seen it.
fn missing_character(locator: &Locator, message: &LogMessage, character: &str) -> Diagnostic {
    let has_it = |file: &PathBuf| files::read_lossy(file).contains(character);
    let is_from_data = !character.is_ascii()
        && files::all_under(&locator.session().generated_folder())
            .iter()
            .any(has_it);
    let problem = if is_from_data {
        Diagnostic::error(&message.text)
    } else {
        Diagnostic::warning(&message.text)
    };
    locator.trace_character(
        locator.place(message, problem.culprit(character)),
        character,
    )
}

/// Rows of a generated table that run off the page are lost to the reader, so that is an error.
fn overlong_table(locator: &Locator, messages: &[LogMessage]) -> Option<Diagnostic> {
    let excess = messages.iter().find_map(|message| match message.kind {
        MessageKind::TooTall { points } if points > BOTTOM_MARGIN => Some(points),
        _ => None,
    })?;
    let used = locator.run.files_used();
    let figures = || source::arguments(&locator.document.source.text, "cachedfigure");
    let is_in_paper =
        |file: &&PathBuf| used.contains(file) || figures().any(|name| files::stem(file) == name);
    let tables = locator
        .rendered
        .outputs
        .keys()
        .filter(is_in_paper)
        .map(|file| (file, files::read_lossy(file)));
    let (table, text) = tables.max_by_key(|(_, text)| unbreakable_rows(text))?;
    let rows = unbreakable_rows(&text);
    (rows >= FEWEST_ROWS && rows as f64 * TALLEST_ROW > excess).then_some(())?;
    let first_row = 1 + text.lines().position(|line| line.contains(r"\\"))?;
    let (file, line) = locator.rendered.source_of(table, first_row);
    let problem = Diagnostic::error(format!(
        "this table of {rows} rows runs {excess:.0} pt off the page"
    ));
    let hint = "give `table` the argument `long=true`, load \\usepackage{longtable}, and put it \
         outside any float";
    Some(problem.at(file, line).hint(hint))
}

fn unbreakable_rows(table: &str) -> usize {
    if table.contains("{longtable}") {
        0
    } else {
        table.matches(r"\\").count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warnings_beyond_the_tenth_are_counted() {
        let shown = |count| cut_short(vec![Diagnostic::warning("w"); count]);
        assert_eq!(shown(10).len(), 10);
        assert_eq!(
            shown(13)[10..],
            [Diagnostic::note("TeX has 3 more warnings")]
        );
    }
}
