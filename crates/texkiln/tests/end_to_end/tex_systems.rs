//! A TeX with no latexmk, a stand-in for MiKTeX, and a machine that gets its first TeX.

use crate::editor::Editor;
use crate::fixture::{BOOK, LATEXMK, Outcome, Paper, files_under};
use serde_json::json;
use sha2::{Digest, Sha256};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

const MAIN: &str = "study.tex";

fn real(program: &str) -> PathBuf {
    which::which(program).unwrap()
}

/// Links to these programs are in `../bin`.
fn with_links(paper: Paper, programs: &[&str]) -> Paper {
    let paper = paper.with("../bin/note", "");
    for program in programs {
        std::os::unix::fs::symlink(real(program), paper.path("../bin").join(program)).unwrap();
    }
    paper
}

/// A command of texkiln's for a user who has only the programs in `../bin`.
fn with_those_alone(paper: &Paper, arguments: &[&str]) -> Command {
    let mut command = paper.command(arguments);
    command.env("PATH", paper.path("../bin"));
    command.env("XDG_STATE_HOME", paper.root.with_file_name("state"));
    command
}

fn paper_with_lists() -> Paper {
    let body = "\\tableofcontents\\include{part}\\printindex\n\n\\IfFileExists{late}{\\input{late}}{}\n\
        \\bibliographystyle{plain}\\bibliography{refs}";
    Paper::ordinary(r"\usepackage{makeidx}\makeindex", body)
        .with(
            "part.tex",
            r"\section{Fruit}Quinces\index{quince} in \cite{euler}.",
        )
        .with("refs.bib", BOOK)
}

#[test]
fn without_latexdiff_the_changes_are_listed() {
    let paper = Paper::ordinary("", "Three quinces.").committed();
    let paper = with_links(paper, &["pdflatex", "kpsewhich", "git"]);
    paper.replace(MAIN, "quinces", "medlars");
    Outcome::of(&mut with_those_alone(&paper, &["diff", "HEAD", MAIN]), 0).says(&["needs Perl"]);
    let text = texkiln_testing::pages::text(&paper.path("build/study-diff.pdf"));
    assert!(
        text.contains("quinces") && text.contains("medlars"),
        "{text}"
    );
}

#[test]
fn without_latexmk_the_pages_are_those_of_latexmk() {
    let paper = with_links(
        paper_with_lists(),
        &["pdflatex", "bibtex", "makeindex", "kpsewhich"],
    );
    let build = |code| Outcome::of(&mut with_those_alone(&paper, &["build", MAIN]), code);
    build(0).omits("warning");
    paper.assert_looks_as_made_by(&[LATEXMK]);
    paper.replace("refs.bib", "Introductio", "Methodus");
    build(0);
    paper.assert_looks_as_made_by(&[LATEXMK]);
    paper.replace("refs.bib", "year=1748", "year 1748");
    build(0).says(&["refs.bib:1", "cannot be read"]);
}

/// Real programs that, as MiKTeX's, name themselves so and ignore two variables. There is no Perl.
fn with_miktex(paper: Paper) -> Paper {
    let paper = paper
        .with_program(
            "../bin/latexmk",
            "echo 'MiKTeX could not find the script engine' >&2; exit 1",
        )
        .with_program("../bin/initexmf", "echo 'UserInstall: /nowhere/miktex'");
    ["pdflatex", "bibtex", "makeindex", "kpsewhich"].into_iter().fold(paper, |paper, program| {
        let script = format!(
            r#"[ "$1" = --version ] && echo 'MiKTeX-pdfTeX 4.21 (MiKTeX 25.4)' && exit
            for word; do shift; case "$word" in --miktex-*) echo "$word" >> "${{0%/*}}/options";; *) set -- "$@" "$word";; esac; done
            unset TEXFORMATS KPATHSEA_DEBUG LD_PRELOAD
            exec {} "$@""#,
            real(program).display()
        );
        paper.with_program(&format!("../bin/{program}"), &script)
    })
}

