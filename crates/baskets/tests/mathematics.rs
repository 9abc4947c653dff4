use baskets::*;

fn solved(fruit: u64) -> Solution {
    solve(fruit.try_into().unwrap())
}

fn swept(first: u64, last: u64) -> Vec<(u64, u64)> {
    let mut all = Vec::new();
    let collect = |block: Vec<_>| {
        all.extend(block);
        Ok::<_, ()>(())
    };
    sweep(
        Span::new(first, last).unwrap(),
        |block| block.iter().collect(),
        collect,
    )
    .unwrap();
    all
}

fn totals(first: u64, last: u64) -> Totals {
    Totals::of(Span::new(first, last).unwrap(), |_| {})
}

/// Deals pears basket by basket in rising order, and counts the deals that use them all.
fn fillings(baskets: u64, pears: u64, at_least: u64) -> u64 {
    if baskets == 0 {
        return u64::from(pears == 0);
    }
    (at_least..=pears)
        .map(|dealt| fillings(baskets - 1, pears - dealt, dealt + 1))
        .sum()
}

#[test]
fn the_solver_agrees_with_a_search_over_real_fillings() {
    for fruit in 1..=66 {
        let apples_fit = |baskets: &u64| (1..=fruit).any(|each| each * baskets == fruit);
        let mut options = (1..=fruit + 1)
            .rev()
            .filter(apples_fit)
            .map(|n| (n, fillings(n, fruit, 0)));
        let (baskets, ways) = options.find(|&(_, ways)| ways > 0).unwrap();
        let solution = solved(fruit);
        assert_eq!(solution.nmax, baskets, "N = {fruit}");
        assert_eq!(
            distributions(baskets, solution.surplus),
            Some(ways.into()),
            "N = {fruit}"
        );
        let pears: Vec<u64> = solution.pears().collect();
        assert!(pears.is_sorted_by(|a, b| a < b));
        assert_eq!(
            (pears.len() as u64, pears.iter().sum::<u64>()),
            (baskets, fruit)
        );
    }
}

#[test]
fn large_numbers_match_the_reference() {
    for (fruit, nmax) in [
        (1_000_000_000_000_000_000, 1_280_000_000),
        (9_007_199_254_740_993, 321),
        (9_223_372_036_854_775_808, 4_294_967_296),
        (u64::MAX, 5_166_021_507),
        (18_446_744_073_709_551_557, 1),
        (18_446_743_979_220_271_189, 4_294_967_291),
        (18_446_744_064_889_498_501, 6_074_000_999),
    ] {
        assert_eq!(solved(fruit).nmax, nmax);
        assert_eq!(swept(fruit, fruit), [(fruit, nmax)]);
        assert_eq!(totals(fruit, fruit).nmax_sum, nmax.into());
    }
    assert_eq!(solved(18_446_744_064_889_498_501).class, Class::Perfect);
}

#[test]
fn distribution_counts_match_the_reference() {
    for (fruit, ways) in [
        (1, 1u32),
        (2, 1),
        (10, 1),
        (14, 7),
        (45, 30),
        (60, 164),
        (90, 33_401),
        (100, 112_804),
    ] {
        let solution = solved(fruit);
        assert_eq!(
            distributions(solution.nmax, solution.surplus),
            Some(ways.into())
        );
    }
    assert_eq!(
        distributions(500, 500).unwrap().to_string(),
        "2300165032574323995027"
    );
}

#[test]
fn the_distribution_limit_covers_what_it_states_and_refuses_beyond() {
    for solution in (1..=40_000).map(solved) {
        assert!(solution.surplus * solution.nmax.min(solution.surplus) <= DISTRIBUTION_WORK_LIMIT);
    }
    assert_eq!(distributions(1250, 219_375), None);
    assert_eq!(distributions(1, u64::MAX), Some(1u8.into()));
}

