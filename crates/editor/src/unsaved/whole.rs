//! Builds the editor's text in the private copy when the typing pauses. That brings references, later pages
//! and diagnostics up to date.

use super::news::PaperNews;
use super::shared::{Look, SharedState, UnsavedPaper, WholePassEnd};
use super::typing::KeystrokeWork;
use crate::view::shown_pdf::ShownPdf;
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use texkiln_base::diagnostic::{Result, line_at};
use texkiln_base::disk::store;
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_build::watch::saves::Edits;
use texkiln_build::watch::watch;
use texkiln_build::watch::watched::{Snapshot, WatchedFiles};
use texkiln_checkpoints::{Anchor, Checkpoints, Script};
use texkiln_engine::job::Date;
use texkiln_syntax::source::Texts;

/// How often the files that are not open are looked at.
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(500);

/// So many pages around that of its line may have an edit.
const PAGES_AROUND: usize = 5;

/// The pauses between keystrokes, as the edits of `watch`.
struct Pauses<'a>(&'a UnsavedPaper);

impl Pauses<'_> {
    fn update_private_copy(&self, texts: &Texts) {
        if let Err(error) = self.0.private_copy.link_sources(&self.0.settings, texts) {
            self.0.tell(PaperNews::Note(&error.to_string()));
        }
    }

    /// Gives the private copy the editor's text, and lets the next keystroke interrupt the build.
    fn begin_build(&self) {
        let texts = self.0.change(|state| {
            self.0.build_interrupter.begin();
            state.typing.built_changes = state.typing.changes;
            state.typing.building_since = Some(Instant::now());
            state.typing.texts.clone()
        });
        self.update_private_copy(&texts);
    }
}

impl Edits for Pauses<'_> {
    fn watch_folders(&mut self, _: &BTreeSet<PathBuf>) {}

    fn wait(&mut self, watched: &WatchedFiles, built: &Snapshot) -> ControlFlow<()> {
        loop {
            let next_look = Instant::now() + TIME_BETWEEN_LOOKS;
            let unchanged_texts = self.0.wait_for(|state| {
                let typing = &state.typing;
                let now = Instant::now();
                let is_changed = typing.changes != typing.built_changes;
                match typing.time_to_pause(now) {
                    left if !left.is_zero() => Look::AgainAfter(left),
                    _ if is_changed => Look::Found(None),
                    _ if now >= next_look => Look::Found(Some(typing.texts.clone())),
                    _ => Look::AgainAfter(next_look - now),
                }
            });
            let texts = match unchanged_texts {
                None => return ControlFlow::Break(()),
                Some(None) => break,
                Some(Some(texts)) => texts,
            };
            self.update_private_copy(&texts);
            if watched.snapshot() != *built {
                break;
            }
        }
        self.begin_build();
        ControlFlow::Continue(())
    }

    fn wants_waiting_engine(&self) -> bool {
        let state = self.0.state();
        state.typing.keystroke_work == KeystrokeWork::Unavailable
            && !matches!(state.build_end, Some(WholePassEnd::Usable(_)))
    }
}

/// The private copy has neither the project's history nor the times of its files.
fn date_of(settings: &Settings) -> Result<Date> {
    let session = Session::start(settings)?;
    Document::paper(&session)?.date(&session)
}

/// Builds once the saved files have been built, and then at each pause.
pub(super) fn run(paper: &Arc<UnsavedPaper>) {
    let is_due = |state: &mut SharedState| {
        if state.has_saved_build {
            Look::Found(())
        } else {
            Look::AgainOnChange
        }
    };
    if paper.wait_for(is_due).is_none() {
        return;
    }
    let told = paper.clone();
    let settings = Settings {
        date: date_of(&paper.settings).ok(),
        interrupter: Some(paper.build_interrupter.clone()),
        listener: Arc::new(move |event| told.tell(PaperNews::Progress(&event))),
        ..paper.private_copy.linked_settings(&paper.settings)
    };
    let mut pauses = Pauses(paper);
    pauses.begin_build();
    watch(&settings, &mut pauses, |outcome| {
        report_pass(paper, outcome);
        ControlFlow::Continue(())
    });
}

fn report_pass(paper: &UnsavedPaper, outcome: Result<&BuiltPaper>) {
    paper.change(|state| state.typing.building_since = None);
    if outcome.is_err() && paper.build_interrupter.is_interrupted() {
        return;
    }
    let is_latest = |typing: &super::typing::Typing| {
        typing.changes == typing.built_changes
            || typing.keystroke_work == KeystrokeWork::Unavailable
    };
    let outcome = outcome.and_then(|built| Ok((built, Arc::new(ShownPdf::read(built)?))));
    if is_latest(&paper.state().typing) {
        paper.tell(PaperNews::Built(outcome.clone()));
    }
    let end = outcome.map_or(WholePassEnd::Failed, |(_, shown)| {
        announce_page(paper, &shown);
        if !Checkpoints::are_possible() || !Script::suits(&shown.script.job) {
            WholePassEnd::Unsuited
        } else if shown.script.is_current {
            WholePassEnd::Usable(shown)
        } else {
            WholePassEnd::Failed
        }
    });
    paper.change(|state| {
        if state.build_end.is_none() || !matches!(end, WholePassEnd::Failed) {
            state.build_end = Some(end);
        }
    });
}

/// Tells of the page of the last edit, unless the checkpoints have.
fn announce_page(paper: &UnsavedPaper, shown: &ShownPdf) -> Option<()> {
    let (edit, text) = paper.change(|state| {
        let typing = &mut state.typing;
        let edit = typing
            .unshown
            .take_if(|_| typing.changes == typing.built_changes)?;
        let text = typing.texts.get(&edit.file)?.clone();
        Some((edit, text))
    })?;
    let pdf = paper.private_copy.folder.join("whole.pdf");
    store::write(&pdf, shown.pdf().data()).ok()?;
    let page = page_of(
        shown,
        &paper.private_copy.path_of(&edit.file),
        &text,
        edit.offset,
    )
    .unwrap_or(1);
    paper.tell(PaperNews::EditIsOn {
        edit: &edit,
        pdf: &pdf,
        page,
    });
    Some(())
}

/// The page with the words around an edit that is nearest to the page of its line. Those of a
/// definition or a reference may be on any.
fn page_of(shown: &ShownPdf, file: &Path, text: &str, offset: usize) -> Option<usize> {
    let column = text[..offset].rsplit('\n').next()?.len();
    let near = shown
        .place_of(file, line_at(text, offset), column)
        .map(|(page, _)| page);
    let Some(anchor) = Anchor::at(text, offset) else {
        return near;
    };
    let mut numbers = Vec::from_iter(1..=shown.pdf().pages().len());
    numbers.sort_by_key(|number| number.abs_diff(near.unwrap_or(1)));
    numbers.truncate(near.map_or(usize::MAX, |_| PAGES_AROUND));
    let has_edit = |number: &usize| {
        shown
            .map
            .page(number - 1)
            .is_some_and(|page| anchor.is_among(&page.words))
    };
    numbers.into_iter().find(has_edit).or(near)
}
