//! Real Chromium, driven through WebDriver.

use crate::fixture::eventually;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

/// Sends one request to a port of this machine. Returns the status and the body.
pub fn request(port: u16, line: &str, headers: &str, body: &str) -> (u16, String) {
    let mut stream = BufReader::new(TcpStream::connect(("127.0.0.1", port)).unwrap());
    let host = if headers.contains("Host:") {
        String::new()
    } else {
        format!("Host: 127.0.0.1:{port}\r\n")
    };
    let text = format!(
        "{line} HTTP/1.1\r\n{host}{headers}Content-Length: {}\r\n\r\n{body}",
        body.len()
    );
    stream.get_mut().write_all(text.as_bytes()).unwrap();
    let head: Vec<String> = stream
        .by_ref()
        .lines()
        .map(|line| line.unwrap().to_lowercase())
        .take_while(|line| !line.is_empty())
        .collect();
    let mut content = vec![
        0;
        head.iter()
            .find_map(|line| line.strip_prefix("content-length:")?.trim().parse().ok())
            .unwrap()
    ];
    stream.read_exact(&mut content).unwrap();
    (
        head[0][9..12].parse().unwrap(),
        String::from_utf8_lossy(&content).into_owned(),
    )
}

pub struct Browser {
    driver: Child,
    port: u16,
    session: String,
}

impl Browser {
    pub fn open(url: &str) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let driver = Command::new("chromedriver")
            .arg("--port=0")
            .stdout(log.reopen().unwrap())
            .stderr(Stdio::null())
            .spawn();
        let mut browser = Self {
            driver: driver.expect("chromedriver is installed, as `make test` sees to"),
            port: 0,
            session: String::new(),
        };
        let port = || {
            std::fs::read_to_string(log.path())
                .ok()?
                .split_once("successfully on port ")?
                .1
                .split_once('.')?
                .0
                .parse()
                .ok()
        };
        eventually("chromedriver starts", || port().is_some());
        browser.port = port().unwrap();
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--disable-component-update",
            "--window-size=1000,800",
        ];
        flags.extend(texkiln_base::sys::is_administrator().then_some("--no-sandbox"));
        let session = browser.call(
            "",
            json!({"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": flags}}}}),
        );
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap());
        browser.call("/url", json!({ "url": url }));
        browser
    }

    #[track_caller]
    fn call(&self, path: &str, body: Value) -> Value {
        let (status, answer) = request(
            self.port,
            &format!("POST /session{}{path}", self.session),
            "",
            &body.to_string(),
        );
        assert_eq!(status, 200, "{answer}");
        serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
    }

    /// Goes into the frame that `expression` gives, or for `null` out of all frames.
    #[track_caller]
    #[allow(dead_code, reason = "only the tests of editors have frames")]
    pub fn enter(&self, expression: &str) {
        self.call("/frame", json!({ "id": self.value(expression) }));
    }

    /// The value of an expression, in which `$` finds an element.
    #[track_caller]
    pub fn value(&self, expression: &str) -> Value {
        let script = format!(
            "const $ = (selector) => document.querySelector(selector); return {expression};"
        );
        self.call("/execute/sync", json!({"script": script, "args": []}))
    }

    #[track_caller]
    pub fn awaits(&self, condition: &str) {
        eventually(condition, || {
            self.value(&format!("Boolean({condition})")) == true
        });
    }

    /// Waits until this part of the page is visible and has `words` in it.
    #[track_caller]
    pub fn shows(&self, selector: &str, words: &str) {
        self.awaits(&format!(
            "$('{selector}')?.checkVisibility() && $('{selector}').textContent.includes({})",
            json!(words)
        ));
    }

    /// Clicks, with the mouse, in the middle of the element that `expression` gives.
    #[track_caller]
    pub fn click(&self, expression: &str) {
        self.awaits(expression);
        self.value(&format!(
            "({expression}).scrollIntoView({{block: 'nearest'}})"
        ));
        let steps = json!([{"type": "pointerMove", "origin": self.value(expression), "x": 0, "y": 0}, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}]);
        self.call(
            "/actions",
            json!({"actions": [{"type": "pointer", "id": "mouse", "actions": steps}]}),
        );
    }

    #[track_caller]
    pub fn click_word(&self, word: &str) {
        self.click(&format!(
            "[...document.querySelectorAll('.text span')].find((one) => one.textContent.trim() \
             === {})",
            json!(word)
        ));
    }

    /// `\n` is Enter, and `\x1b` is Escape.
    pub fn press(&self, keys: &str) {
        let keys = keys.replace('\n', "\u{e007}").replace('\x1b', "\u{e00c}");
        let steps: Vec<Value> = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key})))
            .collect();
        self.call(
            "/actions",
            json!({"actions": [{"type": "key", "id": "keys", "actions": steps}]}),
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if std::thread::panicking() && !self.session.is_empty() {
            let script = json!({"script": "return document.body.innerText", "args": []});
            let line = format!("POST /session{}/execute/sync", self.session);
            let (_, text) = request(self.port, &line, "", &script.to_string());
            eprintln!("the browser shows: {text}");
        }
        if !self.session.is_empty() {
            request(
                self.port,
                &format!("DELETE /session{}", self.session),
                "",
                "",
            );
        }
        let _ = self.driver.kill().and_then(|()| self.driver.wait());
    }
}
