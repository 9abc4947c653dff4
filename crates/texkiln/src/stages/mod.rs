//! One module for each step from manifest to PDF. Only these join the parts below.

pub mod claims;
pub mod extensions;
pub mod provenance;
pub mod render;
pub mod session;
pub mod values;
