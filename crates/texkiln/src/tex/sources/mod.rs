//! Reading LaTeX source without running it.

pub mod commands;
pub mod definitions;
pub mod detect;
pub mod includes;
pub mod outline;
pub mod pictures;
pub mod prose;
pub mod scan;
pub mod source;
mod syntax;
pub mod values;
pub mod verbatim;
