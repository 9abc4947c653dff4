//! `why`: where an item comes from, and where it is used.

mod parts;
pub mod report;
