//! Everything that runs TeX, or reads what TeX reads and writes. It knows no manifest entry and no template.

pub mod citations;
pub mod figures;
pub mod format;
pub mod images;
pub mod job;
pub mod latexmk;
pub mod latexmkrc;
pub mod log;
pub mod pages;
pub mod passes;
pub mod question;
pub mod run;
pub mod sorters;
pub mod sources;
pub mod standby;
pub mod trees;
pub mod workspace;
