//! Everything that runs TeX, or reads what TeX reads and writes. It knows no manifest entry and no
//! template.

mod bib2gls;
pub mod cause;
pub mod citations;
pub mod database;
pub mod dvi;
pub mod engine_signs;
pub mod figures;
pub mod format;
#[cfg(test)]
mod fuzz;
pub mod guess;
pub mod helpers_wanted;
pub mod images;
pub mod job;
pub mod latexmk;
pub mod latexmkrc;
pub mod list_programs;
pub mod log;
pub mod passes;
pub mod run;
pub mod sorters;
pub mod start;
pub mod tex_system;
pub mod trees;
pub mod waiting;
pub mod workspace;
