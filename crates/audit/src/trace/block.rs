//! Fits a table of the paper to one grouping of the data.
//!
//! Each row of the table makes the choices in some dimensions, and each column in the others. A
//! *block* is the rows and the columns for which that works out.

mod certainty;

use super::dimensions::{self, Choices, Fits, MEASURE, SCALE, SCALES, STATISTIC, ValueMatch};
use crate::data::facts::Grouping;
use crate::data::files::Nesting;
use crate::data::statistic::Statistic;
use crate::labels::{Label, NAMED};
use crate::paper::{PaperTable, TableCell};
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

const DIMENSIONS: usize = SCALE + 1;
/// What a cell costs that does not match.
const MISMATCH: f32 = 2.5;
/// What a label gains that names a choice.
const NAMING: f32 = 1.5;
/// How many lines are tried as the start of a block: for each way to share out the dimensions, and in all.
const SEEDS: usize = 2;
const SEEDS_IN_ALL: usize = 24;
const ROUNDS: usize = 4;
/// What each line costs whose statistic needs a word and has none.
const UNSAID: f32 = 3.0;

/// The choices of each row, and of each column. Those of the other side's dimensions are zero.
pub(super) type LineChoices = [BTreeMap<usize, Choices>; 2];

/// By side and dimension.
type MatchCosts = [[f32; DIMENSIONS]; 2];

/// One line with its choices, from which a block is grown.
struct Seed {
    sides: [usize; DIMENSIONS],
    side: usize,
    line: usize,
    choices: Choices,
    gain: f32,
}

/// Rows and columns with their choices.
pub(super) struct Block {
    /// For each dimension, 0 if the rows choose in it and 1 if the columns do.
    pub sides: [usize; DIMENSIONS],
    pub lines: LineChoices,
    /// In bits.
    pub evidence: f32,
}

/// A table, a grouping, and the values that they share.
pub(super) struct Fitter<'a> {
    pub table: &'a PaperTable,
    pub grouping: &'a Grouping,
    /// Each with the index of its cell.
    pub matches: Vec<(usize, ValueMatch)>,
    /// By side, line and dimension.
    fits: [Vec<[OnceCell<Fits>; DIMENSIONS]>; 2],
    caption_fits: [OnceCell<Fits>; DIMENSIONS],
}

fn best_seeds(all: impl Iterator<Item = Seed>, count: usize) -> Vec<Seed> {
    let mut best: Vec<Seed> = Vec::new();
    for seed in all {
        let place = best.partition_point(|other| other.gain >= seed.gain);
        if place < count {
            best.insert(place, seed);
            best.truncate(count);
        }
    }
    best
}

impl Block {
    /// The choices for `cell`, if its row and its column are in the block.
    pub(crate) fn choices_for(&self, cell: &TableCell) -> Option<Choices> {
        let own = [
            self.lines[0].get(&cell.lines[0])?,
            self.lines[1].get(&cell.lines[1])?,
        ];
        Some(std::array::from_fn(|dimension| {
            own[self.sides[dimension]][dimension]
        }))
    }

    /// Whether all lines that choose in `dimension` choose the same.
    fn has_one_choice_in(&self, dimension: usize) -> bool {
        let lines = self.lines[self.sides[dimension]].values();
        BTreeSet::from_iter(lines.map(|choices| choices[dimension])).len() == 1
    }

    fn part(&self, choices: Choices, side: usize) -> Choices {
        std::array::from_fn(|dimension| {
            if self.sides[dimension] == side {
                choices[dimension]
            } else {
                0
            }
        })
    }
}

impl<'a> Fitter<'a> {
    /// A fitter that has worked nothing out yet.
    pub(super) fn new(
        table: &'a PaperTable,
        grouping: &'a Grouping,
        matches: Vec<(usize, ValueMatch)>,
    ) -> Self {
        let fits = [0, 1].map(|side| {
            table.lines[side]
                .iter()
                .map(|_| Default::default())
                .collect()
        });
        Self {
            table,
            grouping,
            matches,
            fits,
            caption_fits: Default::default(),
        }
    }

    fn fits(&self, side: usize, line: usize, dimension: usize) -> &Fits {
        self.fits[side][line][dimension].get_or_init(|| {
            let texts: Vec<&Label> = self.table.lines[side][line].labels.iter().collect();
            Fits::of(self.grouping, dimension, &texts)
        })
    }

