//! texkiln as another paper's xtask uses it.

use crate::fixture::{Outcome, Paper, files_under};
use crate::pages;
use std::path::Path;
use std::process::Command;
use texkiln::{Extensions, Project};

#[test]
fn the_example_xtask_builds_its_paper() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paper = Paper::folder("collatz");
    let example = package.join("examples/collatz");
    for file in files_under(&example)
        .iter()
        .filter(|file| !file.starts_with("build/"))
    {
        paper.write(file, std::fs::read(example.join(file)).unwrap());
    }
    // With the whole workspace selected, this is the build that `cargo test` has just made.
    let mut cargo = Command::new(env!("CARGO"));
    Outcome::of(
        cargo
            .current_dir(package)
            .args(["build", "--workspace", "--example", "collatz"]),
        0,
    );
    let program = Path::new(env!("CARGO_BIN_EXE_texkiln")).with_file_name("examples/collatz");
    Outcome::of(
        Command::new(program).arg("build").current_dir(&paper.root),
        0,
    );
    let text = pages::text(&paper.path("build/collatz.pdf"));
    assert!(
        text.contains("start is 871. It takes 178 steps and climbs to 190,996."),
        "{text}"
    );
    paper.fails(&["data"]).says(&["no generator `steps`"]);
}

mod without_tex {
    use super::*;

    #[test]
    fn a_failing_function_comes_back_as_a_diagnostic_at_its_call() {
        let paper = Paper::new("", "").with_template("t", "fine\n<< refuse() >>");
        let refuse =
            |_: serde_json::Value| anyhow::Result::<u8>::Err(anyhow::anyhow!("out of range"));
        let project = Project::find(&paper.root)
            .unwrap()
            .with_extensions(Extensions::new().function("refuse", refuse));
        let error = project.data().unwrap_err();
        let [problem] = error.diagnostics() else {
            panic!("{error}")
        };
        assert_eq!(
            (problem.file.clone(), problem.line),
            (Some(paper.path("templates/t.tex.tera")), Some(2))
        );
        assert!(problem.message.contains("out of range"));
    }
}
