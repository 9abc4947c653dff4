//! Documents that tempt a cache to change a page.

use crate::fixture::{BOOK, MAIN, Outcome, PGFPLOTS, Paper, TIKZ};
use crate::pages;
use texkiln_testing::cases;

/// `figure` is the file `f`. The edit turns each `11` in the main file into `27`.
fn holds(preamble: &str, body: &str, figure: &str) {
    let paper = Paper::new(preamble, &format!("Draft 11. {body}")).with("paper/f.tex", figure);
    let paper = paper
        .with("paper/a.dat", "x y\n1 2\n2 3\n")
        .with("paper/b.dat", "x y\n1 8\n2 5\n")
        .with("paper/line.txt", "one\ntwo\n");
    if preamble.contains("fontspec") {
        paper.write(
            "paper/paper.toml",
            paper.read("paper/paper.toml")
                + if preamble.contains("lua") {
                    "engine = 'lualatex'"
                } else {
                    "engine = 'xelatex'"
                },
        );
    }
    paper.build();
    paper.assert_looks_as_plain();
    paper.replace(MAIN, "11", "27");
    paper.build();
    paper.assert_looks_as_plain();
}

#[test]
fn each_case_holds() {
    cases::each(
        include_str!("../cases/cached_against_plain/holds.txt"),
        |case| {
            holds(
                case.part("preamble"),
                case.part("body"),
                case.part("figure"),
            )
        },
    );
}

#[test]
fn a_wide_figure_under_a_title_leaves_the_text_where_it_was() {
    let paper = Paper::new(
        r"\title{T}\author{A}",
        r"\maketitle\begin{figure*}\rule{9cm}{1cm}\end{figure*}A line.",
    );
    paper.replace(MAIN, "{article}", "[twocolumn]{article}");
    paper.build().says(&["precompiled"]);
    paper.assert_looks_as_plain();
}

#[test]
fn the_first_line_lies_where_it_would_without_a_format() {
    for start in [
        r"\vspace*{1cm}",
        r"\hrule\vspace{\prevdepth}",
        r"\vspace*{\fill}\begin{center}\Huge A\end{center}",
    ] {
        let paper = Paper::new("", &format!("{start}Title"));
        paper.build();
        paper.assert_looks_as_plain();
    }
}

#[test]
fn a_newer_package_in_the_home_tree_is_noticed() {
    let paper = Paper::new(r"\usepackage{xspace}\providecommand\own{old}", r"\own");
    let build = || {
        Outcome::of(
            paper
                .command(&["build"])
                .env("TEXMFHOME", paper.root.with_file_name("texmf")),
            0,
        )
    };
    build();
    for word in ["new", "newer"] {
        paper.write(
            "../texmf/tex/latex/any/xspace.sty",
            format!(r"\def\own{{{word}}}"),
        );
        build();
        assert_eq!(paper.text(), word);
    }
}

#[test]
fn the_citations_of_a_part_that_is_taken_out_go_with_it() {
    let paper = Paper::new(
        "",
        r"\cite{euler}\include{two}\bibliographystyle{plain}\bibliography{refs}",
    )
    .with(
        "paper/refs.bib",
        BOOK.to_owned() + &BOOK.replace("euler", "gauss").replace("Euler", "Gauss"),
    )
    .with("paper/two.tex", r"\cite{gauss}");
    assert!(paper.built_text().contains("Gauss"));
    paper.replace(MAIN, r"\include{two}", "");
    assert!(!paper.built_text().contains("Gauss"));
}

#[test]
fn a_cached_figure_keeps_its_warnings_and_its_place_in_synctex() {
    let paper = Paper::new(TIKZ, "Prose\n\n\\cachedfigure{f}\n\n\\input{rows}");
    let paper = paper
        .with_template("f", "%\n\\tikz\\node{\\hbox to 1pt{much too wide}};")
        .with_template("rows", "<# note #>\n\nRow text\\par");
    for words in ["Words", "Lines"] {
        paper.write(
            MAIN,
            paper.read(MAIN).replace("Prose", &format!("Prose {words}")),
        );
        paper
            .build()
            .says(&["verfull", "templates/f.tex.tera:2"])
            .omits("in place");
    }
    let place = format!(
        "synctex view -i 3:0:{} -o build/study.pdf",
        paper.path("templates/rows.tex.tera").display()
    );
    paper.run(&place).says(&["Page:1"]);
}

