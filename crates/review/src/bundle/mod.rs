//! The submission: only what the paper reads, mended to arXiv's rules, and proven to build.

pub(crate) mod archive;
mod arxiv;
pub(crate) mod comments;
pub(crate) mod contents;
mod cuts;
mod flat;
mod fonts;
mod hidden;
mod leftovers;
pub(crate) mod members;
pub(crate) mod names;
pub mod pack;
pub(crate) mod proof;
mod survey;
pub(crate) mod typed_values;
mod unused;
