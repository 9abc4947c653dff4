//! `pivot_table(data=runs, rows=…, columns=…, value=…)`: means and spreads over repeats, as a
//! booktabs table.

use super::arguments::{choice, field, only_arguments};
use super::escape;
use super::formats::{checked_digits, items};
use super::groups::{self, Group, column_names};
use super::host::Host;
use super::sample::{self, Spread};
use super::table;
use crate::base::diagnostic::{Diagnostic, counted};
use crate::data::problem::{ExpressionError, ExpressionResult};
use crate::data::value;
use std::collections::HashMap;
use tera::{Kwargs, Value};

const ARGUMENTS: [&str; 12] = [
    "data", "rows", "columns", "value", "digits", "best", "best_in", "spread", "scale", "empty",
    "labels", "long",
];

struct Cell {
    mean: String,
    /// What is printed for a mean that would pass for zero.
    bound: Option<String>,
    spread: Option<String>,
    runs: usize,
    is_best: bool,
}

type Grid = Vec<Vec<Option<Cell>>>;

/// The TeX of a table with a mean and a spread in each cell.
pub fn pivot_table(data: &Value, args: &Kwargs, host: &dyn Host) -> ExpressionResult<String> {
    only_arguments(args, &ARGUMENTS)?;
    let all: Vec<&Value> = items(data)?.iter().collect();
    let down = column_names(args, "rows")?;
    let across = column_names(args, "columns")?;
    let measures = column_names(args, "value")?;
    if all.is_empty() || down.is_empty() || measures.is_empty() {
        return Err(ExpressionError::new(
            "a pivot table needs `rows`, `value`, and some rows in `data`",
        ));
    }
    for measure in &measures {
        left_out(&all, measure)?
            .into_iter()
            .for_each(|warning| host.warn(warning));
    }
    let lines = groups::split(&all, &down)?;
    let kinds = groups::split(&all, &across)?;
    let columns: Vec<(&Group, &String)> = kinds
        .iter()
        .flat_map(|kind| measures.iter().map(move |name| (kind, name)))
        .collect();
    let mut grid = Grid::new();
    let mut names = Vec::new();
    for line in &lines {
        let mut by_kind: HashMap<Vec<String>, Vec<&Value>> = HashMap::new();
        for row in &line.rows {
            by_kind
                .entry(groups::identity(row, &across)?)
                .or_default()
                .push(row);
        }
        let mut cells = Vec::new();
        for (kind, measure) in &columns {
            let rows = by_kind
                .get(&groups::identity(kind.rows[0], &across)?)
                .map_or(&[][..], Vec::as_slice);
            let parts = [line.describe(&down), kind.describe(&across)];
            let name = format!("{measure} at {}", parts.join(", ").trim_end_matches(", "));
            host.trace(format!("cell {name}"), rows);
            cells.push(cell(&groups::numbers(rows, measure)?, measure, args)?);
            names.push(name);
        }
        grid.push(cells);
    }
    unequal_runs(&grid, &names)
        .into_iter()
        .for_each(|warning| host.warn(warning));
    mark_best(&mut grid, &columns, args)?;

    let heading = |(kind, measure): &(&Group, &String)| {
        let measure = (across.is_empty() || measures.len() > 1)
            .then(|| groups::label(&measure.as_str().into(), args));
        let parts = (!across.is_empty())
            .then(|| kind.label(args))
            .into_iter()
            .chain(measure);
        Ok(format!(
            r"\multicolumn{{2}}{{c}}{{{}}}",
            parts.collect::<ExpressionResult<Vec<String>>>()?.join(", ")
        ))
    };
    let corner = down
        .iter()
        .map(|name| groups::label(&name.as_str().into(), args));
    let headings = corner
        .chain(columns.iter().map(heading))
        .collect::<ExpressionResult<Vec<String>>>()?
        .join(" & ");
    let (kind, repeat) = if args.get("long")?.unwrap_or(false) {
        ("longtable", "\\endhead\n")
    } else {
        ("tabular", "")
    };
    // A mean is set flush right and its spread flush left, so the points line up.
    let layout = "l".repeat(down.len()) + &"r@{}l".repeat(columns.len());
    let mut tex =
        format!("\\begin{{{kind}}}{{{layout}}}\n\\toprule\n{headings} \\\\\n\\midrule\n{repeat}");
    let empty = args
        .get::<&Value>("empty")?
        .map_or(Ok("--".to_owned()), escape::tex)?;
    let widest = |column: usize| {
        grid.iter()
            .filter_map(|cells| Some(cells[column].as_ref()?.spread.as_ref()?.len()))
            .max()
    };
    let widths: Vec<usize> = (0..columns.len())
        .map(|column| widest(column).unwrap_or(0))
        .collect();
    for (line, cells) in lines.iter().zip(&grid) {
        let labels = line
            .key
            .iter()
            .map(|cell| groups::label(cell, args))
            .collect::<ExpressionResult<Vec<String>>>()?;
        let cells = cells.iter().zip(&widths).map(|(cell, width)| {
            cell.as_ref().map_or_else(
                || format!(r"\multicolumn{{2}}{{c}}{{{empty}}}"),
                |cell| cell.tex(*width),
            )
        });
        tex += &format!(
            "{} \\\\\n",
            labels
                .into_iter()
                .chain(cells)
                .collect::<Vec<String>>()
                .join(" & ")
        );
    }
    Ok(format!("{tex}\\bottomrule\n\\end{{{kind}}}"))
}

