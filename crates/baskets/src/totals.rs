//! Sums and counts over a range of `N`.

use crate::sieve::{Answers, Block, Span, sweep};
use crate::solution::{Class, basket_limit, bound, classify, fewest_pears};
use std::convert::Infallible;
use std::ops::AddAssign;

const RUN: usize = 64;

/// What a sweep adds up to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    /// How many `N` were solved.
    pub count: u64,
    /// The sum of `nmax`.
    pub nmax_sum: u128,
    /// How many are perfect.
    pub perfect: u64,
    /// How many are primes held to one basket: all primes from 5 on.
    pub single_basket_primes: u64,
    efficiency_sum: f64,
}

impl Totals {
    /// Sweeps `span`, telling `progress` how many numbers are done.
    pub fn of(span: Span, mut progress: impl FnMut(u64)) -> Self {
        let mut totals = Self::default();
        let Ok(()) = sweep::<Self, Infallible>(span, Self::of_block, |block| {
            totals += block;
            progress(totals.count);
            Ok(())
        });
        totals
    }

    /// The mean of `nmax` over the bound. It does not depend on the number of cores.
    pub fn mean_efficiency(&self) -> f64 {
        self.efficiency_sum / self.count as f64
    }

    fn of_block(block: &Block) -> Self {
        match &block.answers {
            Answers::Sieved(marks) if block.first < 1 << 50 => Self::of_marks(block.first, marks),
            _ => block
                .iter()
                .fold(Self::default(), |mut totals, (fruit, nmax)| {
                    totals += Self {
                        count: 1,
                        nmax_sum: nmax.into(),
                        perfect: (classify(fruit, nmax) == Class::Perfect).into(),
                        single_basket_primes: (nmax == 1 && fruit > 1).into(),
                        efficiency_sum: nmax as f64 / bound(fruit),
                    };
                    totals
                }),
        }
    }

    /// The same sums as separate simple loops, which the compiler vectorises.
    fn of_marks(first: u64, marks: &[u32]) -> Self {
        let ones = marks
            .iter()
            .fold(0u32, |ones, &mark| ones.wrapping_add((mark == 1).into()));
        let last = first + marks.len() as u64 - 1;
        let tight = basket_limit(first)..=basket_limit(last);
        let is_perfect = |&baskets: &u64| {
            let offset = (fewest_pears(baskets) as u64).checked_sub(first);
            offset.is_some_and(|offset| u64::from(marks[offset as usize]) == baskets)
        };
        Self {
            count: marks.len() as u64,
            nmax_sum: marks
                .iter()
                .fold(0u64, |sum, &mark| sum.wrapping_add(mark.into()))
                .into(),
            perfect: tight.filter(is_perfect).count() as u64,
            single_basket_primes: u64::from(ones) - u64::from(first == 1),
            efficiency_sum: efficiency_sum(first, marks),
        }
    }
}

fn efficiency_sum(first: u64, marks: &[u32]) -> f64 {
    // From here on 1/bound is linear across a run to within 1e-11 of its value, which saves a
    // square root and a division for each number.
    const NEARLY_LINEAR_FROM: u64 = 8_000_000;
    let exact = |start: u64, run: &[u32]| -> f64 {
        (start..)
            .zip(run)
            .map(|(fruit, &mark)| f64::from(mark) / bound(fruit))
            .sum()
    };
    if first < NEARLY_LINEAR_FROM {
        return exact(first, marks);
    }
    let (runs, rest) = marks.as_chunks::<RUN>();
    let mut start = first;
    let mut at_start = 1.0 / bound(start);
    let mut total = 0.0;
    for run in runs {
        let (sum, moment) = sum_and_moment(run);
        start += RUN as u64;
        let at_end = 1.0 / bound(start);
        total += sum as f64 * at_start + moment as f64 * (at_end - at_start) / RUN as f64;
        at_start = at_end;
    }
    total + exact(start, rest)
}

/// The sum of the marks, and of each times its offset. Below 2^50 a mark is under 2^26, so a lane
/// cannot overflow.
fn sum_and_moment(run: &[u32; RUN]) -> (u64, u64) {
    const LANES: usize = 8;
    let mut sums = [0u32; LANES];
    let mut weighted = [0u32; LANES];
    // Adding up the running sums from the far end weights each row by its number, without a
    // product.
    for row in run.as_chunks::<LANES>().0.iter().rev() {
        weighted = std::array::from_fn(|lane| weighted[lane].wrapping_add(sums[lane]));
        sums = std::array::from_fn(|lane| sums[lane].wrapping_add(row[lane]));
    }
    (0..LANES).fold((0, 0), |(sum, moment), lane| {
        let in_lane = u64::from(sums[lane]);
        let by_row = u64::from(weighted[lane]);
        (
            sum + in_lane,
            moment + by_row * LANES as u64 + in_lane * lane as u64,
        )
    })
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.nmax_sum += other.nmax_sum;
        self.perfect += other.perfect;
        self.single_basket_primes += other.single_basket_primes;
        self.efficiency_sum += other.efficiency_sum;
    }
}
