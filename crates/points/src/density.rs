//! Millions of points as an image, in memory that depends on the image alone.

use rayon::prelude::*;

/// For each pixel of an image, how many points fall on it.
pub(crate) struct Density {
    pub width: usize,
    pub height: usize,
    /// Pixels in one PDF point.
    pub scale: f64,
    /// Blank pixels around the axis, for marks on its edge.
    pub margin: usize,
    radius: f64,
    counts: Vec<u16>,
}

impl Density {
    /// `None` if the image would be unreasonably large. Lengths are in PDF points.
    pub(crate) fn new(size: [f64; 2], radius: f64, dpi: f64) -> Option<Self> {
        const MOST_PIXELS: usize = 100_000_000;
        let scale = dpi / 72.0;
        let radius = radius * scale;
        let margin = radius.ceil() as usize + 2;
        let [width, height] = size.map(|length| (length * scale).ceil() as usize + 2 * margin);
        (width * height <= MOST_PIXELS).then(|| Self {
            width,
            height,
            scale,
            margin,
            radius,
            // Written now, on all cores, so that counting meets no fresh page.
            counts: rayon::iter::repeat_n(0, width * height)
                .with_min_len(1 << 16)
                .collect(),
        })
    }

    /// Counts points, given in PDF points from the lower left corner of the axis.
    pub(crate) fn add(&mut self, positions: impl Iterator<Item = [f64; 2]>) {
        let margin = self.margin as f64;
        let last_column = self.width as i32 - 1;
        let last_row = self.height as i32 - 1;
        let mut pixels: Vec<u32> = Vec::with_capacity(positions.size_hint().1.unwrap_or(0));
        positions.for_each(|[x, y]| {
            let column = (x * self.scale + margin) as i32;
            let row = (y * self.scale + margin) as i32;
            pixels.push(
                ((last_row - row.clamp(0, last_row)) * (last_column + 1)
                    + column.clamp(0, last_column)) as u32,
            );
        });
        // In a loop of their own, the scattered writes wait for memory together and not in turn.
        for pixel in pixels.into_iter().map(|pixel| pixel as usize) {
            self.counts[pixel] = self.counts[pixel].saturating_add(1);
        }
    }

    /// How opaque each pixel is, top row first, after a disc of `opacity` is laid on every point.
    pub(crate) fn coverage(&self, opacity: f64) -> Vec<u8> {
        let alpha: Vec<u8> = (0..8192)
            .map(|discs| (255.0 * (1.0 - (1.0 - opacity).powi(discs))).ceil() as u8)
            .collect();
        let reach = self.radius as usize;
        let mut pixels = vec![0u8; self.counts.len()];
        pixels
            .par_chunks_mut(self.width)
            .enumerate()
            .for_each(|(row, pixels)| {
                let mut discs = vec![0u16; self.width];
                for source in row.saturating_sub(reach)..self.height.min(row + reach + 1) {
                    let counts = &self.counts[source * self.width..][..self.width];
                    let half_chord = (self.radius.powi(2) - (source.abs_diff(row) as f64).powi(2))
                        .sqrt() as usize;
                    for shift in 0..=2 * half_chord {
                        for (sum, count) in discs[half_chord..self.width - half_chord]
                            .iter_mut()
                            .zip(&counts[shift..])
                        {
                            *sum = sum.saturating_add(*count);
                        }
                    }
                }
                for (pixel, &discs) in pixels.iter_mut().zip(&discs) {
                    *pixel = alpha[usize::from(discs).min(alpha.len() - 1)];
                }
            });
        pixels
    }
}
