//! What the threads tell the editor and the live view.

use super::typing::TypedEdit;
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::event::Event;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_checkpoints::EditedPages;

/// Something that has happened to the paper. Its paths are those of the private copy.
pub(crate) enum PaperNews<'a> {
    /// A whole pass has got further.
    Progress(&'a Event),
    /// A whole pass has ended, for the latest text.
    Built(Result<&'a BuiltPaper>),
    /// The errors at the last save that the private copy cannot have, as of steps. They replace the earlier ones.
    StepErrors(&'a [Diagnostic]),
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
    /// The folder is not trusted yet.
    NeedsTrust,
    /// Something that the user may want to know.
    Note(&'a str),
}

/// Whoever is told of news, from any thread.
pub(super) type NewsListener = Box<dyn Fn(PaperNews) + Send + Sync>;
