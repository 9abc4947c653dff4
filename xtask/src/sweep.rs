//! `cargo xtask sweep`: a range of `N`, as CSV or as totals.

use crate::solve::positive;
use anyhow::{Context, Result};
use baskets::{Span, Totals};
use std::io::{IsTerminal, Write};
use std::num::NonZeroU64;

/// A shorter sweep is over before its progress could be read.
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
    let is_watched = span.count() >= LONG_RUN
        && std::io::stderr().is_terminal()
        && (summary || !out.is_terminal());
    let mut shown = None;
    // The line goes when the sweep is done.
    let mut show = |done: u64| {
        let percent = u128::from(done) * 100 / u128::from(span.count());
        if is_watched && shown.replace(percent) != Some(percent) {
            let text = if percent < 100 {
                format!("{percent:>3}%")
            } else {
                String::new()
            };
            eprint!("\r{text:4}\r");
        }
    };
    if !summary {
        let mut done = 0;
        return crate::generators::write_span(span, &mut out, |rows| {
            done += rows;
            show(done);
        });
    }
    let totals = Totals::of(span, show);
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
