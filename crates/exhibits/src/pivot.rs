//! `pivot_table(data=runs, rows=…, columns=…, value=…)`: means and spreads over repeats, as a
//! booktabs table.

use crate::arguments::{checked_digits, items};
use crate::arguments::{choice, field, only_arguments};
use crate::grid::{self, Grid, GridColumn, Measurement};
use crate::groups::{self, Group, column_names};
use crate::host::Host;
use crate::labels::{self, Writer};
use crate::ranking::{self, Rivals, Standing};
use crate::sample::{self, Spread};
use crate::{escape, table};
use std::collections::HashMap;
use tera::{Kwargs, Value};
use texkiln_base::diagnostic::{Diagnostic, counted};
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::value;

const ARGUMENTS: [&str; 17] = [
    "data",
    "rows",
    "columns",
    "value",
    "digits",
    "best",
    "best_in",
    "spread",
    "scale",
    "empty",
    "labels",
    "long",
    "spans",
    "group",
    "second",
    "differences",
    "math",
];

struct Cell {
    /// The mean, scaled and not rounded.
    exact: f64,
    digits: i32,
    mean: String,
    /// What is printed for a mean that would pass for zero.
    bound: Option<String>,
    spread: Option<String>,
    runs: usize,
    standing: Standing,
}

type Cells = Vec<Vec<Option<Cell>>>;

/// What the rows and the columns of a pivot table stand for.
struct Layout<'a> {
    down: &'a [String],
    lines: &'a [Group<'a>],
    columns: &'a [(&'a Group<'a>, &'a String)],
    has_many_measures: bool,
    /// For each line, the index of the first line of its group.
    group_starts: Vec<usize>,
    args: &'a Kwargs,
}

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
    let mut grid = Cells::new();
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
    let is_grouped =
        args.get("group")?.unwrap_or(false) || args.get::<&str>("best_in")? == Some("group");
    let label_of = |line: &Group| is_grouped.then(|| value::identity(&line.key[0]));
    let mut group_starts = Vec::new();
    for run in lines.chunk_by(|one, other| label_of(one) == label_of(other)) {
        group_starts.resize(group_starts.len() + run.len(), group_starts.len());
    }
    let layout = Layout {
        down: &down,
        lines: &lines,
        columns: &columns,
        has_many_measures: measures.len() > 1,
        group_starts,
        args,
    };
    layout.mark_best(&mut grid)?;
    layout.tex(&grid)
}

