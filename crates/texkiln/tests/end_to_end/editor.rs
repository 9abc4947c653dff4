//! An editor that speaks to `texkiln lsp`.

use crate::fixture::{DEADLINE, Paper};
use serde_json::{Value, json};
use std::cell::Cell;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Condvar, Mutex};

pub struct Editor<'a> {
    paper: &'a Paper,
    pub server: Child,
    heard: Arc<Mutex<Vec<Value>>>,
    /// Wakes the test at each message.
    news: Arc<Condvar>,
    /// The last number that was given to a request or a text.
    count: Cell<i64>,
    /// Takes the server's temporary files, and what it remembers for the user.
    pub home: Paper,
}

/// Where an edit is.
pub struct ShownPage {
    pub pdf: Paper,
    pub number: usize,
}

impl ShownPage {
    pub fn text(&self) -> String {
        let pdf = format!("-f {0} -l {0} -layout page.pdf -", self.number);
        let text = self.pdf.run(&format!("pdftotext {pdf}")).stdout;
        Vec::from_iter(text.split_whitespace()).join(" ")
    }

    pub fn pixels(&self) -> crate::pages::Page {
        crate::pages::draw(&self.pdf.path("page.pdf")).swap_remove(self.number - 1)
    }
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut lines = output.lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.by_ref().take_while(|line| !line.is_empty()));
    let length = head.first()?.split(' ').nth(1)?.parse().ok()?;
    serde_json::from_reader(Read::take(output, length)).ok()
}

