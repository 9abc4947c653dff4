//! Reading data files. It gets paths and options, and knows nothing of the build.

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
pub mod numerals;
pub mod packed;
pub mod plain;
pub mod problem;
pub mod records;
pub mod structured;
pub mod table;
pub mod tagged;

pub mod value;
mod words;
