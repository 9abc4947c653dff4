//! Notes of the authors' to themselves that stand on a page.

use super::warning_at;
use std::collections::BTreeSet;
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, line_at};
use texkiln_base::text::pattern;
use texkiln_pdf::source_map::SourceMap;
use texkiln_syntax::source;

/// Those of todonotes, fixme, fixmetodonotes and changes.
const NOTE_COMMANDS: &str =
    "todo missingfigure fxnote fxwarning fxerror fxfatal fixme TODO FIXME NOTE comment deleted";

/// The words that mark unfinished work, and with `finds_references` the marks of a missing reference.
pub(super) fn marks(map: &SourceMap, finds_references: bool) -> Vec<Diagnostic> {
    let unfinished = pattern(r"\b(?:TODO|FIXME|TBD)\b|^\[?(?:[Tt]o[Dd]o|[Ff]ix[Mm]e):");
    let missing = pattern(r"\?\?|^[\[(]\?[\]),]?[.,;]?$");
    let mut found = Vec::new();
    for page in 0..map.pdf().pages().len() {
        for (index, word) in map
            .page(page)
            .into_iter()
            .flat_map(|text| text.words.iter().enumerate())
        {
            let mark = unfinished
                .find(&word.text)
                .or(missing.find(&word.text).filter(|_| finds_references));
            found.extend(mark.map(|mark| {
                let message = format!("`{}` stands on page {}", mark.as_str(), page + 1);
                warning_at(map.word_source(page, index), message).culprit(mark.as_str())
            }));
        }
    }
    found
}

/// The commands that make a note: the packages' own, and the paper's that use one or set a coloured remark.
fn note_commands(sources: &[(PathBuf, String)]) -> BTreeSet<&str> {
    let mut names = BTreeSet::from_iter(NOTE_COMMANDS.split(' '));
    let definition =
        pattern(r"\\(?:(?:re)?newcommand\*?|def)\s*\{?\\(\w+)\}?(?:\[\d\](?:\[[^\]]*\])?|#1)\s*");
    let remark = pattern(r"(?s)color.*[\[:][^#]*#\d");
    for (_, code) in sources {
        for found in definition.captures_iter(code) {
            let (Some(whole), Some(name)) = (found.get(0), found.get(1)) else {
                continue;
            };
            let body = source::group(&code[whole.end()..]).unwrap_or_default();
            let is_remark =
                remark.is_match(body) && !body.contains("colorbox") && !body.contains(r"\begin");
            if is_remark || source::commands(body).any(|command| names.contains(command.name)) {
                names.insert(name.as_str());
            }
        }
    }
    names
}

/// The notes whose words are on a page. A package that is turned off prints none.
pub(super) fn printed(map: &SourceMap, sources: &[(PathBuf, String)]) -> Vec<Diagnostic> {
    let names = note_commands(sources);
    let mut found = Vec::new();
    for (file, code) in sources {
        for command in source::commands(code).filter(|command| names.contains(command.name)) {
            let argument = command.argument().filter(|(text, _)| !text.contains('#'));
            let printed = argument
                .and_then(|(text, end)| map.printed_word(file, end - 1 - text.len()..end - 1));
            found.extend(printed.map(|(page, _)| {
                let warning = Diagnostic::warning(format!("this note stands on page {}", page + 1));
                warning
                    .at(file, line_at(code, command.start))
                    .culprit(format!("\\{}", command.name))
            }));
        }
    }
    found
}
