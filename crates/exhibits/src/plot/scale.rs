//! What lies along the x axis: numbers, dates or categories, with the ticks that suit each.

use super::look::number;
use super::view::Axis;
use crate::arguments::field;
use crate::groups;
use crate::groups::Position;
use jiff::ToSpan;
use jiff::civil::DateTime;
use std::collections::HashMap;
use tera::{Kwargs, Value};
use texkiln_data::problem::ExpressionResult;
use texkiln_data::{dates, value};

const MOST_TICKS: f64 = 6.0;

/// The kind of an x axis.
pub(crate) enum Scale {
    Numbers,
    /// Days are counted from the first, since TeX's arithmetic has few digits.
    Dates {
        first: f64,
        last: f64,
    },
    Categories {
        places: HashMap<String, usize>,
        labels: Vec<String>,
    },
}

impl Scale {
    /// The scale that suits all the cells of a column. Text among numbers is an error.
    pub(crate) fn of(rows: &[&Value], column: &str, args: &Kwargs) -> ExpressionResult<Self> {
        let places = rows
            .iter()
            .map(|row| groups::position(&field(row, column)?))
            .collect::<ExpressionResult<Vec<_>>>()?;
        if places
            .iter()
            .all(|place| matches!(place, Some(Position::Number(_))))
        {
            return Ok(Self::Numbers);
        } else if places
            .iter()
            .all(|place| matches!(place, Some(Position::Days(_))))
        {
            let days = places.iter().flatten().map(|place| place.along_axis());
            return Ok(Self::Dates {
                first: days.clone().fold(f64::MAX, f64::min),
                last: days.fold(f64::MIN, f64::max),
            });
        } else if places.iter().any(Option::is_some) {
            groups::numbers(rows, column)?;
        }
        Self::categories(rows, column, args)
    }

    /// A scale with one place for each distinct cell of a column, whatever the cells are.
    pub(crate) fn categories(
        rows: &[&Value],
        column: &str,
        args: &Kwargs,
    ) -> ExpressionResult<Self> {
        let names = [column.to_owned()];
        let kinds = groups::split(rows, &names)?;
        let places = kinds
            .iter()
            .enumerate()
            .map(|(place, kind)| (value::identity(&kind.key[0]), place))
            .collect();
        Ok(Self::Categories {
            places,
            labels: kinds
                .iter()
                .map(|kind| kind.label(args))
                .collect::<ExpressionResult<_>>()?,
        })
    }

    /// Where a cell lies on the axis.
    pub(crate) fn place(&self, cell: &Value) -> ExpressionResult<f64> {
        match self {
            Self::Numbers => value::float(cell),
            Self::Dates { first, .. } => {
                Ok(groups::position(cell)?.map_or(0.0, |place| place.along_axis() - first))
            }
            Self::Categories { places, .. } => Ok(places
                .get(&value::identity(cell))
                .map_or(0.0, |place| *place as f64)),
        }
    }

    /// The options that `axis` needs.
    pub(crate) fn options(&self, axis: Axis) -> Option<String> {
        let (ticks, more): (Vec<(f64, String)>, String) = match self {
            Self::Numbers => return None,
            Self::Dates { first, last } => (date_ticks(*first, *last), String::new()),
            Self::Categories { labels, .. } if axis.name == 'y' => (
                (0..).map(f64::from).zip(labels.iter().cloned()).collect(),
                format!(
                    ", ymin=-0.6, ymax={}.6, y dir=reverse, ymajorgrids=false, xmajorgrids",
                    labels.len().max(1) - 1
                ),
            ),
            Self::Categories { labels, .. } => {
                let is_crowded =
                    labels.iter().map(String::len).max().unwrap_or(0) * labels.len() > 48;
                let style = if is_crowded {
                    "rotate=35, anchor=north east"
                } else {
                    "text height=1.5ex"
                };
                let more = format!(
                    ", xmin=-0.6, xmax={}.6, x tick label style={{{style}}}",
                    labels.len().max(1) - 1
                );
                (
                    (0..).map(f64::from).zip(labels.iter().cloned()).collect(),
                    more,
                )
            }
        };
        let (places, labels): (Vec<String>, Vec<String>) = ticks
            .into_iter()
            .map(|(place, label)| (number(axis.place(place)), format!("{{{label}}}")))
            .unzip();
        // pgfplots would take the braces off a lone label.
        Some(format!(
            "{0}tick={{{1}}}, {0}ticklabels={{{2},}}{more}",
            axis.name,
            places.join(","),
            labels.join(",")
        ))
    }
}

/// Ticks at round times: the finest step of which few enough fit.
fn date_ticks(first: f64, last: f64) -> Vec<(f64, String)> {
    let minutes = [1, 5, 15, 30, 60, 180, 360, 720]
        .map(|count| (count.minutes(), f64::from(count) / 1440.0, "%H:%M"));
    let days = [1, 2, 7, 14].map(|count| (count.days(), f64::from(count), "%-d %b"));
    let months = [1, 2, 3, 6].map(|count| (count.months(), f64::from(count) * 30.4, "%b %Y"));
    let years = [1, 2, 5, 10, 20, 50, 100, 200, 500, 2000]
        .map(|count| (count.years(), f64::from(count) * 365.2, "%Y"));
    let mut steps = minutes.into_iter().chain(days).chain(months).chain(years);
    let (step, length, format) = steps
        .find(|(_, length, _)| (last - first) / length < MOST_TICKS)
        .unwrap_or(years[9]);
    let epoch = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
    let day = epoch
        .saturating_add(jiff::SignedDuration::from_secs((first * 86_400.0) as i64))
        .start_of_day();
    let year = day.year() - day.year().rem_euclid(step.get_years().max(1));
    let start = if length < 30.0 {
        day
    } else {
        DateTime::new(year, 1, 1, 0, 0, 0, 0).unwrap_or(day)
    };
    let moments = start
        .series(step)
        .map(|moment| (dates::days(moment), moment))
        .take_while(|(days, _)| *days <= last);
    moments
        .filter(|(days, _)| *days >= first)
        .map(|(days, moment)| (days - first, moment.strftime(format).to_string()))
        .collect()
}
