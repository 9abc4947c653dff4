//! What the page is told: the stage, the problems and the last good build. Requests wait here for
//! news.

use crate::view::numbers::NumberMark;
use crate::view::page_view::{PageMaker, PageView, SentDrawings};
use crate::view::shown_pdf::ShownPdf;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, Error, Severity};
use texkiln_base::event::{Event, Stage};
use texkiln_base::excerpt::source_line;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_checkpoints::EditedPages;
use texkiln_pdf::words::Area;

/// A browser gives up on a request that stays unanswered for too long.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

/// Finding the place of an error takes a run of `synctex`.
const MOST_MARKED: usize = 50;

#[derive(Serialize)]
struct Problem {
    #[serde(flatten)]
    diagnostic: Diagnostic,
    source: Option<String>,
    /// The page and the area where its line is printed.
    place: Option<(usize, Area)>,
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
    /// Whether a build has failed since then, and left no pages.
    is_outdated: bool,
    pages: Vec<(f32, f32)>,
    /// The place that an editor last asked for, after the version at which it did.
    shown: Option<(String, usize, Area)>,
    /// The page and the height of the editor's cursor, after the version at which it got there.
    cursor: Option<(String, usize, f32)>,
    /// By how many lines the paper is over its limit of pages, or if negative under it.
    lines_over: Option<i64>,
    /// The errors of steps, which run apart from the builds of unsaved text.
    step_errors: Vec<Problem>,
    /// For each page that is newer than the PDF, the version at which it came.
    typed_versions: BTreeMap<usize, String>,
    #[serde(skip)]
    typed: BTreeMap<usize, Arc<EditedPages>>,
    #[serde(skip)]
    new_warnings: Vec<Problem>,
    #[serde(skip)]
    current: Option<Arc<ShownPdf>>,
}

/// The state of the builds, shared between `watch` and the requests of the page.
pub(crate) struct Status {
    pub root: PathBuf,
    state: Mutex<PageState>,
    news: Condvar,
    drawings: SentDrawings,
}

impl Status {
    /// `seed` differs from server to server.
    pub(crate) fn new(root: PathBuf, seed: &str) -> Self {
        let state = PageState {
            version: files::short_hash_of(seed),
            name: files::name(&root),
            ..PageState::default()
        };
        Self {
            root,
            state: Mutex::new(state),
            news: Condvar::new(),
            drawings: SentDrawings::default(),
        }
    }

    fn change(&self, change: impl FnOnce(&mut PageState)) {
        let state = &mut *locked(&self.state);
        state.version = files::short_hash_of(&state.version);
        change(state);
        self.news.notify_all();
    }

    fn problem(&self, diagnostic: &Diagnostic) -> Problem {
        let from_root = |file: &Path| files::within(file, &self.root).to_owned();
        Problem {
            source: source_line(&self.root, diagnostic),
            place: None,
            diagnostic: diagnostic.clone().map_file(from_root),
        }
    }

    /// Takes in the progress or a warning of the build that is running.
    pub(crate) fn event(&self, event: &Event) {
        let stage = match event {
            Event::Started => {
                locked(&self.state).new_warnings.clear();
                "sources"
            }
            // The end of one stage is the start of the next.
            _ if Stage::Data.has_ended(event) => "claims",
            _ if Stage::Claims.has_ended(event) => "templates",
            _ if Stage::Render.has_ended(event) || Stage::Preamble.has_ended(event) => {
                "typesetting"
            }
            Event::Message(message) if message.severity == Severity::Warning => {
                return locked(&self.state).new_warnings.push(self.problem(message));
            }
            _ => return,
        };
        self.change(|state| state.stage = Some(stage));
    }

