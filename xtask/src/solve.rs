//! `cargo xtask solve`: the answer for one `N`.

use anyhow::Result;
use baskets::Solution;
use serde::Serialize;
use std::io::Write;
use std::num::NonZeroU64;

const MOST_LISTED_PEARS: u64 = 20;

/// The arguments of `solve`.
#[derive(clap::Args)]
pub struct Options {
    /// The number of apples, and of pears
    #[arg(value_name = "N", value_parser = positive, allow_negative_numbers = true)]
    fruit: NonZeroU64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Answer {
    #[serde(flatten)]
    solution: Solution,
    /// All of them, or the first three and the last two.
    pears: Vec<u64>,
    pears_abbreviated: bool,
    /// In decimal digits, since it outgrows a JSON number. `None` past the limit of counting.
    distributions: Option<String>,
}

/// Reads a whole number from 1 to 2^64 − 1. Digits may be grouped with `_`.
pub fn positive(text: &str) -> Result<NonZeroU64, String> {
    text.replace('_', "")
        .parse()
        .map_err(|_| format!("it must be a whole number from 1 to {}", u64::MAX))
}

/// Prints the solution for one `N`.
pub fn run(options: &Options) -> Result<()> {
    let solution = baskets::solve(options.fruit);
    let pears_abbreviated = solution.nmax > MOST_LISTED_PEARS;
    let pears = if pears_abbreviated {
        solution
            .pears()
            .take(3)
            .chain([solution.nmax - 2, solution.last_pears()])
            .collect()
    } else {
        solution.pears().collect()
    };
    let distributions =
        baskets::distributions(solution.nmax, solution.surplus).map(|count| count.to_string());
    let answer = Answer {
        solution,
        pears,
        pears_abbreviated,
        distributions,
    };
    let text = if options.json {
        serde_json::to_string(&answer)?
    } else {
        in_words(&answer)?
    };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}

fn in_words(answer: &Answer) -> Result<String> {
    let Solution {
        fruit,
        nmax,
        apples,
        surplus,
        bound,
        efficiency,
        class,
    } = answer.solution;
    let mut pears: Vec<String> = answer.pears.iter().map(u64::to_string).collect();
    if answer.pears_abbreviated {
        pears.insert(3, "…".to_owned());
    }
    let uncounted = || {
        format!(
            "not counted: surplus × baskets is over {}",
            baskets::DISTRIBUTION_WORK_LIMIT
        )
    };
    let lines = [
        ("N", fruit.to_string()),
        ("baskets", nmax.to_string()),
        ("apples in each", apples.to_string()),
        ("pears", pears.join(", ")),
        ("surplus", surplus.to_string()),
        ("pear bound", format!("{bound:.2}")),
        ("efficiency", format!("{efficiency:.4}")),
        ("class", serde_json::to_string(&class)?.replace('"', "")),
        (
            "distributions",
            answer.distributions.clone().unwrap_or_else(uncounted),
        ),
    ];
    Ok(lines
        .map(|(label, value)| format!("{label:<15} {value}"))
        .join("\n"))
}
