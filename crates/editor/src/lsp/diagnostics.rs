//! Sends the problems of a paper to the editor, file by file.

use super::client::Client;
use super::text::{offset_of, range_of, start_of_line};
use gen_lsp_types::{
    self as lsp, DiagnosticSeverity, PublishDiagnosticsNotification, PublishDiagnosticsParams,
};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, Severity};
use texkiln_base::files;

/// What has found some problems.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ProblemSource {
    /// The builds of the editor's text and of the saved files.
    Builds,
    /// The last run of the command with this name.
    Command(&'static str),
    /// The choice of the paper to follow.
    Following,
}

/// The problems that the editor has been sent. Each has the author's file.
#[derive(Default)]
pub(super) struct Published {
    problems: BTreeMap<ProblemSource, Vec<Diagnostic>>,
    files: BTreeSet<PathBuf>,
}

/// The culprit of a problem in `text`, or else its line without the indent.
fn span_of(problem: &Diagnostic, text: &str) -> lsp::Range {
    let start = offset_of(text, start_of_line(problem.line.unwrap_or(1)).start);
    let line = text[start..].lines().next().unwrap_or_default();
    let culprit = problem.culprit.as_deref().filter(|word| !word.is_empty());
    let found = culprit.and_then(|word| Some((line.find(word)?, word.len())));
    let indent = line.len() - line.trim_start().len();
    let (at, length) = found.unwrap_or((indent, line.trim().len()));
    range_of(text, start + at..start + at + length)
}

fn for_editor(problem: &Diagnostic, text: &str) -> lsp::Diagnostic {
    let hint = problem.hint.as_ref().map(|hint| format!("Hint: {hint}"));
    let parts = [
        Some(&problem.message),
        problem.details.as_ref(),
        hint.as_ref(),
    ];
    let parts: Vec<&str> = parts.into_iter().flatten().map(String::as_str).collect();
    let severity = match problem.severity {
        Severity::Error => DiagnosticSeverity::Error,
        Severity::Warning => DiagnosticSeverity::Warning,
        Severity::Note => DiagnosticSeverity::Information,
    };
    lsp::Diagnostic {
        range: span_of(problem, text),
        severity: Some(severity),
        source: Some("texkiln".to_owned()),
        message: parts.join("\n").into(),
        ..Default::default()
    }
}

impl Published {
    /// Sends all problems with these for `source`, and clears the files that no longer have any.
    pub(super) fn replace(
        &mut self,
        source: ProblemSource,
        problems: Vec<Diagnostic>,
        client: &Client,
    ) {
        let earlier = self.problems.insert(source, problems);
        if earlier.unwrap_or_default().is_empty() && self.problems[&source].is_empty() {
            return;
        }
        let earlier = std::mem::take(&mut self.files).into_iter();
        let mut by_file: BTreeMap<PathBuf, Vec<&Diagnostic>> =
            earlier.map(|file| (file, Vec::new())).collect();
        for problem in self.problems.values().flatten() {
            let listed = by_file
                .entry(problem.file.clone().unwrap_or_default())
                .or_default();
            listed.extend((!listed.contains(&problem)).then_some(problem));
        }
        for (file, problems) in by_file {
            let open = client.document(&file).map(|open| open.text);
            let text = open.unwrap_or_else(|| files::read_lossy(&file).into());
            let diagnostics =
                Vec::from_iter(problems.iter().map(|problem| for_editor(problem, &text)));
            client.notify::<PublishDiagnosticsNotification>(PublishDiagnosticsParams {
                uri: client.uri(&file),
                version: None,
                diagnostics,
            });
            self.files.extend((!problems.is_empty()).then_some(file));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_culprit_is_underlined_or_else_the_line() {
        let columns = |problem: Diagnostic| {
            let span = span_of(&problem.at("a", 2), "x\n  𝛼 \\oops \n");
            [span.start.line, span.start.character, span.end.character]
        };
        assert_eq!(columns(Diagnostic::error("").culprit(r"\oops")), [1, 5, 10]);
        assert_eq!(columns(Diagnostic::error("")), [1, 2, 10]);
    }
}
