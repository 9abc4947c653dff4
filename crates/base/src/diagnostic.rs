//! Problems as data: a place, a message and hints. Printing them is the command line's job.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything texkiln does.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The command fails.
    Error,
    /// The command goes on, but the author should look.
    Warning,
    /// Something was done on the author's behalf.
    Note,
}

/// One message for the author.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How much it matters.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// The file that the author wrote: absolute, or relative to the project's root.
    pub file: Option<PathBuf>,
    /// The line in that file, from 1.
    pub line: Option<usize>,
    /// The word on that line to underline.
    pub culprit: Option<String>,
    /// Evidence, such as the values that made a claim false, or a command's own output.
    pub details: Option<String>,
    /// What to do about it.
    pub hint: Option<String>,
    /// The rows of data that it is about, after a row with the names of their columns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rows: Vec<Vec<String>>,
}

impl Diagnostic {
    fn new(severity: Severity, message: String) -> Self {
        Self {
            severity,
            message,
            file: None,
            line: None,
            culprit: None,
            details: None,
            hint: None,
            rows: Vec::new(),
        }
    }

    /// An error without a place yet.
    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    /// A warning without a place yet.
    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    /// A note without a place yet.
    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    /// The same with another severity.
    #[doc(hidden)]
    pub fn with_severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    /// The same with `context` and a colon before its message.
    #[doc(hidden)]
    pub fn within(self, context: &str) -> Self {
        let message = format!("{context}: {}", self.message);
        Self { message, ..self }
    }

    /// The same with another path for its file, if it has one.
    #[doc(hidden)]
    pub fn map_file(self, path_for: impl FnOnce(&Path) -> PathBuf) -> Self {
        let file = self.file.as_deref().map(path_for);
        Self { file, ..self }
    }

    /// Places it in a file as a whole.
    pub fn in_file(self, file: impl Into<PathBuf>) -> Self {
        Self {
            file: Some(file.into()),
            ..self
        }
    }

    /// Places it at a line of a file.
    pub fn at(self, file: impl Into<PathBuf>, line: usize) -> Self {
        Self {
            line: Some(line),
            ..self.in_file(file)
        }
    }

    /// Says what to do about it.
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self {
            hint: Some(hint.into()),
            ..self
        }
    }

    /// Says what to do about it, unless it has a hint already.
    #[doc(hidden)]
    pub fn or_hint(self, hint: &str) -> Self {
        if self.hint.is_some() {
            self
        } else {
            self.hint(hint)
        }
    }

    /// Attaches evidence.
    pub fn details(self, details: impl Into<String>) -> Self {
        Self {
            details: Some(details.into()).filter(|text| !text.trim().is_empty()),
            ..self
        }
    }

    /// Places it, unless it already has a better place.
    #[doc(hidden)]
    pub fn or_at(self, file: &Path, line: usize) -> Self {
        if self.file.is_some() {
            self
        } else {
            self.at(file, line)
        }
    }

    /// Names the part of the line to underline.
    pub fn culprit(self, word: impl Into<String>) -> Self {
        Self {
            culprit: Some(word.into()),
            ..self
        }
    }

    /// Hints at the known name nearest to `wrong`, or lists the names if none is near.
    #[doc(hidden)]
    pub fn suggest(self, wrong: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self {
            hint: suggestion(wrong, known),
            ..self.culprit(wrong)
        }
    }
}

/// A hint with the known name nearest to `wrong`, or with the known names if none is near.
pub fn suggestion(wrong: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    const MOST_LISTED: usize = 12;
    let mut known: Vec<String> = known
        .into_iter()
        .map(|name| name.as_ref().to_owned())
        .collect();
    known.retain(|name| name != wrong && !name.starts_with("__"));
    known.sort();
    known.dedup();
    let distance =
        |name: &String| strsim::damerau_levenshtein(&name.to_lowercase(), &wrong.to_lowercase());
    let nearest = known.iter().min_by_key(|name| distance(name))?;
    if distance(nearest) <= wrong.len().div_ceil(3) {
        return Some(format!("did you mean `{nearest}`?"));
    }
    let more = if known.len() > MOST_LISTED {
        ", …"
    } else {
        ""
    };
    known.sort_by_key(distance);
    known.truncate(MOST_LISTED);
    Some(format!("the known names are {}{more}", known.join(", ")))
}

/// The line, from 1, that holds byte `offset` of `text`.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..offset.min(text.len())]).count()
}

impl fmt::Display for Diagnostic {
    /// `file:line: message`.
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => {
                write!(out, "{}:{line}: ", crate::files::with_slashes(file))?
            }
            (Some(file), None) => write!(out, "{}: ", crate::files::with_slashes(file))?,
            _ => {}
        }
        out.write_str(&self.message)
    }
}

/// Why a command failed: one diagnostic or several.
#[derive(Clone, Debug)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    /// The problems, in the order found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    /// Fails with all of `problems`, if there are any.
    #[doc(hidden)]
    pub fn unless_empty(problems: Vec<Diagnostic>) -> Result<()> {
        if problems.is_empty() {
            Ok(())
        } else {
            Err(Self(problems))
        }
    }

    /// Every success, or else every distinct failure.
    #[doc(hidden)]
    pub fn gather<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let mut successes = Vec::new();
        let mut problems = Vec::new();
        for result in results {
            match result {
                Ok(success) => successes.push(success),
                Err(error) if error.0.iter().all(|problem| problems.contains(problem)) => {}
                Err(error) => problems.extend(error.0),
            }
        }
        Self::unless_empty(problems).map(|()| successes)
    }

    /// The same failure with each of its diagnostics changed.
    #[doc(hidden)]
    pub fn map(self, change: impl FnMut(Diagnostic) -> Diagnostic) -> Self {
        Self(self.0.into_iter().map(change).collect())
    }
}

impl Error {
    /// The `earlier` problems, and then the `last`.
    #[doc(hidden)]
    pub fn of(mut earlier: Vec<Diagnostic>, last: Diagnostic) -> Self {
        earlier.push(last);
        Self(earlier)
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(
            &self
                .0
                .iter()
                .map(Diagnostic::to_string)
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}

impl std::error::Error for Error {}

/// Names the file in an error from the system or another crate.
pub trait OnFile<T> {
    fn cannot(self, action: &str, file: &Path) -> Result<T>;
}

impl<T, E: fmt::Display> OnFile<T> for Result<T, E> {
    fn cannot(self, action: &str, file: &Path) -> Result<T> {
        self.map_err(|cause| {
            Diagnostic::error(format!("cannot {action} it: {cause}"))
                .in_file(file)
                .into()
        })
    }
}

/// `1 file`, `2 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_name_is_suggested_and_otherwise_the_names_are_listed() {
        assert_eq!(
            suggestion("scroe", ["name", "score"]).unwrap(),
            "did you mean `score`?"
        );
        assert_eq!(
            suggestion("zzz", ["b", "a", "__own"]).unwrap(),
            "the known names are a, b"
        );
        assert_eq!(suggestion("a", [""; 0]), None);
    }

    #[test]
    fn every_distinct_failure_is_gathered_once() {
        let failure = |text: &str| Err(Diagnostic::error(text).into());
        assert_eq!(
            Error::gather([failure("a"), Ok(1), failure("a"), failure("b")])
                .unwrap_err()
                .to_string(),
            "a\nb"
        );
    }
}
