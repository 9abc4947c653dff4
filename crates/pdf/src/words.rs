//! The words of a page and their places, for selecting and searching.

use hayro_svg::hayro_interpret::font::Glyph;
use hayro_svg::hayro_interpret::hayro_cmap::BfString;
use hayro_svg::hayro_interpret::{
    BlendMode, ClipPath, Context, Device, GlyphDrawMode, Image, InterpreterCache, Paint,
    PathDrawMode, SoftMask, TransformExt, interpret_page,
};
use hayro_svg::hayro_syntax::page::Page;
use kurbo::{Affine, BezPath, Point, Rect, Shape};
use serde::Serialize;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Left, top, width and height, in points from the top left corner of the page.
pub type Area = [f32; 4];

/// A word as it stands on a page.
#[derive(Clone, PartialEq, Serialize)]
pub struct Word {
    pub text: String,
    pub area: Area,
    pub ends_line: bool,
}

/// Glyphs are drawn on a square of this side.
const EM: f64 = 1000.0;

/// An accent that TeX draws apart from its letter, with the mark that Unicode puts after that.
const ACCENTS: [(char, char); 12] = [
    ('`', '\u{300}'),
    ('´', '\u{301}'),
    ('ˆ', '\u{302}'),
    ('˜', '\u{303}'),
    ('¯', '\u{304}'),
    ('˘', '\u{306}'),
    ('˙', '\u{307}'),
    ('¨', '\u{308}'),
    ('˚', '\u{30a}'),
    ('˝', '\u{30b}'),
    ('ˇ', '\u{30c}'),
    ('¸', '\u{327}'),
];

/// One glyph on the page.
struct Letter {
    text: String,
    start: Point,
    /// Where the next letter of its word would start.
    end: Point,
    size: f64,
    bounds: Rect,
    shows: bool,
}

#[derive(Default)]
struct Reader {
    letters: Vec<Letter>,
    /// The bounds of each path and image that shows.
    drawings: Vec<Rect>,
    /// What each clipping path so far leaves of the page.
    clips: Vec<Rect>,
}

impl Letter {
    /// Takes in `other`, if that is an accent above or below it.
    fn take_accent(&mut self, other: &Self) -> bool {
        let accent = ACCENTS
            .iter()
            .find(|(sign, _)| other.text.starts_with(*sign));
        let offset = other.start.midpoint(other.end) - self.start.midpoint(self.end);
        let is_on_it = offset.x.abs() < 0.2 * self.size && offset.y.abs() < 0.5 * self.size;
        let Some((_, mark)) = accent.filter(|_| is_on_it) else {
            return false;
        };
        self.text = self
            .text
            .replace('ı', "i")
            .chars()
            .chain([*mark])
            .nfc()
            .collect();
        true
    }
}

impl Reader {
    fn clipped(&self, bounds: Rect) -> Rect {
        self.clips
            .last()
            .map_or(bounds, |clip| clip.intersect(bounds))
    }

    fn add_drawing(&mut self, bounds: Rect) {
        // A rule has no height of its own.
        let shown = self.clipped(bounds.inflate(0.1, 0.1));
        self.drawings.extend((shown.area() > 0.0).then_some(shown));
    }

    fn add(&mut self, mut letter: Letter) {
        if self
            .letters
            .last_mut()
            .is_some_and(|last| last.take_accent(&letter))
        {
            return;
        }
        self.letters.pop_if(|last| letter.take_accent(last));
        self.letters.push(letter);
    }

    fn words(self) -> Vec<Word> {
        let mut words: Vec<(String, Rect, bool)> = Vec::new();
        let mut pen = Point::ZERO;
        for letter in self.letters {
            let gap = letter.start - pen;
            pen = letter.end;
            match words.last_mut() {
                Some((word, so_far, _)) if gap.hypot() < 0.15 * letter.size => {
                    *word += &letter.text;
                    *so_far = so_far.union(letter.bounds);
                }
                last => {
                    if let Some((_, _, ends_line)) = last {
                        *ends_line = gap.y.abs() > 0.7 * letter.size;
                    }
                    words.push((letter.text, letter.bounds, false));
                }
            }
        }
        let word = |(text, place, ends_line)| Word {
            text,
            area: area(place),
            ends_line,
        };
        words.into_iter().map(word).collect()
    }
}

/// The words of a page, in the order in which they are drawn.
pub fn of<'a>(page: &'a Page<'a>, cache: &InterpreterCache<'a>) -> Vec<Word> {
    read(page, cache).words()
}

/// All that shows on a page.
pub struct Ink {
    pub words: Vec<Word>,
    /// The areas of its paths and images.
    pub drawings: Vec<Area>,
}

/// The ink of a page, without what a picture's frame cuts off.
pub fn ink<'a>(page: &'a Page<'a>, cache: &InterpreterCache<'a>) -> Ink {
    let mut reader = read(page, cache);
    reader.letters.retain(|letter| letter.shows);
    Ink {
        drawings: reader.drawings.iter().copied().map(area).collect(),
        words: reader.words(),
    }
}

fn is_white(paint: &Paint) -> bool {
    let Paint::Color(color) = paint else {
        return false;
    };
    let [red, green, blue, opacity] = color.to_rgba().to_rgba8();
    opacity == 0 || red.min(green).min(blue) >= 250
}

fn read<'a>(page: &'a Page<'a>, cache: &InterpreterCache<'a>) -> Reader {
    let (width, height) = page.render_dimensions();
    let whole = Rect::new(0.0, 0.0, width.into(), height.into());
    let mut reader = Reader::default();
    let mut context = Context::new(
        page.initial_transform(true).to_kurbo(),
        whole,
        cache,
        page.xref(),
        Default::default(),
    );
    interpret_page(page, &mut context, &mut reader);
    reader
}

