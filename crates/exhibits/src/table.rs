//! `table(data=rows, …)`: a booktabs table in one line.

use crate::arguments::{checked_digits, items};
use crate::arguments::{choice, field, only_arguments};
use crate::grid::{self, Grid, GridColumn, Measurement};
use crate::groups::{self, column_names};
use crate::labels::{self, Writer};
use crate::ranking::{self, Rivals, Standing};
use indexmap::IndexMap;
use tera::value::Key;
use tera::{Kwargs, Value};
use texkiln_base::diagnostic::Diagnostic;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::value;

const ARGUMENTS: [&str; 18] = [
    "data",
    "columns",
    "headers",
    "digits",
    "best",
    "align",
    "long",
    "spans",
    "group",
    "best_in",
    "second",
    "errors",
    "differences",
    "labels",
    "math",
    "scale",
    "significant",
    "prefixes",
];

/// The cells of one column, before they are printed.
struct TableColumn {
    name: String,
    cells: Vec<Value>,
    errors: Option<Vec<Value>>,
    digits: Option<i32>,
    /// The significant figures, which go before `digits`.
    figures: Option<i32>,
    has_prefixes: bool,
    /// From [`ranking::sign`].
    best: Option<f64>,
    is_difference: bool,
    standings: Vec<Standing>,
}

/// The rows of a table in the order of their groups.
struct TableRows<'a> {
    rows: Vec<&'a Value>,
    /// For each row, the index of the first row of its group.
    group_starts: Vec<usize>,
}

/// The TeX of a table with one line for each row.
pub fn table(rows: &Value, args: &Kwargs) -> ExpressionResult<String> {
    only_arguments(args, &ARGUMENTS)?;
    let group = column_names(args, "group")?;
    let rows = TableRows::of(items(rows)?, &group)?;
    let differences = entries(args, "differences")?;
    let names = column_order(&rows, &group, &differences, args)?;
    let headings = headings(&names, &differences, args)?;
    let mut columns = Vec::new();
    for name in &names {
        columns.push(TableColumn::of(
            name,
            &names,
            &rows,
            differences.get(name),
            args,
        )?);
    }
    rank(&mut columns, &rows, args)?;
    let spans = spans(&names, args)?;
    let mut grid = Grid {
        columns: Vec::new(),
        rows: Vec::from_iter(
            rows.group_starts
                .iter()
                .enumerate()
                .map(|(row, start)| (Vec::new(), row > 0 && row == *start)),
        ),
        layout: None,
        is_long: args.get("long")?.unwrap_or(false),
    };
    for ((column, heading), spans) in columns.iter().zip(headings).zip(spans) {
        let set = GridColumn {
            heading,
            spans,
            align: column.align(),
        };
        let has_bold = column.standings.contains(&Standing::Best);
        for (row, (cells, _)) in grid.rows.iter_mut().enumerate() {
            let is_repeat = group.contains(&column.name) && rows.group_starts[row] != row;
            cells.push(if is_repeat {
                String::new()
            } else {
                column.cell(row, &set, has_bold, args)?
            });
        }
        grid.columns.push(set);
    }
    grid.layout = args
        .get::<&str>("align")?
        .map(|align| own_layout(align, &grid.columns));
    Ok(grid.tex())
}

/// `align`, in which a single letter stands for both halves of a column with errors.
fn own_layout(align: &str, columns: &[GridColumn]) -> String {
    if align.len() != columns.len() {
        return align.to_owned();
    }
    let letters = align.chars().zip(columns);
    letters
        .map(|(letter, column)| column.align.map_or("r@{}l".to_owned(), |_| letter.into()))
        .collect()
}

/// The entries of an argument that is a map, in order.
pub fn entries(args: &Kwargs, key: &str) -> ExpressionResult<IndexMap<String, Value>> {
    let Some(given) = args.get::<&Value>(key)? else {
        return Ok(IndexMap::new());
    };
    let map = given
        .as_map()
        .ok_or_else(|| ExpressionError::new(format!("`{key}` must be a map")))?;
    Ok(map
        .iter()
        .map(|(name, entry)| (name.to_string(), entry.clone()))
        .collect())
}

