//! The live view's server, and in `page` what it serves.

mod http;
pub(crate) mod routes;
pub(crate) mod server;
pub(crate) mod status;
