//! Every command of `cargo xtask --help`, on the basket paper.

use crate::fixture::{Copy, XTASK, assert_has};
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

/// Each command line, in an order that an author might take, with something that it must print.
const RUNS: [(&str, &str); 15] = [
    ("setup", "TeX is ready"),
    ("data", "build/generated"),
    ("run spare", "spare done"),
    ("check", "the committed data is current"),
    ("paper", "build/basket_problem.pdf"),
    ("preview closing_baskets", "closing_baskets.png"),
    ("why puzzle_n", "paper/paper.toml"),
    ("bundle", "gave the same"),
    ("verify", "identical"),
    ("diff HEAD --set puzzle_n=120", ".pdf"),
    ("solve 60", "10"),
    ("sweep --to 3", "\n3,3"),
    ("bench --rounds 1", "figure edit"),
    ("help", "Examples:"),
    ("clean", ""),
];

/// The paper has no step of its own for `run`.
const STEP: &str = r#"
[steps.spare]
command = ["cp", "data/survey.json", "data/spare.json"]
outputs = ["data/spare.json"]
"#;

/// The first line that a command which keeps running prints with `wanted` in it.
fn line_from(copy: &Copy, arguments: &[&str], input: &str, wanted: &str) -> Option<String> {
    let mut command = Command::new(&*XTASK);
    command.args(arguments).current_dir(copy.path(""));
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let stdin = child.stdin.as_mut().unwrap();
    stdin.write_all(input.as_bytes()).unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let found = lines
        .map_while(Result::ok)
        .find(|line| line.contains(wanted));
    child.kill().unwrap();
    child.wait().unwrap();
    found
}

fn commit(copy: &Copy) {
    for line in ["init", "add .", "commit --no-gpg-sign --message Draft"] {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=Test", "-c", "user.email=test@example.org"]);
        git.args(line.split(' ')).current_dir(copy.path(""));
        assert!(git.output().unwrap().status.success(), "{line}");
    }
}

#[test]
fn every_command_in_the_help_works() {
    let copy = Copy::new();
    copy.write("paper/paper.toml", &(copy.read("paper/paper.toml") + STEP));
    commit(&copy);
    let help = copy.succeeds(&["--help"]);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let listed: BTreeSet<&str> = listed
        .map_while(|line| line.split_whitespace().next())
        .collect();
    let tried = RUNS.iter().filter_map(|(line, _)| line.split(' ').next());
    assert_eq!(listed, tried.chain(["watch", "lsp"]).collect());

    assert!(line_from(&copy, &["watch"], "", "build/basket_problem.pdf").is_some());
    assert!(line_from(&copy, &["watch", "--serve", "--port", "0"], "", "http://").is_some());
    let messages = [
        r#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#,
        r#"{"jsonrpc":"2.0","method":"initialized","params":{}}"#,
        // An answer has no line end, so the header of the next one ends its line.
        r#"{"jsonrpc":"2.0","id":2,"method":"shutdown"}"#,
    ];
    let framed =
        messages.map(|message| format!("Content-Length: {}\r\n\r\n{message}", message.len()));
    assert!(line_from(&copy, &["lsp"], &framed.concat(), "hoverProvider").is_some());
    for (line, phrase) in RUNS {
        let arguments: Vec<&str> = line.split(' ').collect();
        assert_has(&copy.succeeds(&arguments), &[phrase]);
    }
    assert!(!copy.path("build").exists());
}
