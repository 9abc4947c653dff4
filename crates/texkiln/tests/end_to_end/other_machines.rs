//! A machine with TeX and little else, and setting one up.

use crate::fixture::{BOOK, Outcome, Paper, TIKZ};

fn with_path(paper: &Paper, arguments: &[&str], path: &str) -> std::process::Command {
    let mut command = paper.command(arguments);
    command.env(
        "PATH",
        path.replace("BIN", paper.path("../bin").to_str().unwrap()),
    );
    command
}

#[test]
fn tex_lives_own_programs_are_enough_in_any_locale() {
    let body = r"Café \cite{euler} \cachedfigure{f} \iffalse SECRET\fi\bibliographystyle{plain}\bibliography{refs}";
    for engine in ["pdflatex", "lualatex"] {
        let paper = Paper::new(TIKZ, body)
            .with("paper/refs.bib", BOOK)
            .with("paper/f.tex", r"\tikz\draw (0,0)--(1,1);")
            .with("../bin/note", "")
            .with_manifest(&format!("engine = '{engine}'"));
        // latexmk is written in Perl.
        for program in [engine, "latexmk", "bibtex", "kpsewhich", "perl"] {
            std::os::unix::fs::symlink(
                which::which(program).unwrap(),
                paper.path("../bin").join(program),
            )
            .unwrap();
        }
        for arguments in [
            &["build"][..],
            &["preview", "f"],
            &["bundle", "--zip"],
            &["verify"],
        ] {
            Outcome::of(
                with_path(&paper, arguments, "BIN").env("LC_ALL", "xx_YY.UTF-8"),
                0,
            )
            .omits("warning");
        }
        assert!(paper.text().contains("Introductio"));
    }
}

#[test]
fn setup_installs_what_the_run_of_tex_misses_however_it_is_loaded() {
    let paper = Paper::new(r"\def\wanted{first}\usepackage{\wanted}", "x").with("../tree/note", "");
    let tree = paper.path("../tree");
    let tree = tree.display();
    let install = format!(
        r#"case "$*" in *pack-first*) printf '\\RequirePackage{{second}}' > {tree}/first.sty;; *pack-second*) touch {tree}/second.sty;; esac"#
    );
    let search = r#"for name in first second; do case "$3" in *$name*) echo "pack-$name: /usr/share/texmf/tex/x/$name.sty";; esac; done"#;
    let paper = paper
        .with_program("../bin/apt-get", &install)
        .with_program("../bin/apt-file", search)
        .with_program("../bin/sudo", r#"exec "$@""#)
        .with_program(
            "../bin/kpsewhich",
            &format!(
                r#"[ "$1" = -var-value=TEXMFROOT ] || exec {} "$@""#,
                which::which("kpsewhich").unwrap().display()
            ),
        );
    let run = |command: &str, code: i32| {
        let path = format!("BIN:{}", std::env::var("PATH").unwrap());
        Outcome::of(
            with_path(&paper, &[command], &path).env("TEXINPUTS", format!("{tree}:")),
            code,
        )
    };
    run("build", 1).says(&["first.sty", "texkiln setup"]);
    run("setup", 0).says(&["pack-first", "pack-second"]);
    run("build", 0);
    paper.replace("paper/main.tex", "{first}", "{third}");
    run("setup", 1).says(&["no package has `third.sty`"]);
}

#[test]
fn a_program_that_tlmgr_installs_is_put_on_the_path() {
    let paper = Paper::new("", "x").with("../live/tlpkg/texlive.tlpdb", "");
    let real = |program: &str| which::which(program).unwrap().display().to_string();
    let paper = paper
        .with_program(
            "../bin/kpsewhich",
            &format!(
                r#"[ "$1" = -var-value=TEXMFROOT ] && echo ../live || exec {} "$@""#,
                real("kpsewhich")
            ),
        )
        .with_program(
            "../bin/tlmgr",
            &format!(
                r#"[ "$*" != "path add" ] || {} -s {} ../bin/latexmk"#,
                real("ln"),
                real("latexmk")
            ),
        );
    for program in ["pdflatex", "perl"] {
        std::os::unix::fs::symlink(real(program), paper.path("../bin").join(program)).unwrap();
    }
    Outcome::of(&mut with_path(&paper, &["setup"], "BIN"), 0)
        .says(&["install latexmk", "path add"]);
}

#[test]
fn latexmkrc_files_count_in_latexmks_order_and_the_users_own_is_named() {
    let paper = Paper::ordinary(r"\usepackage{iftex}", r"\ifxetex Xe\else Other\fi")
        .with("../home/.latexmkrc", "$pdf_mode = 4;");
    let build = |paper: &Paper| {
        Outcome::of(
            paper
                .command(&["build", "study.tex"])
                .env("HOME", paper.path("../home"))
                .env_remove("XDG_CONFIG_HOME"),
            0,
        )
    };
    build(&paper).says(&["does not read this file", ".latexmkrc"]);
    let paper = paper
        .with(".latexmkrc", "$pdf_mode = 5;")
        .with("latexmkrc", "$pdf_mode = 1;");
    build(&paper).omits("warning");
    assert!(paper.text().starts_with("Xe"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_step_that_needs_more_rights_runs_untraced() {
    use std::os::unix::fs::PermissionsExt;
    let command = "['sh', '-c', './grep -q TracerPid:.0 /proc/self/status && echo x > d.csv']";
    let paper = Paper::new("", "x").with_manifest(&format!(
        "[steps.s]\ncommand = {command}\noutputs = ['d.csv']"
    ));
    std::fs::copy(which::which("grep").unwrap(), paper.path("grep")).unwrap();
    std::fs::set_permissions(paper.path("grep"), PermissionsExt::from_mode(0o4700)).unwrap();
    paper
        .succeeds(&["data"])
        .says(&["runs again without", "`inputs`"]);
    assert!(paper.has("d.csv"));
}
