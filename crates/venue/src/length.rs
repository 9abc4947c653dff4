//! Measures how far the text of a paper runs before its references, from the words on its pages.

use texkiln_pdf::words::Word;

/// The usual headings of a list of references.
const HEADINGS: [&str; 14] = [
    "references",
    "reference",
    "bibliography",
    "literaturecited",
    "workscited",
    "referencesandnotes",
    "referencescited",
    "literatur",
    "literaturverzeichnis",
    "références",
    "bibliographie",
    "referencias",
    "bibliografia",
    "referências",
];
/// A line with fewer words may be a heading, a label or the end of a paragraph.
const WORDS_OF_A_FULL_LINE: usize = 6;

/// A line of text. Lengths are in points from the top left corner.
#[derive(Clone, Debug)]
struct TextLine {
    page: usize,
    left: f32,
    right: f32,
    bottom: f32,
    words: Vec<String>,
}

/// Where the running text stands on the pages.
#[derive(Debug)]
struct TextBlock {
    left: f32,
    right: f32,
    /// The bottom of the first line, and of the last.
    first: f32,
    last: f32,
    /// From one line to the next.
    pitch: f32,
    columns: usize,
}

/// How long a paper is.
#[derive(Debug)]
pub(crate) struct PaperLength {
    block: TextBlock,
    /// The last line before the references, and the last of all.
    ends: [TextLine; 2],
    /// Whether a list of references was found.
    pub has_references: bool,
}

/// The part of a paper that a limit is for.
#[derive(Clone, Copy)]
pub(crate) enum CountedPages {
    BeforeReferences,
    Whole,
}

fn lines_of(words: &[Word], page: usize) -> Vec<TextLine> {
    let mut lines: Vec<TextLine> = Vec::new();
    for Word {
        text,
        area: [left, top, width, height],
        ..
    } in words
    {
        // A wide gap parts a line from the number in its margin, and from the next column.
        let goes_on = |line: &&mut TextLine| {
            (top + height - line.bottom).abs() < 0.7 * height
                && (-height..1.6 * height).contains(&(left - line.right))
        };
        match lines.last_mut().filter(goes_on) {
            Some(line) => {
                line.right = left + width;
                line.words.push(text.clone());
            }
            None => lines.push(TextLine {
                page,
                left: *left,
                right: left + width,
                bottom: top + height,
                words: vec![text.clone()],
            }),
        }
    }
    lines
}

fn quantile(numbers: impl Iterator<Item = f32>, share: f32) -> Option<f32> {
    let mut numbers: Vec<f32> = numbers.collect();
    numbers.sort_by(f32::total_cmp);
    numbers
        .get((numbers.len().checked_sub(1)? as f32 * share).round() as usize)
        .copied()
}

impl TextBlock {
    /// A running head and a page number stand apart. Running text has full lines at a steady pitch.
    fn of(lines: &[TextLine]) -> Option<Self> {
        let full = Vec::from_iter(
            lines
                .iter()
                .filter(|line| line.words.len() >= WORDS_OF_A_FULL_LINE),
        );
        let steps = || {
            full.windows(2)
                .map(|pair| (pair, pair[1].bottom - pair[0].bottom))
        };
        let pitch = quantile(
            steps().map(|(_, step)| step).filter(|step| *step > 1.0),
            0.5,
        )?;
        let steady = steps().filter(|(_, step)| (0.7 * pitch..1.3 * pitch).contains(step));
        let body: Vec<&TextLine> = steady.flat_map(|(pair, _)| pair.iter().copied()).collect();
        let of = |measure: fn(&TextLine) -> f32, share| {
            quantile(body.iter().map(|line| measure(line)), share)
        };
        let left = of(|line| line.left, 0.05)?;
        let right = of(|line| line.right, 0.95)?;
        let is_narrow = of(|line| line.right - line.left, 0.5)? < 0.55 * (right - left);
        Some(Self {
            left,
            right,
            first: of(|line| line.bottom, 0.0)?,
            last: of(|line| line.bottom, 1.0)?,
            pitch,
            columns: 1 + usize::from(is_narrow),
        })
    }

    fn holds(&self, line: &TextLine) -> bool {
        let heights = self.first - 0.7 * self.pitch..=self.last + 0.7 * self.pitch;
        heights.contains(&line.bottom) && line.right > self.left && line.left < self.right
    }

    fn lines_in_a_column(&self) -> f32 {
        ((self.last - self.first) / self.pitch).round() + 1.0
    }

    /// How many lines of text there is room for up to the end of `line`.
    fn lines_up_to(&self, line: &TextLine) -> f32 {
        let is_second = self.columns == 2 && line.left > (self.left + self.right) / 2.0;
        let columns = (line.page - 1) * self.columns + usize::from(is_second);
        columns as f32 * self.lines_in_a_column()
            + ((line.bottom - self.first) / self.pitch).max(0.0)
            + 1.0
    }
}

fn is_heading_of_references(line: &TextLine, own: &[String]) -> bool {
    let words = match &line.words[..] {
        [number, rest @ ..]
            if !rest.is_empty()
                && number
                    .chars()
                    .all(|c| c.is_ascii_digit() || ".IVX".contains(c)) =>
        {
            rest
        }
        all => all,
    };
    let letters = words.concat().to_lowercase();
    let letters = letters.trim_end_matches([':', '.']);
    HEADINGS.contains(&letters)
        || own
            .iter()
            .any(|heading| heading.to_lowercase().replace(' ', "") == letters)
}

