//! Chooses the one paper that the server works on, by the file that the author works in.

use super::client::Client;
use super::diagnostics::ProblemSource;
use super::discovery;
use super::own_messages::{
    PaperState, PaperStatus, StartedNotification, StatusNotification, ViewAddress,
};
use super::own_program::{self, OwnProgram};
use super::reporter::Reporter;
use crate::unsaved::{self, UnsavedPaper, trust};
use crate::web::routes::LiveView;
use crate::web::status::ViewedPaper;
use gen_lsp_types::{MessageActionItem, MessageType, ShowMessageRequest, ShowMessageRequestParams};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_base::trust::Trust;
use texkiln_build::session::extensions::Extensions;
use texkiln_build::session::parts::OptionalParts;
use texkiln_build::session::settings::Settings;

/// Starts the id of the question whether the folder is trusted.
pub(super) const TRUST_QUESTION: &str = "trust";
/// The answer with which the user trusts a folder.
pub(super) const TRUST_ANSWER: &str = "Trust it";

/// What makes the pages of a paper.
pub(super) enum Worker {
    Here {
        paper: Arc<UnsavedPaper>,
        reporter: Arc<Reporter>,
    },
    Program(OwnProgram),
    /// The paper's own program may not start yet.
    AwaitingTrust,
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Self::Here { paper, .. } = self {
            paper.close();
        }
    }
}

/// The paper that is followed, and all that it takes to follow another.
pub(super) struct Following {
    pub client: Arc<Client>,
    pub view: Arc<LiveView>,
    pub extensions: Extensions,
    pub parts: OptionalParts,
    /// The editor's first message, for a paper's own program.
    pub start_params: serde_json::Value,
    /// Whether the editor has said that the user trusts the workspace.
    pub is_workspace_trusted: bool,
    /// Whether the user has named the main file, so that no other is followed.
    pub is_pinned: bool,
    pub current: Option<(Settings, Worker)>,
    /// The file that the author works in.
    pub focused: Option<PathBuf>,
    /// The projects about which the user has been asked, and those that they have trusted since.
    pub asked: BTreeSet<PathBuf>,
    pub trusted: BTreeSet<PathBuf>,
}

fn is_same_paper(one: &Settings, other: &Settings) -> bool {
    (&one.root, &one.lone_file, &one.document) == (&other.root, &other.lone_file, &other.document)
}

impl Following {
    /// The settings of the paper that is followed.
    pub(super) fn settings(&self) -> Option<&Settings> {
        self.current.as_ref().map(|(settings, _)| settings)
    }

    /// That paper, if this process works on it.
    pub(super) fn here(&self) -> Option<(&Arc<UnsavedPaper>, &Arc<Reporter>)> {
        match &self.current {
            Some((_, Worker::Here { paper, reporter })) => Some((paper, reporter)),
            _ => None,
        }
    }

    /// Its own program, if that does.
    pub(super) fn program(&self) -> Option<&OwnProgram> {
        match &self.current {
            Some((_, Worker::Program(program))) => Some(program),
            _ => None,
        }
    }

    /// Notes that the author works in `file`, and goes over to its paper.
    pub(super) fn focus(&mut self, file: &Path) {
        if self.focused.replace(file.to_owned()).as_deref() == Some(file) {
            return;
        }
        let is_read = self
            .here()
            .and_then(|(_, reporter)| reporter.has_read(file))
            == Some(true);
        let mut found = (!is_read)
            .then(|| discovery::paper_of(file, self.settings()))
            .flatten();
        let is_stray = !is_read && found.is_none();
        if is_stray && self.current.is_none() {
            found = discovery::paper_around(file, self.client.folder_with(file));
        }
        match found.filter(|_| !self.is_pinned) {
            Some(Ok(paper)) if self.is_in_hand(&paper) => {}
            Some(paper) => self.follow(paper),
            None if self.current.is_none() => {
                let hint = "open the main file, or start this one with `% !TeX root = main.tex`";
                self.client.warn(&format!(
                    "no paper seems to read {}: {hint}",
                    files::name(file)
                ));
            }
            None => {}
        }
        if let Some((_, reporter)) = self.here() {
            reporter.set_stray_file((is_stray || self.is_pinned).then_some(file));
        }
    }

    /// Whether `paper` is followed already. A paper's own program follows each of its documents.
    fn is_in_hand(&self, paper: &Settings) -> bool {
        let is_programs = |current: &Settings| {
            self.program().is_some() && paper.lone_file.is_none() && paper.root == current.root
        };
        self.settings()
            .is_some_and(|current| is_same_paper(current, paper) || is_programs(current))
    }

