//! What a running command tells whoever is listening.

use crate::base::diagnostic::Diagnostic;
use std::time::Duration;

/// Progress of a command. Errors are not events: they are returned.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// Under `watch`, a build begins.
    Started,
    /// A stage of the pipeline is done.
    Stage {
        /// `data`, `figures`, `latexmk`, …
        name: &'static str,
        /// What it did.
        summary: String,
        /// How long it took.
        elapsed: Duration,
    },
    /// Why a step runs, or takes the slow way.
    Reason {
        /// The step, such as `figure plot`.
        step: String,
        /// The reason.
        why: String,
    },
    /// A line of output from TeX or another program.
    Chatter(String),
    /// A warning or a note.
    Message(Diagnostic),
}

/// Whoever is told of events.
pub type Listener = std::sync::Arc<dyn Fn(Event) + Send + Sync>;
