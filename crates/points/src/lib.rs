//! Point layers: a data set's points, drawn here and placed inside a pgfplots axis.

pub mod density;
pub mod drawing;
pub mod frame;
pub mod layer;
pub mod spool;
