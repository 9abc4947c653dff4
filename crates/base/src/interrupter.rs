//! Lets one thread end the programs that another is waiting for, when their result is no longer
//! wanted.

use crate::diagnostic::{Diagnostic, Result};
use crate::text::locked;
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct State {
    is_interrupted: bool,
    stops: Vec<Box<dyn FnOnce() + Send>>,
}

/// A handle that the worker and whoever interrupts it share.
#[derive(Clone, Default)]
pub struct Interrupter(Arc<Mutex<State>>);

impl Interrupter {
    /// Has `stop` called at the next interruption. Fails if the work is interrupted already.
    pub fn admit(&self, stop: impl FnOnce() + Send + 'static) -> Result<()> {
        let mut state = locked(&self.0);
        if state.is_interrupted {
            return Err(Diagnostic::error("a newer edit has ended this build").into());
        }
        state.stops.push(Box::new(stop));
        Ok(())
    }

    /// Stops all that was admitted, and admits nothing until [`Self::begin`].
    pub fn interrupt(&self) {
        let mut state = locked(&self.0);
        state.is_interrupted = true;
        state.stops.drain(..).for_each(|stop| stop());
    }

    /// Starts a new piece of work. The program that was admitted last may have been started ahead
    /// for it, and so stays admitted.
    pub fn begin(&self) {
        let mut state = locked(&self.0);
        state.is_interrupted = false;
        state.stops = Vec::from_iter(state.stops.pop());
    }

    /// Forgets all that was admitted.
    pub fn forget(&self) {
        locked(&self.0).stops.clear();
    }

    /// Whether the present piece of work has been interrupted.
    pub fn is_interrupted(&self) -> bool {
        locked(&self.0).is_interrupted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interruption_stops_what_runs_and_refuses_more_until_new_work_begins() {
        let interrupter = Interrupter::default();
        let (sender, stopped) = std::sync::mpsc::channel();
        interrupter.admit(move || sender.send(()).unwrap()).unwrap();
        interrupter.interrupt();
        assert_eq!(stopped.try_recv(), Ok(()));
        assert!(interrupter.admit(|| ()).is_err());
        interrupter.begin();
        assert!(interrupter.admit(|| ()).is_ok());
    }
}
