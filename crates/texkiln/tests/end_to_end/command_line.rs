use crate::fixture::{Outcome, Paper};
use serde_json::Value;
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;

#[test]
fn a_new_paper_builds_at_once_with_a_line_for_each_stage() {
    let paper = Paper::folder("study");
    paper.succeeds(&["new", "."]);
    let outcome = paper.succeeds(&["build"]).omits("warning").omits("pdfTeX");
    let mut stages: Vec<&str> = outcome
        .stderr
        .lines()
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    stages.sort_unstable();
    assert_eq!(
        stages,
        ["claims", "data", "figures", "latexmk", "preamble", "render"]
    );
    assert_eq!(outcome.stdout, "build/study.pdf\n");
    let text = paper.text();
    assert!(
        [
            "lists 6 made-up runs",
            "Swings timed",
            "Measured",
            "Huygens"
        ]
        .iter()
        .all(|part| text.contains(part)),
        "{text}"
    );
    paper.replace("data/runs.csv", "2.194", "0.194");
    paper.fails(&["build"]).says(&["this claim is false"]);
}

#[test]
fn editors_get_errors_short_or_as_json() {
    let paper = Paper::new("", r"\oops");
    let short = paper.fails(&["build", "--message-format", "short"]).stderr;
    assert!(
        short.starts_with(r"paper/main.tex:5: undefined command `\oops`")
            && short.lines().count() == 1,
        "{short}"
    );
    let json = paper.fails(&["build", "--message-format", "json"]).stdout;
    let objects: Vec<Value> = json
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let last = objects.last().unwrap();
    assert_eq!(
        (&last["file"], &last["line"], &last["severity"]),
        (&"paper/main.tex".into(), &5.into(), &"error".into())
    );
}

#[cfg(unix)]
#[test]
fn setup_says_what_it_runs_and_takes_sudo_only_if_it_must() {
    let paper = Paper::new(r"\usepackage{biblatex}", "");
    for program in ["apt-get", "sudo", "env"] {
        paper.write(
            &format!("bin/{program}"),
            format!("#!/bin/sh\necho {program} \"$@\" >> calls\n"),
        );
        std::fs::set_permissions(
            paper.path(&format!("bin/{program}")),
            PermissionsExt::from_mode(0o755),
        )
        .unwrap();
    }
    let outcome = Outcome::of(paper.command(&["setup"]).env("PATH", paper.path("bin")), 1);
    let calls = paper.read("calls");
    let install = calls.lines().last().unwrap();
    outcome
        .says(&[
            install,
            "--no-install-recommends biber latexmk",
            "still missing",
        ])
        .omits("xetex");
    assert_eq!(
        install.starts_with("sudo"),
        !rustix::process::geteuid().is_root()
    );
    paper.succeeds(&["setup"]).omits("apt-get");
}

#[cfg(unix)]
#[test]
fn setup_asks_tlmgr_for_a_missing_package_where_that_looks_after_tex() {
    let paper = Paper::new(r"\usepackage{rarity}", "x").with("../live/tlpkg/texlive.tlpdb", "");
    let real = paper.run("which kpsewhich").stdout;
    let paper = paper
        .with_program("../bin/kpsewhich", &format!("case $1 in -var-value=TEXMFROOT) echo \
             ../live;; *) {} \"$@\"; ls ../live/*.sty;; esac", real.trim()))
        .with_program("../bin/tlmgr", r#"echo "$@" >> ../calls; [ $1 = install ] && touch ../live/rarity.sty || printf 'rare:\n\ttexmf-dist/tex/latex/rare/rarity.sty\n'"#);
    let path = format!(
        "{}:{}",
        paper.path("../bin").display(),
        std::env::var("PATH").unwrap()
    );
    crate::fixture::Outcome::of(paper.command(&["setup"]).env("PATH", path), 0);
    assert_eq!(
        paper.read("../calls"),
        "search --global --file /rarity.sty\ninstall rare\n"
    );
}

mod without_tex {
    use super::*;

    #[test]
    fn no_color_turns_colour_off() {
        let paper = Paper::new("", "").with_data("d", "x\n1\n");
        let colourful = || {
            let mut command = paper.command(&["data"]);
            command.env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR");
            command
        };
        Outcome::of(&mut colourful(), 0).says(&["\x1b["]);
        Outcome::of(colourful().env("NO_COLOR", "1"), 0).omits("\x1b[");
    }

    #[test]
    fn help_has_examples_and_shells_get_completions() {
        let nowhere = Paper::folder("empty");
        nowhere
            .succeeds(&["--help"])
            .says(&["Examples:", "texkiln new study"]);
        for shell in ["bash", "zsh", "fish"] {
            nowhere
                .succeeds(&["completions", shell])
                .says(&["bundle", "keep-comments"]);
        }
        nowhere
            .fails(&["build"])
            .says(&["no paper.toml", "texkiln new"]);
    }

    #[test]
    fn the_schema_describes_the_manifests_keys() {
        let schema: serde_json::Value =
            serde_json::from_str(&Paper::folder("any").succeeds(&["schema"]).stdout).unwrap();
        let paper = &schema["definitions"]["Paper"];
        assert_eq!(
            (&paper["required"], &paper["additionalProperties"]),
            (&serde_json::json!(["name", "main"]), &false.into())
        );
        assert_eq!(
            schema["definitions"]["StepEntry"]["properties"]["outputs"]["items"]["type"],
            "string"
        );
    }

    #[test]
    fn each_flag_in_the_docs_is_taken_by_just_the_commands_that_they_name() {
        let paper = Paper::folder("empty");
        let help = paper.succeeds(&["--help"]).stdout;
        let listed = help
            .split("Commands:\n")
            .nth(1)
            .unwrap()
            .lines()
            .take_while(|line| !line.is_empty());
        let commands: Vec<&str> = listed
            .filter_map(|line| line.split_whitespace().next())
            .filter(|name| *name != "help")
            .collect();
        let docs = include_str!("../../../../docs/commands.md");
        let rows: Vec<&str> = docs
            .split("## Flags")
            .nth(1)
            .unwrap()
            .lines()
            .filter(|row| row.starts_with("| `-"))
            .collect();
        assert!(rows.len() >= 6);
        for command in commands {
            let help = paper.succeeds(&[command, "--help"]).stdout;
            for row in &rows {
                let cells: Vec<&str> = row.split('|').map(str::trim).collect();
                let flag = cells[1].trim_matches('`').split(' ').next().unwrap();
                let is_listed = cells[2] == "all" || cells[2].contains(&format!("`{command}`"));
                let is_taken = help
                    .lines()
                    .any(|line| line.split([' ', ',']).take(8).any(|word| word == flag));
                assert_eq!(is_taken, is_listed, "{command} {flag}");
            }
        }
    }
}
