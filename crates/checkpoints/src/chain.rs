//! What both kinds of checkpoint can do, and how a run from either is answered.

use crate::colors;
use crate::sources::ServedFiles;
use crate::trail::{TrailEntry, TrailSummary};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;
use texkiln_base::diagnostic::Result;
use texkiln_base::interrupter::Interrupter;
use texkiln_engine::log;
use texkiln_manifest::paper::Engine;
use texkiln_protocol::{FromTex, ToTex};

/// Checkpoints along a document, with the trail that leads to them.
pub(crate) trait Chain: Send {
    /// Gives up the checkpoints that lie after the first entry that `is_outdated`.
    fn cut(&mut self, is_outdated: &dyn Fn(&TrailEntry) -> bool);

    /// Whether any of `file` has been read on the way to a checkpoint.
    fn has_read(&self, file: &Path) -> bool;

    /// Whether checkpoints lie all along the document.
    fn is_complete(&self) -> bool;

    /// Does ahead of the next keystroke what can be done.
    fn get_ready(&mut self, served: &ServedFiles, needed_pages: &BTreeSet<usize>);

    /// Runs on from the last checkpoint. It fails if that has gone.
    fn run(&mut self, served: &ServedFiles, goal: &Goal, stop: &Interrupter) -> Result<RunEnd>;

    /// Whether an interrupted run loses its work, so that fast typing might never get a page.
    fn is_set_back_by_interruption(&self) -> bool {
        true
    }

    /// What the author has yet to be told about pages that will be slow.
    fn take_note(&mut self) -> Option<String> {
        None
    }
}

/// What a run is for.
pub(crate) struct Goal<'a> {
    /// The start of the edited line in each file that has it. Without any, the run lays checkpoints
    /// to the end of the document.
    pub edit: &'a BTreeMap<PathBuf, usize>,
    /// The pages to write. The first that is ready after that line has been read counts as 0.
    pub pages: Range<usize>,
    /// The earlier pages that must be written too.
    pub needed_pages: &'a BTreeSet<usize>,
    /// How long TeX may go without reading on or making a page.
    pub patience: Duration,
}

/// The PDF or XDV file of a run.
pub(crate) struct RunOutput {
    pub content: Vec<u8>,
    /// The numbers of the pages in it.
    pub numbers: Vec<usize>,
    /// The first page that was ready after the edit had been read.
    pub first_edited: usize,
    /// Whether the document ended by itself.
    pub is_end: bool,
}

/// How a run ended.
pub(crate) enum RunEnd {
    Output(RunOutput),
    /// This page ends a colour or a link from a page that was thrown away.
    MissedEarlierPage(usize),
    /// It has an error that the whole pass had not, or never read the edit.
    NoPage,
    /// It was interrupted, or made no progress.
    Stopped,
}

/// How far a run has come, and all that it has taken in.
#[derive(Default)]
pub(crate) struct Progress {
    pub trail: Vec<TrailEntry>,
    pub summary: TrailSummary,
    /// The figure that it reached last.
    pub site: usize,
    /// The first page that was ready after the edit had been read.
    first_edited: Option<usize>,
    is_quitting: bool,
}

impl Progress {
    /// That of a run which goes on from the end of `trail`.
    pub(crate) fn after(trail: Vec<TrailEntry>, site: usize) -> Self {
        let mut progress = Self {
            site,
            ..Self::default()
        };
        trail.into_iter().for_each(|entry| progress.note(entry));
        progress
    }

    /// Adds to the trail.
    pub(crate) fn note(&mut self, entry: TrailEntry) {
        self.summary.add(&entry);
        self.trail.push(entry);
    }

    /// Whether TeX has yet to read the edit.
    pub(crate) fn is_before_edit(&self) -> bool {
        self.first_edited.is_none()
    }

    /// Notes that TeX is reading the edit.
    pub(crate) fn reach_edit(&mut self) {
        self.first_edited.get_or_insert(self.summary.pages + 1);
    }

    fn answer_for_page(&mut self, served: &ServedFiles, goal: &Goal) -> ToTex {
        let number = self.summary.pages + 1;
        // XeTeX writes a page in no time, and `xdv` empties it later.
        let is_needed =
            goal.needed_pages.contains(&number) || served.script.job.engine == Engine::Xelatex;
        let answer = match self.first_edited {
            Some(first) if number + 1 >= first + goal.pages.end => ToTex::WriteLastPage,
            Some(first) if number >= first + goal.pages.start => ToTex::WritePage,
            _ if is_needed => ToTex::WritePage,
            _ => ToTex::DropPage,
        };
        self.is_quitting = answer == ToTex::WriteLastPage;
        let is_written = answer != ToTex::DropPage;
        self.note(TrailEntry::Page { number, is_written });
        answer
    }

    /// What to tell TeX.
    pub(crate) fn answer(&mut self, question: FromTex, served: &ServedFiles, goal: &Goal) -> ToTex {
        match question {
            FromTex::PassStarted => return ToTex::Continue,
            FromTex::PageReady => return self.answer_for_page(served, goal),
            FromTex::ReachedFigure(site) => self.site = site,
            _ => {}
        }
        let answer = served.answer(self.site, &question);
        self.note(TrailEntry::Answered {
            site: self.site,
            question,
            answer: answer.clone(),
        });
        answer
    }

    /// How the run ends, if this `line` of TeX's ends it.
    pub(crate) fn end_at(&mut self, line: &str, served: &ServedFiles) -> Option<RunEnd> {
        let is_missing_pages = self.summary.written_pages.len() < self.summary.pages;
        if is_missing_pages && colors::misses_earlier_page(line) {
            return Some(RunEnd::MissedEarlierPage(self.summary.pages));
        }
        if self.is_quitting || !log::looks_like_error(line) {
            return None;
        }
        self.note(TrailEntry::Error);
        (self.summary.errors > served.script.errors).then_some(RunEnd::NoPage)
    }

    /// The end of a run that has written this PDF or XDV file.
    pub(crate) fn end_with(&self, content: Vec<u8>) -> RunEnd {
        self.first_edited.map_or(RunEnd::NoPage, |first_edited| {
            RunEnd::Output(RunOutput {
                content,
                numbers: self.summary.written_pages.clone(),
                first_edited,
                is_end: !self.is_quitting,
            })
        })
    }
}
