//! The data of a project, as `audit` finds it without being told.

pub mod facts;
pub mod files;
pub mod frame;
pub mod history;
pub mod runs;
pub mod sets;
pub mod statistic;
