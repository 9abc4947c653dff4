//! Whether the place of a cell shows its source, although its number does not match.

use crate::paper::TypedNumber;

/// A row or a column in which little matches counts only if its numbers are within this share of
/// the data's. Otherwise they are more likely from elsewhere.
const NEAR: f64 = 0.15;
/// A number that is this many times its source, or as much smaller, is likely another measure or unit.
const OTHER_SIZE: f64 = 3.0;
/// A match with no more surprise than this, as of 0 or 100, shows nothing.
const TRIVIAL: f32 = 3.0;
/// Matches with this much surprise stand in for a label.
const AS_GOOD_AS_A_LABEL: f32 = 10.0;

/// A cell, and what a block has for it.
pub(super) struct FittedCell<'a> {
    pub number: &'a TypedNumber,
    pub lines: [usize; 2],
    pub value: f64,
    /// Whether an earlier block gives its number.
    pub is_taken: bool,
    /// Whether its number is the label of its own row in the data.
    pub is_label: bool,
    /// Whether `±` follows it, so that it is a mean.
    pub has_spread: bool,
}

/// The cells of one block.
pub(super) struct FittedBlock<'a> {
    pub cells: Vec<FittedCell<'a>>,
    /// Whether the labels of a line name its choices, by side and line.
    pub is_named: &'a dyn Fn(usize, usize) -> bool,
    pub has_measures_in_columns: bool,
}

/// Whether `value` could be `number` from another run.
pub(super) fn is_near(number: &TypedNumber, value: f64) -> bool {
    let [low, high] = number.interval();
    (value - number.value).abs() <= NEAR * number.value.abs().max(value.abs()) + 2.0 * (high - low)
}

/// Whether `value` may be `number` with fewer digits, or the same difference taken the other way round.
pub(super) fn is_written_otherwise(number: &TypedNumber, value: f64) -> bool {
    let is_rounded_to = |places: i32| {
        let scale = 10f64.powi(places);
        ((number.value * scale).round() - value * scale).abs() < 1e-6
    };
    let [low, high] = number.interval();
    let is_opposite =
        number.value * value < 0.0 && (number.value + value).abs() < 1.5 * (high - low);
    is_opposite || (1..number.places).any(is_rounded_to)
}

impl FittedCell<'_> {
    /// Whether the block gives its number.
    pub(super) fn agrees(&self) -> bool {
        self.number.is_given_by(self.value)
    }

    /// Whether it agrees, and has a number that few would match by chance.
    fn is_telling(&self) -> bool {
        self.agrees() && self.number.surprise() > TRIVIAL
    }

    /// Whether it agrees, and is no mere label of its row.
    fn agrees_as_result(&self) -> bool {
        self.agrees() && !self.is_label
    }
}

