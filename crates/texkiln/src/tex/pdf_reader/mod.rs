//! Draws the pages of a PDF, and reads its text.
//!
//! The installed program does that itself. An xtask, which is to compile quickly, leaves it to
//! poppler's programs.

#[cfg(feature = "full")]
mod built_in;
#[cfg(not(feature = "full"))]
mod poppler;

#[cfg(feature = "full")]
pub use built_in::HayroPages as PdfPages;
#[cfg(not(feature = "full"))]
pub use poppler::PopplerPages as PdfPages;

use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use std::path::Path;
use std::time::Duration;

/// A page as rows of pixels, each of three bytes.
#[derive(PartialEq, Eq)]
pub struct Picture {
    pub width: usize,
    pub bytes: Vec<u8>,
}

/// The first page of `pdf` as the content of a PNG file.
pub fn first_page_as_png(pdf: &Path, dpi: u16, limit: Duration) -> Result<Vec<u8>> {
    let pages = PdfPages::open(pdf, dpi, limit)?;
    if pages.count() == 0 {
        return Err(Diagnostic::error("this PDF has no pages")
            .in_file(pdf)
            .into());
    }
    let Picture { width, bytes } = pages.draw(0)?;
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(
        &mut png,
        width as u32,
        (bytes.len() / (3 * width.max(1))) as u32,
    );
    encoder.set_color(png::ColorType::Rgb);
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&bytes));
    written.cannot("draw", pdf).map(|()| png)
}

/// All that `pdf` says, in the order in which it is drawn, and its metadata.
pub fn text(pdf: &Path, limit: Duration) -> Result<String> {
    PdfPages::text_of(pdf, limit)
}
