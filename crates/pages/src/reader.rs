//! What draws the pages of a PDF, and reads its text.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};

/// A page as rows of pixels, each of three bytes.
#[derive(PartialEq, Eq)]
pub struct Picture {
    pub width: usize,
    pub bytes: Vec<u8>,
}

/// The pages of one PDF.
pub trait DrawnPages: Send + Sync {
    /// How many pages there are.
    fn count(&self) -> usize;

    /// The page at `index`, which counts from 0.
    fn draw(&self, index: usize) -> Result<Picture>;
}

/// A way to read PDFs. `limit` is for any program that it starts.
pub trait PdfReader: Sync {
    /// The pages of `pdf`.
    fn open(&self, pdf: &Path, dpi: u16, limit: Duration) -> Result<Box<dyn DrawnPages>>;

    /// All that `pdf` says, in the order in which it is drawn, and its metadata.
    fn text(&self, pdf: &Path, limit: Duration) -> Result<String>;

    /// The PDF `file` with nothing but what draws its pages `shown`, if this reader can make that.
    fn bare(&self, _file: &[u8], _shown: &BTreeSet<u32>) -> Option<Vec<u8>> {
        None
    }

    /// Whether poppler's programs must be installed for it.
    fn needs_poppler(&self) -> bool;
}

/// The first page of `pdf` as the content of a PNG file.
pub fn first_page_as_png(
    reader: &dyn PdfReader,
    pdf: &Path,
    dpi: u16,
    limit: Duration,
) -> Result<Vec<u8>> {
    let pages = reader.open(pdf, dpi, limit)?;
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
