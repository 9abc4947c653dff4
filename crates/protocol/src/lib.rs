//! What TeX tells texkiln and what it is told, and how a box that it shows is built again.

pub mod boxes;
mod messages;
mod nodes;
mod units;

pub use messages::*;
