//! Point layers: a data set's points, drawn here and placed inside a pgfplots axis.
//!
//! `points(…)` leaves a placeholder in the TeX. Once pgfplots has settled the axis, the placeholder
//! reports its size, limits and colour, and the layer is drawn for exactly those.

mod density;
mod drawing;
mod frame;
mod spool;

use crate::base::cache::Step;
use crate::base::diagnostic::{Diagnostic, Result, counted, suggestion};
use crate::base::files;
use crate::data::DataSets;
use crate::stages::session::Session;
use crate::template::{field, is_missing_value, number, only_arguments};
use drawing::{MARKS, Style};
use frame::Frame;
use serde::{Deserialize, Serialize};
use spool::Extent;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use tera::{Kwargs, TeraResult, Value};

/// Above this many points, vector marks make a PDF slow to show.
const MOST_VECTOR_MARKS: u64 = 50_000;

/// A call of `points(…)`.
pub struct Request {
    /// The name of a data set, or a list of rows.
    data: Value,
    columns: [String; 2],
    style: Style,
    color: String,
    as_image: Option<bool>,
    in_legend: bool,
}

impl Request {
    pub fn read(args: &Kwargs) -> TeraResult<Self> {
        only_arguments(
            args,
            &["data", "x", "y", "color", "mark", "size", "line_width", "opacity", "mode", "dpi", "legend"],
        )?;
        let bounded = |name: &str, default: f64, least: f64, most: f64| {
            let given = args.get::<&Value>(name)?.map_or(Ok(default), number::float)?;
            let outside = || tera::Error::message(format!("`{name}` must be from {least} to {most}"));
            (least..=most).contains(&given).then_some(given).ok_or_else(outside)
        };
        let one_of = |name: &str, choices: &[&'static str]| {
            let given: &str = args.get(name)?.unwrap_or(choices[0]);
            let hint = || suggestion(given, choices).unwrap_or_default();
            let unknown = || tera::Error::message(format!("there is no {name} `{given}`. Hint: {}", hint()));
            choices.iter().copied().find(|choice| *choice == given).ok_or_else(unknown)
        };
        let color: String = args.get("color")?.unwrap_or("black".to_owned());
        if !color.chars().all(|c| c.is_ascii_alphanumeric() || "!.-+_:,;/ ".contains(c)) {
            return Err(tera::Error::message(format!(
                "`{color}` is not a colour. Hint: give a name, or a mix such as \"red!70!black\""
            )));
        }
        let mode = one_of("mode", &["auto", "vector", "image"])?;
        Ok(Self {
            data: args.must_get("data")?,
            columns: [args.must_get("x")?, args.must_get("y")?],
            style: Style {
                mark: one_of("mark", &MARKS)?.to_owned(),
                size: bounded("size", 1.0, 0.0, 20.0)?,
                line_width: bounded("line_width", 0.4, 0.0, 5.0)?,
                opacity: bounded("opacity", 1.0, 0.001, 1.0)?,
                dpi: bounded("dpi", 400.0, 50.0, 1200.0)?,
            },
            color,
            as_image: (mode != "auto").then_some(mode == "image"),
            in_legend: args.get("legend")?.unwrap_or(true),
        })
    }
}

/// All that it takes to draw a layer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layer {
    /// The name of its spool.
    points: String,
    style: Style,
    as_image: bool,
}

impl Layer {
    pub fn spool(&self, session: &Session) -> PathBuf {
        spool::folder(session).join(&self.points)
    }

    /// Draws it as the PDF `file`, for the axis that TeX described in `geometry`.
    pub fn draw(&self, session: &Session, geometry: &str, file: &Path) -> Result<()> {
        let frame = Frame::parse(geometry)?;
        let mut canvas = drawing::Canvas::new(&frame, self.style.clone(), self.as_image)?;
        spool::read(&self.spool(session), |points| canvas.add(points.iter().filter_map(|point| frame.place(*point))))?;
        files::write(file, canvas.into_pdf(&frame))
    }
}

