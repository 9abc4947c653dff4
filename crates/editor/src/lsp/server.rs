//! Takes the editor's messages, one after another. No build runs on this thread.

use super::client::{Client, OpenDocument, TRUST_QUESTION};
use super::discovery;
use super::features::AskedFile;
use super::follower::{Follower, TRUST_ANSWER};
use super::text::{EditorPosition, EditorRange, path_of};
use crate::language::uses::Language;
use crate::unsaved::{self, TypedEdit, UnsavedPaper, trust};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Result, line_at};
use texkiln_base::signals::{self};
use texkiln_base::text::locked;
use texkiln_base::{files, helpers};
use texkiln_build::session::extensions::Extensions;
use texkiln_build::session::parts::OptionalParts;
use texkiln_build::session::settings::Settings;

const OPEN_VIEW: &str = "texkiln.openInBrowser";

/// The paper that the server follows.
struct Followed {
    paper: Arc<UnsavedPaper>,
    follower: Arc<Follower>,
}

struct Server {
    client: Arc<Client>,
    extensions: Extensions,
    parts: OptionalParts,
    workspace: Option<PathBuf>,
    /// Whether the editor has said that the user trusts the workspace.
    is_trusted: bool,
    followed: Option<Followed>,
    /// The file and the line that the view last followed.
    cursor: Option<(PathBuf, usize)>,
}

fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": 2 },
        "completionProvider": { "triggerCharacters": ["{", ".", "|", "'", "\""] },
        "hoverProvider": true,
        "definitionProvider": true,
        "inlayHintProvider": true,
        "codeActionProvider": true,
        "executeCommandProvider": { "commands": [OPEN_VIEW] },
    })
}

fn failure(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!(
        "the editor does not speak the Language Server Protocol: {cause}"
    ))
}

fn field<T: DeserializeOwned>(params: &Value, pointer: &str) -> Option<T> {
    T::deserialize(params.pointer(pointer)?).ok()
}

fn file_in(params: &Value) -> Option<PathBuf> {
    path_of(params.pointer("/textDocument/uri")?.as_str()?)
}

/// Serves one editor until it hangs up or says to exit.
pub fn serve(extensions: Extensions, parts: OptionalParts) -> Result<()> {
    signals::end_programs_on_signal();
    let (connection, _threads) = Connection::stdio();
    let (id, params) = connection.initialize_start().map_err(failure)?;
    let about = json!({ "name": "texkiln", "version": env!("CARGO_PKG_VERSION") });
    let result = json!({ "capabilities": capabilities(), "serverInfo": about });
    connection.initialize_finish(id, result).map_err(failure)?;
    let sender = connection.sender.clone();
    let client = Client::new(params["capabilities"].clone(), move |message| {
        drop(sender.send(message))
    });
    let workspace = field::<String>(&params, "/rootUri").and_then(|uri| path_of(&uri));
    let mut server = Server {
        client: Arc::new(client),
        extensions,
        parts,
        workspace: workspace.map(|folder| files::real(&folder)),
        is_trusted: field(&params, "/initializationOptions/trusted").unwrap_or(false),
        followed: None,
        cursor: None,
    };
    server.follow_named(&params["initializationOptions"]);
    for message in &connection.receiver {
        match message {
            Message::Request(request) => {
                drop(connection.sender.send(server.respond(request).into()))
            }
            Message::Notification(notification) if notification.method == "exit" => break,
            Message::Notification(notification) => drop(server.take_in(&notification)),
            Message::Response(response) => server.take_answer(&response),
        }
    }
    signals::end_programs_and_exit(0)
}

impl Server {
    /// Follows the paper that the editor names by its main file, or by any other of its files.
    fn follow_named(&mut self, options: &Value) {
        let main = field::<PathBuf>(options, "/main").filter(|main| !main.as_os_str().is_empty());
        let file = field::<PathBuf>(options, "/file").filter(|file| Language::of(file).is_some());
        let workspace = self.workspace.clone();
        if let Some(main) = main {
            self.follow(Settings::for_file(
                &workspace.unwrap_or_default().join(main),
            ));
        } else if let Some(file) = file {
            self.follow(discovery::paper_of(
                &files::real(&file),
                workspace.as_deref(),
            ));
        }
    }

    fn follow(&mut self, project: Result<Settings>) {
        match project.and_then(|project| self.start(project)) {
            Ok(followed) => {
                let url = followed.follower.view.url();
                self.client.notify("texkiln/started", json!({ "url": url }));
                self.followed = Some(followed);
            }
            Err(error) => self.client.warn(&error.to_string()),
        }
    }

    fn start(&self, project: Settings) -> Result<Followed> {
        let mut settings = Settings {
            extensions: self.extensions.clone(),
            parts: self.parts,
            ..project
        };
        let is_in_workspace = self
            .workspace
            .as_ref()
            .is_some_and(|top| settings.root.starts_with(top));
        settings.is_trusted =
            (self.is_trusted && is_in_workspace) || trust::is_remembered(&settings.root);
        let follower = Arc::new(Follower::start(&self.client, &settings)?);
        let told = follower.clone();
        let listener = Box::new(move |news: unsaved::PaperNews| told.take_in(news));
        let paper = Arc::new(UnsavedPaper::new(
            settings,
            follower.private_copy.clone(),
            listener,
        ));
        for (file, open) in locked(&self.client.documents).iter() {
            paper.set_open(file, Some(open.text.clone()));
        }
        unsaved::follow(&paper);
        Ok(Followed { paper, follower })
    }

