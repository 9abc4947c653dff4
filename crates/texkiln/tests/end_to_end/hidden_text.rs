//! Text that is on no page is not in the bundle, however it was hidden.

use crate::fixture::{MAIN, Paper};
use crate::handing_in::{all_text, assert_keeps_its_secret};
use texkiln_testing::cases;

fn is_left_out(preamble: &str, body: &str) {
    assert_keeps_its_secret(&Paper::new(preamble, body));
}

#[test]
fn each_case_is_left_out() {
    cases::each(
        include_str!("../cases/hidden_text/is_left_out.txt"),
        |case| is_left_out(case.part("preamble"), case.part("body")),
    );
}

#[test]
fn a_file_that_tex_never_reads_is_left_out() {
    let body = r"\include{one}\include{two}\iffalse\input{three}\fi\skipped{\input{four}}";
    let paper = Paper::new(r"\includeonly{one}\newcommand\skipped[1]{}", body)
        .with("paper/one.tex", "Public");
    for name in ["two", "three", "four"] {
        paper.write(&format!("paper/{name}.tex"), "SECRET");
    }
    assert_keeps_its_secret(&paper);
}

#[test]
fn an_old_wording_goes_though_its_words_are_on_the_page() {
    let body = r"Public: the method works on all of our data.\old{the method works on none of our data}\old{data}\old{SECRET}";
    let bundle = assert_keeps_its_secret(&Paper::new(r"\newcommand\old[1]{}", body));
    assert!(bundle.read("main.tex").contains(r"data.\old{}\old{}\old{}"));
}

#[test]
fn fields_that_the_style_does_not_print_go_from_the_database_and_the_list() {
    let database = "@book{a, author={Euler, Leonhard}, title={Public}, year=1748, abstract={SECRET},\n\
        annotation={A SECRET opinion}, mynote={SECRET}, file={/home/SECRET.pdf}, keywords={SECRET}}";
    for backend in ["biber", "bibtex"] {
        let preamble =
            format!(r"\usepackage[backend={backend}]{{biblatex}}\addbibresource{{refs.bib}}");
        let paper =
            Paper::new(&preamble, r"\cite{a}\printbibliography").with("paper/refs.bib", database);
        assert!(
            assert_keeps_its_secret(&paper)
                .read("refs.bib")
                .contains("Leonhard")
        );
    }
}

#[test]
fn a_field_that_steers_the_references_stays_with_a_warning() {
    let database = "@book{a, author={A. B.}, title={Public}, year=1748,\n keywords={chosen}, abstract={SECRET}}";
    let paper = Paper::new(
        r"\usepackage{biblatex}\addbibresource{refs.bib}",
        r"\cite{a}\printbibliography[keyword=chosen]",
    )
    .with("paper/refs.bib", database);
    paper
        .succeeds(&["bundle"])
        .says(&["warning: the field `keywords`", "refs.bib:2"]);
    assert!(!all_text(&paper.unpacked()).contains("SECRET"));
}

#[test]
fn hidden_text_that_the_page_depends_on_is_named_and_the_rest_still_goes() {
    let paper = Paper::new(
        r"\newcommand\note[1]{}",
        "\\note{SECRET}\nPublic \\phantom{invisible} end. \\note{SECRET}",
    );
    let outcome = paper
        .succeeds(&["bundle"])
        .says(&["this text is on no page, and stays", "main.tex:6"]);
    assert_eq!(outcome.stderr.matches("warning").count(), 1);
    let bundle = all_text(&paper.unpacked());
    assert!(bundle.contains("invisible") && !bundle.contains("SECRET"));
}

