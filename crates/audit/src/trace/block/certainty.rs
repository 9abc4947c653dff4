//! How far the words of a table bear out the choices of a block for one cell.

use super::{Block, Fitter};
use crate::data::files::Nesting;
use crate::data::statistic::Statistic;
use crate::labels::{HINTED, NAMED};
use crate::paper::{TableCell, TypedNumber};
use crate::trace::dimensions::{self, Choices, Fits, MEASURE, SCALE, STATISTIC};

impl Fitter<'_> {
    /// How the labels of the line of `cell` that chooses in `dimension` fit each choice, and how the caption does.
    fn fits_around(&self, block: &Block, cell: &TableCell, dimension: usize) -> [&Fits; 2] {
        let side = block.sides[dimension];
        [
            self.fits(side, cell.lines[side], dimension),
            self.caption_fits(dimension),
        ]
    }

    /// Whether the labels of that line name its choice among `choices`.
    fn line_names(
        &self,
        block: &Block,
        cell: &TableCell,
        dimension: usize,
        choices: Choices,
    ) -> bool {
        let side = block.sides[dimension];
        self.fits(side, cell.lines[side], dimension).each[choices[dimension] as usize] >= NAMED
    }

    /// Whether the labels of `cell` or the caption say all that a paper would say of its source.
    pub(crate) fn is_said(&self, block: &Block, cell: &TableCell, number: &TypedNumber) -> bool {
        let Some(choices) = block.choices_for(cell) else {
            return false;
        };
        let is_named = |dimension| self.line_names(block, cell, dimension, choices);
        let is_spread = self.table.lines[1][cell.lines[1]].is_spread;
        let statistic = self.grouping.statistics[choices[STATISTIC] as usize];
        let is_expected =
            statistic.is_usual(is_spread) && self.cost_if_unsaid(choices[STATISTIC]) == 0.0;
        // The ends of a range are the least and the greatest.
        let is_said = number.is_end
            || is_named(STATISTIC)
            || self.caption_fits(STATISTIC).each[choices[STATISTIC] as usize] >= NAMED;
        let mut keys = 0..self.grouping.keys.len();
        (is_expected || is_said)
            && keys.all(|key| is_named(key) || !self.is_unsaid_number(key, choices[key]))
    }

    /// Whether three or more lines have just one statistic, which then needs no word to be traced.
    pub(crate) fn has_one_statistic(&self, block: &Block) -> bool {
        block.lines[0].len().max(block.lines[1].len()) >= 3 && block.has_one_choice_in(STATISTIC)
    }

    /// Whether each label that picks the rows of `cell` is named, or is shared with another cell
    /// while the words hint at no other. Otherwise it may be the row that has the median today.
    pub(crate) fn has_certain_rows(&self, block: &Block, cell: &TableCell) -> bool {
        (0..self.grouping.keys.len()).all(|key| {
            let side = block.sides[key];
            let choice = block.lines[side][&cell.lines[side]][key] as usize;
            let fits = self.fits_around(block, cell, key);
            let nearest = fits.into_iter().find(|fits| fits.best >= HINTED);
            let is_named = fits.iter().any(|fits| fits.each[choice] >= NAMED);
            // A paper may rename a label, but it would print a setting or an outcome.
            let column = &self.grouping.keys[key];
            let may_be_renamed =
                column.texts[choice].parse::<f64>().is_err() && !column.are_results;
            nearest.is_none_or(|fits| fits.each[choice] >= HINTED)
                && (is_named || (may_be_renamed && block.lines[1 - side].len() > 1))
        })
    }

    /// Whether the row and the column of `cell` say what it measures, as far as it chose that alone.
    /// A word such as "best" in the caption may speak of something else.
    pub(crate) fn has_certain_measure(&self, block: &Block, cell: &TableCell) -> bool {
        let Some(choices) = block.choices_for(cell) else {
            return false;
        };
        let is_named = |dimension| self.line_names(block, cell, dimension, choices);
        let side = block.sides[MEASURE];
        let is_alone = block.lines[1 - side].len() == 1 && self.grouping.measures.texts.len() > 1;
        let has_neighbour = (block.lines[side].iter()).any(|(line, other)| {
            *line != cell.lines[side]
                && other[MEASURE] == choices[MEASURE]
                && (block.sides[STATISTIC] != side || other[STATISTIC] == choices[STATISTIC])
        });
        let chooses_alone = is_alone && !has_neighbour;
        // Rows that take different statistics of a whole file would say which.
        let is_own_choice = self.grouping.keys.is_empty()
            && block.sides[STATISTIC] == 0
            && !block.has_one_choice_in(STATISTIC);
        let statistic = self.grouping.statistics[choices[STATISTIC] as usize];
        let needs_a_word = statistic.needs_a_word() || is_own_choice;
        (!chooses_alone || is_named(MEASURE)) && (!needs_a_word || is_named(STATISTIC))
    }

    /// Whether the row or the column of `cell` hints at the thing that is measured. Counts of
    /// different things are often equal all along a column.
    pub(crate) fn hints_at_thing(&self, block: &Block, cell: &TableCell) -> bool {
        let Some(choices) = block.choices_for(cell) else {
            return false;
        };
        let is_tree = matches!(self.grouping.plan.nesting, Nesting::Tree(_));
        let last_key = self.grouping.keys.len().checked_sub(1).filter(|_| is_tree);
        let dimension = last_key.unwrap_or(MEASURE);
        let side = block.sides[dimension];
        let all = self.fits_around(block, cell, dimension);
        self.grouping.statistics[choices[STATISTIC] as usize] == Statistic::Count
            || all[0].each.len() == 1
            || self.is_named(block, side, cell.lines[side])
            || all
                .iter()
                .any(|fits| fits.each[choices[dimension] as usize] >= HINTED)
    }

    /// Whether `number`, that of `cell`, is also that of a neighbour in the data which the words name
    /// better, as an accuracy in per cent is the count of right answers among 100.
    pub(crate) fn has_better_named_twin(
        &self,
        block: &Block,
        cell: &TableCell,
        number: &TypedNumber,
    ) -> bool {
        let Some(own) = block.choices_for(cell) else {
            return false;
        };
        let has_twin_in = |dimension: usize| {
            let all = self.fits_around(block, cell, dimension);
            let fit = |choice: u32| all.map(|fits| fits.each[choice as usize]);
            let gives_it = |choice: u32| {
                [0, 1].into_iter().any(|scale| {
                    let mut twin = own;
                    (twin[dimension], twin[SCALE]) = (choice, scale);
                    dimensions::value_of(self.grouping, twin)
                        .is_some_and(|value| number.is_given_by(value))
                })
            };
            let mut choices = 0..all[0].each.len() as u32;
            choices.any(|choice| fit(choice) > fit(own[dimension]) && gives_it(choice))
        };
        (0..self.grouping.keys.len())
            .chain([MEASURE])
            .any(has_twin_in)
    }
}
