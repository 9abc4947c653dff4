//! Finds where the running text stands on the pages.

use texkiln_pdf::words::Word;

/// A line with fewer words may be a heading, a label or the end of a paragraph.
pub(crate) const WORDS_OF_A_FULL_LINE: usize = 6;

/// A line of text. Lengths are in points from the top left corner.
#[derive(Clone, Debug)]
pub(crate) struct TextLine {
    pub page: usize,
    pub left: f32,
    pub right: f32,
    pub bottom: f32,
    pub words: Vec<String>,
}

/// Where the running text stands on the pages.
#[derive(Debug)]
pub(crate) struct TextBlock {
    pub left: f32,
    pub right: f32,
    /// The bottom of the first line, and of the last.
    pub first: f32,
    pub last: f32,
    /// From one line to the next.
    pub pitch: f32,
    pub columns: usize,
}

/// The lines that the `words` of a page make.
pub(crate) fn lines_of(words: &[Word], page: usize) -> Vec<TextLine> {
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

/// The number below which this `share` of `numbers` lie.
pub(crate) fn quantile(numbers: impl Iterator<Item = f32>, share: f32) -> Option<f32> {
    let mut numbers: Vec<f32> = numbers.collect();
    numbers.sort_by(f32::total_cmp);
    numbers
        .get((numbers.len().checked_sub(1)? as f32 * share).round() as usize)
        .copied()
}

impl TextBlock {
    /// A running head and a page number stand apart. Running text has full lines at a steady pitch.
    pub(crate) fn of(lines: &[TextLine]) -> Option<Self> {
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

    /// Whether `line` stands in it.
    pub(crate) fn holds(&self, line: &TextLine) -> bool {
        let heights = self.first - 0.7 * self.pitch..=self.last + 0.7 * self.pitch;
        heights.contains(&line.bottom) && line.right > self.left && line.left < self.right
    }

    /// How many lines a column has room for.
    pub(crate) fn lines_in_a_column(&self) -> f32 {
        ((self.last - self.first) / self.pitch).round() + 1.0
    }

    /// How many lines of text there is room for up to the end of `line`.
    pub(crate) fn lines_up_to(&self, line: &TextLine) -> f32 {
        let is_second = self.columns == 2 && line.left > (self.left + self.right) / 2.0;
        let columns = (line.page - 1) * self.columns + usize::from(is_second);
        columns as f32 * self.lines_in_a_column()
            + ((line.bottom - self.first) / self.pitch).max(0.0)
            + 1.0
    }
}

impl TextBlock {
    /// Takes in the lines above and below it, unless they are heads and feet. Those say the same
    /// on several pages, or hold their page's number.
    pub(crate) fn widen_to_text(&mut self, lines: &[TextLine]) {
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
