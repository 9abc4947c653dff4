//! Documents that tempt a cache to change a page.

use crate::fixture::{BOOK, MAIN, Outcome, PGFPLOTS, Paper, TIKZ, cases};
use crate::pages;

/// Letters at the end of a line hang far into the margin.
const HANGING: &str = r"\usepackage{tikz}\usepackage[factor=3000]{microtype}";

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

cases! { holds;
    a_line_in_the_contents: r"\addtocontents{toc}{Early 11\par}\usepackage{xcolor}", r"\tableofcontents\section{A}", "";
    a_stream_left_open: r"\newread\s\openin\s=line.txt \read\s to\a\usepackage{xcolor}", r"\read\s to\b \a\b", "";
    protrusion: r"\pdfprotrudechars2 \font\f=cmr10 \rpcode\f`x=911 \usepackage{xcolor}", r"\f\par\hfill x\break", "";
    a_file_written_in_the_preamble: r"\newwrite\w\immediate\openout\w=own.tmp \immediate\write\w{Head 11}\usepackage{xcolor}",
        r"\immediate\write\w{tail}\immediate\closeout\w\input{own.tmp}", "";
    a_colour_set_in_the_preamble: r"\usepackage{xcolor}\color{red}\pagecolor{blue!11}\usepackage{array}", "x", "";
    a_box_with_a_picture_in_the_preamble: r"\usepackage{tikz}\newsavebox\bx\sbox\bx{\tikz\shade[opacity=.5,ball color=red] circle(1);}\usepackage{array}",
        r"\usebox\bx", "";
    microtype_and_hyphenation: r"\hyphenation{a-pple}\usepackage{microtype}", r"\parbox{11pt}{an apple, ``an apple''.}", "";
    a_last_letter_that_must_not_hang: HANGING, r"\par{\centering\cachedfigure{f}\par}", r"\tikz\node[draw]{w,};";
    a_first_letter_that_must_not_hang: HANGING, r"\par\noindent\cachedfigure{f} x", r"\tikz\node[anchor=west,inner sep=0]{``A};";
    a_letter_that_hangs: HANGING, r"\par\noindent\cachedfigure{f}\par\hfill\cachedfigure{f}\break", r"\mbox{``A,}";
    a_letter_behind_glue_of_no_size: HANGING, r"\par\noindent\cachedfigure{f}\par\hfill\cachedfigure{f}\break", r"\mbox{\hskip0pt``A,\hfil}";
    a_loop_variable: TIKZ, r"\foreach \i in {1,2,11}{\cachedfigure{f}}", r"\tikz\node{\i};";
    a_loop_over_a_counter: TIKZ, r"\newcounter{n}\loop\stepcounter{n}\cachedfigure{f}\ifnum\value{n}<3 \repeat", r"\tikz\node{\then};";
    a_macro_argument: r"\usepackage{tikz}\newcommand\pic[1]{\tikz{\foreach\x in{1,2}\node at(\x,0){#1};}}", r"\pic{a}\pic{11}\pic{c}", "";
    a_name_put_together: r"\usepackage{tikz}\newcommand\wordb{11}", r"\cachedfigure{f}", r"\tikz\node{\csname word\detokenize{b}\endcsname};";
    a_style_chosen_by_a_later_label: r"\usepackage{tikz,ifthen,refcount}",
        "\\ifthenelse{\\getrefnumber{a}>20}{\\tikzset{nodes=red}}{}\n\n\\cachedfigure{f}\\setcounter{section}{11}\\section{A}\\label{a}", r"\tikz\node{x};";
    a_scale_from_a_later_label: r"\usepackage{tikz,refcount}",
        "\\pgfmathsetlength{\\unitlength}{\\getrefnumber{a}}\\tikzset{x=\\unitlength}\n\n\\cachedfigure{f}\\setcounter{section}{11}\\section{A}\\label{a}", r"\tikz\draw(0,0)--(2,1);";
    a_boolean: r"\usepackage{tikz,ifthen}\newboolean{b}", r"\cachedfigure{f}\setboolean{b}{true}\cachedfigure{f}", r"\tikz\node{\ifthenelse{\boolean{b}}{on}{off}};";
    a_toggle: r"\usepackage{tikz,etoolbox}\newtoggle{b}", r"\cachedfigure{f}\toggletrue{b}\cachedfigure{f}", r"\tikz\node{\iftoggle{b}{on}{off}};";
    a_table_read_again: r"\usepackage{pgfplotstable}\pgfplotsset{compat=1.17}",
        r"\pgfplotstableread{a.dat}\t\cachedfigure{f}\par\pgfplotstableread{b.dat}\t\cachedfigure{f}", r"\tikz{\begin{axis}\addplot table{\t};\end{axis}}";
    a_setting_of_a_package: r"\usepackage{tikz,siunitx}", r"\cachedfigure{f}\sisetup{output-decimal-marker={11}}\cachedfigure{f}", r"\tikz\node{\num{1.5}};";
    a_saved_box: r"\usepackage{tikz}\newsavebox\bx", r"\sbox\bx{one}\cachedfigure{f}\sbox\bx{11}\cachedfigure{f}", r"\tikz\node{\usebox\bx};";
    double_spacing_in_a_float: r"\usepackage{tikz,setspace}\doublespacing", r"\cachedfigure{f}\begin{figure}[h]\cachedfigure{f}\end{figure}",
        r"\tikz\node[text width=2cm]{some words that take three lines};";
    another_language: r"\usepackage{tikz}", r"\cachedfigure{f}\hyphenpenalty10000 \frenchspacing\cachedfigure{f}", r"\tikz\node[text width=2cm,align=justify]{A. considerable hyphenation};";
    a_definition_for_the_caption: r"\usepackage{tikz}\def\slope{1}", r"\begin{figure}[h]\cachedfigure{f}\caption{\slope}\end{figure}", r"\tikz{\xdef\slope{3}\node{x};}";
    a_fitted_slope: r"\usepackage{pgfplotstable}\pgfplotsset{compat=1.17}", r"\cachedfigure{f} \pgfplotstableregressiona",
        r"\tikz{\begin{axis}\addplot table[y={create col/linear regression={y=y}}]{a.dat};\end{axis}}";
    a_counter_stepped_in_a_figure: TIKZ, r"\cachedfigure{f}\cachedfigure{f}\theequation", r"\tikz\node{\stepcounter{equation}x};";
    a_node_of_an_earlier_picture: TIKZ, r"\tikz\coordinate(a)at(11mm,1); \tikz\draw(0,0)--(a);", "";
    remembered_pictures: TIKZ, r"\tikz[remember picture]\node(a){A}; and \tikz[remember picture,overlay]\draw(a)--(current page.center);", "";
    random_numbers: TIKZ, r"\pgfmathsetseed{11}\tikz\draw(0,0)--(rnd,1); \tikz\draw(0,0)--(rnd,2);", "";
    a_label_in_a_plot: PGFPLOTS, r"\tikz{\begin{axis}\addplot{x};\label{p}\end{axis}} \ref{p}", "";
    a_cover_page: r"\usepackage{tikz}\AtBeginDocument{Cover\clearpage}", r"\cachedfigure{f}", r"\tikz\fill circle(1);";
    ink_outside_the_box: TIKZ, r"\tikz[overlay]\fill[red](-2,-9)rectangle(11,2); text", "";
    a_picture_in_a_heading_a_table_and_a_formula: TIKZ,
        r"\tableofcontents\section{A \protect\tikz\protect\draw(0,0)--(1,.2);}\begin{tabular}{ll}\tikz\matrix[ampersand replacement=\&]{\node{a};\&\node{11};\\};&b\end{tabular}$x^{\tikz\node{$y$};}$", "";
    opacity_and_shading_in_xelatex: r"\usepackage{tikz,fontspec}", r"\cachedfigure{f}", r"\tikz{\shade[left color=red](0,0)rectangle(2,1);\fill[opacity=.3](1,0)circle(1)node{Tür};}";
    opacity_and_shading_in_lualatex: r"\usepackage{tikz,fontspec}%lua", r"\cachedfigure{f}", r"\tikz{\shade[left color=red](0,0)rectangle(2,1);\fill[opacity=.3](1,0)circle(1)node{Tür};}";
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

cases! { has_the_limits_of_its_marks;
    points_with_only_xmax: "xmax=5";
    points_with_only_ymin: "ymin=30";
    points_with_limits_on_both_axes: "xmin=2, ymax=70";
    points_on_a_log_axis_with_one_limit: "xmode=log, xmax=6";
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

cases! { is_refused_by_name;
    points_under_a_transformation: r"y coord trafo/.code={\pgfmathparse{2*#1}}", "y coord trafo";
    points_under_a_filter: "x filter/.expression={x+1}", "x filter";
    points_in_a_stack: "stack plots=y", "stack plots";
    points_in_polar_coordinates: "data cs=polar", "data cs";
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
