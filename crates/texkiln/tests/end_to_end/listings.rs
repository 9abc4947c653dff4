//! What texkiln adds to its copies of the sources never reaches the page.

use crate::fixture::{LATEXMK, Paper};
use texkiln_testing::cases;

const PICTURE: &str = "% A line\n\\begin{tikzpicture}\n\\draw (0,0)--(1,1);\n\\end{tikzpicture}\n";

fn is_printed_as_typed(packages: &str, body: &str) {
    let paper = Paper::ordinary(
        &format!(r"\usepackage{{tikz}}{packages}"),
        &format!("Before.\n\n{body}"),
    )
    .with("pic.tex", PICTURE);
    paper.build_file();
    paper.assert_looks_as_made_by(&[LATEXMK]);
    assert!(!paper.text().contains("texkiln"));
    paper.replace("study.tex", "Before", "Earlier");
    paper.build_file().omits("listed or skipped");
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[test]
fn each_case_is_printed_as_typed() {
    cases::each(
        include_str!("../cases/listings/is_printed_as_typed.txt"),
        |case| is_printed_as_typed(case.part("packages"), case.part("body")),
    );
}

#[test]
fn a_file_that_is_also_listed_still_has_its_picture_cached() {
    for body in [
        r"\input{pic}\verbatiminput{pic.tex}",
        "\\input pic\n\\verbatiminput{pic.tex}",
    ] {
        let paper = Paper::ordinary(r"\usepackage{tikz,verbatim}", body).with("pic.tex", PICTURE);
        paper.build_file().says(&["1 figure, 1 redrawn"]);
    }
}

#[test]
fn a_picture_that_was_skipped_is_drawn_once_it_is_wanted() {
    let paper = Paper::ordinary(
        r"\usepackage{tikz,shortvrb}\MakeShortVerb{\|}",
        r"|\tikz \draw (0,0)--(1,1);|",
    );
    paper.build_file().says(&["listed or skipped"]);
    paper.replace(
        "study.tex",
        r"|\tikz \draw (0,0)--(1,1);|",
        r"\tikz \draw (0,0)--(1,1);",
    );
    paper.build_file().says(&["1 figure, 1 redrawn"]);
}

#[test]
fn a_negative_value_in_an_imported_file_stays_a_length() {
    let paper = Paper::new(r"\usepackage{import}", r"\import{parts/}{one}")
        .with("paper/parts/one.tex", r"a\subimport{deep/}{two}")
        .with("paper/parts/deep/two.tex", r"\input{three}")
        .with("paper/parts/deep/three.tex", r"\hspace{\val{gap}pt}b")
        .with_manifest("[values]\ngap = -1");
    assert_eq!(paper.built_text(), "ab");
}
