//! The packed extension, in code-server in a real browser.

use crate::browser::Browser;
use crate::fixture::{MAIN, Outcome, eventually};
use crate::{Paper, Started, as_new_user, in_repository, paper};
use serde_json::json;
use std::fs::File;

/// Its total comes from a step, so it shows only once the folder is trusted.
fn paper_with_step() -> Paper {
    let step =
        "[steps.runs]\ncommand = ['./count']\ninputs = ['count']\noutputs = ['data/runs.csv']";
    let paper = paper()
        .with_program("count", r"printf 'score\n4000\n321\n' > data/runs.csv")
        .with_manifest(step);
    paper.write("data/runs.csv", "score\n0\n");
    paper
}

/// Looks in from outside, since a panel gets a new frame when its server starts again.
fn await_in_panel(browser: &Browser, words: &str) {
    browser.awaits(&format!(
        "$('iframe.webview.ready')?.contentDocument?.querySelector('#active-frame')\
         ?.contentDocument?.querySelector('#pages')?.textContent.includes({})",
        json!(words)
    ));
}

fn enter_panel(browser: &Browser) {
    for frame in ["$('iframe.webview.ready')", "$('#active-frame')"] {
        browser.awaits(frame);
        browser.enter(frame);
    }
}

#[test]
fn a_new_user_installs_it_types_and_sees_the_page_follow() {
    let settings = json!({
        "files.autoSave": "off",
        "workbench.startupEditor": "none",
        "workbench.secondarySideBar.defaultVisibility": "hidden",
        "telemetry.telemetryLevel": "off",
        "extensions.autoCheckUpdates": false,
        "editor.quickSuggestions": { "other": "off" },
        "editor.wordWrap": "on",
    });
    let home = Paper::folder("home").with("code-server/User/settings.json", settings.to_string());
    let paper = paper_with_step();
    let system = if cfg!(target_os = "macos") {
        "darwin"
    } else {
        "linux"
    };
    let processor = if cfg!(target_arch = "aarch64") {
        "arm64"
    } else {
        "x64"
    };
    let mut packer = std::process::Command::new(in_repository("editors/make-vsix"));
    Outcome::of(
        packer.args([
            env!("CARGO_BIN_EXE_texkiln"),
            &format!("{system}-{processor}"),
        ]),
        0,
    );
    let vsix = in_repository("build/texkiln.vsix");
    Outcome::of(
        as_new_user("code-server", &home)
            .arg("--install-extension")
            .arg(vsix),
        0,
    );
    let _server = Started::new(
        as_new_user("code-server", &home)
            .args([
                "--auth=none",
                "--bind-addr=127.0.0.1:0",
                "--disable-telemetry",
                "--disable-update-check",
            ])
            .env("EXTENSIONS_GALLERY", "{}")
            .stdout(File::create(home.path("log")).unwrap()),
    );
    let address = || {
        Some(
            home.read("log")
                .split_once("listening on http")?
                .1
                .lines()
                .next()?
                .to_owned(),
        )
    };
    eventually("code-server listens", || address().is_some());
    let opened = json!([[
        "openFile",
        format!("vscode-remote://{}", paper.path(MAIN).display())
    ]]);
    let browser = Browser::open(&format!(
        "http{}?folder={}&payload={opened}",
        address().unwrap(),
        paper.root.display()
    ));

    browser.click("[...document.querySelectorAll('.monaco-button')].find((one) => one.textContent.includes('Yes, I trust'))");
    browser.awaits("!$('.statusbar').textContent.includes('Restricted')");
    await_in_panel(&browser, "The total is 4321");
    let before = paper.sources();
    enter_panel(&browser);
    browser.shows("#status", "Up to date");
    browser.click_word("Opening");
    browser.enter("null");
    browser.shows(".statusbar", "Ln 5, Col 1");
    browser.shows(".view-lines", "4321");
    browser.awaits("document.activeElement.closest('.monaco-editor')");
    browser.press("zebra ");
    enter_panel(&browser);
    browser.shows("#pages", "zebra Opening words");

    browser.enter("null");
    browser.press(r"\oops ");
    browser.awaits("$('.squiggly-error')");
    assert!(paper.sources() == before);
}
