//! The real xtask, run on copies of the basket paper.

mod commands;
mod drawings;
mod fixture;
mod manuscript;
mod mathematics;
#[allow(dead_code, reason = "shared with texkiln's tests, which use the rest")]
#[path = "../../../crates/texkiln/tests/end_to_end/pages.rs"]
mod pages;
mod typeset;
