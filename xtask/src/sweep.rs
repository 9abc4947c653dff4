//! `cargo xtask sweep`: a range of `N`, as CSV or as totals.

use crate::solve::positive;
use anyhow::{Context, Result};
use baskets::{Span, Totals};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::num::NonZeroU64;

/// A shorter sweep is over before a bar could be read.
const LONG_RUN: u64 = 20_000_000;

/// The arguments of `sweep`.
#[derive(clap::Args)]
pub struct Options {
    /// The first N
    #[arg(long, value_name = "A", default_value = "1", value_parser = positive, allow_negative_numbers = true)]
    from: NonZeroU64,
    /// The last N
    #[arg(long, value_name = "B", value_parser = positive, allow_negative_numbers = true)]
    to: NonZeroU64,
    /// Print totals instead of rows
    #[arg(long)]
    summary: bool,
}

/// Prints the answers for a range of `N`, or their totals.
pub fn run(&Options { from, to, summary }: &Options) -> Result<()> {
    let span = Span::new(from.get(), to.get())
        .with_context(|| format!("--from {from} is past --to {to}"))?;
    let mut out = std::io::stdout().lock();
    let shows_bar = span.count() >= LONG_RUN && (summary || !out.is_terminal());
    let bar = if shows_bar {
        ProgressBar::new(span.count())
    } else {
        ProgressBar::hidden()
    };
    bar.set_style(ProgressStyle::with_template(
        "{wide_bar} {percent:>3}%, {eta} left",
    )?);
    if !summary {
        let outcome = crate::generators::write_span(span, &mut out, |rows| bar.inc(rows));
        bar.finish_and_clear();
        return outcome;
    }
    let totals = Totals::of(span, |done| bar.set_position(done));
    bar.finish_and_clear();
    writeln!(out, "numbers                 {}", totals.count)?;
    writeln!(out, "sum of nmax             {}", totals.nmax_sum)?;
    writeln!(out, "perfect values          {}", totals.perfect)?;
    writeln!(
        out,
        "primes with one basket  {}",
        totals.single_basket_primes
    )?;
    Ok(writeln!(
        out,
        "mean efficiency         {:.6}",
        totals.mean_efficiency()
    )?)
}
