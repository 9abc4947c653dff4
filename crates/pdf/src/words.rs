//! The words of a page and their places, for selecting and searching.

use hayro_svg::hayro_interpret::font::Glyph;
use hayro_svg::hayro_interpret::hayro_cmap::BfString;
use hayro_svg::hayro_interpret::{
    BlendMode, ClipPath, Context, Device, GlyphDrawMode, Image, InterpreterCache, Paint,
    PathDrawMode, SoftMask, TransformExt, interpret_page,
};
use hayro_svg::hayro_syntax::page::Page;
use kurbo::{Affine, BezPath, Point, Rect};
use serde::Serialize;

/// Left, top, width and height, in points from the top left corner of the page.
pub type Area = [f32; 4];

/// A word as it stands on a page.
#[derive(PartialEq, Serialize)]
pub struct Word {
    pub text: String,
    pub area: Area,
    pub ends_line: bool,
}

/// Glyphs are drawn on a square of this side.
const EM: f64 = 1000.0;

#[derive(Default)]
struct Reader {
    words: Vec<(String, Rect, bool)>,
    /// Where the next letter of the last word would start.
    pen: Point,
}

/// The words of a page, in the order in which they are drawn.
pub fn of<'a>(page: &'a Page<'a>, cache: &InterpreterCache<'a>) -> Vec<Word> {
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
        .words
        .into_iter()
        .map(|(text, place, ends_line)| Word {
            text,
            area: area(place),
            ends_line,
        })
        .collect()
}

/// A rectangle as an [`Area`], to a tenth of a point.
pub fn area(place: Rect) -> Area {
    [place.x0, place.y0, place.width(), place.height()]
        .map(|length| (length * 10.0).round() as f32 / 10.0)
}

/// Where `phrase` stands among `words`, whatever its case and though a line's end splits it.
pub fn find(words: &[Word], phrase: &str) -> Vec<Vec<Area>> {
    let letters = |text: &str| {
        text.to_lowercase()
            .replace(|c: char| c.is_whitespace(), "")
            .replace('−', "-")
    };
    let mut text = String::new();
    let mut owners = Vec::new();
    let phrase = letters(phrase);
    for (index, word) in words.iter().enumerate() {
        text += &letters(if word.ends_line {
            word.text.trim_end_matches('-')
        } else {
            &word.text
        });
        owners.resize(text.len(), index);
    }
    let hits = text.match_indices(&phrase).filter(|_| !phrase.is_empty());
    hits.map(|(at, _)| {
        words[owners[at]..=owners[at + phrase.len() - 1]]
            .iter()
            .map(|word| word.area)
            .collect()
    })
    .collect()
}

impl<'a> Device<'a> for Reader {
    fn draw_glyph(
        &mut self,
        glyph: &Glyph<'a>,
        place: Affine,
        scale: Affine,
        _: &Paint<'a>,
        _: &GlyphDrawMode,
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
        let gap = start - self.pen;
        let bounds = to_page.transform_rect_bbox(Rect::new(0.0, -0.22 * EM, advance, 0.78 * EM));
        match self.words.last_mut() {
            _ if text.trim().is_empty() => return,
            Some((word, so_far, _)) if gap.hypot() < 0.15 * size => {
                *word += &text;
                *so_far = so_far.union(bounds);
            }
            last => {
                last.into_iter()
                    .for_each(|(_, _, ends_line)| *ends_line = gap.y.abs() > 0.7 * size);
                self.words.push((text, bounds, false));
            }
        }
        self.pen = to_page * Point::new(advance, 0.0);
    }

    fn set_soft_mask(&mut self, _: Option<SoftMask<'a>>) {}
    fn set_blend_mode(&mut self, _: BlendMode) {}
    fn draw_path(&mut self, _: &BezPath, _: Affine, _: &Paint<'a>, _: &PathDrawMode) {}
    fn draw_image(&mut self, _: Image<'a, '_>, _: Affine) {}
    fn push_clip_path(&mut self, _: &ClipPath) {}
    fn pop_clip_path(&mut self) {}
    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'a>>, _: BlendMode) {}
    fn pop_transparency_group(&mut self) {}
}
