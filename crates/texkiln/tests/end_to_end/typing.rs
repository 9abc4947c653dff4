//! The pages that `texkiln lsp` makes of unsaved text.

use crate::browser::Browser;
use crate::editor::{Editor, position};
use crate::fixture::{Paper, eventually, files_under};
use crate::pages;
use serde_json::json;
use texkiln_testing::cases;

const MAIN: &str = "study.tex";

fn paper(head: &str) -> Paper {
    let parts: String = (1..=6)
        .map(|part| format!("\\section{{Part}}\\label{{p{part}}}\n\nText{part} stands here, see \\ref{{p6}}.\n\n\\newpage\n"))
        .collect();
    Paper::ordinary(head, &parts)
}

/// Types before `place`, and compares the page with page `number` of a plain build.
#[track_caller]
fn assert_types_as_plain(paper: &Paper, place: &str, number: usize) {
    let editor = Editor::start(paper);
    editor.open(MAIN);
    let before = paper.sources();
    let plain = paper.copy_to("study");
    editor.resumed_page(
        MAIN,
        &paper.read(MAIN).replace(place, &format!("Zebr {place}")),
    );
    plain.replace(MAIN, place, &format!("Zebra {place}"));
    let page = editor.resumed_page(MAIN, &plain.read(MAIN));
    assert!(page.text().contains("Zebra"), "{}", page.text());
    plain.succeeds(&["build", MAIN, "--plain"]);
    assert_eq!(
        pages::difference(&page.pixels(), &plain.pages()[number - 1]),
        0
    );
    assert!(paper.sources() == before && !paper.text().contains("Zebr"));
}

fn types(head: &str) {
    assert_types_as_plain(&paper(head), "Text4", 4);
}

#[test]
fn each_case_types() {
    cases::each(include_str!("../cases/typing/types.txt"), |case| {
        types(case.part("head"))
    });
}

fn carries(head: &str, start: &str, end: &str) {
    let body = format!(
        "First.\\newpage {start} Second.\\newpage Third.\\newpage\n\nFourth one.\n\n{end} Last."
    );
    assert_types_as_plain(&Paper::ordinary(head, &body), "Fourth", 4);
}

#[test]
fn each_case_carries() {
    cases::each(include_str!("../cases/typing/carries.txt"), |case| {
        carries(case.part("head"), case.part("start"), case.part("end"))
    });
}

#[test]
fn each_key_gets_its_page_from_a_checkpoint() {
    cases::each(include_str!("../cases/typing/anywhere.txt"), |case| {
        let with = |typed: &str| {
            let [head, body, database] = [case.part("head"), &case.input, case.part("refs.bib")]
                .map(|text| text.replace('|', typed));
            Paper::ordinary(&head, &body).with("refs.bib", database)
        };
        let file = case.file("refs.bib").map_or(MAIN, |_| "refs.bib");
        let paper = with("");
        let editor = Editor::start(&paper);
        editor.open(file);
        let page = editor.resumed_page(file, &with(case.part("typed")).read(file));
        let plain = with(case.file("closed").unwrap_or(case.part("typed")));
        plain.succeeds(&["build", MAIN, "--plain"]);
        assert!(page.text().contains("Zebra"), "{}", page.text());
        assert_eq!(
            pages::difference(&page.pixels(), plain.pages().last().unwrap()),
            0
        );
    });
}

#[test]
fn what_is_left_open_is_an_error_once_the_keys_pause() {
    let paper = Paper::ordinary("", "Some text.\n\nMore.");
    let editor = Editor::start(&paper);
    editor.open(MAIN);
    editor.resumed_page(MAIN, &paper.read(MAIN).replace("Some", r"\emph{Zebra"));
    editor.shows_problem(MAIN, 3, "never closed");
}

#[test]
fn a_key_in_a_template_gets_its_page_from_a_checkpoint() {
    let paper = Paper::new(
        r"\usepackage{tikz}",
        "First.\\newpage\n\n\\input{rows}\\newpage\n\n\\cachedfigure{art}\\newpage\n\n\\tikz\\node{\\input{inner}};",
    )
    .with_data("d", "n\n4\n3\n")
    .with_template("rows", "Rows << total >>")
    .with_template("inner", "Inner")
    .with_template("_label", "Label << d | length >>")
    .with_template("art", "\\tikz\\node{<% include '_label.tex.tera' %>};")
    .with_manifest("[values]\ntotal = \"d | sum(column='n')\"");
    let editor = Editor::start(&paper);
    for (name, text, shown) in [
        ("rows", "Zebra << total + 1 >>", "Zebra 8"),
        ("inner", "Moose << total >>", "Moose 7"),
        ("_label", "Yak << d | length >>", "Yak 2"),
    ] {
        let file = format!("templates/{name}.tex.tera");
        editor.open(&file);
        assert_eq!(editor.resumed_page(&file, text).text(), shown);
    }
}

