//! `bundle --flat`.

use crate::fixture::{BOOK, Paper, files_under, image};
use crate::pages;
use texkiln_testing::cases;

/// The archive has one source and no folder, and gives the paper's pages with pdflatex alone.
fn is_flat(head: &str, body: &str) {
    let paper = Paper::ordinary(&format!(r"\usepackage{{graphicx}}{head}"), body)
        .with(
            "parts/one.tex",
            "One \\includegraphics{a/plot} % secret\n\\input{parts/deep/two}",
        )
        .with(
            "parts/deep/two.tex",
            "Two \\includegraphics{b/plot.pdf}\n\\endinput\nsecret",
        )
        .with("parts/own.tex", r"Own \includegraphics{near}\input{rows}")
        .with("parts/rows.tex", "a & b \\\\\n".replace('&', "and"))
        .with("parts/near.pdf", image("Near"))
        .with("a/plot.pdf", image("First"))
        .with("b/plot.pdf", image("Second"))
        .with("style/own.sty", r"\newcommand\word{Styled}")
        .with("lists/refs.bib", BOOK);
    paper.succeeds(&["bundle", "study.tex", "--flat", "--zip"]);
    paper.run("python3 -m zipfile -e build/study-flat.zip build/flat");
    let files = files_under(&paper.path("build/flat"));
    assert!(files.iter().all(|file| !file.contains('/')), "{files:?}");
    let sources = Vec::from_iter(files.iter().filter(|file| file.ends_with(".tex")));
    assert_eq!(sources, ["study.tex"]);
    assert!(!paper.read("build/flat/study.tex").contains("secret"));
    let journal = Paper::folder("journal");
    files
        .iter()
        .for_each(|file| journal.write(file, paper.bytes(&format!("build/flat/{file}"))));
    for _ in 0..2 {
        journal.run("pdflatex -interaction=nonstopmode study.tex");
    }
    pages::assert_alike(&paper.pages(), &pages::draw(&journal.path("study.pdf")));
}

#[test]
fn each_case_is_flat() {
    cases::each(include_str!("../cases/journals/is_flat.txt"), |case| {
        is_flat(case.part("head"), case.part("body"))
    });
}

#[test]
fn computed_content_is_in_the_one_file_of_a_tar_too() {
    let paper = Paper::new(r"\usepackage{tikz}", r"\val{n} \input{t} \cachedfigure{f}")
        .with_template("t", "Sum << 1 + 2 >>")
        .with_template("f", r"\tikz\draw (0,0) circle (<< 2 >>);")
        .with_manifest("[values]\nn = '7'");
    paper.succeeds(&["bundle", "--flat"]);
    let listed = paper.run("tar -tzf build/study-flat.tar.gz").stdout;
    assert_eq!(listed.matches(".tex\n").count(), 1, "{listed}");
}
