//! The editor, as any thread speaks to it.

use super::diagnostics::{ProblemSource, Published};
use super::text::{start_of_line, uri_of};
use crate::view::editor;
use gen_lsp_types as lsp;
use gen_lsp_types::{
    ClientCapabilities, MessageType, ShowMessageNotification, ShowMessageParams, Uri,
};
use gen_lsp_types::{ShowDocumentParams, ShowDocumentRequest};
use lsp_server::{Message, Notification, Request, RequestId};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::text::locked;
use texkiln_base::{files, helpers};
use texkiln_syntax::source::Source;

/// A file that is open in the editor.
#[derive(Clone)]
pub(super) struct OpenDocument {
    /// As the editor spells it.
    pub uri: Uri,
    pub text: Arc<str>,
}

/// The connection, and what the editor has open.
pub(super) struct Client {
    send: Box<dyn Fn(Message) + Send + Sync>,
    requests: AtomicU64,
    capabilities: ClientCapabilities,
    pub documents: Mutex<BTreeMap<PathBuf, OpenDocument>>,
    /// The folders of the workspace, with the editor's spelling of each. They differ for a link.
    pub folders: BTreeMap<PathBuf, PathBuf>,
    published: Mutex<Published>,
}

impl Client {
    /// An editor with these capabilities, which gets messages through `send`.
    pub(super) fn new(
        capabilities: ClientCapabilities,
        folders: Vec<PathBuf>,
        send: impl Fn(Message) + Send + Sync + 'static,
    ) -> Self {
        Self {
            send: Box::new(send),
            requests: AtomicU64::new(0),
            capabilities,
            documents: Mutex::default(),
            folders: folders
                .into_iter()
                .map(|folder| (files::real(&folder), folder))
                .collect(),
            published: Mutex::default(),
        }
    }

    /// Whether it moves its cursor when it is asked to.
    pub(crate) fn can_show_document(&self) -> bool {
        let window = self.capabilities.window.as_ref();
        window
            .and_then(|window| window.show_document.as_ref())
            .is_some_and(|showing| showing.support)
    }

    /// Whether it asks for the inlay hints again when it is told to.
    pub(crate) fn can_refresh_hints(&self) -> bool {
        let workspace = self.capabilities.workspace.as_ref();
        workspace.and_then(|workspace| workspace.inlay_hint.as_ref()?.refresh_support) == Some(true)
    }

    /// Whether it shows the live view itself.
    pub(crate) fn has_panel(&self) -> bool {
        let experimental = self.capabilities.experimental.as_ref();
        experimental.is_some_and(|features| features["texkilnPanel"] == true)
    }

    /// Whether it shows the progress of work that the server has started.
    pub(super) fn shows_progress(&self) -> bool {
        self.capabilities
            .window
            .as_ref()
            .and_then(|window| window.work_done_progress)
            == Some(true)
    }

    /// Sends a message as it is.
    pub(super) fn send(&self, message: impl Into<Message>) {
        (self.send)(message.into());
    }

    /// Shows `problems`, in place of the earlier ones from the same source. Each has the author's file.
    pub(super) fn publish(&self, source: ProblemSource, problems: Vec<Diagnostic>) {
        locked(&self.published).replace(source, problems, self);
    }

    /// The folder of the workspace that has `file`.
    pub(super) fn folder_with(&self, file: &Path) -> Option<&Path> {
        self.folders
            .keys()
            .rfind(|folder| file.starts_with(folder))
            .map(PathBuf::as_path)
    }

    /// Whether the editor's text of `file` is not the saved one.
    pub(super) fn has_unsaved(&self, file: &Path) -> bool {
        let differs =
            |open: OpenDocument| Source::read(file).is_ok_and(|saved| saved.text != *open.text);
        self.document(file).is_some_and(differs)
    }

    /// Has the editor move its cursor, or else starts the author's editor.
    pub(super) fn open_line(&self, file: &Path, line: usize) -> Result<()> {
        if !self.can_show_document() {
            return editor::open(file, line);
        }
        let params = ShowDocumentParams {
            uri: self.uri(file),
            external: None,
            take_focus: Some(true),
            selection: Some(start_of_line(line)),
        };
        self.request::<ShowDocumentRequest>("show", params);
        Ok(())
    }

    /// Opens an address of the live view. An editor with a panel may be on another machine, and does so itself.
    pub(super) fn open_address(&self, url: String) -> Result<()> {
        if !self.has_panel() {
            return helpers::open(url.as_ref());
        }
        let params = ShowDocumentParams {
            uri: Uri(url),
            external: Some(true),
            take_focus: None,
            selection: None,
        };
        self.request::<ShowDocumentRequest>("show", params);
        Ok(())
    }

    /// Sends a notification.
    pub(super) fn notify<N: lsp::Notification>(&self, params: N::Params) {
        (self.send)(Notification::new(N::METHOD.to_string(), params).into());
    }

    /// Sends a request whose id starts with `topic`.
    pub(super) fn request<R: lsp::Request>(&self, topic: &str, params: R::Params) {
        let number = self.requests.fetch_add(1, Ordering::Relaxed);
        let id = RequestId::from(format!("{topic}-{number}"));
        (self.send)(Request::new(id, R::METHOD.to_string(), params).into());
    }

    /// Shows the user a message.
    pub(super) fn say(&self, kind: MessageType, message: &str) {
        let message = format!("texkiln: {message}");
        self.notify::<ShowMessageNotification>(ShowMessageParams { kind, message });
    }

    /// Shows the user a warning.
    pub(super) fn warn(&self, message: &str) {
        self.say(MessageType::Warning, message);
    }

    /// The open document for `file`.
    pub(super) fn document(&self, file: &Path) -> Option<OpenDocument> {
        locked(&self.documents).get(file).cloned()
    }

    /// The URI of `file`, as the editor spells it.
    pub(super) fn uri(&self, file: &Path) -> Uri {
        let spelled = |folder: &Path| self.folders[folder].join(files::within(file, folder));
        let unopened = || uri_of(&self.folder_with(file).map_or(file.to_owned(), spelled));
        self.document(file).map_or_else(unopened, |open| open.uri)
    }
}
