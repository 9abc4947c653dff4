use crate::fixture::{BOOK, MAIN, MANIFEST, Outcome, Paper, TIKZ};

fn picture_with_line_14(line: &str) -> String {
    let start = "<# two\nlines #>\n\\begin{tikzpicture}\n<% for i in range(end=5) %>\n\\draw \
         (0,<< i >>) -- (1,0);\n<% endfor %>\n";
    format!(
        "{start}{}<% for i in range(end=3) -%>\n{line}\n<% endfor %>\n\\end{{tikzpicture}}\n",
        "%\n".repeat(6)
    )
}

#[test]
fn a_tikz_typo_in_a_loop_is_told_first_and_once_at_the_templates_line() {
    for (body, line) in [
        (r"\cachedfigure{t}", r"\drow (0,0) -- (<< i >>,1);"),
        (r"\cachedfigure{t}", r"\draw[thik] (0,0) -- (<< i >>,1);"),
        (r"\input{t}", r"\draw (0,0) -- (<< i >>,1) circel (2);"),
    ] {
        let paper = Paper::new(TIKZ, body).with_template("t", &picture_with_line_14(line));
        let outcome = paper.fails(&["build"]).says(&[line, "hint"]);
        let places = Vec::from_iter(outcome.errors().split("--> ").skip(1));
        let is_there = |place: &&str| place.starts_with("templates/t.tex.tera:14:");
        assert_eq!(
            places.into_iter().rposition(|place| is_there(&place)),
            Some(0)
        );
    }
}

#[test]
fn an_error_in_an_included_template_is_shown_in_that_one() {
    let paper = Paper::new("", r"\input{t}")
        .with_template("t", "a\n<% include \"_part.tex.tera\" %>\nb")
        .with_template("_part", "one\ntwo\n\\oops three\n");
    paper
        .fails(&["build"])
        .has_one_error_at("templates/_part.tex.tera:3");
}

#[test]
fn an_error_in_prose_is_shown_with_its_line_and_a_hint() {
    let paper = Paper::new("", r"\input{sections/one}")
        .with("paper/sections/one.tex", "Fine.\n\nNot \\emp{fine}.\n");
    insta::assert_snapshot!(paper.fails(&["build"]).errors());
}

#[test]
fn an_image_that_cannot_be_read_is_named_at_its_line() {
    let pointer = "version https://git-lfs.github.com/spec/v1\nsize 12\n";
    for (image, content, engine, hint) in [
        ("plot.pdf", pointer, "pdflatex", "git lfs pull"),
        ("plot.png", "<html>", "pdflatex", "another format"),
        ("plot.jpg", "<html>", "pdflatex", "another format"),
        ("plot.png", pointer, "lualatex", "git lfs pull"),
    ] {
        Paper::ordinary(r"\usepackage{graphicx}", r"\input{part}")
            .with("part.tex", "A plot.\n\n\\includegraphics{plot}\n")
            .with(image, content)
            .fails(&["build", "study.tex", "--engine", engine])
            .has_one_error_at("part.tex:3")
            .says(&[&format!("the image `{image}` cannot be read"), hint]);
    }
}

#[test]
fn a_font_that_pdftex_cannot_embed_is_named() {
    Paper::ordinary(r"\pdfmapline{=cmr10 CMR10 <absent.pfb}", "Text")
        .fails(&["build", "study.tex"])
        .says(&["the file `absent.pfb` was not found"]);
}

#[test]
fn an_error_in_the_preamble_keeps_its_line() {
    Paper::new(r"\oops", "x")
        .fails(&["build"])
        .has_one_error_at("paper/main.tex:3");
}

#[test]
fn a_misspelt_value_suggests_the_nearest() {
    for body in [
        "\n\\val{perfet_count}",
        "\\section{A\n\\val{perfet_count}\nB}",
    ] {
        let paper = Paper::new("", body).with_manifest("[values]\nperfect_count = 70");
        paper
            .fails(&["build"])
            .has_one_error_at("paper/main.tex:6")
            .says(&["`perfect_count`"]);
    }
}

#[test]
fn undefined_references_and_citations_fail_unless_allowed() {
    let body = "\\section{A}\\label{sec:intro}\n\\ref{sec:intor}\n\\cite{eular}\\cite{euler}\n\\bibliographystyle{plain}\\bibliography{refs}";
    let paper = Paper::new("", body).with("paper/refs.bib", BOOK);
    paper
        .fails(&["build"])
        .says(&["main.tex:6", "`sec:intro`", "main.tex:7", "`euler`"]);
    assert!(!paper.has("build/study.pdf"));
    paper
        .with_manifest("allow_undefined_references = true")
        .build()
        .says(&["warning: undefined reference"]);
}