impl<'a> TableRows<'a> {
    fn of(all: &'a [Value], group: &[String]) -> ExpressionResult<Self> {
        let mut groups: IndexMap<Vec<String>, Vec<&Value>> = IndexMap::new();
        for row in all {
            groups
                .entry(groups::identity(row, group)?)
                .or_default()
                .push(row);
        }
        let mut ordered = Self {
            rows: Vec::new(),
            group_starts: Vec::new(),
        };
        for rows in groups.into_values() {
            let start = ordered.rows.len();
            ordered.group_starts.resize(start + rows.len(), start);
            ordered.rows.extend(rows);
        }
        Ok(ordered)
    }

    fn column(&self, name: &str) -> ExpressionResult<Vec<Value>> {
        self.rows.iter().map(|row| field(row, name)).collect()
    }

    /// One column less another, or with one name, a column less its first cell in each group.
    fn differences(&self, of: &Value) -> ExpressionResult<Vec<Value>> {
        let names = of.as_array().unwrap_or(std::slice::from_ref(of));
        let names: Vec<String> = names
            .iter()
            .map(value::text)
            .collect::<ExpressionResult<_>>()?;
        let (cells, bases) = match &names[..] {
            [one, other] => (self.column(one)?, self.column(other)?),
            [one] => {
                let cells = self.column(one)?;
                let base = |(row, start): (usize, &usize)| {
                    if row == *start {
                        Value::none()
                    } else {
                        cells[*start].clone()
                    }
                };
                let bases = self.group_starts.iter().enumerate().map(base).collect();
                (cells, bases)
            }
            _ => return Err(ExpressionError::new("a difference names one column or two")),
        };
        let difference = |(cell, base): (&Value, &Value)| {
            if value::is_missing(cell) || value::is_missing(base) {
                return Ok("".into());
            }
            Ok((value::float(cell)? - value::float(base)?).into())
        };
        cells.iter().zip(&bases).map(difference).collect()
    }
}

/// The names of the columns: those of the group first, and the differences last, unless `columns`
/// has them elsewhere.
fn column_order(
    rows: &TableRows,
    group: &[String],
    differences: &IndexMap<String, Value>,
    args: &Kwargs,
) -> ExpressionResult<Vec<String>> {
    let first = rows.rows.first().map(|row| value::spelling(row));
    let mut names: Vec<String> =
        match (args.get("columns")?, first.as_ref().and_then(Value::as_map)) {
            (Some(names), _) => names,
            (None, Some(first)) => {
                let errors = entries(args, "errors")?;
                let is_error =
                    |name: &String| errors.values().any(|error| error.as_str() == Some(name));
                first
                    .keys()
                    .map(Key::to_string)
                    .filter(|name| !is_error(name) && !group.contains(name))
                    .collect()
            }
            (None, None) => {
                return Err(ExpressionError::with_hint(
                    "`data` has no rows to take the columns from",
                    "give `columns`",
                ));
            }
        };
    let unlisted = |added: &mut dyn Iterator<Item = &String>| {
        Vec::from_iter(added.filter(|name| !names.contains(name)).cloned())
    };
    let [before, after] = [
        unlisted(&mut group.iter()),
        unlisted(&mut differences.keys()),
    ];
    names.splice(0..0, before);
    names.extend(after);
    Ok(names)
}

fn headings(
    names: &[String],
    differences: &IndexMap<String, Value>,
    args: &Kwargs,
) -> ExpressionResult<Vec<String>> {
    let Some(given) = args.get::<Vec<Value>>("headers")? else {
        let heading = |name: &String| match differences.get(name) {
            Some(_) => labels::tex(&name.as_str().into(), Writer::Author, args),
            None => groups::label(&name.as_str().into(), args),
        };
        return names.iter().map(heading).collect();
    };
    if given.len() != names.len() {
        let message = format!(
            "there are {} headers for {} columns",
            given.len(),
            names.len()
        );
        return Err(ExpressionError::new(message));
    }
    given
        .iter()
        .map(|header| labels::tex(header, Writer::Author, args))
        .collect()
}

fn no_such_column(key: &str, wrong: &str, names: &[String]) -> ExpressionError {
    let problem = Diagnostic::error(format!(
        "`{key}` names `{wrong}`, which is not a column of the table"
    ));
    problem.suggest(wrong, names).into()
}

