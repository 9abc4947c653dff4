//! Rebuilds when anything that the last build read, or looked for, is saved.
//!
//! What decides is a comparison of the files themselves, made at intervals. The system's events only bring
//! that forward, so a folder from which none arrive is followed all the same.

use crate::base::diagnostic::Result;
use crate::base::event::Event;
use crate::base::files;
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
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// An editor's save is several events. This much quiet ends it.
const QUIET: Duration = Duration::from_millis(6);
/// The least time between two looks, and how many times longer than a look the time between is at least.
const POLLING: (Duration, u32) = (Duration::from_millis(500), 100);

type Snapshot = BTreeMap<PathBuf, Signature>;

#[derive(Default)]
struct Interest {
    files: BTreeSet<PathBuf>,
    /// Folders in which any file matters.
    trees: BTreeSet<PathBuf>,
    build: PathBuf,
}

impl Interest {
    fn learn(&mut self, session: &Session) {
        self.build = session.build_folder();
        let files: Vec<PathBuf> =
            session.cache.touched().into_iter().filter(|file| !file.starts_with(&self.build)).collect();
        // An edit to the target of a link shows only in the target's folder.
        self.files.extend(files.iter().filter(|file| file.is_symlink()).filter_map(|file| file.canonicalize().ok()));
        self.files.extend(files);
        self.trees.extend(session.followed());
    }

    fn in_trees(&self) -> impl Iterator<Item = walkdir::DirEntry> {
        let is_source = |entry: &walkdir::DirEntry| {
            let name = entry.file_name().to_string_lossy();
            let is_litter = name.starts_with(['.', '#'])
                || name.ends_with('~')
                || (entry.file_type().is_dir() && files::is_tool_folder(entry.path()));
            entry.depth() == 0 || !(is_litter || entry.path() == self.build)
        };
        self.trees
            .iter()
            .flat_map(move |tree| walkdir::WalkDir::new(tree).into_iter().filter_entry(is_source).flatten())
    }

    fn snapshot(&self) -> Snapshot {
        let all = self.files.iter().cloned().chain(self.in_trees().map(walkdir::DirEntry::into_path));
        all.filter_map(|file| Some((file.clone(), Signature::of(&file)?))).collect()
    }

    fn covers(&self, path: &Path) -> bool {
        let leads_to =
            |set: &BTreeSet<PathBuf>| set.range(path.to_owned()..).next().is_some_and(|next| next.starts_with(path));
        !path.starts_with(&self.build)
            && (leads_to(&self.files) || leads_to(&self.trees) || self.trees.iter().any(|tree| path.starts_with(tree)))
    }

    /// Folders are watched and not files, since an editor may save by replacing the file.
    fn folders(&self) -> BTreeSet<PathBuf> {
        let parents: BTreeSet<&Path> = self.files.iter().chain(&self.trees).filter_map(|path| path.parent()).collect();
        let nearest = parents
            .into_iter()
            .filter_map(|parent| parent.ancestors().find(|folder| folder.is_dir()))
            .map(Path::to_owned);
        nearest
            .chain(self.in_trees().filter(|entry| entry.file_type().is_dir()).map(walkdir::DirEntry::into_path))
            .collect()
    }

    fn await_save(&self, before: &Snapshot, events: &Receiver<PathBuf>) {
        let mut pause = POLLING.0;
        loop {
            let deadline = Instant::now() + pause;
            let mut paths =
                std::iter::from_fn(|| events.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok());
            // Reading a file makes an event too.
            let saved = paths
                .find(|path| self.covers(path) && (path.is_dir() || Signature::of(path) != before.get(path).copied()));
            let started = Instant::now();
            if saved.is_some_and(|path| self.files.contains(&path) && path.is_file()) || self.snapshot() != *before {
                return;
            }
            pause = POLLING.0.max(started.elapsed() * POLLING.1);
        }
    }
}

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
    loop {
        // A round that only confirms the last one has nothing to say.
        let held: Arc<Mutex<Vec<Event>>> = Arc::default();
        let (sink, mut started) = (held.clone(), Moment::default());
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
        let (is_repeat, has_failed) = (!was_saved && summary == last_outcome, outcome.is_err());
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
        let is_unsure =
            snapshot.values().any(|signature| signature.changed_after(started)) || folders.iter().any(has_new_entries);
        was_saved = !is_unsure || (is_repeat && has_failed);
        if was_saved {
            interest.await_save(&snapshot, &events);
        }
    }
}
