//! What a running command tells whoever is listening.

use crate::diagnostic::Diagnostic;
use std::time::{Duration, Instant};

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

/// The stages that report their end, as texkiln's own listeners know them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Step,
    Data,
    Claims,
    Render,
    Preamble,
    Figures,
    /// The passes of TeX, named after the program that ran them.
    Typeset(&'static str),
    Bundle,
    Check,
    Diff,
    Revision,
    Setup,
    Steps,
    Verify,
}

impl Stage {
    fn name(self) -> &'static str {
        match self {
            Self::Step => "step",
            Self::Data => "data",
            Self::Claims => "claims",
            Self::Render => "render",
            Self::Preamble => "preamble",
            Self::Figures => "figures",
            Self::Typeset(program) => program,
            Self::Bundle => "bundle",
            Self::Check => "check",
            Self::Diff => "diff",
            Self::Revision => "revision",
            Self::Setup => "setup",
            Self::Steps => "steps",
            Self::Verify => "verify",
        }
    }

    /// The event for the end of this stage, which began at `started`.
    pub fn ended(self, started: Instant, summary: impl Into<String>) -> Event {
        Event::Stage {
            name: self.name(),
            summary: summary.into(),
            elapsed: started.elapsed(),
        }
    }

    /// Whether `event` is the end of this stage.
    pub fn has_ended(self, event: &Event) -> bool {
        matches!(event, Event::Stage { name, .. } if *name == self.name())
    }
}
