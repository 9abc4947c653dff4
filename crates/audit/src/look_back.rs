//! Traces the numbers in the earlier versions of the data, to find those that have gone stale.

use crate::data::facts::Facts;
use crate::data::files::FileContent;
use crate::data::frame::DataFrame;
use crate::data::history::{EarlierVersion, Repository};
use crate::data::picking;
use crate::data::sets::{FileContents, ROW, SetPlan};
use crate::data::statistic::Statistic;
use crate::objections::{self, EarlierPaper};
use crate::paper::TypedNumber;
use crate::run::{Auditor, Sets, frame_of, options_for, read};
use crate::trace::rivals::{self, RivalAge};
use crate::trace::{self, Trace};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_manifest::paper::Manifest;

/// In so many versions, even a table that agrees is traced again: what agrees may be an old copy.
pub(crate) const RECENT_VERSIONS: u8 = 2;
/// With this much evidence, in bits, a source needs no words.
const BEYOND_CHANCE: f32 = 20.0;
/// The earlier versions together are read up to this many cells, or to twice as many as today's.
const CELLS_OF_HISTORY: usize = 2_000_000;

fn cells_of(sets: &Sets) -> usize {
    sets.iter()
        .map(|(_, frame)| frame.rows * frame.columns.len())
        .sum()
}

