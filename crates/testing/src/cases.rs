//! Test cases that are only an input and what it must give, read from a text file.
//!
//! ```text
//! === what the case shows
//! the input
//! --- part.tex
//! a further file, if the test reads any
//! --- gives
//! the expected output
//! ```
//!
//! Text before the first case says what the file is about. Line ends after a section do not count.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// One case.
pub struct Case {
    pub name: String,
    pub input: String,
    /// The further sections, each with its name.
    pub files: Vec<(String, String)>,
    pub expected: String,
}

impl Case {
    /// The text of the section `name`.
    pub fn file(&self, name: &str) -> Option<&str> {
        let found = self.files.iter().find(|(own, _)| own == name);
        found.map(|(_, text)| text.as_str())
    }

    fn parse(text: &str) -> Self {
        let section = |text: &str| {
            let (name, content) = text.split_once('\n').unwrap_or((text, ""));
            (name.to_owned(), content.trim_end_matches('\n').to_owned())
        };
        let mut files: Vec<(String, String)> = text.split("\n--- ").map(section).collect();
        let (name, input) = files.remove(0);
        let last = files.pop().filter(|(name, _)| name == "gives");
        let (_, expected) =
            last.unwrap_or_else(|| panic!("`{name}` does not end with `--- gives`"));
        Self {
            name,
            input,
            files,
            expected,
        }
    }
}

/// Runs every case in `text`, and fails with all that give something else.
#[track_caller]
pub fn check(text: &str, run: impl Fn(&Case) -> String) {
    let text = format!("\n{}", text.replace("\r\n", "\n"));
    let cases: Vec<Case> = text.split("\n=== ").skip(1).map(Case::parse).collect();
    assert!(!cases.is_empty(), "there is no case");
    let failure = |case: &Case| {
        let given = catch_unwind(AssertUnwindSafe(|| run(case))).unwrap_or("a panic".to_owned());
        let Case { name, expected, .. } = case;
        (given.trim_end_matches('\n') != expected)
            .then(|| format!("=== {name}\n--- should give\n{expected}\n--- but gives\n{given}\n\n"))
    };
    let failures: String = cases.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "\n{failures}");
}
