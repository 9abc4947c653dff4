//! Test cases that are only text, read from a file.
//!
//! ```text
//! === what the case shows
//! the input
//! --- body
//! a further part, by the name that the test asks for
//! --- gives
//! the expected output, if the test does not have another way to judge
//! ```
//!
//! Text before the first case says what the file is about. Line ends after a part do not count.
//! `CASE=words` runs only the cases that have those words in their names.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// One case.
pub struct Case {
    pub name: String,
    pub input: String,
    parts: Vec<(String, String)>,
}

impl Case {
    /// The text of the part `name`, if there is one.
    pub fn file(&self, name: &str) -> Option<&str> {
        let found = self.parts.iter().find(|(own, _)| own == name);
        found.map(|(_, text)| text.as_str())
    }

    /// The same, where a part that is left out is empty.
    pub fn part(&self, name: &str) -> &str {
        self.file(name).unwrap_or_default()
    }

    /// Each part, with its name.
    pub fn parts(&self) -> impl Iterator<Item = (&str, &str)> {
        self.parts.iter().map(|(name, text)| (&**name, &**text))
    }

    fn parse(text: &str) -> Self {
        let part = |text: &str| {
            let (name, content) = text.split_once('\n').unwrap_or((text, ""));
            (name.to_owned(), content.trim_end_matches('\n').to_owned())
        };
        let mut parts: Vec<(String, String)> = text.split("\n--- ").map(part).collect();
        let (name, input) = parts.remove(0);
        Self { name, input, parts }
    }
}

/// Runs every case in `text`, and then fails if `run` has panicked for any.
#[track_caller]
pub fn each(text: &str, run: impl Fn(&Case)) {
    let text = format!("\n{}", text.replace("\r\n", "\n"));
    let mut cases: Vec<Case> = text.split("\n=== ").skip(1).map(Case::parse).collect();
    assert!(!cases.is_empty(), "there is no case");
    let wanted = std::env::var("CASE").unwrap_or_default();
    cases.retain(|case| case.name.contains(&wanted));
    let fails = |case: &&Case| {
        eprintln!("=== {}", case.name);
        catch_unwind(AssertUnwindSafe(|| run(case))).is_err()
    };
    let failed = Vec::from_iter(cases.iter().filter(fails).map(|case| &case.name));
    assert!(failed.is_empty(), "these cases fail: {failed:#?}");
}

/// The same, where `run` must return the part `gives`.
#[track_caller]
pub fn check(text: &str, run: impl Fn(&Case) -> String) {
    each(text, |case| {
        assert_eq!(Some(run(case).trim_end_matches('\n')), case.file("gives"))
    });
}
