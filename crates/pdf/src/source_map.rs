//! Leads from a word on a page to that word in its source, and back.
//!
//! SyncTeX says which lines TeX had reached. Among the equal words of those lines, the neighbours decide.

use crate::positions::{self, Positions, SourceLine};
use crate::tokens::{self, Token};
use crate::words::{self, Area, Word};
use hayro_svg::hayro_syntax::Pdf;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use texkiln_base::files;
use texkiln_syntax::source::Source;

/// What a place gains if SyncTeX names its very line, a line that may stand for it, or only its page.
const AT_LINE: f32 = 2.4;
const NEAR_LINE: f32 = 2.0;
const ON_PAGE: f32 = 1.0;
/// With less, a place is a coincidence.
const LEAST_SCORE: f32 = 2.0;
/// A place that SyncTeX does not bear out loses this much.
const ELSEWHERE: f32 = -1.0;
/// So many neighbours are tried for a word that only one side has, such as a formula or a macro.
const MOST_TRIED: usize = 8;

/// A page as text.
pub struct PageText {
    pub words: Vec<Word>,
    pub tokens: Vec<Token>,
}

/// A place in a source.
#[derive(Clone, Debug, PartialEq)]
pub struct Written {
    pub file: PathBuf,
    pub line: usize,
    /// The bytes of the word itself, if the source has it.
    pub span: Option<Range<usize>>,
}

struct SourceText {
    text: String,
    /// Each token's line is at the same index.
    tokens: OnceLock<(Vec<Token>, Vec<usize>)>,
}

/// A PDF, with the sources as they were when it was made. Pages count from 0.
pub struct SourceMap {
    pdf: Arc<Pdf>,
    synctex: String,
    positions: OnceLock<Positions>,
    sources: BTreeMap<PathBuf, SourceText>,
    pages: Vec<OnceLock<PageText>>,
}

impl SourceText {
    fn tokens(&self) -> &(Vec<Token>, Vec<usize>) {
        self.tokens.get_or_init(|| {
            let tokens = tokens::of_source(&self.text);
            let ends = Vec::from_iter(memchr::memchr_iter(b'\n', self.text.as_bytes()));
            let line = |token: &Token| 1 + ends.partition_point(|end| *end < token.span.start);
            let lines = tokens.iter().map(line).collect();
            (tokens, lines)
        })
    }
}

impl SourceMap {
    /// Reads the SyncTeX file beside `file`, which `pdf` came from, and the author's sources:
    /// those that it names outside the folder `build`, and `more`.
    pub fn read(pdf: Arc<Pdf>, file: &Path, build: &Path, more: &[PathBuf]) -> Self {
        let is_authors = |file: &Path| {
            let mut folders = file
                .iter()
                .map(|part| part.to_string_lossy().to_lowercase());
            !file.starts_with(build)
                && !folders.any(|name| name.starts_with("texmf") || name == "miktex")
        };
        let synctex = files::read_lossy(&file.with_extension("synctex"));
        let inputs = BTreeSet::from_iter(
            positions::inputs(&synctex)
                .map(|(_, file)| file)
                .chain(more.to_vec()),
        );
        let read = |file: PathBuf| {
            let text = Source::read(&file).ok()?.text;
            Some((
                file,
                SourceText {
                    text,
                    tokens: OnceLock::new(),
                },
            ))
        };
        Self {
            sources: inputs
                .into_iter()
                .filter(|file| is_authors(file))
                .filter_map(read)
                .collect(),
            pages: pdf.pages().iter().map(|_| OnceLock::new()).collect(),
            positions: OnceLock::new(),
            synctex,
            pdf,
        }
    }

    /// The pages.
    pub fn pdf(&self) -> &Pdf {
        &self.pdf
    }

    /// The text that a source had.
    pub fn source(&self, file: &Path) -> Option<&str> {
        self.sources.get(file).map(|source| source.text.as_str())
    }

    /// The words of a page.
    pub fn page(&self, index: usize) -> Option<&PageText> {
        Some(self.pages.get(index)?.get_or_init(|| {
            let words = words::of(&self.pdf.pages()[index], &Default::default());
            PageText {
                tokens: tokens::of_page(&words),
                words,
            }
        }))
    }

    fn positions(&self) -> &Positions {
        self.positions
            .get_or_init(|| Positions::parse(&self.synctex))
    }

    fn line(&self, file: &Path, line: usize) -> Option<SourceLine> {
        let file = self
            .positions()
            .files
            .iter()
            .position(|known| known == file)?;
        Some(SourceLine { file, line })
    }