    fn take_in(&mut self, Notification { method, params }: &Notification) -> Option<()> {
        let file = file_in(params).filter(|file| Language::of(file).is_some())?;
        match method.as_str() {
            "textDocument/didOpen" => {
                let text: Arc<str> = field::<String>(params, "/textDocument/text")?.into();
                let open = OpenDocument {
                    uri: field(params, "/textDocument/uri")?,
                    text: text.clone(),
                };
                locked(&self.client.documents).insert(file.clone(), open);
                match &self.followed {
                    Some(followed) => followed.paper.set_open(&file, Some(text)),
                    None => self.follow(discovery::paper_of(&file, self.workspace.as_deref())),
                }
            }
            "textDocument/didChange" => self.change(file, params)?,
            "textDocument/didClose" => {
                locked(&self.client.documents).remove(&file);
                self.followed.as_ref()?.paper.set_open(&file, None);
            }
            "texkiln/cursor" => {
                self.move_cursor(file, field::<usize>(params, "/position/line")? + 1)
            }
            _ => {}
        }
        Some(())
    }

    fn change(&mut self, file: PathBuf, params: &Value) -> Option<()> {
        let old = self.client.document(&file)?.text;
        let mut text = old.to_string();
        for change in params["contentChanges"].as_array()? {
            let range = field::<EditorRange>(change, "/range");
            let start = range.map_or(0, |range| range.start.offset(&text));
            let end = range.map_or(text.len(), |range| range.end.offset(&text));
            text.replace_range(start..end.max(start), change["text"].as_str()?);
        }
        let text: Arc<str> = text.into();
        locked(&self.client.documents).get_mut(&file)?.text = text.clone();
        let same = old
            .chars()
            .zip(text.chars())
            .take_while(|(old, new)| old == new);
        let edit = TypedEdit {
            file: file.clone(),
            offset: same.map(|(c, _)| c.len_utf8()).sum(),
            version: field(params, "/textDocument/version").unwrap_or_default(),
        };
        let line = line_at(&text, edit.offset);
        self.followed.as_ref()?.paper.edit(edit, text);
        self.move_cursor(file, line);
        Some(())
    }

    fn move_cursor(&mut self, file: PathBuf, line: usize) {
        let cursor = Some((file.clone(), line));
        if let Some(Followed { follower, .. }) =
            self.followed.as_ref().filter(|_| cursor != self.cursor)
        {
            follower
                .view
                .status
                .follow_cursor(&follower.private_copy.path_of(&file), line);
        }
        self.cursor = cursor;
    }

    fn take_answer(&self, response: &Response) {
        let answer = json!(response);
        let is_about_trust = answer["id"]
            .as_str()
            .is_some_and(|id| id.starts_with(TRUST_QUESTION));
        let is_granted = is_about_trust && answer["result"]["title"] == TRUST_ANSWER;
        if let Some(Followed { paper, .. }) = self.followed.as_ref().filter(|_| is_granted) {
            paper.trust();
            let remembered = trust::remember(&paper.settings.root);
            remembered.unwrap_or_else(|error| self.client.warn(&error.to_string()));
        }
    }

    fn respond(&self, Request { id, method, params }: Request) -> Response {
        let url = self
            .followed
            .as_ref()
            .map(|followed| followed.follower.view.url());
        let result = match method.as_str() {
            "shutdown" => None,
            "texkiln/view" => url.map(|url| json!({ "url": url })),
            "workspace/executeCommand" => {
                let opened = url.map_or(Ok(()), |url| helpers::open(url.as_ref()));
                opened.unwrap_or_else(|error| self.client.warn(&error.to_string()));
                None
            }
            "textDocument/codeAction" => {
                // An editor that shows the view itself would get a light bulb on every line.
                let has_panel = self.client.can("/experimental/texkilnPanel");
                let action = json!([{ "title": "Open texkiln's live view", "command": OPEN_VIEW }]);
                (url.is_some() && !has_panel).then_some(action)
            }
            "textDocument/completion"
            | "textDocument/inlayHint"
            | "textDocument/hover"
            | "textDocument/definition" => {
                file_in(&params).and_then(|file| self.about_place(&method, &file, &params))
            }
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("texkiln has no {method}"),
                );
            }
        };
        Response::new_ok(id, result)
    }

    fn about_place(&self, method: &str, file: &Path, params: &Value) -> Option<Value> {
        let Followed {
            paper, follower, ..
        } = self.followed.as_ref()?;
        let knowledge = locked(&follower.knowledge).clone();
        let text = self.client.document(file)?.text;
        let subject = AskedFile {
            knowledge: &knowledge,
            language: Language::of(file)?,
            text: &text,
        };
        let position = || field::<EditorPosition>(params, "/position");
        match method {
            "textDocument/completion" => Some(subject.completions(position()?)),
            "textDocument/inlayHint" => Some(subject.hints(field(params, "/range")?)),
            "textDocument/hover" => subject.hover(position()?),
            _ => subject.definition(position()?, &paper.settings.root, &self.client),
        }
    }
}
