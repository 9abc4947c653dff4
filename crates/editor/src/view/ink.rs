//! Lists what a page draws, so that two versions of it can be compared.

use hayro_svg::hayro_interpret::font::Glyph;
use hayro_svg::hayro_interpret::{
    BlendMode, CacheKey, ClipPath, Context, Device, FillRule, GlyphDrawMode, Image, Paint,
    PathDrawMode, SoftMask, TransformExt, interpret_page,
};
use hayro_svg::hayro_syntax::page::Page;
use kurbo::{Affine, BezPath, Rect, Shape};
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

/// Holds any glyph whose outline is not known, in thousandths of its size.
const WIDEST_GLYPH: Rect = Rect::new(-1000.0, -3000.0, 3000.0, 2000.0);

/// One glyph, path or image.
pub(super) struct Ink {
    /// A hash of all that decides how it looks.
    pub identity: u64,
    pub bounds: Rect,
    /// `None` if it has more to it than one colour and an outline.
    pub plain: Option<PlainInk>,
}

/// Ink that one element of SVG can draw.
pub(super) struct PlainInk {
    pub outline: Arc<InkOutline>,
    pub transform: Affine,
    pub color: [u8; 4],
    /// The width of its line, unless it is filled.
    pub stroke: Option<f32>,
}

/// A shape, which many glyphs may share.
pub(super) struct InkOutline {
    /// As SVG spells it.
    pub path: String,
    pub identity: u64,
    bounds: Rect,
}

#[derive(Default)]
struct InkReader {
    inks: Vec<Ink>,
    glyphs: HashMap<u128, Arc<InkOutline>>,
    /// The hash of each clipping path, and the rectangle if it is one.
    clips: Vec<(u128, Option<Rect>)>,
    /// A hash of each open group of transparency.
    groups: Vec<u64>,
    is_masked: bool,
    is_blended: bool,
}

fn hash(parts: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(parts)
}

impl InkOutline {
    /// The shape of `path`.
    pub(super) fn of(path: &BezPath) -> Arc<Self> {
        let text = path.to_svg();
        Arc::new(Self {
            identity: hash(&text),
            path: text,
            bounds: path.control_box(),
        })
    }
}

/// The ink of a page, in the order in which it is drawn.
pub(super) fn of<'a>(page: &'a Page<'a>) -> Vec<Ink> {
    let (width, height) = page.render_dimensions();
    let whole = Rect::new(0.0, 0.0, width.into(), height.into());
    let cache = Default::default();
    let start = page.initial_transform(true).to_kurbo();
    let mut context = Context::new(start, whole, &cache, page.xref(), Default::default());
    let mut reader = InkReader::default();
    interpret_page(page, &mut context, &mut reader);
    reader.inks
}

impl InkReader {
    fn add(&mut self, own: impl Hash, transform: Affine, bounds: Rect, plain: Option<PlainInk>) {
        let bounds = transform.transform_rect_bbox(bounds);
        let cuts =
            |(_, rect): &&(u128, Option<Rect>)| rect.is_none_or(|rect| !rect.contains_rect(bounds));
        let clips = Vec::from_iter(self.clips.iter().filter(cuts).map(|(key, _)| *key));
        let is_bare =
            clips.is_empty() && self.groups.is_empty() && !self.is_masked && !self.is_blended;
        let place = transform
            .as_coeffs()
            .map(|number| (number * 1e4).round() as i64);
        self.inks.push(Ink {
            identity: hash((own, place, clips, &self.groups, is_bare)),
            bounds,
            plain: plain.filter(|_| is_bare),
        });
    }

