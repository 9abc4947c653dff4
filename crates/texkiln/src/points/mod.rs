//! Point layers: a data set's points, drawn here and placed inside a pgfplots axis.
//!
//! `points(…)` leaves a placeholder in the TeX. Once pgfplots has settled the axis, the placeholder
//! reports its size, limits and colour, and the layer is drawn for exactly those.

mod density;
mod drawing;
mod frame;

use crate::cache::Step;
use crate::data::DataSets;
use crate::diagnostic::{Diagnostic, Result, counted, suggestion};
use crate::files;
use crate::process::locked;
use crate::session::Session;
use crate::template::{field, is_missing_value, number, only_arguments};
use drawing::{MARKS, Style};
use frame::Frame;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};
use tera::{Kwargs, TeraResult, Value};

/// Above this many points, vector marks make a PDF slow to show.
const MOST_VECTOR_MARKS: u64 = 50_000;

/// A call of `points(…)`.
#[derive(Clone)]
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
                mark: one_of("mark", &MARKS)?,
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

/// How far the points reach. pgfplots gets these corners, to choose the axis limits from.
#[derive(Default, Serialize, Deserialize)]
struct Extent {
    count: u64,
    missing: u64,
    least: [Option<f64>; 2],
    /// For a logarithmic axis, which drops the other corner if that is not positive.
    least_positive: [Option<f64>; 2],
    most: [Option<f64>; 2],
}

impl Extent {
    fn add(&mut self, point: Option<[f64; 2]>) {
        let Some(point) = point else { return self.missing += 1 };
        self.count += 1;
        for (axis, value) in point.into_iter().enumerate() {
            self.least[axis] = Some(self.least[axis].map_or(value, |least| least.min(value)));
            self.most[axis] = Some(self.most[axis].map_or(value, |most| most.max(value)));
            if value > 0.0 {
                self.least_positive[axis] = Some(self.least_positive[axis].map_or(value, |least| least.min(value)));
            }
        }
    }

    fn corners(&self) -> String {
        let ([least_x, least_y], [positive_x, positive_y]) = (self.least, self.least_positive);
        let mut corners =
            vec![self.least, [least_x, positive_y], [positive_x, least_y], self.least_positive, self.most];
        corners.dedup();
        corners.iter().filter_map(|&[x, y]| Some(format!("({:?},{:?})", x?, y?))).collect()
    }
}

/// The layers that this build's templates declared.
pub struct Layers {
    session: Arc<Session>,
    data: Arc<DataSets>,
    declared: Mutex<HashMap<String, Request>>,
}

impl Layers {
    pub fn new(session: &Arc<Session>, data: &Arc<DataSets>) -> Self {
        Self { session: session.clone(), data: data.clone(), declared: Mutex::default() }
    }

    fn each_point(&self, request: &Request, visit: impl FnMut(Option<[f64; 2]>)) -> Result<()> {
        let columns = request.columns.each_ref().map(String::as_str);
        match request.data.as_str() {
            Some(name) => self.data.points(name, columns, visit),
            None => of_rows(&request.data, columns, visit),
        }
    }

    /// Registers a layer, and returns the TeX that stands for it.
    pub fn declare(&self, mut request: Request) -> Result<String> {
        let session = &self.session;
        let measure = || {
            let mut extent = Extent::default();
            self.each_point(&request, |point| extent.add(point)).map(|()| extent)
        };
        let (content, extent) = match request.data.as_str() {
            None => (files::hash_of(request.data.to_string()), measure()?),
            Some(name) => {
                let content = self.data.fingerprint(name)?;
                let record = format!("data/{name}.extent-{}.json", files::short_hash_of(request.columns.join("\n")));
                let step = Step::new(format!("extent of {name}"), session.cache_folder().join(record))
                    .with("the data", &content)
                    .with("this program", session.cache.program_hash());
                (content, session.cached(&step, || Ok((vec![], vec![], measure()?)))?.result)
            }
        };
        if extent.missing > 0 {
            let (rows, [x, y]) = (counted(extent.missing as usize, "row"), &request.columns);
            let source = request.data.as_str().unwrap_or("a list");
            session.say(Diagnostic::warning(format!("the plot of {source} leaves out {rows} with no `{x}` or `{y}`")));
        }
        request.as_image.get_or_insert(extent.count > MOST_VECTOR_MARKS);
        let id =
            files::short_hash_of(format!("{content}{:?}{:?}{:?}", request.columns, request.style, request.as_image));
        let Style { mark, size, line_width, .. } = request.style;
        let color = &request.color;
        let legend = format!(
            "\\addlegendimage{{only marks, mark={mark}, mark size={}pt, line width={line_width}pt, color={{{color}}}}}",
            size.max(1.2)
        );
        let tex = format!(
            "\\texkilnpoints{{{id}}}{{{color}}}{{{}}}{}",
            extent.corners(),
            if request.in_legend { &legend } else { "" }
        );
        locked(&self.declared).insert(id, request);
        Ok(tex)
    }

    pub fn is_declared(&self, id: &str) -> bool {
        locked(&self.declared).contains_key(id)
    }

    /// Draws the layer `id` as the PDF `file`, for the axis that TeX described in `geometry`.
    pub fn draw(&self, id: &str, geometry: &str, file: &Path) -> Result<()> {
        let request = locked(&self.declared).get(id).cloned();
        let request =
            request.ok_or_else(|| Diagnostic::error(r"\texkilnpoints can only come from `points(…)` in a template"))?;
        let frame = Frame::parse(geometry)?;
        let mut canvas = drawing::Canvas::new(&frame, request.style, request.as_image == Some(true))?;
        self.each_point(&request, |point| {
            if let Some(position) = point.and_then(|point| frame.place(point)) {
                canvas.add(position);
            }
        })?;
        files::write(file, canvas.into_pdf(&frame))
    }
}

/// Streams two columns of rows that are already in memory.
pub fn of_rows(rows: &Value, columns: [&str; 2], mut visit: impl FnMut(Option<[f64; 2]>)) -> Result<()> {
    let not_rows = || Diagnostic::error("`data` must be the name of a data set, or a list of rows");
    for (row, index) in rows.as_array().ok_or_else(not_rows)?.iter().zip(1..) {
        let [x, y] = columns.map(|name| {
            let cell =
                field(row, name).and_then(|cell| (!is_missing_value(cell)).then(|| number::float(cell)).transpose());
            cell.map_err(|error| Diagnostic::error(format!("row {index} cannot be plotted: {error}")))
        });
        visit(x?.zip(y?).map(<[f64; 2]>::from));
    }
    Ok(())
}
