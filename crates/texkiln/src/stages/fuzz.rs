//! The project's own parsers on random input. None may panic or hang.
//!
//! `FUZZ_ROUNDS=1000000` goes on for longer than usual.

#![cfg(test)]

use crate::data::file::DataFile;
use crate::template::instrument::instrument;
use crate::tex::sources::prose;
use crate::tex::sources::scan::{self, Setting};
use crate::tex::sources::source::{self, Source};
use crate::tex::{format, log};
use std::path::Path;

/// Hands `parse` texts made of `pieces`, which `¦` separates, and a file that holds each.
fn fuzz(pieces: &str, parse: impl Fn(&str, &Path)) {
    let pieces: Vec<&str> = pieces.split('¦').chain(["\n", "\n\n", "\r\n", " ", "é", "東", "a", "1", "\0"]).collect();
    let (folder, rounds) = (tempfile::tempdir().unwrap(), std::env::var("FUZZ_ROUNDS"));
    let file = folder.path().join("input.csv");
    for seed in 0..rounds.map_or(2000, |rounds| rounds.parse().unwrap()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let text: String = (0..random.usize(1..40)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        std::fs::write(&file, &text).unwrap();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| parse(&text, &file)));
        assert!(outcome.is_ok(), "seed {seed}: {text:?}");
    }
}

#[test]
fn tables() {
    let pieces = ",¦,¦;¦\t¦|¦\"¦\"\"¦#¦\r¦x,y\n¦1,2\n¦.¦-¦e¦E9¦1e999¦NaN¦\u{feff}¦sep=;\n¦2021-02-30¦03/04/¦12:00¦%¦1.234,5¦−¦99999999999999999999";
    fuzz(pieces, |_, path| {
        let file = DataFile { path, options: &Default::default(), limits: Default::default() };
        let _ = file.load();
        let _ = file.table().map(|table| table.map(|table| crate::data::file::points(&table, ["x", "y"], |_| ())));
    });
}

#[test]
fn tex_sources() {
    let pieces = r"\¦{¦}¦{¦}¦[¦]¦$¦%¦|¦;¦*¦#1¦\\¦\begin¦\end¦{document}¦\begin{document}¦\end{document}¦\begin{tikzpicture}¦\end{tikzpicture}¦\tikz¦\draw¦\verb¦\url¦\begin{verbatim}¦\end{verbatim}¦\begin{comment}¦\MakeShortVerb{\|}¦\newcommand¦\newcommand\x¦\x¦\def¦\newenvironment{e}¦\input¦\import¦\cachedfigure¦\val¦\usepackage¦\documentclass{a}¦\iffalse¦\else¦\fi¦\foreach¦\color¦\(¦\)¦\lstinline¦\endinput";
    fuzz(pieces, |text, main| {
        let (code, values) = (source::code(text), Default::default());
        assert_eq!(code.len(), text.len());
        let outline = scan::outline(
            main,
            Source::read(main).unwrap(),
            &Setting { search: &[], values: &values, marks_from: Some(0) },
        );
        assert_eq!(
            outline.marked(main, 0..outline.main_file().source.text.len()).lines().count(),
            text.lines().count()
        );
        format::checkpoints(&code, &[]);
        prose::uses_at(&code, &source::commands(&code).map(|command| command.start).collect::<Vec<_>>());
    });
}

#[test]
fn logs() {
    let pieces = r"(¦)¦(./a.tex¦./a.tex:¦12¦:¦! ¦l.¦l.3 ¦\x¦Undefined control sequence.¦LaTeX Warning: ¦LaTeX Error: ¦Package p Warning: ¦(p)¦Reference `¦'¦ undefined¦ on input line ¦.¦Overfull \hbox (¦pt too wide)¦ in paragraph at lines ¦--¦Overfull \vbox¦Missing character: ¦Emergency stop¦Runaway argument?¦[¦<¦99999999999999999999";
    fuzz(pieces, |text, _| [false, true].into_iter().for_each(|failed| drop(log::parse(text, &["./a.tex"], failed))));
}

#[test]
fn templates() {
    let pieces = "<<¦<< ¦>>¦<%¦%>¦<#¦#>¦-¦'¦\"¦`¦\\¦(¦)¦[¦]¦{¦}¦,¦.¦:¦|¦=¦==¦<¦/>¦~¦?¦ in ¦ not ¦ is ¦ if ¦ else ¦ for ¦ and ¦ set ¦ raw ¦ endraw ¦ component ¦ endfor ¦f(¦x¦...";
    fuzz(pieces, |text, _| drop((instrument(text, 0), crate::template::engine::mentions_of(text))));
}