#[test]
fn settings_links_and_metadata_are_no_hidden_text() {
    let preamble = r"\usepackage{tikz,siunitx,hyperref}\hypersetup{pdftitle={Some Other Long Title}, colorlinks}\sisetup{detect-all}
        \newcommand\site[1]{\href{https://example.org/#1}{link}}\newcommand\mylabel[1]{\label{#1}}\newcommand\code[1]{\texttt{\detokenize{#1}}}";
    let body = r"\section{One}\mylabel{intro}\site{manual} \ref{intro} \code{some code} \tikz\draw[rounded corners] (0,0) rectangle (1,1);";
    let paper = Paper::new(preamble, body);
    paper
        .succeeds(&["bundle"])
        .omits("warning")
        .omits("left out");
    assert_eq!(paper.unpacked().read("main.tex"), paper.read(MAIN));
}

#[test]
fn comments_that_are_printed_stay_and_those_of_other_files_go() {
    let paper = Paper::new(
        r"\usepackage{verbatim}\let\listed\verbatiminput",
        "Public % SECRET\n\\listed{code.tex}\\input{odd}",
    )
    .with("paper/code.tex", "x % explained\n")
    .with(
        "paper/odd.tex",
        "{\\catcode`\\%=12 % printed\n}\n% private remark\n",
    );
    let outcome = paper
        .succeeds(&["bundle"])
        .says(&["the comments of this file stay", "odd.tex:3"]);
    assert_eq!(outcome.stderr.matches("warning").count(), 1);
    assert!(!all_text(&paper.unpacked()).contains("SECRET"));
}

#[test]
fn an_image_whose_name_starts_that_of_a_source_is_no_source() {
    let image = crate::fixture::image("Drawn");
    let paper = Paper::ordinary(r"\usepackage{graphicx}", r"\input{figs/a.pdf_tex}")
        .with("figs/a.pdf_tex", r"\includegraphics{figs/a.pdf}")
        .with("figs/a.pdf", &image);
    let outcome = paper.succeeds(&["bundle", "study.tex"]).omits("warning");
    outcome.says(&["cropped or covered: figs/a.pdf"]);
}

#[test]
fn the_names_and_keywords_of_drawings_stay_and_a_word_that_is_dropped_goes() {
    let head = r"\usepackage{pgfplots}\pgfplotsset{compat=1.17}\tikzstyle{block} = [draw]\newcommand\drop[1]{\edef\x{#1}}";
    let plot = r"\begin{tikzpicture}\begin{axis}\addplot[red] coordinates {(0,0) (1,1)};\node[block] at (0,0) {A};\end{axis}\end{tikzpicture}";
    let paper = Paper::ordinary(head, &format!(r"Text\drop{{secret}} {plot}"));
    paper.succeeds(&["bundle", "study.tex"]).omits("warning");
    let source = paper.unpacked().read("study.tex");
    assert!(
        source.contains(plot) && !source.contains("secret"),
        "{source}"
    );
}

/// Each `body` has an environment that gives endless errors once a mark stands in it.
fn is_searched_to_the_end(preamble: &str, body: &str) {
    let strict = r"\newcommand\strict[1]{\ifnum\pdfmatch{texkiln}{\detokenize{#1}}>0
        \loop\errmessage{unexpected}\iftrue\repeat\fi#1}";
    let paper = Paper::new(
        &format!("{strict}\n{preamble}"),
        &format!("{body}\n\\iffalse SECRET \\fi"),
    );
    paper.succeeds(&["bundle"]).omits("may still be");
    assert_keeps_its_secret(&paper);
}

#[test]
fn each_case_is_searched_to_the_end() {
    cases::each(
        include_str!("../cases/hidden_text/is_searched_to_the_end.txt"),
        |case| is_searched_to_the_end(case.part("preamble"), case.part("body")),
    );
}

#[test]
fn the_name_of_a_font_is_not_called_private() {
    let head = r"\usepackage{fontspec}\makeatletter
        \@ifclassloaded{beamer}{}{\setmainfont{Latin Modern Sans}}\makeatother
        \newfontfamily\narrow{Latin Modern Sans Demi Cond}\newfontface\tall{Latin Modern Roman Dunhill}";
    let body = r"Text \narrow narrow \tall tall \fontspec{Latin Modern Mono Light} light";
    Paper::ordinary(head, body)
        .succeeds(&["bundle", "study.tex", "--zip", "--engine", "lualatex"])
        .omits("on no page, and stays");
}