    /// Takes in the end of a build: its pages if it made any, and its errors.
    pub(crate) fn finish(&self, paper: Option<&BuiltPaper>, errors: Option<&Error>) {
        let built = paper.map(|paper| &paper.typeset.main);
        let read = paper
            .map(|paper| ShownPdf::read(&paper.rendered.session.settings, &paper.typeset.main))
            .transpose();
        let errors = read
            .as_ref()
            .err()
            .or(errors)
            .map_or(&[][..], Error::diagnostics);
        let is_error = |problem: &&Diagnostic| problem.severity == Severity::Error;
        let mut errors: Vec<Problem> = errors
            .iter()
            .filter(is_error)
            .map(|error| self.problem(error))
            .collect();
        let mut warnings = std::mem::take(&mut locked(&self.state).new_warnings);
        let shown_pdf = read.ok().flatten();
        if let Some((shown_pdf, built)) = shown_pdf.as_ref().zip(built) {
            let is_tex_error = |problem: &&mut Problem| {
                built
                    .record
                    .errors
                    .iter()
                    .any(|error| error.message == problem.diagnostic.message)
            };
            for problem in errors
                .iter_mut()
                .chain(&mut warnings)
                .filter(is_tex_error)
                .take(MOST_MARKED)
            {
                problem.place = shown_pdf.place_of_problem(&problem.diagnostic);
            }
        }
        self.change(|state| {
            state.stage = None;
            state.errors = errors;
            state.warnings = warnings;
            state.is_outdated = shown_pdf.is_none();
            if let Some((shown_pdf, built)) = shown_pdf.zip(built) {
                state.pdf_version = state.version.clone();
                state.pages = shown_pdf.sizes();
                state.lines_over = paper.and_then(|paper| paper.submission.lines_over);
                state.typed.clear();
                state.typed_versions.clear();
                state.name = files::name(&built.pdf());
                state.current = Some(Arc::new(shown_pdf));
            }
        });
    }

    /// Has the page scroll to an area of the PDF.
    pub(crate) fn show(&self, page: usize, area: Area) {
        self.change(|state| state.shown = Some((state.version.clone(), page, area)));
    }

    /// Has the page keep a line of a source in sight.
    pub(crate) fn follow_cursor(&self, file: &Path, line: usize) {
        if let Some((page, y)) = self.shown_pdf().and_then(|pdf| pdf.start_of(file, line)) {
            self.change(|state| state.cursor = Some((state.version.clone(), page, y)));
        }
    }

    /// Takes in the errors of the steps, in place of the earlier ones.
    pub(crate) fn set_step_errors(&self, errors: &[Diagnostic]) {
        let errors = errors.iter().map(|error| self.problem(error)).collect();
        self.change(|state| state.step_errors = errors);
    }

    /// Shows these pages in place of the PDF's, until the next whole pass.
    pub(crate) fn show_typed(&self, pages: EditedPages) {
        let pages = Arc::new(pages);
        self.change(|state| {
            for (&number, &index) in &pages.indexes {
                let size = pages.pdf.pages()[index].render_dimensions();
                state.pages.resize(state.pages.len().max(number), size);
                state.pages[number - 1] = size;
                state.typed.insert(number, pages.clone());
                state.typed_versions.insert(number, state.version.clone());
            }
        });
    }

    /// The newest form of a page, for a browser that has the drawing called `base`. Pages count from 1.
    pub(crate) fn page(&self, number: usize, base: &str) -> Option<PageView> {
        let typed = locked(&self.state).typed.get(&number).cloned();
        if let Some(typed) = typed {
            let index = *typed.indexes.get(&number)?;
            return self
                .drawings
                .view(&typed.pdf, index, PageMaker::Checkpoint, base);
        }
        let index = number.checked_sub(1)?;
        self.drawings
            .view(self.shown_pdf()?.pdf(), index, PageMaker::WholePass, base)
    }

    /// The numbers to mark on a page. Their places are not known on one that is newer than the PDF.
    pub(crate) fn numbers(&self, page: usize) -> Vec<NumberMark> {
        let is_typed = locked(&self.state).typed.contains_key(&page);
        let shown_pdf = self.shown_pdf().filter(|_| !is_typed);
        shown_pdf.map_or(Vec::new(), |pdf| pdf.numbers(page))
    }

    /// The last good PDF, if there has been one.
    pub(crate) fn shown_pdf(&self) -> Option<Arc<ShownPdf>> {
        locked(&self.state).current.clone()
    }

    /// The path of `name`, if that is a source of the paper, or a file of the project that has a
    /// problem.
    pub(crate) fn source(&self, name: &str) -> Option<PathBuf> {
        let state = locked(&self.state);
        let file = files::normalize(&self.root.join(name));
        let mut problems = state.errors.iter().chain(&state.warnings);
        let has_problem =
            problems.any(|problem| problem.diagnostic.file.as_deref() == Some(name.as_ref()));
        let own = (has_problem && file.starts_with(&self.root) && file.is_file()).then_some(file);
        own.or_else(|| state.current.as_ref()?.source(name))
    }

    /// The state, once it is no longer that of `version`.
    pub(crate) fn after(&self, version: &str) -> serde_json::Value {
        let waited = self
            .news
            .wait_timeout_while(locked(&self.state), LONGEST_WAIT, |state| {
                state.version == version
            });
        serde_json::json!(*waited.unwrap_or_else(PoisonError::into_inner).0)
    }
}
