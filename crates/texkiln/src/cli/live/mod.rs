//! The live view's server, and in `page` what it serves.

mod http;
mod routes;
pub mod server;
mod status;
