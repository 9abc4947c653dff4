//! A result depends on all that its run read, also on what the run wrote or started elsewhere.

use crate::fixture::{PGFPLOTS, Paper};

#[cfg(target_os = "linux")]
#[test]
fn a_program_that_is_started_in_another_folder_is_an_input() {
    let commands = [
        r#"['sh', '-c', 'cd tools/bin && ./solver 1/2']"#,
        r#"['sh', '-c', '(cd tools; cd bin; exec ../bin/solver 1/2)']"#,
        r#"['env', '-C', 'tools/bin', './solver', '1/2']"#,
        r#"['python3', '-c', 'import subprocess; subprocess.run(["./solver", "1/2"], cwd="tools/bin")']"#,
    ];
    for command in commands {
        let paper = Paper::new("", "x")
            .with("tools/bin/note", "")
            .with_manifest(&format!("[data.d]\nfile = 'd.csv'\ncommand = {command}\nstdout = true\nformat = 'table'\ncolumns = ['x']"))
            .with_template("t", "<< d[0].x >>");
        // Compiled programs, since an interpreter would be seen to open its script.
        for (program, printed) in [("dirname", "1"), ("basename", "2")] {
            std::fs::copy(
                which::which(program).unwrap(),
                paper.path("tools/bin/solver"),
            )
            .unwrap();
            assert_eq!(paper.rendered("t"), printed, "{command}");
        }
    }
}

/// Builds a paper that writes a file with `old` in it, and again with `new`.
fn follows_a_written_file(file: &str, content: &str, preamble: &str, body: &str) {
    let written = |options: &str| {
        format!("\\begin{{filecontents*}}{options}{{{file}}}\n{content}\n\\end{{filecontents*}}\n")
    };
    let mut papers = vec![
        Paper::ordinary(
            &format!(
                r"{}\documentclass{{article}}{preamble}",
                written("[overwrite]")
            ),
            body,
        ),
        Paper::ordinary(&format!("\n{}{preamble}", written("")), body),
    ];
    if !file.ends_with(".sty") {
        papers.push(Paper::ordinary(
            preamble,
            &format!("{}\n{body}", written("[overwrite]")),
        ));
    }
    for (place, paper) in papers.iter().enumerate() {
        paper.build_file();
        assert!(paper.text().contains("1871"), "{}", paper.text());
        paper.replace("study.tex", "1871", "1964");
        paper.build_file();
        assert!(paper.text().contains("1964"), "{place}: {}", paper.text());
    }
}

const BOOK: &str = "@book{a, author={A. B.}, title={T}, publisher={P}, year=1871}";

#[test]
fn a_database_that_the_paper_writes_is_followed() {
    follows_a_written_file(
        "own.bib",
        BOOK,
        "",
        r"\cite{a}\bibliographystyle{plain}\bibliography{own}",
    );
}

#[test]
fn a_database_for_biber_that_the_paper_writes_is_followed() {
    follows_a_written_file(
        "own.bib",
        BOOK,
        r"\usepackage{biblatex}\addbibresource{own.bib}",
        r"\cite{a}\printbibliography",
    );
}

#[test]
fn a_package_and_a_table_that_the_paper_writes_are_followed() {
    follows_a_written_file("own.sty", r"\def\when{1871}", r"\usepackage{own}", r"\when");
    let plot = r"\begin{tikzpicture}\begin{axis}\addplot[nodes near coords, point meta=explicit symbolic] table[meta=t] {own.dat};\end{axis}\end{tikzpicture}";
    follows_a_written_file("own.dat", "x y t\n1 1 1871", PGFPLOTS, plot);
}

