//! Traces the numbers of each table, block by block.

use super::Trace;
use super::block::{Block, Fitter};
use super::dimensions::{self, MEASURE, SCALE, SCALES, ValueMatch};
use super::doubt::{FittedBlock, FittedCell, is_near, is_written_otherwise};
use super::prose::is_small_and_whole;
use crate::data::facts::{Facts, Grouping};
use crate::data::statistic::Statistic;
use crate::labels::NAMED;
use crate::paper::{PaperTable, TableCell, TypedNumber, TypedNumbers};
use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// A block needs this much evidence, besides the cost of choosing its grouping.
const LEAST_EVIDENCE: f32 = 8.0;
/// This many groupings are fitted to a table.
const MOST_TRIED: usize = 24;
const MOST_TRIED_OF_A_SET: usize = 8;
/// Of those, one is left out if it promises less than this share of what the best does.
const LEAST_SHARE: f32 = 0.3;
const MOST_BLOCKS: usize = 24;
const MOST_SEARCHES: usize = 6;
/// A statistic of groups counts as so many more keys than a cell does.
const DETOUR_OF_GROUPS: usize = 10;
/// A fit takes about this many matches: the most surprising ones of each cell.
const MOST_MATCHES: usize = 2000;
const FEWEST_MATCHES_OF_A_CELL: usize = 8;

type Matches = Vec<(usize, ValueMatch)>;
/// By the index of the cell.
type CellTraces = BTreeMap<usize, Trace>;

struct TableTracer<'a> {
    table: &'a PaperTable,
    numbers: &'a [TypedNumber],
    facts: &'a Facts,
    least_evidence: f32,
    agreeing: CellTraces,
    differing: CellTraces,
}

/// The source of each number in a table that has one, by the index of the number.
pub(super) fn trace(
    paper: &TypedNumbers,
    facts: &Facts,
    extra_cost: f32,
    is_settled: &[bool],
) -> Vec<(usize, Trace)> {
    let of_table = |table: &PaperTable| {
        if table.cells.iter().all(|cell| is_settled[cell.number]) {
            return Vec::new();
        }
        let mut tracer = TableTracer {
            table,
            numbers: &paper.numbers,
            facts,
            least_evidence: LEAST_EVIDENCE + extra_cost + (facts.groupings.len() as f32).log2(),
            agreeing: CellTraces::new(),
            differing: CellTraces::new(),
        };
        tracer.by_values();
        if tracer.agreeing.is_empty() {
            tracer.by_labels_alone();
        }
        let traces = tracer.differing.into_iter().chain(tracer.agreeing);
        Vec::from_iter(traces.map(|(cell, trace)| (table.cells[cell].number, trace)))
    };
    paper.tables.par_iter().flat_map(of_table).collect()
}

/// Whether `number` could be called wrong for not being that of `trace`. Small whole numbers match
/// some mean in every other row by chance.
fn can_differ(number: &TypedNumber, trace: &Trace) -> bool {
    let is_plain = matches!(trace.source.statistic, Statistic::Cell | Statistic::Count);
    let is_small = number.places == 0 && number.value.abs() < 20.0;
    let is_label = trace.source.is_named_by(&number.typed);
    // A spread is calculated in several ways, which give nearly the same.
    let is_other_spread = trace.source.statistic.is_spread() && is_near(number, trace.value);
    // At some scale, any column is near a column of single digits.
    let is_rescaled_digit = ![1.0, 100.0].contains(&trace.source.scale) && number.has_one_digit();
    // A size that is far off is that of a sample, or of the whole.
    let is_other_size = number.places == 0 && !number.is_percent && !is_near(number, trace.value);
    trace.is_firm
        && trace.is_certain
        && !is_other_size
        && !is_rescaled_digit
        && !is_label
        && !is_other_spread
        && !is_written_otherwise(number, trace.value)
        && (is_plain || !(is_small || number.is_end))
}

impl<'a> TableTracer<'a> {
    /// How many of a grouping's labels the table has word for word.
    fn shared_labels(&self, grouping: &Grouping, texts: &BTreeSet<&str>) -> usize {
        let labels = (0..=MEASURE).flat_map(|dimension| dimensions::labels_of(grouping, dimension));
        labels
            .filter(|label| {
                texts.contains(label.joined.as_str()) && label.joined.parse::<u32>().is_err()
            })
            .count()
    }

    fn texts(&self) -> BTreeSet<&str> {
        let labels = self
            .table
            .lines
            .iter()
            .flatten()
            .flat_map(|line| &line.labels);
        labels.map(|label| label.joined.as_str()).collect()
    }

