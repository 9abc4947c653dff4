//! Finds the file and the line that the author wrote, for a message of TeX's.

use crate::session::Session;
use crate::session::document::Document;
use crate::stages::render::Rendered;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, line_at};
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_engine::job::Job;
use texkiln_engine::log::LogMessage;
use texkiln_engine::run::Run;
use texkiln_syntax::source;

/// A run of TeX, with the document that it was run on.
pub struct Locator<'a> {
    pub rendered: &'a Rendered,
    pub document: &'a Document,
    pub job: &'a Job,
    pub run: &'a Run,
}

/// A file, and the line in it if that is known.
type Location = (PathBuf, Option<usize>);

impl Locator<'_> {
    /// The session that the run belongs to.
    pub fn session(&self) -> &Session {
        &self.rendered.session
    }

    /// The source that the log means by `name`.
    pub(crate) fn source_named(&self, name: &str) -> PathBuf {
        self.run
            .workspace
            .original(&self.job.absolute(name))
            .to_owned()
    }

    /// Whether the author wrote `file`, or a template of theirs did.
    fn is_authors(&self, file: &Path) -> bool {
        let session = self.session();
        let folder = &self.document.folder;
        let is_ours = file.starts_with(session.cache_folder())
            || file == session.generated_folder().join("texkiln.sty");
        file == self.document.main
            || (file.starts_with(folder) && *folder != session.root)
            || (file.starts_with(&session.root) && !is_ours)
    }

    /// Gives `problem` the place that `message` names, or that of its culprit.
    pub fn place(&self, message: &LogMessage, problem: Diagnostic) -> Diagnostic {
        let open: Vec<PathBuf> = message
            .files
            .iter()
            .map(|file| self.source_named(file))
            .collect();
        let innermost = open.iter().rfind(|file| self.is_authors(file));
        let line = message.line.filter(|_| innermost == open.last());
        self.place_near(innermost.map(|file| (file.clone(), line)), problem)
    }

    /// Gives `problem` the place of its culprit: at or above `reported`, or else in another of the
    /// author's files.
    pub(crate) fn place_near(&self, reported: Option<Location>, problem: Diagnostic) -> Diagnostic {
        let found = problem
            .culprit
            .as_deref()
            .filter(|culprit| !culprit.is_empty())
            .and_then(|culprit| {
                let others = self
                    .run
                    .files_used()
                    .into_iter()
                    .filter(|file| self.is_authors(file) && !is_binary(file))
                    .rev();
                let others = others
                    .chain([self.document.main.clone()])
                    .map(|file| (file, None));
                reported
                    .clone()
                    .into_iter()
                    .chain(others)
                    .find_map(|(file, line)| {
                        let line = line_of_culprit(
                            &source::code(&files::read_lossy(&file)),
                            culprit,
                            line,
                        )?;
                        Some((file, Some(line)))
                    })
            });
        let Some((file, line)) = found.or(reported) else {
            return problem;
        };
        let (mut origin, written_at) = self.rendered.source_of(&file, line.unwrap_or(1));
        if origin == file && file.starts_with(&self.document.folder) {
            origin = file.canonical().unwrap_or(file);
        }
        let mut placed = problem.in_file(files::within(&origin, &self.session().root));
        placed.line = line.map(|_| written_at);
        placed
    }

    /// Says which data file a character that TeX cannot print came from, if it came from one.
    pub(crate) fn trace_character(&self, problem: Diagnostic, character: &str) -> Diagnostic {
        let session = self.session();
        let sources = session
            .manifest
            .data
            .keys()
            .filter_map(|name| self.rendered.host.data.find(name, character));
        let origins: Vec<String> = sources
            .map(|(file, line)| format!("`{character}` comes from {}:{line}", session.shown(&file)))
            .collect();
        let hint = "declare it with \\DeclareUnicodeCharacter, or use xelatex or lualatex with \
             a font that has it";
        problem.details(origins.join("\n")).hint(hint)
    }
}

/// An image or a font has every character somewhere.
fn is_binary(file: &Path) -> bool {
    let content = texkiln_base::files::read(file).unwrap_or_default();
    content.starts_with(b"%PDF") || content.contains(&0)
}

/// The line of `code` that has `culprit` as a word: the last one up to `reported`, or the first if
/// no line was reported.
///
/// TeX names the line where it noticed. For the body of a loop, an axis or a caption, that is the
/// last one.
fn line_of_culprit(code: &str, culprit: &str, reported: Option<usize>) -> Option<usize> {
    let starts = code
        .match_indices(culprit)
        .map(|(at, _)| at)
        .filter(|&at| is_whole_word(code, at, culprit));
    let mut lines = starts.map(|at| line_at(code, at));
    match reported {
        Some(reported) => lines.take_while(|&line| line <= reported).last(),
        None => lines.next(),
    }
}

fn is_whole_word(text: &str, at: usize, word: &str) -> bool {
    let joins = |edge: Option<char>, neighbour: Option<char>| {
        [edge, neighbour]
            .iter()
            .all(|c| c.is_some_and(|c| c.is_ascii_alphabetic()))
    };
    !joins(word.chars().next(), text[..at].chars().next_back())
        && !joins(
            word.chars().next_back(),
            text[at + word.len()..].chars().next(),
        )
}

#[cfg(test)]
mod tests {
    use super::*;

    const CODE: &str = "\\oops\n\\oops\n\\oopsie\n}\n\\oops";

    #[test]
    fn the_culprit_is_sought_upwards_from_where_tex_noticed() {
        assert_eq!(line_of_culprit(CODE, r"\oops", Some(4)), Some(2));
    }

    #[test]
    fn without_a_line_its_first_use_is_taken() {
        assert_eq!(line_of_culprit(CODE, r"\oops", None), Some(1));
        assert_eq!(line_of_culprit(CODE, r"\oop", None), None);
    }
}
