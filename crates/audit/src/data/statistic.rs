//! What a typed number may be of a group of rows.

use texkiln_exhibits::sample;

/// One number for the cells of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Statistic {
    /// The group is one row.
    Cell,
    Mean,
    Deviation,
    /// Divided by the count, and not by one less, as NumPy does.
    PopulationDeviation,
    StandardError,
    Count,
    Greatest,
    Least,
    Median,
    Sum,
    /// The last row's, as at the end of a log.
    Last,
}

impl Statistic {
    /// Those of a group of several rows.
    pub(crate) const OF_GROUPS: [Self; 10] = [
        Self::Mean,
        Self::Deviation,
        Self::PopulationDeviation,
        Self::StandardError,
        Self::Count,
        Self::Greatest,
        Self::Least,
        Self::Median,
        Self::Sum,
        Self::Last,
    ];

    /// Its value for a group of `rows`, whose cells without the gaps are `cells`.
    pub fn of(self, cells: &[f64], rows: usize) -> Option<f64> {
        let count = cells.len() as f64;
        let found = match (self, cells) {
            (Self::Count, _) => rows as f64,
            (_, []) => return None,
            (Self::Cell, [cell]) => *cell,
            (Self::Mean, _) => sample::mean(cells),
            (Self::Cell, _) | (_, [_]) => return None,
            (Self::Deviation, _) => sample::deviation(cells),
            (Self::PopulationDeviation, _) => {
                sample::deviation(cells) * ((count - 1.0) / count).sqrt()
            }
            (Self::StandardError, _) => sample::standard_error(cells),
            (Self::Greatest, _) => cells.iter().copied().fold(f64::MIN, f64::max),
            (Self::Least, _) => cells.iter().copied().fold(f64::MAX, f64::min),
            (Self::Median, _) => median(cells.to_vec()),
            (Self::Sum, _) => sample::sum(cells.iter().copied()),
            (Self::Last, [.., last]) => *last,
        };
        found.is_finite().then_some(found)
    }

    /// What a report calls it, and then other words that a paper may use for it.
    pub fn words(self) -> &'static [&'static str] {
        match self {
            Self::Cell => &["cell"],
            Self::Mean => &["mean", "average", "avg", "means", "averages", "averaged"],
            Self::Deviation => &[
                "standard deviation",
                "std",
                "sd",
                "stdev",
                "deviation",
                "deviations",
                "sigma",
            ],
            Self::PopulationDeviation => {
                &["population's standard deviation", "std", "sd", "deviation"]
            }
            Self::StandardError => &["standard error", "sem", "se", "stderr"],
            Self::Count => &["count", "counts", "n", "number", "total", "runs", "size"],
            Self::Greatest => &[
                "greatest", "max", "maximum", "best", "highest", "largest", "peak",
            ],
            Self::Least => &["least", "min", "minimum", "best", "lowest", "smallest"],
            Self::Median => &["median", "med", "medians"],
            Self::Sum => &["sum", "total"],
            Self::Last => &["last", "final"],
        }
    }

    /// How unusual it is where no word names it, in bits. A number after `±` `is_spread`.
    pub(crate) fn cost(self, is_spread: bool) -> f32 {
        match (self, is_spread) {
            (Self::Cell, _) => 0.0,
            (Self::Mean, false) | (Self::Deviation, true) => 0.5,
            (Self::PopulationDeviation | Self::StandardError, true) => 1.5,
            (Self::Greatest | Self::Last | Self::Count, false) => 3.0,
            (Self::Least | Self::Median | Self::Deviation, false) => 4.0,
            _ => 5.0,
        }
    }

    /// Whether a number may be this with no word to say so. One after `±` `is_spread`.
    pub fn is_usual(self, is_spread: bool) -> bool {
        self.cost(is_spread) <= 3.0
    }

    /// Whether it says how far the cells lie apart.
    pub(crate) fn is_spread(self) -> bool {
        matches!(
            self,
            Self::Deviation | Self::PopulationDeviation | Self::StandardError
        )
    }

    /// Whether a paper that reports it can be expected to say so.
    pub(crate) fn needs_a_word(self) -> bool {
        matches!(
            self,
            Self::Greatest | Self::Least | Self::Median | Self::Sum
        )
    }

    /// The filter of a template that gives it from a list, and its further argument.
    pub fn filter(self) -> (&'static str, &'static str) {
        match self {
            Self::Cell => ("first", ""),
            Self::Mean => ("mean", ""),
            Self::Deviation => ("stdev", ""),
            Self::PopulationDeviation => ("stdev", "population=true"),
            Self::StandardError => ("sem", ""),
            Self::Count => ("length", ""),
            Self::Greatest => ("max", ""),
            Self::Least => ("min", ""),
            Self::Median => ("median", ""),
            Self::Sum => ("sum", ""),
            Self::Last => ("last", ""),
        }
    }
}

fn median(mut cells: Vec<f64>) -> f64 {
    let count = cells.len();
    let (below, middle, _) = cells.select_nth_unstable_by(count / 2, f64::total_cmp);
    match below.iter().copied().reduce(f64::max) {
        Some(lower) if count.is_multiple_of(2) => (lower + *middle) / 2.0,
        _ => *middle,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_needs_one_row_and_a_spread_two() {
        assert_eq!(Statistic::Cell.of(&[1.0, 2.0], 2), None);
        assert_eq!(Statistic::Deviation.of(&[1.0], 1), None);
        assert_eq!(Statistic::Median.of(&[4.0, 1.0, 2.0, 9.0], 4), Some(3.0));
        let deviation = Statistic::PopulationDeviation.of(&[1.0, 3.0], 2);
        assert!((deviation.unwrap() - 1.0).abs() < 1e-12);
    }
}
