//! Ink outside the text block, and text that is too small to read.

use super::warning_at;
use crate::block::{TextBlock, TextLine, WORDS_OF_A_FULL_LINE, lines_of, quantile};
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::text::pattern;
use texkiln_pdf::source_map::{SourceMap, Written};
use texkiln_pdf::words::{Area, Ink, Word};

/// So many points beyond the text go unseen. Punctuation hangs out nearly as far.
const UNSEEN: f32 = 4.0;
/// Between two columns there is about this much room.
const GUTTER: f32 = 10.0;
/// The sizes of text that shows and cannot be read, in points. A subscript of a subscript has 5.
const TOO_SMALL: std::ops::Range<f32> = 1.0..4.5;
const FEWEST_SMALL_WORDS: usize = 3;

/// Where the full lines end on the pages that lie as `page` does. Left and right pages may differ.
fn right_edge(lines: &[TextLine], block: &TextBlock, page: usize) -> f32 {
    let full = lines
        .iter()
        .filter(|line| line.page % 2 == page % 2 && line.words.len() >= WORDS_OF_A_FULL_LINE);
    let ends = Vec::from_iter(
        full.map(|line| line.right)
            .filter(|right| *right > (block.left + 3.0 * block.right) / 4.0),
    );
    let usual = quantile(ends.iter().copied(), 0.7).unwrap_or(block.right);
    let is_justified =
        3 * ends.iter().filter(|end| (*end - usual).abs() < 1.5).count() > ends.len();
    if is_justified {
        usual
    } else {
        quantile(ends.into_iter(), 1.0).unwrap_or(block.right)
    }
}

/// Something that TeX found too large for its place.
struct Overfull {
    page: usize,
    place: Written,
    points: f32,
    is_wide: bool,
}

/// By how many points one of TeX's warnings says that something is too wide or too tall.
fn excess(warning: &Diagnostic) -> Option<f32> {
    pattern(r"(?:Overfull \\.box \(|too large for page by )([\d.]+)pt")
        .captures(&warning.message)?[1]
        .parse()
        .ok()
}

/// What sticks out of the text block. Numbers and notes that stand wholly in the margin are meant to.
pub(super) fn beyond_the_text(
    map: &SourceMap,
    pages: &[Ink],
    of_tex: &[Diagnostic],
) -> Vec<Diagnostic> {
    let lines = Vec::from_iter(
        pages
            .iter()
            .zip(1..)
            .flat_map(|(ink, page)| lines_of(&ink.words, page)),
    );
    let Some(block) = TextBlock::of(&lines) else {
        return Vec::new();
    };
    let placed = of_tex.iter().filter_map(|warning| {
        let (file, line) = warning.file.as_ref().zip(warning.line)?;
        let points = excess(warning).filter(|points| *points > UNSEEN)?;
        let place = Written {
            file: file.clone(),
            line,
            span: None,
        };
        Some(Overfull {
            page: map
                .word_of(file, line, 0)
                .or_else(|| map.line_place(file, line))?
                .0,
            place,
            points,
            is_wide: warning.message.contains("hbox"),
        })
    });
    let overfull = Vec::from_iter(placed);
    let mut found = Vec::new();
    for (page, ink) in pages.iter().enumerate() {
        let (width, height) = map.pdf().pages()[page].render_dimensions();
        let edge = right_edge(&lines, &block, page + 1);
        let beyond = |area: &Area| area[0] + area[2] - edge;
        // A slide, or a page on its side, has a block of its own.
        let crosses = |area @ [left, top, own_width, own_height]: &Area| {
            let is_level = top + own_height > block.first - block.pitch && *top < block.last;
            is_level
                && *left < edge
                && beyond(area) > UNSEEN
                && *own_width < width
                && width < height
        };
        let areas = ink
            .words
            .iter()
            .map(|word| word.area)
            .chain(ink.drawings.iter().copied());
        let furthest = areas
            .filter(crosses)
            .max_by(|one, other| beyond(one).total_cmp(&beyond(other)));
        // TeX knows of a left column that runs into the right one, a cell in the margin and a float off the page.
        let has_ink_outside =
            furthest.is_some() || ink.words.iter().any(|word| beyond(&word.area) > UNSEEN);
        let shows = |one: &&Overfull| match one.is_wide {
            true if has_ink_outside => true,
            true => block.columns == 2 && one.points > GUTTER,
            false => one.points > GUTTER,
        };
        let own = Vec::from_iter(overfull.iter().filter(|one| one.page == page).filter(shows));
        for one in &own {
            let way = if one.is_wide { "wide" } else { "tall" };
            let message = format!(
                "this is {:.0} pt too {way} for the text on page {}",
                one.points,
                page + 1
            );
            found.push(warning_at(Some(one.place.clone()), message));
        }
        if let Some(area @ [left, top, _, height]) =
            furthest.filter(|_| own.iter().all(|one| !one.is_wide))
        {
            let message = format!(
                "this sticks {:.0} pt out into the margin of page {}",
                beyond(&area),
                page + 1
            );
            found.push(warning_at(
                map.point_source(page, left, top + height),
                message,
            ));
        }
    }
    found
}

/// The size of the letters of `word`, which may stand on its side.
fn size_of(word: &Word) -> f32 {
    word.area[2].min(word.area[3])
}

/// One warning for each page that has some words too small to read.
pub(super) fn tiny_text(map: &SourceMap, pages: &[Ink]) -> Vec<Diagnostic> {
    let of_page = |(page, ink): (usize, &Ink)| {
        let is_tiny = |word: &&Word| {
            word.text.matches(char::is_alphanumeric).count() >= 3
                && TOO_SMALL.contains(&size_of(word))
        };
        let tiny = Vec::from_iter(ink.words.iter().filter(is_tiny));
        let word = tiny
            .get(tiny.len() / 2)
            .filter(|_| tiny.len() >= FEWEST_SMALL_WORDS)?;
        let message = format!(
            "text such as `{}` has {:.1} pt on page {}, which is too small to read",
            word.text,
            size_of(word),
            page + 1
        );
        let warning = warning_at(
            map.picture_source(page, word.area[0], word.area[1]),
            message,
        );
        Some(
            warning
                .hint("draw the figure at the size at which it is printed, or with larger letters"),
        )
    };
    pages.iter().enumerate().filter_map(of_page).collect()
}
