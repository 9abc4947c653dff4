//! Takes the editor's messages, one after another. No build runs on this thread.

use super::client::{Client, OpenDocument, TRUST_QUESTION};
use super::discovery;
use super::features::AskedFile;
use super::own_messages::{CursorNotification, StartOptions, StartedNotification, ViewRequest};
use super::reporter::{Reporter, TRUST_ANSWER};
use super::text::{offset_of, path_of};
use crate::language::uses::Language;
use crate::unsaved::{self, TypedEdit, UnsavedPaper, trust};
use gen_lsp_types::{
    self as lsp, TextDocumentContentChangeEvent as Change, TextDocumentIdentifier,
};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde::Deserialize;
use std::path::PathBuf;
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Result, line_at};
use texkiln_base::signals::{self};
use texkiln_base::text::locked;
use texkiln_base::trust::Trust;
use texkiln_base::{files, helpers};
use texkiln_build::session::extensions::Extensions;
use texkiln_build::session::parts::OptionalParts;
use texkiln_build::session::settings::Settings;

const OPEN_VIEW: &str = "texkiln.openInBrowser";

/// The paper that the server works on.
struct OpenPaper {
    paper: Arc<UnsavedPaper>,
    reporter: Arc<Reporter>,
}

struct Server {
    client: Arc<Client>,
    extensions: Extensions,
    parts: OptionalParts,
    workspace: Option<PathBuf>,
    /// Whether the editor has said that the user trusts the workspace.
    is_trusted: bool,
    open_paper: Option<OpenPaper>,
    /// The file and the line that the view last open.
    cursor: Option<(PathBuf, usize)>,
}

fn capabilities() -> lsp::ServerCapabilities {
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::Incremental),
        ..Default::default()
    };
    lsp::ServerCapabilities {
        position_encoding: Some(lsp::PositionEncodingKind::UTF16),
        text_document_sync: Some(sync.into()),
        completion_provider: Some(lsp::CompletionOptions {
            trigger_characters: Some(["{", ".", "|", "'", "\""].map(str::to_owned).into()),
            ..Default::default()
        }),
        hover_provider: Some(true.into()),
        definition_provider: Some(true.into()),
        inlay_hint_provider: Some(true.into()),
        code_action_provider: Some(true.into()),
        execute_command_provider: Some(lsp::ExecuteCommandOptions {
            commands: vec![OPEN_VIEW.to_owned()],
            ..Default::default()
        }),
        ..Default::default()
    }
}

fn failure(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!(
        "the editor does not speak the Language Server Protocol: {cause}"
    ))
}

/// The parameters of a notification, if it is an `N`.
fn params_if<N: lsp::Notification>(notification: &Notification) -> Option<N::Params> {
    let is_meant = notification.method == N::METHOD.as_str();
    is_meant.then(|| N::Params::deserialize(&notification.params).ok())?
}

/// The response to a request, if it is an `R`.
fn response_if<R: lsp::Request>(
    request: &Request,
    answer: impl FnOnce(R::Params) -> R::Result,
) -> Option<Response> {
    let id = request.id.clone();
    (request.method == R::METHOD.as_str()).then(|| match R::Params::deserialize(&request.params) {
        Ok(params) => Response::new_ok(id, answer(params)),
        Err(cause) => Response::new_err(id, ErrorCode::InvalidParams as i32, cause.to_string()),
    })
}

/// The file at `uri`, if it is of a kind that a paper has.
fn source_at(uri: &lsp::Uri) -> Option<PathBuf> {
    path_of(uri).filter(|file| Language::of(file).is_some())
}

/// What the editor says at its start. A part that is missing or amiss counts as empty.
fn start_params(
    params: &serde_json::Value,
) -> (lsp::ClientCapabilities, Option<lsp::Uri>, StartOptions) {
    (
        Deserialize::deserialize(&params["capabilities"]).unwrap_or_default(),
        Deserialize::deserialize(&params["rootUri"]).unwrap_or_default(),
        Deserialize::deserialize(&params["initializationOptions"]).unwrap_or_default(),
    )
}

