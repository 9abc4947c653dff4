//! Whole plots from rows: `plot(…)`.

pub(crate) mod call;
pub(crate) mod look;
pub(crate) mod scale;
pub(crate) mod shapes;
mod view;
mod wide;
