//! What an editor can be told about the names in a paper: completions, numbers and origins.

pub(crate) mod completion;
pub(crate) mod knowledge;
pub(crate) mod uses;
