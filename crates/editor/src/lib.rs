//! The paper while it is being written: the language server and the live view.
//!
//! `lsp` speaks to the editor, and `web` to the browser. `unsaved` makes the pages of the editor's
//! text, `view` reads them, and `language` knows the names in the paper.

mod language;
mod lsp;
mod unsaved;
mod view;
mod web;

pub use lsp::serve as serve_editor;
pub use web::server::{ViewNews, serve as serve_view, show};
