//! Writes a layer as a one-page PDF: vector marks, or a density image.

use crate::density::Density;
use crate::frame::{Frame, PDF_PER_TEX_POINT};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref};
use rayon::prelude::*;
use std::io::Write;
use texkiln_base::diagnostic::{Diagnostic, Result};

/// The marks, by their names in pgfplots.
pub const MARKS: [&str; 8] = [
    "*",
    "o",
    "square*",
    "square",
    "triangle*",
    "triangle",
    "x",
    "+",
];
/// Room around the axis for marks on its edge, in PDF points. texkiln.sty takes the same off.
const MARGIN: f32 = 36.0;
const DRAWING: Name = Name(b"Drawing");
const OPACITY: Name = Name(b"Opacity");

/// Lengths are in TeX points, as in pgfplots.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Style {
    pub mark: String,
    pub size: f64,
    pub line_width: f64,
    pub opacity: f64,
    pub dpi: f64,
}

/// How the points of a layer are stored in its PDF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Drawn {
    /// One vector mark for each.
    AsMarks,
    /// All together in one image.
    AsImage,
}

/// A layer that is being drawn.
pub struct Canvas {
    style: Style,
    marks: Content,
    density: Option<Density>,
}

impl Canvas {
    /// An empty layer for the axis `frame`.
    pub fn new(frame: &Frame, style: Style, mode: Drawn) -> Result<Self> {
        let radius = (style.size + style.line_width / 2.0) * PDF_PER_TEX_POINT;
        let too_large = || {
            Diagnostic::error("a point layer would have over 100 million pixels")
                .hint("lower its `dpi`")
        };
        let density = if mode == Drawn::AsImage {
            Some(Density::new(frame.size(), radius, style.dpi).ok_or_else(too_large)?)
        } else {
            None
        };
        let mut marks = Content::new();
        let color = frame.color.iter().copied();
        let space = Name(color_space(frame).as_bytes());
        marks
            .set_fill_color_space(space)
            .set_fill_color(color.clone())
            .set_stroke_color_space(space)
            .set_stroke_color(color);
        marks
            .set_parameters(OPACITY)
            .set_line_width((style.line_width * PDF_PER_TEX_POINT) as f32);
        Ok(Self {
            style,
            marks,
            density,
        })
    }

    /// Draws points, given in PDF points from the lower left corner of the axis.
    pub fn add(&mut self, positions: impl Iterator<Item = [f64; 2]>) {
        if let Some(density) = &mut self.density {
            return density.add(positions);
        }
        for position in positions {
            let [x, y] = position
                .map(|length| ((length + f64::from(MARGIN)) * 1000.0).round() as f32 / 1000.0);
            self.marks
                .save_state()
                .transform([1.0, 0.0, 0.0, 1.0, x, y])
                .x_object(DRAWING)
                .restore_state();
        }
    }

    /// The finished layer as a PDF file.
    pub(crate) fn into_pdf(self, frame: &Frame) -> Vec<u8> {
        let [catalog, pages, page, contents, drawing, mask] = [1, 2, 3, 4, 5, 6].map(Ref::new);
        let mut pdf = Pdf::new();
        pdf.set_version(1, 4);
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        let [width, height] = frame.size().map(|length| length as f32 + 2.0 * MARGIN);
        let mut sheet = pdf.page(page);
        sheet
            .parent(pages)
            .media_box(Rect::new(0.0, 0.0, width, height))
            .contents(contents);
        let mut resources = sheet.resources();
        resources.x_objects().pair(DRAWING, drawing);
        let opacity = self.style.opacity as f32;
        let mut states = resources.ext_g_states();
        states
            .insert(OPACITY)
            .dict()
            .pair(Name(b"ca"), opacity)
            .pair(Name(b"CA"), opacity);
        states.finish();
        resources.finish();
        sheet.finish();

        let content = match &self.density {
            Some(density) => write_image(
                &mut pdf,
                [drawing, mask],
                density,
                frame,
                self.style.opacity,
            ),
            None => {
                pdf.form_xobject(drawing, &mark_outline(&self.style).finish())
                    .bbox(mark_bounds(&self.style))
                    .resources();
                self.marks
            }
        };
        pdf.stream(contents, &deflate(&content.finish()))
            .filter(Filter::FlateDecode);
        pdf.finish()
    }
}

fn color_space(frame: &Frame) -> &'static str {
    match frame.color.len() {
        1 => "DeviceGray",
        3 => "DeviceRGB",
        _ => "DeviceCMYK",
    }
}

