//! What the live view knows: pages, words, links and sources. Serving them is the job of `web`.

pub(crate) mod editor;
mod images;
mod ink;
pub(crate) mod links;
pub(crate) mod numbers;
pub(crate) mod origin;
pub(crate) mod outline;
pub(crate) mod page_view;
mod patch;
mod script;
pub(crate) mod shown_pdf;
mod value_marks;
pub(crate) mod word_count;