/// A rectangle as an [`Area`], to a tenth of a point.
pub fn area(place: Rect) -> Area {
    [place.x0, place.y0, place.width(), place.height()]
        .map(|length| (length * 10.0).round() as f32 / 10.0)
}

/// The letters of `text` as a reader would type them: without case, accents, spaces and TeX's own
/// quotes and dashes.
fn as_typed(text: &str) -> impl Iterator<Item = char> {
    let letters = text
        .nfkd()
        .filter(|c| !c.is_whitespace() && !is_combining_mark(*c));
    letters.flat_map(char::to_lowercase).map(|c| match c {
        '‘' | '’' | '`' | '′' => '\'',
        '“' | '”' | '„' => '"',
        '‐' | '–' | '—' | '−' => '-',
        other => other,
    })
}

/// Where `phrase` stands among `words`. A hyphen at a line's end may or may not be part of it.
pub fn find(words: &[Word], phrase: &str) -> Vec<Vec<Area>> {
    const BREAK: char = '\u{ad}';
    let mut letters: Vec<(char, usize)> = Vec::new();
    for (index, word) in words.iter().enumerate() {
        letters.extend(as_typed(&word.text).map(|c| (c, index)));
        if let Some((last @ '-', _)) = letters.last_mut().filter(|_| word.ends_line) {
            *last = BREAK;
        }
    }
    let phrase = Vec::from_iter(as_typed(phrase));
    let hit_at = |start: usize| {
        let mut rest = letters[start..].iter();
        let mut last = None;
        for wanted in &phrase {
            let (c, owner) = rest.find(|(c, _)| *c != BREAK || *wanted == '-')?;
            (c == wanted || *c == BREAK).then_some(())?;
            last = Some(*owner);
        }
        Some(Vec::from_iter(
            words[letters[start].1..=last?].iter().map(|word| word.area),
        ))
    };
    let starts = (0..letters.len()).filter(|start| letters[*start].0 != BREAK);
    starts.filter_map(hit_at).collect()
}

impl<'a> Device<'a> for Reader {
    fn draw_glyph(
        &mut self,
        glyph: &Glyph<'a>,
        place: Affine,
        scale: Affine,
        _: &Paint<'a>,
        mode: &GlyphDrawMode,
    ) {
        let text = match glyph.as_unicode() {
            Some(BfString::Char(letter)) => letter.to_string(),
            Some(BfString::String(letters)) => letters,
            None => return,
        };
        let ligatures = [
            ('ﬀ', "ff"),
            ('ﬁ', "fi"),
            ('ﬂ', "fl"),
            ('ﬃ', "ffi"),
            ('ﬄ', "ffl"),
        ];
        let text = ligatures.iter().fold(text, |text, (ligature, letters)| {
            text.replace(*ligature, letters)
        });
        let advance = if let Glyph::Outline(outline) = glyph {
            outline.advance_width()
        } else {
            None
        };
        let to_page = place * scale;
        let advance = advance.map_or(EM / 2.0, f64::from);
        let start = to_page * Point::ZERO;
        let size = start.distance(to_page * Point::new(0.0, EM));
        let bounds = to_page.transform_rect_bbox(Rect::new(0.0, -0.22 * EM, advance, 0.78 * EM));
        if !text.trim().is_empty() {
            let end = to_page * Point::new(advance, 0.0);
            self.add(Letter {
                text,
                start,
                end,
                size,
                bounds,
                shows: !matches!(mode, GlyphDrawMode::Invisible)
                    && self.clipped(bounds).area() > 0.0,
            });
        }
    }

    fn set_soft_mask(&mut self, _: Option<SoftMask<'a>>) {}
    fn set_blend_mode(&mut self, _: BlendMode) {}
    fn draw_path(&mut self, path: &BezPath, place: Affine, paint: &Paint<'a>, _: &PathDrawMode) {
        if !is_white(paint) {
            self.add_drawing(place.transform_rect_bbox(path.bounding_box()));
        }
    }

    fn draw_image(&mut self, image: Image<'a, '_>, place: Affine) {
        let pixels = Rect::new(0.0, 0.0, image.width().into(), image.height().into());
        self.add_drawing(place.transform_rect_bbox(pixels));
    }

    fn push_clip_path(&mut self, clip: &ClipPath) {
        self.clips.push(self.clipped(clip.path.bounding_box()));
    }

    fn pop_clip_path(&mut self) {
        self.clips.pop();
    }

    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'a>>, _: BlendMode) {}
    fn pop_transparency_group(&mut self) {}
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// The words of `text`, 40 points apart, on lines that are 12 apart.
    pub(crate) fn page(text: &str) -> Vec<Word> {
        let mut words = Vec::new();
        for (row, line) in text.lines().enumerate() {
            let count = line.split(' ').count();
            words.extend(line.split(' ').enumerate().map(|(column, text)| Word {
                text: text.to_owned(),
                area: [40.0 * column as f32, 12.0 * row as f32, 35.0, 10.0],
                ends_line: column + 1 == count,
            }));
        }
        words
    }

    #[test]
    fn a_phrase_is_found_as_a_reader_types_it() {
        let words = page("Rust’s Schrödinger 10–20 well-\nknown hyphen-\nation 1020");
        for phrase in [
            "rust's",
            "Schrodinger",
            "Schrödinger",
            "10-20",
            "well-known",
            "hyphenation",
            "1020",
        ] {
            assert_eq!(find(&words, phrase).len(), 1, "{phrase}");
        }
        assert!(find(&words, "").is_empty() && find(&words, "Rust-s").is_empty());
    }
}
