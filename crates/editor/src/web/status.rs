//! What the page is told: the stage, the problems and the last good build. Requests wait here for
//! news.

use crate::view::numbers::{self, NumberMark};
use crate::view::page_view::{PageMaker, PageView, SentDrawings};
use crate::view::shown_pdf::ShownPdf;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, Severity};
use texkiln_base::event::{Event, Stage};
use texkiln_base::excerpt::source_line;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_build::private_copy::PrivateCopy;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_checkpoints::EditedPages;
use texkiln_pdf::words::Area;
use texkiln_pdf::words::{self, Word};

/// A browser gives up on a request that stays unanswered for too long.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

/// Finding the place of an error takes the words of its page.
const MOST_MARKED: usize = 50;

/// A cursor that moves by fewer bytes stays at its word, or nearly.
const NEAR_COLUMNS: usize = 8;

#[derive(Serialize)]
struct Problem {
    #[serde(flatten)]
    diagnostic: Diagnostic,
    source: Option<String>,
    /// The page and the area where its line is printed.
    place: Option<(usize, Area)>,
}

/// The paper that the view is of.
#[derive(Clone, Default)]
pub(crate) struct ViewedPaper {
    /// The folder in which it is built.
    pub root: PathBuf,
    /// The author's main file.
    pub main: PathBuf,
    /// The PDF of the saved files.
    pub saved_pdf: PathBuf,
    /// The copy that has `root`, if it is built in one.
    pub private_copy: Option<Arc<PrivateCopy>>,
}

/// A place in a source, as the editor has it.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Cursor {
    /// The author's file.
    pub file: PathBuf,
    pub line: usize,
    /// In bytes.
    pub column: usize,
}

#[derive(Default, Serialize)]
struct PageState {
    /// Changes with anything below. No two servers have one in common.
    version: String,
    /// Changes when the view goes over to another paper.
    paper: String,
    name: String,
    /// What is being done, in words.
    activity: Option<String>,
    /// Why the pages are not those of the file that is open, or why there are none.
    notice: Option<String>,
    errors: Vec<Problem>,
    warnings: Vec<Problem>,
    /// The version at which the PDF came.
    pdf_version: String,
    /// Whether a build has failed since then, and left no pages.
    is_outdated: bool,
    pages: Vec<(f32, f32)>,
    /// The place that an editor last asked for, after the version at which it did.
    shown: Option<(String, usize, Area)>,
    /// The version at which the editor's cursor last moved.
    cursor: Option<String>,
    /// By how many lines the paper is over its limit of pages, or if negative under it.
    lines_over: Option<i64>,
    /// What only the build of the saved files says, such as the errors of steps.
    saved_problems: Vec<Problem>,
    /// For each page that is newer than the PDF, the version at which it came.
    typed_versions: BTreeMap<usize, String>,
    #[serde(skip)]
    typed: BTreeMap<usize, Arc<EditedPages>>,
    #[serde(skip)]
    new_warnings: Vec<Problem>,
    #[serde(skip)]
    current: Option<Arc<ShownPdf>>,
    #[serde(skip)]
    viewed: ViewedPaper,
    #[serde(skip)]
    cursor_place: Option<Cursor>,
    /// Where the last keystroke changed a page, until the cursor goes to another line.
    #[serde(skip)]
    typed_place: Option<(usize, Area)>,
    /// The page in the middle of the window, from 1. It is 0 until a view has said.
    #[serde(skip)]
    page_in_view: usize,
}

/// The state of the builds, shared between `watch` and the requests of the page.
pub(crate) struct Status {
    state: Mutex<PageState>,
    news: Condvar,
    drawings: SentDrawings,
}

impl Status {
    /// `seed` differs from server to server.
    pub(crate) fn new(seed: &str) -> Self {
        let state = PageState {
            version: files::short_hash_of(seed),
            ..PageState::default()
        };
        Self {
            state: Mutex::new(state),
            news: Condvar::new(),
            drawings: SentDrawings::default(),
        }
    }

    /// Starts afresh, with a paper that is yet to be built.
    pub(crate) fn begin(&self, viewed: ViewedPaper) {
        self.change(|state| {
            *state = PageState {
                version: state.version.clone(),
                paper: files::short_hash_of(viewed.main.as_os_str().as_encoded_bytes()),
                name: files::name(&viewed.saved_pdf),
                activity: Some("Starting".to_owned()),
                cursor: state.cursor.take(),
                cursor_place: state.cursor_place.take(),
                viewed,
                ..PageState::default()
            };
        });
    }

    /// The paper that it is of.
    pub(crate) fn viewed(&self) -> ViewedPaper {
        locked(&self.state).viewed.clone()
    }

    /// Says what is being done, besides a build.
    pub(crate) fn set_activity(&self, activity: Option<&str>) {
        self.change(|state| state.activity = activity.map(str::to_owned));
    }

    /// Shows a notice over the pages, or takes it away.
    pub(crate) fn set_notice(&self, notice: Option<String>) {
        if locked(&self.state).notice != notice {
            self.change(|state| state.notice = notice);
        }
    }

    fn change(&self, change: impl FnOnce(&mut PageState)) {
        let state = &mut *locked(&self.state);
        state.version = files::short_hash_of(&state.version);
        change(state);
        self.news.notify_all();
    }

