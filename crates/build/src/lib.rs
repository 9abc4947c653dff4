//! A build, from the manifest to the PDF. Start at [`stages::pipeline::run`].

pub mod clean;
pub mod manuscript;
pub mod private_copy;
pub mod session;
pub mod stages;
pub mod watch;
