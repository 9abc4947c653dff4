//! Which line of which source a word on a page comes from, according to a SyncTeX file.

use crate::words::Area;
use memchr::memmem;
use std::collections::BTreeMap;
use std::path::Path;

/// SyncTeX counts in scaled points, and the PDF in big points.
const UNITS_PER_POINT: f32 = 65_781.76;
/// How far above or below a word's box the baseline of its line may be, as for a superscript.
const SLACK: f32 = 2.0;

/// A line that prints nothing is shown by one of this many after it.
const FURTHEST_LINE: usize = 40;

/// Each file that TeX read, by its tag.
pub fn files(synctex: &str) -> BTreeMap<&str, &str> {
    const START: &str = "\nInput:";
    memmem::find_iter(synctex.as_bytes(), START)
        .filter_map(|at| synctex[at + START.len()..].lines().next()?.split_once(':'))
        .collect()
}

/// The page on which a line of `file` starts, and how far down in points.
pub fn place_of(synctex: &str, file: &Path, line: usize) -> Option<(usize, f32)> {
    place_with(synctex, file, line, LineEnd::First)
}

/// The same for the page on which it ends. A heading may start by ending the page before its own.
pub fn last_place_of(synctex: &str, file: &Path, line: usize) -> Option<(usize, f32)> {
    place_with(synctex, file, line, LineEnd::Last)
}

enum LineEnd {
    First,
    Last,
}

fn place_with(synctex: &str, file: &Path, line: usize, end: LineEnd) -> Option<(usize, f32)> {
    let mut tags = files(synctex);
    tags.retain(|_, name| Path::new(name) == file);
    // The spaces of a paragraph may count as made by its last line. Its words and kerns have their own.
    let starts = tags
        .keys()
        .flat_map(|tag| ['g', 'k', 'x'].map(|kind| format!("\n{kind}{tag},")));
    let mut found: Vec<(usize, usize)> = Vec::new();
    for start in starts {
        let record = |at: usize| {
            let own = synctex[at + start.len()..]
                .split([':', ','])
                .next()?
                .parse()
                .ok()?;
            (line..line + FURTHEST_LINE)
                .contains(&own)
                .then_some((own, at))
        };
        found.extend(memmem::find_iter(synctex.as_bytes(), &start).filter_map(record));
    }
    let (line, first) = *found.iter().min()?;
    let at = match end {
        LineEnd::First => first,
        LineEnd::Last => found.iter().filter(|(own, _)| *own == line).max()?.1,
    };
    let sheet = memmem::rfind(&synctex.as_bytes()[..at], b"\n{")?;
    let page = synctex[sheet + 2..].lines().next()?.parse().ok()?;
    let records = PagePositions::read(&synctex[sheet + 1..], &tags, &['g', 'k', 'x']).0;
    // The head of a page counts as made by the line at which TeX ended the page.
    let heights = records.iter().filter(|record| record.line == line);
    Some((page, heights.map(|record| record.y).next_back()?))
}

struct Record<'a> {
    file: &'a str,
    line: usize,
    x: f32,
    y: f32,
}

/// The spaces, kerns and formulas of one page, each with the line that made it.
pub struct PagePositions<'a>(Vec<Record<'a>>);

impl<'a> PagePositions<'a> {
    /// Those of the page with this number, which counts from 1.
    pub fn of(synctex: &'a str, page: usize) -> Self {
        let start = memmem::find(synctex.as_bytes(), format!("\n{{{page}\n").as_bytes());
        Self::read(
            start.map_or("", |at| &synctex[at + 1..]),
            &files(synctex),
            &['g', 'k', '$'],
        )
    }

    /// Those of these `kinds` on the page that `sheet` starts with, if they come from one of `files`.
    fn read(sheet: &'a str, files: &BTreeMap<&'a str, &'a str>, kinds: &[char]) -> Self {
        let lines = sheet.lines();
        let mut y = 0.0;
        let record = |text: &'a str| {
            let mut fields = text.get(1..)?.split([',', ':']);
            let file = files.get(fields.next()?);
            let line = fields.next()?.parse().ok()?;
            let x = fields.next()?.parse::<f32>().ok()? / UNITS_PER_POINT;
            // Newer versions write `=` for a height that has not changed.
            y = fields
                .next()?
                .parse()
                .map_or(y, |height: f32| height / UNITS_PER_POINT);
            let file = file.filter(|_| text.starts_with(kinds))?;
            Some(Record { file, line, x, y })
        };
        let sheet = lines.take_while(|line| !line.starts_with('}'));
        Self(sheet.filter_map(record).collect())
    }

    /// The files and lines of what stands nearest before and after a word, on its baseline.
    pub fn around(
        &self,
        [left, top, width, height]: Area,
    ) -> impl Iterator<Item = (&'a str, usize)> {
        let is_level = |record: &&Record| (top..=top + height + SLACK).contains(&record.y);
        let nearest = |x: f32| {
            let level = self.0.iter().filter(is_level);
            let distance = |record: &Record| (record.x - x).abs();
            let found = level.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            found.map(|record| (record.file, record.line))
        };
        [nearest(left), nearest(left + width)].into_iter().flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_starts_where_its_words_are_though_its_paragraph_ends_on_the_next_page() {
        let synctex =
            "S\nInput:1:/a.tex\n{1\nx1,3:657817,657817\n}1\n{2\ng1,9:657817,1315635\n}2\n";
        assert_eq!(
            place_of(synctex, Path::new("/a.tex"), 3).map(|(page, _)| page),
            Some(1)
        );
    }

    #[test]
    fn a_word_has_the_lines_of_its_neighbours_on_its_own_page() {
        let synctex = "S\nInput:1:/a.tex\n{1\ng1,9:657817,657817\n}1\n\
            {2\ng1,3:657817,657817\nk1,4:1973452,=:5\ng1,5:657817,6578176\n}2\n";
        let found = Vec::from_iter(PagePositions::of(synctex, 2).around([10.0, 3.0, 19.0, 9.0]));
        assert_eq!(found, [("/a.tex", 3), ("/a.tex", 4)]);
    }
}
