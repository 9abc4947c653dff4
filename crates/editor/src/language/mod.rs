//! What an editor can be told about the names in a paper: completions, numbers and origins.

pub mod completion;
pub mod knowledge;
pub mod uses;