#[test]
fn the_first_matching_class_wins() {
    use Class::*;
    let classes = [1, 2, 3, 5, 18, 45, 60].map(|fruit| solved(fruit).class);
    assert_eq!(
        classes,
        [Other, Prime, Perfect, Prime, NearPerfect, Other, Other]
    );
    for fruit in 4..5000 {
        assert_eq!(solved(fruit).class == Prime, is_prime(fruit));
    }
}

#[test]
fn the_sieve_agrees_with_the_solver_at_every_scale() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut spans = vec![(1, 300_000), (7_800, 8_100), (u64::MAX - 50, u64::MAX)];
    for bits in 4..48 {
        let first = random.u64(1..1 << bits);
        spans.push((first, first + random.u64(0..4000)));
    }
    for (first, last) in spans {
        let solutions: Vec<Solution> = (first..=last).map(solved).collect();
        assert!(
            swept(first, last)
                .into_iter()
                .eq(solutions.iter().map(|s| (s.fruit, s.nmax))),
            "{first}..={last}"
        );
        let totals = totals(first, last);
        let mean = solutions.iter().map(|s| s.efficiency).sum::<f64>() / solutions.len() as f64;
        assert!((totals.mean_efficiency() - mean).abs() < 1e-10);
        assert_eq!(
            totals.perfect,
            solutions
                .iter()
                .filter(|s| s.class == Class::Perfect)
                .count() as u64
        );
    }
}

#[test]
fn totals_match_the_reference() {
    for (last, perfect, primes, mean) in [
        (100, 6, 23, "0.4983"),
        (10_000, 70, 1_227, "0.3601"),
        (1_000_000, 706, 78_496, "0.3066"),
    ] {
        let totals = totals(1, last);
        assert_eq!(
            (totals.perfect, totals.single_basket_primes),
            (perfect, primes)
        );
        assert_eq!(perfect_values(last).count() as u64, perfect);
        assert_eq!(format!("{:.4}", totals.mean_efficiency()), mean);
    }
    assert_eq!(totals(1, 1_000_000).nmax_sum, 286_443_466);
    assert_eq!(totals(1, 100_000_000).nmax_sum, 260_040_483_953);
}

#[test]
fn the_band_is_the_stated_interval_and_is_empty() {
    for fruit in 1..500u64 {
        for baskets in 1..40 {
            let inside = (bound(fruit) - 1.0) / 2.0 <= baskets as f64
                && (baskets as f64) < (fruit as f64).sqrt();
            assert_eq!(in_empty_band(fruit, baskets), inside);
        }
    }
    assert!(
        !swept(1, 1_000_000)
            .into_iter()
            .any(|(fruit, nmax)| in_empty_band(fruit, nmax))
    );
}

#[test]
fn highly_composite_numbers_are_the_divisor_records() {
    let mut most = 0;
    let is_record = |&number: &u64| {
        let divisors = (1..=number).filter(|d| number % d == 0).count();
        let record = divisors > most;
        most = most.max(divisors);
        record
    };
    assert_eq!(
        highly_composite(6000),
        (1..=6000).filter(is_record).collect::<Vec<u64>>()
    );
    assert_eq!(
        highly_composite(u64::MAX).last(),
        Some(&18_401_055_938_125_660_800)
    );
    assert_eq!(highly_composite(0), [0u64; 0]);
}

#[test]
fn a_sample_is_repeatable_and_unbiased() {
    let positions = sample(1_000_000, 2000, 7);
    assert_eq!(positions, sample(1_000_000, 2000, 7));
    assert!(positions.len() == 2000 && positions.is_sorted_by(|a, b| a < b));
    let mean = positions
        .iter()
        .map(|&position| solved(position + 1).efficiency)
        .sum::<f64>()
        / 2000.0;
    assert!((mean - 0.3066).abs() < 0.025, "{mean}");
    assert_eq!(sample(3, 10, 7), [0, 1, 2]);
}
