//! Counting the valid ways to deal the pears.

use num_bigint::BigUint;

/// The largest `surplus × min(baskets, surplus)` that [`distributions`] takes on. It covers every
/// `N` up to 40,000.
pub const DISTRIBUTION_WORK_LIMIT: u64 = 5_000_000;

/// The number of sets of distinct pear counts: the partitions of `surplus` into at most `baskets`
/// parts. `None` past [`DISTRIBUTION_WORK_LIMIT`], except for one or two baskets.
pub fn distributions(baskets: u64, surplus: u64) -> Option<BigUint> {
    let parts = baskets.min(surplus);
    match parts {
        0 => return Some(u8::from(surplus == 0).into()),
        1 => return Some(1u8.into()),
        2 => return Some((surplus / 2 + 1).into()),
        _ if surplus.saturating_mul(parts) > DISTRIBUTION_WORK_LIMIT => return None,
        _ => {}
    }
    // By conjugation, "at most n parts" counts the same as "no part above n".
    let mut ways: Vec<BigUint> = vec![1u8.into(); surplus as usize + 1];
    for part in 2..=parts as usize {
        for total in part..ways.len() {
            let (smaller, rest) = ways.split_at_mut(total);
            rest[0] += &smaller[total - part];
        }
    }
    ways.pop()
}
