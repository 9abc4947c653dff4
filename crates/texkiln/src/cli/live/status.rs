//! What the page is told: the stage, the problems and the last good build. Requests wait here for
//! news.

use crate::base::diagnostic::{Diagnostic, Result, Severity};
use crate::base::event::{Event, Stage};
use crate::base::files;
use crate::base::text::locked;
use crate::cli::terminal::source_line;
use crate::commands::live::shown_pdf::ShownPdf;
use crate::commands::live::words::Area;
use serde::Serialize;
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// A browser gives up on a request that stays unanswered for too long.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

#[derive(Serialize)]
struct Problem {
    #[serde(flatten)]
    diagnostic: Diagnostic,
    source: Option<String>,
}

#[derive(Default, Serialize)]
struct PageState {
    /// Changes with anything below. No two servers have one in common.
    version: String,
    name: String,
    stage: Option<&'static str>,
    errors: Vec<Problem>,
    warnings: Vec<Problem>,
    /// The version at which the PDF came.
    pdf_version: String,
    pages: Vec<(f32, f32)>,
    /// The place that an editor last asked for, after the version at which it did.
    shown: Option<(String, usize, Area)>,
    #[serde(skip)]
    new_warnings: Vec<Problem>,
    #[serde(skip)]
    current: Option<Arc<ShownPdf>>,
}

/// The state of the builds, shared between `watch` and the requests of the page.
pub struct Status {
    pub root: PathBuf,
    state: Mutex<PageState>,
    news: Condvar,
}

impl Status {
    /// `seed` differs from server to server.
    pub fn new(root: PathBuf, seed: &str) -> Self {
        let state = PageState {
            version: files::short_hash_of(seed),
            name: files::name(&root),
            ..PageState::default()
        };
        Self {
            root,
            state: Mutex::new(state),
            news: Condvar::new(),
        }
    }

    fn change(&self, change: impl FnOnce(&mut PageState)) {
        let state = &mut *locked(&self.state);
        state.version = files::short_hash_of(&state.version);
        change(state);
        self.news.notify_all();
    }

    fn problem(&self, diagnostic: &Diagnostic) -> Problem {
        let file = diagnostic
            .file
            .as_deref()
            .map(|file| files::within(file, &self.root).to_owned());
        Problem {
            source: source_line(&self.root, diagnostic),
            diagnostic: Diagnostic {
                file,
                ..diagnostic.clone()
            },
        }
    }

    /// Takes in the progress or a warning of the build that is running.
    pub fn event(&self, event: &Event) {
        let stage = match event {
            Event::Started => "data",
            // The end of one stage is the start of the next.
            _ if Stage::Data.has_ended(event) => "claims",
            _ if Stage::Claims.has_ended(event) => "templates",
            _ if Stage::Render.has_ended(event) => "typesetting",
            Event::Message(message) if message.severity == Severity::Warning => {
                return locked(&self.state).new_warnings.push(self.problem(message));
            }
            _ => return,
        };
        self.change(|state| state.stage = Some(stage));
    }

    /// Takes in the end of a build: the path of its PDF, or its errors.
    pub fn finish(&self, outcome: Result<PathBuf>) {
        let shown_pdf =
            outcome.and_then(|pdf| Ok((ShownPdf::read(&self.root, &pdf)?, files::name(&pdf))));
        self.change(|state| {
            state.stage = None;
            state.errors = Vec::new();
            state.warnings = std::mem::take(&mut state.new_warnings);
            match shown_pdf {
                Ok((shown_pdf, name)) => {
                    state.pdf_version = state.version.clone();
                    state.pages = shown_pdf.sizes();
                    state.name = name;
                    state.current = Some(Arc::new(shown_pdf));
                }
                Err(error) => {
                    state.errors = error
                        .diagnostics()
                        .iter()
                        .map(|problem| self.problem(problem))
                        .collect()
                }
            }
        });
    }

    /// Has the page scroll to an area of the PDF.
    pub fn show(&self, page: usize, area: Area) {
        self.change(|state| state.shown = Some((state.version.clone(), page, area)));
    }

    /// The last good PDF, if there has been one.
    pub fn shown_pdf(&self) -> Option<Arc<ShownPdf>> {
        locked(&self.state).current.clone()
    }

    /// The path of `name`, if that is a source of the paper, or a file of the project that has a
    /// problem.
    pub fn source(&self, name: &str) -> Option<PathBuf> {
        let state = locked(&self.state);
        let file = files::normalize(&self.root.join(name));
        let mut problems = state.errors.iter().chain(&state.warnings);
        let has_problem =
            problems.any(|problem| problem.diagnostic.file.as_deref() == Some(name.as_ref()));
        let own = (has_problem && file.starts_with(&self.root) && file.is_file()).then_some(file);
        own.or_else(|| state.current.as_ref()?.source(name))
    }

    /// The state, once it is no longer that of `version`.
    pub fn after(&self, version: &str) -> serde_json::Value {
        let waited = self
            .news
            .wait_timeout_while(locked(&self.state), LONGEST_WAIT, |state| {
                state.version == version
            });
        serde_json::json!(*waited.unwrap_or_else(PoisonError::into_inner).0)
    }
}
