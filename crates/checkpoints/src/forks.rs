//! Checkpoints that are forked copies of one engine, and a run from the last of them.

use crate::chain::{Chain, Goal, Progress, RunEnd};
use crate::copy::{EngineCopy, LibraryAnswer, Said};
use crate::launcher::{self, Launched};
use crate::sources::ServedFiles;
use crate::spacing::{self, MOST_CHECKPOINTS};
use crate::trail::TrailEntry;
use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::hashes::FileVersion;
use texkiln_base::interrupter::Interrupter;

/// A program that is silent for longer has started the engine without the library.
const LONGEST_START: Duration = Duration::from_secs(10);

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
pub(crate) struct Forks {
    trail: Vec<TrailEntry>,
    /// The first lies before all input, and always stays.
    checkpoints: Vec<Checkpoint>,
    /// A copy of the last checkpoint, made ahead for the next keystroke.
    spare: Option<EngineCopy>,
    /// Whether checkpoints lie all along the document.
    is_complete: bool,
    launched: Launched,
}

struct Runner<'a> {
    chain: &'a mut Forks,
    served: &'a ServedFiles,
    goal: &'a Goal<'a>,
    interrupter: &'a Interrupter,
    copy: EngineCopy,
    progress: Progress,
    /// When the engine would have started, had it run all the way.
    started: Instant,
}

impl Forks {
    /// Starts the engine. `folder` is private.
    pub(crate) fn start(served: &ServedFiles, folder: &Path) -> Result<Self> {
        let script = &served.script;
        let own = script.start().workspace(&script.folder())?.folder;
        let command = script.engine_command(&own, script.start().format_file(), false)?;
        let (launched, mut copy) = launcher::launch(command, folder, "engine")?;
        copy.limit_silence(LONGEST_START)
            .cannot("hear the engine in", folder)?;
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

    fn fork_last(&mut self) -> io::Result<EngineCopy> {
        let last = self.checkpoints.last_mut().ok_or(io::ErrorKind::NotFound)?;
        last.copy.fork(&self.launched.listener)
    }

    fn times(&self) -> Vec<Duration> {
        self.checkpoints.iter().map(|one| one.time).collect()
    }
}

impl Chain for Forks {
    fn cut(&mut self, is_outdated: &dyn Fn(&TrailEntry) -> bool) {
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

    fn has_read(&self, file: &Path) -> bool {
        self.trail.iter().any(|entry| entry.is_read_of(file))
    }

    fn is_complete(&self) -> bool {
        self.is_complete
    }

    fn get_ready(&mut self, _: &ServedFiles, _: &BTreeSet<usize>) {
        if self.spare.is_none() {
            self.spare = self.fork_last().ok();
        }
    }

    fn run(
        &mut self,
        served: &ServedFiles,
        goal: &Goal,
        interrupter: &Interrupter,
    ) -> Result<RunEnd> {
        let copy = self.spare.take().map_or_else(|| self.fork_last(), Ok);
        let copy = copy.cannot("resume the engine in", &served.script.folder())?;
        let last = &self.checkpoints[self.checkpoints.len() - 1];
        self.trail.truncate(last.entries);
        let mut runner = Runner {
            progress: Progress::after(std::mem::take(&mut self.trail), last.site),
            started: Instant::now() - last.time,
            chain: self,
            served,
            goal,
            interrupter,
            copy,
        };
        let end = runner.run_to_end().unwrap_or(RunEnd::Stopped);
        interrupter.forget();
        runner.copy.kill();
        self.trail = runner.progress.trail;
        self.is_complete = goal.edit.is_empty()
            && !interrupter.is_interrupted()
            && !matches!(end, RunEnd::MissedEarlierPage(_));
        Ok(end)
    }
}

impl Runner<'_> {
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
            Said::Question(question) => {
                let answer = self.progress.answer(question, self.served, self.goal);
                self.copy.tell(&answer)?;
            }
            Said::Printed(line) => return Ok(self.progress.end_at(&line, self.served)),
        }
        Ok(None)
    }

    fn open(&mut self, file: PathBuf) -> io::Result<()> {
        let written = self
            .progress
            .summary
            .written_files
            .get(&file)
            .map(|text| &**text);
        match written.or_else(|| self.served.get(&file)) {
            Some(content) => self.copy.answer(LibraryAnswer::Served(content.len())),
            None => {
                let version = FileVersion::of(&file);
                self.progress.note(TrailEntry::Opened(file, version));
                self.copy.answer(LibraryAnswer::OnDisk)
            }
        }
    }

    fn create(&mut self, file: PathBuf) -> io::Result<()> {
        // TeX looks for a file on disk before it opens it.
        if file.starts_with(self.served.script.folder()) && !file.exists() {
            let _ = store::write(&file, "");
        }
        self.progress.note(TrailEntry::Wrote(file, [].into()));
        self.copy.answer(LibraryAnswer::InMemory)
    }

    fn close(&mut self, file: PathBuf, content: Vec<u8>) -> Option<RunEnd> {
        let script = &self.served.script;
        let is_product = |kind: &str| file == script.job.file_in(&script.folder(), kind);
        if is_product("pdf") || is_product("xdv") {
            return Some(self.progress.end_with(content));
        }
        // A helper program may want it, and TeX takes an empty file for none.
        if file.starts_with(script.folder()) && !is_product("log") {
            let _ = store::write(&file, &content);
        }
        self.progress.note(TrailEntry::Wrote(file, content.into()));
        None
    }

    fn read(&mut self, file: PathBuf, offset: usize, room: usize) -> io::Result<()> {
        let written = self.progress.summary.written_files.get(&file).cloned();
        let text = written.as_deref().or_else(|| self.served.get(&file));
        let text = text.unwrap_or_default();
        let edit = self.goal.edit.get(&file).copied();
        if self.progress.is_before_edit() {
            let is_at_edit = edit.is_some_and(|edit| offset >= edit);
            let has_moved = self.chain.checkpoints.last().map(|last| last.entries)
                != Some(self.progress.trail.len());
            let is_due = || spacing::is_due(&self.chain.times(), self.started.elapsed());
            if has_moved && (is_at_edit || is_due()) {
                return self.keep_checkpoint();
            }
            if is_at_edit {
                self.progress.reach_edit();
            }
        }
        let end = spacing::end_of_piece(text, offset, room, edit);
        let piece = text.get(offset..end).unwrap_or_default();
        self.copy.answer(LibraryAnswer::Text(piece))?;
        if written.is_none() {
            let is_at_end = piece.is_empty();
            self.progress.note(TrailEntry::Read {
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
            entries: self.progress.trail.len(),
            site: self.progress.site,
            time,
        });
        if let Some(index) = spacing::surplus(&self.chain.times(), MOST_CHECKPOINTS) {
            self.chain.checkpoints.remove(index);
        }
        self.started = Instant::now() - time;
        self.watch_copy()
    }
}
