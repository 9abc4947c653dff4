//! What `texkiln lsp` tells an editor about the text.

use crate::editor::{Editor, position};
use crate::fixture::{MAIN, MANIFEST, Paper, eventually};
use serde_json::{Value, json};

const TEMPLATE: &str = "templates/rows.tex.tera";

fn paper() -> Paper {
    Paper::new(
        "",
        "Words.\n\n\\iffalse 🍐🍎\\fi The total is \\val{total}.\n\n\\input{rows}",
    )
    .with_data("runs", "model,score\na,4000\nb,321\n")
    .with_template("rows", "Rows:\n<< runs | length >>")
    .with_manifest("[values]\ntotal = \"runs | sum(column='score')\"")
    .with_manifest("[[claims]]\nsays = 'It is large'\nholds = 'total > 100'")
}

fn labels(list: &Value) -> Vec<&str> {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item["label"].as_str().unwrap()).collect()
}

#[test]
fn problems_of_tex_templates_and_claims_come_and_go_at_the_authors_line() {
    let paper = paper();
    let before = paper.sources();
    let editor = Editor::start(&paper);
    for (file, old, new, line, words) in [
        (MAIN, "Words.", r"\oops", 5, r"\oops"),
        (TEMPLATE, "length", "lenght", 2, "lenght"),
        (TEMPLATE, "Rows:", r"\oops", 1, r"\oops"),
        (MANIFEST, "total > 100", "total < 100", 11, "It is large"),
    ] {
        editor.open(file);
        editor.set_text(file, &paper.read(file).replace(old, new));
        editor.shows_problem(file, line, words);
        editor.set_text(file, &paper.read(file));
        eventually("the problem goes", || editor.problems(file).is_empty());
    }
    assert!(paper.sources() == before);
}

#[test]
fn a_value_has_its_number_its_origin_and_its_definition() {
    let paper = paper();
    let editor = Editor::start(&paper);
    editor.open(MAIN);
    let text = paper.read(MAIN);
    let range = json!({ "start": position(&text, ""), "end": position(&text, r"\end") });
    let document = json!({ "uri": editor.uri(MAIN) });
    let hints = editor.ask(
        "textDocument/inlayHint",
        json!({ "textDocument": document, "range": range }),
    );
    assert_eq!(labels(&hints), ["4321"]);
    assert_eq!(hints[0]["position"], position(&text, ".\n\n\\input"));

    let inside = position(&text, "otal}");
    let hover = editor.ask_at("hover", MAIN, inside.clone()).to_string();
    assert!(
        hover.contains("sum(column=") && hover.contains("data/runs.csv"),
        "{hover}"
    );
    let definition = editor.ask_at("definition", MAIN, inside);
    assert_eq!(definition["uri"], editor.uri(MANIFEST));
    assert_eq!(
        definition["range"]["start"],
        position(&paper.read(MANIFEST), "total =")
    );
}

#[test]
fn values_columns_and_filters_are_completed_and_texlabs_job_is_left_alone() {
    let paper = paper();
    let editor = Editor::start(&paper);
    let offered = |file: &str, typed: &str| {
        editor.open(file);
        let text = format!("{typed}§");
        editor.set_text(file, &text);
        editor.ask_at("completion", file, position(&text, "§"))
    };
    assert_eq!(labels(&offered(MAIN, r"🍐 \val{to")), ["total"]);
    assert_eq!(
        labels(&offered(MAIN, r"\valof{runs | mean(column='")),
        ["model", "score"]
    );
    assert!(labels(&offered(TEMPLATE, "<< runs | me")).contains(&"median"));
    for typed in [r"\sect", r"\ref{", r"\cite{"] {
        assert_eq!(offered(MAIN, typed), json!([]));
    }
}

#[test]
fn a_change_is_placed_by_utf_16() {
    let paper = paper();
    let editor = Editor::start(&paper);
    editor.open(MAIN);
    let text = paper.read(MAIN);
    let range = json!({ "start": position(&text, "total is"), "end": position(&text, " is") });
    let version = editor.change(MAIN, json!({ "range": range, "text": "sum" }));
    assert_eq!(
        editor.page_for(version).0.text(),
        "Words. The sum is 4321. Rows: 2"
    );
}

#[test]
fn a_save_that_cannot_be_built_is_an_error_until_there_is_room() {
    let paper = Paper::new("", "Words.").with("build", "in the way");
    let editor = Editor::start(&paper);
    editor.open(MAIN);
    let is_told = || {
        let problems = [MAIN, "paper/paper.toml"].map(|file| editor.problems(file));
        let mut messages = problems.iter().flatten();
        messages.any(|(_, text)| text.contains("saved PDF is not up to date"))
    };
    eventually("the error is shown", is_told);
    paper.remove("build");
    eventually("the PDF is built", || {
        paper.has("build/study.pdf") && !is_told()
    });
}