    fn add_shape(
        &mut self,
        outline: Arc<InkOutline>,
        transform: Affine,
        paint: &Paint,
        mode: &PathDrawMode,
    ) {
        let (stroke, is_usual) = match mode {
            PathDrawMode::Fill(rule) => (None, *rule == FillRule::NonZero),
            PathDrawMode::Stroke(pen) => {
                let has_flat_ends = pen.line_cap == kurbo::Cap::Butt && pen.dash_array.is_empty();
                let is_one_line = outline.path.matches(char::is_alphabetic).count() == 2;
                (
                    Some(pen.line_width),
                    has_flat_ends && is_one_line && pen.line_width > 0.0,
                )
            }
        };
        let color = match paint {
            Paint::Color(color) => Some(color.to_rgba().to_rgba8()),
            Paint::Pattern(_) => None,
        };
        let pattern = color.is_none().then(|| paint.cache_key());
        let unusual = (!is_usual).then(|| format!("{mode:?}"));
        let own = (
            outline.identity,
            color,
            pattern,
            stroke.map(f32::to_bits),
            unusual,
        );
        // A sharp corner reaches further than the width of its line.
        let reach = f64::from(stroke.unwrap_or(0.0)) * if is_usual { 1.0 } else { 5.0 };
        let bounds = outline.bounds.inflate(reach, reach);
        let plain = color.filter(|_| is_usual).map(|color| PlainInk {
            outline,
            transform,
            color,
            stroke,
        });
        self.add(own, transform, bounds, plain);
    }
}

impl<'a> Device<'a> for InkReader {
    fn draw_glyph(
        &mut self,
        glyph: &Glyph<'a>,
        place: Affine,
        scale: Affine,
        paint: &Paint<'a>,
        mode: &GlyphDrawMode,
    ) {
        match (glyph, mode) {
            (_, GlyphDrawMode::Invisible) => {}
            (Glyph::Outline(glyph), _) => {
                let known = self.glyphs.entry(glyph.identifier().cache_key());
                let outline = known
                    .or_insert_with(|| InkOutline::of(&glyph.outline()))
                    .clone();
                if matches!(mode, GlyphDrawMode::Fill) {
                    self.add_shape(
                        outline,
                        place * scale,
                        paint,
                        &PathDrawMode::Fill(FillRule::NonZero),
                    );
                } else {
                    let own = (outline.identity, paint.cache_key(), format!("{mode:?}"));
                    self.add(own, place * scale, WIDEST_GLYPH, None);
                }
            }
            (Glyph::Type3(glyph), _) => {
                self.add(
                    (glyph.cache_key(), paint.cache_key()),
                    place * scale,
                    WIDEST_GLYPH,
                    None,
                );
            }
        }
    }

    fn draw_path(
        &mut self,
        path: &BezPath,
        transform: Affine,
        paint: &Paint<'a>,
        mode: &PathDrawMode,
    ) {
        self.add_shape(InkOutline::of(path), transform, paint, mode);
    }

    fn draw_image(&mut self, image: Image<'a, '_>, transform: Affine) {
        let bounds = Rect::new(0.0, 0.0, image.width().into(), image.height().into());
        self.add(image.cache_key(), transform, bounds, None);
    }

    fn push_clip_path(&mut self, clip: &ClipPath) {
        let bounds = clip.path.control_box();
        let is_rectangle = clip.path.area().abs() > 0.9999 * bounds.area();
        self.clips
            .push((clip.cache_key(), is_rectangle.then_some(bounds)));
    }

    fn pop_clip_path(&mut self) {
        self.clips.pop();
    }

    fn push_transparency_group(
        &mut self,
        opacity: f32,
        mask: Option<SoftMask<'a>>,
        blend: BlendMode,
    ) {
        self.groups
            .push(hash((opacity.to_bits(), mask.is_some(), blend as u8)));
    }

    fn pop_transparency_group(&mut self) {
        self.groups.pop();
    }

    fn set_soft_mask(&mut self, mask: Option<SoftMask<'a>>) {
        self.is_masked = mask.is_some();
    }

    fn set_blend_mode(&mut self, blend: BlendMode) {
        self.is_blended = blend != BlendMode::Normal;
    }
}