/// The headings above each column.
fn spans(names: &[String], args: &Kwargs) -> ExpressionResult<Vec<Vec<String>>> {
    let mut spans = vec![Vec::new(); names.len()];
    for (heading, members) in entries(args, "spans")? {
        for member in members.as_array().unwrap_or(std::slice::from_ref(&members)) {
            let member = value::text(member)?;
            let index = names.iter().position(|name| *name == member);
            let index = index.ok_or_else(|| no_such_column("spans", &member, names))?;
            spans[index].push(labels::tex(&heading.as_str().into(), Writer::Author, args)?);
        }
    }
    Ok(spans)
}

/// An argument that is one value for all columns, or a map by column name, for the column `name`.
fn setting<'a>(
    args: &'a Kwargs,
    key: &'a str,
    name: &str,
    names: &[String],
) -> ExpressionResult<Option<&'a Value>> {
    let given: Option<&Value> = args.get(key)?;
    let Some(map) = given.and_then(Value::as_map) else {
        return Ok(given);
    };
    match map
        .keys()
        .map(Key::to_string)
        .find(|name| !names.contains(name))
    {
        Some(wrong) => Err(no_such_column(key, &wrong, names)),
        None => Ok(map.get(&Key::from(name.to_owned()))),
    }
}

/// A number with so many decimals. One that would pass for zero is shown as a bound.
pub fn rounded(number: &Value, digits: i32) -> ExpressionResult<String> {
    let text = value::decimal(number)?.fixed(digits);
    let exact = value::float(number)?;
    if exact == 0.0 || text.contains(|digit| ('1'..='9').contains(&digit)) {
        return Ok(text);
    }
    let least = value::decimal(&1.into())?.shifted(-digits).fixed(digits);
    Ok(if exact > 0.0 {
        format!("${{<}}${least}")
    } else {
        format!("${{>}}{{-}}${least}")
    })
}

/// A number to so many significant figures, with a prefix such as k or M for its thousands.
pub fn with_prefix(number: &Value, figures: i32) -> ExpressionResult<String> {
    const PREFIXES: [&str; 10] = [
        "p",
        "n",
        r"\ensuremath{\mu}",
        "m",
        "",
        "k",
        "M",
        "G",
        "T",
        "P",
    ];
    const NO_PREFIX: i32 = 4;
    let exact = value::decimal(number)?;
    let rounded = exact.rounded(exact.places_for(figures));
    let step = rounded.exponent().div_euclid(3).clamp(-NO_PREFIX, 5);
    let shown = rounded.shifted(-3 * step);
    Ok(match PREFIXES[(step + NO_PREFIX) as usize] {
        // A count has no decimals.
        "" if !value::numeric(number).is_f64() => shown.fixed(0),
        "" => shown.fixed(shown.places_for(figures)),
        prefix => format!(r"{}\,{prefix}", shown.fixed(shown.places_for(figures))),
    })
}

fn is_number(cell: &Value) -> bool {
    value::numeric(cell).is_number()
}

impl TableColumn {
    fn of(
        name: &str,
        names: &[String],
        rows: &TableRows,
        difference: Option<&Value>,
        args: &Kwargs,
    ) -> ExpressionResult<Self> {
        let cells = difference.map_or_else(|| rows.column(name), |of| rows.differences(of))?;
        let is_own = |key: &str| {
            args.get::<&Value>(key)
                .is_ok_and(|given| given.is_some_and(Value::is_map))
        };
        // One number for all columns is meant for the measurements, and not for years or counts.
        let has_fractions = cells.iter().any(|cell| value::numeric(cell).is_f64());
        let of_numbers = |key| {
            setting(args, key, name, names)
                .map(|given| given.filter(|_| has_fractions || is_own(key)))
        };
        let scale = of_numbers("scale")?.map(value::float).transpose()?;
        let scaled = |cells: Vec<Value>| {
            let cell = |cell: Value| {
                scale
                    .zip(value::float(&cell).ok())
                    .map_or(cell, |(scale, number)| (scale * number).into())
            };
            Vec::from_iter(cells.into_iter().map(cell))
        };
        let errors = setting(args, "errors", name, names)?.filter(|_| is_own("errors"));
        let errors = errors
            .map(|column| rows.column(&value::text(column)?))
            .transpose()?;
        let digits =
            of_numbers("digits")?.map(|digits| checked_digits(digits.clone().try_into()?, 0));
        let best =
            setting(args, "best", name, names)?.filter(|_| difference.is_none() || is_own("best"));
        Ok(Self {
            name: name.to_owned(),
            standings: vec![Standing::Other; cells.len()],
            cells: scaled(cells),
            errors: errors.map(scaled),
            digits: digits.transpose()?,
            figures: of_numbers("significant")?
                .map(|figures| checked_digits(figures.clone().try_into()?, 1))
                .transpose()?,
            has_prefixes: setting(args, "prefixes", name, names)?.is_some_and(Value::is_truthy),
            best: best.map(ranking::sign).transpose()?,
            is_difference: difference.is_some(),
        })
    }

