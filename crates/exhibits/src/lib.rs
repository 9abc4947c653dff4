//! Turns rows into the TeX of tables and plots. It gets data through [`host::Host`], and writes no file.

pub mod arguments;
pub mod escape;
mod grid;
pub mod groups;
pub mod host;
pub mod labels;
pub mod pivot;
pub mod plot;
pub mod points_call;
mod ranking;
pub mod regression_table;
pub mod sample;
pub mod table;
