//! `audit --link`: puts a `\val` in place of each number that agrees with its source.

mod expression;
mod manifest_text;
mod proof;
mod revision;

pub use proof::link;
