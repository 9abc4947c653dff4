//! The editor, as any thread speaks to it.

use super::text::uri_of;
use lsp_server::{Message, Notification, Request, RequestId};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use texkiln_base::text::locked;

/// The protocol's number for a message of the kind "warning".
pub const WARNING: u8 = 2;
/// Starts the id of the question whether the folder is trusted.
pub const TRUST_QUESTION: &str = "trust";

/// A file that is open in the editor.
#[derive(Clone)]
pub struct OpenDocument {
    /// As the editor spells it.
    pub uri: String,
    pub text: Arc<str>,
}

/// The connection, and what the editor has open.
pub struct Client {
    send: Box<dyn Fn(Message) + Send + Sync>,
    requests: AtomicU64,
    pub capabilities: Value,
    pub documents: Mutex<BTreeMap<PathBuf, OpenDocument>>,
}

impl Client {
    /// An editor with these capabilities, which gets messages through `send`.
    pub fn new(capabilities: Value, send: impl Fn(Message) + Send + Sync + 'static) -> Self {
        Self {
            send: Box::new(send),
            requests: AtomicU64::new(0),
            capabilities,
            documents: Mutex::default(),
        }
    }

    /// Whether it has the capability at this JSON pointer.
    pub fn can(&self, pointer: &str) -> bool {
        self.capabilities.pointer(pointer) == Some(&Value::Bool(true))
    }

    /// Sends a notification.
    pub fn notify(&self, method: &str, params: Value) {
        (self.send)(Notification::new(method.to_owned(), params).into());
    }

    /// Sends a request whose id starts with `topic`.
    pub fn request(&self, topic: &str, method: &str, params: Value) {
        let number = self.requests.fetch_add(1, Ordering::Relaxed);
        let id = RequestId::from(format!("{topic}-{number}"));
        (self.send)(Request::new(id, method.to_owned(), params).into());
    }

    /// Shows the user a warning.
    pub fn warn(&self, message: &str) {
        let params = json!({ "type": WARNING, "message": format!("texkiln: {message}") });
        self.notify("window/showMessage", params);
    }

    /// The open document for `file`.
    pub fn document(&self, file: &Path) -> Option<OpenDocument> {
        locked(&self.documents).get(file).cloned()
    }

    /// The URI of `file`, as the editor spells it if it has it open.
    pub fn uri(&self, file: &Path) -> String {
        self.document(file)
            .map_or_else(|| uri_of(file), |open| open.uri)
    }
}
