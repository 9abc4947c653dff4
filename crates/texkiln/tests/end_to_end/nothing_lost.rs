//! A file is the author's until texkiln has a record of writing it.
//!
//! `LOSS_SEEDS=3..200` runs other random histories than the usual few.

use crate::fixture::{MAIN, MANIFEST, Outcome, Paper, eventually, files_under, seeds};
use crate::watcher::Watcher;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Stdio;

fn survives(paper: &Paper, content: &str) -> bool {
    files_under(&paper.root)
        .iter()
        .any(|file| paper.bytes(file) == content.as_bytes())
}

#[test]
fn a_build_folder_that_the_author_had_keeps_its_files() {
    let names = [
        "build/notes.txt",
        "build/generated/own.tex",
        "build/cache/own.bin",
        "build/study.pdf",
        "build/provenance.json",
    ];
    let paper = names
        .iter()
        .fold(Paper::new("", "x"), |paper, name| paper.with(name, name));
    paper.build();
    paper.succeeds(&["clean"]);
    assert!(
        names[..3].iter().all(|name| paper.read(name) == *name)
            && names.iter().all(|name| survives(&paper, name))
    );
}

#[test]
fn the_copies_that_verify_and_check_make_are_private() {
    let paper = Paper::new("", "x").with_manifest("[data.d]\nfile = 'd.csv'\ncommand = ['./make']");
    let scratch = paper.root.with_file_name("scratch");
    let log = paper.root.with_file_name("modes");
    std::fs::create_dir(&scratch).unwrap();
    let paper = paper.with_program(
        "make",
        &format!(
            "printf 'x\\n1\\n' > d.csv; ls -ld . {}/* | cut -c1-10 >> {}",
            scratch.display(),
            log.display()
        ),
    );
    std::fs::set_permissions(&paper.root, PermissionsExt::from_mode(0o700)).unwrap();
    paper.build();
    std::fs::remove_file(&log).unwrap();
    Outcome::of(paper.command(&["verify"]).env("TMPDIR", &scratch), 0);
    assert_eq!(
        std::fs::read_to_string(log).unwrap().lines().last(),
        Some("drwx------")
    );
}

#[test]
fn no_run_of_commands_failures_and_kills_loses_a_file_of_the_authors() {
    let places = [
        "notes.txt",
        "data/own.csv",
        "data/d.csv",
        "build/own.txt",
        "build/generated/own.tex",
        "build/generated/t.tex",
        "build/study.pdf",
        "build/preview/t.png",
        "paper/main.aux",
    ];
    let scripts = [
        "printf 'x\\n1\\n' > data/d.csv",
        "printf 'x\\n2\\n' > data/d.csv",
        "echo half > data/d.csv; exit 1",
        "rm -f data/d.csv",
        "echo half > data/d.csv; sleep 0.3; printf 'x\\n3\\n' > data/d.csv",
    ];
    for seed in seeds("LOSS_SEEDS", 0..3) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut written = Vec::new();
        let mut paper = Paper::new("", r"\input{t}")
            .with_template("t", "<< d | length >>")
            .with("../outside/far.txt", "far");
        paper = paper
            .with_program("make", scripts[0])
            .with_manifest("[data.d]\nfile = 'data/d.csv'\ncommand = ['./make']");
        for turn in 0..25 {
            let place = places[random.usize(..places.len())];
            let content = format!("x\n{seed}00{turn}\n");
            match random.u8(..6) {
                0 | 1 if !paper.path(place).is_symlink() => {
                    // The author may overwrite an own file.
                    written.retain(|old: &String| {
                        std::fs::read_to_string(paper.path(place)).ok().as_ref() != Some(old)
                    });
                    paper.write(place, &content);
                    written.push(content);
                }
                2 => drop(symlink(
                    paper.path(["../outside", "../outside/far.txt"][random.usize(..2)]),
                    paper.path(place),
                )),
                3 => paper = paper.with_program("make", scripts[random.usize(..scripts.len())]),
                _ => paper.write(MAIN, paper.read(MAIN) + "%\n"),
            }
            let command = [
                "build",
                "data",
                "clean",
                "check",
                "run d",
                "preview t",
                "build --plain",
            ][random.usize(..7)];
            let mut child = paper
                .command(&command.split(' ').collect::<Vec<_>>())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            if random.u8(..4) == 0 {
                std::thread::sleep(std::time::Duration::from_millis(random.u64(..300)));
                child.kill().unwrap();
            }
            assert_ne!(
                child.wait().unwrap().code(),
                Some(101),
                "seed {seed}, turn {turn}: a panic in {command}"
            );
            // A killed build's programs end a moment after it, as `kills` shows; no person edits in
            // that moment.
            eventually("its programs end", || paper.programs_running_in("") == 0);
            let lost: Vec<&String> = written
                .iter()
                .filter(|content| !survives(&paper, content))
                .collect();
            assert!(
                lost.is_empty(),
                "seed {seed}, turn {turn}: {command} lost {lost:?}"
            );
            assert_eq!(
                (
                    files_under(&paper.path("../outside")).len(),
                    paper.read("../outside/far.txt").as_str()
                ),
                (1, "far")
            );
        }
    }
}

mod without_tex {
    use super::*;

