//! Tera, set up for LaTeX. It gets data through [`texkiln_exhibits::host::Host`], and writes no file.

mod cell_tests;
pub mod claim;
pub mod collection;
mod errors;
pub mod evaluator;
mod formats;
#[cfg(test)]
mod fuzz;
mod inference;
mod instrument;
mod lists;
pub mod mentions;
mod operators;
mod registry;
mod runtime;
mod skipped;
mod statistics;
mod strict;
mod table_properties;
#[cfg(test)]
mod tests;
mod tokens;

pub use errors::FILTERS;
