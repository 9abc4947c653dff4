//! The answer for one `N`, by factoring.

use serde::Serialize;
use std::num::NonZeroU64;

/// How well `N` packs. The first class that applies wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Class {
    /// No surplus: the pears are exactly 0, 1, …, `nmax` − 1.
    Perfect,
    /// `N` is prime.
    Prime,
    /// Efficiency strictly above 0.9.
    NearPerfect,
    /// None of the above.
    Other,
}

/// The best packing of `fruit` apples and `fruit` pears.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Solution {
    /// `N`.
    #[serde(rename = "N")]
    pub fruit: u64,
    /// The most baskets that can be filled.
    pub nmax: u64,
    /// Apples in each basket.
    pub apples: u64,
    /// Pears left after dealing 0, 1, …, `nmax` − 1.
    pub surplus: u64,
    /// The real pear bound. For display: nothing is decided in floating point.
    pub bound: f64,
    /// `nmax` over the bound. For display.
    pub efficiency: f64,
    /// The class of `N`.
    pub class: Class,
}

impl Solution {
    /// The canonical pears: 0, 1, …, `nmax` − 2, then [`Self::last_pears`].
    pub fn pears(&self) -> impl Iterator<Item = u64> + use<> {
        (0..self.nmax - 1).chain([self.last_pears()])
    }

    /// Pears in the basket that takes the surplus.
    pub fn last_pears(&self) -> u64 {
        self.nmax - 1 + self.surplus
    }
}

/// The pear bound (1 + √(1 + 8N)) / 2.
pub fn bound(fruit: u64) -> f64 {
    0.5 + (0.25 + 2.0 * fruit as f64).sqrt()
}

/// The pear bound rounded down, exactly.
pub(crate) fn basket_limit(fruit: u64) -> u64 {
    (1 + 8 * u128::from(fruit)).isqrt().div_ceil(2) as u64
}

/// 0 + 1 + … + (`baskets` − 1).
pub(crate) fn fewest_pears(baskets: u64) -> u128 {
    u128::from(baskets) * u128::from(baskets.saturating_sub(1)) / 2
}

/// Whether (bound − 1)/2 ≤ `baskets` < √N, the interval in which `nmax` never lies.
pub fn in_empty_band(fruit: u64, baskets: u64) -> bool {
    let fruit = u128::from(fruit);
    let baskets = u128::from(baskets);
    baskets * baskets < fruit && fruit <= baskets * (2 * baskets + 1)
}

/// The family that `N` belongs to, given its answer.
pub(crate) fn classify(fruit: u64, nmax: u64) -> Class {
    let wide_fruit = u128::from(fruit);
    let baskets = u128::from(nmax);
    if fruit > 1 && fewest_pears(nmax) == wide_fruit {
        Class::Perfect
    } else if fruit == 2 || (fruit > 1 && nmax == 1) {
        // A composite has a factor of at most √N, which is within the bound.
        Class::Prime
    } else if 81 * wide_fruit < 5 * baskets * (10 * baskets - 9) {
        // n/b > 9/10, with b eliminated through N = b(b − 1)/2.
        Class::NearPerfect
    } else {
        Class::Other
    }
}

/// The greatest number of baskets for `N`, found from its prime factors.
pub(crate) fn nmax_by_factoring(fruit: u64) -> u64 {
    let limit = basket_limit(fruit);
    let mut divisors: Vec<u64> = vec![1];
    for repeats in crate::factors::prime_factors(fruit).chunk_by(u64::eq) {
        let prime = repeats[0];
        let exponent = repeats.len();
        for index in 0..divisors.len() {
            let powers = std::iter::successors(Some(divisors[index]), |d| d.checked_mul(prime));
            divisors.extend(powers.skip(1).take(exponent).take_while(|&d| d <= limit));
        }
    }
    divisors.into_iter().max().unwrap_or(1)
}

/// Solves the puzzle for any `N`.
pub fn solve(fruit: NonZeroU64) -> Solution {
    let fruit = fruit.get();
    let nmax = nmax_by_factoring(fruit);
    Solution {
        fruit,
        nmax,
        apples: fruit / nmax,
        surplus: fruit - fewest_pears(nmax) as u64,
        bound: bound(fruit),
        efficiency: nmax as f64 / bound(fruit),
        class: classify(fruit, nmax),
    }
}