    fn written_at(&self, source: SourceLine) -> Option<Written> {
        let file = self.positions().files[source.file].clone();
        let line = source.line.max(1);
        self.sources.contains_key(&file).then_some(Written {
            file,
            line,
            span: None,
        })
    }

    /// The lines that SyncTeX gives for the word at `index` of a page.
    pub fn dates(&self, page: usize, index: usize) -> Vec<Written> {
        let word = self.page(page).and_then(|text| text.words.get(index));
        let dates = word
            .into_iter()
            .flat_map(|word| self.positions().around(page, word.area));
        dates.filter_map(|date| self.written_at(date)).collect()
    }

    /// How far SyncTeX bears out that a word of `page`, with these `dates`, is written in `line`.
    fn support(&self, page: usize, dates: &[SourceLine], line: Option<SourceLine>) -> f32 {
        let own = line
            .into_iter()
            .flat_map(|line| self.positions().dates_of(line));
        let support = own.map(|(date, pages)| match dates.contains(&date) {
            true if Some(date) == line => AT_LINE,
            true => NEAR_LINE,
            false if pages.contains(&page) => ON_PAGE,
            false => ELSEWHERE,
        });
        support.fold(ELSEWHERE, f32::max)
    }

    /// Where the token at `index` of a page is written, and how well that fits.
    pub fn token_source(&self, page: usize, index: usize) -> Option<(Written, f32)> {
        let text = self.page(page)?;
        let token = &text.tokens[index];
        let dates = self
            .positions()
            .around(page, text.words[token.span.start].area);
        let mut best: Option<(Written, f32)> = None;
        for (file, source) in &self.sources {
            let (tokens, lines) = source.tokens();
            let first_line = self.line(file, 0);
            for (at, written) in tokens
                .iter()
                .enumerate()
                .filter(|(_, own)| own.text == token.text)
            {
                let line = first_line.map(|first| SourceLine {
                    line: lines[at],
                    ..first
                });
                let score = self.support(page, &dates, line)
                    + tokens::context_score(&text.tokens, index, tokens, at);
                if score >= LEAST_SCORE && best.as_ref().is_none_or(|(_, most)| score > *most) {
                    let span = Some(written.span.clone());
                    best = Some((
                        Written {
                            file: file.clone(),
                            line: lines[at],
                            span,
                        },
                        score,
                    ));
                }
            }
        }
        best
    }

    /// Where the word at `index` of a page is written. For one that a macro or a formula makes,
    /// that is the line of its neighbours, or else the one that SyncTeX gives.
    pub fn word_source(&self, page: usize, index: usize) -> Option<Written> {
        let text = self.page(page)?;
        let dates = self.dates(page, index);
        let is_template = |date: &&Written| files::extension(&date.file) == "tera";
        let own = (0..text.tokens.len()).filter(|at| text.tokens[*at].span.contains(&index));
        let own = own.filter_map(|at| self.token_source(page, at));
        let own = own
            .max_by(|one, other| one.1.total_cmp(&other.1))
            .map(|(written, _)| written);
        if let Some(date) = dates.iter().find(is_template) {
            return own
                .filter(|own| own.file == date.file)
                .or(Some(date.clone()));
        }
        own.or_else(|| self.neighbours_source(page, index, &dates))
            .or(dates.last().cloned())
    }

    fn neighbours_source(&self, page: usize, index: usize, dates: &[Written]) -> Option<Written> {
        let text = self.page(page)?;
        let is_in_row = |at: &usize| {
            let other = text.tokens[*at].span.start;
            !text.words[other.min(index)..other.max(index)]
                .iter()
                .any(|word| word.ends_line)
        };
        let mut row = Vec::from_iter((0..text.tokens.len()).filter(is_in_row));
        row.sort_by_key(|at| text.tokens[*at].span.start.abs_diff(index));
        let found = row
            .into_iter()
            .take(MOST_TRIED)
            .find_map(|at| self.token_source(page, at));
        let (written, _) = found?;
        // In running text, SyncTeX's own line is the truer. In an argument, it is that of the end.
        let line = self.line(&written.file, written.line)?;
        let is_dated = self
            .positions()
            .dates_of(line)
            .any(|(date, _)| date == line);
        (!is_dated || dates.is_empty()).then_some(Written {
            span: None,
            ..written
        })
    }

