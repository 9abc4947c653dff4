//! The checkpoints of one engine, and a run from the last of them.

use crate::copy::{EngineCopy, LibraryAnswer, Said};
use crate::launcher::{self, Launched};
use crate::sources::ServedFiles;
use crate::trail::{TrailEntry, TrailSummary};
use crate::{colors, spacing};
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::hashes::FileVersion;
use texkiln_base::interrupter::Interrupter;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use texkiln_engine::log;
use texkiln_manifest::paper::Engine;
use texkiln_protocol::{FromTex, ToTex};

use std::time::{Duration, Instant};

/// A copy of the engine that waits for an answer.
struct Checkpoint {
    copy: EngineCopy,
    /// How many entries of the trail lie before it.
    entries: usize,
    /// The figure that it reached last.
    site: usize,
    /// How long the engine ran to get there.
    time: Duration,
}

/// An engine's trail, and the checkpoints on it.
pub(crate) struct Chain {
    trail: Vec<TrailEntry>,
    /// The first lies before all input, and always stays.
    checkpoints: Vec<Checkpoint>,
    /// A copy of the last checkpoint, made ahead for the next keystroke.
    spare: Option<EngineCopy>,
    /// Whether checkpoints lie all along the document.
    pub is_complete: bool,
    launched: Launched,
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

/// Whether the run has come to the edit.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Leg {
    BeforeEdit,
    AfterEdit { first_page: usize },
    Quitting { first_page: usize },
}

struct Runner<'a> {
    chain: &'a mut Chain,
    served: &'a ServedFiles,
    goal: &'a Goal<'a>,
    interrupter: &'a Interrupter,
    copy: EngineCopy,
    summary: TrailSummary,
    leg: Leg,
    site: usize,
    /// When the engine would have started, had it run all the way.
    started: Instant,
}

impl Chain {
    /// Starts the engine. `folder` is private.
    pub(crate) fn start(served: &ServedFiles, folder: &Path) -> Result<Self> {
        let (launched, mut copy) =
            launcher::launch(served.script.prepare_engine()?, folder, "engine")?;
        // The first question is about the format or the main file.
        while let Some(Said::Printed(_)) = copy.listen().cannot("hear the engine in", folder)? {}
        let first = Checkpoint {
            copy,
            entries: 0,
            site: 0,
            time: Duration::ZERO,
        };
        Ok(Self {
            trail: Vec::new(),
            checkpoints: vec![first],
            spare: None,
            is_complete: false,
            launched,
        })
    }

    /// Gives up the checkpoints that lie after the first entry that `is_outdated`.
    pub(crate) fn cut(&mut self, is_outdated: impl FnMut(&TrailEntry) -> bool) {
        let Some(valid) = self.trail.iter().position(is_outdated) else {
            return;
        };
        self.trail.truncate(valid);
        self.is_complete = false;
        while self
            .checkpoints
            .pop_if(|last| last.entries > valid)
            .is_some()
        {
            self.spare = None;
        }
    }

    /// Whether the engine has read any of `file`.
    pub(crate) fn has_read(&self, file: &Path) -> bool {
        self.trail
            .iter()
            .any(|entry| matches!(entry, TrailEntry::Read { file: read, .. } if read == file))
    }

    fn fork_last(&mut self) -> io::Result<EngineCopy> {
        let last = self.checkpoints.last_mut().ok_or(io::ErrorKind::NotFound)?;
        last.copy.fork(&self.launched.listener)
    }

    /// Does ahead of the next keystroke what can be done.
    pub(crate) fn make_spare(&mut self) {
        if self.spare.is_none() {
            self.spare = self.fork_last().ok();
        }
    }

    fn times(&self) -> Vec<Duration> {
        self.checkpoints.iter().map(|one| one.time).collect()
    }

