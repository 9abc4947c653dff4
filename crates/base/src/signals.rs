//! What happens on Ctrl-C: every running program is ended, and half-done work is undone.

use crate::sys::{self, ProcessGroup};
use crate::text::locked;
use std::sync::{Arc, Mutex, Weak};
use std::sync::{PoisonError, RwLock};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

/// The process groups of the programs that are running.
pub(crate) static LIVE_GROUPS: Mutex<Vec<ProcessGroup>> = Mutex::new(Vec::new());
static UNDOS: Mutex<Vec<Weak<dyn Fn() + Send + Sync>>> = Mutex::new(Vec::new());

/// The thread that is ending the process, once there is one.
static ENDING: RwLock<Option<ThreadId>> = RwLock::new(None);

/// Does `work`, unless another thread is ending the process. Then it never returns, so that it
/// cannot make again what that thread removes.
pub(crate) fn unless_ending<T>(work: impl FnOnce() -> T) -> T {
    let ending = ENDING.read().unwrap_or_else(PoisonError::into_inner);
    if ending.is_none_or(|thread| thread == std::thread::current().id()) {
        return work();
    }
    drop(ending);
    loop {
        std::thread::park();
    }
}

/// Undoes half-done work if this process is told to end. Dropping it cancels that.
pub struct UndoOnSignal {
    _undo: Arc<dyn Fn() + Send + Sync>,
}

impl UndoOnSignal {
    /// Has `undo` called after the programs have been ended.
    pub fn new(undo: impl Fn() + Send + Sync + 'static) -> Self {
        let undo: Arc<dyn Fn() + Send + Sync> = Arc::new(undo);
        let mut undos = locked(&UNDOS);
        undos.retain(|undo| undo.upgrade().is_some());
        undos.push(Arc::downgrade(&undo));
        Self { _undo: undo }
    }
}

/// On Ctrl-C or a request to terminate, ends every started program before this process goes.
pub fn end_programs_on_signal() {
    sys::on_request_to_end(end_programs_and_exit);
}

/// Ends every started program, undoes half-done work, and exits with `status`.
pub fn end_programs_and_exit(status: i32) -> ! {
    // Held to the end, so that nothing new starts.
    let live = locked(&LIVE_GROUPS);
    *ENDING.write().unwrap_or_else(PoisonError::into_inner) = Some(std::thread::current().id());
    let deadline = Instant::now() + Duration::from_millis(200);
    let kill_all = || live.iter().filter(|group| group.kill()).count();
    while Instant::now() < deadline && kill_all() > 0 {
        std::thread::sleep(Duration::from_millis(2));
    }
    locked(&UNDOS)
        .iter()
        .filter_map(Weak::upgrade)
        .for_each(|undo| undo());
    sys::exit(status)
}
