use crate::fixture::{BOOK, MAIN, MANIFEST, PGFPLOTS, Paper, TIKZ, files_under};
use crate::pages;
use texkiln_testing::cases;

#[test]
fn a_figure_is_redrawn_exactly_when_something_it_read_changes() {
    let plot = r"\begin{tikzpicture}\begin{axis}[title=\word\val{n}]\addplot table {data/x.dat};\end{axis}\end{tikzpicture}";
    let paper = Paper::new(
        &format!(r"{PGFPLOTS}\def\word{{Old}}"),
        r"Prose \val{m} \cachedfigure{plot}\cachedfigure{t}",
    )
    .with("paper/plot.tex", plot)
    .with("data/x.dat", "x y\n1 1\n2 2\n")
    .with_template("t", r"\tikz\node{Mark};")
    .with_manifest("[values]\nn = 11\nm = 22");
    paper
        .build()
        .says(&["2 figures, 2 redrawn"])
        .omits("in place");
    for (file, old, new, redrawn, shown) in [
        (MAIN, "Prose", "Words", 0, "Words"),
        (MANIFEST, "22", "33", 0, "33"),
        (MANIFEST, "11", "44", 1, "Old44"),
        ("data/x.dat", "2 2", "2 900", 1, "800"),
        ("templates/t.tex.tera", "Mark", "Sign", 1, "Sign"),
        (MAIN, "Old", "New", 2, "New44"),
    ] {
        paper.replace(file, old, new);
        paper
            .build()
            .says(&[&format!("2 figures, {redrawn} redrawn")]);
        assert!(paper.text().contains(shown), "{shown}");
    }
}

/// `body` reads two parts, each with a picture.
fn a_prose_edit_in_a_part_redraws_nothing(preamble: &str, body: &str) {
    let part = |word: &str| {
        format!("{word} words.\n\n\\begin{{tikzpicture}}\\node{{{word}}};\\end{{tikzpicture}}\n")
    };
    let paper = Paper::new(&format!("{TIKZ}{preamble}"), body)
        .with("paper/parts/one.tex", part("First"))
        .with("paper/parts/two.tex", part("Second"));
    paper.build().says(&["2 figures, 2 redrawn"]);
    paper.replace("paper/parts/one.tex", "words", "lines");
    paper.build().says(&["2 figures, 0 redrawn"]);
    assert!(paper.text().contains("First lines"));
}

#[test]
fn each_case_of_a_prose_edit_in_a_part_redraws_nothing() {
    cases::each(
        include_str!("../cases/figures/a_prose_edit_in_a_part_redraws_nothing.txt"),
        |case| a_prose_edit_in_a_part_redraws_nothing(case.part("preamble"), case.part("body")),
    );
}

#[test]
fn figures_with_references_values_and_widths_look_as_in_a_plain_build() {
    let body = r"\section{A}\label{a}
        \cachedfigure{wide}

        \begin{minipage}{4cm}\Large\sffamily\cachedfigure{wide}\end{minipage}

        \cachedfigure{ref} \cachedfigure{cite} {\color{red}\cachedfigure{deep}} after \cachedfigure{deep}
        \bibliographystyle{plain}\bibliography{refs}";
    let paper = Paper::new(TIKZ, body)
        .with("paper/refs.bib", BOOK)
        .with(
            "paper/wide.tex",
            r"\tikz\draw (0,0) rectangle node {\val{n}} (0.9\linewidth,1);",
        )
        .with("paper/ref.tex", r"\tikz\node[draw] {in \ref{a}};")
        .with("paper/cite.tex", r"\tikz\node[draw] {by \cite{euler}};")
        .with(
            "paper/deep.tex",
            r"\tikz[baseline]\fill (0,-0.5) rectangle (1,0.5);",
        )
        .with_manifest("[values]\nn = 42");
    paper
        .build()
        .says(&["4 redrawn", "6 figures", "2 typeset in place"]);
    paper.assert_looks_as_plain();
    paper.replace(MAIN, r"\section{A}", r"\section{Z}\section{A}");
    paper.replace(MAIN, "4cm", "6cm");
    assert!(paper.built_text().contains("in 2"));
    paper.assert_looks_as_plain();
}

