//! The pages of a PDF as pictures, whether two PDFs look the same, and images without their metadata.

mod compare;
mod metadata;
mod poppler;
mod reader;

pub use compare::{Comparison, compare};
pub use metadata::bare_image;
pub use poppler::Poppler;
pub use reader::{DrawnPages, PdfReader, Picture, first_page_as_png};