impl FittedBlock<'_> {
    fn line(&self, side: usize, line: usize) -> Vec<&FittedCell<'_>> {
        self.cells
            .iter()
            .filter(|cell| cell.lines[side] == line)
            .collect()
    }

    /// The cells that have the same measure as `cell`.
    fn of_same_measure(&self, cell: &FittedCell) -> Vec<&FittedCell<'_>> {
        let side = usize::from(self.has_measures_in_columns);
        self.line(side, cell.lines[side])
    }

    fn is_certain(&self, side: usize, line: usize) -> bool {
        let cells = self.line(side, line);
        if 2 * cells.iter().filter(|cell| cell.is_taken).count() > cells.len() {
            return false;
        }
        let agreeing = cells.iter().filter(|cell| cell.agrees());
        let surprises = Vec::from_iter(agreeing.map(|cell| cell.number.surprise()));
        let telling: f32 = surprises
            .iter()
            .filter(|surprise| **surprise > TRIVIAL)
            .sum();
        let is_identified = (self.is_named)(side, line) || telling >= AS_GOOD_AS_A_LABEL;
        let are_near = cells.iter().all(|cell| is_near(cell.number, cell.value));
        is_identified && (cells.len() == 1 || 2 * surprises.len() >= cells.len() || are_near)
    }

    /// One in per cent, in a column of others that are not, is of another kind.
    fn is_like_its_column(&self, cell: &FittedCell) -> bool {
        let column = self.line(1, cell.lines[1]);
        let alike = column
            .iter()
            .filter(|other| other.number.is_percent == cell.number.is_percent);
        !self.has_measures_in_columns || column.len() == 1 || alike.count() > 1
    }

    /// Whether a whole line that stands for one group of the data has other numbers, or many cells
    /// all over the block have. Its author may have left some rows out, or weighed them.
    pub(super) fn has_other_group(&self, cell: &FittedCell) -> bool {
        let side = usize::from(!self.has_measures_in_columns);
        let line = self.line(side, cell.lines[side]);
        let missed = Vec::from_iter(self.cells.iter().filter(|cell| !cell.agrees()));
        let is_scattered = (0..2).all(|side| {
            let mut lines = missed.iter().map(|other| other.lines[side]);
            lines.any(|line| line != cell.lines[side])
        });
        let are_many = missed.len() > 2 && 4 * missed.len() > self.cells.len();
        (line.len() > 1 && !line.into_iter().any(FittedCell::is_telling))
            || (is_scattered && are_many)
    }

    /// Whether it may be another experiment with the same settings: more of its cells miss than
    /// match, nothing but a setting matches in the row of `cell`, or that is a mean or a spread and no other matches.
    pub(super) fn may_be_other_experiment(&self, cell: &FittedCell) -> bool {
        let missed = self.cells.iter().filter(|cell| !cell.agrees()).count();
        let row = self.line(0, cell.lines[0]);
        let is_setting_alone =
            row.iter().any(|cell| cell.is_label) && !row.iter().any(|cell| cell.agrees_as_result());
        // A table may have means of several seeds beside the results of one.
        let is_mean = |cell: &FittedCell| cell.has_spread && cell.agrees_as_result();
        let lacks_means = cell.has_spread && !self.cells.iter().any(is_mean);
        // A spread may be an interval, an error or a deviation.
        let is_spread = |cell: &FittedCell| {
            cell.number.is_spread && cell.agrees_as_result() && cell.number.value != 0.0
        };
        let lacks_spreads = cell.number.is_spread && !self.cells.iter().any(is_spread);
        is_setting_alone
            || lacks_spreads
            || lacks_means
            || missed
                > self
                    .cells
                    .iter()
                    .filter(|cell| cell.agrees_as_result())
                    .count()
    }

    /// Whether `cell` is far off, and fewer than two matches in its row and its column speak for the block.
    pub(super) fn is_far_and_alone(&self, cell: &FittedCell) -> bool {
        let around = [0, 1]
            .map(|side| self.line(side, cell.lines[side]))
            .concat();
        let matches = around.iter().filter(|other| other.agrees_as_result());
        !is_near(cell.number, cell.value) && matches.count() < 2
    }

    /// Whether `cell` is of another size than its source, and no telling match shows their measure and unit to be the same.
    pub(super) fn may_be_other_measure(&self, cell: &FittedCell) -> bool {
        let sizes = [cell.number.value.abs(), cell.value.abs()];
        let mut alike = self.of_same_measure(cell).into_iter();
        sizes[0].max(sizes[1]) > OTHER_SIZE * sizes[0].min(sizes[1])
            && !alike.any(FittedCell::is_telling)
    }

    /// Whether half of the column of `cell` matches, or else the block has all `length` cells of that and
    /// each has moved. A column in which a few match is more likely another measure that is near.
    pub(super) fn accounts_for_column(&self, cell: &FittedCell, length: usize) -> bool {
        let column = self.line(1, cell.lines[1]);
        match column.iter().filter(|cell| cell.agrees()).count() {
            0 => column.len() == length,
            matches => 2 * matches >= column.len(),
        }
    }

    /// Whether a number other than zero shows the scale of `cell`, such as per cent.
    fn has_known_scale(&self, cell: &FittedCell) -> bool {
        let line = self.of_same_measure(cell);
        cell.number.value != 0.0
            || line
                .iter()
                .any(|other| other.agrees() && other.value != 0.0)
    }

    /// Whether both the row and the column of `cell` are beyond doubt.
    pub(crate) fn shows_source_of(&self, cell: &FittedCell) -> bool {
        self.is_certain(0, cell.lines[0])
            && self.is_certain(1, cell.lines[1])
            && self.is_like_its_column(cell)
            && self.has_known_scale(cell)
    }
}
