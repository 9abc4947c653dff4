//! Reading LaTeX source without running it.

pub mod commands;
pub mod conditionals;
pub mod definitions;
pub mod detect;
pub mod includes;
pub mod outline;
mod parse;
pub mod pictures;
pub mod prose;
pub mod scan;
pub mod source;
pub mod values;
pub mod verbatim;
pub mod walk;
