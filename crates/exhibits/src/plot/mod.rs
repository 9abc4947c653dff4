//! Whole plots from rows: `plot(…)`.

pub mod call;
pub mod look;
pub mod scale;
pub mod shapes;
mod view;
mod wide;
