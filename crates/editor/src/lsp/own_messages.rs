//! The messages that texkiln adds to the protocol. `docs/editors.md` has them for the makers of
//! other clients.

use gen_lsp_types::{
    LspNotificationMethod, LspRequestMethod, MessageDirection, Notification, Request,
    TextDocumentPositionParams, Uri,
};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// What an editor may give as `initializationOptions`.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct StartOptions {
    /// Whether the user trusts the workspace.
    pub trusted: Option<bool>,
    /// The paper's main file, from the workspace.
    pub main: Option<PathBuf>,
    /// Any other of its files.
    pub file: Option<PathBuf>,
}

/// Where the live view is served.
#[derive(Serialize, Deserialize)]
pub(super) struct ViewAddress {
    pub url: String,
}

/// The page that shows one version of a document.
#[derive(Serialize, Deserialize)]
pub(super) struct PageOfEdit {
    pub uri: Uri,
    pub version: i32,
    pub pdf: PathBuf,
    pub page: usize,
}

/// Whether a whole pass is running.
#[derive(Serialize, Deserialize)]
pub(super) struct PassState {
    pub running: bool,
}

/// How the paper stands, for a status bar.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PaperStatus {
    /// The name of its main file.
    pub name: String,
    pub state: PaperState,
    pub pages: Option<usize>,
    pub words: Option<usize>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum PaperState {
    #[default]
    Building,
    Ready,
    Failed,
    /// Its own program is being compiled.
    Compiling,
    /// That program waits for trust.
    Waiting,
}

macro_rules! notification {
    ($name:ident, $method:literal, $direction:ident, $params:ty) => {
        pub(super) enum $name {}

        impl Notification for $name {
            type Params = $params;
            const METHOD: LspNotificationMethod<'static> = LspNotificationMethod::Custom($method);
            const MESSAGE_DIRECTION: MessageDirection = MessageDirection::$direction;
        }
    };
}

notification!(
    StartedNotification,
    "texkiln/started",
    ServerToClient,
    ViewAddress
);
notification!(
    ReadyNotification,
    "texkiln/ready",
    ServerToClient,
    ViewAddress
);
notification!(PageNotification, "texkiln/page", ServerToClient, PageOfEdit);
notification!(PassNotification, "texkiln/pass", ServerToClient, PassState);
notification!(
    CursorNotification,
    "texkiln/cursor",
    ClientToServer,
    TextDocumentPositionParams
);

notification!(
    StatusNotification,
    "texkiln/status",
    ServerToClient,
    PaperStatus
);

/// Asks where the live view is.
pub(super) enum ViewRequest {}

impl Request for ViewRequest {
    type Params = serde_json::Value;
    type Result = Option<ViewAddress>;
    const METHOD: LspRequestMethod<'static> = LspRequestMethod::Custom("texkiln/view");
    const MESSAGE_DIRECTION: MessageDirection = MessageDirection::ClientToServer;
}
