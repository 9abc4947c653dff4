//! The pages of a PDF as pictures, and whether two PDFs look the same.

mod compare;
mod poppler;
mod reader;

pub use compare::{Comparison, compare};
pub use poppler::Poppler;
pub use reader::{DrawnPages, PdfReader, Picture, first_page_as_png};
