//! The command line, in parts that an xtask can reuse. This is the only module that prints.
//!
//! [`main`] is a whole xtask. One with commands of its own flattens [`Command`] and [`Output`] into
//! its parser, and calls [`run`].

#[cfg(feature = "full")]
mod audit;
mod shared;
mod standalone;
mod terminal;

pub use shared::{BuildFlags, Command, Params, run};
pub use standalone::main;
#[cfg(feature = "full")]
pub use standalone::serve_editor;
pub use terminal::{Output, Terminal};
pub use texkiln_base::sys::hand_over;
