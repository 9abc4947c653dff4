//! The commands with which an author examines a paper, and hands it in.

pub mod bundle;
pub mod diff;
pub mod inspect;
pub mod preview;
pub mod verify;
pub mod why;
