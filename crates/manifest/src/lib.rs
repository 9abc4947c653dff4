//! `paper.toml` and `paper.lock` as data. Nothing here knows what is done with them.

pub mod checks;
pub mod engine;
pub mod limits;
pub mod lock;
pub mod names;
pub mod paper;
pub mod producer;
pub mod reading;
pub mod schema;
pub mod submission;
pub mod targets;
