//! Statistics of samples, as plain arithmetic. The definitions are NumPy's and SciPy's defaults.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// Carries the rounding error of each addition along, so that long columns print no noise.
pub fn sum(floats: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0f64;
    let mut lost = 0.0;
    let mut largest = 0.0f64;
    for float in floats {
        let next = sum + float;
        lost += if sum.abs() >= float.abs() {
            (sum - next) + float
        } else {
            (float - next) + sum
        };
        sum = next;
        largest = largest.max(float.abs());
    }
    // What 0.1 + 0.2 − 0.3 leaves is below the precision of its terms.
    if (sum + lost).abs() < largest * f64::EPSILON {
        0.0
    } else {
        sum + lost
    }
}

/// The arithmetic mean.
pub fn mean(sample: &[f64]) -> f64 {
    sum(sample.iter().copied()) / sample.len() as f64
}

/// The sum of the products of the deviations from the means.
pub fn co_moment(xs: &[f64], ys: &[f64]) -> f64 {
    let deviations = |sample: &[f64]| {
        let centre = if sample.iter().all(|one| *one == sample[0]) {
            sample[0]
        } else {
            mean(sample)
        };
        sample.iter().map(|one| one - centre).collect::<Vec<f64>>()
    };
    sum(deviations(xs)
        .iter()
        .zip(deviations(ys))
        .map(|(x, y)| x * y))
}

/// The standard deviation, with one less than the count as its divisor.
pub fn deviation(sample: &[f64]) -> f64 {
    (co_moment(sample, sample) / (sample.len() - 1) as f64).sqrt()
}

/// The standard error of the mean.
pub fn standard_error(sample: &[f64]) -> f64 {
    deviation(sample) / (sample.len() as f64).sqrt()
}

/// The sample in rising order.
pub fn sorted(mut sample: Vec<f64>) -> Vec<f64> {
    sample.sort_by(f64::total_cmp);
    sample
}

/// Interpolates between the two nearest members.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let below = sorted[place.floor() as usize];
    let above = sorted[place.ceil() as usize];
    below + (above - below) * place.fract()
}

/// Equal members share the mean of their ranks.
pub fn ranks(sample: &[f64]) -> Vec<f64> {
    let order = sorted(sample.to_vec());
    let rank = |one: &f64| {
        order.partition_point(|other| other < one) + order.partition_point(|other| other <= one) + 1
    };
    sample.iter().map(|one| rank(one) as f64 / 2.0).collect()
}

/// `None` if either sample does not vary.
pub fn correlation(xs: &[f64], ys: &[f64]) -> Option<f64> {
    let scale = co_moment(xs, xs).sqrt() * co_moment(ys, ys).sqrt();
    (scale > 0.0).then(|| (co_moment(xs, ys) / scale).clamp(-1.0, 1.0))
}

/// An estimate whose error follows Student's t.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
    pub freedom: f64,
}

impl Estimate {
    /// The mean of a sample.
    pub fn of_mean(sample: &[f64]) -> Self {
        Self {
            value: mean(sample),
            error: standard_error(sample),
            freedom: (sample.len() - 1) as f64,
        }
    }

    /// The difference of two means, by Welch.
    pub fn minus(self, other: Self) -> Self {
        let error = self.error.hypot(other.error);
        let share = |part: Self| (part.error / error).powi(4) / part.freedom;
        Self {
            value: self.value - other.value,
            error,
            freedom: 1.0 / (share(self) + share(other)),
        }
    }

    /// The slope and the intercept of the least-squares line.
    pub fn of_line(xs: &[f64], ys: &[f64]) -> [Self; 2] {
        let count = xs.len() as f64;
        let spread = co_moment(xs, xs);
        let slope = co_moment(xs, ys) / spread;
        let intercept = sum([mean(ys), -slope * mean(xs)]);
        let residual = sum(xs
            .iter()
            .zip(ys)
            .map(|(x, y)| sum([*y, -intercept, -slope * x]).powi(2)));
        let freedom = count - 2.0;
        let error = (residual / (count - 2.0) / spread).sqrt();
        let reach = (sum(xs.iter().map(|x| x * x)) / count).sqrt();
        [
            Self {
                value: slope,
                error,
                freedom,
            },
            Self {
                value: intercept,
                error: error * reach,
                freedom,
            },
        ]
    }

    fn distribution(self) -> Option<StudentsT> {
        StudentsT::new(0.0, 1.0, self.freedom).ok()
    }

    /// Two-sided, against a true value of zero.
    pub fn p(self) -> f64 {
        match (self.value / self.error).abs() {
            t if t.is_nan() => 1.0,
            t => self
                .distribution()
                .map_or(f64::NAN, |distribution| 2.0 * distribution.sf(t)),
        }
    }

    /// Half the width of the confidence interval.
    pub fn margin(self, level: f64) -> f64 {
        self.distribution().map_or(f64::NAN, |distribution| {
            distribution.inverse_cdf(0.5 + level / 2.0) * self.error
        })
    }
}

/// What `±`, a band or an error bar shows.
#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    Deviation,
    StandardError,
    Interval,
    None,
}

impl Spread {
    /// The words for the argument `spread`. The first is the default.
    pub const NAMES: [(&str, Self); 4] = [
        ("stdev", Self::Deviation),
        ("sem", Self::StandardError),
        ("ci", Self::Interval),
        ("none", Self::None),
    ];

    /// This measure of a sample. `None` if there is nothing to show.
    pub fn of(self, sample: &[f64]) -> Option<f64> {
        match self {
            _ if sample.len() < 2 => None,
            Self::Deviation => Some(deviation(sample)),
            Self::StandardError => Some(standard_error(sample)),
            Self::Interval => Some(Estimate::of_mean(sample).margin(0.95)),
            Self::None => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_carries_no_rounding_noise() {
        assert_eq!(sum([0.1, 0.2, -0.3]), 0.0);
        assert_eq!(sum([0.1; 10]), 1.0);
    }

    #[test]
    fn ties_share_their_ranks_and_quantiles_interpolate() {
        assert_eq!(ranks(&[5.0, 1.0, 5.0]), [2.5, 1.0, 2.5]);
        assert_eq!(quantile(&[0.0, 10.0, 20.0], 0.25), 5.0);
    }
}
