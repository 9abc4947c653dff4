//! `texkiln lsp`: the Language Server Protocol on standard input and output.

mod client;
mod diagnostics;
mod discovery;
mod features;
mod own_messages;
mod reporter;
mod server;
mod text;

pub use server::serve;
