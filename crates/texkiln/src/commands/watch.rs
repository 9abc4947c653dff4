//! Rebuilds when anything that the last build read, or looked for, is saved.

use super::watched::{self, Interest, Snapshot};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::base::hashes::{Moment, Signature};
use crate::base::text::locked;
use crate::stages::pipeline::{self, Paper};
use crate::stages::session::Session;
use crate::stages::settings::Settings;
use crate::stages::typeset::settled;
use crate::tex::sources::outline::Outline;
use crate::tex::standby::Standby;
use notify_debouncer_mini::notify::RecursiveMode;
use notify_debouncer_mini::{DebounceEventResult, new_debouncer};
use std::path::PathBuf;
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// An editor's save is several events. This much quiet ends it.
const QUIET: Duration = Duration::from_millis(6);
/// How often a failing build is repeated for changes that its own programs may have made.
const DOUBTFUL_ROUNDS: u32 = 3;

/// Where the author is working, and the engine that waits there.
#[derive(Default)]
struct Vigil {
    outline: Option<Outline>,
    edit: Option<(PathBuf, usize)>,
    standby: Option<Standby>,
}

impl Vigil {
    fn renew(&mut self, Paper { rendered, built, .. }: &Paper) -> Result<()> {
        if built.document.is_plain || built.job.shell_escape {
            return Ok(());
        }
        let (plan, state) = (built.plan(rendered)?, settled::read_state(&built.job));
        self.edit = self.outline.as_ref().and_then(|earlier| plan.outline.first_change(earlier)).or(self.edit.take());
        let answers = built
            .settled
            .transcript
            .iter()
            .map(|(question, answer)| (question.clone().into_bytes(), answer.clone()))
            .collect();
        self.standby = Standby::start(&plan.start(&state), self.edit.as_ref(), answers, plan.started)?;
        self.outline = Some(plan.outline);
        Ok(())
    }
}

pub fn watch(settings: &Settings, mut on_build: impl FnMut(Result<&Paper>) -> bool) -> Result<()> {
    let (sender, events) = channel::<PathBuf>();
    let notice = sender.clone();
    let notice =
        move |batch: DebounceEventResult| batch.into_iter().flatten().for_each(|event| drop(notice.send(event.path)));
    let mut watcher = new_debouncer(QUIET, notice).ok();
    let (mut interest, mut vigil, mut last_outcome, mut was_saved) =
        (Interest::default(), Vigil::default(), None, true);
    let (mut before, mut doubtful_rounds) = (Snapshot::new(), 0);
    loop {
        if was_saved {
            // The manifest alone is read before the round has a clock.
            let manifest = settings.manifest_file();
            before = Signature::of(&manifest).map(|signature| (manifest, signature)).into_iter().collect();
        }
        // A round that only confirms the last one has nothing to say.
        let held: Arc<Mutex<Vec<Event>>> = Arc::default();
        let (sink, mut started, mut own_writes) = (held.clone(), Moment::default(), None);
        let round = Settings { listener: Arc::new(move |event| locked(&sink).push(event)), ..settings.clone() };
        let round = if was_saved { settings } else { &round };
        round.report(Event::Started);
        let outcome = Session::start(round).and_then(|session| {
            started = session.cache.now()?;
            let outcome = pipeline::run(&session, vigil.standby.take());
            if outcome.is_ok() {
                interest = Interest::default();
            }
            interest.learn(&session);
            own_writes = session.outputs_of_programs();
            outcome
        });
        interest.files.insert(settings.manifest_file());
        let summary = Some(outcome.as_ref().err().map(ToString::to_string).unwrap_or_default());
        if was_saved || outcome.as_ref().is_ok_and(|paper| paper.built.ran_tex) || summary != last_outcome {
            std::mem::take(&mut *locked(&held)).into_iter().for_each(|event| settings.report(event));
            if !on_build(outcome.as_ref().map_err(Clone::clone)) {
                return Ok(());
            }
        }
        // Without a waiting engine the next build is only slower.
        let _ = outcome.as_ref().map(|paper| vigil.renew(paper));
        let has_failed_again = !was_saved && summary == last_outcome && outcome.is_err();
        last_outcome = summary;
        drop(outcome);

        // Repeated for every folder, since one may have been replaced by a new one of its name.
        let folders = interest.folders();
        watcher.iter_mut().for_each(|watcher| {
            folders.iter().for_each(|folder| drop(watcher.watcher().watch(folder, RecursiveMode::NonRecursive)))
        });
        // A save during the build may be the build's own, such as a data file, so it is checked without a word.
        let snapshot = interest.snapshot();
        let has_new_entries = |folder: &PathBuf| {
            folder.starts_with(&settings.root) && folder.metadata().is_ok_and(|found| Moment::of(&found) > started)
        };
        let mut changes = watched::changes(&before, &snapshot, started);
        // A failed program runs each time, and so would be run for ever for its own writes.
        if let Some(own_writes) = own_writes.filter(|_| has_failed_again) {
            changes.retain(|file| !own_writes.contains(file));
            doubtful_rounds += 1;
        } else {
            doubtful_rounds = 0;
        }
        was_saved = changes.is_empty() && (has_failed_again || !folders.iter().any(has_new_entries));
        if let Some(file) = changes.first().filter(|_| doubtful_rounds == DOUBTFUL_ROUNDS) {
            let note = Diagnostic::note(
                "files such as this one change each time the build fails, so watch waits for another save",
            );
            settings.report(Event::Message(note.in_file(file)));
            was_saved = true;
        }
        if was_saved {
            interest.await_save(&snapshot, &events);
        }
        before = snapshot;
    }
}