    #[test]
    fn an_output_that_is_no_file_of_its_own_is_refused() {
        let outputs = [
            "results/",
            "results",
            "",
            ".",
            "../outside.csv",
            "/tmp/outside.csv",
            "paper/main.tex",
            "paper/part.tex",
            MANIFEST,
            "away/x.csv",
            "templates/t.tex.tera",
            ".git/config",
        ];
        for (output, entry) in outputs.iter().flat_map(|output| {
            [
                (output, "[data.d]\nfile = '@'"),
                (output, "[steps.s]\noutputs = ['@']"),
            ]
        }) {
            if *output == "paper/part.tex" && entry.starts_with("[data") {
                continue;
            }
            let paper = Paper::new("", r"\input{part}")
                .with("paper/part.tex", "x")
                .with("results/old.csv", "x")
                .with_template("t", "x");
            std::fs::create_dir(paper.path("../elsewhere")).unwrap();
            symlink("../elsewhere", paper.path("away")).unwrap();
            let paper = paper.with_manifest(&format!(
                "{}\ncommand = ['false']",
                entry.replace('@', output)
            ));
            let before = paper.sources();
            for command in ["build", "clean"] {
                let outcome = paper
                    .fails(&[command])
                    .has_one_error_at("paper/paper.toml:6");
                assert!(paper.sources() == before, "{output}: {}", outcome.stderr);
            }
        }
    }

    #[test]
    fn a_data_command_that_overwrites_a_part_of_the_paper_is_undone() {
        let paper = Paper::new("", r"\input{part}")
            .with("paper/part.tex", "mine")
            .with_program("make", "echo x > paper/part.tex");
        let paper = paper.with_manifest("[data.d]\nfile = 'paper/part.tex'\ncommand = ['./make']");
        paper
            .fails(&["build"])
            .has_one_error_at("paper/paper.toml:6");
        assert_eq!(paper.read("paper/part.tex"), "mine");
    }

    #[test]
    fn a_link_in_the_build_folder_is_not_followed() {
        for link in ["build/generated", "build/cache", "build/preview", "build"] {
            let paper = Paper::new("", "x")
                .with("notes/idea.tex", "mine")
                .with("notes/study.pdf", "mine too");
            std::fs::create_dir_all(paper.path(link).parent().unwrap()).unwrap();
            symlink(paper.path("notes"), paper.path(link)).unwrap();
            for command in ["build", "clean"] {
                paper.command(&[command]).output().unwrap();
                assert!(
                    paper.read("notes/idea.tex") == "mine" && survives(&paper, "mine too"),
                    "{link}"
                );
            }
        }
    }

    #[test]
    fn an_edit_after_a_killed_command_stays() {
        let paper = Paper::new("", "x").with_program("make", "printf 'x\\n1\\n' > d.csv");
        let paper = paper.with_manifest("[data.d]\nfile = 'd.csv'\ncommand = ['./make']");
        paper.succeeds(&["data"]);
        let paper = paper.with_program("make", "echo half > d.csv; touch started; exec sleep 600");
        let mut watcher = Watcher::start(&paper, &["data"]);
        eventually("the command starts", || paper.has("started"));
        watcher.child.kill().unwrap();
        drop(watcher);
        let paper = paper
            .with("d.csv", "x\n42\n")
            .with_program("make", "echo broken > d.csv; exit 1");
        paper.fails(&["data"]);
        assert_eq!(paper.read("d.csv"), "x\n42\n");
    }

    #[test]
    fn an_edit_made_while_a_command_prints_its_data_is_kept() {
        for (was_there, ending) in [(false, "exit 0"), (true, "exit 0"), (true, "exit 1")] {
            let paper = Paper::new("", "x").with_program("make", "printf 'x\\n1\\n'");
            let paper = paper
                .with_manifest("[data.d]\nfile = 'd.csv'\ncommand = ['./make']\nstdout = true");
            if was_there {
                paper.succeeds(&["data"]);
            }
            let script = format!(
                "touch started; until [ -e go ]; do sleep 0.02; done; printf 'x\\n2\\n'; {ending}"
            );
            let paper = paper.with_program("make", &script);
            let mut watcher = Watcher::start(&paper, &["data"]);
            eventually("the command starts", || paper.has("started"));
            paper.write("d.csv", "x\n42\n");
            paper.write("go", "");
            watcher.child.wait().unwrap();
            assert_eq!(
                paper.read("build/kept/1-d.csv"),
                "x\n42\n",
                "{was_there}, {ending}"
            );
        }
    }

    #[test]
    fn clean_keeps_a_result_that_is_tracked_or_edited_and_says_so() {
        let paper =
            Paper::new("", "x").with_program("make", "for f in a b c; do echo x > $f.csv; done");
        let paper = paper
            .with_manifest("[steps.s]\ncommand = ['./make']\noutputs = ['a.csv', 'b.csv', 'c.csv']")
            .committed();
        paper.succeeds(&["data"]);
        paper.git(&["add", "a.csv"]);
        paper.write("b.csv", "edited");
        paper.succeeds(&["clean"]).says(&["a.csv", "b.csv"]);
        assert_eq!(
            ["a.csv", "b.csv", "c.csv"].map(|file| paper.has(file)),
            [true, true, false]
        );
    }
}
