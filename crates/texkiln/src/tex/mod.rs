//! Everything that runs TeX, or reads what TeX reads and writes. It knows no manifest entry and no
//! template.

pub mod bib2gls;
pub mod cause;
#[cfg(feature = "full")]
pub mod checkpoints;
pub mod citations;
pub mod database;
pub mod dvi;
pub mod engine_signs;
pub mod figures;
pub mod format;
#[cfg(test)]
mod fuzz;
pub mod helpers_wanted;
pub mod images;
pub mod job;
pub mod latexmk;
pub mod latexmkrc;
pub mod log;
pub mod pages;
pub mod passes;
pub mod pdf_reader;
#[cfg(feature = "full")]
pub mod positions;
pub mod protocol;
pub mod run;
pub mod sorters;
pub mod sources;
pub mod start;
pub mod trees;
#[cfg(feature = "full")]
pub mod venue;
pub mod waiting;
#[cfg(feature = "full")]
pub mod words;
pub mod workspace;
