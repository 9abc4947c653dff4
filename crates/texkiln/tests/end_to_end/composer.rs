//! Small documents put together by chance, then edited. Cached and plain pages must match,
//! and the bundle must have no hidden text.
//!
//! `COMPOSER_SEEDS=100..1100` runs others than the usual few.

use crate::fixture::{Paper, seeds};
use crate::handing_in::all_text;
use fastrand::Rng;

pub const CLASSES: [&str; 7] = [
    "{article}",
    "[twocolumn]{article}",
    "[12pt,a4paper]{report}",
    "[twoside]{book}",
    "{amsart}",
    "[fleqn,11pt]{article}",
    "{scrartcl}",
];
/// `#` stands for a digit, here and below.
pub const PREAMBLE: [&str; 16] = [
    r"\usepackage{mathpazo}",
    r"\usepackage{microtype}",
    r"\usepackage{amsmath}",
    r"\usepackage[margin=#cm]{geometry}",
    r"\usepackage{setspace}\doublespacing",
    r"\usepackage{caption}",
    r"\usepackage[colorlinks]{hyperref}",
    r"\usepackage[english]{babel}",
    r"\usetikzlibrary{calc,shadows,arrows.meta}",
    r"\tikzset{box/.append style={rounded corners=#pt}}",
    r"\AtBeginDocument{Cover #\clearpage}",
    r"\addtocontents{toc}{Early #\par}",
    r"\linespread{1.#}",
    r"\renewcommand\word{head#}",
    r"\setlength\parindent{#em}",
    r"\pagestyle{headings}",
];
const SETTINGS: [&str; 16] = [
    r"\renewcommand\word{w#}",
    r"\def\word{d#}",
    r"\colorlet{ink}{red!#0!blue}",
    r"\tikzset{box/.style={draw,line width=0.#pt}}",
    r"\tikzset{every picture/.style={scale=0.#}}",
    r"\setlength\gap{#mm}",
    r"\addtolength\gap{#pt}",
    r"\setcounter{own}{#}",
    r"\stepcounter{own}",
    r"\setboolean{flag}{true}",
    r"\pgfmathsetmacro\amount{#/3}",
    r"\sffamily",
    r"\large",
    r"\color{green!#0!black}",
    r"\boldmath",
    r"\raggedright",
];
const PROSE: [&str; 7] = [
    r"\vspace*{#mm}",
    r"Some words, # of them \emph{stressed}, and $x^#+\alpha$.",
    r"\section{Part #}",
    r"\begin{equation}a=#\end{equation}",
    r"It is \word, at \arabic{own}, by \amount.\footnote{Note #.}",
    r"\begin{itemize}\item One #\end{itemize}",
    r"\newpage",
];
const PATHS: [&str; 14] = [
    r"\node[box]{\word};",
    r"\fill[ink] (0,0) rectangle (\gap,0.#);",
    r"\node at (1,1) {\arabic{own}};",
    r"\node at (0,1) {\ifthenelse{\boolean{flag}}{on}{off}};",
    r"\draw (0,0) circle (\amount mm);",
    r"\node[text width=2cm] at (2,0) {a few words on # lines};",
    r"\shade[left color=ink] (0,0) rectangle (1,0.#);",
    r"\fill[opacity=0.#] (0.5,0) circle (0.4);",
    r"\draw (0,-1) -- (0.#\linewidth,-1);",
    r"\xdef\word{g#}",
    r"\node at (1,2) {$\sum_i^# x_i$ \theequation};",
    r"\draw (0,0) -- (rnd,0.#);",
    r"\foreach \k in {1,...,#} \draw[->] (0,0) -- (\k*30:1);",
    r"\node at (2,2) {\ref{last}, \thepage};",
];
/// `@` stands for the figure.
const PLACES: [&str; 8] = [
    "@",
    "Before @ after.",
    r"\begin{figure}[h]\centering @\caption{With \word}\end{figure}",
    r"\begin{figure*}@\end{figure*}",
    r"\begin{minipage}{#cm}\small @\end{minipage}",
    r"\foreach \amount in {2,#}{@}",
    r"{\itshape\def\word{local#}@}",
    r"\scalebox{0.#}{@}",
];

