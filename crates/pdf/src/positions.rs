//! A SyncTeX file: for each space, kern and formula on a page, the line that TeX had reached when
//! it made that.

use crate::words::Area;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use texkiln_base::files;

/// SyncTeX counts in scaled points, and the PDF in big points.
const UNITS_PER_POINT: f32 = 65_781.76;
/// How far below a word's box the baseline of its line may be, as for a superscript.
const SLACK: f32 = 2.0;

const HIGHER_THAN_A_LINE: f32 = 30.0;

/// A line of one of [`Positions::files`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourceLine {
    pub file: usize,
    pub line: usize,
}

struct Record {
    source: SourceLine,
    x: f32,
    y: f32,
}

/// The records of all pages.
#[derive(Default)]
pub struct Positions {
    pub files: Vec<PathBuf>,
    pages: Vec<Vec<Record>>,
    /// For each page, its boxes that are higher than a line of text.
    high_boxes: Vec<Vec<(Area, SourceLine)>>,
    /// Each line that has a record, with the indexes of its pages.
    lines: BTreeMap<SourceLine, BTreeSet<usize>>,
}

/// Each file that TeX read, with its tag.
pub fn inputs(synctex: &str) -> impl Iterator<Item = (&str, PathBuf)> {
    const START: &str = "\nInput:";
    memchr::memmem::find_iter(synctex.as_bytes(), START)
        .filter_map(|at| synctex[at + START.len()..].lines().next()?.split_once(':'))
        .map(|(tag, name)| (tag, files::normalize(name.as_ref())))
}

impl Positions {
    /// Reads the text of a SyncTeX file.
    pub fn parse(synctex: &str) -> Self {
        let mut parsed = Self::default();
        let mut tags = BTreeMap::new();
        for (tag, file) in inputs(synctex) {
            let known = parsed.files.iter().position(|known| *known == file);
            tags.insert(tag, known.unwrap_or(parsed.files.len()));
            parsed.files.extend(known.is_none().then_some(file));
        }
        let length = |text: &str| Some(text.parse::<f32>().ok()? / UNITS_PER_POINT);
        let setting = |name: &str| length(synctex.split_once(name)?.1.lines().next()?);
        // On a DVI route, the origin lies an inch inside the page.
        let [left, top] = ["\nX Offset:", "\nY Offset:"].map(|name| setting(name).unwrap_or(0.0));
        let mut y = 0.0;
        let mut record = |text: &str| {
            let mut fields = text.get(1..)?.split([',', ':']);
            let (tag, line) = (fields.next()?, fields.next()?.parse().ok()?);
            let x = left + length(fields.next()?)?;
            // Newer versions write `=` for a height that has not changed.
            y = length(fields.next()?).map_or(y, |height| top + height);
            let source = SourceLine {
                file: *tags.get(tag)?,
                line,
            };
            let size = fields
                .next()
                .and_then(length)
                .zip(fields.next().and_then(length));
            Some((Record { source, x, y }, size))
        };
        for text in synctex.lines() {
            if text.starts_with('{') {
                parsed.pages.push(Vec::new());
                parsed.high_boxes.push(Vec::new());
            } else if let Some((record, size)) = record(text)
                && let Some((page, boxes)) =
                    parsed.pages.last_mut().zip(parsed.high_boxes.last_mut())
            {
                let is_box = text.starts_with(['(', 'h']);
                if let Some((width, height)) =
                    size.filter(|size| is_box && size.1 > HIGHER_THAN_A_LINE)
                {
                    boxes.push(([record.x, record.y - height, width, height], record.source));
                }
                page.extend(text.starts_with(['g', 'k', '$', 'h']).then_some(record));
            }
        }
        for (index, page) in parsed.pages.iter().enumerate() {
            for alike in page.chunk_by(|one, other| one.source == other.source) {
                parsed
                    .lines
                    .entry(alike[0].source)
                    .or_default()
                    .insert(index);
            }
        }
        parsed
    }

