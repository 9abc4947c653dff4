//! What the live view knows: pages, words, links and sources. Serving them is the command line's
//! job.

pub(crate) mod editor;
mod ink;
pub(crate) mod links;
pub(crate) mod numbers;
pub(crate) mod outline;
pub(crate) mod page_view;
mod patch;
pub(crate) mod shown_pdf;