#[test]
fn miktex_gives_the_same_pages_and_none_goes_stale() {
    let paper = with_miktex(paper_with_lists());
    let run = |command: &str| Outcome::of(&mut with_those_alone(&paper, &[command, MAIN]), 0);
    run("build").omits("warning");
    paper.assert_looks_as_made_by(&[LATEXMK]);
    assert!(
        paper
            .read("../bin/options")
            .contains("--miktex-disable-installer")
    );
    // It does not tell that it looked for this file in vain.
    paper.write("late.tex", "Latecomer");
    run("build");
    assert!(paper.text().contains("Latecomer"));
    run("bundle");
    run("setup").omits("apt-get").omits("TinyTeX");
}

#[test]
fn miktex_follows_the_keys() {
    let paper = with_miktex(paper_with_lists());
    let mut command = with_those_alone(&paper, &["lsp"]);
    command.env("TEXKILN_NO_FORK", "1");
    let editor = Editor::start_with(&paper, command);
    editor.open("part.tex");
    let page = editor.resumed_page(
        "part.tex",
        &paper.read("part.tex").replace("Quinces", "Zebras"),
    );
    assert!(page.text().contains("Zebras in [1]"));
}

#[test]
fn an_engine_behind_a_script_gives_quick_pages() {
    let script = format!(r#"exec {} "$@""#, real("pdflatex").display());
    let paper = with_links(Paper::ordinary("", "One.\n\nTwo."), &["kpsewhich"])
        .with_program("../bin/pdflatex", &script);
    let editor = Editor::start_with(&paper, with_those_alone(&paper, &["lsp"]));
    editor.open(MAIN);
    let page = editor.resumed_page(MAIN, &paper.read(MAIN).replace("Two", "Zebra"));
    assert!(page.text().contains("Zebra"));
}

/// An archive with TinyTeX's layout, which holds this machine's engine and what one small paper reads.
/// Its tlmgr installs `orchard.sty`, but only after an update of its own.
fn small_tex() -> Vec<u8> {
    let sample = Paper::ordinary("", "Words.");
    sample.run("pdflatex -recorder study.tex");
    let recorded = sample.read("study.fls");
    let read = recorded
        .lines()
        .filter_map(|line| line.strip_prefix("INPUT /"));
    let tree = Paper::folder("tree");
    for file in read.map(|file| PathBuf::from("/").join(file)) {
        let name = file.file_name().unwrap().to_str().unwrap();
        if file.is_file() && name != "texmf.cnf" {
            tree.write(
                &format!(".TinyTeX/files/{name}"),
                std::fs::read(&file).unwrap(),
            );
        }
    }
    let settings = "TEXMFROOT = $SELFAUTOPARENT\nTEXMF = $TEXMFROOT/files\nTEXMFDBS = $TEXMF\n\
        TEXINPUTS = .;$TEXMF\nTEXFORMATS = $TEXMF\nTEXFONTS = $TEXMF\nTEXFONTMAPS = $TEXMF\nT1FONTS = $TEXMF\n";
    let limits = tree.run("kpsewhich -all texmf.cnf").stdout;
    let limits = String::from_iter(
        limits
            .lines()
            .map(|file| std::fs::read_to_string(file).unwrap()),
    );
    let limits = limits
        .split_inclusive('\n')
        .filter(|line| line.starts_with(char::is_lowercase));
    tree.write(
        ".TinyTeX/texmf.cnf",
        settings.to_owned() + &String::from_iter(limits),
    );
    tree.write(".TinyTeX/tlpkg/texlive.tlpdb", "");
    let tlmgr = r#"root=${0%/bin/*}
        case "$*" in
            "update --self") : > "$root/updated";;
            search*orchard*) printf 'orchard:\n\ttexmf-dist/tex/latex/orchard/orchard.sty\n';;
            install*) [ -e "$root/updated" ] || exit 1; shift; for name; do : > "$root/files/$name.sty"; done;;
        esac"#;
    let mut tree = tree.with_program(".TinyTeX/bin/any/tlmgr", tlmgr);
    for program in ["pdflatex", "kpsewhich"] {
        std::fs::copy(
            real(program),
            tree.path(&format!(".TinyTeX/files/{program}")),
        )
        .unwrap();
        let start = format!(
            r#"root=${{0%/bin/*}}; TEXMFCNF=$root TEXMFROOT=$root exec "$root/files/{program}" "$@""#
        );
        tree = tree.with_program(&format!(".TinyTeX/bin/any/{program}"), &start);
    }
    tree.run("tar -cf tex.tar .TinyTeX");
    tree.bytes("tex.tar")
}

