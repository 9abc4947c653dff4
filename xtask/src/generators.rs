//! The files in `data/`, as paper.toml asks for them.

use anyhow::{Context, Result};
use baskets::{Span, Totals};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Write;
use texkiln::Extensions;

#[derive(Serialize)]
struct Row {
    #[serde(rename = "N")]
    fruit: u64,
    nmax: u64,
}

const HEADER: &[u8] = b"N,nmax\n";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Whole {
    to: u64,
}

/// 1 to `to`, or a sample of `size` from it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    to: u64,
    size: Option<u64>,
    #[serde(default)]
    seed: u64,
}

#[derive(Default, Serialize)]
struct Survey {
    nmax_sum: u128,
    mean_efficiency: f64,
    perfect: u64,
    primes: u64,
    single_basket_primes: u64,
    above_bound: u64,
    in_band: u64,
    above_band: u64,
}

/// Adds the generators of the paper's data files.
pub fn add_to(extensions: Extensions) -> Extensions {
    extensions
        .generator("every", |range: Whole, out| {
            write_span(up_to(range.to)?, out, |_| ())
        })
        .generator("sample", |range: Range, out| {
            let chosen = baskets::sample(
                range.to,
                range.size.context("it needs a `size`")?,
                range.seed,
            );
            let solved = chosen
                .into_iter()
                .map(|position| baskets::solve(std::num::NonZeroU64::MIN.saturating_add(position)));
            write_rows(solved.map(|solution| (solution.fruit, solution.nmax)), out)
        })
        .generator("perfect", |range: Whole, out| {
            write_rows(baskets::perfect_values(range.to), out)
        })
        .generator("primes", |range: Range, out| {
            let primes = single_basket_primes(up_to(range.to)?)?;
            let count = primes.len() as u64;
            let chosen = baskets::sample(count, range.size.unwrap_or(count), range.seed);
            write_rows(
                chosen.into_iter().map(|position| primes[position as usize]),
                out,
            )
        })
        .generator("survey", |ranges: BTreeMap<String, u64>, out| {
            let surveys: Result<BTreeMap<&String, Survey>> = ranges
                .iter()
                .map(|(name, &to)| Ok((name, survey(to)?)))
                .collect();
            Ok(writeln!(
                out,
                "{}",
                serde_json::to_string_pretty(&surveys?)?
            )?)
        })
}

fn up_to(last: u64) -> Result<Span> {
    Span::new(1, last).context("`to` must be 1 or more")
}

fn encode(rows: impl Iterator<Item = (u64, u64)>) -> Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(Vec::new());
    for (fruit, nmax) in rows {
        writer.serialize(Row { fruit, nmax })?;
    }
    Ok(writer.into_inner()?)
}

fn write_rows(rows: impl Iterator<Item = (u64, u64)>, out: &mut dyn Write) -> Result<()> {
    out.write_all(HEADER)?;
    Ok(out.write_all(&encode(rows)?)?)
}

/// Writes every `N` of `span` as CSV, telling `progress` how many rows each step added.
pub fn write_span(span: Span, out: &mut dyn Write, mut progress: impl FnMut(u64)) -> Result<()> {
    out.write_all(HEADER)?;
    baskets::sweep(
        span,
        |block| (block.iter().count(), encode(block.iter())),
        |(count, text)| {
            progress(count as u64);
            Ok(out.write_all(&text?)?)
        },
    )
}

fn single_basket_primes(span: Span) -> Result<Vec<(u64, u64)>> {
    let mut primes = Vec::new();
    let of_block = |block: &baskets::Block| -> Vec<(u64, u64)> {
        block
            .iter()
            .filter(|&(fruit, nmax)| nmax == 1 && fruit > 1)
            .collect()
    };
    baskets::sweep(span, of_block, |found| {
        primes.extend(found);
        anyhow::Ok(())
    })?;
    Ok(primes)
}

/// Primes are tested for, not read off the sieve, so that the paper's claims set one against the
/// other.
fn survey(to: u64) -> Result<Survey> {
    let span = up_to(to)?;
    let totals = Totals::of(span, |_| ());
    let mut survey = Survey {
        nmax_sum: totals.nmax_sum,
        // Cut short, so that the committed file does not hang on the last bit of a float.
        mean_efficiency: (totals.mean_efficiency() * 1e9).round() / 1e9,
        perfect: totals.perfect,
        single_basket_primes: totals.single_basket_primes,
        ..Survey::default()
    };
    let of_block = |block: &baskets::Block| {
        let count = |test: fn(u64, u64) -> bool| {
            block
                .iter()
                .filter(|&(fruit, nmax)| test(fruit, nmax))
                .count() as u64
        };
        [
            count(|fruit, _| baskets::is_prime(fruit)),
            count(|fruit, nmax| nmax * (nmax - 1) / 2 > fruit),
            count(baskets::in_empty_band),
            count(|fruit, nmax| nmax * nmax >= fruit),
        ]
    };
    baskets::sweep(
        span,
        of_block,
        |[primes, above_bound, in_band, above_band]| {
            survey.primes += primes;
            survey.above_bound += above_bound;
            survey.in_band += in_band;
            survey.above_band += above_band;
            anyhow::Ok(())
        },
    )?;
    Ok(survey)
}