    fn caption_fits(&self, dimension: usize) -> &Fits {
        self.caption_fits[dimension]
            .get_or_init(|| Fits::of(self.grouping, dimension, &[&self.table.caption]))
    }

    /// The dimensions in which `side` chooses.
    fn dimensions_of(&self, block: &Block, side: usize) -> impl Iterator<Item = usize> {
        let all = (0..self.grouping.keys.len()).chain([MEASURE, STATISTIC, SCALE]);
        all.filter(move |dimension| block.sides[*dimension] == side)
    }

    /// Each way to share the dimensions out between rows and columns. The scale goes with the column
    /// of the data.
    pub(crate) fn empty_blocks(&self) -> impl Iterator<Item = Block> {
        let statistic = (self.grouping.statistics.len() > 1).then_some(STATISTIC);
        let free: Vec<usize> = (0..self.grouping.keys.len())
            .chain([MEASURE])
            .chain(statistic)
            .collect();
        (0..1usize << free.len()).map(move |mask| {
            let mut sides = [1; DIMENSIONS];
            free.iter()
                .enumerate()
                .for_each(|(bit, dimension)| sides[*dimension] = 1 - (mask >> bit & 1));
            sides[SCALE] = sides[MEASURE];
            Block {
                sides,
                lines: Default::default(),
                evidence: 0.0,
            }
        })
    }

    /// What it costs a line to make `choices`, after the lines `earlier` have made theirs.
    fn cost(
        &self,
        block: &Block,
        side: usize,
        line: usize,
        choices: Choices,
        earlier: &BTreeMap<usize, Choices>,
    ) -> f32 {
        let in_dimension = |dimension: usize| {
            let choice = choices[dimension];
            let (own, objection) = self.cost_alone(side, line, dimension, choice);
            let sharing = earlier.values().filter(|other| other[dimension] == choice);
            match sharing.count() {
                0 => own + objection,
                count => own.min(((earlier.len() + 1) as f32 / count as f32).log2()) + objection,
            }
        };
        self.dimensions_of(block, side).map(in_dimension).sum()
    }

    /// What one choice costs a line: the part that lines can share, and the part that each pays.
    fn cost_alone(&self, side: usize, line: usize, dimension: usize, choice: u32) -> (f32, f32) {
        let fits = self.fits(side, line, dimension);
        let is_named = fits
            .each
            .get(choice as usize)
            .is_some_and(|fit| *fit >= NAMED);
        let statistic = || self.grouping.statistics[choice as usize];
        match dimension {
            SCALE => (SCALES[choice as usize].1, 0.0),
            STATISTIC if is_named => (0.25 * statistic().cost(true).min(2.0), 0.0),
            STATISTIC => (
                statistic().cost(self.table.lines[side][line].is_spread),
                fits.objection(choice) + self.cost_if_unsaid(choice),
            ),
            _ if is_named => (fits.cost(choice) - NAMING, 0.0),
            _ if self.is_unsaid_number(dimension, choice) => {
                (fits.cost(choice), UNSAID + fits.objection(choice))
            }
            _ => (
                fits.cost(choice)
                    .min(self.caption_fits(dimension).cost(choice) + 0.5),
                fits.objection(choice),
            ),
        }
    }

    /// What each dimension of a match costs its row, and its column.
    fn costs_of(&self, (cell, found): &(usize, ValueMatch)) -> MatchCosts {
        let lines = self.table.cells[*cell].lines;
        let of_side = |side: usize| {
            std::array::from_fn(|dimension| {
                if (self.grouping.keys.len()..MEASURE).contains(&dimension) {
                    return 0.0;
                }
                let (own, objection) =
                    self.cost_alone(side, lines[side], dimension, found.choices[dimension]);
                own + objection
            })
        };
        [of_side(0), of_side(1)]
    }

    /// Whether groups are picked by a number that the caption lacks. A paper may rename a label, but
    /// it would print such a number.
    fn is_unsaid_number(&self, dimension: usize, choice: u32) -> bool {
        let key = self.grouping.keys.get(dimension);
        self.grouping.statistics.len() > 1
            && key.is_some_and(|key| key.texts[choice as usize].parse::<f64>().is_ok())
            && self.caption_fits(dimension).each[choice as usize] < NAMED
    }

