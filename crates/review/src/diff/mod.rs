//! What changed since a git revision.

pub mod markup;
pub mod report;
pub mod revision;
pub mod version;
