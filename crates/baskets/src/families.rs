//! The families of `N` that pack notably well or badly.

use crate::solution::fewest_pears;

/// Whether `number` is prime. Deterministic for all of `u64`.
pub fn is_prime(number: u64) -> bool {
    machine_prime::is_prime(number)
}

/// The perfect values 3, 10, 21, … up to `limit`, each with its `nmax`.
pub fn perfect_values(limit: u64) -> impl Iterator<Item = (u64, u64)> {
    (3u64..).step_by(2).map_while(move |baskets| {
        let fruit = u64::try_from(fewest_pears(baskets)).ok()?;
        (fruit <= limit).then_some((fruit, baskets))
    })
}

/// The numbers up to `limit` that have more divisors than every smaller number.
pub fn highly_composite(limit: u64) -> Vec<u64> {
    // A record holder uses the first primes, with exponents that never rise.
    struct Candidate {
        number: u64,
        divisors: u64,
        last_exponent: u64,
    }
    let mut records: Vec<(u64, u64)> = Vec::new();
    let mut frontier = vec![Candidate {
        number: 1,
        divisors: 1,
        last_exponent: 64,
    }];
    for prime in (2..).filter(|&number| is_prime(number)) {
        frontier.retain(|candidate| candidate.number <= limit);
        if frontier.is_empty() {
            break;
        }
        records.extend(
            frontier
                .iter()
                .map(|candidate| (candidate.number, candidate.divisors)),
        );
        let extend = |base: Candidate| {
            (1..=base.last_exponent).map_while(move |exponent| {
                Some(Candidate {
                    number: base
                        .number
                        .checked_mul(prime.checked_pow(exponent as u32)?)?,
                    divisors: base.divisors * (exponent + 1),
                    last_exponent: exponent,
                })
            })
        };
        frontier = frontier.into_iter().flat_map(extend).collect();
    }
    records.sort_unstable();
    let mut most = 0;
    records.retain(|&(_, divisors)| {
        let is_record = divisors > most;
        most = most.max(divisors);
        is_record
    });
    records.into_iter().map(|(number, _)| number).collect()
}
