//! The figure cache. A figure is drawn in the real document, and kept as TeX code that rebuilds its box.

pub mod board;
pub mod boxes;
pub mod drawing;
pub mod ground;
pub mod keys;
mod nodes;
pub mod scout;
pub mod shelf;
pub mod studio;