/// The place of `words` in `text`, as the protocol counts it.
pub fn position(text: &str, words: &str) -> Value {
    let before = &text[..text.find(words).unwrap()];
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

impl<'a> Editor<'a> {
    pub fn start(paper: &'a Paper) -> Self {
        Self::start_with(paper, paper.command(&["lsp"]))
    }

    pub fn start_with(paper: &'a Paper, command: Command) -> Self {
        Self::launch(paper, command, json!({ "trusted": true }))
    }

    /// As for a stranger's folder. The programs in `../bin` come first.
    pub fn start_without_trust(paper: &'a Paper) -> Self {
        let mut command = paper.command(&["lsp"]);
        command.env("PATH", paper.path_with("../bin"));
        Self::launch(paper, command, json!({}))
    }

    pub fn give_trust(&self) {
        let question = self.hears("window/showMessageRequest");
        self.send(json!({ "id": question["id"], "result": question["params"]["actions"][0] }));
    }

    fn launch(paper: &'a Paper, mut command: Command, options: Value) -> Self {
        let home = Paper::folder("home");
        command
            .envs(["TMPDIR", "TMP"].map(|name| (name, &home.root)))
            .env("XDG_STATE_HOME", &home.root)
            .env("LOCALAPPDATA", &home.root)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let heard = Arc::new(Mutex::new(Vec::new()));
        let inbox = heard.clone();
        let news = Arc::new(Condvar::new());
        let bell = news.clone();
        std::thread::spawn(move || {
            while let Some(message) = read_message(&mut output) {
                inbox.lock().unwrap().push(message);
                bell.notify_all();
            }
        });
        let editor = Self {
            paper,
            server,
            heard,
            news,
            count: Cell::new(0),
            home,
        };
        let window = json!({ "showDocument": { "support": true }, "workDoneProgress": true });
        let capabilities = json!({ "window": window });
        let params = json!({ "rootUri": editor.uri(""), "capabilities": capabilities, "initializationOptions": options });
        editor.ask("initialize", params);
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, file: &str) -> String {
        let path = self
            .paper
            .path(file)
            .display()
            .to_string()
            .replace('\\', "/");
        let escaped = path.trim_start_matches('/').bytes().map(|byte| match byte {
            b' ' | b':' | b'\'' | 0x80.. => format!("%{byte:02X}"),
            _ => char::from(byte).to_string(),
        });
        format!("file:///{}", String::from_iter(escaped))
    }

    pub fn send(&self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        let mut input = self.server.stdin.as_ref().unwrap();
        write!(input, "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    pub fn notify(&self, method: &str, params: Value) {
        self.send(json!({ "method": method, "params": params }));
    }

    fn next_number(&self) -> i64 {
        self.count.set(self.count.get() + 1);
        self.count.get()
    }

    /// What `find` sees in the messages, as soon as it does.
    #[track_caller]
    fn awaits_in<T>(&self, what: &str, find: impl Fn(&[Value]) -> Option<T>) -> T {
        let heard = self.heard.lock().unwrap();
        let waited = self
            .news
            .wait_timeout_while(heard, DEADLINE, |heard| find(heard).is_none());
        let found = find(&waited.unwrap().0);
        found.unwrap_or_else(|| panic!("never happened: {what}"))
    }

    #[track_caller]
    pub fn awaits(&self, what: &str, is_it: impl Fn(&Value) -> bool) -> Value {
        self.awaits_in(what, |heard| heard.iter().find(|one| is_it(one)).cloned())
    }

    /// Does `edit`, and waits until a whole pass has run since.
    #[track_caller]
    pub fn with_whole_pass<T>(&self, edit: impl FnOnce() -> T) -> T {
        let before = self.heard.lock().unwrap().len();
        let result = edit();
        self.awaits_in("a whole pass", |heard| {
            let passes = heard[before..]
                .iter()
                .filter(|one| one["method"] == "texkiln/pass");
            let mut running = passes.map(|one| one["params"]["running"] == true);
            (running.any(|is_running| is_running) && running.any(|is_running| !is_running))
                .then_some(())
        });
        result
    }

    #[track_caller]
    pub fn hears(&self, method: &str) -> Value {
        self.awaits(method, |message| message["method"] == method)
    }

    #[track_caller]
    pub fn ask(&self, method: &str, params: Value) -> Value {
        let id = self.next_number();
        self.send(json!({ "id": id, "method": method, "params": params }));
        self.awaits(method, |message| message["id"] == id)["result"].take()
    }

    #[track_caller]
    pub fn ask_at(&self, method: &str, file: &str, position: Value) -> Value {
        let params = json!({ "textDocument": { "uri": self.uri(file) }, "position": position });
        self.ask(&format!("textDocument/{method}"), params)
    }

    /// Opens a file, and waits until its paper is ready for keys.
    #[track_caller]
    pub fn open(&self, file: &str) {
        self.open_with(file, &self.paper.read(file));
        self.hears("texkiln/ready");
    }

    /// Opens a file with this text. That is no keystroke, so only a whole pass follows.
    pub fn open_with(&self, file: &str, text: &str) {
        let document =
            json!({ "uri": self.uri(file), "languageId": "latex", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    /// Sends one change, and gives its version.
    pub fn change(&self, file: &str, change: Value) -> i64 {
        let version = self.next_number();
        let document = json!({ "uri": self.uri(file), "version": version });
        let params = json!({ "textDocument": document, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
        version
    }

    pub fn set_text(&self, file: &str, text: &str) -> i64 {
        self.change(file, json!({ "text": text }))
    }

    /// The page that comes for a version, and whether a checkpoint made it.
    #[track_caller]
    pub fn page_for(&self, version: i64) -> (ShownPage, bool) {
        let page = self.awaits("the page of an edit", |message| {
            message["method"] == "texkiln/page" && message["params"]["version"] == version
        });
        let pdf = Path::new(page["params"]["pdf"].as_str().unwrap());
        let shown = ShownPage {
            pdf: Paper::folder("page").with("page.pdf", std::fs::read(pdf).unwrap()),
            number: page["params"]["page"].as_u64().unwrap() as usize,
        };
        (shown, !pdf.ends_with("whole.pdf"))
    }

    /// The page for this text. A checkpoint must have made it.
    #[track_caller]
    pub fn resumed_page(&self, file: &str, text: &str) -> ShownPage {
        let (page, is_resumed) = self.page_for(self.set_text(file, text));
        assert!(is_resumed, "no checkpoint made the page");
        page
    }

    /// The line, from 1, and the message of each problem that a file has now.
    pub fn problems(&self, file: &str) -> Vec<(u64, String)> {
        self.problems_in(&self.heard.lock().unwrap(), file)
    }

    fn problems_in(&self, heard: &[Value], file: &str) -> Vec<(u64, String)> {
        let published = heard
            .iter()
            .filter(|one| one["method"] == "textDocument/publishDiagnostics");
        let last = published
            .rev()
            .find(|one| one["params"]["uri"] == self.uri(file));
        let problems = last.and_then(|one| one["params"]["diagnostics"].as_array());
        let brief = |problem: &Value| {
            let line = problem["range"]["start"]["line"].as_u64().unwrap() + 1;
            (line, problem["message"].as_str().unwrap().to_owned())
        };
        problems.into_iter().flatten().map(brief).collect()
    }

    #[track_caller]
    pub fn shows_problem(&self, file: &str, line: u64, words: &str) {
        let is_it = |(at, message): &(u64, String)| *at == line && message.contains(words);
        self.awaits_in(words, |heard| {
            self.problems_in(heard, file).into_iter().find(is_it)
        });
    }

    #[track_caller]
    pub fn command(&self, name: &str, arguments: &[&str]) -> Value {
        let params = json!({ "command": format!("texkiln.{name}"), "arguments": arguments });
        self.ask("workspace/executeCommand", params)
    }

    /// Forgets all messages so far.
    pub fn forget(&self) {
        self.heard.lock().unwrap().clear();
    }

    pub fn move_cursor(&self, file: &str, words: &str) {
        let place = position(&self.paper.read(file), words);
        self.notify(
            "texkiln/cursor",
            json!({ "textDocument": { "uri": self.uri(file) }, "position": place }),
        );
    }

    /// Asks the live view, with a POST if there is a `body`.
    #[track_caller]
    pub fn ask_view(&self, path: &str, body: Option<Value>) -> Value {
        let url = self.view();
        let (port, token) = url[17..].split_once("/#").unwrap();
        let line = format!("{} /{path}", if body.is_some() { "POST" } else { "GET" });
        let headers = format!("X-Texkiln-Token: {token}\r\n");
        let body = body.map_or(String::new(), |body| body.to_string());
        let (status, answer) =
            crate::browser::request(port.parse().unwrap(), &line, &headers, &body);
        assert_eq!(status, 200, "{answer}");
        serde_json::from_str(&answer).unwrap()
    }

    pub fn view(&self) -> String {
        let view = self.ask("texkiln/view", json!(null));
        view["url"].as_str().unwrap().to_owned()
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        drop(self.server.stdin.take());
        let _ = self.server.wait();
        if std::thread::panicking() {
            let heard = self.heard.lock().unwrap();
            heard.iter().for_each(|message| eprintln!("{message}"));
        }
    }
}
