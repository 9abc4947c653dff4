//! The figure cache. A figure is drawn in the real document, and kept as TeX code that builds its
//! box again.
//!
//! That code is its *replay file*. [`placer`] serves the run that makes the PDF, and starts
//! `scout`s to draw.

pub mod cache;
mod drawing;
mod inputs;
pub mod keys;
pub mod loaded_files;
pub mod placer;
pub(crate) mod progress;
mod scout;
pub mod stored;
