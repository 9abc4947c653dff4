//! Copies of images that the engine can read, or can read faster. No pixel changes.

use crate::job::Job;
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref};
use std::io::Write;
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::{files, process};

/// pdfTeX copies a PNG's data as it is, unless the file has transparency or one of these chunks.
const SLOW_CHUNKS: [&[u8]; 8] = [
    b"gAMA", b"cHRM", b"iCCP", b"sBIT", b"sRGB", b"bKGD", b"hIST", b"sPLT",
];
/// In points, as in `dialogue.tex`.
const MARGIN: f32 = 36.0;
const MOST_PIXELS: u64 = 40_000_000;

/// Converts an EPS file as epstopdf does under restricted shell escape.
pub fn eps_to_pdf(eps: &Path, scratch: &Path, job: &Job) -> Result<Vec<u8>> {
    store::copy(eps, &scratch.join("figure.eps"))?;
    let mut command = job.trust.command("epstopdf")?;
    command
        .current_dir(scratch)
        .env("SOURCE_DATE_EPOCH", "0")
        .args(["--restricted", "--outfile=figure.pdf", "figure.eps"]);
    let finished = process::run(command, job.stall_limit)?;
    if !finished.succeeded() {
        let problem = Diagnostic::error("this EPS file cannot be converted")
            .in_file(eps)
            .details(finished.last_lines(12));
        return Err(problem
            .hint("`texkiln setup` installs epstopdf and Ghostscript, if they are what is missing")
            .into());
    }
    files::read(&scratch.join("figure.pdf"))
}

/// Each chunk of a PNG file, whole, with its type.
fn chunks(png: &[u8]) -> Option<Vec<(&[u8], &[u8])>> {
    let mut rest = png.strip_prefix(b"\x89PNG\r\n\x1a\n")?;
    let mut chunks = Vec::new();
    while chunks.last().is_none_or(|(kind, _)| *kind != b"IEND") {
        let (whole, after) =
            rest.split_at_checked(12 + u32::from_be_bytes(*rest.first_chunk()?) as usize)?;
        chunks.push((&whole[4..8], whole));
        rest = after;
    }
    Some(chunks)
}

/// A file that pdfTeX copies where it would unpack `png` and pack it again, and that file's
/// extension. `None` if there is nothing to gain, or the image is of a rare kind.
pub fn faster_png(png: &[u8], file: &Path) -> Result<Option<(Vec<u8>, &'static str)>> {
    let Some(chunks) = chunks(png) else {
        return Ok(None);
    };
    let Ok(mut reader) = png::Decoder::new(std::io::Cursor::new(png)).read_info() else {
        return Ok(None);
    };
    let info = reader.info().clone();
    let samples = info.color_type.samples();
    let has_alpha = info.color_type.samples() % 2 == 0;
    let is_rare = info.bit_depth != png::BitDepth::Eight
        || info.color_type == png::ColorType::Indexed
        || info.trns.is_some();
    if is_rare || u64::from(info.width) * u64::from(info.height) > MOST_PIXELS {
        return Ok(None);
    }
    if !has_alpha && !info.interlaced {
        let kept: Vec<&[u8]> = chunks
            .iter()
            .filter(|(kind, _)| !SLOW_CHUNKS.contains(kind))
            .map(|(_, whole)| *whole)
            .collect();
        return Ok(
            (kept.len() < chunks.len()).then(|| ([&png[..8], &kept.concat()].concat(), "png"))
        );
    }
    // Row by row, so that memory holds only what is packed.
    let colors = samples - usize::from(has_alpha);
    let [mut color, mut alpha] =
        [(); 2].map(|()| flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(4)));
    let mut color_row = Vec::new();
    let mut alpha_row = Vec::new();
    if info.interlaced {
        return Ok(None);
    }
    loop {
        let row = match reader.next_row() {
            Ok(Some(row)) => row,
            Ok(None) => break,
            Err(_) => return Ok(None),
        };
        color_row.clear();
        alpha_row.clear();
        for pixel in row.data().chunks_exact(samples) {
            color_row.extend_from_slice(&pixel[..colors]);
            alpha_row.push(pixel[colors]);
        }
        color
            .write_all(&color_row)
            .and_then(|()| alpha.write_all(&alpha_row))
            .cannot("convert", file)?;
    }
    let [color, alpha] = [color, alpha].map(|packer| packer.finish().unwrap_or_default());
    Ok(Some((masked_page(&info, &color, &alpha), "pdf")))
}

/// A page with the image inside a margin, at the size that pdfTeX would give it.
fn masked_page(info: &png::Info, color: &[u8], alpha: &[u8]) -> Vec<u8> {
    let per_metre = info
        .pixel_dims
        .filter(|density| density.unit == png::Unit::Meter)
        .map_or([0; 2], |density| [density.xppu, density.yppu]);
    let dots = per_metre.map(|density| (f64::from(density) * 0.0254).round());
    let dots = if dots.iter().all(|dots| (1.0..=65535.0).contains(dots)) {
        dots
    } else {
        [72.0; 2]
    };
    let [width, height] = [(info.width, dots[0]), (info.height, dots[1])]
        .map(|(pixels, dots)| ((f64::from(pixels) * 720_000.0 / dots).round() / 10_000.0) as f32);
    let [catalog, pages, page, contents, image, mask] = [1, 2, 3, 4, 5, 6].map(Ref::new);
    let mut pdf = Pdf::new();
    pdf.set_version(1, 4);
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    let mut sheet = pdf.page(page);
    sheet
        .parent(pages)
        .media_box(Rect::new(
            0.0,
            0.0,
            width + 2.0 * MARGIN,
            height + 2.0 * MARGIN,
        ))
        .contents(contents);
    sheet.resources().x_objects().pair(Name(b"Image"), image);
    sheet.finish();
    for (id, packed) in [(image, color), (mask, alpha)] {
        let mut layer = pdf.image_xobject(id, packed);
        layer
            .width(info.width as i32)
            .height(info.height as i32)
            .bits_per_component(8)
            .filter(Filter::FlateDecode);
        layer.color_space_name(Name(
            if id == image && info.color_type == png::ColorType::Rgba {
                b"DeviceRGB"
            } else {
                b"DeviceGray"
            },
        ));
        if id == image {
            layer.s_mask(mask);
        }
    }
    let mut content = Content::new();
    content
        .transform([width, 0.0, 0.0, height, MARGIN, MARGIN])
        .x_object(Name(b"Image"));
    pdf.stream(contents, &content.finish());
    pdf.finish()
}
