//! The bundle holds nothing that the PDF does not need, and `diff` misses no change.

use crate::fixture::{BOOK, MAIN, MANIFEST, PGFPLOTS, Paper};
use crate::pages;
use texkiln_testing::cases;

pub fn all_text(bundle: &Paper) -> String {
    bundle
        .sources()
        .iter()
        .map(|(name, content)| format!("{name}\n{}", String::from_utf8_lossy(content)))
        .collect()
}

#[track_caller]
pub fn assert_keeps_its_secret(paper: &Paper) -> Paper {
    paper.succeeds(&["bundle"]).omits("warning");
    let bundle = paper.unpacked();
    assert!(
        !all_text(&bundle).contains("SECRET"),
        "{}",
        all_text(&bundle)
    );
    assert!(paper.text().contains("Public"));
    bundle
}

#[test]
fn comments_go_from_an_input_of_any_name() {
    let names = ["a.pdf_tex", "b.txt", "c.def", "d.inc", "e.tikz", "run.out"];
    let paper = Paper::new("", &names.map(|name| format!(r"\input{{{name}}}")).concat());
    names.iter().for_each(|name| {
        paper.write(
            &format!("paper/{name}"),
            "Public % SECRET\n\\endinput\nSECRET\n",
        )
    });
    assert!(assert_keeps_its_secret(&paper).has("run.out"));
}

#[test]
fn a_value_that_is_never_printed_stays_home() {
    let paper = Paper::new("", "\\val{shown} % \\val{old}\n\\iffalse\\val{hidden}\\fi");
    assert_keeps_its_secret(&paper.with_manifest(
        "[values]\nshown = \"'Public'\"\nold = \"'SECRET'\"\nhidden = \"'SECRET'\"",
    ));
}

fn plotted(columns: &str) -> Paper {
    let plot = format!(r"\addplot table[{columns}, col sep=comma]{{data/d.csv}};");
    let paper = Paper::new(
        PGFPLOTS,
        &format!(r"\tikz{{\begin{{axis}}{plot}\end{{axis}}}}"),
    );
    paper.with_data("d", "x,y,dose\n1,2,77\n3,4,88\n")
}

#[test]
fn a_column_that_is_not_plotted_is_left_out() {
    for columns in ["x=x, y=y", "header=true"] {
        let paper = plotted(columns);
        paper
            .succeeds(&["bundle"])
            .says(&["data/d.csv is in the bundle without `dose`"]);
        assert_eq!(paper.unpacked().read("data/d.csv"), "x,y\n1,2\n3,4\n");
    }
}

#[test]
fn a_column_that_is_plotted_by_its_position_stays_with_a_warning() {
    let paper = plotted("x index=0, y index=2");
    paper
        .succeeds(&["bundle"])
        .says(&["warning: data/d.csv is in the bundle with `dose`"]);
    assert_eq!(
        paper.unpacked().read("data/d.csv"),
        "x,y,dose\n1,2,77\n3,4,88\n"
    );
}

#[test]
fn every_image_is_named_where_arxivs_scan_looks() {
    let picture = r#"\tikz{\begin{axis}<< points(data="d", x="x", y="y") >>\end{axis}}"#;
    let paper = Paper::new(PGFPLOTS, r"\cachedfigure{p}")
        .with_template("p", picture)
        .with_data("d", "x,y\n1,2\n3,4\n");
    paper.succeeds(&["bundle"]);
    let bundle = paper.unpacked();
    let images: Vec<String> = bundle
        .sources()
        .into_iter()
        .map(|(name, _)| name)
        .filter(|name| name.ends_with(".pdf"))
        .collect();
    assert_eq!(images.len(), 1);
    assert!(all_text(&bundle).contains(&format!(r"\includegraphics{{{}}}", images[0])));
}

#[test]
fn biblatex_gets_a_database_of_the_cited_entries_alone() {
    let database = "@string{pub = {Public}}\n@book{whole, title={Whole}, publisher=pub, \
         year=1748}\n@inbook{part, author={A. B.}, title={Part}, crossref={whole}}\n\
         @book{other, title={SECRET}}\n% SECRET\n";
    let paper = Paper::new(
        r"\usepackage{biblatex}\addbibresource{refs.bib}",
        r"\cite{part}\printbibliography",
    )
    .with("paper/refs.bib", database);
    assert!(
        assert_keeps_its_secret(&paper)
            .read("refs.bib")
            .contains("{whole,")
    );
}

#[test]
fn ancillary_files_and_own_fonts_go_in() {
    let paper = Paper::new(
        r"\usepackage{fontspec}\setmainfont{own.otf}[Path=fonts/]",
        "Public",
    )
    .with_manifest("engine = 'xelatex'");
    let font = std::fs::read(paper.run("kpsewhich lmsans10-regular.otf").stdout.trim()).unwrap();
    let bundle = assert_keeps_its_secret(
        &paper
            .with("paper/fonts/own.otf", font)
            .with("paper/anc/table.csv", "a%,b\n"),
    );
    assert!(bundle.has("fonts/own.otf") && bundle.read("00README.json").contains("xelatex"));
    assert_eq!(bundle.read("anc/table.csv"), "a%,b\n");
}

#[track_caller]
fn assert_shows_both(paper: &Paper) {
    let outcome = paper.succeeds(&["diff", "HEAD"]);
    let pdf = paper.path(outcome.stdout.lines().last().unwrap());
    let text = pages::text(&pdf);
    let is_marked = pages::draw(&pdf).iter().any(|page| {
        !page
            .find(|pixel| pixel[2] > 200 && pixel[0] < 80)
            .is_empty()
    });
    assert!(
        text.contains("1748") && text.contains("1999") && is_marked,
        "{text}\n{}",
        outcome.stdout
    );
}