#[test]
fn input_that_tex_cannot_finish_does_not_keep_the_next_key_from_its_page() {
    let paper = paper("");
    let editor = Editor::start(&paper);
    editor.open(MAIN);
    let with = |typed: &str| paper.read(MAIN).replace("Text3", &format!("{typed} Text3"));
    let inputs = [
        r"$\frac{",
        r"\def\x{\x}\x",
        r"\def\x{a\x}\x",
        r"\loop\null\newpage\iftrue\repeat",
        r"\read-1 to\x",
    ];
    // Each input gets to a checkpoint by a keystroke, and then to a whole pass.
    let ways = inputs
        .iter()
        .flat_map(|typed| [(typed, true), (typed, false)]);
    for (number, (typed, is_keystroke)) in ways.enumerate() {
        // TeX makes this file when it gets there.
        let sign = format!("reached{number}.txt");
        let text = with(&format!(r"\immediate\openout9={sign} {typed}"));
        if is_keystroke {
            editor.set_text(MAIN, &text);
        } else {
            editor.open_with(MAIN, &text);
        }
        eventually(typed, || {
            files_under(&editor.home.root)
                .iter()
                .any(|file| file.ends_with(&sign))
        });
        let (page, _) = editor.page_for(editor.set_text(MAIN, &with("Mended")));
        assert!(
            page.text().starts_with("3 Part Mended Text3"),
            "after {typed}: {}",
            page.text()
        );
    }
}

#[test]
fn without_checkpoints_a_whole_pass_gives_the_page() {
    let paper = paper("");
    let mut command = paper.command(&["lsp"]);
    command.env("TEXKILN_NO_CHECKPOINTS", "1");
    let editor = Editor::start_with(&paper, command);
    editor.open(MAIN);
    let (page, is_resumed) =
        editor.page_for(editor.set_text(MAIN, &paper.read(MAIN).replace("Text4", "Zebra")));
    assert!(!is_resumed && page.number == 4 && page.text().contains("Zebra"));
}

#[cfg(unix)]
#[test]
fn no_engine_outlives_a_killed_server() {
    let paper = paper("");
    let mut editor = Editor::start(&paper);
    editor.open(MAIN);
    editor.resumed_page(MAIN, &paper.read(MAIN).replace("Text4", "Zebra"));
    editor.set_text(MAIN, &paper.read(MAIN).replace("Text4", r"\def\x{\x}\x"));
    eventually("engines run", || editor.home.programs_running_in("") > 1);
    editor.server.kill().unwrap();
    eventually("they end", || {
        editor.home.programs_running_in("") + paper.programs_running_in("") == 0
    });
}

#[test]
fn live_view_follows_keys_and_cursor_and_a_click_moves_the_cursor() {
    let paper = paper("");
    let editor = Editor::start(&paper);
    editor.open(MAIN);
    let browser = Browser::open(&editor.view());
    browser.shows("#pages", "Text1");
    let text = paper.read(MAIN);
    let cursor = json!({ "textDocument": { "uri": editor.uri(MAIN) }, "position": position(&text, "Text4") });
    editor.notify("texkiln/cursor", cursor);
    browser.shows("#pages", "Text4");

    let place = browser.value("$('#pages').scrollTop");
    browser.value(
        "new MutationObserver(() => window.wasBlank ||= !$('.page:nth-child(4) img')?.naturalWidth)
            .observe($('#pages'), {subtree: true, childList: true})",
    );
    editor.set_text(MAIN, &text.replace("Text4", r"$\frac{ Text4"));
    editor.set_text(MAIN, &text.replace("Text4", "Zebra"));
    browser.shows("#pages", "Zebra stands here, see 6");
    browser.awaits("$('.patch svg use') && $('.patch').offsetHeight < 50");
    // Only a whole pass can bring the reference up to date.
    editor.set_text(MAIN, &text.replace("Text4", r"\section{More} Zebra"));
    browser.shows("#pages", "Zebra stands here, see 7");
    assert_eq!(
        browser.value("[$('#pages').scrollTop, window.wasBlank]"),
        json!([place, false])
    );

    browser.shows("#status", "Up to date");
    browser.click_word("Zebra");
    let shown = editor.hears("window/showDocument");
    assert_eq!(shown["params"]["uri"], editor.uri(MAIN));
    assert_eq!(
        shown["params"]["selection"]["start"],
        position(&text, "Text4")
    );
}
