//! Hands a paper over to its own program, such as `cargo xtask lsp`, and passes messages both ways.
//!
//! This server stays between the two. So the editor has an answer while Rust compiles, and the
//! program can start again when its code changes.

use super::client::Client;
use super::diagnostics::ProblemSource;
use super::following::Following;
use super::own_messages::{
    PaperState, PaperStatus, ReadyNotification, StartOptions, StartedNotification,
    StatusNotification, ViewAddress,
};
use super::server::params_if;
use crate::web::routes::LiveView;
use gen_lsp_types::{
    self as lsp, Notification as _, PublishDiagnosticsNotification, PublishDiagnosticsParams,
};
use lsp_server::{Message, Notification, Request};
use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{ChildStdin, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::text::locked;
use texkiln_base::{files, programs};
use texkiln_build::session::settings::Settings;
use texkiln_build::watch::saves::{Edits, Saves};
use texkiln_build::watch::watched::WatchedFiles;

/// Tells the program which project it has been handed, and that the user trusts that.
const HANDED_ROOT: &str = "TEXKILN_HANDED_ROOT";
const LINES_OF_A_FAILURE: usize = 30;

/// The project that another server has handed to this one.
pub(super) fn handed_root() -> Option<PathBuf> {
    std::env::var_os(HANDED_ROOT).map(PathBuf::from)
}

/// What the threads share that look after the program.
struct Relay {
    client: Arc<Client>,
    view: Arc<LiveView>,
    settings: Settings,
    words: Vec<String>,
    /// The name of the main file.
    name: String,
    start_params: serde_json::Value,
    /// The program's input, from when it has answered. Closing it ends the program.
    input: Mutex<Option<ChildStdin>>,
    /// Whether it is to end, since its code has changed or another paper is followed.
    is_unwanted: AtomicBool,
    is_dropped: AtomicBool,
}

/// A paper's own program, which runs until this is dropped.
pub(super) struct OwnProgram(Arc<Relay>);

impl Drop for OwnProgram {
    fn drop(&mut self) {
        self.0.is_dropped.store(true, Ordering::SeqCst);
        self.0.end_program();
    }
}

/// The Rust code of the project at `root`. A new file counts once an old one names it.
fn code_of(root: &Path) -> WatchedFiles {
    let is_own = |entry: &walkdir::DirEntry| {
        !entry.file_type().is_dir() || !files::is_tool_folder(entry.path())
    };
    let entries = walkdir::WalkDir::new(root)
        .into_iter()
        .filter_entry(is_own)
        .flatten();
    let mut code = entries
        .map(walkdir::DirEntry::into_path)
        .collect::<std::collections::BTreeSet<_>>();
    code.retain(|file| files::extension(file) == "rs" || file.ends_with("Cargo.toml"));
    WatchedFiles::of(root, code)
}

impl OwnProgram {
    /// Starts the command `words` for the paper of `settings`, whose main file has this `name`.
    pub(super) fn start(
        following: &Following,
        settings: &Settings,
        words: Vec<String>,
        name: String,
    ) -> Self {
        let main = settings.main_file().ok();
        let options = StartOptions {
            trusted: Some(following.is_workspace_trusted),
            main: main.clone().filter(|_| following.is_pinned),
            file: main,
        };
        let mut start_params = following.start_params.clone();
        start_params["initializationOptions"] = serde_json::json!(options);
        let relay = Arc::new(Relay {
            client: following.client.clone(),
            view: following.view.clone(),
            settings: settings.clone(),
            words,
            name,
            start_params,
            input: Mutex::default(),
            is_unwanted: AtomicBool::new(false),
            is_dropped: AtomicBool::new(false),
        });
        let running = relay.clone();
        std::thread::spawn(move || running.run_for_each_version());
        Self(relay)
    }

    /// Passes a message of the editor's on. Returns whether the program is there to get it.
    pub(super) fn pass_on(&self, message: Message) -> bool {
        locked(&self.0.input)
            .as_mut()
            .is_some_and(|input| message.write(input).is_ok())
    }
}

impl Relay {
    fn is_dropped(&self) -> bool {
        self.is_dropped.load(Ordering::SeqCst)
    }

    fn end_program(&self) {
        self.is_unwanted.store(true, Ordering::SeqCst);
        *locked(&self.input) = None;
        *locked(&self.view.handed_to) = None;
    }

    fn set_state(&self, state: PaperState) {
        self.client.notify::<StatusNotification>(PaperStatus {
            name: self.name.clone(),
            state,
            ..Default::default()
        });
    }

    fn run_for_each_version(&self) {
        while !self.is_dropped() {
            let code = code_of(&self.settings.root);
            let version = code.snapshot();
            self.is_unwanted.store(false, Ordering::SeqCst);
            self.client.publish(ProblemSource::Builds, Vec::new());
            self.view.status.finish(None, &[]);
            self.view
                .status
                .set_activity(Some(&format!("Compiling `{}`", self.words.join(" "))));
            self.set_state(PaperState::Compiling);
            std::thread::scope(|threads| {
                threads.spawn(|| {
                    self.run()
                        .unwrap_or_else(|error| self.report(error.diagnostics()))
                });
                let mut saves = Saves::listen();
                saves.watch_folders(&code.folders());
                if saves
                    .wait_while(&code, &version, &|| !self.is_dropped())
                    .is_continue()
                {
                    self.end_program();
                }
            });
        }
    }

    fn report(&self, errors: &[Diagnostic]) {
        if !self.is_unwanted.load(Ordering::SeqCst) {
            let errors = errors
                .iter()
                .map(|error| error.clone().or_at(&self.settings.manifest_file(), 1));
            let errors = Vec::from_iter(errors);
            self.view.status.finish(None, &errors);
            self.client.publish(ProblemSource::Builds, errors);
            self.set_state(PaperState::Failed);
        }
    }

    /// Runs the program until it ends, which is an error unless it was told to.
    fn run(&self) -> Result<()> {
        let root = &self.settings.root;
        let scratch = store::scratch(None)?;
        let log = scratch.path().join("errors");
        let mut command = self.settings.trust.command(&self.words[0])?;
        command
            .args(&self.words[1..])
            .arg("lsp")
            .current_dir(root)
            .env(HANDED_ROOT, root);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(store::create(&log)?);
        let mut child = command
            .spawn()
            .map_err(|cause| programs::cannot_start(&command, &cause))?;
        if let Some((input, output)) = child.stdin.take().zip(child.stdout.take()) {
            self.converse(input, BufReader::new(output));
        }
        if !self.is_dropped() {
            *locked(&self.input) = None;
            *locked(&self.view.handed_to) = None;
        }
        let _ = child.wait();
        let printed = files::read_lossy(&log);
        let lines = printed
            .lines()
            .skip_while(|line| printed.contains("error") && !line.contains("error"));
        let failure = Diagnostic::error(format!("`{} lsp` has stopped", self.words.join(" ")))
            .details(Vec::from_iter(lines.take(LINES_OF_A_FAILURE)).join("\n"));
        Err(failure
            .hint("it starts again when you save its code")
            .into())
    }

    fn converse(&self, mut input: ChildStdin, mut output: impl BufRead) -> Option<()> {
        let start = Request::new(0.into(), "initialize".to_owned(), &self.start_params);
        Message::from(start).write(&mut input).ok()?;
        Message::read(&mut output).ok()??;
        // Under this lock, no edit comes between the texts and the messages that follow them.
        let mut slot = locked(&self.input);
        (!self.is_unwanted.load(Ordering::SeqCst)).then_some(())?;
        Message::from(Notification::new(
            "initialized".to_owned(),
            lsp::InitializedParams {},
        ))
        .write(&mut input)
        .ok()?;
        let mut documents = Vec::from_iter(locked(&self.client.documents).clone());
        // The program follows the file that it is told of last.
        let main = self.settings.main_file().ok();
        documents.sort_by_key(|(file, _)| Some(file) == main.as_ref());
        for (_, open) in documents {
            let document = lsp::TextDocumentItem::new(
                open.uri,
                lsp::LanguageKind::LaTeX,
                0,
                open.text.to_string(),
            );
            let method = lsp::DidOpenTextDocumentNotification::METHOD.to_string();
            let opened = Notification::new(method, lsp::DidOpenTextDocumentParams::new(document));
            Message::from(opened).write(&mut input).ok()?;
        }
        *slot = Some(input);
        drop(slot);
        self.pass_back(output);
        Some(())
    }

    /// Passes the program's messages on to the editor, and takes its problems back once it has ended.
    fn pass_back(&self, mut output: impl BufRead) {
        let mut with_problems = BTreeMap::new();
        while let Ok(Some(message)) = Message::read(&mut output) {
            let Message::Notification(notification) = &message else {
                self.client.send(message);
                continue;
            };
            if self.is_unwanted.load(Ordering::SeqCst) {
                continue;
            } else if let Some(ViewAddress { url }) = params_if::<StartedNotification>(notification)
            {
                *locked(&self.view.handed_to) = LiveView::port_and_token(&url);
                // This wakes a page that waits for news here.
                self.view.status.set_activity(Some("Starting"));
            } else if params_if::<ReadyNotification>(notification).is_some() {
                self.client.notify::<ReadyNotification>(ViewAddress {
                    url: self.view.url(),
                });
            } else {
                let published = params_if::<PublishDiagnosticsNotification>(notification);
                with_problems.extend(published.map(|params| (params.uri.0.clone(), params.uri)));
                self.client.send(message);
            }
        }
        for uri in with_problems.into_values() {
            let params = PublishDiagnosticsParams {
                uri,
                version: None,
                diagnostics: Vec::new(),
            };
            self.client.notify::<PublishDiagnosticsNotification>(params);
        }
    }
}
