//! `watch`: builds again when anything that the last build read, or looked for, is saved.
//!
//! [`watch`] is the loop. `state` decides, [`saves`] waits, and [`pipeline::run`] builds.

pub mod saves;
mod state;
pub mod watched;

use crate::session::Session;
use crate::session::settings::Settings;
use crate::stages::pipeline::{self, BuiltPaper};
use crate::stages::typeset::plan::FigureMode;
use saves::Edits;
use state::{AfterBuild, BuildEnd, DiskActivity, Trigger, WatchState};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::event::Event;
use texkiln_base::files;
use texkiln_base::hashes::{FileTime, FileVersion};
use texkiln_base::text::locked;
use texkiln_engine::waiting::WaitingEngine;
use texkiln_syntax::outline::{Outline, Place};
use watched::{Snapshot, WatchedFiles};

/// Builds now and after each of `edits`. `on_build` gets every result that is news, and may end the
/// loop.
pub fn watch(
    settings: &Settings,
    edits: &mut impl Edits,
    mut on_build: impl FnMut(Result<&BuiltPaper>) -> ControlFlow<()>,
) {
    let mut rebuilder = Rebuilder::default();
    let mut state = WatchState::Building(Trigger::Save);
    loop {
        state = match state.clone() {
            WatchState::WaitingForSave => {
                if edits
                    .wait(&rebuilder.watched, &rebuilder.snapshot)
                    .is_break()
                {
                    return;
                }
                WatchState::Building(Trigger::Save)
            }
            WatchState::Building(trigger) => {
                let mut build = rebuilder.build(settings, &trigger);
                let end = build.end();
                if rebuilder.has_read_half_a_save(&build) {
                    continue;
                }
                if trigger.is_news(&end) {
                    build
                        .held_events
                        .drain(..)
                        .for_each(|event| settings.report(event));
                    if on_build(build.outcome.as_ref().map_err(Clone::clone)).is_break() {
                        return;
                    }
                }
                let activity = rebuilder.get_ready_for_next(settings, build, edits);
                match trigger.after(end, activity) {
                    AfterBuild::Wait => WatchState::WaitingForSave,
                    AfterBuild::BuildAgain(trigger) => WatchState::Building(trigger),
                    AfterBuild::GiveUp(file) => {
                        let note = "files such as this one change each time the build fails, so \
                             watch waits for another save";
                        settings.report(Event::Message(Diagnostic::note(note).in_file(file)));
                        WatchState::WaitingForSave
                    }
                }
            }
        };
    }
}

/// One run of the pipeline.
struct PipelineRun {
    outcome: Result<BuiltPaper>,
    started: FileTime,
    /// The events of a build that the author did not ask for. They are shown only if its result is
    /// news.
    held_events: Vec<Event>,
    program_outputs: Option<Vec<PathBuf>>,
}

impl PipelineRun {
    fn end(&self) -> BuildEnd {
        match &self.outcome {
            Ok(paper) if paper.typeset.main.ran_tex => BuildEnd::NewPdf,
            Ok(paper) => paper
                .typeset
                .check()
                .map_or_else(|error| BuildEnd::failed(&error), |()| BuildEnd::UpToDate),
            Err(error) => BuildEnd::failed(error),
        }
    }
}

/// What one build leaves for the next.
#[derive(Default)]
struct Rebuilder {
    watched: WatchedFiles,
    /// The watched files as they were when they were last looked at.
    snapshot: Snapshot,
    /// The sources of the last good build, against which the place of an edit is found.
    outline: Option<Outline>,
    last_edit: Option<Place>,
    waiting: Option<WaitingEngine>,
}

impl Rebuilder {
    fn build(&mut self, settings: &Settings, trigger: &Trigger) -> PipelineRun {
        let manifest = settings.manifest_file();
        let held_events: Arc<Mutex<Vec<Event>>> = Arc::default();
        let mut settings = settings.clone();
        if *trigger == Trigger::Save {
            // The manifest alone is read before the build has taken the time.
            self.snapshot = FileVersion::of(&manifest)
                .map(|version| (manifest.clone(), version))
                .into_iter()
                .collect();
        } else {
            let held_events = held_events.clone();
            settings.listener = Arc::new(move |event| locked(&held_events).push(event));
        }
        settings.report(Event::Started);
        let mut started = FileTime::default();
        let mut program_outputs = None;
        let outcome = Session::start(&settings).and_then(|session| {
            started = session.cache.now()?;
            let outcome = pipeline::run(&session, self.waiting.take());
            // A failed build may not have reached every file that matters, so it only adds to them.
            if outcome.is_ok() {
                self.watched = WatchedFiles::default();
            }
            self.watched.learn(&session);
            program_outputs = session.outputs_of_programs();
            outcome
        });
        self.watched.files.insert(manifest);
        let held_events = std::mem::take(&mut *locked(&held_events));
        PipelineRun {
            outcome,
            started,
            held_events,
            program_outputs,
        }
    }

    /// Whether a build has failed on a source that was saved again meanwhile.
    fn has_read_half_a_save(&self, build: &PipelineRun) -> bool {
        let is_rewritten = |file: &PathBuf| {
            files::is_one_of(file, &["tex", "toml"])
                && FileVersion::of(file).is_some_and(|now| now.changed_after(build.started))
        };
        // A program of the author's may write a source at each build.
        build.outcome.is_err()
            && build.started != FileTime::default()
            && build.program_outputs.is_none()
            && self.watched.files.iter().any(is_rewritten)
    }

    /// Starts the next waiting engine, lets other commands have their turn, and looks at what
    /// changed meanwhile.
    fn get_ready_for_next(
        &mut self,
        settings: &Settings,
        build: PipelineRun,
        edits: &mut impl Edits,
    ) -> DiskActivity {
        if let Some(paper) = build.outcome.ok().filter(|_| edits.wants_waiting_engine()) {
            // Without a waiting engine the next build is only slower.
            let _ = self.start_waiting_engine(&paper);
        }
        let folders = self.watched.folders();
        edits.watch_folders(&folders);
        let before = std::mem::replace(&mut self.snapshot, self.watched.snapshot());
        let has_new_entries = |folder: &PathBuf| {
            folder.starts_with(&settings.root)
                && texkiln_base::sys::state_of(folder)
                    .is_ok_and(|found| FileTime::of(&found) > build.started)
        };
        DiskActivity {
            changed: watched::changes(&before, &self.snapshot, build.started),
            has_new_entries: folders.iter().any(has_new_entries),
            program_outputs: build.program_outputs,
        }
    }

    /// Starts an engine that waits just before the place of the last edit.
    fn start_waiting_engine(&mut self, paper: &BuiltPaper) -> Result<()> {
        let built = &paper.typeset.main;
        if FigureMode::Cached.as_far_as_possible(&built.document, &built.job) == FigureMode::InPlace
        {
            return Ok(());
        }
        let (engine, outline) = built.start_waiting_engine(&paper.rendered, |outline| {
            let edit = self
                .outline
                .as_ref()
                .and_then(|earlier| outline.first_change(earlier));
            self.last_edit = edit.or(self.last_edit.take());
            self.last_edit.clone()
        })?;
        self.waiting = engine;
        self.outline = Some(outline);
        Ok(())
    }
}