/// Serves a release whose list names `archive`, and whose download is `served`. Returns the list's address.
fn release(archive: &[u8], served: Vec<u8>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    let hash = String::from_iter(
        Sha256::digest(archive)
            .iter()
            .map(|byte| format!("{byte:02x}")),
    );
    let assets = ["linux-x86_64", "linux-arm64", "darwin"].map(|system| {
        json!({
            "name": format!("TinyTeX-1-{system}-v1.tar"),
            "size": archive.len(),
            "digest": format!("sha256:{hash}"),
            "browser_download_url": format!("{address}/archive"),
        })
    });
    let list = json!({ "assets": assets }).to_string().into_bytes();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
            let body = if request[0].contains("/archive") {
                &served
            } else {
                &list
            };
            write!(
                stream,
                "HTTP/1.0 200 OK\r\nContent-Length: {}\r\n\r\n",
                body.len()
            )
            .unwrap();
            stream.write_all(body).unwrap();
        }
    });
    address
}

#[test]
fn a_machine_with_no_tex_gets_its_own_and_a_broken_download_leaves_nothing() {
    let paper = with_links(
        Paper::ordinary(r"\usepackage{orchard}", "Words."),
        &["curl", "tar"],
    );
    let archive = small_tex();
    let setup = |served: &[u8], code: i32| {
        let mut command = with_those_alone(&paper, &["setup", MAIN]);
        Outcome::of(
            command.env(
                "TEXKILN_TINYTEX_RELEASE",
                release(&archive, served.to_owned()),
            ),
            code,
        )
    };
    let build = |code: i32| Outcome::of(&mut with_those_alone(&paper, &["build", MAIN]), code);
    build(1).says(&["texkiln setup"]);
    setup(&archive[..archive.len() / 2], 1).says(&["TinyTeX is not installed", "hash"]);
    assert_eq!(files_under(&paper.path("../state")), [""; 0]);
    let installed = setup(&archive, 0);
    build(0);
    installed.says(&["update --self", "install orchard"]);
    assert!(paper.text().contains("Words"));
}

/// Builds `paper` with a stand-in for mktextfm, and returns the names that it was asked for.
fn fonts_asked_for(paper: &Paper, arguments: &[&str], status: i32) -> String {
    let bin = paper.path("../bin");
    let script = format!(
        "#!/bin/sh\necho \"$1\" >> '{0}/asked'\ncp \"$(kpsewhich cmr10.tfm)\" \"{0}/$1.tfm\"\n\
         echo \"{0}/$1.tfm\"",
        bin.display()
    );
    paper.write("../bin/mktextfm", script);
    let runnable = std::os::unix::fs::PermissionsExt::from_mode(0o755);
    std::fs::set_permissions(bin.join("mktextfm"), runnable).unwrap();
    let path = format!("{}:{}", bin.display(), std::env::var("PATH").unwrap());
    Outcome::of(paper.command(arguments).env("PATH", path), status);
    std::fs::read_to_string(bin.join("asked")).unwrap_or_default()
}

#[test]
fn xetex_tries_to_make_no_font_that_fontspec_seeks() {
    let named = ["build", MAIN, "--engine", "xelatex"];
    for (fonts, arguments, status) in [
        (r"\setmainfont{LMRomanUnsl10-Regular}", &named[..2], 0),
        (r"\setsansfont{NoSuchFont}", &named[..2], 1),
        (r"\newfontfamily\x{NoSuchFont}", &named, 1),
    ] {
        let paper = Paper::ordinary(&format!(r"\usepackage{{fontspec}}{fonts}"), "Words");
        assert_eq!(fonts_asked_for(&paper, arguments, status), "", "{fonts}");
    }
}

#[test]
fn xetex_still_gets_a_font_that_has_yet_to_be_made() {
    let paper = Paper::ordinary("", r"\font\x=quince10 Words \the\fontdimen6\x");
    let asked = fonts_asked_for(&paper, &["build", MAIN, "--engine", "xelatex"], 0);
    assert!(asked.starts_with("quince10"), "{asked}");
    assert!(paper.text().starts_with("Words 10.0"));
}
