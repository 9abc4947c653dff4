//! What is in a PDF: its words, its fonts, the names in it, and the source line of each place.

mod bare;
pub mod fonts;
pub mod names;
pub mod positions;
mod reader;
pub mod source_map;
pub mod tokens;
pub mod words;

pub use reader::Hayro;
