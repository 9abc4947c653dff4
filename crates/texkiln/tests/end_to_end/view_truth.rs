//! What the live view says of a page: the source of each word, the headings, and the origin of numbers.

use crate::browser::Browser;
use crate::editor::Editor;
use crate::fixture::{MAIN, MANIFEST, Paper, eventually};
use serde_json::{Value, json};
use texkiln_testing::cases;

const STUDY: &str = "study.tex";

/// The page and the middle of each word that has `text`.
fn places_of(editor: &Editor, text: &str) -> Vec<Value> {
    let hits = editor.ask_view("search", Some(text.into()));
    let middle = |hit: &Value| {
        let [x, y, width, height] = [0, 1, 2, 3].map(|side| hit[1][0][side].as_f64().unwrap());
        json!({ "page": hit[0], "x": x + width / 2.0, "y": y + height / 2.0 })
    };
    hits.as_array().unwrap().iter().map(middle).collect()
}

fn opened(paper: &Paper) -> Editor<'_> {
    let editor = Editor::start(paper);
    editor.open(if paper.has(MAIN) { MAIN } else { STUDY });
    editor
}

#[test]
fn a_click_and_the_cursor_lead_to_the_word() {
    cases::each(include_str!("../cases/view/places.txt"), |case| {
        let paper = Paper::ordinary(case.part("head"), &case.input);
        let editor = opened(&paper);
        let text = paper.read(STUDY);
        for (line, word) in text.lines().zip(1..).filter_map(|(line, number)| {
            Some((number, line.find("Zq").map(|at| &line[at..at + 4])?))
        }) {
            let place = places_of(&editor, word).remove(0);
            let origin = editor.ask_view("origin", Some(place.clone()));
            assert_eq!(origin["origin"]["line"], line, "{word}");
            editor.move_cursor(STUDY, word);
            assert_eq!(editor.ask_view("cursor", None)[0], place["page"], "{word}");
        }
    });
}

#[test]
fn a_cursor_in_the_preamble_moves_no_page() {
    let paper = Paper::ordinary("", "\\input{part}").with("part.tex", "One.\\newpage Two.");
    let editor = opened(&paper);
    editor.move_cursor(STUDY, "article");
    assert!(editor.ask_view("cursor", None).is_null());
}

#[test]
fn the_outline_has_the_headings_as_printed() {
    cases::check(include_str!("../cases/view/outlines.txt"), |case| {
        let paper = Paper::ordinary(case.part("head"), &case.input);
        let headings = opened(&paper).ask_view("outline", None);
        let line = |heading: &Value| {
            format!(
                "{} {}\n",
                heading["level"],
                heading["title"].as_str().unwrap()
            )
        };
        headings.as_array().unwrap().iter().map(line).collect()
    });
}

#[test]
fn the_search_finds_what_a_reader_sees() {
    let paper = Paper::ordinary(
        "",
        r#"Rust's Schr\"odinger, ``pages'' 10--20, \parbox{13mm}{a well-known} fa\c{c}ade"#,
    );
    let editor = opened(&paper);
    for phrase in [
        "Rust's",
        "Schrödinger",
        "\"pages\"",
        "10-20",
        "well-known",
        "facade",
    ] {
        assert_eq!(places_of(&editor, phrase).len(), 1, "{phrase}");
    }
}

