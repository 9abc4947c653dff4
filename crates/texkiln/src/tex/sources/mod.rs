//! Reading LaTeX source without running it.

pub mod definitions;
pub mod detect;
pub mod outline;
pub mod pictures;
pub mod prose;
pub mod scan;
pub mod scope;
pub mod source;
pub mod words;
