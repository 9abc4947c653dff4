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

pub mod cli;
mod project;

use texkiln_build::session::parts::OptionalParts;

#[cfg(feature = "full")]
const PARTS: OptionalParts = OptionalParts {
    more_formats: Some(&texkiln_formats::AllFormats),
    pdf_reader: &texkiln_pdf::Hayro,
    venue_check: Some(texkiln_venue::examine),
};
#[cfg(not(feature = "full"))]
const PARTS: OptionalParts = OptionalParts::NONE;

pub use crate::project::Project;
pub use texkiln_base::diagnostic::{Diagnostic, Error, Result, Severity};
pub use texkiln_base::event::Event;
pub use texkiln_build::session::extensions::Extensions;
pub use texkiln_manifest::engine::Engine;
pub use texkiln_review::bundle::pack::BundleOptions;
pub use texkiln_setup::tex::Needs;
