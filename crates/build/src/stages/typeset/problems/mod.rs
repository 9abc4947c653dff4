//! Turns the messages of a TeX run into diagnostics at the lines that the author wrote.

pub(crate) mod complaints;
pub mod failure;
pub mod locator;
mod references;
