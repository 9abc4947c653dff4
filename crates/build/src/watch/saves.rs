//! How `watch` learns that the author has changed something.

use super::watched::{Snapshot, WatchedFiles};
use notify_debouncer_mini::notify::{RecommendedWatcher, RecursiveMode};
use notify_debouncer_mini::{DebounceEventResult, Debouncer, new_debouncer};
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant, SystemTime};
use texkiln_base::hashes::FileVersion;
use texkiln_base::sys;

/// An editor's save is several events. This much quiet ends it.
const QUIET: Duration = Duration::from_millis(6);
/// How long a file that a save has emptied may take to get its content.
const LONGEST_SAVE: Duration = Duration::from_secs(1);
/// The least time between two looks at all watched files.
const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
/// The pause is at least this many times as long as a look took, so that a large project costs
/// little.
const PAUSE_PER_LOOK: u32 = 100;

/// Where news of edits comes from. The loop of `watch` knows no other source.
pub trait Edits {
    /// Is told after each build which folders hold the files that matter.
    fn watch_folders(&mut self, folders: &BTreeSet<PathBuf>);

    /// Returns when the paper may differ from what `built` saw of the `watched` files, or when
    /// no more builds are wanted.
    fn wait(&mut self, watched: &WatchedFiles, built: &Snapshot) -> ControlFlow<()>;

    /// Whether an engine is to be started ahead of the next edit.
    fn wants_waiting_engine(&self) -> bool {
        true
    }
}

/// A folder's path, its inode, and when it was made.
type FolderIdentity = (PathBuf, u64, Option<SystemTime>);

/// Edits that are saved to disk.
///
/// What decides is a comparison of the files themselves, made at intervals. The system's events
/// only bring that forward, so a folder from which none arrive is followed all the same.
pub struct Saves {
    watcher: Option<Debouncer<RecommendedWatcher>>,
    followed: BTreeSet<FolderIdentity>,
    events: Receiver<PathBuf>,
    /// Keeps the channel open if the system has no events, so that waiting on it is a pause.
    _sender: Sender<PathBuf>,
}

impl Saves {
    /// Starts to listen for the system's events.
    pub fn listen() -> Self {
        let (sender, events) = channel();
        let forward = sender.clone();
        let on_events = move |batch: DebounceEventResult| {
            batch
                .into_iter()
                .flatten()
                .for_each(|event| drop(forward.send(event.path)))
        };
        Self {
            watcher: new_debouncer(QUIET, on_events).ok(),
            followed: BTreeSet::new(),
            events,
            _sender: sender,
        }
    }
}

impl Edits for Saves {
    fn watch_folders(&mut self, folders: &BTreeSet<PathBuf>) {
        let Some(debouncer) = &mut self.watcher else {
            return;
        };
        // Each call costs descriptors on macOS, so a folder is registered once. One that has been
        // replaced by another of its name counts as new.
        let identity = |folder: &PathBuf| {
            let found = folder.metadata().ok()?;
            Some((
                folder.clone(),
                sys::state_of(folder).ok()?.id,
                found.created().ok(),
            ))
        };
        let wanted: BTreeSet<FolderIdentity> = folders.iter().filter_map(identity).collect();
        for (folder, ..) in self.followed.difference(&wanted) {
            let _ = debouncer.watcher().unwatch(folder);
        }
        for (folder, ..) in wanted.difference(&self.followed) {
            let _ = debouncer
                .watcher()
                .watch(folder, RecursiveMode::NonRecursive);
        }
        self.followed = wanted;
    }

    fn wait(&mut self, watched: &WatchedFiles, built: &Snapshot) -> ControlFlow<()> {
        self.wait_while(watched, built, &|| true)
    }
}

/// Some programs empty a file before they write it anew. This gives them time to.
fn await_content(file: &Path) {
    let deadline = Instant::now() + LONGEST_SAVE;
    while Instant::now() < deadline && file.metadata().is_ok_and(|found| found.len() == 0) {
        std::thread::sleep(QUIET);
    }
}

impl Saves {
    /// Waits for a save, for as long as one `is_wanted`.
    pub fn wait_while(
        &mut self,
        watched: &WatchedFiles,
        built: &Snapshot,
        is_wanted: &dyn Fn() -> bool,
    ) -> ControlFlow<()> {
        let mut pause = SHORTEST_PAUSE;
        while is_wanted() {
            let deadline = Instant::now() + pause;
            let mut paths = std::iter::from_fn(|| {
                self.events
                    .recv_timeout(deadline.checked_duration_since(Instant::now())?)
                    .ok()
            });
            // Reading a file makes an event too.
            let saved = paths.find(|path| {
                watched.covers(path)
                    && (path.is_dir() || FileVersion::of(path) != built.get(path).copied())
            });
            let started = Instant::now();
            if let Some(file) = saved.filter(|path| watched.files.contains(path) && path.is_file())
            {
                await_content(&file);
                return ControlFlow::Continue(());
            }
            if watched.snapshot() != *built {
                return ControlFlow::Continue(());
            }
            pause = SHORTEST_PAUSE.max(started.elapsed() * PAUSE_PER_LOOK);
        }
        ControlFlow::Break(())
    }
}
