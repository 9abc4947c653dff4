//! Checks a PDF against a venue's rules in `[submission]`.

mod length;
mod rules;

pub use rules::examine;
