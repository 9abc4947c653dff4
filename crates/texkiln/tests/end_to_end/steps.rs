//! Steps, and the lock that lets a clone do without them.

use crate::fixture::{MANIFEST, Paper, eventually};
use crate::watcher::Watcher;

const LOCK: &str = "paper/paper.lock";
const FIT: &str = "import helper, os\nopen('../runs', 'a').write('x')\n\
    open('fit.csv', 'w').write(f'n\\n{helper.FACTOR * int(open(\"raw.txt\").read())}\\n')\n\
    open('note.tex', 'w').write(os.environ['SOURCE_DATE_EPOCH'])\n";

fn fitted(more: &str) -> Paper {
    let paper = Paper::new("", r"Result \val{n}")
        .with("fit.py", FIT)
        .with("helper.py", "FACTOR = 2\n")
        .with("raw.txt", "21");
    let step = format!(
        "[steps.fit]\ncommand = ['python3', '-B', 'fit.py']\noutputs = ['fit.csv', 'note.tex']\n\
         {more}"
    );
    paper.with("../runs", "").with_manifest(&format!(
        "{step}\n[data.fit]\nfile = 'fit.csv'\n[values]\nn = 'fit[0].n'"
    ))
}

fn runs(paper: &Paper) -> usize {
    paper.read("../runs").len()
}

#[test]
fn a_step_runs_again_when_an_import_or_a_file_that_it_opened_changes() {
    let paper = fitted("");
    assert_eq!(
        (
            paper.built_text().as_str(),
            paper.built_text().as_str(),
            runs(&paper)
        ),
        ("Result 42", "Result 42", 1)
    );
    let epoch = paper.read("note.tex");
    paper.write("helper.py", "FACTOR = 3\n");
    assert_eq!(paper.built_text(), "Result 63");
    paper.write("raw.txt", "10");
    assert_eq!(
        (
            paper.built_text().as_str(),
            runs(&paper),
            paper.read("note.tex")
        ),
        ("Result 30", 3, epoch)
    );
    assert!(!paper.read(LOCK).contains(paper.root.to_str().unwrap()));
}

#[test]
fn a_clone_with_its_results_runs_nothing() {
    let paper = fitted("");
    paper.build();
    let clone = paper.copy_to("clone").with("../runs", "");
    assert_eq!(
        (clone.built_text().as_str(), runs(&clone), clone.read(LOCK)),
        ("Result 42", 0, paper.read(LOCK))
    );
}

#[test]
fn a_manual_step_runs_only_when_asked_and_a_stale_one_stops_the_build() {
    let paper = fitted("manual = true");
    paper.fails(&["build"]).says(&["run fit"]);
    paper.succeeds(&["run", "fit"]);
    paper.build();
    paper.succeeds(&["verify"]).says(&["fit", "lock"]);
    paper.write("raw.txt", "10");
    paper.fails(&["build"]).says(&["raw.txt", "run fit"]);
    paper
        .succeeds(&["build", "--allow-stale"])
        .says(&["warning:", "raw.txt"]);
    paper.fails(&["bundle"]).says(&["raw.txt"]);
    let lenient = texkiln::Project::find(&paper.root)
        .unwrap()
        .allow_stale(true);
    assert!(
        lenient
            .bundle(Default::default())
            .unwrap_err()
            .to_string()
            .contains("raw.txt")
    );
    paper.write("fit.csv", "n\n20\n");
    paper.succeeds(&["run", "fit", "--record"]);
    assert_eq!(
        (paper.built_text().as_str(), runs(&paper)),
        ("Result 20", 1)
    );
    paper.write("raw.txt", "11");
    paper.fails(&["build"]).says(&["raw.txt"]);
    paper.fails(&["run", "fat"]).says(&["`fit`"]);
}

#[test]
fn a_result_that_differs_from_the_lock_fails_check_and_is_not_overwritten_in_silence() {
    let paper = fitted("");
    paper.build();
    paper.succeeds(&["check"]);
    paper.write("fit.csv", "n\n777\n");
    paper.fails(&["check"]).says(&["fit.csv"]);
    let output = paper.command(&["build"]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("fit.csv"));
    assert!(
        crate::fixture::files_under(&paper.root)
            .iter()
            .any(|file| paper.bytes(file) == b"n\n777\n")
    );
}

