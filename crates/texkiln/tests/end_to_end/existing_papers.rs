//! Papers that were written without texkiln, adopted by `texkiln new`.

use crate::fixture::{BOOK, Paper, image};

fn document(class: &str, preamble: &str, body: &str) -> String {
    format!("\\documentclass{class}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
}

/// Adopts and builds it, edits the word "First", and bundles it. Returns the text.
fn adopt(paper: &Paper, main: &str) -> String {
    let before = paper.sources();
    paper.succeeds(&["new", "."]);
    paper.build();
    let mut after = paper.sources();
    after.retain(|(file, _)| !file.ends_with("paper.toml"));
    assert!(before == after, "the sources changed");
    paper.replace(main, "First", "Second");
    let text = paper.built_text();
    assert!(text.contains("Second"), "{text}");
    paper.assert_looks_as_plain();
    if !paper.read("paper.toml").contains("lualatex") {
        paper.succeeds(&["bundle"]);
    }
    text
}

fn class_builds_with_bibtex(class: &str, style: &str) {
    let body = format!(
        r"\title{{T}}\author{{A}}\maketitle First \cite{{euler}}.\bibliographystyle{{{style}}}\bibliography{{refs}}"
    );
    let paper = Paper::folder("study")
        .with("ms.tex", document(class, r"\usepackage{hyperref}", &body))
        .with("refs.bib", BOOK);
    assert!(adopt(&paper, "ms.tex").contains("Introductio"));
    paper.build().says(&["preamble up to date"]);
}

#[test]
fn amsart_builds() {
    class_builds_with_bibtex("{amsart}", "amsplain");
}

#[test]
fn revtex_builds() {
    class_builds_with_bibtex("[aps,prl,twocolumn]{revtex4-2}", "apsrev4-2");
}

#[test]
fn ieeetran_builds() {
    class_builds_with_bibtex("[conference]{IEEEtran}", "IEEEtran");
}

#[test]
fn beamer_builds() {
    let body = "\\frame{\\tableofcontents}\\section{Part}\n\\begin{frame}[fragile]{First}\n\
         \\verb|a%b|\\pause two\n\\end{frame}";
    let paper =
        Paper::folder("study").with("talk.tex", document("{beamer}", r"\usetheme{Madrid}", body));
    assert!(adopt(&paper, "talk.tex").replace(' ', "").contains("2/2"));
}

#[test]
fn a_thesis_with_parts_local_styles_images_and_an_index_builds() {
    let body =
        r"\tableofcontents First \include{chapters/one}\include{chapters/deep/two}\printindex";
    let paper = Paper::folder("study")
        .with(
            "src/thesis.tex",
            document(
                "{house}",
                r"\usepackage{styles/own,graphicx,makeidx}\makeindex",
                body,
            ),
        )
        .with("src/house.cls", r"\ProvidesClass{house}\LoadClass{report}")
        .with("src/styles/own.sty", r"\def\own{Styled}")
        .with(
            "src/chapters/one.tex",
            r"\chapter{One}\own\ before \ref{two}\index{pear}",
        )
        .with(
            "src/chapters/deep/two.tex",
            r"\chapter{Two}\label{two}\includegraphics{images/logo}",
        )
        .with("src/images/logo.pdf", image("Logo"))
        .with("src/images/source.tex", document("{standalone}", "", "x"));
    let text = adopt(&paper, "src/thesis.tex");
    assert!(
        ["Styled before 2", "Logo", "pear, 2"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    paper.write("src/images/logo.pdf", image("Badge"));
    paper.replace("src/styles/own.sty", "Styled", "Restyled");
    let text = paper.built_text();
    assert!(
        text.contains("Badge") && text.contains("Restyled"),
        "{text}"
    );
    paper.replace("src/chapters/deep/two.tex", r"\label", "\n\\lable");
    paper
        .fails(&["build"])
        .has_one_error_at("src/chapters/deep/two.tex:2");
}

#[test]
fn biblatex_runs_biber_and_follows_its_database() {
    let preamble = r"\usepackage[style=authoryear]{biblatex}\addbibresource{refs.bib}";
    let main = document(
        "{article}",
        preamble,
        r"First \textcite{euler}.\printbibliography",
    );
    let paper = Paper::folder("study")
        .with("main.tex", main)
        .with("refs.bib", BOOK);
    assert!(adopt(&paper, "main.tex").contains("Second Euler (1748)"));
    paper.replace("refs.bib", "1748", "1749");
    assert!(paper.built_text().contains("Second Euler (1749)"));
    paper.replace("refs.bib", "title=", "\n\ntitle ");
    paper.fails(&["build"]).has_one_error_at("refs.bib:3");
}

fn engine_builds_with_figures_and_points(engine: &str) {
    let preamble = r"\usepackage{fontspec,pgfplots,texkiln}\pgfplotsset{compat=1.17}";
    let body = r"First Zoë \cite{euler} \includegraphics{logo} \cachedfigure{plot}\bibliographystyle{plain}\bibliography{refs}";
    let plot = r#"\begin{tikzpicture}\begin{axis}[title=Plot]
        << points(data=[{"x": 1, "y": 2}, {"x": 3, "y": 5}], x="x", y="y", size=4) >>\end{axis}\end{tikzpicture}"#;
    let paper = Paper::folder("study")
        .with(
            "main.tex",
            format!(
                "% !TeX program = {engine}\n{}",
                document("{article}", preamble, body)
            ),
        )
        .with("refs.bib", BOOK)
        .with("logo.pdf", image("Logo"))
        .with_template("plot", plot);
    let text = adopt(&paper, "main.tex");
    assert!(paper.read("paper.toml").contains(engine));
    assert!(text.contains("Zoë [1]") && text.contains("Plot"), "{text}");
    paper.write("logo.pdf", image("Badge"));
    paper.build().says(&["1 figure, 0 redrawn ("]);
    assert!(paper.text().contains("Badge"));
    paper.succeeds(&["verify"]);
    paper.replace("main.tex", "Second", r"\oops");
    paper.fails(&["build"]).has_one_error_at("main.tex:5");
}

#[test]
fn xelatex_builds() {
    engine_builds_with_figures_and_points("xelatex");
}

#[test]
fn lualatex_builds() {
    engine_builds_with_figures_and_points("lualatex");
}

#[test]
fn a_main_file_in_latin_1_with_crlf_and_a_space_in_its_name_builds() {
    let main = document(
        "{article}",
        r"\usepackage[latin1]{inputenc}\usepackage[T1]{fontenc}\usepackage{lmodern}",
        "Zoë",
    );
    let paper = Paper::folder("study").with(
        "my draft.tex",
        main.replace('\n', "\r\n")
            .chars()
            .map(|c| c as u8)
            .collect::<Vec<u8>>(),
    );
    paper.succeeds(&["new", "."]);
    assert_eq!(paper.built_text(), "Zoë 1");
    paper.succeeds(&["bundle"]);
}

#[test]
fn new_asks_which_of_two_papers_and_never_overwrites() {
    let paper = Paper::folder("study")
        .with("a.tex", document("{article}", "", "A"))
        .with("b.tex", document("{article}", "", "B"));
    paper.fails(&["new", "."]).says(&["a.tex, b.tex", "--main"]);
    paper.succeeds(&["new", ".", "--main", "b.tex"]);
    paper.fails(&["new", "."]).says(&["already has a manifest"]);
    assert_eq!(paper.built_text(), "B 1");
    let paper = Paper::folder("study").with("data/runs.csv", "mine");
    paper.fails(&["new", "."]).says(&["would overwrite"]);
    assert_eq!(
        paper.sources(),
        [("data/runs.csv".to_owned(), b"mine".to_vec())]
    );
}
