//! Point layers: a data set's points, drawn here and placed inside a pgfplots axis.

mod density;
pub mod drawing;
mod frame;
pub mod layer;
pub mod spool;
