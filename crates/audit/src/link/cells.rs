//! Decides which cells of a table are safe to link. Any one cell may match something by chance.

use crate::data::files::Nesting;
use crate::data::sets::DataSource;
use crate::paper::{PaperTable, TableCell};
use crate::run::Audit;
use std::collections::BTreeSet;

/// In how many of its choices `one` differs from `other`, and whether one of those is the thing measured.
fn differences(one: &DataSource, other: &DataSource) -> Option<(usize, bool)> {
    (one.set == other.set && one.keys.len() == other.keys.len()).then_some(())?;
    let keys = one
        .keys
        .iter()
        .filter(|key| !other.keys.contains(key))
        .count();
    let is_tree = matches!(one.set.nesting, Nesting::Tree(_));
    Some((
        keys,
        !is_tree && (&one.column, one.statistic) != (&other.column, other.statistic),
    ))
}

fn is_borne_out<'a>(
    table: &PaperTable,
    cell: &TableCell,
    source_of: impl Fn(&TableCell) -> Option<&'a DataSource>,
) -> bool {
    let Some(own) = source_of(cell) else {
        return false;
    };
    let others = || {
        table
            .cells
            .iter()
            .filter(|other| other.number != cell.number)
    };
    let line = |side: usize| others().filter(move |other| other.lines[side] == cell.lines[side]);
    // Along a line, either the thing measured stays the same or the rows of the data do.
    let is_alike = |other: &&TableCell| {
        let differences = source_of(other).and_then(|source| differences(own, source));
        differences.is_some_and(|(keys, is_other_measure)| keys == 0 || !is_other_measure)
    };
    let has_majority = |side: usize| 2 * line(side).filter(is_alike).count() >= line(side).count();
    let has_company = [0, 1]
        .into_iter()
        .any(|side| line(side).any(|other| is_alike(&other)));
    let has_twin = line(1).any(|other| source_of(other) == Some(own));
    has_majority(1) && has_company && !has_twin
}

/// The indexes of the numbers whose neighbours in their table do not come from the same place.
pub(super) fn doubtful(audit: &Audit) -> BTreeSet<usize> {
    let source_of = |cell: &TableCell| {
        let finding = &audit.findings[cell.number];
        Some(
            &finding
                .source
                .as_ref()
                .filter(|_| finding.derivation.is_none())?
                .0,
        )
    };
    let cells = audit
        .paper
        .tables
        .iter()
        .flat_map(|table| table.cells.iter().map(move |cell| (table, cell)));
    cells
        .filter(|(table, cell)| !is_borne_out(table, cell, source_of))
        .map(|(_, cell)| cell.number)
        .collect()
}
