//! Prime factors of 64-bit numbers, by Pollard's rho method.
//!
//! The factoring crates bring some twenty others along, and cargo reads each of them at every
//! `cargo xtask`.

use crate::is_prime;

/// The prime factors of `number`, with repeats, in ascending order.
pub(crate) fn prime_factors(number: u64) -> Vec<u64> {
    let mut primes = Vec::new();
    let mut pending = vec![number];
    while let Some(part) = pending.pop() {
        if is_prime(part) {
            primes.push(part);
        } else if part > 1 {
            let divisor = (2..100)
                .find(|&small| part.is_multiple_of(small))
                .unwrap_or_else(|| proper_divisor(part));
            pending.extend([divisor, part / divisor]);
        }
    }
    primes.sort_unstable();
    primes
}

fn proper_divisor(composite: u64) -> u64 {
    let multiply_add = |a: u64, b: u64, c: u64| {
        ((u128::from(a) * u128::from(b) + u128::from(c)) % u128::from(composite)) as u64
    };
    let mut shift = 0;
    loop {
        shift += 1;
        // One gcd serves a whole run of steps, unless a run has caught every factor at once.
        let run = if shift == 1 { 32 } else { 1 };
        let step = |value: u64| multiply_add(value, value, shift);
        let mut slow = 2;
        let mut fast = 2;
        let mut common = 1;
        while common == 1 {
            let mut product = 1;
            for _ in 0..run {
                slow = step(slow);
                fast = step(step(fast));
                product = multiply_add(product, slow.abs_diff(fast), 0);
            }
            common = num_integer::gcd(product, composite);
        }
        if common < composite {
            return common;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_are_prime_and_multiply_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let powers = (101u64..400).flat_map(|base| (2..=7).map(move |exponent| base.pow(exponent)));
        let hardest = [
            4_294_967_291 * 4_294_967_279,
            4_294_967_291 * 4_294_967_291,
            3_825_123_056_546_413_051,
        ];
        let smooth =
            (101u64..300).map(|first| (first..).filter(|&n| is_prime(n)).take(7).product());
        let any = (0..3000).map(|_| (random.u64(..) >> random.u32(..64)).max(1));
        for number in (1..20_000)
            .chain(powers)
            .chain(smooth)
            .chain(hardest)
            .chain(any)
        {
            let factors = prime_factors(number);
            assert!(
                factors.iter().all(|&factor| is_prime(factor))
                    && factors.iter().product::<u64>() == number
            );
        }
        assert_eq!(
            prime_factors(3_825_123_056_546_413_051),
            [149_491, 747_451, 34_233_211]
        );
    }
}
