//! Finds the pages that leave a colour behind for the next one.
//!
//! An engine with checkpoints throws earlier pages away, so that its PDF is small and soon
//! finished. pdfTeX and LuaTeX follow colours while they write, so such pages must be written too.

use hayro_svg::hayro_syntax::Pdf;
use std::collections::BTreeSet;

const BLACK: &[u8] = b"0 g 0 G";

/// The colour that the engine sets at the start of a page's content.
fn first_color(content: &[u8]) -> &[u8] {
    let line = content.split(|byte| *byte == b'\n').next();
    let line = line.unwrap_or_default().trim_ascii();
    let operator = line.rsplit(|byte| *byte == b' ').next().unwrap_or_default();
    let is_color = ["G", "RG", "K", "SC", "SCN", "gs"]
        .map(str::as_bytes)
        .contains(&operator);
    if is_color { line } else { BLACK }
}

/// The numbers of the pages after which the colour is not what it was before them.
pub(crate) fn pages_that_change_it(pdf: &Pdf) -> BTreeSet<usize> {
    let starts = pdf.pages().iter().skip(1);
    let starts = starts.map(|page| first_color(page.page_stream().unwrap_or_default()));
    let starts: Vec<&[u8]> = [BLACK].into_iter().chain(starts).collect();
    let pairs = starts.windows(2).zip(1..);
    pairs
        .filter_map(|(pair, number)| (pair[0] != pair[1]).then_some(number))
        .collect()
}

/// Whether TeX says in this line that a page ends a colour or a link that it has not seen start.
pub(crate) fn misses_earlier_page(printed: &str) -> bool {
    printed.contains("pop empty color page stack") || printed.contains("link_stack empty")
}

/// The earlier pages to write if `page` has said so. Each try reaches twice as far back.
pub(crate) fn further_back(written: &BTreeSet<usize>, page: usize) -> std::ops::Range<usize> {
    let run = (1..page).rev().take_while(|page| written.contains(page));
    let first = run.last().unwrap_or(page);
    first.saturating_sub(page - first + 1).max(1)..first
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_starts_in_black_unless_it_first_sets_a_colour() {
        assert_eq!(first_color(b"1 0 0 rg 1 0 0 RG\nBT"), b"1 0 0 rg 1 0 0 RG");
        assert_eq!(first_color(b"BT\n1 0 0 rg 1 0 0 RG"), BLACK);
    }

    #[test]
    fn the_search_for_a_start_widens_and_ends_at_the_first_page() {
        assert_eq!(further_back(&[].into(), 9), 8..9);
        assert_eq!(further_back(&[8].into(), 9), 6..8);
        assert!(further_back(&[1, 2].into(), 3).is_empty());
    }
}