/// One zlib stream, packed in strips on all cores. A flush ends each strip on a whole byte.
fn deflate(bytes: &[u8]) -> Vec<u8> {
    const HEADER: [u8; 2] = [0x78, 0x5e];
    const EMPTY_LAST_BLOCK: [u8; 2] = [0x03, 0x00];
    let pack = |strip: &[u8]| {
        let mut encoder =
            flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::new(2));
        encoder
            .write_all(strip)
            .and_then(|()| encoder.flush())
            .expect("writing to memory cannot fail");
        std::mem::take(encoder.get_mut())
    };
    let strips: Vec<Vec<u8>> = bytes.par_chunks(1 << 19).map(pack).collect();
    [
        &HEADER[..],
        &strips.concat(),
        &EMPTY_LAST_BLOCK,
        &zlib_rs::adler32::adler32(1, bytes).to_be_bytes(),
    ]
    .concat()
}

/// An image of one colour, seen through the coverage as its soft mask.
fn write_image(
    pdf: &mut Pdf,
    [image, mask]: [Ref; 2],
    density: &Density,
    frame: &Frame,
    opacity: f64,
) -> Content {
    let columns = density.width as i32;
    let rows = density.height as i32;
    // The colour is full size too, since some viewers resample a mask to the size of its image.
    let plain = || deflate(&vec![0; density.width.div_ceil(8) * density.height]);
    let (coverage, plain) = rayon::join(|| deflate(&density.coverage(opacity)), plain);
    let mut soft_mask = pdf.image_xobject(mask, &coverage);
    soft_mask
        .width(columns)
        .height(rows)
        .bits_per_component(8)
        .filter(Filter::FlateDecode);
    soft_mask.color_space().device_gray();
    soft_mask.finish();

    let color: Vec<u8> = frame
        .color
        .iter()
        .map(|component| (component * 255.0).round() as u8)
        .collect();
    let mut fill = pdf.image_xobject(image, &plain);
    fill.width(columns)
        .height(rows)
        .bits_per_component(1)
        .s_mask(mask)
        .filter(Filter::FlateDecode);
    fill.color_space()
        .indexed(Name(color_space(frame).as_bytes()), 1, &color.repeat(2));
    fill.finish();

    let length = |pixels: usize| (pixels as f64 / density.scale) as f32;
    let corner = MARGIN - length(density.margin);
    let mut content = Content::new();
    content
        .transform([
            length(density.width),
            0.0,
            0.0,
            length(density.height),
            corner,
            corner,
        ])
        .x_object(DRAWING);
    content
}

fn mark_bounds(style: &Style) -> Rect {
    let reach = (style.size + 2.0 * style.line_width + 1.0) as f32;
    Rect::new(-reach, -reach, reach, reach)
}

fn mark_outline(style: &Style) -> Content {
    let size = (style.size * PDF_PER_TEX_POINT) as f32;
    let mut path = Content::new();
    match style.mark.trim_end_matches('*') {
        "square" => path.rect(-size, -size, 2.0 * size, 2.0 * size),
        "triangle" => {
            let half_base = size * 0.75f32.sqrt();
            path.move_to(0.0, size)
                .line_to(half_base, -size / 2.0)
                .line_to(-half_base, -size / 2.0)
                .close_path()
        }
        "x" => {
            let arm = size * std::f32::consts::FRAC_1_SQRT_2;
            path.move_to(-arm, -arm)
                .line_to(arm, arm)
                .move_to(-arm, arm)
                .line_to(arm, -arm)
        }
        "+" => path
            .move_to(-size, 0.0)
            .line_to(size, 0.0)
            .move_to(0.0, -size)
            .line_to(0.0, size),
        _ => {
            // How far the handles of a cubic curve reach when it follows a quarter circle.
            let handle = 0.552_284_8;
            path.move_to(size, 0.0);
            for (x, y) in [(size, 0.0), (0.0, size), (-size, 0.0), (0.0, -size)] {
                path.cubic_to(
                    x - handle * y,
                    y + handle * x,
                    handle * x - y,
                    handle * y + x,
                    -y,
                    x,
                );
            }
            path.close_path()
        }
    };
    if style.mark.ends_with('*') {
        path.fill_nonzero_and_stroke()
    } else {
        path.stroke()
    };
    path
}

#[cfg(test)]
mod tests {
    #[test]
    fn strips_unpack_as_one_stream() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in [0, 1, 1 << 19, 1_300_000] {
            let bytes: Vec<u8> = (0..length).map(|_| random.u8(..9)).collect();
            let packed = super::deflate(&bytes);
            let mut unpacked = Vec::new();
            std::io::copy(
                &mut flate2::read::ZlibDecoder::new(&packed[..]),
                &mut unpacked,
            )
            .unwrap();
            assert!(unpacked == bytes, "{length}");
        }
    }
}
