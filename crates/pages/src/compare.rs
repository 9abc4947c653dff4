//! Whether two PDFs look the same.

use crate::reader::{PdfReader, Picture};
use rayon::prelude::*;
use std::path::Path;
use std::time::Duration;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;

const DPI: u16 = 100;

/// How far a pixel may lie outside the colours around it on the other page. Edges are smoothed, and
/// a position that is rounded the other way shifts that by a shade.
const TOLERANCE: u8 = 8;

fn look_alike(one: &Picture, other: &Picture) -> bool {
    let [width, other_width] = [one, other].map(|picture| 3 * picture.width);
    let [one, other] = [one, other].map(|picture| picture.bytes.as_slice());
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
pub fn compare(
    reader: &dyn PdfReader,
    one: &Path,
    other: &Path,
    limit: Duration,
) -> Result<Comparison> {
    let (these, those) = rayon::join(
        || reader.open(one, DPI, limit),
        || reader.open(other, DPI, limit),
    );
    let these = these?;
    let those = those?;
    let common = these.count().min(those.count());
    let differs = |index: usize| -> Result<Option<usize>> {
        Ok((!look_alike(&these.draw(index)?, &those.draw(index)?)).then_some(index))
    };
    if !files::holds(one, &files::read(other)?)
        && let Some(index) = (0..common)
            .into_par_iter()
            .find_map_first(|index| differs(index).transpose())
    {
        return Ok(Comparison::DiffersAt(index? + 1));
    }
    Ok(if these.count() == those.count() {
        Comparison::Same { pages: common }
    } else {
        Comparison::DiffersAt(common + 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A page one pixel high, with these shades of grey.
    fn page(shades: &[u8]) -> Picture {
        Picture {
            width: shades.len(),
            bytes: shades.iter().flat_map(|&shade| [shade; 3]).collect(),
        }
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
