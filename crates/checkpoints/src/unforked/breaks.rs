//! The breaks between paragraphs at which an engine can wait or dump a format, and the choice
//! among them.

use crate::sources::{ServedFiles, common_ends};
use std::path::{Path, PathBuf};

/// The bytes of source between two formats in a short document. They take TeX about as long as it
/// takes to load a format.
const LEAST_GAP: usize = 16_000;
/// Each takes some 20 MB of disk, and a second to make.
pub(super) const MOST_FORMATS: usize = 14;

/// The start of a line in a served file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cut {
    pub offset: usize,
    pub file: PathBuf,
}

/// Where TeX would go on reading in each file that is open, from the main file inwards. The order
/// of positions is that of the document.
pub(super) type Position = Vec<Cut>;

/// A position between two paragraphs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Break {
    pub position: Position,
    /// About how many bytes of source come before it.
    pub distance: usize,
}

fn line_starts(text: &[u8]) -> Vec<usize> {
    let later = memchr::memchr_iter(b'\n', text).map(|end| end + 1);
    [0].into_iter().chain(later).collect()
}

/// For each of the `offsets` in `old`, the number of the first line that starts there or later, in
/// `new`. Those in the stretch that has changed are left out.
fn lines_now(old: &str, new: &str, offsets: &[usize]) -> Vec<usize> {
    let [start, end] = common_ends(old, new);
    let [old_starts, new_starts] = [old, new].map(|text| line_starts(text.as_bytes()));
    let line_now = |&offset: &usize| {
        let line = old_starts.partition_point(|start| *start < offset);
        // The empty line before a break belongs to it.
        let is_after_change = offset >= old.len() - end + 2;
        if offset <= start {
            Some(line)
        } else {
            is_after_change.then(|| line + new_starts.len() - old_starts.len())
        }
    };
    offsets.iter().filter_map(line_now).collect()
}

/// The cuts for these `offsets`, which the last whole pass knew in `source`.
fn cuts(served: &ServedFiles, source: &Path, offsets: &[usize]) -> Vec<Cut> {
    let old = &served.script.outline.files[source].source.text;
    let file = served.stand_in_for(source);
    let content = served.get(file).unwrap_or_default();
    let starts = line_starts(content);
    let cut = |line: usize| Cut {
        offset: starts.get(line).copied().unwrap_or(content.len()),
        file: file.to_owned(),
    };
    let lines = lines_now(old, served.text(source).unwrap_or(old), offsets);
    lines.into_iter().map(cut).collect()
}

/// Where TeX goes on reading once it has finished `source`, if that is known.
fn position_after(served: &ServedFiles, source: &Path) -> Option<Position> {
    let outline = &served.script.outline;
    if source == outline.main {
        return Some(Position::new());
    }
    let reader = outline.files.get(source)?.read_from.as_ref()?;
    let mut position = position_after(served, &reader.file)?;
    position.push(cuts(served, &reader.file, &[reader.offset]).pop()?);
    Some(position)
}

/// The position of an `offset` in a served `file`, if that is known.
pub(super) fn position_of(served: &ServedFiles, file: &Path, offset: usize) -> Option<Position> {
    let mut position = position_after(served, served.source_of(file)?)?;
    let file = file.to_owned();
    position.push(Cut { offset, file });
    Some(position)
}

/// All breaks of the document, in order.
pub(super) fn all(served: &ServedFiles) -> Vec<Break> {
    let mut found = Vec::new();
    for (source, known) in &served.script.outline.files {
        let Some(outer) = position_after(served, source) else {
            continue;
        };
        let mut last = 0;
        for cut in cuts(served, source, &known.breaks) {
            let length = cut.offset - std::mem::replace(&mut last, cut.offset);
            found.push(([&outer[..], &[cut]].concat(), length));
        }
    }
    found.sort();
    let mut distance = 0;
    let with_distance = |(position, length): (Position, usize)| {
        distance += length;
        Break { position, distance }
    };
    found.into_iter().map(with_distance).collect()
}

/// The bytes of source from one format to the next.
pub(super) fn gap(breaks: &[Break]) -> usize {
    LEAST_GAP.max(breaks.last().map_or(0, |last| last.distance) / MOST_FORMATS)
}

/// Where the next format should lie. The `last` one lies at that distance, and those after it have
/// `failed` at these. The `cursor` gets one first, unless it is near.
pub(super) fn next_for_format<'a>(
    breaks: &'a [Break],
    last: Option<usize>,
    failed: &[usize],
    cursor: Option<&'a Break>,
) -> Option<&'a Break> {
    let gap = gap(breaks);
    let from = |least: usize| breaks.iter().find(|one| one.distance >= least);
    match (failed.last(), last) {
        // A fault may last for a paragraph or for a chapter, so the steps grow.
        (Some(failure), _) => from(failure + (gap << failed.len().min(16)) / 32),
        (None, None) => breaks.first(),
        (None, Some(last)) => cursor
            .filter(|cursor| cursor.distance > last + gap / 2)
            .or_else(|| from(last + gap)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_moves_with_the_lines_before_it_and_goes_with_its_own() {
        let old = "a\n\nb\n\nc\n\nd\n";
        let lines = |new| lines_now(old, new, &[3, 6, 9]);
        assert_eq!(lines(old), [2, 4, 6]);
        assert_eq!(lines("a\n\nx\ny b\n\nc\n\nd\n"), [2, 5, 7]);
        assert_eq!(lines("a\n\nb\nx\nc\n\nd\n"), [2, 6]);
    }

    #[test]
    fn a_format_goes_to_the_start_then_to_the_cursor_and_further_after_a_failure() {
        let at = |distance| Break {
            position: Vec::new(),
            distance,
        };
        let breaks = Vec::from_iter((1..=60).map(|n| at(1000 * n)));
        let next = |last, failed: &[usize], cursor: Option<usize>| {
            let cursor = cursor.map(at);
            next_for_format(&breaks, last, failed, cursor.as_ref()).map(|one| one.distance)
        };
        assert_eq!(next(None, &[], Some(50_000)), Some(1000));
        assert_eq!(next(Some(1000), &[], Some(50_000)), Some(50_000));
        assert_eq!(next(Some(1000), &[], Some(3000)), Some(17_000));
        assert_eq!(next(Some(1000), &[17_000], Some(17_000)), Some(18_000));
        assert_eq!(next(Some(1000), &[17_000, 18_000], None), Some(20_000));
        assert_eq!(next(Some(50_000), &[], None), None);
    }
}
