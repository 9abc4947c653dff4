//! The editor, as any thread speaks to it.

use super::text::uri_of;
use gen_lsp_types as lsp;
use gen_lsp_types::{
    ClientCapabilities, MessageType, ShowMessageNotification, ShowMessageParams, Uri,
};
use lsp_server::{Message, Notification, Request, RequestId};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use texkiln_base::text::locked;

/// Starts the id of the question whether the folder is trusted.
pub(crate) const TRUST_QUESTION: &str = "trust";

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
}

impl Client {
    /// An editor with these capabilities, which gets messages through `send`.
    pub(super) fn new(
        capabilities: ClientCapabilities,
        send: impl Fn(Message) + Send + Sync + 'static,
    ) -> Self {
        Self {
            send: Box::new(send),
            requests: AtomicU64::new(0),
            capabilities,
            documents: Mutex::default(),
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

    /// Shows the user a warning.
    pub(super) fn warn(&self, message: &str) {
        self.notify::<ShowMessageNotification>(ShowMessageParams {
            kind: MessageType::Warning,
            message: format!("texkiln: {message}"),
        });
    }

    /// The open document for `file`.
    pub(super) fn document(&self, file: &Path) -> Option<OpenDocument> {
        locked(&self.documents).get(file).cloned()
    }

    /// The URI of `file`, as the editor spells it if it has it open.
    pub(super) fn uri(&self, file: &Path) -> Uri {
        self.document(file)
            .map_or_else(|| uri_of(file), |open| open.uri)
    }
}
