//! Traces a number in running text that repeats a cell of a table.

use super::Trace;
use super::prose::{COMMON, VERY_COMMON, is_small_and_whole};
use crate::labels::{HINTED, NAMED};
use crate::paper::{ProseNumber, TypedNumbers};
use crate::units::Quantity;

/// The source of a cell whose number the prose repeats, if its sentence has a label of that cell.
pub(super) fn repeated_cell(
    paper: &TypedNumbers,
    place: &ProseNumber,
    traces: &[Option<Trace>],
) -> Option<Trace> {
    let number = &paper.numbers[place.number];
    let mut best: Option<(usize, &Trace, bool)> = None;
    for table in paper
        .tables
        .iter()
        .filter(|_| number.surprise() >= VERY_COMMON)
    {
        for cell in &table.cells {
            let Some(trace) = traces[cell.number]
                .as_ref()
                .filter(|trace| number.is_given_by(trace.value))
            else {
                continue;
            };
            let is_said = |side: usize, line: usize| {
                table.lines[side][line].labels.iter().any(|label| {
                    label.joined.parse::<f64>().is_err() && label.fit(&[&place.sentence]) >= NAMED
                })
            };
            let is_named = |side: &usize| is_said(*side, cell.lines[*side]);
            let names_another = |side: &usize| {
                let mut others = table.cells.iter().map(|other| other.lines[*side]);
                !is_named(side) && others.any(|line| is_said(*side, line))
            };
            let named = [0, 1].iter().filter(|side| is_named(side)).count();
            let needed = if is_small_and_whole(number) {
                2
            } else if number.surprise() >= 9.0 {
                0
            } else if number.surprise() >= COMMON && ![0, 1].iter().any(names_another) {
                1
            } else {
                2
            };
            let heading = &table.lines[1][cell.lines[1]].labels;
            let own = paper.numbers[cell.number].quantity;
            let own = own.or_else(|| heading.iter().find_map(Quantity::ending));
            let is_alike = match (number.quantity, own) {
                (Some(kind), Some(own)) => kind == own,
                (Some(kind), None) => {
                    let row = &table.lines[0][cell.lines[0]].labels;
                    let mut names = heading.iter().chain(row).chain([&table.caption]);
                    names.any(|name| kind.is_in(name))
                }
                (None, own) => own.is_none() || !number.is_percent,
            };
            let is_rounded_setting =
                number.has_one_digit() && number.value != paper.numbers[cell.number].value;
            if is_alike
                && !is_rounded_setting
                && named >= needed
                && best.is_none_or(|(most, ..)| named > most)
            {
                // Rows that the sentence names alike leave it open which is meant.
                let said_of = |row: usize| {
                    let labels = table.lines[0][row].labels.iter();
                    Vec::from_iter(labels.filter(|label| label.fit(&[&place.sentence]) >= NAMED))
                };
                let own = cell.lines[0];
                let has_twin =
                    (0..table.lines[0].len()).any(|row| row != own && said_of(row) == said_of(own));
                // So does one number for two rows, as in "both A and B reach".
                let is_shared = table.cells.iter().any(|other| {
                    let mut labels = table.lines[0][other.lines[0]].labels.iter();
                    other.lines[0] != own
                        && other.lines[1] == cell.lines[1]
                        && paper.numbers[other.number].typed == paper.numbers[cell.number].typed
                        && labels.any(|label| label.fit(&[&place.sentence]) >= HINTED)
                });
                let is_certain = !has_twin
                    && !is_shared
                    && (named == 2 || (is_named(&0) && number.surprise() >= COMMON));
                best = Some((named, trace, is_certain));
            }
        }
    }
    best.map(|(named, trace, is_certain)| Trace {
        is_certain: is_certain && trace.is_certain,
        evidence: number.surprise() + named as f32,
        ..trace.clone()
    })
}
