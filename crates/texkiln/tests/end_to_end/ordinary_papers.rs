//! Papers that were never meant for texkiln. Each must look as a full build by hand makes it.

use crate::fixture::{BOOK, LATEXMK, Outcome, Paper};
use texkiln_testing::cases;

const EPS: &str =
    "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 40 40\n1 0 0 setrgbcolor 0 0 40 40 rectfill\n";
const TEX: &str = "pdflatex -interaction=nonstopmode study";

#[test]
fn a_lone_file_builds_and_nothing_is_written_beside_it() {
    let paper = Paper::ordinary(
        "",
        r"\cite{euler}\bibliographystyle{plain}\bibliography{refs}",
    )
    .with("refs.bib", BOOK);
    let before = paper.sources();
    assert_eq!(paper.build_file().stdout, "build/study.pdf\n");
    assert_eq!(paper.sources(), before);
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

fn converts_eps(head: &str, body: &str, file: &str) {
    let paper = Paper::ordinary(head, body).with(file, EPS);
    let before = paper.sources();
    paper.build_file();
    assert_eq!(paper.sources(), before);
    assert!(paper.pages()[0].find(|pixel| pixel == [255, 0, 0]).len() > 5000);
    paper.replace(file, "1 0 0", "0 0 1");
    paper.build_file();
    assert!(paper.pages()[0].find(|pixel| pixel == [0, 0, 255]).len() > 5000);
    paper.succeeds(&["bundle", "study.tex"]);
}

#[test]
fn each_case_converts_eps() {
    cases::each(
        include_str!("../cases/ordinary_papers/converts_eps.txt"),
        |case| converts_eps(case.part("head"), case.part("body"), case.part("file")),
    );
}

#[test]
fn minted_builds_when_the_manifest_allows_shell_escape() {
    let paper = Paper::new(
        r"\usepackage{minted}",
        "\\begin{minted}{python}\ndef answer(): pass\n\\end{minted}",
    );
    assert!(
        paper
            .with_manifest("shell_escape = true")
            .built_text()
            .contains("def answer(): pass")
    );
}

fn prints_its_list(head: &str, body: &str, sorter: &str) {
    let paper = Paper::ordinary(head, body).with("own.ist", "delim_0 \" on page \"\n");
    paper.build_file();
    assert!(paper.text().contains("fruit"), "{}", paper.text());
    paper.assert_looks_as_made_by(&[TEX, sorter, TEX, TEX]);
    paper.replace("study.tex", "fruit", "pome");
    paper.build_file();
    assert!(paper.text().contains("pome"));
    paper.succeeds(&["bundle", "study.tex"]);
}

#[test]
fn each_case_prints_its_list() {
    cases::each(
        include_str!("../cases/ordinary_papers/prints_its_list.txt"),
        |case| prints_its_list(case.part("head"), case.part("body"), case.part("sorter")),
    );
}

fn reads_its_latexmkrc(name: &str, settings: &str) {
    let paper = Paper::ordinary(r"\usepackage{own}", r"\own")
        .with("style/deep/own.sty", r"\def\own{found}");
    let paper = paper.with(
        name,
        format!("{settings}\nsystem('touch ran');\nunlink 'study.tex';\n"),
    );
    assert_eq!(paper.build_file().stderr.matches("warning:").count(), 1);
    assert!(paper.text().contains("found") && !paper.has("ran"));
}

#[test]
fn each_case_reads_its_latexmkrc() {
    cases::each(
        include_str!("../cases/ordinary_papers/reads_its_latexmkrc.txt"),
        |case| reads_its_latexmkrc(case.part("name"), case.part("settings")),
    );
}

#[test]
fn externalized_pictures_need_no_shell_escape() {
    let head = r"\usepackage{tikz}\usetikzlibrary{external}\tikzexternalize[prefix=figures/]";
    let paper = Paper::ordinary(
        head,
        r"\tikzsetnextfilename{one}\begin{tikzpicture}\node{Drawn};\end{tikzpicture}",
    );
    paper.build_file();
    assert!(paper.text().contains("Drawn") && !paper.has("figures"));
}

#[test]
fn includeonly_keeps_the_numbers_of_the_other_parts() {
    let paper = Paper::ordinary(
        r"\documentclass{report}%ONLY",
        r"\include{one}\include{parts/two}",
    );
    let paper = paper
        .with("one.tex", r"\chapter{A}\label{a}")
        .with("parts/two.tex", r"\chapter{B}See \ref{a}.");
    paper.build_file();
    paper.replace("study.tex", "%ONLY", r"\includeonly{parts/two}");
    paper.build_file();
    assert_eq!(paper.text(), "Chapter 2 B See 1. 2");
}

#[test]
fn a_supplement_is_built_and_referred_to_in_the_bundle_too() {
    let supplement = "\\documentclass{article}\\begin{document}\\section{A}\\section{B}\\label{b}\\end{document}";
    let paper = Paper::ordinary(
        r"\usepackage{xr}\externaldocument[S-]{supp}",
        r"See \ref{S-b}.",
    )
    .with("supp.tex", supplement);
    paper.build_file();
    assert!(paper.text().starts_with("See 2.") && paper.has("build/supp.pdf"));
    paper.replace("supp.tex", r"\section{A}", "");
    paper.succeeds(&["bundle", "study.tex"]);
    let bundle = paper.unpacked();
    bundle.run(TEX);
    assert!(crate::pages::text(&bundle.path("study.pdf")).starts_with("See 1."));
}

#[test]
fn an_old_aux_file_never_gives_the_labels_of_a_supplement() {
    let supplement = r"\documentclass{article}\begin{document}\section{A}\label{a}\end{document}";
    for (packages, name) in [
        ("xr", "./supp"),
        ("xr", "more/supp"),
        ("xr-hyper,hyperref", "./more/supp"),
    ] {
        let head = format!(r"\usepackage{{{packages}}}\externaldocument{{{name}}}");
        let paper = Paper::ordinary(&head, r"See \ref{a}.")
            .with(&format!("{name}.tex"), supplement)
            .with(&format!("{name}.aux"), r"\newlabel{a}{{7}{1}{}{}{}}");
        paper.build_file();
        assert!(paper.text().starts_with("See 1."), "{name}");
    }
}

#[test]
fn a_supplement_that_is_far_away_gives_its_own_labels_with_a_warning() {
    let supplement = r"\documentclass{article}\begin{document}\section{A}\label{a}\end{document}";
    let paper = Paper::folder("study")
        .with("supp.tex", supplement)
        .with("supp.aux", r"\newlabel{a}{{7}{1}{}{}{}}");
    let absolute = texkiln_base::files::with_slashes(&paper.path("supp"));
    for name in ["../../../supp", &absolute] {
        let head =
            format!(r"\documentclass{{article}}\usepackage{{xr}}\externaldocument{{{name}}}");
        let body = r"\begin{document}See \ref{a}.\end{document}";
        paper.write("a/b/c/study.tex", head + body);
        paper
            .succeeds(&["build", "a/b/c/study.tex"])
            .says(&["warning:", "references to it may be out of date"]);
        let text = paper.run("pdftotext a/b/c/build/study.pdf -");
        text.says(&["See 7."]);
    }
}

fn is_a_draft_with_a_warning(body: &str, database: &str, warning: &str) {
    let paper = Paper::ordinary(
        "",
        &format!(r"\cite{{euler}}{body}\bibliographystyle{{plain}}\bibliography{{refs}}"),
    );
    let paper = paper.with("refs.bib", format!("{BOOK}{database}"));
    for _ in 0..2 {
        paper.build_file().says(&["warning:", warning]);
    }
    assert!(paper.text().contains("[1] Leonhard Euler"));
    paper.fails(&["bundle", "study.tex"]).says(&[warning]);
}

#[test]
fn each_case_is_a_draft_with_a_warning() {
    cases::each(
        include_str!("../cases/ordinary_papers/is_a_draft_with_a_warning.txt"),
        |case| {
            is_a_draft_with_a_warning(
                case.part("body"),
                case.part("database"),
                case.part("warning"),
            )
        },
    );
}

#[test]
fn new_picks_the_real_main_file_and_its_engine() {
    let paper = Paper::ordinary(
        "\\usepackage{url}\\renewcommand\\url{\\texttt}\\let\\link\\url\n\\usepackage{fontspec}",
        r"\input{part}",
    );
    let paper = paper.with("part.tex", "Words").with(
        "figure.tex",
        r"\documentclass{standalone}\begin{document}x\end{document}",
    );
    paper.succeeds(&["new", "."]);
    assert!(
        paper.read("paper.toml").contains("study.tex")
            && paper.read("paper.toml").contains("engine = \"")
    );
    assert!(paper.built_text().contains("Words"));
}

fn is_precompiled(head: &str, body: &str) {
    let paper = Paper::ordinary(
        head,
        &format!(r"{body} Some words. \tikz\fill[opacity=0.5] circle(1);"),
    );
    paper.replace(
        "study.tex",
        "\n\\begin{document}",
        "\n\\usepackage{tikz}\n\\begin{document}",
    );
    paper
        .build_file()
        .says(&["preamble precompiled"])
        .omits("not precompiled");
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[test]
fn each_case_is_precompiled() {
    cases::each(
        include_str!("../cases/ordinary_papers/is_precompiled.txt"),
        |case| is_precompiled(case.part("head"), case.part("body")),
    );
}

fn survives_every_command(head: &str, body: &str) {
    let paper = Paper::new(head, body)
        .with_manifest("[values]\nn = 1")
        .committed();
    paper.replace(
        "paper/main.tex",
        "\\end{document}",
        "More \\val{n}.\n\\end{document}",
    );
    for command in ["build", "why n", "check", "bundle", "diff HEAD"] {
        paper.succeeds(&command.split(' ').collect::<Vec<_>>());
    }
}

#[test]
fn each_case_survives_every_command() {
    cases::each(
        include_str!("../cases/ordinary_papers/survives_every_command.txt"),
        |case| survives_every_command(case.part("head"), case.part("body")),
    );
}

#[test]
fn a_png_is_converted_without_loss() {
    let paper = Paper::ordinary(r"\usepackage{graphicx}", r"\includegraphics{a}\includegraphics[width=43.7mm,angle=3,trim=1 2 3 4,clip]{a}\includegraphics[scale=0.687]{a}").with("source.pdf", crate::fixture::image(r"\kern-2cm\rule{9cm}{5mm} Ink"));
    paper.run("pdftocairo -png -transp -singlefile -r 1200 source.pdf a");
    paper.build_file();
    assert!(
        crate::fixture::files_under(&paper.path("build"))
            .iter()
            .any(|file| file.contains("texkiln-image-"))
    );
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[test]
fn a_new_citation_is_listed_in_its_place_and_one_that_tex_never_sees_is_not() {
    let database: String = ["a", "b", "c"]
        .iter()
        .map(|key| BOOK.replace("euler", key).replace("Introductio", key))
        .collect();
    let paper = Paper::ordinary(
        "",
        r"Start \cite{a}\bibliographystyle{unsrt}\bibliography{refs}",
    )
    .with("refs.bib", database);
    paper.build_file();
    for new in [r"\cite{b} Start", r"\iffalse\cite{c}\fi Start"] {
        paper.replace("study.tex", "Start", new);
        paper.build_file();
        paper.assert_looks_as_made_by(&[LATEXMK]);
    }
}

/// Builds `body` and then its edited form, where latexmk sees no change in a file that keeps its size.
#[cfg(unix)]
fn edit_is_settled_though_latexmk_stops_early(body: &str, old: &str, new: &str) {
    let database = ["a", "b"].map(|key| BOOK.replace("euler", key).replace("Introductio", key));
    let engine = which::which("pdflatex").unwrap();
    let same_second =
        "find build/cache -name 'study.*' ! -name '*.tex' -exec touch -t 203001010000 {} +";
    let script = format!(
        "'{}' \"$@\"\nstatus=$?\n{same_second}\nexit $status",
        engine.display()
    );
    let paper = Paper::ordinary(r"\usepackage{makeidx}\makeindex", body)
        .with("refs.bib", database.concat())
        .with_program("bin/pdflatex", &script);
    let path = format!(
        "{}:{}",
        paper.path("bin").display(),
        std::env::var("PATH").unwrap()
    );
    let build = || Outcome::of(paper.command(&["build", "study.tex"]).env("PATH", &path), 0);
    build();
    paper.replace("study.tex", old, new);
    build();
    paper.assert_looks_as_made_by(&[LATEXMK]);
}

#[cfg(unix)]
#[test]
fn each_edit_is_settled_though_latexmk_stops_early() {
    cases::each(
        include_str!("../cases/ordinary_papers/edit_is_settled_though_latexmk_stops_early.txt"),
        |case| {
            edit_is_settled_though_latexmk_stops_early(
                case.part("body"),
                case.part("old"),
                case.part("new"),
            )
        },
    );
}

#[test]
fn packages_from_a_folder_above_are_bundled_from_a_list() {
    let paper = Paper::ordinary(r"\usepackage{url,../one,../two}", r"\one\two")
        .with("../one.sty", r"\def\one{1}")
        .with("../two.sty", r"\def\two{2}");
    paper.succeeds(&["bundle", "study.tex"]);
    assert!(
        paper
            .unpacked()
            .read("study.tex")
            .contains("{url,up/one,up/two}")
    );
}

#[test]
fn a_category_code_for_a_letter_beyond_ascii_calls_for_a_unicode_engine() {
    Paper::ordinary(r"\catcode`\¬=11", "x")
        .build_file()
        .says(&["xelatex"]);
}
