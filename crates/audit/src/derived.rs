//! Traces a number that is calculated from two traced neighbours: a difference, a ratio or a share.

use crate::labels::NAMED;
use crate::paper::{TypedNumber, TypedNumbers};
use crate::trace::Trace;
use crate::trace::prose::is_level;

/// A match needs this much surprise beyond the count of calculations that were tried, in bits.
const LEAST_EVIDENCE: f32 = 2.5;

/// How a number follows from two others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Relation {
    Difference,
    Ratio,
    Share,
    Increase,
    Decrease,
}

impl Relation {
    /// Its value for these two numbers.
    pub(crate) fn of(self, [one, other]: [f64; 2]) -> f64 {
        match self {
            Self::Difference => one - other,
            Self::Ratio => one / other,
            Self::Share => 100.0 * one / other,
            Self::Increase => 100.0 * (one / other - 1.0),
            Self::Decrease => 100.0 * (1.0 - one / other),
        }
    }

    /// The same as an expression.
    pub(crate) fn formula(self, [one, other]: [&str; 2]) -> String {
        match self {
            Self::Difference => format!("({one}) - ({other})"),
            Self::Ratio => format!("({one}) / ({other})"),
            Self::Share => format!("100 * ({one}) / ({other})"),
            Self::Increase => format!("100 * (({one}) / ({other}) - 1)"),
            Self::Decrease => format!("100 * (1 - ({one}) / ({other}))"),
        }
    }

    /// Those that a number may be, by the sign after it.
    fn for_number(number: &TypedNumber) -> &'static [Self] {
        match number {
            _ if number.is_factor => &[Self::Ratio],
            _ if number.is_percent => &[
                Self::Difference,
                Self::Share,
                Self::Increase,
                Self::Decrease,
            ],
            _ => &[Self::Difference],
        }
    }
}

/// The calculation that gives a number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Derivation {
    pub relation: Relation,
    /// The indexes of the two numbers.
    pub parts: [usize; 2],
}

/// The one calculation over two of `neighbours` that gives `number`.
fn calculation(number: &TypedNumber, neighbours: &[(usize, &Trace)]) -> Option<Derivation> {
    let mut tried = 0;
    let mut found = Vec::new();
    for (first, one) in neighbours {
        // Results of two kinds are not compared.
        let is_alike = |other: &Trace| {
            let [one, other] = [&one.source, &other.source];
            let changes = one
                .keys
                .iter()
                .zip(&other.keys)
                .filter(|(own, its)| own != its)
                .count();
            let is_near = one.keys.len() == other.keys.len()
                && changes + usize::from(one.column != other.column) == 1;
            one.set == other.set
                && one.scale == other.scale
                && one.statistic == other.statistic
                && is_near
        };
        for (second, other) in neighbours.iter().filter(|(_, other)| is_alike(other)) {
            for &relation in Relation::for_number(number) {
                let value = relation.of([one.value, other.value]);
                tried += usize::from(value.is_sign_negative() == number.value.is_sign_negative());
                if number.is_given_by(value) {
                    found.push(Derivation {
                        relation,
                        parts: [*first, *second],
                    });
                }
            }
        }
    }
    let is_clear = found.len() == 1 && number.surprise() - (tried as f32).log2() >= LEAST_EVIDENCE;
    found.pop().filter(|_| is_clear && !number.has_one_digit())
}

/// For each number with none of `traces`, the calculation that gives it if there is one.
pub(crate) fn all(paper: &TypedNumbers, traces: &[Option<&Trace>]) -> Vec<Option<Derivation>> {
    let mut found = vec![None; traces.len()];
    let mut try_with = |number: usize, neighbours: &mut dyn Iterator<Item = usize>| {
        let typed = &paper.numbers[number];
        if traces[number].is_some()
            || found[number].is_some()
            || typed.is_bound
            || typed.is_spread
            || typed.is_end
        {
            return;
        }
        let mut known: Vec<(usize, &Trace)> = Vec::new();
        for (index, trace) in neighbours.filter_map(|index| Some((index, traces[index]?))) {
            let other = &paper.numbers[index];
            if other.is_given_by(trace.value)
                && !other.is_spread
                && !other.is_end
                && known.iter().all(|(_, it)| it.source != trace.source)
            {
                known.push((index, trace));
            }
        }
        found[number] = calculation(typed, &known);
    };
    for table in &paper.tables {
        for cell in &table.cells {
            let row = table
                .cells
                .iter()
                .filter(|other| other.lines[0] == cell.lines[0]);
            try_with(cell.number, &mut row.map(|other| other.number));
        }
    }
    for sentence in paper.sentences() {
        let words = [&sentence[0].sentence];
        let named = paper.tables.iter().flat_map(|table| {
            let is_named = |side: usize, line: usize| {
                table.lines[side][line]
                    .labels
                    .iter()
                    .any(|label| label.fit(&words) >= NAMED)
            };
            table
                .cells
                .iter()
                .filter(move |cell| is_named(0, cell.lines[0]) && is_named(1, cell.lines[1]))
        });
        let named = Vec::from_iter(named.map(|cell| cell.number));
        for place in sentence.iter().filter(|place| !is_level(place)) {
            try_with(place.number, &mut sentence.iter().map(|other| other.number));
            try_with(place.number, &mut named.iter().copied());
        }
    }
    // A column is calculated in all its rows, or in none.
    for table in &paper.tables {
        for cell in &table.cells {
            let column = table
                .cells
                .iter()
                .filter(|other| other.lines[1] == cell.lines[1]);
            let derived = column.clone().filter(|other| found[other.number].is_some());
            if derived.count() == 1 && column.count() > 2 {
                found[cell.number] = None;
            }
        }
    }
    found
}