/// The index of the line with which the references start.
fn start_of_references(lines: &[TextLine], own_headings: &[String]) -> Option<usize> {
    // An entry of the contents, or a cell of a table, has something beside it.
    let stands_alone = |index: usize| {
        let beside = |line: &TextLine| {
            line.page == lines[index].page && (line.bottom - lines[index].bottom).abs() < 2.0
        };
        !lines.get(index + 1).is_some_and(beside)
    };
    let is_heading = |index: &usize| {
        is_heading_of_references(&lines[*index], own_headings) && stands_alone(*index)
    };
    let heading = (0..lines.len()).find(is_heading);
    heading.or_else(|| lines.iter().rposition(|line| line.words[0] == "[1]"))
}

impl PaperLength {
    /// `pages` are the words of each page. `own_headings` are the paper's names for its references.
    pub(crate) fn of(pages: &[Vec<Word>], own_headings: &[String]) -> Option<Self> {
        let mut lines: Vec<TextLine> = pages
            .iter()
            .zip(1..)
            .flat_map(|(words, page)| lines_of(words, page))
            .collect();
        let measured = TextBlock::of(&lines);
        // Too little running text, or none near the top, leaves the margins unknown.
        let is_folio =
            |line: &TextLine| line.words.len() == 1 && line.words[0].parse::<u32>().is_ok();
        lines.retain(|line| !is_folio(line));
        let bottoms = || lines.iter().map(|line| line.bottom);
        let mut block = measured.unwrap_or(TextBlock {
            left: 0.0,
            right: f32::MAX,
            first: quantile(bottoms(), 0.0)?,
            last: quantile(bottoms(), 1.0)?,
            pitch: 12.0,
            columns: 1,
        });
        block.widen_to_text(&lines);
        lines.retain(|line| block.holds(line));
        let start = start_of_references(&lines, own_headings);
        let last_of = |lines: &[TextLine]| {
            let last = lines
                .iter()
                .max_by(|a, b| block.lines_up_to(a).total_cmp(&block.lines_up_to(b)));
            last.cloned()
        };
        let whole = last_of(&lines)?;
        let main = match start {
            Some(start) => last_of(&lines[..start]).unwrap_or_else(|| lines[start].clone()),
            None => whole.clone(),
        };
        Some(Self {
            ends: [main, whole],
            has_references: start.is_some(),
            block,
        })
    }

    /// How many pages hold anything before the references.
    pub(crate) fn main_pages(&self) -> usize {
        self.ends[0].page
    }

    /// By how many lines `extent` runs over this many pages. It is negative if there is room left.
    pub(crate) fn lines_over(&self, extent: CountedPages, pages: usize) -> i64 {
        let end = &self.ends[extent as usize];
        let room = (pages * self.block.columns) as f32 * self.block.lines_in_a_column();
        let over = (self.block.lines_up_to(end) - room).round() as i64;
        if end.page > pages {
            over.max(1)
        } else {
            over.min(0)
        }
    }
}

impl TextBlock {
    /// Takes in the lines above and below it, unless they are heads and feet. Those say the same
    /// on several pages, or hold their page's number.
    fn widen_to_text(&mut self, lines: &[TextLine]) {
        let outside = Vec::from_iter(
            lines
                .iter()
                .filter(|line| line.bottom < self.first || line.bottom > self.last),
        );
        let letters = |line: &TextLine| {
            line.words
                .concat()
                .replace(|c: char| c.is_ascii_digit(), "")
        };
        let is_running = |line: &&TextLine| {
            let is_twin = |other: &&TextLine| {
                other.page != line.page
                    && (other.bottom - line.bottom).abs() < 2.0
                    && letters(other) == letters(line)
            };
            outside.iter().any(is_twin) || line.words.contains(&line.page.to_string())
        };
        let levels = Vec::from_iter(
            outside
                .iter()
                .copied()
                .filter(is_running)
                .map(|line| line.bottom),
        );
        // The first page has notices of its own in the margins.
        let is_text = |line: &&&TextLine| {
            line.page > 1
                && !levels
                    .iter()
                    .any(|level| (level - line.bottom).abs() < self.pitch)
        };
        let bottoms = Vec::from_iter(outside.iter().filter(is_text).map(|line| line.bottom));
        self.first = bottoms.iter().copied().fold(self.first, f32::min);
        self.last = bottoms.iter().copied().fold(self.last, f32::max);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FULL: &str = "one two three four five six seven";

    /// A page with a running head, these lines 12 points apart, and a number.
    fn page(lines: &[&str]) -> Vec<Word> {
        let body = lines
            .iter()
            .zip(0..)
            .map(|(text, line)| (*text, 100.0 + 12.0 * line as f32));
        let all = [("Under review", 50.0)]
            .into_iter()
            .chain(body)
            .chain([("7", 700.0)]);
        let words = all.flat_map(|(text, top)| {
            text.split(' ').zip(0..).map(move |(word, at)| Word {
                text: word.into(),
                area: [70.0 + 33.0 * at as f32, top, 30.0, 10.0],
                ends_line: false,
            })
        });
        words.collect()
    }

    #[test]
    fn a_page_counts_only_if_text_stands_before_the_references() {
        let length =
            |second: &[&str]| PaperLength::of(&[page(&[FULL; 10]), page(second)], &[]).unwrap();
        let fits = length(&["References", FULL]);
        assert_eq!(
            (
                fits.main_pages(),
                fits.lines_over(CountedPages::BeforeReferences, 1)
            ),
            (1, 0)
        );
        let spills = length(&[FULL, FULL, "the end", "5 REFERENCES", FULL]);
        assert_eq!(
            (
                spills.main_pages(),
                spills.lines_over(CountedPages::BeforeReferences, 1)
            ),
            (2, 3)
        );
        assert_eq!(spills.lines_over(CountedPages::Whole, 2), -5);
    }
}
