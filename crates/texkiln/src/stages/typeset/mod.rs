//! The last stages: figures, passes of TeX, latexmk, and the PDF.

pub mod build;
pub mod conversation;
pub mod kept_lists;
pub mod outcome;
pub mod passes;
pub mod plan;
pub mod problems;
pub mod settled;
pub mod supplies;
pub mod synctex;
