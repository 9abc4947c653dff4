//! Small helpers for text and shared state.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Compiles a regular expression that is written in this crate.
pub fn pattern(source: &str) -> regex_lite::Regex {
    regex_lite::Regex::new(source).expect("patterns are literals that the tests run")
}

/// Locks a mutex whose content stays valid even if another thread panicked.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The last offset in `text` that is not after `at` and splits no character.
pub fn boundary_before(text: &str, at: usize) -> usize {
    (0..=at.min(text.len()))
        .rfind(|at| text.is_char_boundary(*at))
        .unwrap_or(0)
}
