//! Passes the news of a paper on to the editor and to the live view.

use super::client::{Client, TRUST_QUESTION};
use super::diagnostics::Published;
use super::own_messages::{
    PageNotification, PageOfEdit, PassNotification, PassState, ReadyNotification, ViewAddress,
};
use super::text::start_of_line;
use crate::language::knowledge::Knowledge;
use crate::unsaved::PaperNews;
use crate::view::editor;
use crate::web::routes::{LiveView, Opener};
use crate::web::server;
use gen_lsp_types::{
    InlayHintRefreshRequest, LogMessageNotification, LogMessageParams, MessageActionItem,
    MessageType, ShowDocumentParams, ShowDocumentRequest, ShowMessageRequest,
    ShowMessageRequestParams,
};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use texkiln_base::diagnostic::{Diagnostic, Result, Severity};
use texkiln_base::event::Event;
use texkiln_base::text::locked;
use texkiln_build::private_copy::PrivateCopy;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::BuiltPaper;

/// The answer with which the user trusts a folder.
pub(crate) const TRUST_ANSWER: &str = "Trust it";

/// The editor and the live view of one paper.
pub(super) struct Reporter {
    client: Arc<Client>,
    pub private_copy: Arc<PrivateCopy>,
    pub view: Arc<LiveView>,
    pub knowledge: Mutex<Arc<Knowledge>>,
    /// Where a problem goes that has no file.
    manifest: PathBuf,
    warnings: Mutex<Vec<Diagnostic>>,
    published: Mutex<Published>,
}

/// What moves the editor's cursor after a click in the view.
fn opener(client: &Arc<Client>, private_copy: &Arc<PrivateCopy>) -> Opener {
    let client = client.clone();
    let private_copy = private_copy.clone();
    Opener {
        at_any_click: client.can_show_document(),
        open: Box::new(move |file, line| {
            let file = private_copy.source_of(file);
            if !client.can_show_document() {
                return editor::open(&file, line);
            }
            let params = ShowDocumentParams {
                uri: client.uri(&file),
                external: None,
                take_focus: Some(true),
                selection: Some(start_of_line(line)),
            };
            client.request::<ShowDocumentRequest>("show", params);
            Ok(())
        }),
    }
}

impl Reporter {
    /// Makes the private copy of a project, and starts its live view.
    pub(super) fn start(client: &Arc<Client>, settings: &Settings) -> Result<Self> {
        let private_copy = Arc::new(PrivateCopy::create(&settings.root)?);
        let view = server::start(
            &settings.root,
            private_copy.root(),
            None,
            opener(client, &private_copy),
        );
        Ok(Self {
            client: client.clone(),
            view: view?,
            private_copy,
            knowledge: Mutex::default(),
            manifest: settings.manifest_file(),
            warnings: Mutex::default(),
            published: Mutex::default(),
        })
    }

    /// Where its live view is served.
    pub(super) fn address(&self) -> ViewAddress {
        ViewAddress {
            url: self.view.url(),
        }
    }

    fn at_source(&self, problem: &Diagnostic) -> Diagnostic {
        let file = problem
            .file
            .as_ref()
            .map(|file| self.private_copy.source_of(file));
        problem
            .clone()
            .in_file(file.unwrap_or_else(|| self.manifest.clone()))
    }

    /// Passes news on, from any thread.
    pub(crate) fn pass_on(&self, news: PaperNews) {
        let client = &self.client;
        match news {
            PaperNews::Progress(event) => self.progress(event),
            PaperNews::Built(outcome) => self.built(outcome),
            PaperNews::StepErrors(errors) => {
                self.view.status.set_step_errors(errors);
                let mut published = locked(&self.published);
                published.of_steps = errors.iter().map(|error| self.at_source(error)).collect();
                published.send(client);
            }
            PaperNews::Pages(pages) => self.view.status.show_typed(pages),
            PaperNews::EditIsOn { edit, pdf, page } => {
                client.notify::<PageNotification>(PageOfEdit {
                    uri: client.uri(&edit.file),
                    version: edit.version,
                    pdf: pdf.to_owned(),
                    page,
                });
            }
            PaperNews::Ready => client.notify::<ReadyNotification>(self.address()),
            PaperNews::NeedsTrust => {
                let message = format!(
                    "texkiln: Do you trust {}? Until you do, texkiln writes no PDF there, and runs none of its scripts, nor LuaLaTeX or biber.",
                    texkiln_base::files::parent(&self.manifest).display()
                );
                let actions = [TRUST_ANSWER, "Not now"].map(|title| MessageActionItem {
                    title: title.to_owned(),
                    properties: Default::default(),
                });
                let params = ShowMessageRequestParams {
                    kind: MessageType::Warning,
                    message,
                    actions: Some(actions.into()),
                };
                client.request::<ShowMessageRequest>(TRUST_QUESTION, params);
            }
            PaperNews::Note(note) => client.notify::<LogMessageNotification>(LogMessageParams {
                kind: MessageType::Info,
                message: note.to_owned(),
            }),
        }
    }

    fn progress(&self, event: &Event) {
        self.view.status.event(event);
        match event {
            Event::Started => {
                locked(&self.warnings).clear();
                self.client
                    .notify::<PassNotification>(PassState { running: true });
            }
            Event::Message(warning) if warning.severity == Severity::Warning => {
                locked(&self.warnings).push(warning.clone());
            }
            _ => {}
        }
    }

    fn built(&self, outcome: Result<&BuiltPaper>) {
        let errors = outcome
            .clone()
            .and_then(|paper| paper.typeset.check())
            .err();
        self.view
            .status
            .finish(outcome.clone().ok(), errors.as_ref());
        if let Ok(paper) = outcome {
            let earlier = locked(&self.knowledge).clone();
            *locked(&self.knowledge) = Arc::new(earlier.after(&paper.rendered));
            if self.client.can_refresh_hints() {
                self.client.request::<InlayHintRefreshRequest>("hints", ());
            }
        }
        let warnings = std::mem::take(&mut *locked(&self.warnings));
        let errors = errors.iter().flat_map(|errors| errors.diagnostics());
        let problems = errors
            .filter(|error| error.severity != Severity::Note)
            .chain(&warnings);
        let mut published = locked(&self.published);
        published.of_build = problems.map(|problem| self.at_source(problem)).collect();
        published.send(&self.client);
        self.client
            .notify::<PassNotification>(PassState { running: false });
    }
}
