//! The packed extension, in code-server in a real browser.

use crate::browser::Browser;
use crate::fixture::{MAIN, Outcome, eventually};
use crate::{Paper, Started, as_new_user, in_repository, paper};
use serde_json::json;
use std::env;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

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
fn await_in_panel(browser: &Browser, selector: &str, words: &str) {
    browser.awaits(&format!(
        "$('iframe.webview.ready')?.contentDocument?.querySelector('#active-frame')\
         ?.contentDocument?.querySelector('{selector}')?.textContent.includes({})",
        json!(words)
    ));
}

fn enter_panel(browser: &Browser) {
    for frame in ["$('iframe.webview.ready')", "$('#active-frame')"] {
        browser.awaits(frame);
        browser.enter(frame);
    }
}

fn button(words: &str) -> String {
    format!(
        "[...document.querySelectorAll('.monaco-button')].find((one) => one.textContent.includes({}))",
        json!(words)
    )
}

/// Runs the command of this `title` from the palette.
fn run_command(browser: &Browser, title: &str) {
    const F1: &str = "\u{e031}";
    browser.enter("null");
    browser.click("$('.editor-group-container .tab')");
    // VS Code moves the keyboard some time after a click on a tab, which would close the palette.
    browser.awaits("document.activeElement.closest('.monaco-editor')");
    eventually("the palette opens", || {
        browser.press(F1);
        browser.value("Boolean(document.activeElement.closest('.quick-input-widget'))") == true
    });
    browser.press(title);
    browser.shows(".quick-input-list .focused", title);
    browser.press("\n");
}

static VSIX: LazyLock<PathBuf> = LazyLock::new(|| {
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
    let mut packer = Command::new(in_repository("editors/make-vsix"));
    Outcome::of(
        packer.args([
            env!("CARGO_BIN_EXE_texkiln"),
            &format!("{system}-{processor}"),
        ]),
        0,
    );
    in_repository("build/texkiln.vsix")
});

/// A new user's VS Code, with the extension and no other texkiln.
struct VsCode {
    browser: Browser,
    _server: Started,
    _home: Paper,
}

impl VsCode {
    /// Opens `file` in `folder`, and trusts that. `programs` come first on the path.
    fn open(folder: &Path, file: &str, programs: &[PathBuf]) -> Self {
        let settings = json!({
            "files.autoSave": "off",
            "workbench.startupEditor": "none",
            "workbench.secondarySideBar.defaultVisibility": "hidden",
            "telemetry.telemetryLevel": "off",
            "extensions.autoCheckUpdates": false,
            "editor.quickSuggestions": { "other": "off" },
            "editor.wordWrap": "on",
            "terminal.integrated.gpuAcceleration": "off",
            "remote.autoForwardPorts": false,
            "git.enabled": false,
        });
        let home =
            Paper::folder("home").with("code-server/User/settings.json", settings.to_string());
        let code_server = || {
            let mut command = as_new_user("code-server", &home);
            command.arg("--extensions-dir").arg(home.path("extensions"));
            command
        };
        Outcome::of(code_server().arg("--install-extension").arg(&*VSIX), 0);
        let usual = env::split_paths(&env::var_os("PATH").unwrap()).collect::<Vec<_>>();
        let path = programs
            .iter()
            .chain(&usual)
            .filter(|one| !one.join("texkiln").exists());
        let path = env::join_paths(path).unwrap();
        // VS Code takes its path from a login shell.
        home.write(".profile", format!("export PATH='{}'", path.display()));
        let mut command = code_server();
        command
            .args([
                "--auth=none",
                "--bind-addr=127.0.0.1:0",
                "--disable-telemetry",
                "--disable-update-check",
            ])
            .env("EXTENSIONS_GALLERY", "{}")
            .env("PATH", path)
            .stdout(File::create(home.path("log")).unwrap());
        let server = Started::new(&mut command);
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
            format!("vscode-remote://{}", folder.join(file).display())
        ]]);
        let browser = Browser::open(&format!(
            "http{}?folder={}&payload={opened}",
            address().unwrap(),
            folder.display()
        ));
        browser.click(&button("Yes, I trust"));
        browser.awaits("!$('.statusbar').textContent.includes('Restricted')");
        Self {
            browser,
            _server: server,
            _home: home,
        }
    }
}

