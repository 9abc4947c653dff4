//! The jobs around the typing: which paper `texkiln lsp` follows, what it says of the saved files, and its commands.

use crate::editor::Editor;
use crate::fixture::{MAIN, MANIFEST, Paper, eventually};
use serde_json::json;

const STUDY: &str = "study.tex";

fn document(head: &str, body: &str) -> String {
    format!("\\documentclass{{article}}{head}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
}

/// Opens `file`, and waits until the view has been built anew with `words`.
#[track_caller]
fn goes_over_to(editor: &Editor, file: &str, words: &str) {
    editor.forget();
    editor.open(file);
    assert_ne!(
        editor.ask_view("search", Some(words.into())),
        json!([]),
        "{words}"
    );
}

#[test]
fn it_follows_the_file_that_is_open_and_says_if_that_belongs_to_no_document() {
    let paper = Paper::new("", r"Paper \val{top}")
        .with_manifest("[values]\ntop = 7")
        .with(
            "talk/slides.tex",
            document(r"\usepackage{texkiln}", r"\input{part}"),
        )
        .with("talk/part.tex", r"Talk \val{top}")
        .with("letter.tex", document("", "Letter"))
        .with("notes.tex", "Notes");
    let editor = Editor::start(&paper);
    goes_over_to(&editor, MAIN, "Paper 7");
    goes_over_to(&editor, "talk/part.tex", "Talk 7");
    goes_over_to(&editor, "letter.tex", "Letter");
    editor.open_with("notes.tex", "Notes");
    editor.shows_problem(
        "notes.tex",
        1,
        "no document reads notes.tex, so the pages are those of letter.tex",
    );
    std::fs::rename(paper.path("letter.tex"), paper.path("reply.tex")).unwrap();
    goes_over_to(&editor, "reply.tex", "Letter");
    assert!(paper.has("build/slides.pdf") && paper.has("build/reply.pdf"));
}

#[cfg(unix)]
#[test]
fn what_only_the_build_of_the_saved_files_says_is_shown() {
    let step = "[steps.make]\ncommand = ['./make']\noutputs = ['paper/made.tex']";
    let paper = Paper::new("", r"\input{made}")
        .with_program("make", "echo Made > paper/made.tex")
        .with_manifest(step);
    let editor = Editor::start(&paper);
    editor.open(MAIN);
    paper.write("paper/made.tex", "Edited");
    editor.awaits("the warning", |message| {
        message["params"]["diagnostics"]
            .to_string()
            .contains("build/kept")
    });
}

#[test]
fn nothing_that_it_makes_is_a_change_for_git() {
    let paper = Paper::ordinary("", "Words.");
    paper.git(&["init"]);
    let editor = Editor::start(&paper);
    editor.open(STUDY);
    assert_eq!(paper.git(&["status", "--short"]), "?? study.tex\n");
}

#[test]
fn parts_that_are_left_out_keep_their_numbers_after_a_restart() {
    let paper = Paper::ordinary(
        "\\documentclass{report}\n%only",
        r"\include{one}\include{two}",
    )
    .with("one.tex", r"\chapter{One}\label{one}")
    .with("two.tex", r"\chapter{Two} See \ref{one}.");
    paper.build_file();
    paper.replace(STUDY, "%only", r"\includeonly{two}");
    for _ in 0..2 {
        goes_over_to(&Editor::start(&paper), "two.tex", "Chapter 2 Two See 1.");
    }
}

#[test]
fn an_error_in_a_reference_is_at_its_line_of_the_database() {
    let database = "@misc{a, title = {Fine}, author = {A. One}}\n@misc{b,\n author = {B. Two},\n title = {Twigs & Buds}}\n";
    for (head, list) in [
        ("", r"\bibliographystyle{plain}\bibliography{refs}"),
        (
            r"\usepackage{natbib}",
            r"\bibliographystyle{plainnat}\bibliography{refs}",
        ),
        (
            r"\usepackage{biblatex}\addbibresource{refs.bib}",
            r"\printbibliography",
        ),
    ] {
        let paper =
            Paper::ordinary(head, &format!(r"\cite{{a,b}}{list}")).with("refs.bib", database);
        paper.fails(&["build", STUDY]).says(&["--> refs.bib:4"]);
    }
}

#[test]
fn an_editor_that_cannot_ask_is_told_of_a_code_action_that_trusts() {
    let paper = Paper::ordinary("", "Words.");
    let editor = Editor::start_without_trust(&paper);
    editor.open(STUDY);
    let question = editor.hears("window/showMessageRequest");
    editor.send(json!({ "id": question["id"], "error": { "code": -32601, "message": "unknown" } }));
    let start = json!({ "line": 0, "character": 0 });
    let params = json!({ "textDocument": { "uri": editor.uri(STUDY) }, "range": { "start": start, "end": start }, "context": { "diagnostics": [] } });
    let action = editor.ask("textDocument/codeAction", params)[1].take();
    let hint = editor.hears("window/showMessage")["params"]["message"].to_string();
    assert!(hint.contains(action["title"].as_str().unwrap()), "{hint}");
    assert!(editor.command("bundle", &[]).is_null() && !paper.has("build"));
    editor.ask(
        "workspace/executeCommand",
        json!({ "command": action["command"] }),
    );
    eventually("the PDF is written", || paper.has("build/study.pdf"));
}

#[cfg(unix)]
#[test]
fn each_command_has_progress_a_result_and_its_findings() {
    let table = r"\begin{tabular}{lrr} Model & Accuracy & Loss\\ CNN & 84.31 & 1.372\\ RNN & 79.14 & 2.655\\ MLP & 71.52 & 3.208\end{tabular}";
    let paper = Paper::new("", &format!("By Northfield.\n\n{table}"))
        .with(
            "runs.csv",
            "model,accuracy,loss\ncnn,84.31,1.372\nrnn,79.14,2.655\nmlp,71.52,3.108\n",
        )
        .with_manifest("[submission]\nanonymous = ['Northfield']")
        .with_program(
            "../bin/xdg-open",
            r#"echo "$1" >> "$(dirname "$0")/opened""#,
        )
        .committed();
    let mut command = paper.command(&["lsp"]);
    command.env(
        "PATH",
        format!(
            "{}:{}",
            paper.path("../bin").display(),
            std::env::var("PATH").unwrap()
        ),
    );
    let editor = Editor::start_with(&paper, command);
    editor.open(MAIN);
    let says = |name: &str, arguments: &[&str], words: &str| {
        let done = editor.command(name, arguments);
        assert!(
            done["message"]
                .as_str()
                .is_some_and(|message| message.contains(words)),
            "{name}: {done}"
        );
    };
    says("count", &[], "1 page, 8 words");
    says("audit", &[], "1 differ");
    editor.shows_problem(MAIN, 7, "3.208 differs");
    says("checkSubmission", &[], "1 finding");
    editor.shows_problem(MAIN, 5, "must stay anonymous");
    says("exportPdf", &["sent.pdf"], "sent.pdf");
    assert_eq!(paper.bytes("sent.pdf"), paper.pdf());
    says("openPdf", &[], "is open");
    eventually("a viewer starts", || paper.has("../bin/opened"));
    paper.replace(MAIN, "By Northfield", "By nobody");
    says("showChanges", &["HEAD"], "marked");
    says("bundle", &[], "build/study-arxiv.tar.gz");
    editor.awaits("progress", |message| {
        message["method"] == "$/progress" && message["params"]["value"]["kind"] == "report"
    });
    assert!(editor.command("showChanges", &["absent"]).is_null());
    editor.shows_problem(MANIFEST, 1, "absent");
}

#[cfg(unix)]
#[test]
fn a_paper_with_a_program_of_its_own_is_handed_over_and_again_when_its_code_changes() {
    let script = format!(
        "[ -s code.rs ] || {{ echo 'error: no code' >&2; exit 1; }}\nexec {} \"$@\"",
        env!("CARGO_BIN_EXE_texkiln")
    );
    let paper = Paper::new("", "Words.")
        .with("code.rs", "")
        .with_program("own", &script)
        .with_manifest("program = ['./own']");
    paper
        .fails(&["build"])
        .says(&["run `./own` in place of `texkiln`"]);

    let untrusted = Editor::start_without_trust(&paper);
    untrusted.open_with(MAIN, &paper.read(MAIN));
    untrusted.shows_problem(MANIFEST, 1, "`./own` waits until you trust");
    drop(untrusted);

    let editor = Editor::start(&paper);
    editor.open_with(MAIN, &paper.read(MAIN));
    editor.shows_problem(MANIFEST, 1, "error: no code");
    editor.forget();
    paper.write("code.rs", "mended");
    editor.awaits("compiling", |message| {
        message["params"]["state"] == "compiling"
    });
    // This program has no code of its own after all, and says so through the first.
    editor.shows_problem(MANIFEST, 5, "a program of its own");
    let state = editor.ask_view("state", None);
    let shown = format!("{}{}", state["errors"], state["saved_problems"]);
    assert!(shown.contains("a program of its own"), "{state}");
}
