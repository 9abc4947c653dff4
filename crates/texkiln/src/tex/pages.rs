//! Whether two PDFs look the same.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::{files, process};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// How far a pixel may lie outside the colours around it on the other page. Edges are smoothed, and
/// a position that is rounded the other way shifts that by a shade.
const TOLERANCE: u8 = 8;

fn draw(pdf: &Path, folder: &Path, limit: Duration) -> Result<Vec<PathBuf>> {
    let mut command = Command::new("pdftoppm");
    store::create_folder(folder)?;
    command
        .args(["-r", "100"])
        .arg(pdf)
        .arg(folder.join("page"));
    let finished = process::run(command, limit)?;
    if !finished.succeeded() {
        return Err(Diagnostic::error("pdftoppm cannot draw this PDF")
            .in_file(pdf)
            .details(finished.last_lines(10))
            .into());
    }
    Ok(files::entries(folder))
}

/// The text of a PDF in the order in which it is drawn, after its title, authors and keywords.
pub fn text(pdf: &Path, limit: Duration) -> Result<String> {
    let scratch = store::scratch(None)?;
    let file = scratch.path().join("text");
    let mut command = Command::new("pdftotext");
    command
        .args(["-raw", "-htmlmeta", "-enc", "UTF-8"])
        .arg(pdf)
        .arg(&file);
    let finished = process::run(command, limit)?;
    if !finished.succeeded() {
        let problem = Diagnostic::error("pdftotext cannot read this PDF");
        return Err(problem.in_file(pdf).details(finished.last_lines(10)).into());
    }
    Ok(files::read_lossy(&file))
}

/// The width in bytes, and the pixels, of a PPM file.
fn pixels(ppm: &[u8]) -> Option<(usize, &[u8])> {
    let parts: Vec<&[u8]> = ppm.splitn(5, u8::is_ascii_whitespace).collect();
    Some((
        3 * str::from_utf8(parts.get(1)?).ok()?.parse::<usize>().ok()?,
        parts.get(4)?,
    ))
}

fn look_alike(one: &[u8], other: &[u8]) -> bool {
    let (Some((width, one)), Some((other_width, other))) = (pixels(one), pixels(other)) else {
        return false;
    };
    let is_within = |at: usize, one: &[u8], other: &[u8]| {
        let rows = [at.wrapping_sub(width), at, at + width];
        let near = rows
            .into_iter()
            .flat_map(|at| [at.wrapping_sub(3), at, at.wrapping_add(3)])
            .filter_map(|at| other.get(at).copied());
        let (least, most) = near.fold((u8::MAX, 0), |(least, most), shade| {
            (least.min(shade), most.max(shade))
        });
        (least.saturating_sub(TOLERANCE)..=most.saturating_add(TOLERANCE)).contains(&one[at])
    };
    // Smoothing moves ink a little, and on the whole adds none. Another digit may well stay within
    // its neighbours.
    let moved = || {
        one.iter()
            .zip(other)
            .filter(|(one, other)| one.abs_diff(**other) > 96)
            .count()
    };
    (width, one.len()) == (other_width, other.len())
        && (one == other
            || (moved() == 0
                && (0..one.len()).all(|at| {
                    one[at] == other[at] || (is_within(at, one, other) && is_within(at, other, one))
                })))
}

/// What a comparison of two PDFs found.
pub enum Comparison {
    Same {
        pages: usize,
    },
    /// The first page that differs, or that only one of them has. Pages count from 1.
    DiffersAt(usize),
}

/// Draws both PDFs, and compares them page by page.
pub fn compare(one: &Path, other: &Path, limit: Duration) -> Result<Comparison> {
    let scratch = store::scratch(None)?;
    let (these, those) = rayon::join(
        || draw(one, &scratch.path().join("one"), limit),
        || draw(other, &scratch.path().join("other"), limit),
    );
    let these = these?;
    let those = those?;
    for (page, (this, that)) in these.iter().zip(&those).enumerate() {
        if !look_alike(&files::read(this)?, &files::read(that)?) {
            return Ok(Comparison::DiffersAt(page + 1));
        }
    }
    Ok(if these.len() == those.len() {
        Comparison::Same { pages: these.len() }
    } else {
        Comparison::DiffersAt(these.len().min(those.len()) + 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A page one pixel high, with these shades of grey.
    fn page(shades: &[u8]) -> Vec<u8> {
        let pixels = shades.iter().flat_map(|&shade| [shade; 3]);
        format!("P6\n{} 1\n255\n", shades.len())
            .bytes()
            .chain(pixels)
            .collect()
    }

    #[test]
    fn a_smoothed_edge_may_shift_by_a_shade() {
        assert!(look_alike(&page(&[255, 100, 0]), &page(&[255, 140, 0])));
    }

    #[test]
    fn moved_ink_a_new_tint_and_another_size_all_differ() {
        assert!(!look_alike(
            &page(&[255, 0, 255, 255]),
            &page(&[255, 255, 0, 255])
        ));
        assert!(!look_alike(
            &page(&[255, 255, 255]),
            &page(&[255, 235, 255])
        ));
        assert!(!look_alike(&page(&[255, 255]), &page(&[255, 255, 255])));
    }
}
