//! What every layer stands on. It knows nothing of papers.

pub mod cache;
pub mod diagnostic;
pub mod difference;
pub mod disk;
pub mod event;
pub mod files;
pub mod hashes;
pub mod process;
pub mod programs;
mod sentinel;
pub mod text;
