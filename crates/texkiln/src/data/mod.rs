//! Reading data files. It gets paths and options, and knows nothing of the build.

#[cfg(feature = "full")]
mod arrays;
pub mod code_page;
pub mod columns;
pub mod dates;
pub mod decimal;
mod decimal_mark;
pub mod doubts;
pub mod encoding;
pub mod file;
pub mod folders;
mod foreign;
#[cfg(test)]
mod fuzz;
pub mod inspect;
pub mod layout;
#[cfg(feature = "full")]
mod merged_cells;
pub mod numerals;
#[cfg(feature = "full")]
mod open_document;
pub mod packed;
#[cfg(feature = "full")]
mod parquet_file;
pub mod plain;
pub mod problem;
pub mod records;
#[cfg(feature = "full")]
pub mod spreadsheet;
pub mod structured;
pub mod table;
pub mod tagged;

pub mod value;
mod words;
#[cfg(feature = "full")]
pub mod yaml;