    /// What a statistic costs besides if the caption does not name it. The keys of a map have no last one.
    fn cost_if_unsaid(&self, choice: u32) -> f32 {
        let statistic = self.grouping.statistics[choice as usize];
        let is_tree = matches!(self.grouping.plan.nesting, Nesting::Tree(_));
        let needs_a_word = statistic.needs_a_word() || (statistic == Statistic::Last && is_tree);
        if needs_a_word && self.caption_fits(STATISTIC).each[choice as usize] < NAMED {
            UNSAID
        } else {
            0.0
        }
    }

    /// Chooses for the lines of one side, given the choices of the other. Returns what they gain.
    fn assign(&self, block: &mut Block, side: usize, least_gain: f32) -> f32 {
        let other = 1 - side;
        let mut tallies: BTreeMap<(usize, Choices), (f32, usize)> = BTreeMap::new();
        for (cell, found) in &self.matches {
            let lines = self.table.cells[*cell].lines;
            if block.lines[other].get(&lines[other]) == Some(&block.part(found.choices, other)) {
                let tally = tallies
                    .entry((lines[side], block.part(found.choices, side)))
                    .or_default();
                *tally = (tally.0 + found.surprise, tally.1 + 1);
            }
        }
        let mut sizes: BTreeMap<usize, usize> = BTreeMap::new();
        for cell in self
            .table
            .cells
            .iter()
            .filter(|cell| block.lines[other].contains_key(&cell.lines[other]))
        {
            *sizes.entry(cell.lines[side]).or_default() += 1;
        }
        let mut chosen = BTreeMap::new();
        let mut candidates = Vec::from_iter(tallies.into_iter().map(
            |((line, choices), (surprise, count))| {
                let gross = surprise - MISMATCH * (sizes[&line] - count) as f32;
                (
                    gross - self.cost(block, side, line, choices, &chosen),
                    gross,
                    line,
                    choices,
                )
            },
        ));
        candidates.sort_by(|one, other| other.0.total_cmp(&one.0));
        let mut total = 0.0;
        for (_, gross, line, choices) in candidates {
            if chosen.contains_key(&line) || chosen.values().any(|taken| *taken == choices) {
                continue;
            }
            let gain = gross - self.cost(block, side, line, choices, &chosen);
            if gain > least_gain {
                chosen.insert(line, choices);
                total += gain;
            }
        }
        block.lines[side] = chosen;
        total
    }

    /// The lines of one side that promise most by themselves, each with its choices.
    fn seeds(&self, block: &Block, side: usize, costs: &[MatchCosts]) -> Vec<Seed> {
        let cost = |index: usize, payer: usize| {
            let own = costs[index][payer].iter().zip(block.sides);
            own.filter(|(_, side)| *side == payer)
                .map(|(cost, _)| cost)
                .sum::<f32>()
        };
        // One number stands for a line and its choices, since that is quicker to sort.
        let key = |(index, (cell, found)): (usize, &(usize, ValueMatch))| {
            let line = self.table.cells[*cell].lines[side] as u64;
            let mix = |key: u64, choice: u32| key.wrapping_mul(1_000_003) ^ u64::from(choice);
            (
                block.part(found.choices, side).into_iter().fold(line, mix),
                *cell,
                index,
            )
        };
        let mut keys = Vec::from_iter(self.matches.iter().enumerate().map(key));
        keys.sort_unstable();
        let gain = |&(.., index): &(u64, usize, usize)| {
            let surprise = self.matches[index].1.surprise;
            (surprise - cost(index, 1 - side)).max(0.1 * surprise)
        };
        let seed = |keys: &[(u64, usize, usize)]| {
            let (_, cell, index) = keys[0];
            let cells = keys.chunk_by(|one, other| one.1 == other.1);
            let gains = cells.map(|cell| cell.iter().map(gain).fold(0.0, f32::max));
            Seed {
                sides: block.sides,
                side,
                line: self.table.cells[cell].lines[side],
                choices: block.part(self.matches[index].1.choices, side),
                gain: gains.sum::<f32>() - cost(index, side),
            }
        };
        let all = keys.chunk_by(|one, other| one.0 == other.0).map(seed);
        best_seeds(all.filter(|seed| seed.gain > -2.0), SEEDS)
    }

