//! The arguments of `points(…)`.

use crate::arguments::{field, only_arguments};
use tera::{Kwargs, Value};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::value;
use texkiln_points::drawing::{Drawn, MARKS, Style};
use texkiln_points::layer::LayerRequest;

/// Checks the arguments, and gives the layer that they ask for.
pub fn read(args: &Kwargs) -> ExpressionResult<LayerRequest> {
    only_arguments(
        args,
        &[
            "data",
            "x",
            "y",
            "color",
            "mark",
            "size",
            "line_width",
            "opacity",
            "mode",
            "dpi",
            "legend",
        ],
    )?;
    let bounded = |name: &str, default: f64, least: f64, most: f64| {
        let given = args
            .get::<&Value>(name)?
            .map_or(Ok(default), value::float)?;
        let outside = || ExpressionError::new(format!("`{name}` must be from {least} to {most}"));
        (least..=most)
            .contains(&given)
            .then_some(given)
            .ok_or_else(outside)
    };
    let one_of = |name: &str, choices: &[&'static str]| {
        let given: &str = args.get(name)?.unwrap_or(choices[0]);
        let unknown = || {
            ExpressionError::from(
                Diagnostic::error(format!("there is no {name} `{given}`")).suggest(given, choices),
            )
        };
        choices
            .iter()
            .copied()
            .find(|choice| *choice == given)
            .ok_or_else(unknown)
    };
    let color: String = args.get("color")?.unwrap_or("black".to_owned());
    if !color
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "!.-+_:,;/ ".contains(c))
    {
        let problem = Diagnostic::error(format!("`{color}` is not a colour")).culprit(color);
        return Err(problem
            .hint("give a name, or a mix such as \"red!70!black\"")
            .into());
    }
    let mode = match one_of("mode", &["auto", "vector", "image"])? {
        "vector" => Some(Drawn::AsMarks),
        "image" => Some(Drawn::AsImage),
        _ => None,
    };
    Ok(LayerRequest {
        columns: [args.must_get("x")?, args.must_get("y")?],
        style: Style {
            mark: one_of("mark", &MARKS)?.to_owned(),
            size: bounded("size", 1.0, 0.0, 20.0)?,
            line_width: bounded("line_width", 0.4, 0.0, 5.0)?,
            opacity: bounded("opacity", 1.0, 0.001, 1.0)?,
            dpi: bounded("dpi", 400.0, 50.0, 1200.0)?,
        },
        color,
        mode,
        in_legend: args.get("legend")?.unwrap_or(true),
    })
}

/// Streams two columns of rows that are already in memory. Returns how many rows lack either.
pub fn of_rows(
    rows: &Value,
    columns: [&str; 2],
    mut visit: impl FnMut(&[[f64; 2]]),
) -> Result<u64> {
    let mut missing = 0;
    let not_rows = || Diagnostic::error("`data` must be the name of a data set, or a list of rows");
    for (row, index) in rows.as_array().ok_or_else(not_rows)?.iter().zip(1..) {
        let [x, y] = columns.map(|name| {
            let cell = field(row, name).and_then(|cell| {
                (!value::is_missing(&cell))
                    .then(|| value::float(&cell))
                    .transpose()
            });
            cell.map_err(|error| {
                error
                    .within(&format!("row {index} cannot be plotted"))
                    .into_error(&[])
            })
        });
        x?.zip(y?)
            .map_or_else(|| missing += 1, |point| visit(&[point.into()]));
    }
    Ok(missing)
}
