use crate::fixture::{BOOK, MAIN, Outcome, PGFPLOTS, Paper, files_under, image};
use crate::pages;
use std::process::Command;

const ARCHIVE: &str = "build/study-arxiv.tar.gz";
const GRAPHICS: &str = r"\usepackage{graphicx}";

/// The text that the plain engine makes of the bundle.
fn text_alone(bundle: &Paper) -> String {
    for _ in 0..2 {
        let mut engine = Command::new("pdflatex");
        engine
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap())
            .current_dir(&bundle.root);
        Outcome::of(
            engine.args(["-interaction=nonstopmode", "-no-shell-escape", "main"]),
            0,
        );
    }
    pages::text(&bundle.path("main.pdf"))
}

#[test]
fn the_bundle_holds_only_what_the_paper_reads_and_builds_alone() {
    let body = r"\val{n} \cite{euler} \input{plot} \cachedfigure{cloud}\bibliographystyle{plain}\bibliography{refs}";
    let axis = |plot: &str| {
        format!(
            r"\begin{{tikzpicture}}\begin{{axis}}[width=4cm]{plot}\end{{axis}}\end{{tikzpicture}}"
        )
    };
    let layer = r#"<< points(data="x", x="x", y="y") >>"#;
    let paper = Paper::new(PGFPLOTS, body)
        .with("paper/refs.bib", BOOK)
        .with("paper/.old.tex", "stray")
        .with("paper/unused.tex", "stray")
        .with_template(
            "plot",
            &axis(&format!(
                r"\addplot table[col sep=comma] {{data/x.csv}};{layer}"
            )),
        )
        .with_template("cloud", &axis(layer))
        .with_data("x", "x,y\n1,2\n3,4\n")
        .with_manifest("[values]\nn = 42");
    assert_eq!(paper.succeeds(&["bundle"]).stdout.trim(), ARCHIVE);
    let bundle = paper.unpacked();
    let unhashed = regex_lite::Regex::new("-[0-9a-fA-F]{12,}").unwrap();
    let names: Vec<String> = files_under(&bundle.root)
        .iter()
        .map(|name| unhashed.replace(name, "").into())
        .collect();
    insta::assert_snapshot!(names.join("\n"));
    assert_eq!(text_alone(&bundle), paper.text());
}

#[test]
fn both_kinds_of_archive_are_reproducible() {
    let paper = Paper::new("", r"\cachedfigure{f}").with("paper/f.tex", "Figure");
    let copy = paper.copy_to("elsewhere/study");
    for (arguments, archive) in [
        (&["bundle"][..], ARCHIVE),
        (&["bundle", "--zip"], "build/study-arxiv.zip"),
    ] {
        paper.succeeds(arguments);
        Outcome::of(copy.command(arguments).env("TZ", "Asia/Tokyo"), 0);
        assert!(paper.bytes(archive) == copy.bytes(archive));
    }
    assert!(paper.bytes("build/study-arxiv.zip").starts_with(b"PK"));
}

#[test]
fn private_comments_go_unless_they_are_to_be_kept() {
    let body = "5\\% of a% secret\nb \\verb|%v| \\url{http://example.org/a%20b}\n% secret\nc \
         \\input{part}\n\\begin{verbatim}\n% shown\n\\end{verbatim}";
    let paper = Paper::new(r"\usepackage{url} % secret", body).with("paper/part.tex", "d % secret");
    paper.succeeds(&["bundle"]);
    let bundle = paper.unpacked();
    assert!(!(bundle.read("main.tex") + &bundle.read("part.tex")).contains("secret"));
    assert_eq!(
        text_alone(&bundle),
        "5% of ab %v http://example.org/a%20b c d % shown"
    );
    paper.succeeds(&["bundle", "--keep-comments"]);
    assert_eq!(paper.unpacked().read("main.tex"), paper.read(MAIN));
}

#[test]
fn what_breaks_arxivs_rules_is_mended() {
    let body =
        r"\includegraphics{my figures/fig 1 (final).pdf}\input{../notes/.hidden}\include{sub/x}";
    let paper = Paper::new(&format!(r"\pdfoutput=1{GRAPHICS}"), body)
        .with("paper/my figures/fig 1 (final).pdf", image("Final"))
        .with("notes/.hidden.tex", "Outside")
        .with("paper/sub/x.tex", "Part");
    paper
        .succeeds(&["bundle"])
        .says(&["fig 1 (final).pdf is my_figures/fig_1__final_.pdf"]);
    let bundle = paper.unpacked();
    let names = files_under(&bundle.root);
    assert!(
        ["sub-x.tex", "up/notes/_hidden.tex"]
            .iter()
            .all(|name| names.contains(&name.to_string())),
        "{names:?}"
    );
    assert!(!bundle.read("main.tex").contains("pdfoutput"));
    assert_eq!(text_alone(&bundle), paper.text());
}

#[test]
fn a_renamed_part_keeps_its_own_reference_list() {
    let paper = Paper::new(r"\usepackage{chapterbib}", r"\include{sub/x}")
        .with(
            "paper/sub/x.tex",
            r"\cite{euler}\bibliographystyle{plain}\bibliography{refs}",
        )
        .with("paper/refs.bib", BOOK);
    paper.succeeds(&["bundle"]);
    assert!(text_alone(&paper.unpacked()).contains("Introductio"));
}

#[test]
fn a_name_that_cannot_be_mended_is_an_error_with_arxivs_rule() {
    let paper = Paper::new(GRAPHICS, r"\def\n{1}\includegraphics{fig \n(final)}")
        .with("paper/fig 1(final).pdf", image("F"));
    paper
        .fails(&["bundle"])
        .says(&["fig 1(final).pdf", "a-z A-Z 0-9"]);
    assert!(!paper.has(ARCHIVE));
}

#[test]
fn a_bundle_whose_pages_differ_is_refused() {
    let paper = Paper::new("", r"\ifdefined\texkilnbegin Here\else Elsewhere\fi");
    paper
        .fails(&["bundle"])
        .says(&["page 1 of the bundle differs"]);
    assert!(!paper.has(ARCHIVE));
}

#[test]
fn lualatex_is_refused_by_arxivs_rule() {
    Paper::new("", "x")
        .with_manifest("engine = 'lualatex'")
        .fails(&["bundle"])
        .says(&["arXiv does not run LuaLaTeX"]);
}