    fn grow(&self, mut block: Block, mut side: usize) -> Block {
        for round in 0..ROUNDS {
            side = 1 - side;
            block.evidence = self.assign(&mut block, side, if round == 0 { -2.0 } else { 0.0 });
        }
        let mut earlier = BTreeMap::new();
        for (line, choices) in &block.lines[1 - side] {
            block.evidence -= self.cost(&block, 1 - side, *line, *choices, &earlier);
            earlier.insert(*line, *choices);
        }
        block
    }

    /// No block has much more evidence than if each cell had its best match for nothing.
    pub(crate) fn most_evidence(&self) -> f32 {
        let mut best = vec![0.0; self.table.cells.len()];
        for (cell, found) in &self.matches {
            best[*cell] = f32::max(best[*cell], found.surprise + 2.0 * NAMING);
        }
        best.iter().sum()
    }

    /// The block with the most evidence.
    pub(super) fn best(&self) -> Option<Block> {
        let costs = Vec::from_iter(self.matches.iter().map(|found| self.costs_of(found)));
        let of_block = |empty: Block| [1, 0].map(|side| self.seeds(&empty, side, &costs));
        let seeds = best_seeds(
            self.empty_blocks().flat_map(of_block).flatten(),
            SEEDS_IN_ALL,
        );
        let grown = seeds.into_iter().map(|seed| {
            let mut block = Block {
                sides: seed.sides,
                lines: Default::default(),
                evidence: 0.0,
            };
            block.lines[seed.side].insert(seed.line, seed.choices);
            self.grow(block, seed.side)
        });
        grown.reduce(|best, block| {
            if block.evidence > best.evidence + 0.01 {
                block
            } else {
                best
            }
        })
    }

    /// The choices that a line's labels name. Where they name none, it takes what all other lines
    /// of its side have, or the only one that there is.
    fn named_choices(&self, block: &Block, side: usize, line: usize) -> Option<Choices> {
        let mut choices = Choices::default();
        let mut is_named = false;
        for dimension in self.dimensions_of(block, side) {
            let fits = self.fits(side, line, dimension);
            let mut others = block.lines[side].values().map(|other| other[dimension]);
            let common = others
                .next()
                .filter(|first| others.all(|other| other == *first));
            let usual = (dimension >= STATISTIC || fits.each.len() == 1).then_some(0);
            let named = fits.named();
            is_named |= named.is_some() && dimension != STATISTIC;
            choices[dimension] = named
                .or(common)
                .or(usual)
                .or_else(|| self.caption_fits(dimension).named())?;
        }
        is_named.then_some(choices)
    }

    /// Adds the lines in which no value matches, but whose labels say what they are.
    pub(super) fn complete(&self, block: &mut Block) {
        for side in [0, 1] {
            let open = (0..self.table.lines[side].len())
                .filter(|line| !block.lines[side].contains_key(line));
            let named = Vec::from_iter(
                open.filter_map(|line| Some((line, self.named_choices(block, side, line)?))),
            );
            for (line, choices) in &named {
                // Of two lines with one label, at least one means something else.
                let rivals = named
                    .iter()
                    .map(|(_, other)| other)
                    .chain(block.lines[side].values());
                if rivals.filter(|other| *other == choices).count() == 1 {
                    block.lines[side].insert(*line, *choices);
                }
            }
        }
    }

    /// Whether the labels of a line name one of its choices, and contradict none.
    pub(super) fn is_named(&self, block: &Block, side: usize, line: usize) -> bool {
        let choices = block.lines[side][&line];
        let labelled = || {
            self.dimensions_of(block, side)
                .filter(|dimension| *dimension <= MEASURE)
        };
        labelled().any(|dimension| {
            self.fits(side, line, dimension).each[choices[dimension] as usize] >= NAMED
        }) && labelled().all(|dimension| {
            self.fits(side, line, dimension)
                .objection(choices[dimension])
                == 0.0
        })
    }

    /// The value that `block` has for `cell`.
    pub(crate) fn value_for(&self, block: &Block, cell: &TableCell) -> Option<f64> {
        dimensions::value_of(self.grouping, block.choices_for(cell)?)
    }
}
