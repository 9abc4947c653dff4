//! Every route that latexmk has, and finding the one that a paper needs.

use crate::fixture::{LATEXMK, Paper, TIKZ};
use texkiln_testing::cases;

const EPS: &str = "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 80 30\n/Helvetica findfont 12 scalefont setfont 5 5 moveto (tag) show\n";

fn latexmk(mode: &str) -> String {
    LATEXMK.replace("-pdf", mode)
}

fn goes_through_dvips(head: &str, body: &str, latexmkrc: &str) {
    let paper = Paper::ordinary(head, body)
        .with("fig.eps", EPS)
        .with("latexmkrc", latexmkrc);
    paper.build_file().omits("warning");
    paper.assert_looks_as_made_by(&[&latexmk("-pdfps")]);
    paper.replace("fig.eps", "5 5 moveto", "25 15 moveto");
    paper.build_file();
    paper.assert_looks_as_made_by(&[&latexmk("-pdfps")]);
    paper.succeeds(&["bundle", "study.tex"]);
    assert!(
        paper
            .unpacked()
            .read("00README.json")
            .contains(r#""latex""#)
    );
}

#[test]
fn each_case_goes_through_dvips() {
    cases::each(
        include_str!("../cases/engines/goes_through_dvips.txt"),
        |case| goes_through_dvips(case.part("head"), case.part("body"), case.part("latexmkrc")),
    );
}

#[test]
fn a_paper_for_dvipdfmx_gets_it_whether_it_says_so_or_not() {
    for latexmkrc in [
        "$pdf_mode = 3;",
        "$pdf_mode = 3;\n$dvipdf = 'dvipdfmx %O -o %D %S';",
        "",
    ] {
        let paper = Paper::ordinary(
            r"\usepackage[dvipdfmx]{graphicx,color}",
            r"\rotatebox{30}{\color{red}Text} \includegraphics{fig.eps}",
        )
        .with("fig.eps", EPS)
        .with("latexmkrc", latexmkrc);
        paper.build_file().omits("warning");
        paper.assert_looks_as_made_by(&["latex study", "dvipdfmx study"]);
    }
}

#[test]
fn a_manifest_is_followed_and_its_wrong_engine_is_named() {
    Paper::new(r"\usepackage[dvipdfmx]{color}", r"\color{red}Text")
        .build()
        .says(&["warning", r#"engine = "latex-dvipdfmx""#]);
    Paper::new(r"\usepackage{fontspec}", "Text")
        .fails(&["build"])
        .says(&[r#"engine = "xelatex""#]);
    Paper::new("", "Text")
        .fails(&["build", "--engine", "xelatex"])
        .says(&["has no manifest"]);
}

fn is_found_by_trying(inner: &str, engine: &str) {
    let paper = Paper::ordinary(r"\usepackage{outer}", "Text")
        .with("outer.sty", r"\input{deep/inner.tex}")
        .with("deep/inner.tex", inner);
    paper
        .build_file()
        .says(&[&format!("this paper needs {engine}")])
        .omits("error");
    paper.replace("study.tex", "Text", "Words");
    paper
        .build_file()
        .says(&[&format!("{engine} 1 page")])
        .omits("trying");
    paper.replace("study.tex", r"\usepackage{outer}", "");
    paper.build_file().says(&["pdflatex"]);
}

#[test]
fn each_case_is_found_by_trying() {
    cases::each(
        include_str!("../cases/engines/is_found_by_trying.txt"),
        |case| is_found_by_trying(case.part("inner"), case.part("engine")),
    );
}

#[test]
fn the_engine_can_be_given() {
    let paper = Paper::ordinary(r"\usepackage{iftex}", r"\ifluatex Lua\else Other\fi");
    paper.succeeds(&["build", "study.tex", "--engine", "lualatex"]);
    assert!(paper.text().starts_with("Lua"));
}

#[test]
fn a_part_builds_the_main_file_that_it_names() {
    let paper = Paper::ordinary("", r"Main \input{parts/one}")
        .with(
            "parts/one.tex",
            "% !TeX root = ../study.tex\n\\input{parts/deep/two}",
        )
        .with("parts/deep/two.tex", "%!TEX root=../one\nTwo")
        .with("parts/lost.tex", "\n% !TeX root = gone.tex");
    paper.succeeds(&["build", "parts/deep/two.tex"]);
    assert!(paper.text().starts_with("Main Two"));
    paper
        .fails(&["build", "parts/lost.tex"])
        .has_one_error_at("parts/lost.tex:2");
}

#[test]
fn only_tex_lives_safe_programs_run_unless_the_manifest_says_otherwise() {
    let body = r"\the\pdfshellescape\immediate\write18{touch escaped}";
    for (setting, status) in [
        ("", "2"),
        ("shell_escape = false", "0"),
        ("shell_escape = true", "1"),
    ] {
        let paper = Paper::new("", body).with_manifest(setting);
        assert_eq!(paper.built_text(), status);
        assert_eq!(paper.has("paper/escaped"), status == "1");
    }
}

#[test]
fn minted_needs_a_flag_only_before_its_third_version() {
    let body = "First.\n\n\\begin{minted}{python}\nprint(1871)\n\\end{minted}\n\\inputminted{python}{code.py}\n\\tikz\\draw (0,0)--(1,1);";
    let paper = Paper::ordinary(&format!(r"{TIKZ}\usepackage{{minted}}"), body)
        .with("code.py", "x = 1748\n");
    if which::which("latexminted").is_err() {
        paper
            .fails(&["build", "study.tex"])
            .says(&["shell_escape = true"]);
        return;
    }
    let sources = paper.sources();
    paper.build_file().says(&["precompiled", "1 redrawn"]);
    assert!(paper.text().contains("print(1871)") && paper.sources() == sources);
    paper.replace("code.py", "1748", "1999");
    paper.build_file().says(&["preamble up to date"]);
    paper.assert_looks_as_made_by(&[LATEXMK]);
    paper.succeeds(&["bundle", "study.tex"]);
}

#[test]
fn a_paper_with_metadata_for_tagging_gets_its_format() {
    let mut kpsewhich = std::process::Command::new("kpsewhich");
    let can_tag = kpsewhich
        .arg("latex-lab-testphase-latest.sty")
        .output()
        .unwrap()
        .status
        .success();
    let keys = if can_tag { "tagging=on" } else { "" };
    let paper = Paper::ordinary(
        &format!(r"\DocumentMetadata{{{keys}}}\documentclass{{article}}\usepackage{{hyperref}}"),
        r"\section{A} Text",
    );
    paper.build_file().says(&["preamble precompiled"]);
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[test]
fn expl3_has_its_random_numbers_with_the_format() {
    let body = r"\ExplSyntaxOn \sys_gset_rand_seed:n {7}
        \int_rand:n {16777215} ~ \fp_eval:n {rand()} \ExplSyntaxOff";
    let paper = Paper::ordinary(r"\usepackage{amsmath}", body);
    paper.build_file().says(&["preamble precompiled"]);
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[test]
fn a_stack_of_colours_from_the_preamble_works_with_the_format() {
    let paper = Paper::ordinary(
        r"\usepackage{color,transparent}",
        r"Dark \texttransparent{0.2}{Pale} Dark",
    );
    paper
        .build_file()
        .says(&["preamble precompiled"])
        .omits("in part");
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[test]
fn a_word_before_a_test_of_a_reference_redraws_no_picture() {
    let head = format!(r"{TIKZ}\usepackage{{ifthen}}\newcommand\setting[1]{{\hbox{{#1}}}}");
    for statement in [
        r"\setting{\ref{a}}",
        r"\ifthenelse{\equal{\ref{a}}{1}}{one}{other}",
        r"\setbox0\hbox{\cite{b}}",
    ] {
        let body = format!(
            "\\section{{A}}\\label{{a}} A word, then {statement}.\n\n\\tikz\\draw (0,0)--(1,1);"
        );
        let paper = Paper::ordinary(&head, &body);
        paper.build_file();
        paper.replace("study.tex", "A word", "A phrase");
        paper.build_file().says(&["1 figure, 0 redrawn"]);
    }
}

#[test]
fn a_paper_with_no_data_gets_no_lines_about_data() {
    Paper::ordinary("", "Text")
        .succeeds(&["build", "study.tex"])
        .omits("data")
        .omits("claims")
        .omits("template");
}

#[test]
fn a_draft_of_an_eps_figure_has_its_size_and_its_usual_name() {
    let paper = Paper::ordinary(
        r"\usepackage[draft]{graphicx}",
        r"A \includegraphics{fig} B",
    )
    .with("fig.eps", EPS);
    paper.build_file();
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[test]
fn the_engine_that_the_first_line_names_is_kept_though_another_does_better() {
    let paper = Paper::ordinary("", r"\directlua{tex.print('Lua')}");
    paper.write(
        "study.tex",
        format!("% !TeX program = pdflatex\n{}", paper.read("study.tex")),
    );
    let outcome = paper.fails(&["build", "study.tex", "--explain"]);
    outcome.says(&[r"\directlua"]).omits("trying");
}
