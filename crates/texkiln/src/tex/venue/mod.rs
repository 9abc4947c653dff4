//! What a venue asks about a PDF: how long its text is, which fonts it has, and whom it names.

pub mod fonts;
pub mod length;
pub mod names;
