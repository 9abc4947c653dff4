//! Takes the editor's messages, one after another. No build runs on this thread.

use super::client::{Client, OpenDocument};
use super::following::{Following, TRUST_ANSWER, TRUST_QUESTION};
use super::own_messages::{CursorNotification, StartOptions};
use super::requests::{self, TRUST_ACTION};
use super::text::{offset_of, path_of, spelled_path};
use crate::language::uses::Language;
use crate::unsaved::TypedEdit;
use crate::web::routes::Opener;
use crate::web::server as web;
use crate::web::status::Cursor;
use gen_lsp_types::{self as lsp, TextDocumentContentChangeEvent as Change};
use lsp_server::{Connection, Message, Notification, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use texkiln_base::diagnostic::{Diagnostic, Result, line_at};
use texkiln_base::text::locked;
use texkiln_base::{files, signals};
use texkiln_build::session::extensions::Extensions;
use texkiln_build::session::parts::OptionalParts;
use texkiln_build::session::settings::Settings;
use texkiln_checkpoints::common_ends;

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
            commands: requests::command_names(),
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
pub(super) fn params_if<N: lsp::Notification>(notification: &Notification) -> Option<N::Params> {
    let is_meant = notification.method == N::METHOD.as_str();
    is_meant.then(|| N::Params::deserialize(&notification.params).ok())?
}

/// The file at `uri`, if it is of a kind that a paper has.
fn source_at(uri: &lsp::Uri) -> Option<PathBuf> {
    path_of(uri).filter(|file| Language::of(file).is_some())
}

/// A part of what the editor says at its start. One that is missing or amiss counts as empty.
fn start_param<T: DeserializeOwned + Default>(params: &serde_json::Value, name: &str) -> T {
    T::deserialize(&params[name]).unwrap_or_default()
}

/// The folders of the workspace, the first of them first.
fn workspace_folders(params: &serde_json::Value) -> Vec<PathBuf> {
    let root: Option<lsp::Uri> = start_param(params, "rootUri");
    let all: Vec<lsp::WorkspaceFolder> = start_param(params, "workspaceFolders");
    let uris = root
        .into_iter()
        .chain(all.into_iter().map(|folder| folder.uri));
    uris.filter_map(|uri| spelled_path(&uri)).collect()
}

/// Serves one editor until it hangs up or says to exit.
pub fn serve(extensions: Extensions, parts: OptionalParts) -> Result<()> {
    signals::end_programs_on_signal();
    let (connection, _threads) = Connection::stdio();
    let (id, params) = connection.initialize_start().map_err(failure)?;
    let about = lsp::ServerInfo::new(
        "texkiln".to_owned(),
        Some(env!("CARGO_PKG_VERSION").to_owned()),
    );
    let result = lsp::InitializeResult::new(capabilities(), Some(about));
    let result = serde_json::to_value(result).map_err(failure)?;
    connection.initialize_finish(id, result).map_err(failure)?;

    let options: StartOptions = start_param(&params, "initializationOptions");
    let folders = workspace_folders(&params);
    let main = options.main.filter(|main| !main.as_os_str().is_empty());
    let main = main.map(|main| folders.first().cloned().unwrap_or_default().join(main));
    let sender = connection.sender.clone();
    let send = move |message| drop(sender.send(message));
    let client = Arc::new(Client::new(
        start_param(&params, "capabilities"),
        folders,
        send,
    ));
    let opening = client.clone();
    let opener = Opener {
        at_any_click: client.can_show_document(),
        open: Box::new(move |file, line| opening.open_line(file, line)),
    };
    let mut following = Following {
        client,
        view: web::start(None, None, opener)?,
        extensions,
        parts,
        start_params: params,
        is_workspace_trusted: options.trusted.unwrap_or(false),
        is_pinned: main.is_some(),
        current: None,
        focused: None,
        asked: Default::default(),
        trusted: Default::default(),
    };
    if let Some(main) = main {
        following.follow(Settings::for_file(&main));
    } else if let Some(file) = options.file.filter(|file| Language::of(file).is_some()) {
        following.move_cursor(&files::real(&file), "", 0);
    }

    let following = Arc::new(Mutex::new(following));
    for message in &connection.receiver {
        match message {
            Message::Request(request) => requests::answer(&following, request),
            Message::Notification(notification) if notification.method == "exit" => break,
            Message::Notification(notification) => locked(&following).heed(notification),
            Message::Response(response) => locked(&following).heed_answer(response),
        }
    }
    signals::end_programs_and_exit(0)
}

impl Following {
    fn heed(&mut self, mut notification: Notification) {
        if let Some(params) = params_if::<lsp::DidOpenTextDocumentNotification>(&notification) {
            self.open(params.text_document);
        } else if let Some(params) =
            params_if::<lsp::DidChangeTextDocumentNotification>(&notification)
        {
            let text = self.change(params);
            // The program may have got this change already, with the whole text at its start.
            if let Some(text) = text.filter(|_| self.program().is_some()) {
                notification.params["contentChanges"] = serde_json::json!([{ "text": &*text }]);
            }
        } else if let Some(params) =
            params_if::<lsp::DidCloseTextDocumentNotification>(&notification)
        {
            self.close(&params.text_document.uri);
        } else if let Some(place) = params_if::<CursorNotification>(&notification)
            && let Some(file) = source_at(&place.text_document.uri)
            && let Some(OpenDocument { text, .. }) = self.client.document(&file)
        {
            self.move_cursor(&file, &text, offset_of(&text, place.position));
        }
        if let Some(program) = self.program() {
            program.pass_on(notification.into());
        }
    }

    fn open(&mut self, document: lsp::TextDocumentItem) -> Option<()> {
        let file = source_at(&document.uri)?;
        let text: Arc<str> = document.text.into();
        let open = OpenDocument {
            uri: document.uri,
            text: text.clone(),
        };
        locked(&self.client.documents).insert(file.clone(), open);
        if let Some((paper, _)) = self.here() {
            paper.set_open(&file, Some(text));
        }
        // An editor with a panel opens files out of sight too, and tells of its cursor.
        if self.current.is_none() || !self.client.has_panel() {
            self.move_cursor(&file, "", 0);
        }
        Some(())
    }

    fn close(&mut self, uri: &lsp::Uri) -> Option<()> {
        let file = source_at(uri)?;
        locked(&self.client.documents).remove(&file);
        self.focused.take_if(|focused| *focused == file);
        self.here()?.0.set_open(&file, None);
        Some(())
    }

    /// Takes in an edit, and returns the file's new text.
    fn change(&mut self, params: lsp::DidChangeTextDocumentParams) -> Option<Arc<str>> {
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
        let [offset, same_end] = common_ends(&old, &text);
        // Such an editor also tells of files that have changed on disk.
        let is_typed = !self.client.has_panel() || self.focused.as_ref() == Some(&file);
        if is_typed {
            self.focus(&file);
        }
        if let Some((paper, _)) = self.here() {
            let version = params.text_document.version;
            paper.edit(
                TypedEdit {
                    file: file.clone(),
                    offset,
                    end: text.len() - same_end,
                    version,
                },
                text.clone(),
            );
        }
        if is_typed {
            self.move_cursor(&file, &text, offset);
        }
        Some(text)
    }

    fn move_cursor(&mut self, file: &Path, text: &str, offset: usize) {
        self.focus(file);
        let column = text[..offset].rsplit('\n').next().unwrap_or_default().len();
        self.view.status.follow_cursor(Cursor {
            file: file.to_owned(),
            line: line_at(text, offset),
            column,
        });
    }

    fn heed_answer(&mut self, response: Response) {
        if !response.id.to_string().contains(TRUST_QUESTION) {
            if let Some(program) = self.program() {
                program.pass_on(response.into());
            }
            return;
        }
        match response
            .response_result
            .map(lsp::MessageActionItem::deserialize)
        {
            Ok(Ok(action)) if action.title == TRUST_ANSWER => self.trust(),
            Ok(_) => {}
            // This editor cannot ask.
            Err(_) => self.client.warn(&format!(
                "to let it write the PDF, choose the code action \"{TRUST_ACTION}\""
            )),
        }
    }
}
