//! What changed since a git revision.

pub(crate) mod markup;
pub mod report;
pub(crate) mod revision;
mod unmarked;
pub(crate) mod version;
