//! Builds LaTeX papers whose numbers, tables and figures are computed from data.
//!
//! Most authors want the `texkiln` program. This library is for a paper whose data or template
//! functions are Rust code: put them in [`Extensions`], and hand those to [`cli::main`] for a whole
//! command line, or to a [`Project`] to run commands yourself.
//!
//! ```no_run
//! use texkiln::{Extensions, Project};
//!
//! #[derive(serde::Deserialize)]
//! struct Size {
//!     n: u64,
//! }
//!
//! let extensions = Extensions::new().function("square", |Size { n }| Ok(n * n));
//! let pdf = Project::find(".".as_ref())?.with_extensions(extensions).build()?;
//! # Ok::<(), texkiln::Error>(())
//! ```
#![warn(missing_docs)]
#![forbid(unsafe_code)]

#[cfg(not(unix))]
compile_error!("texkiln needs Linux or macOS; on Windows, use WSL");

mod bundle;
mod cache;
mod claims;
mod clean;
pub mod cli;
mod data;
mod diagnostic;
mod diff;
mod event;
mod extensions;
mod files;
mod hashes;
mod manifest;
mod points;
mod preview;
mod process;
mod project;
mod provenance;
mod render;
mod scaffold;
mod session;
mod setup;
mod template;
mod tex;
mod values;
mod verify;
mod watch;
mod why;

pub use bundle::BundleOptions;
pub use diagnostic::{Diagnostic, Error, Result, Severity};
pub use event::Event;
pub use extensions::Extensions;
pub use project::Project;
pub use setup::Needs;

/// Compiles a regular expression that is written in this crate.
fn pattern(source: &str) -> regex_lite::Regex {
    regex_lite::Regex::new(source).expect("patterns are literals that the tests run")
}
