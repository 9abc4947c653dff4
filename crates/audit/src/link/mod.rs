//! `audit --link`: puts a `\val` in place of each number that agrees with its source.

mod company;
mod expression;
mod manifest_text;
mod moving;
mod names;
mod neighbours;
mod proof;
mod revision;
mod selection;
mod whole_tables;

pub use proof::link;
pub use selection::{FilePart, LinkOptions};