    /// Runs on from the last checkpoint. It fails if that has gone.
    pub(crate) fn run(
        &mut self,
        served: &ServedFiles,
        goal: &Goal,
        interrupter: &Interrupter,
    ) -> io::Result<RunEnd> {
        let copy = self.spare.take().map_or_else(|| self.fork_last(), Ok)?;
        let last = self.checkpoints.last().ok_or(io::ErrorKind::NotFound)?;
        self.trail.truncate(last.entries);
        let mut summary = TrailSummary::default();
        self.trail.iter().for_each(|entry| summary.add(entry));
        let mut runner = Runner {
            site: last.site,
            started: Instant::now() - last.time,
            chain: self,
            served,
            goal,
            interrupter,
            copy,
            summary,
            leg: Leg::BeforeEdit,
        };
        let end = runner.run_to_end().unwrap_or(RunEnd::Stopped);
        interrupter.forget();
        runner.copy.kill();
        self.is_complete = goal.edit.is_empty()
            && !interrupter.is_interrupted()
            && !matches!(end, RunEnd::MissedEarlierPage(_));
        Ok(end)
    }
}

impl Runner<'_> {
    fn note(&mut self, entry: TrailEntry) {
        self.summary.add(&entry);
        self.chain.trail.push(entry);
    }

    fn watch_copy(&self) -> io::Result<()> {
        self.copy.limit_silence(self.goal.patience)?;
        let admitted = self.interrupter.admit(self.copy.hanger_up()?);
        admitted.map_err(|_| io::ErrorKind::Interrupted.into())
    }

    fn run_to_end(&mut self) -> io::Result<RunEnd> {
        self.watch_copy()?;
        let mut progressed = Instant::now();
        while let Some(said) = self.copy.listen()? {
            if matches!(said, Said::Read { .. } | Said::Question(_)) {
                progressed = Instant::now();
            }
            if self.interrupter.is_interrupted() || progressed.elapsed() > self.goal.patience {
                return Ok(RunEnd::Stopped);
            }
            if let Some(end) = self.respond_to(said)? {
                return Ok(end);
            }
        }
        Ok(if self.interrupter.is_interrupted() {
            RunEnd::Stopped
        } else {
            RunEnd::NoPage
        })
    }

    fn respond_to(&mut self, said: Said) -> io::Result<Option<RunEnd>> {
        let job = &self.served.script.job;
        match said {
            Said::Open(name) => self.open(job.absolute(&name))?,
            Said::Create(name) => self.create(job.absolute(&name))?,
            Said::Read { name, offset, room } => self.read(job.absolute(&name), offset, room)?,
            Said::Closed { name, content } => return Ok(self.close(job.absolute(&name), content)),
            Said::Forked(_) => {}
            Said::Question(FromTex::PassStarted) => self.copy.tell(&ToTex::Continue)?,
            Said::Question(FromTex::PageReady) => self.page()?,
            Said::Question(question) => self.answer(question)?,
            Said::Printed(line) => return Ok(self.printed(&line)),
        }
        Ok(None)
    }

    fn open(&mut self, file: PathBuf) -> io::Result<()> {
        let written = self.summary.written_files.get(&file).map(|text| &**text);
        match written.or_else(|| self.served.get(&file)) {
            Some(content) => self.copy.answer(LibraryAnswer::Served(content.len())),
            None => {
                let version = FileVersion::of(&file);
                self.note(TrailEntry::Opened(file, version));
                self.copy.answer(LibraryAnswer::OnDisk)
            }
        }
    }

    fn create(&mut self, file: PathBuf) -> io::Result<()> {
        // TeX looks for a file on disk before it opens it.
        if file.starts_with(self.served.script.folder()) && !file.exists() {
            let _ = store::write(&file, "");
        }
        self.note(TrailEntry::Wrote(file, [].into()));
        self.copy.answer(LibraryAnswer::InMemory)
    }

    fn close(&mut self, file: PathBuf, content: Vec<u8>) -> Option<RunEnd> {
        let script = &self.served.script;
        let is_product = |kind: &str| file == script.job.file_in(&script.folder(), kind);
        if is_product("pdf") || is_product("xdv") {
            let (Leg::AfterEdit { first_page } | Leg::Quitting { first_page }) = self.leg else {
                return Some(RunEnd::NoPage);
            };
            return Some(RunEnd::Output(RunOutput {
                content,
                numbers: self.summary.written_pages.clone(),
                first_edited: first_page,
                is_end: matches!(self.leg, Leg::AfterEdit { .. }),
            }));
        }
        // A helper program may want it, and TeX takes an empty file for none.
        if file.starts_with(script.folder()) && !is_product("log") {
            let _ = store::write(&file, &content);
        }
        self.note(TrailEntry::Wrote(file, content.into()));
        None
    }

    fn read(&mut self, file: PathBuf, offset: usize, room: usize) -> io::Result<()> {
        let written = self.summary.written_files.get(&file).cloned();
        let text = written.as_deref().or_else(|| self.served.get(&file));
        let text = text.unwrap_or_default();
        let edit = self.goal.edit.get(&file).copied();
        if self.leg == Leg::BeforeEdit {
            let is_at_edit = edit.is_some_and(|edit| offset >= edit);
            let has_moved = self.chain.checkpoints.last().map(|last| last.entries)
                != Some(self.chain.trail.len());
            let is_due = || spacing::is_due(&self.chain.times(), self.started.elapsed());
            if has_moved && (is_at_edit || is_due()) {
                return self.keep_checkpoint();
            }
            if is_at_edit {
                let first_page = self.summary.pages + 1;
                self.leg = Leg::AfterEdit { first_page };
            }
        }
        let end = spacing::end_of_piece(text, offset, room, edit);
        let piece = text.get(offset..end).unwrap_or_default();
        self.copy.answer(LibraryAnswer::Text(piece))?;
        if written.is_none() {
            let is_at_end = piece.is_empty();
            self.note(TrailEntry::Read {
                file,
                end,
                is_at_end,
            });
        }
        Ok(())
    }

    /// Leaves the running process where it is, and goes on with a copy of it.
    fn keep_checkpoint(&mut self) -> io::Result<()> {
        self.interrupter.forget();
        if self.interrupter.is_interrupted() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let time = self.started.elapsed();
        let copy = self.copy.fork(&self.chain.launched.listener)?;
        self.chain.checkpoints.push(Checkpoint {
            copy: std::mem::replace(&mut self.copy, copy),
            entries: self.chain.trail.len(),
            site: self.site,
            time,
        });
        if let Some(index) = spacing::surplus(&self.chain.times()) {
            self.chain.checkpoints.remove(index);
        }
        self.started = Instant::now() - time;
        self.watch_copy()
    }

    fn page(&mut self) -> io::Result<()> {
        let number = self.summary.pages + 1;
        // XeTeX writes a page in no time, and `xdv` empties it later.
        let is_needed = self.goal.needed_pages.contains(&number)
            || self.served.script.job.engine == Engine::Xelatex;
        let answer = match self.leg {
            Leg::AfterEdit { first_page } if number + 1 >= first_page + self.goal.pages.end => {
                self.leg = Leg::Quitting { first_page };
                ToTex::WriteLastPage
            }
            Leg::BeforeEdit if !is_needed => ToTex::DropPage,
            Leg::AfterEdit { first_page }
                if !is_needed && number < first_page + self.goal.pages.start =>
            {
                ToTex::DropPage
            }
            _ => ToTex::WritePage,
        };
        let is_written = answer != ToTex::DropPage;
        self.note(TrailEntry::Page { number, is_written });
        self.copy.tell(&answer)
    }

    fn answer(&mut self, question: FromTex) -> io::Result<()> {
        if let FromTex::ReachedFigure(site) = question {
            self.site = site;
        }
        let answer = self.served.answer(self.site, &question);
        self.copy.tell(&answer)?;
        self.note(TrailEntry::Answered {
            site: self.site,
            question,
            answer,
        });
        Ok(())
    }

    fn printed(&mut self, line: &str) -> Option<RunEnd> {
        let is_missing_pages = self.summary.written_pages.len() < self.summary.pages;
        if is_missing_pages && colors::misses_earlier_page(line) {
            return Some(RunEnd::MissedEarlierPage(self.summary.pages));
        }
        let is_quitting = matches!(self.leg, Leg::Quitting { .. });
        if is_quitting || !log::looks_like_error(line) {
            return None;
        }
        self.note(TrailEntry::Error);
        (self.summary.errors > self.served.script.errors).then_some(RunEnd::NoPage)
    }
}