    /// The index of the word at a point of a page.
    pub fn word_at(&self, page: usize, x: f32, y: f32) -> Option<usize> {
        let distance = |Word {
                            area: [left, top, width, height],
                            ..
                        }: &Word| {
            (x.clamp(*left, left + width) - x).hypot(y.clamp(*top, top + height) - y)
        };
        let words = self.page(page)?.words.iter().map(distance).enumerate();
        let near = words.filter(|(_, distance)| *distance < 4.0);
        Some(near.min_by(|one, other| one.1.total_cmp(&other.1))?.0)
    }

    /// Where that is written which stands at a point of a page, a word or not.
    pub fn point_source(&self, page: usize, x: f32, y: f32) -> Option<Written> {
        let of_word = self
            .word_at(page, x, y)
            .and_then(|index| self.word_source(page, index));
        of_word.or_else(|| self.picture_source(page, x, y))
    }

    /// Where the picture at a point of a page is written. Its words are in no source.
    pub fn picture_source(&self, page: usize, x: f32, y: f32) -> Option<Written> {
        let positions = self.positions();
        let mut lines = positions
            .boxes_around(page, x, y)
            .chain(positions.nearest(page, x, y));
        lines.find_map(|line| self.written_at(line))
    }

    /// The page and the index of the word that prints the token at `at` of `file`.
    fn printed_token(
        &self,
        file: &Path,
        at: usize,
        pages: &BTreeSet<usize>,
    ) -> Option<(usize, usize)> {
        let (tokens, lines) = self.sources.get(file)?.tokens();
        let line = self.line(file, lines[at]);
        let best_on = |page: &usize| {
            let text = self.page(*page)?;
            let score = |index: &usize| {
                let area = text.words[text.tokens[*index].span.start].area;
                self.support(*page, &self.positions().around(*page, area), line)
                    + tokens::context_score(&text.tokens, *index, tokens, at)
            };
            let equal =
                (0..text.tokens.len()).filter(|index| text.tokens[*index].text == tokens[at].text);
            let best = equal
                .rev()
                .max_by(|one, other| score(one).total_cmp(&score(other)))?;
            // The word counts only if a click on it leads back here.
            let (written, _) = self.token_source(*page, best)?;
            let is_it = written.file == file && written.span.as_ref() == Some(&tokens[at].span);
            is_it.then(|| (*page, text.tokens[best].span.start))
        };
        pages.iter().find_map(best_on)
    }

    /// The page and the index of the first word of this `stretch` of `file` that is printed.
    pub fn printed_word(&self, file: &Path, stretch: Range<usize>) -> Option<(usize, usize)> {
        let (tokens, lines) = self.sources.get(file)?.tokens();
        let first = tokens.partition_point(|token| token.span.end < stretch.start);
        let inside = (first..tokens.len()).take_while(|at| tokens[*at].span.start < stretch.end);
        inside.take(MOST_TRIED).find_map(|at| {
            let dates = self.line(file, lines[at]).into_iter();
            let dates = dates.flat_map(|line| self.positions().dates_of(line));
            let pages = BTreeSet::from_iter(dates.flat_map(|(_, pages)| pages.iter().copied()));
            // A cached figure has no records of its own.
            let all = || (0..self.pages.len()).collect();
            self.printed_token(file, at, &if pages.is_empty() { all() } else { pages })
        })
    }

    /// The page and the index of the first word that SyncTeX gives just this line for.
    pub fn first_word_dated(&self, file: &Path, line: usize) -> Option<(usize, usize)> {
        let line = self.line(file, line)?;
        let (_, pages) = self
            .positions()
            .dates_of(line)
            .find(|(date, _)| *date == line)?;
        let page = *pages.last()?;
        let is_dated = |word: &Word| self.positions().around(page, word.area).contains(&line);
        Some((page, self.page(page)?.words.iter().position(is_dated)?))
    }

    /// The page and the area of the word that is written at a place, or else first in its line.
    pub fn word_of(&self, file: &Path, line: usize, column: usize) -> Option<(usize, Area)> {
        let mut lines = self.source(file)?.split_inclusive('\n');
        let start: usize = lines
            .by_ref()
            .take(line.saturating_sub(1))
            .map(str::len)
            .sum();
        let end = start + lines.next().unwrap_or_default().trim_end().len();
        let word = [start + column, start]
            .into_iter()
            .find_map(|from| self.printed_word(file, from..end));
        word.and_then(|(page, index)| Some((page, self.page(page)?.words[index].area)))
    }

    /// The page and the area of what a line makes, or else the next line that makes anything.
    pub fn line_place(&self, file: &Path, line: usize) -> Option<(usize, Area)> {
        self.positions().place_of(self.line(file, line)?)
    }
}
