//! Small helpers for text and shared state.

/// Compiles a regular expression that is written in this crate.
pub fn pattern(source: &str) -> regex_lite::Regex {
    regex_lite::Regex::new(source).expect("patterns are literals that the tests run")
}
