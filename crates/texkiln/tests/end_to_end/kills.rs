//! A build that is killed outright leaves nothing running that could write later.

use crate::fixture::{Outcome, Paper, eventually};
use crate::watcher::Watcher;

const STEP: &str = "[steps.s]\ncommand = ['./make']\noutputs = ['d.csv']";
/// Writes once the test says `go`, and gives up when the test's folder has gone.
const LATE_WRITER: &str = "touch started; until [ -e go ]; do [ -e started ] || exit; sleep \
     0.02; done; echo step > d.csv";

fn kill_once_started(paper: &Paper) {
    let mut watcher = Watcher::start(paper, &["data"]);
    eventually("the step starts", || paper.has("started"));
    watcher.child.kill().unwrap();
}

#[test]
fn a_step_and_its_children_end_with_a_killed_build() {
    let makers = [
        (STEP, LATE_WRITER.to_owned()),
        (
            "[data.d]\nfile = 'd.csv'\ncommand = ['./make']",
            LATE_WRITER.to_owned(),
        ),
        (STEP, format!("(({LATE_WRITER}) & wait) & wait")),
        (STEP, format!("trap '' HUP INT TERM PIPE; {LATE_WRITER}")),
        (
            "[steps.s]\ncommand = ['timeout', '600', './make']\noutputs = ['d.csv']",
            LATE_WRITER.to_owned(),
        ),
    ];
    for (manifest, script) in makers {
        let paper = Paper::new("", "x")
            .with_program("make", &script)
            .with_manifest(manifest);
        kill_once_started(&paper);
        eventually("the step ends", || paper.programs_running_in("") == 0);
        paper.write("d.csv", "mine");
        paper.write("go", "");
        paper.succeeds(&["clean"]);
        assert_eq!(paper.read("d.csv"), "mine", "{script}");
    }
}

#[test]
fn tex_ends_with_a_killed_build() {
    let paper = Paper::new(
        "",
        r"\newwrite\w\immediate\openout\w=looping.txt\immediate\closeout\w\loop\iftrue\repeat",
    );
    let paper = paper.with_manifest("[limits]\ntex_seconds = 600");
    let mut watcher = Watcher::start(&paper, &["build", "--plain"]);
    let has_begun = || {
        crate::fixture::files_under(&paper.root)
            .iter()
            .any(|file| file.ends_with("looping.txt"))
    };
    eventually("TeX loops", has_begun);
    watcher.child.kill().unwrap();
    eventually("TeX ends", || paper.programs_running_in("") == 0);
}

#[test]
fn no_command_goes_on_beside_a_step_that_outlived_its_build() {
    let paper = Paper::new("", "x")
        .with("d.csv", "mine")
        .with_program("late", LATE_WRITER);
    // A traced program can open no file once strace has gone, so this is a machine without it.
    let paper = paper.with_program("bin/strace", "exit 1");
    let paper = paper
        .with_program("make", "perl -e 'setpgrp; exec q(./late)' & wait")
        .with_manifest(STEP);
    kill_once_started(&paper);
    paper.fails(&["clean"]).says(&["steps.s", "still running"]);
    paper.write("go", "");
    eventually("the step ends", || paper.programs_running_in("") == 0);
    paper.succeeds(&["clean"]).says(&["build/kept/1-d.csv"]);
    assert_eq!(paper.read("build/kept/1-d.csv"), "mine");
}

#[test]
fn what_a_finished_step_left_running_holds_up_no_later_command() {
    let script = "touch started; (while [ -e started ]; do sleep 0.02; done) > /dev/null 2>&1 & \
         echo x > d.csv";
    let paper = Paper::new("", "x")
        .with_program("make", script)
        .with_manifest(STEP);
    paper.succeeds(&["data"]);
    paper.succeeds(&["clean"]);
    assert!(paper.programs_running_in("") > 0);
}

#[test]
fn a_step_runs_without_perl() {
    let paper = Paper::new("", "x")
        .with_program("make", "echo x > d.csv")
        .with_manifest(STEP);
    Outcome::of(paper.command(&["data"]).env("PATH", ""), 0);
    assert_eq!(paper.read("d.csv"), "x\n");
}
