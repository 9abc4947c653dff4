//! Follows the text in an editor, saved or not. Three threads share the work:
//!
//! - [`saved`] builds the author's own files at each save, as `watch` does. Only it runs steps.
//! - [`whole`] builds the editor's text when the typing pauses, in a private copy of the project.
//! - [`keystrokes`] makes the page of each keystroke from checkpoints.

mod keystrokes;
mod news;
mod saved;
mod shared;
mod stand_in;
pub(crate) mod trust;
mod typing;
mod whole;

pub(crate) use news::PaperNews;
pub(crate) use shared::UnsavedPaper;
pub(crate) use typing::TypedEdit;

use std::sync::Arc;

/// Starts the three threads, which run until the paper is closed.
pub(crate) fn start_threads(paper: &Arc<UnsavedPaper>) {
    for work in [saved::run, whole::run, keystrokes::run] {
        let paper = paper.clone();
        std::thread::spawn(move || work(&paper));
    }
}
