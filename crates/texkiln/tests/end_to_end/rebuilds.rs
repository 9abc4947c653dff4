use crate::fixture::{BOOK, MAIN, Outcome, Paper, TIKZ, eventually, files_under};
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

const CITING: &str = r"See \cite{euler}.\bibliographystyle{plain}\bibliography{refs}";

#[test]
fn with_no_change_no_tex_starts_and_the_pdf_is_not_rewritten() {
    let paper = Paper::new(TIKZ, r"\cachedfigure{f}").with("paper/f.tex", r"\tikz\node{A};");
    paper.succeeds(&["build", "-v"]).says(&["This is pdfTeX"]);
    let saved = || {
        paper
            .path("build/study.pdf")
            .metadata()
            .unwrap()
            .modified()
            .unwrap()
    };
    let before = saved();
    paper.write(MAIN, paper.read(MAIN));
    paper
        .succeeds(&["build", "-v"])
        .says(&["latexmk up to date"])
        .omits("This is");
    assert_eq!(saved(), before);
}

#[test]
fn an_edit_that_keeps_size_and_date_is_seen_and_explained() {
    let paper = Paper::new("", &format!(r"\input{{part}} {CITING}"))
        .with("paper/part.tex", "one")
        .with("paper/refs.bib", BOOK);
    paper.build();
    for (file, old, new) in [
        ("paper/part.tex", "one", "two"),
        ("paper/refs.bib", "1748", "1749"),
    ] {
        let date = paper.path(file).metadata().unwrap().modified().unwrap();
        paper.replace(file, old, new);
        std::fs::File::open(paper.path(file))
            .unwrap()
            .set_modified(date)
            .unwrap();
        paper
            .build()
            .says(&[&format!("latexmk: {file} changed"), "preamble up to date"]);
        assert!(paper.text().contains(new));
    }
}

#[test]
fn an_edit_that_moves_references_settles() {
    let paper = Paper::new(
        "",
        &format!(
            r"\tableofcontents At \ref{{b}}. %NEW{}\section{{B}}\label{{b}}{CITING}",
            "\n"
        ),
    );
    let paper = paper.with(
        "paper/refs.bib",
        BOOK.to_owned() + &BOOK.replace("euler", "abel").replace("Euler", "Abel"),
    );
    assert!(paper.built_text().contains("At 1."));
    paper.replace(MAIN, "%NEW", r"\section{A}\cite{abel}");
    let text = paper.built_text();
    assert!(
        text.contains("At 2.") && text.contains("See [2]") && text.starts_with("Contents 1 A"),
        "{text}"
    );
}

#[test]
fn a_broken_paper_gives_the_same_error_twice_and_keeps_the_last_good_pdf() {
    let paper = Paper::new("", "Good.");
    paper.build();
    let good = paper.pdf();
    paper.replace(MAIN, "Good.", r"\oops");
    let first = paper.fails(&["build"]).has_one_error_at("paper/main.tex:5");
    assert_eq!(first.errors(), paper.fails(&["build"]).errors());
    assert_eq!(paper.pdf(), good);
    paper.replace(MAIN, r"\oops", "Mended.");
    assert_eq!(paper.built_text(), "Mended.");
}

#[test]
fn a_file_that_was_only_looked_for_is_noticed_when_it_appears() {
    let paper = Paper::new(
        r"\InputIfFileExists{local}{}{\def\who{nobody}}",
        r"\who\ \IfFileExists{extra}{yes}{no}",
    );
    assert_eq!(paper.built_text(), "nobody no");
    paper.write("paper/extra.tex", "");
    assert_eq!(paper.built_text(), "nobody yes");
    paper.write("paper/local.tex", r"\def\who{me}");
    assert_eq!(paper.built_text(), "me yes");
}

#[test]
fn a_deleted_template_takes_its_output_along() {
    let paper = Paper::new("", r"\input{t}").with_template("t", "x");
    paper.build();
    paper.remove("templates/t.tex.tera");
    paper.fails(&["build"]).has_one_error_at("paper/main.tex:5");
}

#[test]
fn a_preamble_that_opens_a_file_builds_as_in_a_plain_build() {
    let body = r"Pears\index{pear} and apples\index{apple}.\printindex";
    let by_package = "\\ProvidesPackage{own}\\RequirePackage{makeidx}\\makeindex\n";
    for preamble in [r"\usepackage{makeidx}\makeindex", r"\usepackage{own}"] {
        let paper = Paper::new(preamble, body).with("paper/own.sty", by_package);
        assert!(paper.built_text().contains("Index apple, 1 pear, 1"));
        paper.assert_looks_as_plain();
        paper.replace(MAIN, "{apple}", "{quince}");
        assert!(paper.built_text().contains("Index pear, 1 quince, 1"));
    }
}

#[test]
fn pdf_settings_in_the_preamble_survive_precompiling() {
    let paper = Paper::new(r"\pdfinfo{/Title (Kept title)}", "x");
    paper
        .build()
        .says(&["precompiled"])
        .omits("not precompiled");
    Outcome::of(
        std::process::Command::new("pdfinfo").arg(paper.path("build/study.pdf")),
        0,
    )
    .says(&["Kept title"]);
}

#[test]
fn a_cache_that_was_cut_short_is_rebuilt_without_an_error() {
    let paper =
        Paper::new(TIKZ, &format!(r"\cachedfigure{{f}} {CITING}")).with("paper/refs.bib", BOOK);
    let paper = paper.with_template("f", r"\tikz\node{A};");
    paper.build();
    let good = paper.pdf();
    for damaged in [".fmt", ".pdf", ".aux", ".bbl", ".json", ".tex", ""] {
        for file in files_under(&paper.path("build"))
            .iter()
            .filter(|file| file.ends_with(damaged))
        {
            let content = paper.bytes(&format!("build/{file}"));
            paper.write(&format!("build/{file}"), &content[..content.len() / 2]);
        }
        paper.build().omits("error").omits("warning");
        assert!(paper.pdf() == good, "after cutting *{damaged} short");
    }
}

