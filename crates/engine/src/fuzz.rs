//! The readers of TeX's sources and logs on random input.
#![cfg(test)]

use crate::format;
use crate::log::{self, Errors};
use texkiln_syntax::prose;
use texkiln_syntax::scan::{self, Marking, ScanOptions};
use texkiln_syntax::source::{self, Source};
use texkiln_testing::fuzz::fuzz;

#[test]
fn sources() {
    let pieces = [
        r"\¦{¦}¦{¦}¦[¦]¦$¦%¦|¦;¦*¦#1¦\\¦\begin¦\end¦{document}¦\begin{document}",
        r"\end{document}¦\begin{tikzpicture}¦\end{tikzpicture}¦\tikz¦\draw¦\verb¦\url",
        r"\begin{verbatim}¦\end{verbatim}¦\begin{comment}¦\MakeShortVerb{\|}¦\newcommand",
        r"\newcommand\x¦\x¦\def¦\newenvironment{e}¦\input¦\import¦\cachedfigure¦\val",
        r"\usepackage¦\documentclass{a}¦\iffalse¦\else¦\fi¦\foreach¦\color¦\(¦\)",
        r"\lstinline¦\endinput",
    ];
    fuzz(&pieces, |text, main| {
        let code = source::code(text);
        assert_eq!(code.len(), text.len());
        let options = ScanOptions {
            search: &[],
            values: &Default::default(),
            marking: Marking::From(0),
        };
        let outline = scan::outline(main, Source::read(main).unwrap(), &options);
        let marked = crate::start::marked(
            &outline,
            main,
            0..outline.main_file().source.text.len(),
            &Default::default(),
        );
        assert_eq!(marked.lines().count(), text.lines().count());
        format::places::find(&code, &[]);
        let starts: Vec<usize> = source::commands(&code)
            .map(|command| command.start)
            .collect();
        prose::uses_at(&code, &starts);
    });
}

#[test]
fn logs() {
    let pieces = [
        r"(¦)¦(./a.tex¦./a.tex:¦12¦:¦! ¦l.¦l.3 ¦\x¦Undefined control sequence.",
        r"LaTeX Warning: ¦LaTeX Error: ¦Package p Warning: ¦(p)¦Reference `¦'¦ undefined",
        r" on input line ¦.¦Overfull \hbox (¦pt too wide)¦ in paragraph at lines ¦--",
        r"Overfull \vbox¦Missing character: ¦Emergency stop¦Runaway argument?¦[¦<",
        r"99999999999999999999",
    ];
    fuzz(&pieces, |text, _| {
        for errors in [Errors::None, Errors::Some] {
            log::parse(text, &["./a.tex"], errors);
        }
    });
}
