//! `plot(data=runs, kind=…, x=…, y=…)`: a whole picture in one line.

use super::look::{self, Look};
use super::scale::Scale;
use super::shapes::{self, Bins, PlotLayout, Samples, Shape};
use super::view::{Axis, View};
use super::wide;
use crate::arguments::items;
use crate::arguments::{choice, field, only_arguments};
use crate::groups::{self, column_names};
use crate::host::Host;
use crate::labels::{self, Writer};
use crate::sample::Spread;
use tera::{Kwargs, Value};
use texkiln_base::diagnostic::{Diagnostic, counted};
use texkiln_base::text::pattern;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::{columns, value};
use texkiln_points::drawing::Style;
use texkiln_points::layer::LayerRequest;

const ARGUMENTS: [&str; 17] = [
    "error", "math", "data", "kind", "x", "y", "group", "spread", "bins", "xlabel", "ylabel",
    "labels", "xlog", "ylog", "width", "height", "options",
];
/// A line with an error column gets error bars if it has at most this many points, and else a band.
const MOST_ERROR_BARS: usize = 30;
/// More marks than this in one plot are drawn as point layers.
const MOST_MARKS: usize = 300;

#[derive(Clone, Copy, PartialEq)]
enum PlotKind {
    Line,
    Scatter,
    Bar,
    Histogram,
    Box,
}

const HORIZONTAL_BARS: &str = "barh";
const KINDS: [(&str, PlotKind); 6] = [
    ("line", PlotKind::Line),
    ("scatter", PlotKind::Scatter),
    ("bar", PlotKind::Bar),
    (HORIZONTAL_BARS, PlotKind::Bar),
    ("histogram", PlotKind::Histogram),
    ("box", PlotKind::Box),
];

struct Plot<'a> {
    args: &'a Kwargs,
    host: &'a dyn Host,

    kind: PlotKind,
    x: &'a str,
    /// A histogram's is its `x`.
    y: &'a str,
    /// The column with the half-width of each error bar.
    error: Option<&'a str>,
    is_log: [bool; 2],
    /// The axes of the picture along which the columns `x` and `y` lie.
    axes: [char; 2],
    /// What the axis needs besides the usual.
    options: Vec<String>,
    /// The argument `options`.
    own_options: String,
}

/// The TeX of a whole plot.
pub fn plot(args: &Kwargs, host: &dyn Host) -> ExpressionResult<String> {
    only_arguments(args, &ARGUMENTS)?;
    let kind = choice(args, "kind", &KINDS)?;
    let x: &str = args.must_get("x")?;
    let data = args.must_get::<&Value>("data")?;
    let mut by = column_names(args, "group")?;
    let errors = column_names(args, "error")?;
    let ys = match kind {
        PlotKind::Histogram => vec![String::from(x)],
        _ => column_names(args, "y")?,
    };
    if !errors.is_empty() && matches!(kind, PlotKind::Histogram | PlotKind::Box) {
        return Err(ExpressionError::new(
            "`error` is for lines, scatter plots and bars",
        ));
    }
    let melted;
    let (data, y, error) = match (&ys[..], &errors[..]) {
        ([], _) => {
            return Err(ExpressionError::new(
                "a plot needs `y`, which names a column or several",
            ));
        }
        ([y], [] | [_]) => (data, y.as_str(), errors.first().map(String::as_str)),
        _ => {
            let rows = data
                .as_str()
                .map_or(Ok(data.clone()), |name| host.load(name))?;
            melted = wide::melt(&rows, &[&[String::from(x)], &by[..]].concat(), &ys, &errors)?;
            by.push(wide::SERIES.to_owned());
            (&melted, wide::VALUE, errors.first().map(|_| wide::ERROR))
        }
    };
    let is_log = [
        args.get("xlog")?.unwrap_or(false),
        args.get("ylog")?.unwrap_or(false),
    ];
    let mut plot = Plot {
        args,
        host,
        kind,
        x,
        y,
        error,
        is_log,
        axes: if args.get("kind")? == Some(HORIZONTAL_BARS) {
            ['y', 'x']
        } else {
            ['x', 'y']
        },
        options: Vec::new(),
        own_options: args.get("options")?.unwrap_or_default(),
    };
    let shapes = match data.as_str() {
        // Streamed from its file, so it can be of any size.
        Some(_)
            if kind == PlotKind::Scatter
                && by.is_empty()
                && error.is_none()
                && plot.adopt_if_unscaled(host.ranges(data, [x, y])?) =>
        {
            vec![(String::new(), plot.layer(data, [x, y], Look(0), None)?)]
        }
        Some(name) => plot.shapes(&host.load(name)?, &by)?,
        None => plot.shapes(data, &by)?,
    };
    plot.picture(&shapes, if by.is_empty() { &[] } else { &shapes })
}

