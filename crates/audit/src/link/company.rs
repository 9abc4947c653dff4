//! Decides by the numbers around them which are safe to link. Any one may match something by chance.

use crate::data::files::Nesting;
use crate::data::picking;
use crate::data::sets::DataSource;
use crate::data::statistic::Statistic;
use crate::paper::{PaperTable, ProseNumber, TableCell};
use crate::run::{Audit, Finding, frame_of};
use std::collections::BTreeSet;

/// Some count or setting equals any whole number below this one.
const LEAST_TELLING_COUNT: f64 = 20.0;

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

fn own_source(finding: &Finding) -> Option<&DataSource> {
    let (source, _) = finding.source.as_ref()?;
    finding.derivation.is_none().then_some(source)
}

/// Whether the neighbours of `cell` in its table come from the same place.
fn cell_is_borne_out(table: &PaperTable, cell: &TableCell, findings: &[Finding]) -> bool {
    let source_of = |cell: &TableCell| own_source(&findings[cell.number]);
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
    // A statistic of a whole file has no row to bear it out, so all of its column must be certain.
    let is_of_all = own.keys.is_empty() && own.statistic != Statistic::Cell;
    if is_of_all && line(1).any(|other| !findings[other.number].is_firm) {
        return false;
    }
    let alike = line(1).filter(is_alike).count();
    // Half of a column of short numbers matches by chance, as the 13 of "13/13" does.
    let has_column = match findings[cell.number].number.is_short() {
        true => alike == line(1).count(),
        false => 2 * alike >= line(1).count(),
    };
    let has_company = [0, 1]
        .into_iter()
        .any(|side| line(side).any(|other| is_alike(&other)));
    let has_twin = line(0)
        .chain(line(1))
        .any(|other| source_of(other) == Some(own));
    has_column && has_company && !has_twin
}

/// Whether half of the numbers in `sentence` that are written like `own` have a source.
fn sentence_bears_out(sentence: &[ProseNumber], own: usize, findings: &[Finding]) -> bool {
    let number = &findings[own].number;
    let alike = sentence
        .iter()
        .map(|place| &findings[place.number])
        .filter(|other| {
            let other = &other.number;
            (number.places > 0 || number.is_short())
                && other.places == number.places
                && !other.is_bound
                && !other.is_spread
        });
    let traced = alike.clone().filter(|other| other.source.is_some()).count();
    // There are many more groups than cells, so one of those needs over half.
    let is_of_a_group = own_source(&findings[own])
        .is_some_and(|source| !matches!(source.statistic, Statistic::Cell | Statistic::Count));
    let all = alike.count();
    2 * traced > all || (2 * traced == all && (all == 0 || !is_of_a_group))
}

/// Whether a number in prose has so few digits that it may be a level which a result is near, as the
/// 95% of "at 95% recall".
fn may_be_chance(Finding { number, source, .. }: &Finding) -> bool {
    let is_exact = |(_, now): &(DataSource, f64)| (now - number.value).abs() <= 1e-9 * now.abs();
    let is_small_count = number.places == 0 && number.value.abs() < LEAST_TELLING_COUNT;
    let is_count = number.places == 0 && source.as_ref().is_some_and(is_exact);
    !number.is_spread
        && (number.has_one_digit() || is_small_count || (number.is_short() && !is_count))
}

/// Whether another column of its row has just the same value, as a model's and its baseline's may.
fn has_twin_in_its_row(audit: &Audit, source: &DataSource) -> bool {
    frame_of(&audit.sets, source).is_some_and(|frame| {
        let own = source.value_in(frame);
        let row = source.numbers_in_its_row(frame).into_iter();
        let same = row.filter(|value| Some(value * source.scale) == own);
        source.statistic == Statistic::Cell && same.count() > 1
    })
}

/// Whether `source` is in a column that names the rows of a table, as a seed is. Prose means one of those.
fn is_a_name(audit: &Audit, source: &DataSource) -> bool {
    frame_of(&audit.sets, source).is_some_and(|frame| {
        let index = frame.columns.get_index_of(&source.column);
        source.statistic == Statistic::Cell
            && !matches!(source.set.nesting, Nesting::Tree(_))
            && index.is_some_and(|index| picking::is_name_or_setting(frame, index))
    })
}

/// Whether the number at `index` follows `±`, and its source is not beside that of the mean before it.
fn is_another_spread(findings: &[Finding], index: usize) -> bool {
    let mean = index
        .checked_sub(1)
        .and_then(|before| own_source(&findings[before]));
    let both = mean.zip(own_source(&findings[index]));
    findings[index].number.is_spread
        && both.is_some_and(|(mean, spread)| {
            let keys = spread.keys.iter().filter(|key| !mean.keys.contains(key));
            let others = [
                mean.column != spread.column,
                mean.statistic != spread.statistic,
            ];
            mean.set == spread.set
                && keys.count() + others.into_iter().filter(|differs| *differs).count() > 1
        })
}

/// Those of the `candidates` that their company bears out. Both are indexes of numbers.
pub(super) fn borne_out(audit: &Audit, candidates: &BTreeSet<usize>) -> BTreeSet<usize> {
    let findings = &audit.findings[..];
    let mut sure = Vec::new();
    let mut doubted_sources = Vec::new();
    for table in &audit.paper.tables {
        for cell in &table.cells {
            let finding = &findings[cell.number];
            if finding.derivation.is_some() || cell_is_borne_out(table, cell, findings) {
                sure.extend(candidates.get(&cell.number));
            } else {
                doubted_sources.extend(own_source(finding));
            }
        }
    }
    let is_in_a_sure_cell = |finding: &Finding| {
        let mut cells = sure.iter().map(|index: &usize| &findings[*index]);
        cells.any(|cell| cell.source == finding.source && cell.number.typed == finding.number.typed)
    };
    let mut all = BTreeSet::from_iter(sure.iter().copied());
    for sentence in audit.paper.sentences() {
        for place in sentence
            .iter()
            .filter(|place| candidates.contains(&place.number))
        {
            let finding = &findings[place.number];
            // Prose that repeats a doubted cell is no surer.
            let is_sure = own_source(finding).is_none_or(|source| {
                !doubted_sources.contains(&source)
                    && sentence_bears_out(sentence, place.number, findings)
                    && (!(may_be_chance(finding)
                        || is_a_name(audit, source)
                        || has_twin_in_its_row(audit, source))
                        || is_in_a_sure_cell(finding))
            });
            all.extend(is_sure.then_some(place.number));
        }
    }
    all.retain(|index| !is_another_spread(findings, *index));
    all
}
