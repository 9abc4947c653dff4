//! The stages from the manifest to the PDF, one module each. [`pipeline::run`] calls them in order.

pub(crate) mod claims;
pub(crate) mod data;
pub(crate) mod in_place;
pub(crate) mod parameters;
pub mod pipeline;
pub mod portable;
pub mod provenance;
pub mod render;
pub mod steps;
pub mod submission;
pub mod typeset;
pub mod values;