/// What the calls of `points(…)` in one rendering came to.
#[derive(Default, Serialize, Deserialize)]
pub struct Declared {
    pub layers: BTreeMap<String, Layer>,
    pub warnings: Vec<Diagnostic>,
}

impl Request {
    /// The spool's name, the hash of its content, and how far its points reach.
    fn spool(&self, session: &Session, data: &DataSets) -> Result<(String, Option<String>, Extent)> {
        let columns = self.columns.each_ref().map(String::as_str);
        let content = self.data.as_str().map_or_else(|| Ok(self.data.to_string()), |name| data.fingerprint(name))?;
        let key = files::short_hash_of(format!("{content}{columns:?}"));
        let file = spool::folder(session).join(&key);
        let Some(name) = self.data.as_str() else {
            let extent = spool::write(&file, |visit| of_rows(&self.data, columns, visit))?;
            return Ok((key, files::hash(&file), extent));
        };
        let step = Step::new(format!("points of {name}"), file.with_extension("json"))
            .with("this program", session.cache.program_hash());
        let record = session.cached(&step, || {
            let extent = spool::write(&file, |visit| data.points(name, columns, visit))?;
            Ok((vec![session.path(session.manifest.data[name].file.get_ref())], vec![file.clone()], extent))
        })?;
        Ok((key, record.outputs.into_values().next().flatten(), record.result))
    }

    /// Adds the layer to `declared`, and returns the TeX that stands for it.
    pub fn declare(self, session: &Session, data: &DataSets, declared: &mut Declared) -> Result<String> {
        let (points, content, extent) = self.spool(session, data)?;
        if extent.missing > 0 {
            let (rows, [x, y]) = (counted(extent.missing as usize, "row"), &self.columns);
            let source = self.data.as_str().unwrap_or("a list");
            let warning = format!("the plot of {source} leaves out {rows} with no `{x}` or `{y}`");
            declared.warnings.push(Diagnostic::warning(warning));
        }
        let as_image = self.as_image.unwrap_or(extent.count > MOST_VECTOR_MARKS);
        let (layer, color) = (Layer { points, style: self.style, as_image }, &self.color);
        let id = files::short_hash_of(format!("{content:?}{:?}{as_image}", layer.style));
        let Style { mark, size, line_width, .. } = &layer.style;
        let legend = format!(
            "\\addlegendimage{{only marks, mark={mark}, mark size={}pt, line width={line_width}pt, color={{{color}}}}}",
            size.max(1.2)
        );
        let legend = if self.in_legend { &legend } else { "" };
        let tex = format!("\\texkilnpoints{{{id}}}{{{color}}}{{{}}}{legend}", extent.corners());
        declared.layers.insert(id, layer);
        Ok(tex)
    }
}

impl Declared {
    /// Removes the spools of layers that are no longer declared.
    pub fn prune(&self, session: &Session) -> Result<()> {
        let is_used = |file: &PathBuf| self.layers.values().any(|layer| layer.points == files::stem(file));
        files::entries(&spool::folder(session))
            .iter()
            .filter(|file| !is_used(file))
            .try_for_each(|file| files::remove(file))
    }
}

/// Streams two columns of rows that are already in memory. Returns how many rows lack either.
pub fn of_rows(rows: &Value, columns: [&str; 2], mut visit: impl FnMut(&[[f64; 2]])) -> Result<u64> {
    let mut missing = 0;
    let not_rows = || Diagnostic::error("`data` must be the name of a data set, or a list of rows");
    for (row, index) in rows.as_array().ok_or_else(not_rows)?.iter().zip(1..) {
        let [x, y] = columns.map(|name| {
            let cell =
                field(row, name).and_then(|cell| (!is_missing_value(cell)).then(|| number::float(cell)).transpose());
            cell.map_err(|error| {
                crate::base::diagnostic::Error::from(Diagnostic::error(format!(
                    "row {index} cannot be plotted: {error}"
                )))
            })
        });
        x?.zip(y?).map_or_else(|| missing += 1, |point| visit(&[point.into()]));
    }
    Ok(missing)
}