    /// Starts afresh with the same paper, as after something was installed.
    pub(super) fn restart(&mut self) {
        if let Some(settings) = self.settings().cloned() {
            self.follow(Ok(settings));
        }
    }

    /// Trusts the paper's folder from now on.
    pub(super) fn trust(&mut self) {
        let Some(root) = self.settings().map(|settings| settings.root.clone()) else {
            return;
        };
        trust::remember(&root).unwrap_or_else(|error| self.client.warn(&error.to_string()));
        if self.trusted.insert(root) {
            self.restart();
        }
    }

    /// Leaves the paper that is followed for this one.
    pub(super) fn follow(&mut self, paper: Result<Settings>) {
        let started = paper.and_then(|paper| {
            let is_trusted = self.trusts(&paper.root);
            let settings = Settings {
                extensions: self.extensions.clone(),
                parts: self.parts,
                trust: if is_trusted {
                    Trust::Given
                } else {
                    Trust::Withheld
                },
                ..paper
            };
            self.current = None;
            self.client.publish(ProblemSource::Builds, Vec::new());
            self.client.publish(ProblemSource::Following, Vec::new());
            Ok((self.start(&settings)?, settings))
        });
        match started {
            Ok((worker, settings)) => {
                self.client.notify::<StartedNotification>(ViewAddress {
                    url: self.view.url(),
                });
                // An editor with our panel asks by itself, and tells the answer.
                let asks = settings.trust == Trust::Withheld && !self.client.has_panel();
                if asks && self.asked.insert(settings.root.clone()) {
                    self.ask_for_trust(&settings.root);
                }
                self.current = Some((settings, worker));
            }
            Err(error) => self.client.warn(&error.to_string()),
        }
    }

    fn trusts(&self, root: &Path) -> bool {
        (self.is_workspace_trusted && self.client.folder_with(root).is_some())
            || self.trusted.contains(root)
            || own_program::handed_root().as_deref() == Some(root)
            || trust::is_remembered(root)
    }

    fn ask_for_trust(&self, root: &Path) {
        let message = format!(
            "texkiln: Do you trust {}? Until you do, texkiln writes no PDF there, and runs none of its scripts, nor LuaLaTeX or biber.",
            root.display()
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
        self.client
            .request::<ShowMessageRequest>(TRUST_QUESTION, params);
    }

    fn start(&self, settings: &Settings) -> Result<Worker> {
        let mut viewed = ViewedPaper {
            root: settings.root.clone(),
            main: settings
                .main_file()
                .unwrap_or_else(|_| settings.manifest_file()),
            saved_pdf: settings.pdf().unwrap_or_default(),
            private_copy: None,
        };
        let name = files::name(&viewed.main);
        let program = settings
            .manifest()
            .ok()
            .and_then(|manifest| settings.other_program(&manifest));
        if let Some(words) = program.filter(|_| own_program::handed_root().is_none()) {
            self.view.status.begin(viewed);
            return Ok(self.hand_over(settings, words, name));
        }
        let reporter = Arc::new(Reporter::new(
            self.client.clone(),
            self.view.clone(),
            settings,
            name,
        )?);
        viewed.root = reporter.private_copy.root();
        viewed.private_copy = Some(reporter.private_copy.clone());
        self.view.status.begin(viewed);
        let told = reporter.clone();
        let listener = Box::new(move |news: unsaved::PaperNews| told.pass_on(news));
        let private_copy = reporter.private_copy.clone();
        let paper = Arc::new(UnsavedPaper::new(
            settings.clone(),
            private_copy,
            self.view.clone(),
            listener,
        ));
        for (file, open) in locked(&self.client.documents).iter() {
            paper.set_open(file, Some(open.text.clone()));
        }
        unsaved::start_threads(&paper);
        Ok(Worker::Here { paper, reporter })
    }

    fn hand_over(&self, settings: &Settings, words: Vec<String>, name: String) -> Worker {
        if settings.trust == Trust::Given {
            return Worker::Program(OwnProgram::start(self, settings, words, name));
        }
        let waiting = texkiln_base::trust::waiting(&format!("`{}`", words.join(" ")));
        self.view
            .status
            .finish(None, &[waiting.clone().in_file(settings.manifest_file())]);
        self.client.publish(
            ProblemSource::Builds,
            vec![waiting.in_file(settings.manifest_file())],
        );
        self.client.notify::<StatusNotification>(PaperStatus {
            name,
            state: PaperState::Waiting,
            ..Default::default()
        });
        Worker::AwaitingTrust
    }
}
