//! The stages from the manifest to the PDF, one module each. [`pipeline::run`] calls them in order.

pub mod claims;
pub mod data;
pub mod in_place;
pub mod parameters;
pub mod pipeline;
pub mod portable;
pub mod provenance;
pub mod render;
pub mod steps;
pub mod submission;
pub mod typeset;
pub mod values;
