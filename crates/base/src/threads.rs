//! Work on other threads. A panic there comes back as an error, and is never passed over.

use crate::diagnostic::{Diagnostic, Error, Result};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::JoinHandle;

fn panicked(worker: &str, payload: &(dyn Any + Send)) -> Error {
    let literal = payload.downcast_ref::<&str>().copied();
    let message = literal.or(payload.downcast_ref::<String>().map(String::as_str));
    Diagnostic::error(format!("{worker} panicked"))
        .details(message.unwrap_or_default())
        .into()
}

/// Runs `work`, and turns a panic into the error "`worker` panicked".
pub fn catching<T>(worker: &str, work: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| panicked(worker, &*payload))
}

/// Runs `here` on this thread while `there` runs on another, and returns both results.
pub fn together<A, B: Send>(
    here: impl FnOnce() -> Result<A>,
    there: impl FnOnce() -> B + Send,
) -> Result<(A, B)> {
    std::thread::scope(|threads| {
        let other = threads.spawn(there);
        let first = here();
        let second = other
            .join()
            .map_err(|payload| panicked("a worker", &*payload))?;
        Ok((first?, second))
    })
}

/// Work that goes on while its owner does something else. Dropping it waits for its end.
pub struct Background<T>(Option<JoinHandle<T>>);

impl<T: Send + 'static> Background<T> {
    /// Starts `work` on a new thread.
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        Self(Some(std::thread::spawn(work)))
    }

    /// Whether the result is there.
    pub fn is_finished(&self) -> bool {
        self.0.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Waits for the result.
    pub fn finish(mut self) -> Result<T> {
        let thread = self
            .0
            .take()
            .expect("only this method and `drop` take the thread");
        thread
            .join()
            .map_err(|payload| panicked("a worker", &*payload))
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        // Nobody wants the result any more, and the panic hook has printed any panic.
        let _ = self.0.take().map(JoinHandle::join);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::channel;

    #[test]
    fn a_panic_is_an_error_with_its_message() {
        let error = catching("a generator", || panic!("no {}", 7)).unwrap_err();
        assert_eq!(error.to_string(), "a generator panicked");
        assert_eq!(error.diagnostics()[0].details.as_deref(), Some("no 7"));
    }

    #[test]
    fn a_panic_on_the_other_thread_fails_work_that_itself_succeeded() {
        assert_eq!(together(|| Ok(1), || 2).unwrap(), (1, 2));
        assert_eq!(
            together(|| Ok(1), || panic!()).unwrap_err().to_string(),
            "a worker panicked"
        );
    }

    #[test]
    fn a_panic_in_the_background_reaches_its_owner() {
        assert_eq!(
            Background::start(|| panic!())
                .finish()
                .unwrap_err()
                .to_string(),
            "a worker panicked"
        );
    }

    #[test]
    fn background_work_does_not_outlive_its_owner() {
        let (sender, receiver) = channel();
        drop(Background::start(move || {
            std::thread::sleep(std::time::Duration::from_millis(20));
            sender.send(())
        }));
        assert_eq!(receiver.try_recv(), Ok(()));
    }
}
