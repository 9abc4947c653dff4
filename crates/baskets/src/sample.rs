//! Deterministic samples without a stride, which would favour certain divisors.

/// `size` distinct positions below `population`, ascending; all of them if there are no more.
///
/// The positions are cut into `size` strata of equal width (to within one), and one is drawn
/// uniformly from each: the sample covers the range evenly and has no preferred residue.
pub fn sample(population: u64, size: u64, seed: u64) -> Vec<u64> {
    let size = size.min(population);
    let edge =
        |stratum: u64| (u128::from(stratum) * u128::from(population) / u128::from(size)) as u64;
    let mut random = fastrand::Rng::with_seed(seed);
    (0..size)
        .map(|stratum| random.u64(edge(stratum)..edge(stratum + 1)))
        .collect()
}