#[test]
fn a_new_macro_and_new_prose_redraw_no_picture() {
    let paper = Paper::ordinary(
        r"\usepackage{tikz}\newcommand\used{u}",
        "\\section{A}Text $x$.\n\n\\tikz\\node{\\used};\n\n\\tikz\\fill circle(1);",
    );
    paper.build_file().says(&["2 redrawn"]);
    for (old, new, redrawn) in [
        ("Text", r"More \emph{text} and $\alpha$", 0),
        ("{u}", r"{u}\newcommand\unused{v}", 0),
        ("{u}", "{w}", 1),
        ("circle(1)", "circle(2)", 1),
    ] {
        paper.replace("study.tex", old, new);
        paper
            .build_file()
            .says(&[&format!("{redrawn} redrawn")])
            .omits("precompiled");
    }
}

/// The layer must look as the same points do when pgfplots draws them.
fn has_the_limits_of_its_marks(options: &str) {
    let rows: String = (0..=10).map(|x| format!("{x},{}\n", x * x + 1)).collect();
    let paper = |plot: &str| {
        let picture = format!(
            r"\begin{{tikzpicture}}\begin{{axis}}[{options}]{plot}\end{{axis}}\end{{tikzpicture}}"
        );
        let paper = Paper::new(PGFPLOTS, r"\input{p}")
            .with_template("p", &picture)
            .with_data("d", format!("x,y\n{rows}"));
        paper.build();
        paper
    };
    let layer = paper(r#"<< points(data="d", x="x", y="y", size=2, color="red") >>"#);
    let own = paper(r"\addplot[only marks, red] table[col sep=comma]{data/d.csv};");
    let red = |paper: &Paper| {
        paper.pages()[0]
            .find(|[red, green, _]| red > 200 && green < 60)
            .len() as f64
    };
    assert_eq!(layer.text(), own.text());
    assert!(
        (red(&layer) / red(&own) - 1.0).abs() < 0.1,
        "{} against {}",
        red(&layer),
        red(&own)
    );
}

#[test]
fn each_case_has_the_limits_of_its_marks() {
    cases::each(
        include_str!("../cases/cached_against_plain/has_the_limits_of_its_marks.txt"),
        |case| has_the_limits_of_its_marks(case.part("options")),
    );
}

fn is_refused_by_name(option: &str, name: &str) {
    let picture = format!(
        r#"\begin{{tikzpicture}}\begin{{axis}}[{option}]<< points(data="d", x="x", y="y") >>\end{{axis}}\end{{tikzpicture}}"#
    );
    let paper = Paper::new(PGFPLOTS, r"\input{p}")
        .with_template("p", &picture)
        .with_data("d", "x,y\n1,2\n3,4\n");
    paper
        .fails(&["build"])
        .has_one_error_at("templates/p.tex.tera:1")
        .says(&[name]);
}

#[test]
fn each_case_is_refused_by_name() {
    cases::each(
        include_str!("../cases/cached_against_plain/is_refused_by_name.txt"),
        |case| is_refused_by_name(case.part("option"), case.part("name")),
    );
}

#[test]
fn the_comparison_of_pages_sees_a_wrong_tint_or_opacity() {
    let page = |style: &str| {
        let paper = Paper::new(
            TIKZ,
            &format!(r"\tikz\fill[{style}] (0,0) rectangle (1,1);"),
        );
        paper.succeeds(&["build", "--plain"]);
        paper.pages().remove(0)
    };
    let right = page("red!50, opacity=0.5");
    for wrong in ["red!46, opacity=0.5", "red!50, opacity=0.54"] {
        assert!(pages::difference(&right, &page(wrong)) > 1000, "{wrong}");
    }
}
