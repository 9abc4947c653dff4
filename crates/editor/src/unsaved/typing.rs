//! What has been typed, and which work is due. Nothing here reads a file or runs a program.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use texkiln_syntax::source::Texts;

/// How long the typing must rest before a whole pass starts.
const PAUSE: Duration = Duration::from_millis(350);
/// Without checkpoints, each keystroke needs a whole pass.
const SHORT_PAUSE: Duration = Duration::from_millis(20);
/// Without checkpoints, a keystroke ends only a whole pass that has run for longer than this.
const LONGEST_SPARED_BUILD: Duration = Duration::from_secs(3);

/// A change that the editor has reported.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TypedEdit {
    pub file: PathBuf,
    /// Where its text first differs from the version before.
    pub offset: usize,
    /// Where it last does. That is where the cursor is.
    pub end: usize,
    /// The editor's number for that text.
    pub version: i32,
}

/// What the thread of the keystrokes is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeystrokeWork {
    /// There are no checkpoints.
    Unavailable,
    Idle,
    /// It makes a page. If the last one was cancelled this one is spared, so that fast typing still
    /// gets pages.
    Page {
        is_spared: bool,
    },
    /// It lays checkpoints.
    Laying,
}

/// The editor's text, and how far each thread has got with it.
pub(super) struct Typing {
    /// By the author's paths.
    pub texts: Texts,
    /// Counts the changes of `texts`.
    pub changes: u64,
    /// The count that the last whole pass started from.
    pub built_changes: u64,
    /// The last edit, until its page has been announced.
    pub unshown: Option<TypedEdit>,
    /// The last edit, until the checkpoints have been tried on it.
    pub untried: Option<TypedEdit>,
    pub keystroke_work: KeystrokeWork,
    /// When the last keystroke came, or its page.
    pub last_activity: Instant,
    pub building_since: Option<Instant>,
}

impl Typing {
    /// The state before any file is open.
    pub(super) fn new(now: Instant) -> Self {
        Self {
            texts: Texts::new(),
            changes: 0,
            built_changes: 0,
            unshown: None,
            untried: None,
            keystroke_work: KeystrokeWork::Unavailable,
            last_activity: now,
            building_since: None,
        }
    }

    /// How long it is until the typing has paused. It is zero if it has.
    pub(crate) fn time_to_pause(&self, now: Instant) -> Duration {
        let rested = now.saturating_duration_since(self.last_activity);
        match self.keystroke_work {
            KeystrokeWork::Unavailable => SHORT_PAUSE.saturating_sub(rested),
            KeystrokeWork::Page { .. } => PAUSE,
            _ if self.untried.is_some() => PAUSE,
            KeystrokeWork::Idle | KeystrokeWork::Laying => PAUSE.saturating_sub(rested),
        }
    }

    /// Whether a keystroke at `now` ends the whole pass that is running.
    pub(crate) fn keystroke_ends_build(&self, now: Instant) -> bool {
        self.building_since.is_some_and(|started| {
            self.keystroke_work != KeystrokeWork::Unavailable
                || now - started > LONGEST_SPARED_BUILD
        })
    }

    /// Whether a keystroke ends what the thread of the keystrokes is doing.
    pub(crate) fn keystroke_ends_work(&self) -> bool {
        matches!(
            self.keystroke_work,
            KeystrokeWork::Laying | KeystrokeWork::Page { is_spared: false }
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_starts_only_when_the_last_page_is_out() {
        let mut typing = Typing::new(Instant::now());
        let later = typing.last_activity + 2 * PAUSE;
        typing.keystroke_work = KeystrokeWork::Page { is_spared: false };
        assert_eq!(typing.time_to_pause(later), PAUSE);
        typing.keystroke_work = KeystrokeWork::Idle;
        assert!(typing.time_to_pause(later).is_zero());
    }

    #[test]
    fn without_checkpoints_a_keystroke_spares_a_short_build_but_not_an_endless_one() {
        let now = Instant::now();
        let mut typing = Typing::new(now);
        typing.building_since = Some(now);
        assert!(!typing.keystroke_ends_build(now + PAUSE));
        assert!(typing.keystroke_ends_build(now + 2 * LONGEST_SPARED_BUILD));
        typing.keystroke_work = KeystrokeWork::Idle;
        assert!(typing.keystroke_ends_build(now));
    }
}
