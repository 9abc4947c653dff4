//! Steps: the commands and generators that make data, figures or TeX.

pub mod earlier;
pub mod execute;
pub mod schedule;
pub mod task;
pub mod trace;
