//! An axis as TeX reports it, and where a data point falls in it.

use texkiln_base::diagnostic::{Diagnostic, Result};

/// PDF points in one TeX point.
pub(crate) const PDF_PER_TEX_POINT: f64 = 72.0 / 72.27;

struct Axis {
    is_logarithmic: bool,
    /// The limits; natural logarithms on a logarithmic axis.
    start: f64,
    end: f64,
    /// From the start to the end, in PDF points. Negative on a reversed axis.
    length: f64,
}

impl Axis {
    fn parse(words: &str) -> Option<Self> {
        let [mode, start, end, base, length] =
            words.split(',').map(str::trim).collect::<Vec<&str>>()[..]
        else {
            return None;
        };
        let is_logarithmic = mode == "log";
        let scale = if is_logarithmic && !base.is_empty() {
            base.parse::<f64>().ok()?.ln()
        } else {
            1.0
        };
        let start = start.parse::<f64>().ok()? * scale;
        let end = end.parse::<f64>().ok()? * scale;
        let length = length.strip_suffix("pt")?.parse::<f64>().ok()? * PDF_PER_TEX_POINT;
        (start < end && length != 0.0).then_some(Self {
            is_logarithmic,
            start,
            end,
            length,
        })
    }

    #[inline]
    fn place(&self, value: f64) -> Option<f64> {
        // TeX's arithmetic is coarse, and a point on the edge belongs inside.
        const SLACK: f64 = 1e-4;
        let value = if self.is_logarithmic {
            logarithm(value)
        } else {
            value
        };
        let fraction = (value - self.start) / (self.end - self.start);
        (-SLACK..=1.0 + SLACK)
            .contains(&fraction)
            .then(|| fraction * self.length - self.length.min(0.0))
    }
}

/// Out of line, or the optimiser would take the logarithm on a linear axis too.
#[cold]
#[inline(never)]
fn logarithm(value: f64) -> f64 {
    std::hint::black_box(value).ln()
}

/// The two axes that a layer is drawn in, and its colour.
pub struct Frame {
    axes: [Axis; 2],
    /// One grey, three RGB or four CMYK components.
    pub color: Vec<f32>,
}

impl Frame {
    /// Reads `x axis;y axis;colour components`.
    pub fn parse(geometry: &str) -> Result<Self> {
        let parsed = || {
            let [x, y, color] = geometry.split(';').collect::<Vec<&str>>()[..] else {
                return None;
            };
            let color: Vec<f32> = color
                .split(',')
                .map(|part| part.trim().parse().ok())
                .collect::<Option<_>>()?;
            [1, 3, 4].contains(&color.len()).then_some(Self {
                axes: [Axis::parse(x)?, Axis::parse(y)?],
                color,
            })
        };
        parsed().ok_or_else(|| {
            let problem =
                Diagnostic::error("a point layer cannot be placed in this axis").details(geometry);
            problem
                .hint("it needs a flat axis with numeric x and y, linear or logarithmic")
                .into()
        })
    }

    /// Width and height, in PDF points.
    pub fn size(&self) -> [f64; 2] {
        self.axes.each_ref().map(|axis| axis.length.abs())
    }

    /// The position from the lower left corner, or `None` for a point outside the limits.
    #[inline]
    pub fn place(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        Some([self.axes[0].place(x)?, self.axes[1].place(y)?])
    }
}

/// The limits that the author gave an axis. pgfplots chooses the others from the points within
/// these.
pub(crate) struct Window([std::ops::RangeInclusive<f64>; 2]);

impl Window {
    /// Reads `x axis;y axis`, each as `mode,least,most,base` with any of the last three empty.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let axis = |words: &str| {
            let [mode, least, most, base] =
                words.split(',').map(str::trim).collect::<Vec<&str>>()[..]
            else {
                return None;
            };
            let base: f64 = if base.is_empty() {
                std::f64::consts::E
            } else {
                base.parse().ok()?
            };
            // TeX's logarithms are coarse, and a point on the edge belongs inside.
            let bound = |limit: &str, slack: f64, open: f64| match limit.parse::<f64>() {
                Ok(limit) if mode == "log" => Some(base.powf(limit) * (1.0 + slack)),
                _ if limit.is_empty() => Some(open),
                limit => limit.ok(),
            };
            let lowest = if mode == "log" {
                f64::MIN_POSITIVE
            } else {
                f64::MIN
            };
            Some(bound(least, -1e-3, lowest)?..=bound(most, 1e-3, f64::MAX)?)
        };
        let window = text
            .split_once(';')
            .and_then(|(x, y)| Some(Self([axis(x)?, axis(y)?])));
        window.ok_or_else(|| {
            Diagnostic::error("a point layer cannot follow the limits of this axis")
                .details(text)
                .into()
        })
    }

    /// Whether a point lies within the limits.
    pub(crate) fn holds(&self, [x, y]: [f64; 2]) -> bool {
        self.0[0].contains(&x) && self.0[1].contains(&y)
    }
}