    /// How much a grouping promises, from the best column of the data for each line of the table.
    fn promise(&self, grouping: &Grouping, matches: &Matches, texts: &BTreeSet<&str>) -> f32 {
        let rows = (grouping.group_count() as f32).log2();
        // One group of a table with hundreds of columns has any number too.
        let columns = ((grouping.measures.texts.len() * grouping.statistics.len()) as f32).log2();
        let mut gains = Vec::with_capacity(4 * matches.len());
        // A block can use a fact only once, however often its number stands in the table.
        let mut used = HashSet::with_capacity(4 * matches.len());
        for (cell, found) in matches {
            let (fact, _) = dimensions::fact_of(found.choices);
            let [row, column] = self.table.cells[*cell].lines;
            let kinds = [fact.measure, fact.statistic, found.choices[SCALE], 0];
            let gain = (found.surprise - 0.7 * rows).max(0.1);
            let gain_in_group = gain.min(found.surprise - 0.7 * columns).max(0.1);
            for (line, key, gain) in [
                ((1, column), kinds, gain),
                ((0, row), kinds, gain),
                ((2, row), fact.group, gain_in_group),
                ((3, column), fact.group, gain_in_group),
            ] {
                if used.insert((line, found.choices)) {
                    gains.push(((line, key), *cell, gain));
                }
            }
        }
        // Where several matches of a cell make the same choice, the last one counts.
        let mut last_gains = HashSet::with_capacity(gains.len());
        let mut sums: HashMap<_, (f32, f32)> = HashMap::with_capacity(gains.len());
        for (choice, cell, gain) in gains.into_iter().rev() {
            if last_gains.insert((choice, cell)) {
                let (sum, greatest) = sums.entry(choice).or_default();
                *sum += gain;
                *greatest = greatest.max(gain);
            }
        }
        let mut best: BTreeMap<(usize, usize), f32> = BTreeMap::new();
        for ((line, _), (sum, greatest)) in sums {
            // One match in a line is found anywhere.
            let beyond_first = sum - 0.8 * greatest;
            let known = best.entry(line).or_default();
            *known = known.max(beyond_first);
        }
        best.values().sum::<f32>() + 4.0 * self.shared_labels(grouping, texts) as f32
    }

    fn by_values(&mut self) {
        let mut by_grouping: BTreeMap<usize, Matches> = BTreeMap::new();
        for (index, cell) in self.table.cells.iter().enumerate() {
            for (grouping, found) in
                dimensions::matches(&self.numbers[cell.number], self.facts, SCALES.len())
            {
                by_grouping
                    .entry(grouping)
                    .or_default()
                    .push((index, found));
            }
        }
        // What the likeliest groupings leave over may come from others.
        for _ in 0..MOST_SEARCHES {
            let before = self.agreeing.len();
            for matches in by_grouping.values_mut() {
                matches.retain(|(cell, _)| !self.agreeing.contains_key(cell));
            }
            let fitters = self.likeliest(&by_grouping);
            self.take_blocks(fitters);
            if self.agreeing.len() == before {
                return;
            }
        }
    }