#[cfg(unix)]
#[test]
fn a_cache_left_by_another_tex_is_discarded() {
    let real = which::which("pdflatex").unwrap();
    let paper = Paper::new("", r"\cachedfigure{f}").with("paper/f.tex", "A");
    paper.build();
    paper.write(
        "bin/pdflatex",
        format!("#!/bin/sh\nexec '{}' \"$@\"\n", real.display()),
    );
    std::fs::set_permissions(paper.path("bin/pdflatex"), PermissionsExt::from_mode(0o755)).unwrap();
    let path = format!(
        "{}:{}",
        paper.path("bin").display(),
        std::env::var("PATH").unwrap()
    );
    Outcome::of(paper.command(&["build", "--explain"]).env("PATH", path), 0).says(&[
        "preamble: the TeX engine changed",
        "figure f: the TeX engine changed",
    ]);
}

#[test]
fn a_project_builds_in_a_folder_of_any_name_and_from_any_subfolder() {
    for name in [
        "My Papers/thèse 2",
        "50% ~of $HOME/a#b;c",
        "it's \"a\" `b` {c},d:e",
    ] {
        let paper =
            Paper::folder(name).with_document(TIKZ, &format!(r"\cachedfigure{{f}} {CITING}"));
        let paper = paper
            .with("paper/refs.bib", BOOK)
            .with_template("f", r"\tikz\node{Drawn};");
        paper.build();
        paper.replace(MAIN, "See", "Read");
        let outcome = Outcome::of(
            paper
                .command(&["build"])
                .current_dir(paper.path("templates")),
            0,
        );
        assert_eq!(outcome.stdout, "../build/study.pdf\n");
        assert!(
            paper
                .text()
                .starts_with("Drawn Read [1]. References [1] Leonhard"),
            "{name}"
        );
    }
}

#[test]
fn a_hand_kept_reference_list_is_used_and_never_changed() {
    let list = r"\begin{thebibliography}{1}\bibitem{euler} Kept by hand.\end{thebibliography}";
    for body in [CITING, r"See \cite{euler}.\input{main.bbl}"] {
        let paper = Paper::new("", body).with("paper/main.bbl", list);
        let before = paper.sources();
        assert!(paper.built_text().contains("[1] Kept by hand."));
        assert_eq!(paper.sources(), before);
        paper.replace("paper/main.bbl", "Kept", "Edited");
        assert!(paper.built_text().contains("[1] Edited by hand."));
    }
}

#[test]
fn leftovers_of_a_build_by_hand_are_neither_read_nor_changed() {
    let paper = Paper::new("", &format!(r"\tableofcontents\section{{New}}{CITING}"))
        .with("paper/refs.bib", BOOK);
    let paper = ["aux", "toc", "bbl", "blg"]
        .iter()
        .fold(paper, |paper, kind| {
            paper.with(&format!("paper/main.{kind}"), r"\oops")
        });
    let before = paper.sources();
    assert!(paper.built_text().contains("Leonhard Euler"));
    assert_eq!(paper.sources(), before);
}

#[test]
fn two_builds_at_once_take_turns() {
    let gate = "open F, '>', 'started'; select undef, undef, undef, 0.02 until -e 'go'; print \
         qq(x\\n1\\n)";
    let paper = Paper::new("", "Shared.").with("gate.pl", gate);
    let paper = paper
        .with_manifest("[data.x]\ncommand = ['perl', 'gate.pl']\nstdout = true\nfile = 'x.csv'");
    let mut first = paper
        .command(&["build"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    eventually("the first build starts", || paper.has("started"));
    let log = std::fs::File::create(paper.path("second.log")).unwrap();
    let mut second = paper
        .command(&["build"])
        .stdout(Stdio::null())
        .stderr(log)
        .spawn()
        .unwrap();
    eventually("the second build waits", || {
        paper.read("second.log").contains("waiting")
    });
    paper.write("go", "");
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
    assert!(paper.read("second.log").contains("latexmk up to date"));
    assert_eq!(paper.text(), "Shared.");
}

#[test]
fn synctex_leads_to_the_real_files() {
    let paper =
        Paper::new("", "Main text.\n\n\\input{part}").with("paper/part.tex", "Part text.\n");
    paper.build();
    paper.replace(MAIN, "Main", "Edited");
    paper.build();
    for (y, file, line) in [(132, MAIN, "Line:5"), (144, "paper/part.tex", "Line:1")] {
        let mut synctex = std::process::Command::new("synctex");
        synctex.current_dir(&paper.root).args([
            "edit",
            "-o",
            &format!("1:160:{y}:build/study.pdf"),
        ]);
        Outcome::of(&mut synctex, 0)
            .says(&[&format!("Input:{}", paper.path(file).display()), line]);
    }
}

#[test]
fn the_labels_of_a_part_go_when_the_part_goes() {
    let paper = Paper::new("%only\n", r"text \include{part}")
        .with("paper/part.tex", r"\section{A}\label{a}");
    paper.build();
    paper.replace(MAIN, r"\include{part}", "gone");
    paper.build();
    paper.replace(MAIN, "%only", r"\includeonly{}");
    paper.replace(MAIN, "gone", r"\ref{a} \include{part}");
    paper.fails(&["build"]).says(&["`a`"]);
}