/// An argument that is one value for all measures, or a map by their names.
fn setting<'a>(
    args: &'a Kwargs,
    key: &'a str,
    measure: &str,
) -> ExpressionResult<Option<&'a Value>> {
    let given: Option<&Value> = args.get(key)?;
    Ok(given.and_then(Value::as_map).map_or(given, |map| {
        map.get(&tera::value::Key::from(measure.to_owned()))
    }))
}

fn cell(sample: &[f64], measure: &str, args: &Kwargs) -> ExpressionResult<Option<Cell>> {
    let digits = setting(args, "digits", measure)?.map_or(Ok(2), |digits| {
        checked_digits(digits.clone().try_into()?, 0)
    })?;
    let scale = setting(args, "scale", measure)?.map_or(Ok(1.0), value::float)?;
    let print = |number: f64| value::decimal(&number.into()).map(|number| number.fixed(digits));
    let spread = choice(args, "spread", &Spread::NAMES)?
        .of(sample)
        .map(|spread| print(spread * scale.abs()))
        .transpose()?;
    let mean = (!sample.is_empty())
        .then(|| print(sample::mean(sample) * scale))
        .transpose()?;
    let is_zero = |printed: &String| printed.parse() == Ok(0.0);
    let bound = (mean.as_ref().is_some_and(is_zero) && spread.as_ref().is_none_or(is_zero))
        .then(|| table::rounded(&(sample::mean(sample) * scale).into(), digits))
        .transpose()?;
    Ok(mean.map(|mean| Cell {
        mean,
        bound,
        spread,
        runs: sample.len(),
        is_best: false,
    }))
}

impl Cell {
    /// `width` is the length of the column's longest spread.
    fn tex(&self, width: usize) -> String {
        let mean = self
            .bound
            .clone()
            .unwrap_or_else(|| self.mean.replace('-', "$-$"));
        // Bold digits are wider, so each side grows away from the point.
        let (whole, fraction) = mean.split_at(mean.find('.').unwrap_or(mean.len()));
        let (whole, fraction) = if self.is_best {
            (
                format!(r"\textbf{{\boldmath {whole}}}"),
                format!(r"\rlap{{\textbf{{{fraction}}}}}\hphantom{{{fraction}}}"),
            )
        } else {
            (whole.to_owned(), fraction.to_owned())
        };
        let spread = self.spread.as_ref().map_or(String::new(), |spread| {
            format!(
                r"${{}}\pm{{}}${}{spread}",
                r"\hphantom{0}".repeat(width - spread.len())
            )
        });
        format!("{whole} & {fraction}{spread}")
    }
}

/// The warning for rows that have no value for `measure`.
fn left_out(rows: &[&Value], measure: &str) -> ExpressionResult<Option<Diagnostic>> {
    let mut gaps = Vec::new();
    for (row, number) in rows.iter().zip(1..) {
        let cell = field(row, measure)?;
        if value::is_missing(&cell) {
            gaps.push((number, cell));
        }
    }
    let message = format!(
        "a pivot table leaves out {} with no `{measure}`",
        counted(gaps.len(), "row")
    );
    Ok((!gaps.is_empty()).then(|| Diagnostic::warning(message).details(groups::places_of(&gaps))))
}

fn unequal_runs(grid: &Grid, names: &[String]) -> Option<Diagnostic> {
    let counts = grid
        .iter()
        .flatten()
        .zip(names)
        .filter_map(|(cell, name)| Some((cell.as_ref()?.runs, name)));
    let fewest = counts.clone().min()?;
    let most = counts.max()?;
    (fewest.0 != most.0).then(|| {
        Diagnostic::warning(format!(
            "the cells of a pivot table have unequal numbers of runs: {} for {}, but {} for {}",
            counted(fewest.0, "run"),
            fewest.1,
            most.0,
            most.1
        ))
    })
}

/// Means that print alike are equally good.
fn mark_best(
    grid: &mut Grid,
    columns: &[(&Group, &String)],
    args: &Kwargs,
) -> ExpressionResult<()> {
    let by_row = choice(args, "best_in", &[("column", false), ("row", true)])?;
    let mut rivals: HashMap<(usize, &str), Vec<(f64, &mut Cell)>> = HashMap::new();
    for (row, cells) in grid.iter_mut().enumerate() {
        for (column, (cell, (_, measure))) in cells.iter_mut().zip(columns).enumerate() {
            let sign = match setting(args, "best", measure)?.map(Value::as_str) {
                None => continue,
                Some(Some("max")) => 1.0,
                Some(Some("min")) => -1.0,
                Some(_) => return Err(ExpressionError::new("`best` is \"max\" or \"min\"")),
            };
            let scored = cell
                .as_mut()
                .map(|cell| (sign * cell.mean.parse().unwrap_or(f64::NAN), cell));
            rivals
                .entry((if by_row { row } else { column }, measure))
                .or_default()
                .extend(scored);
        }
    }
    for scored in rivals.into_values() {
        let best = scored
            .iter()
            .map(|(score, _)| *score)
            .fold(f64::NEG_INFINITY, f64::max);
        scored
            .into_iter()
            .for_each(|(score, cell)| cell.is_best = score == best);
    }
    Ok(())
}
