//! The page of an edit in milliseconds, from copies of an engine that have stopped along the
//! document.
//!
//! A preloaded library lets texkiln hand the sources to TeX piece by piece, and fork it between two
//! pieces. `trail` knows which copies an edit leaves valid. `chain` runs on from the last of
//! those, and [`Checkpoints`] picks the page. Only the live view and editors get such pages.

mod anchor;
mod chain;
mod colors;
mod converter;
mod copy;
mod edited_page;
mod launcher;
mod script;
mod sources;
mod spacing;
mod trail;
mod xdv;

pub use anchor::Anchor;
pub use edited_page::{Checkpoints, EditedPages, WantedPage};
pub use script::Script;
pub use sources::common_ends;
