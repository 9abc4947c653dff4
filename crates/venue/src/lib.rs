//! Checks a PDF against a venue's rules in `[submission]`.

mod block;
mod last_check;
mod length;
mod rules;

pub use rules::examine;
