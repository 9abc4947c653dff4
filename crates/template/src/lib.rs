//! Tera, set up for LaTeX. It gets data through [`host::Host`], and writes no file.

mod arguments;
mod cell_tests;
pub mod claim;
pub mod collection;
mod errors;
pub mod escape;
pub mod evaluator;
mod formats;
#[cfg(test)]
mod fuzz;
mod grid;
mod groups;
pub mod host;
mod inference;
mod instrument;
mod labels;
mod lists;
pub mod mentions;
mod operators;
mod pivot;
mod plot;
pub mod points_call;
mod ranking;
mod registry;
mod runtime;
pub mod sample;
mod skipped;
mod statistics;
mod strict;
mod table;
mod table_properties;
#[cfg(test)]
mod tests;
mod tokens;

pub use errors::FILTERS;
