//! Neovim, with the settings that the docs give.

use crate::browser::Browser;
use crate::fixture::{MAIN, eventually};
use crate::{Paper, Started, as_new_user, in_repository, paper};
use std::process::Stdio;

#[test]
fn the_page_follows_the_keys_and_the_cursor() {
    let docs = std::fs::read_to_string(in_repository("docs/editors.md")).unwrap();
    let settings = docs
        .split("```lua")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    // A user would be asked whether the folder is trusted, and take the first answer.
    let answer = "vim.ui.select = function(items, _, choose) choose(items[1], 1) end
        vim.fn.inputlist = function() return 1 end";
    let home = Paper::folder("home").with("nvim/init.lua", format!("{settings}{answer}"));
    let paper = paper();
    let before = paper.sources();
    let socket = home.path("socket");
    let _neovim = Started::new(
        as_new_user("nvim", &home)
            .args(["--headless", "--listen"])
            .args([&socket, &paper.path(MAIN)])
            .stdin(Stdio::null())
            .stderr(Stdio::null()),
    );
    let remote = |flag: &str, text: &str| {
        let mut command = as_new_user("nvim", &home);
        let output = command
            .arg("--server")
            .arg(&socket)
            .args(["--headless", flag, text])
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let lua = |code: &str| remote("--remote-expr", &format!("luaeval('{code}')"));
    let awaits = |code: &str, words: &str| eventually(words, || lua(code).contains(words));
    awaits("vim.inspect(vim.lsp.inlay_hint.get({bufnr = 0}))", "4321");

    let browser = Browser::open(&lua(
        r#"vim.lsp.get_clients()[1]:request_sync("texkiln/view").result.url"#,
    ));
    browser.shows("#pages", "Opening words");
    remote("--remote-send", "/Opening<CR>iZebra <Esc>");
    browser.shows("#pages", "Zebra Opening words");
    remote("--remote-send", "/Closing<CR>");
    browser.shows("#pages", "Closing words");
    remote("--remote-send", r"i\oops <Esc>");
    awaits("vim.inspect(vim.diagnostic.get(0))", "lnum = 10");

    remote("--remote-send", "u/Opening<CR>");
    browser.shows("#status", "Up to date");
    browser.click_word("today.");
    awaits("vim.api.nvim_get_current_line()", "The total is");
    assert!(paper.sources() == before);
}
