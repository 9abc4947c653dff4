//! One layer: what was asked for, the TeX that stands for it, and the files that this TeX asks for.
//!
//! Once pgfplots has settled the axis, that TeX reports its size, limits and colour, and the layer
//! is drawn for exactly those. Before that, it may ask how far the points within the given limits
//! reach.

use crate::drawing::{Canvas, Drawn, Style};
use crate::frame::{Frame, Window};
use crate::spool::{self, Extent};
use serde::{Deserialize, Serialize};
use std::path::Path;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;

/// Above this many points, vector marks make a PDF slow to show.
const MOST_VECTOR_MARKS: u64 = 50_000;

/// A call of `points(…)`, apart from its data.
pub struct LayerRequest {
    pub columns: [String; 2],
    pub style: Style,
    pub color: String,
    /// `None` leaves the choice to the number of points.
    pub mode: Option<Drawn>,
    pub in_legend: bool,
}

/// All that it takes to draw a layer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layer {
    /// The name of its spool.
    pub spool: String,
    style: Style,
    mode: Drawn,
}

impl LayerRequest {
    /// The layer, its name and the TeX that stands for it. `content` is the hash of the spool.
    pub fn declare(self, spool: String, content: &str, extent: &Extent) -> (Layer, String, String) {
        let mode = self.mode.unwrap_or(if extent.count > MOST_VECTOR_MARKS {
            Drawn::AsImage
        } else {
            Drawn::AsMarks
        });
        let as_image = mode == Drawn::AsImage;
        let layer = Layer {
            spool,
            style: self.style,
            mode,
        };
        let color = &self.color;
        let id = files::short_hash_of(format!("{:?}{:?}{as_image}", Some(content), layer.style));
        let Style {
            mark,
            size,
            line_width,
            ..
        } = &layer.style;
        let legend = format!(
            "\\addlegendimage{{only marks, mark={mark}, mark size={}pt, line \
             width={line_width}pt, color={{{color}}}}}",
            size.max(1.2)
        );
        let legend = if self.in_legend { &legend } else { "" };
        let tex = format!(
            "\\texkilnpoints{{{id}}}{{{color}}}{{{}}}{legend}",
            extent.corners()
        );
        (layer, id, tex)
    }
}

impl Layer {
    /// The layer as a PDF, for the axis that TeX described in `geometry`.
    pub fn draw(&self, spool: &Path, geometry: &str) -> Result<Vec<u8>> {
        let frame = Frame::parse(geometry)?;
        let mut canvas = Canvas::new(&frame, self.style.clone(), self.mode)?;
        spool::read(spool, |points| {
            canvas.add(points.iter().filter_map(|point| frame.place(*point)))
        })?;
        Ok(canvas.into_pdf(&frame))
    }
}

/// TeX that gives the corners of the points within the limits that TeX described in `window`.
pub fn corners_within(spool: &Path, window: &str) -> Result<String> {
    let window = Window::parse(window)?;
    let mut extent = Extent::default();
    spool::read(spool, |points| {
        extent.add(
            &points
                .iter()
                .copied()
                .filter(|point| window.holds(*point))
                .collect::<Vec<_>>(),
        )
    })?;
    Ok(format!("\\def\\texkilncorners{{{}}}%\n", extent.corners()))
}