impl Layout<'_> {
    /// The headings of a column, from the widest to its own.
    fn headings(&self, (kind, measure): &(&Group, &String)) -> ExpressionResult<Vec<String>> {
        let measure =
            (kind.key.is_empty() || self.has_many_measures).then(|| Value::from(measure.as_str()));
        kind.key
            .iter()
            .chain(&measure)
            .map(|cell| groups::label(cell, self.args))
            .collect()
    }

    fn tex(&self, cells: &Cells) -> ExpressionResult<String> {
        let args = self.args;
        let starts = self.group_starts.iter().enumerate();
        let mut grid = Grid {
            columns: Vec::new(),
            rows: starts
                .map(|(line, start)| (Vec::new(), line > 0 && line == *start))
                .collect(),
            layout: None,
            is_long: args.get("long")?.unwrap_or(false),
        };
        let is_grouped = args.get("group")?.unwrap_or(false);
        for (level, name) in self.down.iter().enumerate() {
            for (line, (row, _)) in grid.rows.iter_mut().enumerate() {
                let is_repeat = is_grouped && level == 0 && self.group_starts[line] != line;
                row.push(if is_repeat {
                    String::new()
                } else {
                    groups::label(&self.lines[line].key[level], args)?
                });
            }
            let heading = groups::label(&name.as_str().into(), args)?;
            grid.columns.push(GridColumn {
                heading,
                spans: Vec::new(),
                align: Some('l'),
            });
        }
        let empty = args
            .get::<&Value>("empty")?
            .map_or(Ok("--".to_owned()), escape::tex)?;
        for (index, column) in self.columns.iter().enumerate() {
            let mut spans = self.headings(column)?;
            let own = if args.get("spans")?.unwrap_or(false) {
                spans.len() - 1
            } else {
                0
            };
            let heading = spans.split_off(own).join(", ");
            let column = GridColumn {
                heading,
                spans,
                align: None,
            };
            let all = || cells.iter().map(|line| line[index].as_ref());
            let has_bold = all().flatten().any(|cell| cell.standing == Standing::Best);
            for (cell, (row, _)) in all().zip(&mut grid.rows) {
                row.push(cell.map_or_else(|| column.whole_cell(&empty), |cell| cell.tex(has_bold)));
            }
            grid.columns.push(column);
        }
        for (heading, of) in table::entries(args, "differences")? {
            for (difference, (row, _)) in self
                .differences(&of, cells)?
                .into_iter()
                .zip(&mut grid.rows)
            {
                row.push(difference);
            }
            let heading = labels::tex(&heading.as_str().into(), Writer::Author, args)?;
            grid.columns.push(GridColumn {
                heading,
                spans: Vec::new(),
                align: Some('r'),
            });
        }
        Ok(grid.tex())
    }

    /// The index of the column whose labels, as the data has them and with commas between, are `name`.
    fn column_named(&self, name: &Value) -> ExpressionResult<usize> {
        let own_name = |(kind, measure): &(&Group, &String)| {
            let labels = kind
                .key
                .iter()
                .map(|cell| value::text(cell).unwrap_or_default());
            let measure =
                (kind.key.is_empty() || self.has_many_measures).then(|| (*measure).clone());
            Vec::from_iter(labels.chain(measure)).join(", ")
        };
        let name = value::text(name)?;
        let names = Vec::from_iter(self.columns.iter().map(own_name));
        names
            .iter()
            .position(|known| *known == name)
            .ok_or_else(|| {
                let problem = Diagnostic::error(format!(
                    "`differences` names `{name}`, which is not a column of the table"
                ));
                problem.suggest(&name, &names).into()
            })
    }

    /// One column less another, or with one name, a column less its first cell in each group.
    fn differences(&self, of: &Value, cells: &Cells) -> ExpressionResult<Vec<String>> {
        let (column, other) = match of.as_array().unwrap_or(std::slice::from_ref(of)) {
            [one] => (self.column_named(one)?, None),
            [one, other] => (self.column_named(one)?, Some(self.column_named(other)?)),
            _ => return Err(ExpressionError::new("a difference names one column or two")),
        };
        let difference = |(line, start): (usize, &usize)| {
            let base = match other {
                Some(other) => cells[line][other].as_ref(),
                None => cells[*start][column].as_ref().filter(|_| line != *start),
            };
            let Some((cell, base)) = cells[line][column].as_ref().zip(base) else {
                return Ok(String::new());
            };
            Ok(grid::signed(
                &value::decimal(&(cell.exact - base.exact).into())?.fixed(cell.digits),
            ))
        };
        self.group_starts
            .iter()
            .enumerate()
            .map(difference)
            .collect()
    }

    /// Means that print alike are equally good.
    fn mark_best(&self, cells: &mut Cells) -> ExpressionResult<()> {
        let choices = [
            ("group", Rivals::Group),
            ("column", Rivals::Column),
            ("row", Rivals::Row),
        ];
        let rivals = choice(self.args, "best_in", &choices)?;
        let mut scores = Vec::new();
        let mut ranked = Vec::new();
        for (line, row) in cells.iter_mut().enumerate() {
            for (column, (cell, (_, measure))) in row.iter_mut().zip(self.columns).enumerate() {
                let sign = setting(self.args, "best", measure)?
                    .map(ranking::sign)
                    .transpose()?;
                let Some((sign, cell)) = sign.zip(cell.as_mut()) else {
                    continue;
                };
                let key = match rivals {
                    Rivals::Column => [column, 0],
                    Rivals::Row => [0, line],
                    Rivals::Group => [column, self.group_starts[line]],
                };
                scores.push(((key, measure), sign * cell.mean.parse().unwrap_or(f64::NAN)));
                ranked.push(cell);
            }
        }
        let standings = ranking::standings(&scores, self.args.get("second")?.unwrap_or(false));
        ranked
            .into_iter()
            .zip(standings)
            .for_each(|(cell, standing)| cell.standing = standing);
        Ok(())
    }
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
        exact: sample::mean(sample) * scale,
        digits,
        mean,
        bound,
        spread,
        runs: sample.len(),
        standing: Standing::Other,
    }))
}

impl Cell {
    fn tex(&self, has_bold: bool) -> String {
        let measurement = Measurement {
            number: self
                .bound
                .clone()
                .unwrap_or_else(|| self.mean.replace('-', "$-$")),
            spread: self.spread.clone(),
            standing: self.standing,
        };
        measurement.tex(has_bold)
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

fn unequal_runs(grid: &Cells, names: &[String]) -> Option<Diagnostic> {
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
