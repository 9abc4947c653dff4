//! The data of a project, as `audit` finds it without being told.

pub(crate) mod facts;
pub(crate) mod files;
pub(crate) mod frame;
pub(crate) mod history;
pub(crate) mod picking;
pub(crate) mod printed;
pub(crate) mod runs;
pub(crate) mod sets;
pub(crate) mod statistic;
