//! One module for each command, behind `Project`. None knows the terminal.

#[cfg(feature = "full")]
pub mod audit;
pub mod bundle;
pub mod clean;
pub mod diff;
pub mod inspect;
#[cfg(feature = "full")]
pub mod language;
#[cfg(feature = "full")]
pub mod live;
pub mod manuscript;
pub mod preview;
pub mod project;
pub mod scaffold;
pub mod setup;
#[cfg(feature = "full")]
pub mod unsaved;
pub mod verify;
pub mod watch;

pub mod why;
