//! Has the browser draw images as a PDF reader does.

/// A reader smooths an image, unless one of its pixels is wider than this many points, as in a heat map.
const WIDEST_SMOOTH_PIXEL: f64 = 2.5;
const SHARP: &str = "image-rendering: pixelated";

/// How wide a pixel is, in the `element` of an image.
fn pixel_width(element: &str) -> f64 {
    let transform = element
        .split_once("transform=\"")
        .map_or("", |(_, rest)| rest);
    let (kind, rest) = transform.split_once('(').unwrap_or_default();
    let mut numbers = rest
        .split([' ', ',', ')'])
        .map(|number| number.parse::<f64>().unwrap_or(0.0));
    let mut next = || numbers.next().unwrap_or(0.0);
    match kind {
        "matrix" => next().hypot(next()),
        "scale" => next().abs(),
        _ => 1.0,
    }
}

/// `svg` with its finer images smoothed.
pub(super) fn smoothed(svg: &str) -> String {
    let smooth = |element: &str| {
        if element.starts_with("image ") && pixel_width(element) < WIDEST_SMOOTH_PIXEL {
            element.replace(SHARP, "")
        } else {
            element.to_owned()
        }
    };
    svg.split_inclusive('<').map(smooth).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_large_pixels_stay_sharp() {
        let is_sharp = |transform: &str| {
            smoothed(&format!(
                "<g><image transform=\"{transform}\" style=\"{SHARP}\"/></g>"
            ))
            .contains(SHARP)
        };
        assert!(!is_sharp("matrix(0.15 0 0 0.15 70 90)"));
        assert!(is_sharp("matrix(0 12 12 0 70 90)") && is_sharp("scale(8 8)"));
    }
}
