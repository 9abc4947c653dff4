//! What templates, values and claims can ask of the mathematics and of the layout.

use anyhow::Context;
use baskets::Solution;
use serde::{Deserialize, Serialize};
use std::num::NonZeroU64;
use texkiln::Extensions;

/// Past this many baskets, `solve` leaves the list of pears out.
const MOST_LISTED_PEARS: u64 = 100_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Puzzle {
    n: NonZeroU64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Deal {
    baskets: u64,
    surplus: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Limit {
    to: u64,
}

#[derive(Serialize)]
struct Solved {
    #[serde(flatten)]
    solution: Solution,
    last_pears: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pears: Option<Vec<u64>>,
}

/// Adds the functions that the paper's templates and values call.
pub fn add_to(extensions: Extensions) -> Extensions {
    extensions
        .function("solve", |Puzzle { n }| {
            let solution = baskets::solve(n);
            let pears = (solution.nmax <= MOST_LISTED_PEARS).then(|| solution.pears().collect());
            Ok(Solved {
                solution,
                last_pears: solution.last_pears(),
                pears,
            })
        })
        .function("distributions", |Deal { baskets, surplus }| {
            let count = baskets::distributions(baskets, surplus)
                .and_then(|count| u128::try_from(count).ok());
            count.context(
                "the count is too large for a template; `cargo xtask solve` prints larger ones",
            )
        })
        .function("shelve", |shelving: crate::shelves::Shelving| {
            shelving.baskets()
        })
        .function("highly_composite", |Limit { to }| {
            Ok(baskets::highly_composite(to))
        })
}