    fn align(&self) -> Option<char> {
        let is_numeric = self
            .cells
            .iter()
            .all(|cell| is_number(cell) || value::is_missing(cell));
        self.errors
            .is_none()
            .then_some(if is_numeric { 'r' } else { 'l' })
    }

    fn number(&self, number: &Value) -> ExpressionResult<String> {
        let text = match self.digits {
            _ if self.has_prefixes => with_prefix(number, self.figures.unwrap_or(3))?,
            _ if self.figures.is_some() => {
                let number = value::decimal(number)?;
                number.fixed(number.places_for(self.figures.unwrap_or_default()))
            }
            Some(digits) if self.is_difference => value::decimal(number)?.fixed(digits),
            Some(digits) => rounded(number, digits)?,
            None => value::text(number)?,
        };
        Ok(match text.strip_prefix('-') {
            _ if self.is_difference => grid::signed(&text),
            Some(unsigned) => format!("$-${unsigned}"),
            None => text,
        })
    }

    fn cell(
        &self,
        row: usize,
        set: &GridColumn,
        has_bold: bool,
        args: &Kwargs,
    ) -> ExpressionResult<String> {
        let cell = &self.cells[row];
        if !is_number(cell) {
            let label = groups::label(cell, args)?;
            // Infinity is no number to round, but may be the best.
            return Ok(set.whole_cell(&match self.standings[row] {
                Standing::Best => format!(r"\textbf{{{label}}}"),
                Standing::Second => format!(r"\underline{{{label}}}"),
                Standing::Other => label,
            }));
        }
        let number = self.number(cell)?;
        let standing = self.standings[row];
        Ok(match (&self.errors, standing) {
            (Some(errors), _) => {
                let spread = is_number(&errors[row])
                    .then(|| self.number(&errors[row]))
                    .transpose()?;
                Measurement {
                    number,
                    spread,
                    standing,
                }
                .tex(has_bold)
            }
            (None, Standing::Best) => format!(r"\textbf{{\boldmath {number}}}"),
            (None, Standing::Second) => grid::underlined(&number),
            (None, Standing::Other) => number,
        })
    }
}

/// Marks the best cells. With groups, each has its own.
fn rank(columns: &mut [TableColumn], rows: &TableRows, args: &Kwargs) -> ExpressionResult<()> {
    let choices = [
        ("group", Rivals::Group),
        ("column", Rivals::Column),
        ("row", Rivals::Row),
    ];
    let rivals = choice(args, "best_in", &choices)?;
    let mut scores = Vec::new();
    let mut places = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        for (row, cell) in column
            .cells
            .iter()
            .enumerate()
            .filter(|_| column.best.is_some())
        {
            let key = match rivals {
                Rivals::Column => [index, 0],
                Rivals::Row => [0, row],
                Rivals::Group => [index, rows.group_starts[row]],
            };
            if let Some((sign, number)) = column
                .best
                .zip(value::float(cell).ok().or_else(|| value::infinity(cell)))
            {
                scores.push((key, sign * number));
                places.push([index, row]);
            }
        }
    }
    let standings = ranking::standings(&scores, args.get("second")?.unwrap_or(false));
    for ([index, row], standing) in places.into_iter().zip(standings) {
        columns[index].standings[row] = standing;
    }
    Ok(())
}
