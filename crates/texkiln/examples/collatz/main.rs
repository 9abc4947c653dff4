//! A whole xtask for another paper: one data generator, one template function, and every command.
//!
//! In this folder, `cargo run --example collatz -- build` makes `build/collatz.pdf`.

use anyhow::Context;
use serde::Deserialize;
use std::num::NonZeroU64;
use texkiln::Extensions;

#[derive(Deserialize)]
struct Start {
    n: NonZeroU64,
}

#[derive(Deserialize)]
struct Range {
    to: u64,
}

fn orbit(start: u64) -> anyhow::Result<Vec<u64>> {
    let mut orbit = vec![start];
    while let Some(&n) = orbit.last().filter(|&&n| n > 1) {
        let next = if n % 2 == 0 {
            Some(n / 2)
        } else {
            n.checked_mul(3).and_then(|tripled| tripled.checked_add(1))
        };
        orbit.push(next.context("the orbit outgrows 64 bits")?);
    }
    Ok(orbit)
}

fn main() -> std::process::ExitCode {
    let extensions = Extensions::new().function("orbit", |Start { n }| orbit(n.get()));
    texkiln::cli::main(extensions.generator("steps", |Range { to }, out| {
        writeln!(out, "n,steps")?;
        (1..=to).try_for_each(|n| Ok(writeln!(out, "{n},{}", orbit(n)?.len() - 1)?))
    }))
}
