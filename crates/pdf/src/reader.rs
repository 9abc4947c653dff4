//! Reads a PDF with the crate hayro.

use crate::words;
use hayro::hayro_syntax::Pdf;
use hayro::vello_cpu::color::palette::css::WHITE;
use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::{files, threads};
use texkiln_pages::{DrawnPages, PdfReader, Picture};

/// A poster is drawn smaller than was asked for, so that no side has more pixels than this.
const LONGEST_SIDE: f32 = 8000.0;

/// The pages of a PDF in memory.
struct HayroPages {
    pdf: Pdf,
    dpi: u16,
}

fn read(file: &Path) -> Result<Pdf> {
    Pdf::new(files::read(file)?).map_err(|_| {
        Diagnostic::error("this PDF cannot be read")
            .in_file(file)
            .into()
    })
}

/// Reads PDFs with no other program.
pub struct Hayro;

impl PdfReader for Hayro {
    fn open(&self, pdf: &Path, dpi: u16, _: Duration) -> Result<Box<dyn DrawnPages>> {
        Ok(Box::new(HayroPages {
            pdf: read(pdf)?,
            dpi,
        }))
    }

    fn bare(&self, file: &[u8], shown: &BTreeSet<u32>) -> Option<Vec<u8>> {
        crate::bare::bare_pdf(file, shown)
    }

    fn needs_poppler(&self) -> bool {
        false
    }

    fn text(&self, file: &Path, _: Duration) -> Result<String> {
        let pdf = read(file)?;
        let about = pdf.metadata();
        let entries = [
            &about.title,
            &about.author,
            &about.subject,
            &about.keywords,
            &about.creator,
        ];
        // Entries may be in UTF-16, whose zeros are no letters.
        let mut text: String = entries
            .into_iter()
            .flatten()
            .map(|entry| String::from_utf8_lossy(entry))
            .collect();
        let cache = Default::default();
        for page in pdf.pages().iter() {
            text.extend(
                words::of(page, &cache)
                    .into_iter()
                    .map(|word| word.text + " "),
            );
        }
        Ok(text)
    }
}

impl DrawnPages for HayroPages {
    fn count(&self) -> usize {
        self.pdf.pages().len()
    }

    fn draw(&self, index: usize) -> Result<Picture> {
        let page = &self.pdf.pages()[index];
        let (width, height) = page.render_dimensions();
        let scale = (f32::from(self.dpi) / 72.0).min(LONGEST_SIDE / width.max(height));
        let settings = hayro::RenderSettings {
            x_scale: scale,
            y_scale: scale,
            bg_color: WHITE,
            ..Default::default()
        };
        let drawn = threads::catching("the drawing of a page", || {
            hayro::render(page, &Default::default(), &Default::default(), &settings)
        })?;
        let bytes = drawn
            .data()
            .iter()
            .flat_map(|pixel| [pixel.r, pixel.g, pixel.b]);
        Ok(Picture {
            width: drawn.width().into(),
            bytes: bytes.collect(),
        })
    }
}