#[test]
fn each_of_several_equal_numbers_has_its_own_origin() {
    let body = r"Of 12 runs, \val{layers} layers, \heads{} heads and \num{\val{size}} of 12345 units. \oops";
    let paper = Paper::new(r"\usepackage{siunitx}\newcommand\heads{\val{heads}}", body)
        .with_manifest("[values]\nlayers = 12\nheads = 12\nsize = 12345");
    let editor = opened(&paper);
    let labels = |place: Value| {
        editor.ask_view("origin", Some(place))["origin"]["computed"]["labels"].to_string()
    };
    let twelves = Vec::from_iter(places_of(&editor, "12").into_iter().map(labels));
    assert_eq!(
        twelves[..3],
        ["[]", r#"["value layers"]"#, r#"["value heads"]"#]
    );
    let marks = editor.ask_view("numbers", Some(1.into()));
    let titles = Vec::from_iter(
        marks
            .as_array()
            .unwrap()
            .iter()
            .map(|mark| mark["title"].as_str().unwrap()),
    );
    assert_eq!(titles, ["value layers", "value heads", "value size"]);
}

#[test]
fn each_typed_number_has_the_verdict_of_todays_data() {
    let table = r"\begin{tabular}{lrr} Model & Accuracy & Recall\\ CNN & 84.31 & 61.72\\ RNN & 70.25 & 70.25\\
        MLP & 71.52 & 53.08\end{tabular}";
    let paper = Paper::ordinary("", table).with(
        "runs.csv",
        "model,accuracy,recall\ncnn,84.31,61.72\nrnn,70.25,69.14\nmlp,71.52,53.08\n",
    );
    let editor = opened(&paper);
    let kinds = || {
        let marks = editor.ask_view("numbers", Some(1.into()));
        String::from_iter(
            marks
                .as_array()
                .unwrap()
                .iter()
                .map(|mark| &mark["kind"].as_str().unwrap()[..1]),
        )
    };
    assert_eq!(kinds(), "aaadaa");
    paper.replace("runs.csv", "84.31", "85.31");
    assert_eq!(kinds(), "daadaa");
}

#[test]
fn the_same_text_stays_in_view_and_an_open_panel_follows_its_value() {
    let pages: String = (1..=6)
        .map(|page| format!("Text{page} of this page has \\val{{total}} words.\\newpage\n"))
        .collect();
    let paper = Paper::new("", &pages).with_manifest("[values]\ntotal = 4321");
    let editor = opened(&paper);
    let browser = Browser::open(&editor.view());
    browser.shows("#pages", "Text1");
    browser.value("$('#pages').scrollTop = $('.page:nth-child(4)').offsetTop");
    browser.shows("#pages", "Text4");
    browser.shows("#position", "4 / 6");
    // As when a co-author's change arrives, which moves no cursor.
    editor.notify(
        "textDocument/didClose",
        json!({ "textDocument": { "uri": editor.uri(MAIN) } }),
    );
    paper.replace(MAIN, "Text1", r"New\newpage Newer\newpage Text1");
    browser.shows("#position", "6 / 8");
    browser.shows("#pages", "Text4");
    browser.value("(window.isOld = true, location.reload())");
    browser.awaits("!window.isOld");
    browser.shows("#position", "6 / 8");

    browser.click("[...$('.page:nth-child(6)').querySelectorAll('.text span')].find((one) => one.textContent.includes('4321'))");
    browser.shows("#origin .value", "4321");
    paper.replace(MANIFEST, "4321", "8765");
    browser.shows("#origin .value", "8765");
    browser.press("d");
    browser.awaits("getComputedStyle($('.page')).filter.includes('invert')");
}

#[test]
fn a_page_never_shows_the_paper_of_a_server_that_took_its_port() {
    let paper = Paper::ordinary("", "Words.");
    let editor = opened(&paper);
    let url = editor.view();
    let browser = Browser::open(&format!(
        "{}#{}",
        url.split_once('#').unwrap().0,
        "0".repeat(32)
    ));
    browser.shows("#status", "stopped");
    assert_eq!(browser.value("$('.page')"), Value::Null);
}

#[test]
fn a_click_opens_a_file_outside_the_folder() {
    let paper =
        Paper::ordinary("", r"\input{../common/two}").with("../common/two.tex", "%\nShared words.");
    let editor = opened(&paper);
    editor.ask_view("origin", Some(places_of(&editor, "Shared").remove(0)));
    let shown = editor.hears("window/showDocument")["params"].take();
    assert!(
        shown["uri"].as_str().unwrap().ends_with("/common/two.tex")
            && shown["selection"]["start"]["line"] == 1
    );
}

#[test]
fn an_edit_of_the_preamble_shows_first_the_page_in_view() {
    let pages: String = (1..=6)
        .map(|page| format!("Text{page} uses \\method.\n\n\\newpage\n\n"))
        .collect();
    let paper = Paper::ordinary(
        "\\newcommand\\method{Packer}\n\\usepackage{amsmath}\n\\parindent=1pt",
        &pages,
    );
    let editor = opened(&paper);
    editor.ask_view("in-view", Some(4.into()));
    let page = editor.resumed_page(STUDY, &paper.read(STUDY).replace("Packer", "Zebra"));
    assert_eq!(page.text(), "Text4 uses Zebra. 4");
    eventually("the other pages follow", || {
        places_of(&editor, "Zebra").len() == 6
    });
}