    /// The lines of what stands nearest before and after a word, on its baseline.
    pub fn around(&self, page: usize, [left, top, width, height]: Area) -> Vec<SourceLine> {
        let records = self.pages.get(page).into_iter().flatten();
        let level = records.filter(|record| (top..=top + height + SLACK).contains(&record.y));
        let level = Vec::from_iter(level);
        let nearest = |x: f32| {
            let distance = |record: &Record| (record.x - x).abs();
            let found = level
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            found.map(|record| record.source)
        };
        [nearest(left), nearest(left + width)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The lines of the boxes around a point that may hold a picture, from the innermost outwards.
    pub fn boxes_around(&self, page: usize, x: f32, y: f32) -> impl Iterator<Item = SourceLine> {
        let boxes = self.high_boxes.get(page).map_or(&[][..], Vec::as_slice);
        // The highest ones are the page and its columns.
        let highest = boxes.iter().map(|(area, _)| area[3]).fold(0.0, f32::max);
        let is_around = move |([left, top, width, height], _): &&(Area, SourceLine)| {
            *height < 0.9 * highest
                && (*left..left + width).contains(&x)
                && (*top..top + height).contains(&y)
        };
        boxes
            .iter()
            .rev()
            .filter(is_around)
            .map(|(_, source)| *source)
    }

    /// The line of whatever stands nearest to a point, as in a picture.
    pub fn nearest(&self, page: usize, x: f32, y: f32) -> Option<SourceLine> {
        // A picture stands on its baseline, so what lies below counts as nearer.
        let distance = |record: &Record| {
            let down = record.y - y;
            (record.x - x).abs() / 4.0 + if down < -SLACK { -8.0 * down } else { down }
        };
        let records = self.pages.get(page)?.iter();
        Some(
            records
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))?
                .source,
        )
    }

    /// The lines that TeX may give for text of `source`: its own, and the next that has a record.
    /// The text of an argument, such as a caption or a frame, counts as made where that ends.
    pub fn dates_of(
        &self,
        source: SourceLine,
    ) -> impl Iterator<Item = (SourceLine, &BTreeSet<usize>)> {
        let count = 1 + usize::from(self.lines.contains_key(&source));
        let later = self.lines.range(source..).take(count);
        later
            .filter(move |(date, _)| date.file == source.file)
            .map(|(date, pages)| (*date, pages))
    }

    /// The page and the area of the first row that `source` has records in, or the next line that has any.
    pub fn place_of(&self, source: SourceLine) -> Option<(usize, Area)> {
        let (date, pages) = self.dates_of(source).next()?;
        // The head and the foot of a page count as made by the line at which TeX ended that page.
        let page = *pages.last()?;
        let own = Vec::from_iter(
            self.pages[page]
                .iter()
                .filter(|record| record.source == date),
        );
        let rows = own.chunk_by(|one, other| one.y == other.y);
        let row = rows.rev().max_by_key(|row| row.len())?;
        let (left, right) = (row.first()?.x, row.last()?.x);
        Some((
            page,
            [left.min(right), row[0].y - 8.0, (right - left).abs(), 10.0],
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SYNCTEX: &str = "SyncTeX Version:1\nInput:1:/a/./b.tex\nInput:2:/a/b.tex\nX Offset:0\n\
        {1\ng1,3:657818,657818\n}1\n{2\ng1,7:657818,657818\nk2,9:1973453,=:5\ng1,12:0,6578176\n}2\n";
    const fn line(line: usize) -> SourceLine {
        SourceLine { file: 0, line }
    }

    #[test]
    fn a_word_gets_the_lines_of_its_neighbours() {
        let positions = Positions::parse(SYNCTEX);
        assert_eq!(positions.files, [PathBuf::from("/a/b.tex")]);
        assert_eq!(
            positions.around(1, [10.0, 3.0, 19.0, 9.0]),
            [line(7), line(9)]
        );
    }

    #[test]
    fn text_is_dated_by_its_line_or_the_next_with_a_record() {
        let positions = Positions::parse(SYNCTEX);
        let dates = |at| Vec::from_iter(positions.dates_of(line(at)).map(|(date, _)| date.line));
        assert_eq!(
            [dates(5), dates(7), dates(13)],
            [vec![7], vec![7, 9], vec![]]
        );
    }
}