impl Auditor<'_> {
    /// For each number, whether a source is known that gives or gave it.
    fn settled(&self) -> Vec<bool> {
        let is_settled = |(best, number): (&Option<(Trace, _)>, &TypedNumber)| {
            best.as_ref()
                .is_some_and(|(trace, _)| number.is_given_by(trace.value))
        };
        self.best
            .iter()
            .zip(&self.paper.numbers)
            .map(is_settled)
            .collect()
    }

    /// Traces the numbers in each of the earlier `versions` of the data sets.
    pub(crate) fn look_back(
        &mut self,
        repository: &Repository,
        versions: &[EarlierVersion],
        manifest: &Manifest,
    ) {
        let mut cells_left = CELLS_OF_HISTORY.max(2 * cells_of(&self.sets));
        let mut known: BTreeMap<String, Option<Arc<FileContent>>> = BTreeMap::new();
        let mut seen = BTreeSet::new();
        for (version, age) in versions.iter().zip(1u8..) {
            let changed = &version.files;
            // A set is traced again only in a state that has not been tried.
            let is_new = |(index, (plan, _)): &(usize, &(Arc<SetPlan>, DataFrame))| {
                let state = Vec::from_iter(plan.files.iter().map(|file| changed.get(file)));
                state.iter().any(Option::is_some)
                    && state.iter().any(|id| *id != Some(&None))
                    && seen.insert((*index, state))
            };
            let plans = Vec::from_iter(
                self.sets
                    .iter()
                    .enumerate()
                    .filter(is_new)
                    .map(|(_, (plan, _))| plan.clone()),
            );
            let mut contents = FileContents::new();
            for file in plans.iter().flat_map(|plan| &plan.files) {
                let earlier = |id: &String| {
                    let copy = repository.scratch.join("earlier").join(files::name(file));
                    store::write(&copy, repository.content(id)?).ok()?;
                    read(&copy, &options_for(file, manifest)).ok()
                };
                let content = match changed.get(file) {
                    Some(id) => id.as_ref().and_then(|id| {
                        known
                            .entry(id.clone())
                            .or_insert_with(|| earlier(id))
                            .clone()
                    }),
                    None => self.contents.get(file).cloned(),
                };
                contents.extend(content.map(|content| (file.clone(), content)));
            }
            let sets: Sets = plans
                .into_iter()
                .map(|plan| (plan.clone(), plan.frame(&contents)))
                .collect();
            if !sets.is_empty() {
                let cost = f32::from(age).log2();
                let mut is_settled = self.settled();
                if age <= RECENT_VERSIONS {
                    is_settled.fill(false);
                }
                let traces = trace::all(self.paper, &Facts::of(&sets), cost, &is_settled);
                self.adopt_traces(traces, &sets, repository, version, age);
            }
            let Some(left) = cells_left.checked_sub(cells_of(&sets)) else {
                return;
            };
            cells_left = left;
        }
    }

    /// Whether this number is in prose, and tables have the same one from today's data alone.
    fn repeats_a_cell_that_agrees(&self, index: usize) -> bool {
        let number = &self.paper.numbers[index];
        let cells = || self.paper.tables.iter().flat_map(|table| &table.cells);
        let agrees = |other: usize| {
            self.paper.numbers[other].typed == number.typed
                && matches!(&self.best[other], Some((trace, None)) if number.is_given_by(trace.value))
        };
        let is_stale = |other: usize| {
            self.paper.numbers[other].typed == number.typed
                && matches!(&self.best[other], Some((_, Some(_))))
        };
        cells().all(|cell| cell.number != index && !is_stale(cell.number))
            && cells().any(|cell| agrees(cell.number))
    }

    /// Whether a part of a folder gives just what the whole did. Then other files have only joined it.
    fn is_still_in_a_part(&self, Trace { source, value, .. }: &Trace) -> bool {
        let value = value / source.scale;
        let margin = 1e-9 * value.abs();
        let mut same = self.facts.between([value - margin, value + margin]);
        source.set.folder.is_some()
            && source.statistic != Statistic::Cell
            && same.any(|(grouping, fact)| {
                let part = self.facts.groupings[grouping].source(fact, source.scale);
                (&part.column, part.statistic) == (&source.column, source.statistic)
                    && source.set.files.contains(&part.set.files[0])
            })
    }

    /// Whether only its place picks the row of `trace`, and another row has `number` today.
    fn has_only_moved(&self, Trace { source, value, .. }: &Trace, number: &TypedNumber) -> bool {
        let Some(frame) = frame_of(&self.sets, source) else {
            return false;
        };
        let Some(column) = frame.columns.get(&source.column) else {
            return false;
        };
        let now = |row: usize| column.numbers[row] * source.scale;
        if picking::is_last_by_place(source, frame) {
            // The very same value may be an old line in a log, which a new run has outdated.
            let mut group = source.rows_in(frame).into_iter().map(now);
            return group.any(|now| now != *value && number.is_given_by(now));
        }
        source.keys.iter().any(|(name, _)| name == ROW)
            && (0..frame.rows).any(|row| now(row) == *value)
    }

    /// Takes each of `traces` that gave its number in `version`, unless a better source is known.
    fn adopt_traces(
        &mut self,
        traces: Vec<Option<Trace>>,
        sets: &Sets,
        repository: &Repository,
        version: &EarlierVersion,
        age: u8,
    ) {
        let mut earlier_paper = EarlierPaper::of(repository, version);
        // The tables come first, since prose may repeat them.
        let mut traces = Vec::from_iter(traces.into_iter().enumerate());
        let in_prose = BTreeSet::from_iter(self.paper.prose.iter().map(|place| place.number));
        traces.sort_by_key(|(index, _)| in_prose.contains(index));
        for (index, trace) in traces {
            let number = &self.paper.numbers[index];
            let Some(trace) =
                trace.filter(|trace| trace.is_firm && number.is_given_by(trace.value))
            else {
                continue;
            };
            let is_better = match &self.best[index] {
                Some((known, commit)) if number.is_given_by(known.value) => {
                    let mut files = known.source.set.files.iter();
                    let is_untouched =
                        commit.is_none() && files.all(|file| !version.files.contains_key(file));
                    let then = || known.source.value_in(frame_of(sets, &known.source)?);
                    let rival_age = if is_untouched && age <= RECENT_VERSIONS {
                        RivalAge::MayBeLeftBehind
                    } else if age == 1
                        && !number.is_short()
                        && then() == Some(known.value)
                        && !earlier_paper.was_edited(number)
                    {
                        RivalAge::HasStayed
                    } else {
                        RivalAge::Current
                    };
                    rivals::displaces(&trace, known, rival_age)
                }
                _ => true,
            };
            // A mean that is exactly a whole number is that of a setting which all runs shared.
            let is_setting = trace.source.statistic == Statistic::Mean
                && number.places == 0
                && trace.value == number.value;
            // Among many versions some row has had any number, so the words must name it. That is
            // not asked just after a change, or of a table that bears itself out.
            let is_borne_out =
                trace.source.statistic == Statistic::Cell && trace.evidence >= BEYOND_CHANCE;
            let is_chance = !trace.is_certain
                && !is_borne_out
                && age > 1
                && (age > RECENT_VERSIONS || earlier_paper.was_edited(number));
            // A short number matches by chance, a size that was once the whole is now that of a
            // part, and a mean of like values passes through all that are near.
            let is_common = number.is_short()
                || number.places <= 0
                || (trace.source.statistic != Statistic::Cell && age > RECENT_VERSIONS);
            let is_named_just_now = trace.is_certain && age == 1 && self.best[index].is_none();
            if is_better
                && !is_chance
                && !is_setting
                && (is_named_just_now || !self.repeats_a_cell_that_agrees(index))
                && !self.is_still_in_a_part(&trace)
                && !self.has_only_moved(&trace, number)
                && !(age > RECENT_VERSIONS && self.is_given_elsewhere(&trace.source, number))
                && !objections::has_only_gained_other_names(&trace.source.set.files, version)
                && self
                    .today(&trace.source)
                    .is_some_and(|now| !number.is_given_by(now))
                && !(is_common && earlier_paper.lacks(number))
            {
                self.best[index] = Some((trace, Some(version.name.clone())));
            }
        }
    }
}
