//! `audit`: traces the numbers that are typed in a paper to the project's data.
//!
//! `paper` finds the numbers, and `data` what could have given them. `trace` tells a source
//! from chance, for today's data and for each earlier version. [`link`] has the paper compute them.

mod copies;
mod data;
mod derived;
mod dismissed;
mod labels;
pub mod link;
mod look_back;
mod objections;
mod paper;
mod report;
mod run;
mod trace;
mod units;
mod unread;

pub use run::{Audit, Finding};