/// The least and the greatest of some numbers.
fn range_of(numbers: impl Iterator<Item = f64>) -> [f64; 2] {
    numbers.fold([f64::MAX, f64::MIN], |[least, most], number| {
        [least.min(number), most.max(number)]
    })
}

impl Plot<'_> {
    fn view(&self, [x, y]: [[f64; 2]; 2]) -> View {
        let options = &self.own_options;
        View([
            Axis::new(self.axes[0], x, self.is_log[0], options),
            Axis::new(self.axes[1], y, self.is_log[1], options),
        ])
    }

    /// Gives the picture the axes of `view`.
    fn adopt(&mut self, view: View) {
        for axis in view.0 {
            self.options.extend(axis.options());
            self.own_options = axis.translated(&self.own_options);
        }
        self.is_log = view.0.map(Axis::is_drawn_as_log);
    }

    /// Does the same for data with these ranges, if pgfplots can take that as it is.
    fn adopt_if_unscaled(&mut self, ranges: [[f64; 2]; 2]) -> bool {
        let view = self.view(ranges);
        if view.is_unscaled() {
            self.adopt(view);
        }
        view.is_unscaled()
    }
    /// The rows that have a place in the plot.
    fn drawable<'r>(&self, data: &'r Value) -> ExpressionResult<Vec<&'r Value>> {
        let all = items(data)?;
        let mut rows = Vec::new();
        let is_log = [
            self.is_log[0],
            self.is_log[1] && self.kind != PlotKind::Histogram,
        ];
        let mut left_out = Vec::new();
        for (row, number) in all.iter().zip(1..) {
            let has_no_place = |(cell, is_log): &(Value, bool)| {
                value::is_missing(cell)
                    || *is_log && value::float(cell).is_ok_and(|number| number <= 0.0)
            };
            let cells = [field(row, self.x)?, field(row, self.y)?];
            match cells.into_iter().zip(is_log).find(has_no_place) {
                Some((cell, _)) => left_out.push((number, cell)),
                None => rows.push(row),
            }
        }
        if rows.is_empty() {
            return Err(ExpressionError::new(
                "there is nothing to plot: no row has the numbers that the axes need",
            ));
        } else if rows.len() < all.len() {
            let left = counted(all.len() - rows.len(), "row");
            let y = self.y;
            let or = if is_log.contains(&true) {
                ", or none that a log axis can show"
            } else {
                ""
            };
            self.host.warn(
                Diagnostic::warning(format!(
                    "the plot of `{y}` leaves out {left} with no value{or}"
                ))
                .details(groups::places_of(&left_out)),
            );
        }
        Ok(rows)
    }

    /// Each of `points` as a sample whose deviation is the error in its row.
    fn with_errors(
        &self,
        rows: &[&Value],
        points: &[[f64; 2]],
        column: &str,
    ) -> ExpressionResult<Samples> {
        let mut samples = Samples::new();
        for (row, [x, y]) in rows.iter().zip(points) {
            let cell = field(row, column)?;
            let error = (!value::is_missing(&cell))
                .then(|| value::float(&cell))
                .transpose()?;
            samples.push((
                *x,
                error.map_or(vec![*y], |error| vec![y - error, *y, y + error]),
            ));
        }
        samples.sort_by(|one, other| one.0.total_cmp(&other.0));
        if self.kind != PlotKind::Scatter && samples.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            let message = format!("with `error`, each group has one row for each `{}`", self.x);
            return Err(ExpressionError::with_hint(
                message,
                "give `group`, or leave `error` out to get the spread of the rows",
            ));
        }
        Ok(samples)
    }

    /// Each group's label and shape.
    fn shapes(&mut self, data: &Value, by: &[String]) -> ExpressionResult<Vec<(String, Shape)>> {
        let rows = self.drawable(data)?;
        let series = groups::split(&rows, by)?;
        let mut ys = groups::numbers(&rows, self.y)?;
        let scale = match self.kind {
            PlotKind::Bar | PlotKind::Box => Scale::categories(&rows, self.x, self.args)?,
            _ => Scale::of(&rows, self.x, self.args)?,
        };
        if self.is_log[0] && !matches!(scale, Scale::Numbers) {
            return Err(ExpressionError::new("`xlog` needs an x axis of numbers"));
        }

        let lowest = if self.kind == PlotKind::Histogram {
            1.0
        } else {
            ys.iter().copied().fold(f64::MAX, f64::min)
        };
        let floor = if self.is_log[1] { lowest / 2.0 } else { 0.0 };
        let place = |row: &&Value| {
            Ok([
                scale.place(&field(row, self.x)?)?,
                value::float(&field(row, self.y)?)?,
            ])
        };
        let points_of = |rows: &[&Value]| {
            rows.iter()
                .map(place)
                .collect::<ExpressionResult<Vec<[f64; 2]>>>()
        };
        let edges = if self.kind == PlotKind::Histogram {
            self.edges(&ys)?
        } else {
            Vec::new()
        };
        let xs = range_of(points_of(&rows)?.iter().map(|point| point[0]));
        if let Some(column) = self.error {
            for group in &series {
                let samples = self.with_errors(&group.rows, &points_of(&group.rows)?, column)?;
                ys.extend(
                    samples
                        .into_iter()
                        .flat_map(|(_, ends)| ends)
                        .filter(|y| !self.is_log[1] || *y > 0.0),
                );
            }
        }
        let view = self.view(match self.kind {
            PlotKind::Histogram => [range_of(edges.iter().copied()), [floor, rows.len() as f64]],
            PlotKind::Bar => [xs, range_of(ys.iter().copied().chain([floor]))],
            _ => [xs, range_of(ys.iter().copied())],
        });
        drop(ys);
        let layout = PlotLayout {
            groups: series.len(),
            spread: match self.error {
                Some(_) => Spread::NAMES[0].1,
                None => choice(self.args, "spread", &Spread::NAMES)?,
            },
            is_log_x: self.is_log[0],
            floor,
            view,
        };
        let mut shapes = Vec::new();
        for (group, look) in series.iter().zip((0..).map(Look)) {
            let at = if by.is_empty() {
                String::new()
            } else {
                format!(" at {}", group.describe(by))
            };
            self.host
                .trace(format!("series {}{at}", self.y), &group.rows);
            let points = points_of(&group.rows)?;
            let errors = self
                .error
                .map(|column| self.with_errors(&group.rows, &points, column))
                .transpose()?;
            let has_bars = self.kind == PlotKind::Scatter
                || (self.kind == PlotKind::Line && points.len() <= MOST_ERROR_BARS);
            let bars = errors
                .as_ref()
                .filter(|_| has_bars)
                .map(|errors| layout.error_bars(errors, look));
            let mut shape = match self.kind {
                PlotKind::Line => layout.line(&errors.unwrap_or_else(|| samples(points)), look),
                PlotKind::Bar => layout.bars(&errors.unwrap_or_else(|| samples(points)), look),
                PlotKind::Box => layout.boxes(&samples(points), look),
                PlotKind::Scatter => self.marks(&layout, &points, look, rows.len())?,
                PlotKind::Histogram => layout.steps(
                    &edges,
                    &shapes::bin_counts(&groups::numbers(&group.rows, self.y)?, &edges),
                    look,
                ),
            };
            shape.back = bars.unwrap_or(shape.back);
            shapes.push((group.label(self.args)?, shape));
        }
        self.adopt(view);
        self.options.extend(scale.options(view.0[0]));
        if matches!(self.kind, PlotKind::Bar | PlotKind::Histogram) && lowest >= 0.0 {
            self.options.push(format!(
                "{}min={}",
                self.axes[1],
                look::number(view.0[1].place(floor))
            ));
        }
        Ok(shapes)
    }

    fn edges(&self, values: &[f64]) -> ExpressionResult<Vec<f64>> {
        let given: Option<usize> = self.args.get("bins")?;
        if given.is_some_and(|bins| !(1..=1000).contains(&bins)) {
            return Err(ExpressionError::new("`bins` must be from 1 to 1000"));
        }
        let along = values
            .iter()
            .map(|x| if self.is_log[0] { x.log10() } else { *x });
        let [low, high] = range_of(along);
        let usual = (2.0 * (values.len() as f64).cbrt()).clamp(5.0, 60.0) as usize;
        let edges = shapes::bin_edges(low, high, given.map_or(Bins::About(usual), Bins::Exactly));
        Ok(edges
            .into_iter()
            .map(|edge| {
                if self.is_log[0] {
                    10f64.powf(edge)
                } else {
                    edge
                }
            })
            .collect())
    }

    /// `total` counts the marks of all groups.
    fn marks(
        &self,
        layout: &PlotLayout,
        points: &[[f64; 2]],
        look: Look,
        total: usize,
    ) -> ExpressionResult<Shape> {
        if total <= MOST_MARKS {
            let legend = marks_style(look);
            return Ok(Shape {
                back: String::new(),
                front: layout.path(&legend, points),
                legend,
            });
        }
        let placed = points.iter().map(|point| layout.view.place(*point));
        let column = |axis: usize| placed.clone().map(|point| point[axis].into()).collect();
        let rows = columns::rows(vec![
            ("x".to_owned(), column(0)),
            ("y".to_owned(), column(1)),
        ]);
        self.layer(&rows, ["x", "y"], look, Some(total))
    }

    fn layer(
        &self,
        data: &Value,
        columns: [&str; 2],
        look: Look,
        total: Option<usize>,
    ) -> ExpressionResult<Shape> {
        let size = if total.is_some_and(|total| total > 5000) {
            0.6
        } else {
            1.1
        };
        let style = Style {
            mark: look.mark().to_owned(),
            size,
            line_width: 0.4,
            opacity: 0.7,
            dpi: 400.0,
        };
        let request = LayerRequest {
            columns: columns.map(str::to_owned),
            style,
            color: look.ink(),
            mode: None,
            in_legend: false,
        };
        let front = format!("    {}\n", self.host.layer(data, request)?);
        Ok(Shape {
            back: String::new(),
            front,
            legend: marks_style(look),
        })
    }

    fn picture(
        mut self,
        shapes: &[(String, Shape)],
        legend: &[(String, Shape)],
    ) -> ExpressionResult<String> {
        let args = self.args;
        let y = if self.kind == PlotKind::Histogram {
            "Count"
        } else if self.y == wide::VALUE {
            ""
        } else {
            self.y
        };
        for ((axis, column), is_log) in self.axes.into_iter().zip([self.x, y]).zip(self.is_log) {
            let key = &format!("{axis}label");
            let label = match args.get::<&Value>(key)? {
                Some(own) if args.get("math")?.unwrap_or(false) => {
                    labels::tex(own, Writer::Author, args)?
                }
                own => groups::label(own.unwrap_or(&column.into()), args)?,
            };
            self.options.push(format!("{key}={{{label}}}"));
            self.options
                .extend(is_log.then(|| format!("{axis}mode=log")));
        }
        let longest = shapes
            .iter()
            .map(|(label, _)| label.len())
            .max()
            .unwrap_or(0);
        self.options.push(format!(
            "legend columns={}",
            (48 / (longest + 6)).clamp(1, shapes.len())
        ));
        for key in ["width", "height"] {
            self.options.extend(
                args.get::<&str>(key)?
                    .map(|length| format!("{key}={{{length}}}")),
            );
        }
        self.options
            .extend(Some(self.own_options).filter(|options| !options.is_empty()));
        let colours: String = (0..shapes.len())
            .map(|group| Look(group).definitions())
            .collect();
        let mut tex = format!(
            "\\begin{{tikzpicture}}\n{colours}  \\begin{{axis}}[{},\n    {}]\n",
            look::AXIS,
            self.options.join(",\n    ")
        );
        tex.extend(
            shapes
                .iter()
                .map(|(_, shape)| shape.back.as_str())
                .chain(shapes.iter().map(|(_, shape)| shape.front.as_str())),
        );
        for (label, shape) in legend {
            tex += &format!(
                "    \\addlegendimage{{{}}}\\addlegendentry{{{label}}}\n",
                shape.legend
            );
        }
        tex += "  \\end{axis}\n\\end{tikzpicture}";
        let has_width = args.get::<&str>("width")?.is_some()
            || self
                .options
                .last()
                .is_some_and(|own| pattern(r"(?:^|,)\s*width\s*=").is_match(own));
        Ok(if has_width {
            tex
        } else {
            look::within_line(&tex)
        })
    }
}

fn marks_style(look: Look) -> String {
    format!(
        "color={}, only marks, mark={}, mark size=1.7pt",
        look.ink(),
        look.mark()
    )
}

fn samples(mut points: Vec<[f64; 2]>) -> Samples {
    points.sort_by(|one, other| one[0].total_cmp(&other[0]));
    points
        .chunk_by(|one, other| one[0] == other[0])
        .map(|run| (run[0][0], run.iter().map(|point| point[1]).collect()))
        .collect()
}
