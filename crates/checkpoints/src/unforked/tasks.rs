//! Engines and formats that are made ready while the author types.

use super::breaks::Break;
use super::engine::Engine;
use super::formats::Order;
use crate::sources::ServedFiles;
use std::collections::BTreeSet;
use texkiln_base::interrupter::Interrupter;
use texkiln_base::threads::Background;

/// Work of TeX's on another thread, which is stopped when this is dropped.
pub(super) struct Task<T> {
    pub place: Break,
    /// The text that it started from.
    pub served: ServedFiles,
    pub stop: Interrupter,
    /// `None` once its result has been taken.
    work: Option<Background<Option<T>>>,
}

impl<T: Send + 'static> Task<T> {
    /// Does `work` for `order`.
    pub(super) fn start(
        order: Order,
        work: impl FnOnce(&Order) -> Option<T> + Send + 'static,
    ) -> Self {
        Self {
            place: order.place.clone(),
            served: order.served.clone(),
            stop: order.stop.clone(),
            work: Some(Background::start(move || work(&order))),
        }
    }

    /// Whether [`Self::take`] would not wait.
    pub(super) fn is_finished(&self) -> bool {
        self.work.as_ref().is_none_or(Background::is_finished)
    }

    /// Waits for the result.
    pub(super) fn take(&mut self) -> Option<T> {
        self.work.take()?.finish().ok()?
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        if self.work.is_some() {
            self.stop.interrupt();
        }
    }
}

/// An engine on its way to a break, or waiting there.
pub(super) struct Spare {
    pub task: Task<Engine>,
    arrived: Option<Engine>,
}

impl Spare {
    /// The engine that `task` starts.
    pub(super) fn of(task: Task<Engine>) -> Self {
        Self {
            task,
            arrived: None,
        }
    }

    /// Waits until it has arrived.
    pub(super) fn into_engine(mut self) -> Option<Engine> {
        self.arrived.or_else(|| self.task.take())
    }

    /// Whether it can make a page of the text as it is now. That is sure only once it has arrived.
    pub(super) fn may_hold_for(
        &mut self,
        now: &ServedFiles,
        needed_pages: &BTreeSet<usize>,
    ) -> bool {
        if !self.task.is_finished() {
            return is_unchanged_before(&self.task.place, &self.task.served, now);
        }
        self.arrived = self.arrived.take().or_else(|| self.task.take());
        self.arrived
            .as_ref()
            .is_some_and(|engine| engine.holds_for(now, needed_pages))
    }
}

/// Whether the files that are open at `place` are the same up to there.
fn is_unchanged_before(place: &Break, then: &ServedFiles, now: &ServedFiles) -> bool {
    place.position.iter().all(|cut| {
        let [then, now] = [then, now].map(|served| served.get(&cut.file)?.get(..cut.offset));
        then == now
    })
}