#[test]
fn each_index_has_its_own_style() {
    let head = r"\usepackage{imakeidx}\def\style#1{-s #1.ist}\makeindex[options=-s a.ist]
        \makeindex[name=b,options=\style{b}]\makeindex[name=c]";
    let body = r"x\index{one}\index[b]{two}\index[c]{three}\printindex\printindex[b]\printindex[c]";
    let paper = Paper::ordinary(head, body)
        .with("a.ist", "delim_0 \" first \"")
        .with("b.ist", "delim_0 \" second \"");
    let shows = |phrases: [&str; 3]| {
        paper.build_file().omits("warning");
        assert!(
            phrases.iter().all(|phrase| paper.text().contains(phrase)),
            "{}",
            paper.text()
        );
    };
    shows(["one first 1", "two second 1", "three, 1"]);
    paper.replace("b.ist", "second", "later");
    shows(["one first 1", "two later 1", "three, 1"]);
    paper.replace("study.tex", "{two}", "{pair}");
    shows(["one first 1", "pair later 1", "three, 1"]);
}

#[test]
fn bib2gls_makes_the_glossary_and_follows_its_database() {
    let head = r"\usepackage[record]{glossaries-extra}\GlsXtrLoadResources[src=terms/all]";
    let terms =
        "@entry{a, name={apple}, description={red}}\n@entry{p, name={pear}, description={green}}";
    let paper = Paper::ordinary(head, r"\gls{a} \printunsrtglossary").with("terms/all.bib", terms);
    let shows = |phrase: &str| {
        paper.build_file().omits("warning");
        assert!(paper.text().contains(phrase), "{}", paper.text());
    };
    shows("apple Glossary apple red 1");
    paper.replace("terms/all.bib", "red", "ripe");
    shows("apple ripe");
    paper.replace("study.tex", r"\gls{a}", r"\gls{p}");
    shows("pear Glossary pear green");
    paper.succeeds(&["bundle", "study.tex"]);
}

#[test]
fn a_helper_that_was_not_run_is_named() {
    Paper::ordinary("", r"x\makeatletter\@input{\jobname.answers}")
        .build_file()
        .says(&["warning", "`study.answers`"]);
    let head = r"\usepackage{imakeidx}\makeindex[program=texindy]";
    Paper::ordinary(head, r"x\index{a}\printindex")
        .build_file()
        .says(&["warning", "`texindy study.idx`"]);
}

#[test]
fn a_preamble_that_reads_what_a_pass_wrote_gets_it() {
    let note = r"\newwrite\note\immediate\openout\note=kept.txt \immediate\write\note{\def\noexpand\word{found}}";
    for (head, body, wanted) in [
        (
            r"\usepackage{bibentry}\nobibliography*\usepackage{color}",
            r"See \bibentry{euler}.\bibliographystyle{plain}\bibliography{refs}".to_owned(),
            "See Leonhard",
        ),
        (
            r"\def\word{none}\InputIfFileExists{kept.txt}{}{}\usepackage{color}",
            format!(r"It is \word.{note}"),
            "It is found",
        ),
    ] {
        let paper = Paper::ordinary(head, &body).with("refs.bib", crate::fixture::BOOK);
        paper.build_file();
        assert!(paper.text().contains(wanted), "{}", paper.text());
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_is_removed_just_after_tex_has_read_it_leaves_the_page() {
    let input = r"\InputIfFileExists{late}{}{}";
    let in_figure = format!(r"\begin{{tikzpicture}}{input}\node{{\word}};\end{{tikzpicture}}");
    for (preamble, body) in [
        (String::new(), format!(r"{input}\word")),
        (format!(r"{input}\usepackage{{array}}"), r"\word".into()),
        (crate::fixture::TIKZ.into(), in_figure),
    ] {
        let paper = Paper::new(&format!(r"\def\word{{plain}}{preamble}"), &body);
        let engine = format!(
            "PATH=${{PATH#*:}}; pdflatex \"$@\" || exit; cd '{}'; \
             if grep -rqs --include=*.fls late.tex build; then rm -f paper/late.tex; fi",
            paper.root.display()
        );
        let paper = paper.with_program("bin/pdflatex", &engine);
        let build = || {
            let mut command = paper.command(&["build"]);
            crate::fixture::Outcome::of(command.env("PATH", paper.path_with("bin")), 0);
        };
        build();
        paper.write("paper/late.tex", r"\def\word{late}");
        build();
        assert!(!paper.has("paper/late.tex"));
        build();
        assert_eq!(paper.text(), "plain", "{preamble} {body}");
    }
}
