//! One module for each step from manifest to PDF. Only these join the parts below.

pub mod claims;
pub mod data_sets;
pub mod date;
pub mod document;
pub mod extensions;
#[cfg(test)]
mod fuzz;
pub mod layers;
pub mod parts;
pub mod pipeline;
pub mod portable;
pub mod provenance;
pub mod render;
pub mod session;
pub mod settings;
pub mod signs;
pub mod steps;
pub mod supplements;
pub mod tracing;
pub mod typeset;
pub mod values;
