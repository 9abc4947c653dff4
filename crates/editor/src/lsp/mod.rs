//! `texkiln lsp`: the Language Server Protocol on standard input and output.

mod client;
mod commands;
mod diagnostics;
mod discovery;
mod features;
mod following;
mod own_messages;
mod own_program;
mod reporter;
mod requests;
mod server;
mod text;

pub use server::serve;