/// Serves one editor until it hangs up or says to exit.
pub fn serve(extensions: Extensions, parts: OptionalParts) -> Result<()> {
    signals::end_programs_on_signal();
    let (connection, _threads) = Connection::stdio();
    let (id, params) = connection.initialize_start().map_err(failure)?;
    let (abilities, root, options) = start_params(&params);
    let about = lsp::ServerInfo::new(
        "texkiln".to_owned(),
        Some(env!("CARGO_PKG_VERSION").to_owned()),
    );
    let result = lsp::InitializeResult::new(capabilities(), Some(about));
    let result = serde_json::to_value(result).map_err(failure)?;
    connection.initialize_finish(id, result).map_err(failure)?;
    let sender = connection.sender.clone();
    let client = Client::new(abilities, move |message| drop(sender.send(message)));
    let workspace = root.as_ref().and_then(path_of);
    let mut server = Server {
        client: Arc::new(client),
        extensions,
        parts,
        workspace: workspace.map(|folder| files::real(&folder)),
        is_trusted: options.trusted.unwrap_or(false),
        open_paper: None,
        cursor: None,
    };
    server.open_named_paper(options);
    for message in &connection.receiver {
        match message {
            Message::Request(request) => {
                drop(connection.sender.send(server.respond(&request).into()))
            }
            Message::Notification(notification) if notification.method == "exit" => break,
            Message::Notification(notification) => drop(server.heed(&notification)),
            Message::Response(response) => server.heed_answer(response),
        }
    }
    signals::end_programs_and_exit(0)
}

impl Server {
    /// Opens the paper that the editor names by its main file, or by any other of its files.
    fn open_named_paper(&mut self, options: StartOptions) {
        let main = options.main.filter(|main| !main.as_os_str().is_empty());
        let file = options.file.filter(|file| Language::of(file).is_some());
        let workspace = self.workspace.clone();
        if let Some(main) = main {
            self.set_paper(Settings::for_file(
                &workspace.unwrap_or_default().join(main),
            ));
        } else if let Some(file) = file {
            self.set_paper(discovery::paper_of(
                &files::real(&file),
                workspace.as_deref(),
            ));
        }
    }

    fn set_paper(&mut self, project: Result<Settings>) {
        match project.and_then(|project| self.start(project)) {
            Ok(open) => {
                self.client
                    .notify::<StartedNotification>(open.reporter.address());
                self.open_paper = Some(open);
            }
            Err(error) => self.client.warn(&error.to_string()),
        }
    }

    fn start(&self, project: Settings) -> Result<OpenPaper> {
        let mut settings = Settings {
            extensions: self.extensions.clone(),
            parts: self.parts,
            ..project
        };
        let is_in_workspace = self
            .workspace
            .as_ref()
            .is_some_and(|top| settings.root.starts_with(top));
        let is_trusted =
            (self.is_trusted && is_in_workspace) || trust::is_remembered(&settings.root);
        settings.trust = if is_trusted {
            Trust::Given
        } else {
            Trust::Withheld
        };
        let reporter = Arc::new(Reporter::start(&self.client, &settings)?);
        let told = reporter.clone();
        let listener = Box::new(move |news: unsaved::PaperNews| told.pass_on(news));
        let paper = Arc::new(UnsavedPaper::new(
            settings,
            reporter.private_copy.clone(),
            listener,
        ));
        for (file, open) in locked(&self.client.documents).iter() {
            paper.set_open(file, Some(open.text.clone()));
        }
        unsaved::start_threads(&paper);
        Ok(OpenPaper { paper, reporter })
    }

    fn heed(&mut self, notification: &Notification) -> Option<()> {
        if let Some(params) = params_if::<lsp::DidOpenTextDocumentNotification>(notification) {
            self.open(params.text_document)?;
        } else if let Some(params) =
            params_if::<lsp::DidChangeTextDocumentNotification>(notification)
        {
            self.change(params)?;
        } else if let Some(params) =
            params_if::<lsp::DidCloseTextDocumentNotification>(notification)
        {
            let file = source_at(&params.text_document.uri)?;
            locked(&self.client.documents).remove(&file);
            self.open_paper.as_ref()?.paper.set_open(&file, None);
        } else if let Some(place) = params_if::<CursorNotification>(notification) {
            self.move_cursor(
                source_at(&place.text_document.uri)?,
                place.position.line as usize + 1,
            );
        }
        Some(())
    }

    fn open(&mut self, document: lsp::TextDocumentItem) -> Option<()> {
        let file = source_at(&document.uri)?;
        let text: Arc<str> = document.text.into();
        let open = OpenDocument {
            uri: document.uri,
            text: text.clone(),
        };
        locked(&self.client.documents).insert(file.clone(), open);
        match &self.open_paper {
            Some(open) => open.paper.set_open(&file, Some(text)),
            None => self.set_paper(discovery::paper_of(&file, self.workspace.as_deref())),
        }
        Some(())
    }

