//! An error that TeX gets past is told at its line, and does not take the pages away.

use crate::fixture::{BOOK, MAIN, Paper, TIKZ};
use crate::pages;
use texkiln_testing::cases;

const WITH_ERRORS: &str = "build/study-errors.pdf";

fn count_errors(stderr: &str) -> usize {
    stderr
        .lines()
        .filter(|line| line.starts_with("error: "))
        .count()
}

#[test]
fn every_error_is_told_and_the_last_good_pdf_stays() {
    let paper = Paper::new("", "Good");
    paper.build();
    paper.replace(
        MAIN,
        "Good",
        "One \\oops (two\n\nthree_four\n\n\\newpage five \\ref{none}",
    );
    for _ in 0..2 {
        let outcome = paper.fails(&["build"]).says(&[
            r"`\oops`",
            "main.tex:5",
            "Missing $",
            "main.tex:7",
            "`none`",
            "main.tex:9",
            WITH_ERRORS,
        ]);
        assert_eq!(count_errors(&outcome.stderr), 3, "{}", outcome.stderr);
        assert_eq!(paper.text(), "Good");
        assert!(pages::text(&paper.path(WITH_ERRORS)).contains("five"));
    }
    paper.write(
        MAIN,
        paper
            .read(MAIN)
            .replace(r"\oops", "")
            .replace('_', " ")
            .replace(r"\ref{none}", ""),
    );
    assert!(paper.built_text().contains("five") && !paper.has(WITH_ERRORS));
}

#[test]
fn with_keep_going_the_pages_are_those_of_latexmk_and_cannot_be_handed_in() {
    let body = r"\section{A}\label{a} \oops x_1 \ref{a} \cite{euler} \includegraphics{absent}
        \begin{itemize}\item one\end{enumerate}\bibliographystyle{plain}\bibliography{refs}";
    let paper = Paper::ordinary(r"\usepackage{graphicx}", body).with("refs.bib", BOOK);
    let outcome = paper
        .succeeds(&["build", "study.tex", "--keep-going"])
        .says(&[r"warning: undefined command `\oops`"]);
    assert_eq!(count_errors(&outcome.stderr), 0);
    let copy = paper.copy_to("study");
    // After an error, latexmk may stop a pass before the citations are resolved.
    for _ in 0..2 {
        let mut latexmk = std::process::Command::new("latexmk");
        latexmk.args([
            "-norc",
            "-g",
            "-f",
            "-pdf",
            "-interaction=nonstopmode",
            "study.tex",
        ]);
        latexmk.current_dir(&copy.root).output().unwrap();
    }
    assert_eq!(paper.text(), pages::text(&copy.path("study.pdf")));
    paper
        .fails(&["build", "study.tex"])
        .says(&[r"error: undefined command"]);
}

#[test]
fn the_manifest_can_keep_going_but_not_past_a_false_claim_or_into_a_bundle() {
    let paper = Paper::new("", r"Text \oops").with_manifest("keep_going = true");
    assert_eq!(paper.built_text(), "Text");
    paper.fails(&["bundle"]).says(&["a bundle needs no errors"]);
    paper
        .with_manifest("[[claims]]\nsays = 'no'\nholds = 'false'")
        .fails(&["build"]);
}

#[test]
fn the_caches_stay_on_and_errors_inside_them_are_told_each_time() {
    let preamble = format!("{TIKZ}\\early\n\\usepackage{{booktabs}}");
    let body = "First.\n\n\\tikz\\draw (0,0)--(1,1);\n\n\\tikz\\node{\\inside};";
    let paper = Paper::new(&preamble, body).with_manifest("keep_going = true");
    let errors = [r"`\early`", "main.tex:3", r"`\inside`", "main.tex:10"];
    paper.build().says(&errors);
    paper.replace(MAIN, "First", "Second");
    paper
        .build()
        .says(&errors)
        .says(&["preamble up to date", "0 redrawn"]);
    paper.assert_looks_as_plain();
}

#[test]
fn a_label_that_an_error_left_in_the_contents_goes_when_it_is_mended() {
    let paper = Paper::new("", r"\tableofcontents\section{A \protect\oops}");
    paper.fails(&["build"]);
    paper.replace(MAIN, r"\protect\oops", "B");
    paper.build().omits("oops");
}

#[test]
fn an_error_that_stops_tex_comes_after_those_before_it() {
    let paper = Paper::new("", "\\oops\n\\input{absent}");
    let outcome =
        paper
            .fails(&["build", "--keep-going"])
            .says(&["main.tex:5", "main.tex:6", "absent.tex"]);
    assert_eq!(count_errors(&outcome.stderr), 2, "{}", outcome.stderr);
}

/// The pages are latexmk's, the file is named, and it counts once it is there.
fn lacks(body: &str, file: &str, content: &str) {
    let paper = Paper::ordinary(r"\usepackage{graphicx,epsfig}", body).with("own.bib", BOOK);
    for is_there in [false, true] {
        let outcome = paper.succeeds(&["build", "study.tex", "--keep-going"]);
        assert_eq!(
            outcome.stderr.contains(&format!("`{file}` was not found")),
            !is_there,
            "{}",
            outcome.stderr
        );
        let copy = paper.copy_to("study");
        let mut latexmk = std::process::Command::new("latexmk");
        latexmk.args([
            "-norc",
            "-f",
            "-pdf",
            "-interaction=nonstopmode",
            "study.tex",
        ]);
        latexmk.current_dir(&copy.root).output().unwrap();
        assert_eq!(paper.text(), pages::text(&copy.path("study.pdf")));
        paper.write(file, content);
    }
}

#[test]
fn each_case_lacks() {
    cases::each(include_str!("../cases/keeping_going/lacks.txt"), |case| {
        lacks(case.part("body"), case.part("file"), case.part("content"))
    });
}
