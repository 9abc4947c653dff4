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

mod base;
pub mod cli;
mod commands;
mod data;
mod manifest;
mod points;
mod session;
mod stages;
mod template;
mod tex;

pub use base::diagnostic::{Diagnostic, Error, Result, Severity};
pub use base::event::Event;
pub use commands::bundle::pack::BundleOptions;
pub use commands::project::Project;
pub use commands::setup::Needs;
pub use manifest::engine::Engine;
pub use session::extensions::Extensions;