    fn change(&mut self, params: lsp::DidChangeTextDocumentParams) -> Option<()> {
        let file = source_at(&params.text_document.text_document_identifier.uri)?;
        let old = self.client.document(&file)?.text;
        let mut text = old.to_string();
        for change in params.content_changes {
            match change {
                Change::TextDocumentContentChangeWholeDocument(whole) => text = whole.text,
                Change::TextDocumentContentChangePartial(part) => {
                    let [start, end] =
                        [part.range.start, part.range.end].map(|at| offset_of(&text, at));
                    text.replace_range(start..end.max(start), &part.text);
                }
            }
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
            version: params.text_document.version,
        };
        let line = line_at(&text, edit.offset);
        self.open_paper.as_ref()?.paper.edit(edit, text);
        self.move_cursor(file, line);
        Some(())
    }

    fn move_cursor(&mut self, file: PathBuf, line: usize) {
        let cursor = Some((file.clone(), line));
        if let Some(OpenPaper { reporter, .. }) =
            self.open_paper.as_ref().filter(|_| cursor != self.cursor)
        {
            reporter
                .view
                .status
                .follow_cursor(&reporter.private_copy.path_of(&file), line);
        }
        self.cursor = cursor;
    }

    fn heed_answer(&self, response: Response) {
        let is_about_trust = response.id.to_string().contains(TRUST_QUESTION);
        let chosen = response
            .response_result
            .ok()
            .and_then(|answer| lsp::MessageActionItem::deserialize(answer).ok());
        let is_granted =
            is_about_trust && chosen.is_some_and(|action| action.title == TRUST_ANSWER);
        if let Some(OpenPaper { paper, .. }) = self.open_paper.as_ref().filter(|_| is_granted) {
            paper.trust();
            let remembered = trust::remember(&paper.settings.root);
            remembered.unwrap_or_else(|error| self.client.warn(&error.to_string()));
        }
    }

    fn respond(&self, request: &Request) -> Response {
        let address = || self.open_paper.as_ref().map(|open| open.reporter.address());
        let unknown = || {
            let message = format!("texkiln has no {}", request.method);
            Response::new_err(
                request.id.clone(),
                ErrorCode::MethodNotFound as i32,
                message,
            )
        };
        // Its parameters do not count, and editors differ in what they send for none.
        let shutdown =
            (request.method == "shutdown").then(|| Response::new_ok(request.id.clone(), ()));
        shutdown
            .or_else(|| response_if::<ViewRequest>(request, |_| address()))
            .or_else(|| {
                response_if::<lsp::ExecuteCommandRequest>(request, |_| {
                    let opened = helpers::open(address()?.url.as_ref());
                    opened.unwrap_or_else(|error| self.client.warn(&error.to_string()));
                    None
                })
            })
            .or_else(|| {
                response_if::<lsp::CodeActionRequest>(request, |_| {
                    let title = "Open texkiln's live view".to_owned();
                    let action = lsp::Command::new(title, None, OPEN_VIEW.to_owned(), None);
                    // An editor that shows the view itself would get a light bulb on every line.
                    (address().is_some() && !self.client.has_panel()).then(|| vec![action.into()])
                })
            })
            .or_else(|| self.respond_about_place(request))
            .unwrap_or_else(unknown)
    }

    fn respond_about_place(&self, request: &Request) -> Option<Response> {
        response_if::<lsp::CompletionRequest>(request, |params| {
            let place = params.text_document_position_params;
            self.ask(&place.text_document, |file| {
                Some(file.completions(place.position).into())
            })
        })
        .or_else(|| {
            response_if::<lsp::InlayHintRequest>(request, |params| {
                self.ask(&params.text_document, |file| Some(file.hints(params.range)))
            })
        })
        .or_else(|| {
            response_if::<lsp::HoverRequest>(request, |params| {
                let place = params.text_document_position_params;
                self.ask(&place.text_document, |file| file.hover(place.position))
            })
        })
        .or_else(|| {
            response_if::<lsp::DefinitionRequest>(request, |params| {
                let place = params.text_document_position_params;
                let root = &self.open_paper.as_ref()?.paper.settings.root;
                let found = self.ask(&place.text_document, |file| {
                    file.definition(place.position, root, &self.client)
                });
                Some(lsp::Definition::Location(found?).into())
            })
        })
    }

    /// What `question` finds out about an open file.
    fn ask<T>(
        &self,
        document: &TextDocumentIdentifier,
        question: impl FnOnce(AskedFile) -> Option<T>,
    ) -> Option<T> {
        let file = path_of(&document.uri)?;
        let knowledge = locked(&self.open_paper.as_ref()?.reporter.knowledge).clone();
        question(AskedFile {
            knowledge: &knowledge,
            language: Language::of(&file)?,
            text: &self.client.document(&file)?.text,
        })
    }
}
