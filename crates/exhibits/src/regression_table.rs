//! `regression_table(data=rows)`: a column for each model, with errors beneath and stars.

use crate::arguments::{checked_digits, field, items, only_arguments};
use crate::grid::{Grid, GridColumn};
use crate::groups;
use crate::labels::{self, Writer};
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeMap;
use tera::{Kwargs, Value};
use texkiln_base::diagnostic::Diagnostic;
use texkiln_data::decimal::grouped;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::value;

const ARGUMENTS: [&str; 7] = [
    "data", "terms", "headers", "labels", "digits", "levels", "math",
];
/// The columns that may stand beneath an estimate, and what the note calls each.
const BENEATH: [(&[&str], &str); 3] = [
    (
        &["error", "std.error", "std_error", "se"],
        "Standard errors",
    ),
    (&["statistic"], "Test statistics"),
    (&P_VALUE, "$p$-values"),
];
const P_VALUE: [&str; 4] = ["p", "p.value", "p_value", "pvalue"];
const USUAL_LEVELS: [f64; 3] = [0.1, 0.05, 0.01];
/// A file with more decimals than this has not been rounded for print.
const MOST_PRINTED_DECIMALS: usize = 5;

/// The first cell of `row` that is filled, among the columns of these `names`.
fn cell_of(row: &Value, names: &[&str]) -> Option<Value> {
    let mut cells = names.iter().filter_map(|name| field(row, name).ok());
    cells.find(|cell| !value::is_missing(cell))
}

fn text_of(row: &Value, name: &str) -> String {
    cell_of(row, &[name])
        .and_then(|cell| value::text(&cell).ok())
        .unwrap_or_default()
}

/// Prints the cells, and notes what the stars in them mean.
struct Printer {
    digits: Option<i32>,
    levels: Vec<f64>,
    /// The level of each count of stars.
    legend: BTreeMap<usize, String>,
}

impl Printer {
    /// `number` between these `signs`, as the two halves that meet at its point.
    fn number(&self, number: &Value, [before, after]: [&str; 2]) -> ExpressionResult<String> {
        let decimal = value::decimal(number)?;
        let text = match self.digits {
            _ if !value::text(number)?.contains(['.', 'e']) => grouped(&decimal.plain(), "{,}"),
            Some(digits) => decimal.fixed(digits),
            None => value::text(number)?,
        };
        let (whole, fraction) = text.split_at(text.find('.').unwrap_or(text.len()));
        Ok(match fraction {
            "" => format!(r"\multicolumn{{2}}{{c}}{{${before}{whole}{after}$}}"),
            _ => format!("${before}{whole}$ & ${fraction}{after}$"),
        })
    }

    /// A file's own stars stand as they are. Others come from the p-value.
    fn stars(&mut self, row: &Value) -> ExpressionResult<usize> {
        let own = text_of(row, "stars").len();
        if own > 0 {
            self.legend
                .extend(cell_of(row, &["p_below"]).map(|_| (own, text_of(row, "p_below"))));
            return Ok(own);
        }
        let Some(p) = cell_of(row, &P_VALUE).or(cell_of(row, &["p_below"])) else {
            return Ok(0);
        };
        let p = value::float(&p)?;
        self.legend
            .extend((1..).zip(self.levels.iter().map(f64::to_string)));
        Ok(self.levels.iter().filter(|level| p < **level).count())
    }

    fn estimate(&mut self, row: &Value) -> ExpressionResult<String> {
        let Some(estimate) = cell_of(row, &["estimate"]) else {
            let text = crate::escape::escape(&text_of(row, "text"));
            return Ok(format!(r"\multicolumn{{2}}{{c}}{{{text}}}"));
        };
        match self.stars(row)? {
            0 => self.number(&estimate, ["", ""]),
            count => self.number(&estimate, ["", &format!("^{{{}}}", "*".repeat(count))]),
        }
    }
}

/// The rows of each term by their models. A term is known by its panel too.
type Terms<'a> = IndexMap<[String; 2], IndexMap<String, &'a Value>>;

fn terms_of<'a>(rows: &'a [Value], args: &Kwargs) -> ExpressionResult<Terms<'a>> {
    let mut terms = Terms::new();
    for row in rows {
        let term = value::text(&field(row, "term").map_err(|_| {
            let hint =
                "give esttab's, R's or statsmodels' file `format = \"regression\"` in paper.toml";
            ExpressionError::with_hint("each row needs a `term` and an `estimate`", hint)
        })?)?;
        let models = terms
            .entry([text_of(row, "panel"), term.clone()])
            .or_default();
        if models.insert(text_of(row, "model"), row).is_some() {
            let message = format!("one model has the term `{term}` twice");
            return Err(ExpressionError::with_hint(
                message,
                "give each row its `model`, or choose some rows",
            ));
        }
    }
    let Some(chosen) = args.get::<Vec<String>>("terms")? else {
        return Ok(terms);
    };
    let known = || terms.keys().map(|[_, term]| term);
    if let Some(wrong) = chosen
        .iter()
        .find(|name| !known().any(|term| term == *name))
    {
        return Err(Diagnostic::error(format!("there is no term `{wrong}`"))
            .suggest(wrong, known())
            .into());
    }
    let panels = IndexSet::<String>::from_iter(terms.keys().map(|[panel, _]| panel.clone()));
    terms.retain(|[_, term], _| chosen.contains(term));
    terms.sort_by_cached_key(|[panel, term], _| {
        (
            panels.get_index_of(panel),
            chosen.iter().position(|name| name == term),
        )
    });
    Ok(terms)
}

