//! A stranger's folder starts no program and writes nothing outside itself.

use crate::editor::Editor;
use crate::fixture::{BOOK, MAIN, Paper, eventually, files_under};
use std::os::unix::fs::symlink;
use texkiln_testing::cases;

#[test]
fn no_step_runs_until_the_folder_is_trusted() {
    let step = "[steps.count]\ncommand = ['./count']\ninputs = ['count']\noutputs = ['data/n.csv']";
    let paper = Paper::new("", r"It is \val{n}.")
        .with_program("count", r"mkdir -p data; printf 'n\n77\n' > data/n.csv")
        .with_manifest(step)
        .with_manifest("[data.d]\nfile = 'data/n.csv'\n[values]\nn = 'd[0].n'");
    let editor = Editor::start_without_trust(&paper);
    editor.open(MAIN);
    editor.shows_problem("paper/paper.toml", 1, "the step `count` waits");
    assert!(!paper.has("data/n.csv"));
    editor.give_trust();
    eventually("the step runs", || paper.has("build/study.pdf"));
    assert_eq!(paper.text(), "It is 77.");

    paper.replace("count", "77", "78");
    eventually("the step runs again", || paper.text() == "It is 78.");
}

#[test]
fn a_plain_paper_has_its_pages_and_references_before_trust_and_its_folder_stays_as_it_is() {
    let body = r"Words \cite{euler}.\bibliographystyle{plain}\bibliography{refs}";
    let paper = Paper::new("", body)
        .with("paper/refs.bib", BOOK)
        .with_manifest("portable = true");
    let before = files_under(&paper.root);
    let editor = Editor::start_without_trust(&paper);
    editor.open(MAIN);
    let page = editor.resumed_page(MAIN, &paper.read(MAIN).replace("Words", "Zebra"));
    assert!(page.text().starts_with("Zebra [1]."), "{}", page.text());
    assert_eq!(files_under(&paper.root), before);
    assert!(!paper.has("build"));
}

#[test]
fn each_program_that_could_run_the_papers_code_waits_for_trust() {
    cases::each(include_str!("../cases/strangers/waiting.txt"), |case| {
        let program = case.part("program");
        let paper = Paper::new(case.part("preamble"), &case.input)
            .with("paper/refs.bib", BOOK)
            .with(
                "paper/f.eps",
                "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n",
            )
            .with_manifest(case.part("manifest"));
        let spy = format!("touch '{}'; exit 1", paper.path("../ran").display());
        let paper = paper
            .with_program(&format!("../bin/{program}"), &spy)
            .committed();
        let editor = Editor::start_without_trust(&paper);
        editor.open(MAIN);
        if let Some(warning) = case.file("says") {
            let says = |file| {
                editor
                    .problems(file)
                    .iter()
                    .any(|(_, text)| text.contains(warning))
            };
            eventually(warning, || says(MAIN) || says("paper/paper.toml"));
        }
        assert!(!paper.has("../ran"));
        editor.give_trust();
        eventually("it runs once it is trusted", || paper.has("../ran"));
    });
}

#[test]
fn git_runs_nothing_that_the_repository_names() {
    cases::each(include_str!("../cases/strangers/git.txt"), |case| {
        let paper = Paper::new("", "It is 84.3.")
            .with("data/d.csv", "x\n84.3\n")
            .with(".gitattributes", "* filter=a=b\n");
        paper.replace("paper/paper.toml", "date = 2026-03-01\n", "");
        let paper = paper.committed();
        let spy = format!("touch '{}'; cat", paper.path("../ran").display());
        let paper = paper
            .with_program("../spy", &spy)
            .with_program(".git/hooks/post-index-change", &spy);
        let settings = case
            .input
            .replace("SPY", paper.path("../spy").to_str().unwrap());
        paper.write(
            ".git/config",
            format!("{}{settings}\n", paper.read(".git/config")),
        );
        if case.file("an object is missing").is_some() {
            let tree = paper.git(&["rev-parse", "HEAD^{tree}"]);
            paper.remove(&format!(".git/objects/{}/{}", &tree[..2], tree[2..].trim()));
        }
        paper.succeeds(&["build"]);
        for arguments in [&["audit"][..], &["diff", "HEAD"], &["clean"]] {
            paper.command(arguments).output().unwrap();
            assert!(!paper.has("../ran"), "{arguments:?}");
        }
    });
}

#[test]
fn no_write_follows_a_link_out_of_the_project() {
    for link in [
        "paper/texkiln",
        "build",
        "build/cache/lock",
        "build/cache/written.jsonl",
    ] {
        for target in ["../outside", "../outside/new"] {
            let paper = Paper::new("", "x")
                .with_manifest("portable = true")
                .with("../outside/mine", "mine");
            if link.contains("cache") {
                paper.write("build/cache/.texkiln-own", "");
            }
            symlink(paper.path(target), paper.path(link)).unwrap();
            let output = paper.command(&["build"]).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert_eq!(files_under(&paper.path("../outside")), ["mine"], "{link}");
            assert!(
                output.status.success() || said.contains("leads out of the project"),
                "{said}"
            );
        }
    }
}

#[test]
fn a_loop_that_writes_without_end_stops_at_a_stated_size() {
    for stream in ["9", "-1"] {
        let body = format!(
            r"\immediate\openout9=long.txt \loop\immediate\write{stream}{{\meaning\LaTeX}}\iftrue\repeat"
        );
        let paper =
            Paper::new("", &body).with_manifest("[limits]\ntex_megabytes = 5\ntex_seconds = 600");
        paper
            .fails(&["build"])
            .says(&["after writing 5 MB", "tex_megabytes"]);
    }
}

#[test]
fn no_unsaved_text_stays_when_the_editor_goes_in_mid_build() {
    let paper = Paper::new("", "Words.");
    for _ in 0..8 {
        let mut editor = Editor::start(&paper);
        editor.open(MAIN);
        editor.set_text(MAIN, &paper.read(MAIN).replace("Words", "Secret"));
        drop(editor.server.stdin.take());
        editor.server.wait().unwrap();
        assert_eq!(
            std::fs::read_dir(&editor.home.root).unwrap().count(),
            0,
            "{:?}",
            files_under(&editor.home.root)
        );
    }
}

#[test]
fn unsaved_text_reaches_no_file_that_the_paper_writes() {
    cases::each(include_str!("../cases/strangers/writes.txt"), |case| {
        let file = case.part("file");
        let paper = Paper::new("", &case.input)
            .with(file, "Saved")
            .with_manifest(case.part("manifest"));
        let editor = Editor::start(&paper);
        editor.open(MAIN);
        let typed = paper.read(MAIN).replace("Saved", "Typed");
        editor.with_whole_pass(|| editor.set_text(MAIN, &typed));
        assert_eq!(paper.read(file).trim(), "Saved");
    });
}
