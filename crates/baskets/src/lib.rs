//! The apple–pear basket problem, posed in general and solved by Rethna Pulikkoonattu.
//!
//! `N` apples and `N` pears go into baskets, with equal apples and a different number of pears in
//! each. The most baskets possible, `nmax`, is the largest divisor `n` of `N` with
//! `n(n − 1)/2 ≤ N`.
//!
//! ```
//! let solution = baskets::solve(60.try_into().unwrap());
//! assert_eq!((solution.nmax, solution.apples, solution.surplus), (10, 6, 15));
//! ```
#![warn(missing_docs)]

mod distributions;
mod factors;
mod families;
mod sample;
mod sieve;
mod solution;
mod totals;

pub use distributions::{DISTRIBUTION_WORK_LIMIT, distributions};
pub use families::{highly_composite, is_prime, perfect_values};
pub use sample::sample;
pub use sieve::{Block, Span, sweep};
pub use solution::{Class, Solution, bound, in_empty_band, solve};
pub use totals::Totals;