fn columns_of(
    models: &IndexMap<String, String>,
    args: &Kwargs,
) -> ExpressionResult<Vec<GridColumn>> {
    let headers = args.get::<Vec<Value>>("headers")?;
    if let Some(headers) = headers
        .as_ref()
        .filter(|headers| headers.len() != models.len())
    {
        return Err(ExpressionError::new(format!(
            "there are {} headers for {} models",
            headers.len(),
            models.len()
        )));
    }
    let mut columns = vec![GridColumn {
        heading: String::new(),
        spans: Vec::new(),
        align: Some('l'),
    }];
    for (index, (model, heading)) in models.iter().enumerate() {
        let span = match &headers {
            Some(headers) => labels::tex(&headers[index], Writer::Author, args)?,
            None => groups::label(&heading.as_str().into(), args)?,
        };
        columns.push(GridColumn {
            heading: groups::label(&model.as_str().into(), args)?,
            spans: Vec::from_iter(Some(span).filter(|span| !span.is_empty())),
            align: None,
        });
    }
    Ok(columns)
}

/// The TeX of the table.
pub fn regression_table(rows: &Value, args: &Kwargs) -> ExpressionResult<String> {
    only_arguments(args, &ARGUMENTS)?;
    let rows = items(rows)?;
    let terms = terms_of(rows, args)?;
    let models = IndexMap::from_iter(
        rows.iter()
            .map(|row| (text_of(row, "model"), text_of(row, "heading"))),
    );
    let beneath = BENEATH
        .into_iter()
        .find(|(names, _)| rows.iter().any(|row| cell_of(row, names).is_some()));
    let below = |row: &Value| cell_of(row, beneath?.0);
    let is_unrounded = |row: &Value| {
        text_of(row, "estimate")
            .split('.')
            .nth(1)
            .is_some_and(|end| end.len() > MOST_PRINTED_DECIMALS)
    };
    let digits = args
        .get("digits")?
        .or(rows.iter().any(is_unrounded).then_some(3));
    let mut printer = Printer {
        digits: digits.map(|digits| checked_digits(digits, 0)).transpose()?,
        levels: args.get("levels")?.unwrap_or(USUAL_LEVELS.to_vec()),
        legend: BTreeMap::new(),
    };
    printer.levels.sort_by(|one, other| other.total_cmp(one));
    let width = 2 * models.len() + 1;
    let mut grid = Grid {
        columns: columns_of(&models, args)?,
        rows: Vec::new(),
        layout: None,
        is_long: false,
    };
    let mut last = ("", true);
    for ([panel, term], own) in &terms {
        let is_coefficient = own.values().any(|row| below(row).is_some());
        if panel != last.0 && !panel.is_empty() {
            let name = groups::label(&panel.as_str().into(), args)?;
            grid.rows.push((
                vec![format!(r"\multicolumn{{{width}}}{{l}}{{\emph{{{name}}}}}")],
                !grid.rows.is_empty(),
            ));
        }
        let mut lines = [
            vec![groups::label(&term.as_str().into(), args)?],
            vec![String::new()],
        ];
        for row in models.keys().map(|model| own.get(model)) {
            let estimate = row.map(|row| printer.estimate(row)).transpose()?;
            let error = row
                .and_then(|row| below(row))
                .map(|error| printer.number(&error, ["(", ")"]));
            lines[0].push(estimate.unwrap_or("&".into()));
            lines[1].push(error.transpose()?.unwrap_or("&".into()));
        }
        let [estimates, errors] = lines;
        grid.rows.push((
            estimates,
            last.1 && !is_coefficient && !grid.rows.is_empty(),
        ));
        grid.rows.extend(is_coefficient.then_some((errors, false)));
        last = (panel, is_coefficient);
    }
    let levels = printer
        .legend
        .iter()
        .map(|(count, level)| format!("$^{{{}}}p<{level}$", "*".repeat(*count)));
    let notes = [
        beneath.map(|(_, name)| format!("{name} in parentheses.")),
        Some(Vec::from_iter(levels).join(", ")),
    ];
    let notes = notes.into_iter().flatten().filter(|note| !note.is_empty());
    let notes =
        notes.map(|note| format!("\\multicolumn{{{width}}}{{l}}{{\\footnotesize {note}}} \\\\\n"));
    Ok(grid.tex().replace(
        r"\end{tabular}",
        &format!(r"{}\end{{tabular}}", String::from_iter(notes)),
    ))
}
