//! Follows the text in an editor, saved or not. Three threads share the work:
//!
//! - [`saved`] builds the author's own files at each save, as `watch` does. Only it runs steps.
//! - [`whole`] builds the editor's text when the keys pause, in a private copy of the project.
//! - [`keys`] makes the page of each key from checkpoints.

mod keys;
mod news;
mod saved;
mod script;
mod shared;
pub mod trust;
mod typing;
mod whole;

pub use news::PaperNews;
pub use shared::UnsavedPaper;
pub use typing::TypedEdit;

use std::sync::Arc;

/// Starts the three threads, which run for as long as the process.
pub fn follow(paper: &Arc<UnsavedPaper>) {
    for work in [saved::follow, whole::follow, keys::follow] {
        let paper = paper.clone();
        std::thread::spawn(move || work(&paper));
    }
}
