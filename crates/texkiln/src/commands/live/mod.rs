//! What the live view knows: pages, words, links and sources. Serving them is the command line's
//! job.

pub mod editor;
pub mod links;
pub mod numbers;
pub mod outline;
pub mod shown_pdf;