    fn problem(&self, diagnostic: &Diagnostic) -> Problem {
        let root = &self.viewed().root;
        let from_root = |file: &Path| files::within(file, root).to_owned();
        Problem {
            source: source_line(root, diagnostic),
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
                let warning = self.problem(message);
                return locked(&self.state).new_warnings.push(warning);
            }
            _ => return,
        };
        self.set_activity(Some(&format!("Building: {stage}")));
    }

    /// Takes in the end of a build: its pages if it made any, and its errors.
    pub(crate) fn finish(
        &self,
        built: Option<(&BuiltPaper, Arc<ShownPdf>)>,
        errors: &[Diagnostic],
    ) {
        let is_error = |problem: &&Diagnostic| problem.severity == Severity::Error;
        let mut errors: Vec<Problem> = errors
            .iter()
            .filter(is_error)
            .map(|error| self.problem(error))
            .collect();
        let mut warnings = std::mem::take(&mut locked(&self.state).new_warnings);
        if let Some((paper, shown_pdf)) = &built {
            let built = &paper.typeset.main;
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
                let Diagnostic { file, line, .. } = &problem.diagnostic;
                let place = file.as_ref().zip(*line);
                problem.place = place.and_then(|(file, line)| shown_pdf.place_of(file, line, 0));
            }
        }
        self.change(|state| {
            state.activity = None;
            state.errors = errors;
            state.warnings = warnings;
            state.is_outdated = built.is_none();
            if let Some((paper, shown_pdf)) = built {
                state.pdf_version = state.version.clone();
                state.pages = shown_pdf.sizes();
                state.lines_over = paper.submission.lines_over;
                state.typed.clear();
                state.typed_versions.clear();
                state.current = Some(shown_pdf);
            }
        });
    }

    /// Has the page scroll to an area of the PDF.
    pub(crate) fn show(&self, page: usize, area: Area) {
        self.change(|state| state.shown = Some((state.version.clone(), page, area)));
    }

    /// Has the page keep the editor's cursor in sight. Its place is looked up only if a view asks.
    pub(crate) fn follow_cursor(&self, cursor: Cursor) {
        // A keystroke in the same line is not to wait for the view's question.
        let is_near = |last: &Cursor| {
            last.file == cursor.file
                && last.line == cursor.line
                && last.column.abs_diff(cursor.column) < NEAR_COLUMNS
        };
        if locked(&self.state)
            .cursor_place
            .as_ref()
            .is_some_and(is_near)
        {
            return;
        }
        self.change(|state| {
            state.cursor = Some(state.version.clone());
            state.cursor_place = Some(cursor);
            state.typed_place = None;
        });
    }

    /// The page and the area of what stands at the editor's cursor.
    pub(crate) fn place_of_cursor(&self) -> Option<(usize, Area)> {
        let Cursor { file, line, column } = locked(&self.state).cursor_place.clone()?;
        let file = self.viewed().private_copy?.path_of(&file);
        let place = self.shown_pdf()?.place_of(&file, line, column);
        place.or(locked(&self.state).typed_place)
    }

    /// Where the edited one of `pages` first differs from the PDF. TeX knows no place for a line of a
    /// template or a database.
    fn first_change(&self, pages: &EditedPages) -> Option<(usize, Area)> {
        let number = pages.edited?;
        let page = &pages.pdf.pages()[*pages.indexes.get(&number)?];
        let shown = self.shown_pdf()?;
        let old = shown.map.page(number - 1);
        let is_old = |word: &Word| old.as_ref().is_some_and(|old| old.words.contains(word));
        let words = words::of(page, &Default::default());
        let changed = words.iter().find(|word| !is_old(word)).or(words.first());
        Some((number, changed?.area))
    }

    /// Notes which page the reader looks at.
    pub(crate) fn set_page_in_view(&self, number: usize) {
        locked(&self.state).page_in_view = number;
    }

    /// The page that the reader looks at, if a view is open.
    pub(crate) fn page_in_view(&self) -> Option<usize> {
        Some(locked(&self.state).page_in_view).filter(|number| *number > 0)
    }

    /// Takes in what only the build of the saved files says, in place of what it said before.
    pub(crate) fn set_saved_problems(&self, problems: &[Diagnostic]) {
        let problems = problems
            .iter()
            .map(|problem| self.problem(problem))
            .collect();
        self.change(|state| state.saved_problems = problems);
    }

    /// Shows these pages in place of the PDF's, until the next whole pass.
    pub(crate) fn show_typed(&self, pages: EditedPages) {
        let pages = Arc::new(pages);
        let is_unplaced = {
            let state = locked(&self.state);
            let is_tex = |cursor: &Cursor| files::extension(&cursor.file) == "tex";
            state.typed_place.is_none() && !state.cursor_place.as_ref().is_none_or(is_tex)
        };
        let place = is_unplaced.then(|| self.first_change(&pages)).flatten();
        self.change(|state| {
            if place.is_some() {
                state.cursor = Some(state.version.clone());
                state.typed_place = place;
            }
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
        shown_pdf.map_or(Vec::new(), |pdf| {
            numbers::on_page(&pdf, page.wrapping_sub(1))
        })
    }

    /// The last good PDF, if there has been one.
    pub(crate) fn shown_pdf(&self) -> Option<Arc<ShownPdf>> {
        locked(&self.state).current.clone()
    }

    /// The author's path for `name`, if that is a source of the paper, or a file of the project that
    /// has a problem.
    pub(crate) fn source(&self, name: &str) -> Option<PathBuf> {
        let state = locked(&self.state);
        let ViewedPaper {
            root, private_copy, ..
        } = &state.viewed;
        let file = files::normalize(&root.join(name));
        let mut problems = state
            .errors
            .iter()
            .chain(&state.warnings)
            .chain(&state.saved_problems);
        let has_problem =
            problems.any(|problem| problem.diagnostic.file.as_deref() == Some(name.as_ref()));
        let own = (has_problem && file.starts_with(root) && file.is_file()).then_some(file);
        let file = own.or_else(|| state.current.as_ref()?.source(name))?;
        Some(
            private_copy
                .as_ref()
                .map_or(file.clone(), |copy| copy.source_of(&file)),
        )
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