#[test]
fn a_paper_goes_from_its_first_opening_to_its_bundle_without_a_terminal() {
    let paper = Paper::ordinary(r"\usepackage{orchard}", "Five words stand right here.");
    // These stand in for apt, whose one package is an empty file in a tree of this user's.
    let kpsewhich = which::which("kpsewhich").unwrap();
    let tree = "$HOME/texmf/tex/latex";
    let paper = paper
        .with_program(
            "../bin/apt-get",
            &format!(r#"case "$*" in *trees*) mkdir -p {tree}; touch {tree}/orchard.sty;; esac"#),
        )
        .with_program(
            "../bin/apt-file",
            "echo trees: /usr/share/texmf/tex/latex/orchard.sty",
        )
        .with_program("../bin/sudo", r#"exec "$@""#)
        .with_program(
            "../bin/kpsewhich",
            &format!(
                r#"[ "$1" = -var-value=TEXMFROOT ] || exec {} "$@""#,
                kpsewhich.display()
            ),
        );
    let editor = VsCode::open(&paper.root, "study.tex", &[paper.path("../bin")]);
    let browser = &editor.browser;
    eventually("the trusted server builds", || paper.has("build"));
    await_in_panel(browser, "button.install", "Install");
    enter_panel(browser);
    browser.click("$('button.install')");
    browser.enter("null");
    await_in_panel(browser, "#pages", "Five words");
    browser.shows(".statusbar", "1 page · 5 words");

    run_command(browser, "Make the Bundle for arXiv");
    browser.shows(".notifications-toasts", "is ready for arXiv");
    assert!(paper.has("build/study-arxiv.tar.gz"));

    run_command(browser, "Terminal: Create New Terminal");
    browser.awaits("document.activeElement.closest('.xterm') && $('.xterm-rows').textContent.includes('study')");
    browser.press("texkiln --version\n");
    browser.shows(
        ".xterm-rows",
        concat!("texkiln ", env!("CARGO_PKG_VERSION")),
    );
}

#[test]
fn a_key_in_a_template_of_the_basket_paper_moves_its_figure() {
    const HOME: &str = "\u{e011}";
    let mut compiler = Command::new(env!("CARGO"));
    Outcome::of(
        compiler.args(["build", "--package=xtask", "--features=live"]),
        0,
    );
    let root = in_repository("").canonicalize().unwrap();
    let editor = VsCode::open(&root, "templates/closing_baskets.tex.tera", &[]);
    let browser = &editor.browser;
    browser.shows(".statusbar", " pages");
    browser.shows(".statusbar", "LaTeX template");
    let colors = "new Set([...document.querySelectorAll('.view-line span[class^=mtk]')].map((one) => one.className))";
    browser.awaits(&format!("{colors}.size > 3"));
    browser.click("$('.view-line')");
    browser.press(HOME);
    browser.press(r"\node at (1,1) {zebra << 6 * 7 >>};");
    await_in_panel(browser, "#pages", "zebra 42");
    browser.awaits("!$('.squiggly-error')");
}

#[test]
fn a_new_user_installs_it_types_and_sees_the_page_follow() {
    let paper = paper_with_step();
    let editor = VsCode::open(&paper.root, MAIN, &[]);
    let browser = &editor.browser;
    await_in_panel(browser, "#pages", "The total is 4321");
    let before = paper.sources();
    enter_panel(browser);
    browser.shows("#status", "Up to date");
    // VS Code learns late that a panel has the keyboard, and then takes it back from the text.
    browser.click("$('#status')");
    browser.enter("null");
    browser.awaits("$('.editor-group-container.active .tab.active').textContent.includes('Pages')");
    enter_panel(browser);
    browser.click_word("Opening");
    browser.enter("null");
    browser.shows(".statusbar", "Ln 5, Col 1");
    browser.shows(".view-lines", "4321");
    browser.awaits("document.activeElement.closest('.monaco-editor')");
    browser.press("zebra ");
    enter_panel(browser);
    browser.shows("#pages", "zebra Opening words");

    browser.enter("null");
    browser.press(r"\oops ");
    browser.awaits("$('.squiggly-error')");
    assert!(paper.sources() == before);
}
