//! Draws only the part of a page that has changed. A browser takes ten times as long over the whole.

use super::ink::{Ink, PlainInk};
use kurbo::Rect;
use std::collections::BTreeMap;

/// In points. It keeps the smoothed edges of old ink inside the patch.
const MARGIN: f64 = 3.0;
/// A patch covers at most this share of its page.
const LARGEST_SHARE: f64 = 0.35;

/// The rectangle around all ink that only one of the pages has. It is empty if they are the same.
fn changed_area(old: &[Ink], new: &[Ink]) -> Rect {
    let is_same = |(old, new): &(&Ink, &Ink)| old.identity == new.identity;
    let start = old.iter().zip(new).take_while(is_same).count();
    let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
    let end = ends.take_while(is_same).count();
    let changed = old[start..old.len() - end]
        .iter()
        .chain(&new[start..new.len() - end]);
    let area = changed
        .map(|ink| ink.bounds)
        .reduce(|all, one| all.union(one));
    area.map_or(Rect::ZERO, |area| area.inflate(MARGIN, MARGIN).expand())
}

fn element(ink: &PlainInk) -> String {
    let [red, green, blue, alpha] = ink.color;
    let color = format!("#{red:02x}{green:02x}{blue:02x}{alpha:02x}");
    let paint = match ink.stroke {
        Some(width) => format!(r#"fill="none" stroke="{color}" stroke-width="{width}""#),
        None => format!(r#"fill="{color}""#),
    };
    let matrix = ink
        .transform
        .as_coeffs()
        .map(|number| (number as f32).to_string());
    format!(
        r##"<use href="#s{}" transform="matrix({})" {paint}/>"##,
        ink.outline.identity,
        matrix.join(" ")
    )
}

/// The area in which `new` differs from `old`, and a drawing of the whole `page` that is right in that
/// area. `None` if the area is large, or has more than plain ink.
pub(crate) fn between(old: &[Ink], new: &[Ink], page: Rect) -> Option<(Rect, String)> {
    let area = changed_area(old, new).intersect(page);
    if area.area() > LARGEST_SHARE * page.area() {
        return None;
    }
    let inside = new
        .iter()
        .filter(|ink| !area.is_zero_area() && ink.bounds.overlaps(area.inflate(1.0, 1.0)));
    let inside: Vec<&PlainInk> = inside
        .map(|ink| ink.plain.as_ref())
        .collect::<Option<_>>()?;
    let outlines = BTreeMap::from_iter(
        inside
            .iter()
            .map(|ink| (ink.outline.identity, &ink.outline.path)),
    );
    let shapes: String = outlines
        .iter()
        .map(|(id, path)| format!(r#"<path id="s{id}" d="{path}"/>"#))
        .collect();
    let elements: String = inside.into_iter().map(element).collect();
    let [width, height] = [page.width(), page.height()].map(|length| length as f32);
    let size = format!(r#"viewBox="0 0 {width} {height}" width="{width}" height="{height}""#);
    Some((
        area,
        format!(
            r#"<svg {size} xmlns="http://www.w3.org/2000/svg"><defs>{shapes}</defs>{elements}</svg>"#
        ),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::ink::InkOutline;

    const PAGE: Rect = Rect::new(0.0, 0.0, 100.0, 100.0);

    /// Small squares down the page. An odd identity is not plain.
    fn inks(identities: &[u64]) -> Vec<Ink> {
        let ink = |(identity, row): (&u64, i32)| Ink {
            identity: *identity,
            bounds: Rect::from_origin_size((10.0, f64::from(row) * 20.0), (5.0, 5.0)),
            plain: identity.is_multiple_of(2).then(|| PlainInk {
                outline: InkOutline::of(&kurbo::BezPath::new()),
                transform: Default::default(),
                color: [0; 4],
                stroke: None,
            }),
        };
        identities.iter().zip(0..).map(ink).collect()
    }

    #[test]
    fn a_patch_covers_what_came_and_what_went_and_draws_only_what_is_there() {
        let (area, svg) = between(&inks(&[1, 2, 4]), &inks(&[1, 6]), PAGE).unwrap();
        assert_eq!(area, Rect::new(7.0, 17.0, 18.0, 48.0));
        assert_eq!(svg.matches("<use").count(), 1);
        assert!(
            between(&inks(&[1, 2]), &inks(&[1, 2]), PAGE)
                .unwrap()
                .0
                .is_zero_area()
        );
    }

    #[test]
    fn there_is_none_around_an_image() {
        assert!(between(&inks(&[2, 1, 2]), &inks(&[4, 1, 4]), PAGE).is_none());
    }
}
