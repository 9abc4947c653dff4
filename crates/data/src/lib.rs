//! Reading data files. It gets paths and options, and knows nothing of the build.

mod code_page;
pub mod columns;
pub mod dates;
pub mod decimal;
mod decimal_mark;
pub mod doubts;
mod encoding;
pub mod file;
pub mod folders;
mod foreign;
#[cfg(test)]
mod fuzz;
mod headers;
pub mod inspect;
mod layout;
pub mod numerals;
pub mod packed;
mod plain;
pub mod problem;
mod records;
pub mod regression;
pub mod structured;
pub mod table;
pub mod tagged;

pub mod value;
mod words;
