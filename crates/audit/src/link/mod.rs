//! `audit --link`: puts a `\val` in place of each number that agrees with its source.

mod expression;
mod manifest_text;
mod moving;
mod proof;
mod revision;
mod rows;

pub use proof::link;
