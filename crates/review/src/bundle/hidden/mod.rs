//! Finds the text of the sources that is on no page.
//!
//! 1. [`pieces`] divides a source into prose, and the groups, environments and branches around it.
//! 2. [`probe`] has TeX read a copy with a mark in each piece, and tell which marks it met.
//! 3. [`page_text`] looks for the prose in the PDF.
//! 4. [`verdict`] proposes what to take out, from those two answers.
//!
//! A proposal may be wrong. Nothing is taken out unless the PDF stays the same without it.

pub(crate) mod fields;
pub(crate) mod page_text;
pub(crate) mod pieces;
pub(crate) mod probe;
mod spans;
pub(crate) mod verdict;
