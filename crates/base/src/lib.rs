//! Tools that every layer uses. It knows nothing of papers.

pub mod cache;
pub mod diagnostic;
pub mod difference;
pub mod disk;
pub mod event;
pub mod excerpt;
pub mod files;
pub mod git;
pub mod hashes;
pub mod helpers;
pub mod interrupter;
pub mod process;
pub mod programs;
pub mod search;
pub mod signals;
pub mod sys;
pub mod text;
pub mod threads;
pub mod trust;
