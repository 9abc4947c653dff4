//! `nmax` for a whole range, a cache-sized block at a time.

use crate::solution::{basket_limit, fewest_pears, nmax_by_factoring};
use rayon::prelude::*;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

const BLOCK_LENGTH: u64 = 1 << 17;
const BLOCKS_PER_THREAD: usize = 8;
/// Small divisors make most of the marks, so they work in tiles that fit the fastest cache.
const TILE_LENGTH: usize = 1 << 13;
const LARGEST_TILE_DIVISOR: u64 = 256;
/// The divisors of this number repeat with its period, so they are copied in, not marked.
const WHEEL: usize = 55_440;
const LARGEST_WHEEL_DIVISOR: u64 = 126;
/// Past this many trial divisors for each number of a block, factoring each number is faster.
const DIVISORS_PER_FACTORING: u64 = 2_000;

static WHEEL_MARKS: LazyLock<Vec<u32>> = LazyLock::new(|| {
    let mut marks = vec![1; WHEEL];
    for divisor in (2..=LARGEST_WHEEL_DIVISOR as usize).filter(|&d| WHEEL.is_multiple_of(d)) {
        marks
            .iter_mut()
            .step_by(divisor)
            .for_each(|mark| *mark = divisor as u32);
    }
    marks
});

/// A range of `N` that starts at 1 or later and is not empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    first: u64,
    last: u64,
}

impl Span {
    /// `first..=last`, or `None` unless `1 ≤ first ≤ last`.
    pub fn new(first: u64, last: u64) -> Option<Self> {
        (1 <= first && first <= last).then_some(Self { first, last })
    }

    /// How many numbers it holds.
    pub fn count(self) -> u64 {
        self.last - self.first + 1
    }

    fn blocks(self) -> impl Iterator<Item = Self> {
        (self.first..=self.last)
            .step_by(BLOCK_LENGTH as usize)
            .map(move |first| Self {
                first,
                last: first.saturating_add(BLOCK_LENGTH - 1).min(self.last),
            })
    }
}

/// The answers for consecutive `N`.
pub struct Block {
    pub(crate) first: u64,
    pub(crate) answers: Answers,
}

/// The answers for a stretch of consecutive `N`.
pub(crate) enum Answers {
    Sieved(Vec<u32>),
    Factored(Vec<u64>),
}

impl Block {
    /// `(N, nmax)` in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        let (sieved, factored): (&[u32], &[u64]) = match &self.answers {
            Answers::Sieved(marks) => (marks, &[]),
            Answers::Factored(answers) => (&[], answers),
        };
        let answers = sieved
            .iter()
            .map(|&mark| u64::from(mark))
            .chain(factored.iter().copied());
        answers
            .enumerate()
            .map(|(offset, nmax)| (self.first + offset as u64, nmax))
    }

    fn solve(span: Span) -> Self {
        let answers = if basket_limit(span.last) > span.count() * DIVISORS_PER_FACTORING {
            Answers::Factored((span.first..=span.last).map(nmax_by_factoring).collect())
        } else {
            Answers::Sieved(mark(span))
        };
        Self {
            first: span.first,
            answers,
        }
    }
}

/// Writes each divisor on its multiples in ascending order, so that the largest valid one stays.
fn mark(span: Span) -> Vec<u32> {
    let length = span.count() as usize;
    let uses_wheel = basket_limit(span.first) >= LARGEST_WHEEL_DIVISOR;
    let mut marks: Vec<u32> = Vec::with_capacity(length);
    let mut phase = (span.first % WHEEL as u64) as usize;
    while uses_wheel && marks.len() < length {
        marks.extend_from_slice(&WHEEL_MARKS[phase..WHEEL.min(phase + length - marks.len())]);
        phase = 0;
    }
    marks.resize(length, 1);
    let start = if uses_wheel {
        Start::FromWheel
    } else {
        Start::Blank
    };
    for (tile, first) in marks
        .chunks_mut(TILE_LENGTH)
        .zip((span.first..=span.last).step_by(TILE_LENGTH))
    {
        mark_divisors(tile, first, 2..=LARGEST_TILE_DIVISOR, start);
    }
    mark_divisors(
        &mut marks,
        span.first,
        LARGEST_TILE_DIVISOR + 1..=u64::MAX,
        start,
    );
    marks
}

/// What the marks held before any divisor was written on them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    Blank,
    /// The divisors of the wheel.
    FromWheel,
}

/// `marks` stands for the numbers from `first` on.
fn mark_divisors(marks: &mut [u32], first: u64, divisors: RangeInclusive<u64>, start: Start) {
    let valid_everywhere = basket_limit(first);
    let valid_somewhere = basket_limit(first + (marks.len() as u64 - 1));
    for divisor in *divisors.start()..1 + valid_somewhere.min(*divisors.end()) {
        let within_wheel = start == Start::FromWheel && divisor <= LARGEST_WHEEL_DIVISOR;
        if within_wheel && WHEEL.is_multiple_of(divisor as usize) {
            continue;
        }
        let lowest = if divisor <= valid_everywhere {
            first
        } else {
            fewest_pears(divisor) as u64
        };
        let mut cofactor = lowest.div_ceil(divisor);
        let mut stride = divisor as usize;
        if 2 * divisor <= valid_everywhere {
            // Twice the divisor will claim the even multiples anyway.
            cofactor |= 1;
            stride *= 2;
        }
        let mut offset = (cofactor * divisor - first) as usize;
        let divisor = divisor as u32;
        while let Some(mark) = marks.get_mut(offset) {
            *mark = if within_wheel {
                divisor.max(*mark)
            } else {
                divisor
            };
            offset = offset.wrapping_add(stride);
        }
    }
}

/// Solves `span` on all cores, in memory that does not depend on its length.
///
/// `digest` runs in parallel on each block; `consume` gets the results in ascending order, and its
/// first error ends the sweep.
pub fn sweep<T: Send, E>(
    span: Span,
    digest: impl Fn(&Block) -> T + Sync,
    mut consume: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let mut blocks = span.blocks();
    loop {
        let batch: Vec<Span> = blocks
            .by_ref()
            .take(BLOCKS_PER_THREAD * rayon::current_num_threads())
            .collect();
        if batch.is_empty() {
            return Ok(());
        }
        let digests: Vec<T> = batch
            .into_par_iter()
            .map(|span| digest(&Block::solve(span)))
            .collect();
        digests.into_iter().try_for_each(&mut consume)?;
    }
}
