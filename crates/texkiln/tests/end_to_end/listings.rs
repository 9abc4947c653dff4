//! What texkiln adds to its copies of the sources never reaches the page.

use crate::fixture::{LATEXMK, Paper, cases};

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

cases! { is_printed_as_typed;
    a_picture_between_short_verbs: r"\usepackage{shortvrb}\MakeShortVerb{\|}", r"|\tikz \draw (0,0)--(1,1);|";
    a_picture_in_an_own_verbatim_environment: r"\usepackage{verbatim}\let\quotation\verbatim\let\endquotation\endverbatim",
        &format!("\\begin{{quotation}}\n{PICTURE}\\end{{quotation}}");
    the_meaning_of_a_macro_with_a_picture: r"\newcommand\pic{\begin{tikzpicture}\foreach\x in{1,2}\draw(0,0)--(\x,1);\end{tikzpicture}}",
        r"\texttt{\meaning\pic}";
    a_file_that_is_drawn_and_listed: r"\usepackage{verbatim}", r"\input{pic}\verbatiminput{pic.tex}";
    the_same_without_braces: r"\usepackage{listings}", "\\input pic\n\\lstinputlisting{pic.tex}";
    the_main_file: r"\usepackage{verbatim}", r"\input{pic}\verbatiminput{study.tex}";
    a_line_that_is_read: r"\newread\own", r"\input{pic}\openin\own=pic.tex \readline\own to\x\readline\own to\x\texttt\x";
    the_size_of_a_source: "", r"\input{pic} \pdffilesize{pic.tex} \pdfmdfivesum file{study.tex}";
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