fn shows_the_change(preamble: &str, body: &str, file: &str, content: &str) {
    let paper = Paper::new(preamble, body);
    paper.write(
        file,
        if file == MANIFEST {
            paper.read(MANIFEST) + content
        } else {
            content.to_owned()
        },
    );
    let paper = paper.committed();
    paper.replace(file, "1748", "1999");
    assert_shows_both(&paper);
}

#[test]
fn each_case_shows_the_change() {
    cases::each(
        include_str!("../cases/handing_in/shows_the_change.txt"),
        |case| {
            shows_the_change(
                case.part("preamble"),
                case.part("body"),
                case.part("file"),
                case.part("content"),
            )
        },
    );
}

#[test]
fn diff_works_in_a_subfolder_and_in_a_submodule() {
    let paper = Paper::folder("repository/papers/study")
        .with_document("", "In 1748 it was.")
        .with(".gitignore", "build/");
    let above = |arguments: &[&str]| paper.git(&[&["-C", "../.."], arguments].concat());
    above(&["init"]);
    for is_submodule in [false, true] {
        paper.write(MAIN, paper.read(MAIN).replace("1999", "1748"));
        if is_submodule {
            above(&["rm", "-r", "--cached", "-f", "."]);
            [&["init"][..], &["add", "."], &["commit", "-m", "Draft"]]
                .iter()
                .for_each(|arguments| drop(paper.git(arguments)));
            above(&["submodule", "add", "./papers/study", "papers/study"]);
        }
        above(&["add", "."]);
        above(&["commit", "-m", "Draft"]);
        paper.replace(MAIN, "1748", "1999");
        assert_shows_both(&paper);
    }
}

#[test]
fn a_style_of_the_papers_own_goes_in_and_arxivs_scan_is_told_of_what_it_cannot_see() {
    let paper = Paper::ordinary(r"\documentclass{own}\usepackage{nomencl}\makenomenclature", r"\cite{euler}\nomenclature{a}{b}\printnomenclature\bibliographystyle{mine}\bibliography{refs}")
        .with("own.cls", r"\LoadClass{article}\RequirePackage{inner}")
        .with("inner.sty", "")
        .with("refs.bib", BOOK);
    paper.write(
        "mine.bst",
        std::fs::read(paper.run("kpsewhich plain.bst").stdout.trim()).unwrap(),
    );
    paper.succeeds(&["bundle", "study.tex"]);
    let bundle = paper.unpacked();
    assert!(bundle.has("mine.bst"));
    assert!(
        [r"\input{inner.sty}", r"\input{study.nls}"]
            .iter()
            .all(|mention| bundle.read("study.tex").contains(mention))
    );
}

#[test]
fn a_font_that_is_declared_and_never_used_does_not_fail_the_proof() {
    let declarations = r"\usepackage{fontspec}\newfontfamily\one{own.otf}[Path=fonts/]\newfontfamily\two{top}[Extension=.otf]";
    for engine in ["xelatex", "lualatex"] {
        let paper =
            Paper::new(declarations, "Public").with_manifest(&format!("engine = '{engine}'"));
        let font =
            std::fs::read(paper.run("kpsewhich lmsans10-regular.otf").stdout.trim()).unwrap();
        paper
            .with("paper/fonts/own.otf", &font)
            .with("paper/top.otf", &font)
            .succeeds(&["bundle", "--zip"]);
    }
}

#[test]
fn documentation_whose_text_is_in_comments_bundles() {
    let paper = Paper::ordinary(r"\documentclass{ltxdoc}", "\\DocInput{x.dtx} % SECRET").with(
        "x.dtx",
        "% Public words.\n%    \\begin{macrocode}\n\\def\\x{}\n%    \\end{macrocode}\n",
    );
    paper.succeeds(&["bundle", "study.tex"]);
    assert!(!all_text(&paper.unpacked()).contains("SECRET"));
}

#[test]
fn a_huge_image_gets_arxivs_warning_and_biblatex_a_version() {
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, 6000, 6000);
    encoder.set_depth(png::BitDepth::One);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&vec![255; 750 * 6000])
        .unwrap();
    let paper = Paper::new(
        r"\usepackage{graphicx,biblatex}\addbibresource{refs.bib}",
        r"\cite{euler}\includegraphics[width=1cm]{big}\printbibliography",
    );
    let paper = paper
        .with("paper/big.png", png)
        .with("paper/refs.bib", BOOK);
    paper
        .succeeds(&["bundle"])
        .says(&["big.png has 36 megapixels"]);
    let bundle = paper.unpacked();
    let year = if bundle.read("main.bbl").contains("format version 3.2") {
        2023
    } else {
        2025
    };
    assert!(
        bundle
            .read("00README.json")
            .contains(&format!(r#""texlive_version": {year}"#))
    );
}

#[test]
fn a_change_in_a_formula_that_underlining_breaks_is_marked() {
    for formula in [
        r"\begin{eqnarray}a &=& \left( {\cal B} + 1748 \right)\end{eqnarray}",
        r"\begin{eqnarray*}a &=& \left( b \right. \\ && \left. {\bf c}_{1748} \right)\end{eqnarray*}",
        r"\begin{equation}{\rm x \over 1748}\end{equation}",
    ] {
        let paper = Paper::new("", formula).committed();
        paper.write(
            MAIN,
            paper
                .read(MAIN)
                .replace("1748", "1999")
                .replace(r"\cal B", r"\cal C"),
        );
        assert_shows_both(&paper);
    }
}
