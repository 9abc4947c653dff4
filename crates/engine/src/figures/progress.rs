//! What the runs of one build share while they work: which figures are known, and who is drawing
//! which.

use super::stored::StoredFigure;
use std::collections::{HashMap, HashSet};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use texkiln_base::diagnostic::Error;
use texkiln_base::process::Stopper;
use texkiln_base::text::locked;

/// What is known of a figure.
#[derive(Clone)]
pub enum Known {
    Stored(Box<StoredFigure>),
    /// No scout could draw it.
    Failed,
}

impl Known {
    /// The figure, if it was drawn.
    pub fn stored(&self) -> Option<&StoredFigure> {
        match self {
            Self::Stored(figure) => Some(figure),
            Self::Failed => None,
        }
    }
}

/// What a scout is to do about a figure that it has reached.
pub enum DrawingClaim {
    Known(Known),
    /// It is to draw the figure.
    Granted,
    /// Another scout is drawing it.
    Taken,
}

/// What the run that makes the PDF can expect of a figure that it needs.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Prospect {
    Known,
    /// A scout is drawing it, or has yet to reach it.
    Coming,
    /// Every scout has ended, or has passed its place under another key.
    Missed,
}

#[derive(Clone, Copy)]
enum ScoutState {
    Starting,
    /// It has passed this many figures.
    Running {
        stopper: Stopper,
        position: usize,
    },
    Ended,
}

/// The state of all figures and scouts. Scouts are numbered in the order in which they start.
#[derive(Default)]
pub struct Progress {
    pub known: HashMap<String, Known>,
    /// The keys of the figures that were drawn in this build.
    pub drawn: HashSet<String>,
    /// The keys of the figures that are being drawn now.
    pub claimed: HashSet<String>,
    scouts: Vec<ScoutState>,
    /// Set once sharing the work has led a scout to a wrong key. From then on one scout works
    /// alone.
    pub is_sharing_unsafe: bool,
    /// A scout's panic, which fails the build.
    pub panic: Option<Error>,
}

impl Progress {
    /// Enters a new scout, and returns its number.
    pub(crate) fn add_scout(&mut self) -> usize {
        self.scouts.push(ScoutState::Starting);
        self.scouts.len() - 1
    }

    /// Notes how to stop a scout whose engine has started.
    pub fn started(&mut self, scout: usize, stopper: Stopper) {
        if !self.has_ended(scout) {
            self.scouts[scout] = ScoutState::Running {
                stopper,
                position: 0,
            };
        }
    }

    /// Notes that a scout will draw nothing more.
    pub fn end(&mut self, scout: usize) {
        self.scouts[scout] = ScoutState::Ended;
    }

    /// Whether a scout has ended, or was told to.
    pub fn has_ended(&self, scout: usize) -> bool {
        matches!(self.scouts[scout], ScoutState::Ended)
    }

    /// How many figures each scout that is at work has passed.
    fn positions(&self) -> impl Iterator<Item = usize> {
        self.scouts.iter().filter_map(|scout| match scout {
            ScoutState::Starting => Some(0),
            ScoutState::Running { position, .. } => Some(*position),
            ScoutState::Ended => None,
        })
    }

    /// How many scouts have not ended.
    pub(crate) fn at_work(&self) -> usize {
        self.positions().count()
    }

    /// Stops every scout.
    pub(crate) fn stop_all(&mut self) {
        for scout in &mut self.scouts {
            if let ScoutState::Running { stopper, .. } = std::mem::replace(scout, ScoutState::Ended)
            {
                stopper.stop();
            }
        }
    }

    /// Decides who draws the figure `key`, which `scout` has reached as the `reached`-th of the
    /// document.
    pub fn claim(&mut self, scout: usize, reached: usize, key: &str) -> DrawingClaim {
        if let ScoutState::Running { position, .. } = &mut self.scouts[scout] {
            *position = reached;
        }
        match self.known.get(key) {
            Some(known) => DrawingClaim::Known(known.clone()),
            None if self.claimed.insert(key.to_owned()) => DrawingClaim::Granted,
            None => DrawingClaim::Taken,
        }
    }

    /// Whether the figure `key`, the `position`-th of the document, is worth waiting for.
    pub(crate) fn prospect(&self, key: &str, position: usize) -> Prospect {
        if self.known.contains_key(key) {
            Prospect::Known
        } else if self.claimed.contains(key) || self.positions().any(|reached| reached < position) {
            Prospect::Coming
        } else {
            Prospect::Missed
        }
    }
}

/// [`Progress`] for several threads, which can wait for it to change.
#[derive(Default)]
pub struct SharedProgress {
    progress: Mutex<Progress>,
    changed: Condvar,
}

impl SharedProgress {
    /// The progress as it is now.
    pub fn read(&self) -> MutexGuard<'_, Progress> {
        locked(&self.progress)
    }

    /// Changes the progress, and wakes whoever waits.
    pub fn update<T>(&self, change: impl FnOnce(&mut Progress) -> T) -> T {
        let result = change(&mut self.read());
        self.changed.notify_all();
        result
    }

    /// Waits for as long as `is_pending` holds. A scout's panic ends the wait with its error.
    pub fn wait_while(
        &self,
        is_pending: impl Fn(&Progress) -> bool,
    ) -> Result<MutexGuard<'_, Progress>, Error> {
        let waited = self
            .changed
            .wait_while(self.read(), |now| now.panic.is_none() && is_pending(now));
        let progress = waited.unwrap_or_else(PoisonError::into_inner);
        progress.panic.clone().map_or(Ok(progress), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_base::diagnostic::Diagnostic;

    #[test]
    fn only_the_first_scout_to_reach_a_figure_draws_it() {
        let mut progress = Progress::default();
        let one = progress.add_scout();
        let other = progress.add_scout();
        assert!(matches!(progress.claim(one, 1, "a"), DrawingClaim::Granted));
        assert!(matches!(progress.claim(other, 1, "a"), DrawingClaim::Taken));
        progress.known.insert("a".into(), Known::Failed);
        assert!(matches!(
            progress.claim(other, 1, "a"),
            DrawingClaim::Known(Known::Failed)
        ));
    }

    #[test]
    fn a_figure_is_awaited_only_while_a_scout_may_still_bring_it() {
        let mut progress = Progress::default();
        assert_eq!(progress.prospect("a", 1), Prospect::Missed);
        let scout = progress.add_scout();
        assert_eq!(progress.prospect("a", 1), Prospect::Coming);
        progress.claim(scout, 1, "a");
        progress.end(scout);
        assert_eq!(progress.prospect("a", 1), Prospect::Coming);
        assert_eq!(progress.prospect("b", 2), Prospect::Missed);
    }

    #[test]
    fn a_scout_that_panics_ends_the_wait_with_an_error() {
        let shared = SharedProgress::default();
        std::thread::scope(|threads| {
            threads.spawn(|| {
                shared.update(|now| now.panic = Some(Diagnostic::error("a scout panicked").into()))
            });
            assert_eq!(
                shared.wait_while(|_| true).err().unwrap().to_string(),
                "a scout panicked"
            );
        });
    }
}
