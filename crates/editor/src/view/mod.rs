//! What the live view knows: pages, words, links and sources. Serving them is the command line's
//! job.

pub mod editor;
mod ink;
pub mod links;
pub mod numbers;
pub mod outline;
pub mod page_view;
mod patch;
pub mod shown_pdf;