/// `@` stands for text that is to be hidden.
const HIDERS: [&str; 9] = [
    r"\iffalse @\fi",
    r"\ifdraft @\else Final.\fi",
    r"\ifnum#>9 @\fi",
    r"\ignore{@}",
    r"\ifthenelse{\equal{a}{b}}{@}{}",
    "\\begin{comment}\n@\n\\end{comment}",
    r"\begin{aside}@\end{aside}",
    r"\def\unused{@}",
    "% @\n",
];
const SECRETS: [&str; 5] = [
    "SECRET",
    r"Some words, # of them SECRET, and $x^#$.",
    r"\emph{The SECRET} is # \textbf{SECRET}",
    r"\tikz\node{SECRET words here};",
    r"\footnote{A SECRET note.}",
];
const LISTINGS: [&str; 4] = [
    r"\verbatiminput{listed.tex}",
    r"\input{listed}",
    "\"\\tikz\\draw (0,0)--(#,1);\"",
    "\\begin{quoted}\n\\tikz\\draw (0,0)--(1,#);\n\\end{quoted}",
];
const WRITTEN_FILES: [&str; 3] = [
    "\\begin{filecontents*}[overwrite]{size.tex}\n\\def\\amount{#}\n\\end{filecontents*}\n\\input{size}",
    r"\immediate\openout\own=note.tex \immediate\write\own{note #}\immediate\closeout\own\tikz\node{\input{note}};",
    "\\begin{filecontents*}[overwrite]{dots.dat}\n0 0\n1 0.#\n\\end{filecontents*}\n\\tikz\\draw plot file {dots.dat};",
];
const DEFINITIONS: &str = r"\usepackage{texkiln,tikz,ifthen,verbatim,shortvrb}
\newcommand\word{w}\newcommand\amount{1}\newlength\gap\gap=1cm
\newcounter{own}\newboolean{flag}\colorlet{ink}{blue}\tikzset{box/.style={draw}}
\newif\ifdraft\newcommand\ignore[1]{}\newenvironment{aside}{\setbox0\vbox\bgroup}{\egroup}
\newwrite\own\let\quoted\verbatim\let\endquoted\endverbatim";

pub fn pick(choices: &[&str], random: &mut Rng) -> String {
    choices[random.usize(..choices.len())].replace('#', &random.u8(2..7).to_string())
}

fn block(paper: &Paper, random: &mut Rng) -> String {
    match random.u8(..9) {
        5 | 6 => pick(&HIDERS, random).replace('@', &pick(&SECRETS, random)),
        7 => {
            let picture = pick(&["% Listed\n\\tikz\\draw (0,0)--(#,1);\n"], random);
            paper.write("paper/listed.tex", picture);
            format!(
                "\\MakeShortVerb{{\\\"}}\n{}\n\\DeleteShortVerb{{\\\"}}",
                pick(&LISTINGS, random)
            )
        }
        8 => pick(&WRITTEN_FILES, random),
        0 => pick(&PROSE, random),
        1 | 2 => pick(&SETTINGS, random),
        _ => {
            let paths: String = (0..random.u8(1..3)).map(|_| pick(&PATHS, random)).collect();
            let picture = format!("\\begin{{tikzpicture}}\n{paths}\n\\end{{tikzpicture}}");
            let name = format!("f{}", random.u8(..3));
            let figure = if random.bool() {
                paper.write(&format!("paper/{name}.tex"), picture);
                format!(r"\cachedfigure{{{name}}}")
            } else {
                picture
            };
            pick(&PLACES, random).replace('@', &figure)
        }
    }
}

fn compose_and_edit(seed: u64) {
    let paper = Paper::new("", "");
    let random = &mut Rng::with_seed(seed);
    let class = pick(&CLASSES, random);
    let mut preamble: Vec<String> = random
        .choose_multiple(PREAMBLE, 3)
        .iter()
        .map(|line| pick(&[line], random))
        .collect();
    let mut body: Vec<String> = (0..10).map(|_| block(&paper, random)).collect();
    for _ in 0..2 {
        let text = format!(
            "\\documentclass{class}\n{DEFINITIONS}\n{}\n\
             \\begin{{document}}\n{}\n\n\\section{{Last}}\\label{{last}}\\tableofcontents\n\\end{{document}}\n",
            preamble.join("\n"),
            body.join("\n\n")
        );
        eprintln!("seed {seed}:\n{text}");
        paper.write("paper/main.tex", text);
        eprintln!("{}", paper.build().stderr);
        paper.assert_looks_as_plain();
        for _ in 0..2 {
            let at = random.usize(..body.len());
            let new = block(&paper, random);
            match random.u8(..4) {
                0 => drop(body.remove(at)),
                1 => preamble.push(pick(&SETTINGS[..11], random)),
                2 => body[at] = new,
                _ => body.insert(at, new),
            }
        }
    }
    let warnings = paper.succeeds(&["bundle"]).stderr;
    let is_named = warnings.contains("this text is on no page, and stays");
    assert!(
        is_named || !all_text(&paper.unpacked()).contains("SECRET"),
        "{warnings}"
    );
}

#[test]
fn composed_documents_look_as_in_a_plain_build() {
    let seeds = seeds("COMPOSER_SEEDS", 0..6);
    let failed: Vec<u64> = seeds
        .filter(|&seed| std::panic::catch_unwind(|| compose_and_edit(seed)).is_err())
        .collect();
    assert_eq!(failed, [0; 0], "the seeds that failed");
}
