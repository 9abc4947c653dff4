//! The submission: only what the paper reads, mended to arXiv's rules, and proven to build.

pub mod archive;
mod arxiv;
pub mod comments;
pub mod contents;
mod cuts;
mod flat;
mod hidden;
pub mod members;
pub mod names;
pub mod pack;
pub mod proof;
mod survey;
pub mod unused;
