//! Tera, set up for LaTeX. It gets data through `engine::Host`, and writes no file.

pub mod engine;
pub mod errors;
pub mod escape;
pub mod formats;
pub mod groups;
pub mod host;
pub mod inference;
pub mod instrument;
pub mod library;
pub mod lists;
pub mod pivot;
pub mod plot;
pub mod points_call;
pub mod runtime;
pub mod sample;
pub mod statistics;
pub mod strict;
pub mod table;
pub mod tokens;
