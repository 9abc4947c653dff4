//! Random input for the tests of the project's own parsers. None may panic or hang.
//!
//! `FUZZ_ROUNDS=1000000` goes on for longer than usual.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

/// Pieces of LaTeX.
pub const LATEX: [&str; 4] = [
    r"−¦±¦×¦[¦]¦{¦}¦(¦)¦$¦$$¦^¦_¦&¦%¦~¦,¦.¦-¦#¦*¦|¦\¦\\¦2.5¦e¦10^¦\pm¦\times¦\[¦\]¦some words",
    r"\caption[¦\cite¦\def\a¦\a¦\newcommand¦\verb¦\iffalse¦\else¦\fi¦\input¦\SI¦\item¦\val{",
    r"\begin¦\begin{table}¦\end{table}¦\multicolumn{2}¦\multirow¦\cmidrule(¦\midrule¦\label{",
    r"\begin{document}¦\end{document}¦\begin{verbatim}¦\end{verbatim}¦\url{¦\DIFadd{¦<<¦>>",
];

/// Hands `parse` texts made of `pieces`, and a file that holds each. Commas cannot separate the
/// pieces, so `¦` does.
pub fn fuzz(pieces: &[&str], parse: impl Fn(&str, &Path)) {
    let common = ["\n", "\n\n", "\r\n", " ", "é", "東", "a", "1", "\0"];
    let pieces: Vec<&str> = pieces
        .iter()
        .flat_map(|list| list.split('¦'))
        .chain(common)
        .collect();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("input.csv");
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(2000, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        let text: String = (0..random.usize(1..40))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        std::fs::write(&file, &text).unwrap();
        let outcome = catch_unwind(AssertUnwindSafe(|| parse(&text, &file)));
        assert!(outcome.is_ok(), "seed {seed}: {text:?}");
    }
}
