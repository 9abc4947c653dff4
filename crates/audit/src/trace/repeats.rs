//! Traces a number in running text that repeats a cell of a table.

use super::Trace;
use super::prose::{COMMON, VERY_COMMON, is_small_and_whole};
use crate::labels::{HINTED, Label, NAMED};
use crate::paper::{PaperTable, ProseNumber, TableCell, TypedNumber, TypedNumbers};
use crate::units::Quantity;

/// With this much surprise, a number needs no label of the cell in its sentence.
const RARE: f32 = 9.0;
const ROW: usize = 0;
const COLUMN: usize = 1;

/// A cell that has the number of a sentence.
struct LikeCell<'a> {
    table: &'a PaperTable,
    cell: &'a TableCell,
    number: &'a TypedNumber,
    trace: Option<&'a Trace>,
    sentence: &'a Label,
}

impl LikeCell<'_> {
    /// The labels of a line of its table that fit the sentence at least this well.
    fn said_of(&self, side: usize, line: usize, least: f32) -> Vec<&Label> {
        let labels = self.table.lines[side][line].labels.iter();
        let words = labels.filter(|label| label.joined.parse::<f64>().is_err());
        Vec::from_iter(words.filter(|label| label.fit(&[self.sentence]) >= least))
    }

    fn is_said(&self, side: usize, least: f32) -> bool {
        !self.said_of(side, self.cell.lines[side], least).is_empty()
    }

    /// How many of its row and its column the sentence names.
    fn named(&self) -> usize {
        usize::from(self.is_said(ROW, NAMED)) + usize::from(self.is_said(COLUMN, NAMED))
    }

    /// How many it must name, for this `number`.
    fn needed(&self, number: &TypedNumber) -> usize {
        let names_another = |side: usize| {
            let mut lines = self.table.cells.iter().map(|other| other.lines[side]);
            !self.is_said(side, NAMED)
                && lines.any(|line| !self.said_of(side, line, NAMED).is_empty())
        };
        match number.surprise() {
            _ if is_small_and_whole(number) => 2,
            RARE.. => 0,
            COMMON.. if !names_another(ROW) && !names_another(COLUMN) => 1,
            _ => 2,
        }
    }

    /// Whether it measures the same kind of thing as `number`.
    fn is_of_kind(&self, number: &TypedNumber) -> bool {
        let [row, heading] =
            [ROW, COLUMN].map(|side| &self.table.lines[side][self.cell.lines[side]].labels);
        let own = self
            .number
            .quantity
            .or_else(|| heading.iter().find_map(Quantity::ending));
        match (number.quantity, own) {
            (Some(kind), Some(own)) => kind == own,
            (Some(kind), None) => {
                let mut names = heading.iter().chain(row).chain([&self.table.caption]);
                names.any(|name| kind.is_in(name))
            }
            (None, own) => own.is_none() || !number.is_percent,
        }
    }

    fn may_be_repeated_by(&self, number: &TypedNumber) -> bool {
        let is_rounded_setting = number.has_one_digit() && number.value != self.number.value;
        self.trace
            .is_some_and(|trace| number.is_given_by(trace.value))
            && self.is_of_kind(number)
            && (number.is_end || !self.number.is_end)
            && !is_rounded_setting
            && self.named() >= self.needed(number)
    }

    /// Whether the sentence says of another row just what it says of this one.
    fn has_twin(&self) -> bool {
        let own = self.cell.lines[ROW];
        let said = self.said_of(ROW, own, NAMED);
        (0..self.table.lines[ROW].len())
            .any(|row| row != own && self.said_of(ROW, row, NAMED) == said)
    }

    /// Whether the sentence may as well mean `other`, or both.
    fn has_rival_in(&self, other: &Self) -> bool {
        let [own_source, its_source] =
            [self, other].map(|one| one.trace.map(|trace| &trace.source));
        // Two tables may have different headings for like results.
        let may_be_same_measure = match std::ptr::eq(self.table, other.table) {
            true => self.cell.lines[COLUMN] == other.cell.lines[COLUMN],
            false => its_source.is_some(),
        };
        own_source != its_source
            && other.is_said(ROW, HINTED)
            && (may_be_same_measure || !self.is_said(COLUMN, NAMED) || other.is_said(COLUMN, NAMED))
    }
}

/// The source of a cell whose number the prose repeats, if its sentence has a label of that cell.
pub(super) fn repeated_cell(
    paper: &TypedNumbers,
    place: &ProseNumber,
    traces: &[Option<Trace>],
) -> Option<Trace> {
    let number = &paper.numbers[place.number];
    (number.surprise() >= VERY_COMMON).then_some(())?;
    let cells = paper.tables.iter().flat_map(|table| {
        table.cells.iter().map(move |cell| LikeCell {
            table,
            cell,
            number: &paper.numbers[cell.number],
            trace: traces[cell.number].as_ref(),
            sentence: &place.sentence,
        })
    });
    let alike = Vec::from_iter(cells.filter(|one| {
        number.is_given_by(one.number.value)
            || one
                .trace
                .is_some_and(|trace| number.is_given_by(trace.value))
    }));
    let repeated = alike.iter().filter(|one| one.may_be_repeated_by(number));
    // Of equals, the first.
    let best = repeated.rev().max_by_key(|one| one.named())?;
    let trace = best.trace?;
    let is_certain = best.is_said(ROW, NAMED)
        && (best.is_said(COLUMN, NAMED) || number.surprise() >= RARE)
        && number.is_end == best.number.is_end
        && !best.has_twin()
        && !alike.iter().any(|other| best.has_rival_in(other));
    Some(Trace {
        is_certain: is_certain && trace.is_certain,
        evidence: number.surprise() + best.named() as f32,
        ..trace.clone()
    })
}