#[test]
fn a_broken_bibliography_is_shown_at_its_line() {
    let paper = Paper::new("", r"\cite{b}\bibliographystyle{plain}\bibliography{refs}").with(
        "paper/refs.bib",
        "@book{b,\n  title = {T}\n  year = 1999,\n}\n",
    );
    paper.fails(&["build"]).has_one_error_at("paper/refs.bib:3");
    paper.remove("paper/refs.bib");
    paper
        .fails(&["build"])
        .has_one_error_at("paper/main.tex:5")
        .says(&["refs.bib"]);
}

#[test]
fn a_missing_package_is_named_with_how_to_get_it() {
    let outcome = Paper::new(r"\usepackage{nosuchpackage}", "x").fails(&["build"]);
    outcome
        .has_one_error_at("paper/main.tex:3")
        .says(&["nosuchpackage.sty", "tlmgr", "apt-file"]);
}

#[test]
fn a_macro_that_calls_itself_stops_at_a_stated_limit() {
    let paper = Paper::new("", r"\input{loop}").with("paper/loop.tex", "a\n\\def\\x{\\x}\\x\n");
    let outcome = paper
        .with_manifest("[limits]\ntex_seconds = 8")
        .fails(&["build"]);
    outcome
        .has_one_error_at("paper/loop.tex:2")
        .says(&["8 s", "tex_seconds"]);
}

#[test]
fn quoted_overfull_text_that_starts_like_an_error_is_a_warning() {
    let paper = Paper::new(
        "",
        "\\newlinechar=`Q \\noindent\\hbox to 1cm{Q! Undefined control sequence.}",
    );
    paper
        .build()
        .says(&["warning: Overfull", "main.tex:5"])
        .omits("error");
    assert!(
        paper
            .read("build/cache/paper/work/main.log")
            .contains("\n! Un")
    );
}

#[test]
fn shell_escape_is_restricted_unless_the_manifest_turns_it_off() {
    for (key, status) in [("", "x2"), ("shell_escape = false", "x0")] {
        let paper = Paper::new("", r"\immediate\write18{touch escaped}x\the\pdfshellescape")
            .with_manifest(key);
        assert_eq!(paper.built_text(), status);
        assert!(!paper.has("paper/escaped"));
    }
}

#[test]
fn a_file_name_in_the_document_never_reaches_a_shell() {
    let paper = Paper::new(
        "",
        r"\cite{a}\bibliographystyle{plain}\bibliography{`>escaped`}",
    );
    paper.fails(&["build"]);
    assert!(!paper.has("paper/escaped"));
}

#[test]
fn a_missing_main_file_and_an_empty_document_are_errors() {
    let paper = Paper::new("", "");
    paper.fails(&["build"]).says(&[MAIN, "no pages"]);
    paper.remove(MAIN);
    paper
        .fails(&["build"])
        .has_one_error_at(&format!("{MANIFEST}:3"));
}

mod without_tex {
    use super::*;

    #[test]
    fn manifest_errors_point_at_their_line() {
        for (lines, line, phrase) in [
            ("engin = 'xelatex'", 5, "`engine`"),
            ("[data.x]\nfile = 'a.csv'\ncomand = ['x']", 7, "`command`"),
            ("[data.x]\nfile = 'a.csv'", 6, "a.csv does not exist"),
            ("[values]\na = '1 +'", 6, "not a valid expression"),
            ("[values]\na = 'b'\nb = 'a'", 6, "a → b → a"),
            ("[values\n", 5, ""),
        ] {
            let outcome = Paper::new("", "x").with_manifest(lines).fails(&["build"]);
            outcome
                .has_one_error_at(&format!("paper/paper.toml:{line}"))
                .says(&[phrase]);
        }
    }

    #[test]
    fn set_takes_only_known_keys_and_values_of_their_type() {
        let paper = Paper::new("", "x").with_manifest("[params]\ndigits = 2");
        paper
            .fails(&["data", "--set", "digit=3"])
            .says(&["`digits`"]);
        paper
            .fails(&["data", "--set", "digits=many"])
            .says(&["integer"]);
    }

    #[test]
    fn without_tex_data_works_and_build_gives_the_install_command() {
        let paper = Paper::new("", "x");
        Outcome::of(paper.command(&["data"]).env("PATH", ""), 0);
        Outcome::of(paper.command(&["build"]).env("PATH", ""), 1)
            .says(&["texkiln setup", "apt-get install"]);
        Outcome::of(paper.command(&["setup"]).env("PATH", ""), 1)
            .says(&["TinyTeX is not installed", "`curl`"]);
    }
}
