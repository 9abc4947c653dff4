//! What the threads tell the editor and the live view.

use super::typing::TypedEdit;
use crate::view::shown_pdf::ShownPdf;
use std::path::Path;
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::event::Event;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_checkpoints::EditedPages;

/// Something that has happened to the paper. Its paths are those of the private copy.
pub(crate) enum PaperNews<'a> {
    /// A whole pass has got further.
    Progress(&'a Event),
    /// A whole pass has ended, for the latest text.
    Built(Result<(&'a BuiltPaper, Arc<ShownPdf>)>),
    /// The errors and the warnings of the build of the saved files. They replace the earlier ones.
    Saved(Vec<Diagnostic>),
    /// Pages that are newer than the last whole pass.
    Pages(EditedPages),
    /// An edit is on this page of this PDF.
    EditIsOn {
        edit: &'a TypedEdit,
        pdf: &'a Path,
        page: usize,
    },
    /// The first build has ended, and keystrokes can come.
    Ready,
    /// Something that the user may want to know.
    Note(&'a str),
}

/// Whoever is told of news, from any thread.
pub(super) type NewsListener = Box<dyn Fn(PaperNews) + Send + Sync>;