#[test]
fn opacity_and_shadings_are_cached_and_a_pattern_stays_in_place() {
    let art = r"\tikz{\shade[ball color=red] circle(1);\fill[pattern=bricks] (2,0) circle(1);\fill[opacity=0.2] (4,0) circle(1);}";
    let paper = Paper::new(
        r"\usepackage{tikz}\usetikzlibrary{patterns}",
        r"\cachedfigure{art}\par\input{art}",
    );
    let paper = paper.with("paper/art.tex", art);
    paper
        .build()
        .says(&["1 typeset in place"])
        .omits("not precompiled");
    paper.assert_looks_as_plain();
    paper.replace("paper/art.tex", "pattern=bricks", "red");
    paper.build().says(&["1 redrawn"]);
    assert!(paper.pages()[0].find(|pixel| pixel == [204; 3]).len() > 20_000);
    paper.assert_looks_as_plain();
}

#[test]
fn what_the_body_changes_before_a_figure_reaches_it() {
    let preamble = format!(
        r"{TIKZ}\newcommand\word{{early}}\tikzset{{box/.style={{draw}}}}\colorlet{{ink}}{{black}}"
    );
    let paper = Paper::new(&preamble, "%CHANGE\n\\cachedfigure{f}")
        .with("paper/f.tex", r"\tikz\node[box,ink]{\word};");
    paper.build();
    let unchanged = paper.pages();
    let main = paper.read(MAIN);
    for change in [
        r"\renewcommand\word{late}",
        r"\tikzset{box/.style={fill}}",
        r"\colorlet{ink}{red}",
        r"\bfseries",
    ] {
        paper.write(MAIN, main.replace("%CHANGE", change));
        paper.build();
        assert!(
            pages::difference(&unchanged[0], &paper.pages()[0]) > 0,
            "{change}"
        );
        paper.assert_looks_as_plain();
    }
}

#[test]
fn a_broken_figure_that_is_taken_out_no_longer_fails_the_build() {
    let paper = Paper::new("", r"x \cachedfigure{f}").with("paper/f.tex", "fine");
    paper.build();
    paper.write("paper/f.tex", r"\oops");
    paper.fails(&["build"]).has_one_error_at("paper/f.tex:1");
    paper.replace(MAIN, r"\cachedfigure{f}", "");
    assert_eq!(paper.built_text(), "x");
}

#[test]
fn old_cache_entries_are_pruned() {
    let paper = Paper::new("", r"\cachedfigure{f0}").with("paper/f0.tex", "0");
    paper.build();
    paper.replace(MAIN, "f0}", "f0} ");
    paper.build();
    let count = files_under(&paper.path("build")).len();
    for round in 1..4 {
        paper.write(&format!("paper/f{round}.tex"), round.to_string());
        paper.replace(MAIN, &format!("f{}", round - 1), &format!("f{round}"));
        assert_eq!(paper.built_text(), round.to_string());
    }
    assert!(files_under(&paper.path("build")).len() <= count);
}

#[test]
fn preview_draws_one_figure_with_a_parameter_set() {
    let paper = Paper::new(TIKZ, r"\oops").with_manifest("[params]\nwidth = 2");
    let paper = paper.with_template("bar", r"\fill (0,0) rectangle (<< params.width >>in,1in);");
    let size = |arguments: &[&str]| {
        assert_eq!(paper.succeeds(arguments).stdout, "build/preview/bar.png\n");
        let png = paper.bytes("build/preview/bar.png");
        [16, 20].map(|at| u32::from_be_bytes(png[at..at + 4].try_into().unwrap()) / 250)
    };
    assert_eq!(size(&["preview", "bar"]), [2, 1]);
    assert_eq!(size(&["preview", "bar", "--set", "width=3"]), [3, 1]);
    paper.fails(&["preview", "baz"]).says(&["`bar`"]);
}
