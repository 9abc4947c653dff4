//! Measures how far the text of a paper runs before its references, from the words on its pages.

use crate::block::{TextBlock, TextLine, lines_of, quantile};
use texkiln_pdf::words::Ink;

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
/// How long a paper is.
#[derive(Debug)]
pub(crate) struct PaperLength {
    lines_on_a_page: f32,
    /// Where the part before the references ends, and where all does: after how many lines, and on which page.
    ends: [(f32, usize); 2],
    /// Whether references or another section were found that do not count.
    pub is_cut: bool,
}

/// The part of a paper that a limit is for.
#[derive(Clone, Copy)]
pub(crate) enum CountedPages {
    BeforeReferences,
    Whole,
}

fn letters_of(text: &str) -> String {
    text.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

/// The letters of `line`, without the number that it has if it is a heading.
fn title_on(line: &TextLine) -> String {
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
    letters_of(&words.concat())
}

fn is_heading_of_references(line: &TextLine, own: &[String]) -> bool {
    let title = title_on(line);
    HEADINGS.contains(&title.as_str()) || own.iter().any(|heading| letters_of(heading) == title)
}

/// What the sources call the parts of a paper.
#[derive(Default)]
pub(crate) struct Titles<'a> {
    /// The paper's own names for its references.
    pub references: Vec<String>,
    pub sections: Vec<String>,
    pub not_counted: &'a [String],
}

impl Titles<'_> {
    /// From where to where each section runs that does not count, in lines from the start of the paper.
    fn stretches_left_out(
        &self,
        lines: &[TextLine],
        block: &TextBlock,
    ) -> Vec<std::ops::Range<f32>> {
        // A long heading takes several lines.
        let heads = |line: &TextLine, titles: &[String]| {
            let own = title_on(line);
            titles
                .iter()
                .map(|title| letters_of(title))
                .any(|title| title == own || (own.len() > 20 && title.starts_with(&own)))
        };
        let headings = lines
            .iter()
            .filter(|line| heads(line, &self.sections) || heads(line, self.not_counted));
        let headings = Vec::from_iter(headings);
        let place = |line: &&TextLine| block.lines_up_to(line) - 1.0;
        let stretch =
            |index: usize| place(&headings[index])..headings.get(index + 1).map_or(f32::MAX, place);
        (0..headings.len())
            .filter(|index| heads(headings[*index], self.not_counted))
            .map(stretch)
            .collect()
    }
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
    /// That of a paper with these pages.
    pub(crate) fn of(pages: &[Ink], titles: &Titles) -> Option<Self> {
        let mut lines: Vec<TextLine> = pages
            .iter()
            .zip(1..)
            .flat_map(|(ink, page)| lines_of(&ink.words, page))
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
        let start = start_of_references(&lines, &titles.references);
        let end_of_main = start.map_or(f32::MAX, |start| block.lines_up_to(&lines[start]));
        let main_lines = &lines[..start.unwrap_or(lines.len())];
        let left_out = titles.stretches_left_out(main_lines, &block);
        let pictures = pages.iter().zip(1..).flat_map(|(ink, page)| {
            let tall = ink
                .drawings
                .iter()
                .filter(|[.., height]| *height > block.pitch);
            tall.map(move |&[left, top, width, height]| TextLine {
                page,
                left,
                right: left + width,
                bottom: top + height,
                words: Vec::new(),
            })
        });
        let pictures = Vec::from_iter(pictures.filter(|picture| block.holds(picture)));
        // A float may stand in the middle of a section that does not count, and still counts itself.
        let counted = main_lines.iter().filter(|line| {
            !left_out
                .iter()
                .any(|stretch| stretch.contains(&(block.lines_up_to(line) - 0.5)))
        });
        let counted = counted.chain(
            pictures
                .iter()
                .filter(|picture| block.lines_up_to(picture) < end_of_main),
        );
        let end_of = |lines: &mut dyn Iterator<Item = &TextLine>| {
            let ends = lines.map(|line| (block.lines_up_to(line), line.page));
            ends.max_by(|one, other| one.0.total_cmp(&other.0))
        };
        let whole = end_of(&mut lines.iter().chain(&pictures))?;
        let (end, page) = end_of(&mut counted.into_iter()).unwrap_or((0.0, 1));
        let saved: f32 = left_out
            .iter()
            .filter(|stretch| stretch.end < end)
            .map(|stretch| stretch.end - stretch.start)
            .sum();
        let lines_on_a_page = block.columns as f32 * block.lines_in_a_column();
        let page = if saved > 0.0 {
            ((end - saved) / lines_on_a_page).ceil() as usize
        } else {
            page
        };
        Some(Self {
            ends: [(end - saved, page), whole],
            is_cut: start.is_some() || !left_out.is_empty(),
            lines_on_a_page,
        })
    }

    /// How many pages hold anything that counts before the references.
    pub(crate) fn main_pages(&self) -> usize {
        self.ends[0].1
    }

    /// By how many lines `extent` runs over this many pages. It is negative if there is room left.
    pub(crate) fn lines_over(&self, extent: CountedPages, pages: usize) -> i64 {
        let (end, page) = self.ends[extent as usize];
        let over = (end - pages as f32 * self.lines_on_a_page).round() as i64;
        if page > pages {
            over.max(1)
        } else {
            over.min(0)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_pdf::words::Word;

    const FULL: &str = "one two three four five six seven";

    /// A page with a running head, these lines 12 points apart, and a number.
    fn page(lines: &[&str]) -> Ink {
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
        Ink {
            words: words.collect(),
            drawings: Vec::new(),
        }
    }

    #[test]
    fn a_page_counts_only_if_text_stands_before_the_references() {
        let length = |second: &[&str]| {
            PaperLength::of(&[page(&[FULL; 10]), page(second)], &Titles::default()).unwrap()
        };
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

    #[test]
    fn a_picture_counts_and_a_section_that_is_left_out_does_not() {
        let not_counted = ["Limitations".to_owned()];
        let titles = Titles {
            sections: vec!["Outlook".into()],
            not_counted: &not_counted,
            ..Titles::default()
        };
        let pages = |first: &[&str], second: Ink| {
            PaperLength::of(&[page(first), second], &titles)
                .unwrap()
                .main_pages()
        };
        assert_eq!(
            pages(
                &[FULL; 10],
                page(&["6 Limitations", FULL, "References", FULL])
            ),
            1
        );
        assert_eq!(
            pages(
                &[FULL; 10],
                page(&["Limitations", FULL, "Outlook", FULL, "References"])
            ),
            2
        );
        let first = [
            FULL,
            FULL,
            "Limitations",
            FULL,
            FULL,
            FULL,
            "Outlook",
            FULL,
            FULL,
            FULL,
        ];
        assert_eq!(pages(&first, page(&[FULL, FULL, "References"])), 1);
        let mut pictured = page(&["", "", "", "", "References", FULL]);
        pictured.words.retain(|word| !word.text.is_empty());
        pictured.drawings.push([70.0, 100.0, 200.0, 40.0]);
        assert_eq!(pages(&[FULL; 10], pictured), 2);
    }
}
