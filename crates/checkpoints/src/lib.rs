//! The page of an edit in milliseconds, from states of an engine that are kept along the document.
//!
//! With `forks`, a preloaded library lets texkiln hand the sources to TeX piece by piece, and fork
//! it between two pieces. `unforked` does without that. `trail` knows which checkpoints an edit
//! leaves valid, and [`Checkpoints`] picks the page. Only the live view and editors get such pages.

mod anchor;
mod chain;
mod colors;
mod converter;
mod copy;
mod edited_page;
mod forks;
mod launcher;
mod script;
mod sources;
mod spacing;
mod trail;
mod unforked;
mod xdv;

pub use anchor::Anchor;
pub use edited_page::{Checkpoints, EditedPages, WantedPage};
pub use script::Script;
pub use sources::common_ends;