#[test]
fn steps_run_in_order_of_need_and_otherwise_side_by_side() {
    let waits = |own: &str, other: &str| {
        format!(
            "touch ../{own}; for i in $(seq 600); do [ -e ../{other} ] && echo {own} > \
             {own}.txt && exit; sleep 0.1; done; exit 1"
        )
    };
    let paper = Paper::new("", "x")
        .with_program("a", &waits("a", "b"))
        .with_program("b", &waits("b", "a"))
        .with_program("c", "cat a.txt b.txt > c.txt");
    let step =
        |name: &str| format!("[steps.{name}]\ncommand = ['./{name}']\noutputs = ['{name}.txt']\n");
    let paper = paper.with_manifest(&format!(
        "{}inputs = ['a.txt', 'b.txt']\n{}{}",
        step("c"),
        step("a"),
        step("b")
    ));
    paper.succeeds(&["data"]);
    assert_eq!(paper.read("c.txt"), "a\nb\n");
}

mod without_tex {
    use super::*;

    #[test]
    fn a_step_that_fails_or_is_interrupted_leaves_all_its_outputs_as_they_were() {
        let paper = Paper::new("", "x").with_program("make", "echo 1 > a; echo 1 > b");
        let paper = paper.with_manifest("[steps.s]\ncommand = ['./make']\noutputs = ['a', 'b']");
        paper.succeeds(&["data"]);
        let state = |paper: &Paper| [paper.read("a"), paper.read("b"), paper.read(LOCK)];
        let before = state(&paper);
        let paper = paper.with_program("make", "echo 2 > a; rm b; exit 1");
        paper.fails(&["data"]);
        assert_eq!(state(&paper), before);
        let paper = paper.with_program("make", "echo 3 > a; touch ../started; sleep 100");
        let mut watcher = Watcher::start(&paper, &["data"]);
        eventually("the step starts", || paper.has("../started"));
        watcher.interrupt();
        assert_eq!(state(&paper), before);
    }

    #[test]
    fn a_circle_or_a_shared_output_is_an_error_with_both_lines() {
        let step = |name: &str, input: &str, output: &str| {
            format!(
                "[steps.{name}]\ncommand = ['true']\ninputs = [{input}]\noutputs = ['{output}']\n"
            )
        };
        for (steps, lines) in [
            (step("a", "'y'", "x") + &step("b", "'x'", "y"), [6, 10]),
            (step("a", "", "x") + &step("b", "", "./x"), [8, 12]),
        ] {
            let errors = Paper::new("", "x")
                .with_manifest(&steps)
                .fails(&["data"])
                .stderr;
            assert!(
                lines
                    .iter()
                    .all(|line| errors.contains(&format!("paper.toml:{line}"))
                        || errors.contains(&format!("line {line}"))),
                "{errors}"
            );
        }
    }

    #[test]
    fn two_branches_that_change_different_steps_merge() {
        let step = |name: &str| {
            format!(
                "[steps.{name}]\ncommand = ['cp', '{name}.in', '{name}.out']\noutputs = \
             ['{name}.out']\n"
            )
        };
        let paper = Paper::new("", "x")
            .with("a.in", "1")
            .with("b.in", "1")
            .with_manifest(&(step("a") + &step("b")));
        paper.succeeds(&["data"]);
        let paper = paper.committed();
        paper.git(&["tag", "start"]);
        for name in ["a", "b"] {
            paper.git(&["checkout", "-b", name, "start"]);
            paper.write(&format!("{name}.in"), "2");
            paper.succeeds(&["data"]);
            paper.git(&["commit", "-am", name]);
        }
        paper.git(&["merge", "a"]);
        paper.succeeds(&["data"]).says(&["0 remade"]);
    }

    #[test]
    fn a_lock_of_a_later_format_is_refused_and_kept() {
        let paper = fitted("").with(LOCK, "version = 99\n");
        paper.fails(&["data"]).says(&["paper.lock"]);
        assert!(paper.read(LOCK) == "version = 99\n" && paper.has(MANIFEST));
    }
}