    /// A fitter for each of the groupings that promise most.
    fn likeliest(&self, by_grouping: &BTreeMap<usize, Matches>) -> Vec<Fitter<'a>> {
        let texts = self.texts();
        let facts = self.facts;
        let promising = |(index, matches): (&usize, &Matches)| {
            let mut matches = matches.clone();
            matches.sort_by(|one, other| other.1.surprise.total_cmp(&one.1.surprise));
            let mut counts = vec![0; self.table.cells.len()];
            let most = FEWEST_MATCHES_OF_A_CELL.max(MOST_MATCHES / counts.len());
            matches.retain(|(cell, _)| {
                counts[*cell] += 1;
                counts[*cell] <= most
            });
            let grouping = &facts.groupings[*index];
            (self.promise(grouping, &matches, &texts), grouping, matches)
        };
        let mut candidates: Vec<_> = by_grouping.par_iter().map(promising).collect();
        candidates.sort_by(|one, other| other.0.total_cmp(&one.0));
        let best = candidates.first().map_or(0.0, |(promise, ..)| *promise);
        let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
        candidates.retain(|(_, grouping, _)| {
            let count = counts.entry(grouping.set).or_default();
            *count += 1;
            *count <= MOST_TRIED_OF_A_SET
        });
        let tried = candidates.into_iter().take(MOST_TRIED);
        tried
            .filter(|(promise, _, matches)| *promise >= LEAST_SHARE * best && !matches.is_empty())
            .map(|(_, grouping, matches)| Fitter::new(self.table, grouping, matches))
            .collect()
    }

    fn take_blocks(&mut self, fitters: Vec<Fitter>) {
        // The evidence of each is an upper bound once another block has taken some of its cells.
        let mut open = Vec::from_iter(fitters.into_iter().map(|fitter| (fitter, f32::MAX)));
        for _ in 0..MOST_BLOCKS {
            let Some((index, mut block)) = self.strongest(&mut open) else {
                return;
            };
            let fitter = &open[index].0;
            fitter.complete(&mut block);
            self.take(fitter, &block);
            for (fitter, _) in &mut open {
                fitter
                    .matches
                    .retain(|(cell, _)| !self.agreeing.contains_key(cell));
            }
        }
    }

    /// The block with the most evidence if that is enough, and the index of its fitter.
    fn strongest(&self, open: &mut [(Fitter, f32)]) -> Option<(usize, Block)> {
        let mut best: Option<(f32, usize, Block)> = None;
        // The most promising comes first, and may spare the others.
        for (index, (fitter, bound)) in open.iter_mut().enumerate() {
            let to_beat = best
                .as_ref()
                .map_or(self.least_evidence, |(evidence, ..)| *evidence);
            *bound = bound.min(fitter.most_evidence());
            if *bound > to_beat {
                // Of two ways to the same numbers, the plainer is the likelier.
                let plan = &fitter.grouping.plan;
                let is_of_groups = fitter.grouping.statistics.len() > 1;
                let detours = fitter.grouping.keys.len()
                    + usize::from(plan.folder.is_some())
                    + DETOUR_OF_GROUPS * usize::from(is_of_groups);
                let block = fitter.best();
                *bound = block
                    .as_ref()
                    .map_or(0.0, |block| block.evidence - 0.1 * detours as f32);
                best = block
                    .filter(|_| *bound > to_beat)
                    .map(|block| (*bound, index, block))
                    .or(best);
            }
        }
        best.map(|(_, index, block)| (index, block))
    }

    fn trace_of(&self, fitter: &Fitter, block: &Block, cell: &TableCell) -> Option<Trace> {
        let choices = block.choices_for(cell)?;
        let number = &self.numbers[cell.number];
        dimensions::is_of_its_kind(number, fitter.grouping, choices).then_some(())?;
        let (fact, scale) = dimensions::fact_of(choices);
        let source = fitter.grouping.source(fact, scale);
        let is_said = fitter.is_said(block, cell, number);
        let has_certain_rows = fitter.has_certain_rows(block, cell);
        Some(Trace {
            value: fitter.value_for(block, cell)?,
            evidence: block.evidence,
            // Some group has any number.
            is_firm: (is_said || fitter.has_one_statistic(block))
                && (has_certain_rows || source.statistic == Statistic::Cell),
            source,
            is_certain: is_said
                && has_certain_rows
                && fitter.has_certain_measure(block, cell)
                && (!is_small_and_whole(number) || fitter.hints_at_thing(block, cell))
                && !fitter.has_better_named_twin(block, cell, number),
        })
    }

    /// Whether another data set has rows with the same keys, which the author may have counted.
    fn has_twin(&self, grouping: &Grouping) -> bool {
        let names = |of: &Grouping| BTreeSet::from_iter(of.keys.iter().map(|key| key.name.clone()));
        let mut others = self.facts.groupings.iter();
        others.any(|other| {
            !other.plan.files.contains(&grouping.plan.files[0]) && names(other) == names(grouping)
        })
    }

    /// Whether the row or the column of `cell` names only some of the rows in its group.
    fn names_fewer_rows(&self, grouping: &Grouping, cell: &FittedCell) -> bool {
        let labels = [0, 1].map(|side| &self.table.lines[side][cell.lines[side]].labels);
        let labels = Vec::from_iter(labels.into_iter().flatten());
        self.facts.has_narrower_group(grouping, &labels, NAMED)
    }

    /// Whether another row has the same group as `trace`, and its value. What tells them apart is then unknown.
    fn shares_its_group(&self, cell: &FittedCell, trace: &Trace) -> bool {
        self.agreeing.iter().any(|(index, other)| {
            self.table.cells[*index].lines[1] == cell.lines[1]
                && other.source.keys == trace.source.keys
                && other.value == trace.value
        })
    }

    /// Whether `cell` has the source of `trace` beyond doubt, although that gives another number.
    fn may_differ(
        &self,
        grouping: &Grouping,
        fitted: &FittedBlock,
        cell: &FittedCell,
        trace: &Trace,
    ) -> bool {
        let statistic = trace.source.statistic;
        let may_have_other_rows = (statistic == Statistic::Count && self.has_twin(grouping))
            || (statistic != Statistic::Cell && fitted.has_other_group(cell))
            || self.table.leaves_something_out()
            || self.shares_its_group(cell, trace)
            || self.names_fewer_rows(grouping, cell);
        let cells = self.table.cells.iter();
        let column = cells.filter(|other| other.lines[1] == cell.lines[1]);
        can_differ(cell.number, trace)
            && !may_have_other_rows
            && fitted.shows_source_of(cell)
            && !fitted.may_be_other_experiment(cell)
            && !fitted.is_far_and_alone(cell)
            && !fitted.may_be_other_measure(cell)
            && fitted.accounts_for_column(cell, column.count())
    }

    /// Takes the cells of a block.
    fn take(&mut self, fitter: &Fitter, block: &Block) {
        let all = self.table.cells.iter().enumerate();
        let traced =
            Vec::from_iter(all.filter_map(|(index, cell)| {
                Some((index, cell, self.trace_of(fitter, block, cell)?))
            }));
        let fitted = traced.iter().map(|(index, cell, trace)| FittedCell {
            number: &self.numbers[cell.number],
            lines: cell.lines,
            value: trace.value,
            is_taken: self.agreeing.contains_key(index),
            is_label: trace.source.is_named_by(&self.numbers[cell.number].typed),
            has_spread: (self.numbers.get(cell.number + 1)).is_some_and(|next| next.is_spread),
        });
        let fitted = FittedBlock {
            cells: fitted.collect(),
            is_named: &|side, line| fitter.is_named(block, side, line),
            has_measures_in_columns: block.sides[MEASURE] == 1,
        };
        let mut cells = Vec::from_iter(traced.iter().zip(&fitted.cells));
        cells.sort_by_key(|(_, cell)| !cell.agrees());
        for ((index, _, trace), cell) in cells {
            // A cell that differs from its own source may have been copied from its neighbour.
            let is_copy = self.differing.contains_key(index)
                && self.agreeing.values().any(|other| {
                    other.value == trace.value && other.source.column == trace.source.column
                });
            if is_copy {
                continue;
            } else if cell.agrees() {
                self.agreeing.entry(*index).or_insert_with(|| Trace {
                    is_certain: trace.is_certain && fitted.shows_source_of(cell),
                    ..trace.clone()
                });
            } else if self.may_differ(fitter.grouping, &fitted, cell, trace) {
                self.differing
                    .entry(*index)
                    .or_insert_with(|| trace.clone());
            }
        }
    }

    /// If all numbers have moved, the labels may still name one source whose numbers are near.
    fn by_labels_alone(&mut self) {
        let texts = self.texts();
        let mut found: Vec<CellTraces> = Vec::new();
        let labelled = self
            .facts
            .groupings
            .iter()
            .filter(|grouping| self.shared_labels(grouping, &texts) >= 2);
        for grouping in labelled.take(MOST_TRIED) {
            let fitter = Fitter::new(self.table, grouping, Vec::new());
            for mut block in fitter.empty_blocks() {
                fitter.complete(&mut block);
                for scale in [0, 1] {
                    block.lines[block.sides[SCALE]]
                        .values_mut()
                        .for_each(|choices| choices[SCALE] = scale);
                    let cells = self.table.cells.iter().enumerate();
                    let traces: CellTraces = cells
                        .filter_map(|(index, cell)| {
                            Some((index, self.trace_of(&fitter, &block, cell)?))
                        })
                        .collect();
                    let number = |index: &usize| &self.numbers[self.table.cells[*index].number];
                    let is_telling = traces
                        .keys()
                        .filter(|index| number(index).surprise() >= 4.0)
                        .count()
                        >= 2;
                    // With no number to bear it out, a source must have most of the table.
                    if is_telling
                        && 2 * traces.len() > self.table.cells.len()
                        && traces
                            .iter()
                            .all(|(index, trace)| is_near(number(index), trace.value))
                    {
                        found.push(traces);
                    }
                }
            }
        }
        let values = |traces: &CellTraces| Vec::from_iter(traces.values().map(|trace| trace.value));
        if found
            .iter()
            .all(|traces| values(traces) == values(&found[0]))
        {
            self.differing = found.into_iter().next().unwrap_or_default();
            let number = |cell: usize| &self.numbers[self.table.cells[cell].number];
            self.differing
                .retain(|cell, trace| can_differ(number(*cell), trace));
        }
    }
}
