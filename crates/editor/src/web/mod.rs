//! The live view's server, and in `page` what it serves.

mod http;
pub mod routes;
pub mod server;
mod status;
