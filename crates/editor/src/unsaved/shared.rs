//! What the editor and the three threads share.

use super::news::{NewsListener, PaperNews};
use super::typing::{TypedEdit, Typing};
use crate::view::shown_pdf::ShownPdf;
use crate::web::routes::LiveView;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use texkiln_base::interrupter::Interrupter;
use texkiln_base::text::locked;
use texkiln_build::private_copy::PrivateCopy;
use texkiln_build::session::settings::Settings;

/// What one thread leaves for another.
pub(super) struct SharedState {
    pub typing: Typing,
    pub is_closed: bool,
    /// Whether the first build of the saved files has ended, or must wait for trust.
    pub has_saved_build: bool,
    /// The end of a whole pass that the thread of the keystrokes has yet to adopt.
    pub build_end: Option<WholePassEnd>,
}

/// How a whole pass ended, as the checkpoints see it.
pub(super) enum WholePassEnd {
    Usable(Arc<ShownPdf>),
    /// It made no pages, so the earlier checkpoints are the best there are.
    Failed,
    /// The document can have no checkpoints.
    Unsuited,
}

/// What a thread finds when it looks at the state.
pub(super) enum Look<T> {
    Found(T),
    /// It looks again after this time, or when the state changes.
    AgainAfter(Duration),
    AgainOnChange,
}

/// A paper that is open in an editor.
pub(crate) struct UnsavedPaper {
    /// The settings of the author's own project.
    pub settings: Settings,
    pub private_copy: Arc<PrivateCopy>,
    pub(super) view: Arc<LiveView>,
    pub(super) build_interrupter: Interrupter,
    pub(super) keystroke_interrupter: Interrupter,
    state: Mutex<SharedState>,
    changed: Condvar,
    listener: NewsListener,
}

impl UnsavedPaper {
    /// A paper with no file open.
    pub(crate) fn new(
        settings: Settings,
        private_copy: Arc<PrivateCopy>,
        view: Arc<LiveView>,
        listener: NewsListener,
    ) -> Self {
        let state = SharedState {
            typing: Typing::new(Instant::now()),
            is_closed: false,
            has_saved_build: false,
            build_end: None,
        };
        Self {
            settings,
            private_copy,
            view,
            build_interrupter: Interrupter::default(),
            keystroke_interrupter: Interrupter::default(),
            state: Mutex::new(state),
            changed: Condvar::new(),
            listener,
        }
    }

    /// Passes news on to the listener.
    pub(super) fn tell(&self, news: PaperNews) {
        if !self.state().is_closed {
            (self.listener)(news);
        }
    }

    /// Locks the state, and wakes no thread.
    pub(super) fn state(&self) -> MutexGuard<'_, SharedState> {
        locked(&self.state)
    }

    /// Changes the state, and wakes the threads that wait for it.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut SharedState) -> T) -> T {
        let result = change(&mut self.state());
        self.changed.notify_all();
        result
    }

    /// Waits until `look` finds something. `None` once the paper is closed.
    pub(super) fn wait_for<T>(
        &self,
        mut look: impl FnMut(&mut SharedState) -> Look<T>,
    ) -> Option<T> {
        let mut state = self.state();
        while !state.is_closed {
            let pause = match look(&mut state) {
                Look::Found(result) => return Some(result),
                Look::AgainAfter(pause) => pause,
                Look::AgainOnChange => Duration::MAX,
            };
            let waited = self.changed.wait_timeout(state, pause);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        None
    }

    /// Notes that the editor has opened a file, or with no `text` closed it.
    pub(crate) fn set_open(&self, file: &Path, text: Option<Arc<str>>) {
        self.change(|SharedState { typing, .. }| {
            match text {
                Some(text) => typing.texts.insert(file.to_owned(), text),
                None => typing.texts.remove(file),
            };
            typing.changes += 1;
        });
    }

    /// Notes a keystroke, and cancels the work for older ones.
    pub(crate) fn edit(&self, edit: TypedEdit, text: Arc<str>) {
        self.change(|SharedState { typing, .. }| {
            let now = Instant::now();
            if typing.keystroke_ends_work() {
                self.keystroke_interrupter.interrupt();
            }
            if typing.keystroke_ends_build(now) {
                self.build_interrupter.interrupt();
            }
            typing.texts.insert(edit.file.clone(), text);
            typing.changes += 1;
            typing.last_activity = now;
            typing.unshown = Some(edit.clone());
            typing.untried = Some(edit);
        });
    }

    /// Has the threads end. A build of the saved files that is under way is finished first.
    pub(crate) fn close(&self) {
        self.change(|state| state.is_closed = true);
        self.keystroke_interrupter.interrupt();
        self.build_interrupter.interrupt();
    }
}
