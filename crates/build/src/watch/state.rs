//! Decides what `watch` does after a build. Nothing here reads a file or runs a program.
//!
//! A file may change while a build runs: the author saves again, or the build writes a data file.
//! Either way the build is repeated, and in silence unless something comes of it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use texkiln_base::diagnostic::Error;

/// How often a failing build is repeated for changes that its own programs may have made.
const MOST_REPEATS: u32 = 3;

/// What `watch` is doing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum WatchState {
    WaitingForSave,
    Building(Trigger),
}

/// Why a build runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Trigger {
    /// `watch` has just started, or the author has saved.
    Save,
    /// Files changed during the last build, which ended as `previous`.
    ChangeDuringBuild {
        previous: BuildEnd,
        /// How many times in a row a program of the author's has run and the build has failed in
        /// the same way.
        repeats: u32,
    },
}

/// How a build ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum BuildEnd {
    /// The last PDF was still right.
    UpToDate,
    NewPdf,
    /// It failed with errors at these files and lines, with these messages.
    Failed(Vec<(Option<PathBuf>, Option<usize>, String)>),
}

/// What happened on disk while a build ran.
#[derive(Default)]
pub(super) struct DiskActivity {
    /// The watched files that were written or removed.
    pub changed: BTreeSet<PathBuf>,
    /// Whether a watched folder gained or lost an entry, which may be a file that the build looked
    /// for.
    pub has_new_entries: bool,
    /// The outputs of the author's programs that ran. `None` if none ran.
    pub program_outputs: Option<Vec<PathBuf>>,
}

/// What follows a build.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum AfterBuild {
    Wait,
    BuildAgain(Trigger),
    /// Wait, and say that this file keeps changing.
    GiveUp(PathBuf),
}

impl BuildEnd {
    /// A failure, without the details, which may hold a time or a process's id.
    pub(super) fn failed(error: &Error) -> Self {
        Self::Failed(
            error
                .diagnostics()
                .iter()
                .map(|one| (one.file.clone(), one.line, one.message.clone()))
                .collect(),
        )
    }
}

impl Trigger {
    /// Whether the author is told of a build that had this trigger and this end.
    pub(super) fn is_news(&self, end: &BuildEnd) -> bool {
        match (self, end) {
            (Self::Save, _) | (_, BuildEnd::NewPdf) => true,
            (Self::ChangeDuringBuild { previous, .. }, BuildEnd::UpToDate) => {
                matches!(previous, BuildEnd::Failed(_))
            }
            (Self::ChangeDuringBuild { previous, .. }, BuildEnd::Failed(_)) => previous != end,
        }
    }

    /// What follows a build that had this trigger.
    pub(super) fn after(&self, end: BuildEnd, mut activity: DiskActivity) -> AfterBuild {
        let earlier_repeats = match (self, &end) {
            (Self::ChangeDuringBuild { previous, repeats }, BuildEnd::Failed(_))
                if *previous == end =>
            {
                Some(*repeats)
            }
            _ => None,
        };
        let mut repeats = 0;
        // A program that fails runs in every build, and so would be run for ever for its own
        // writes.
        if let (Some(earlier), Some(outputs)) = (earlier_repeats, &activity.program_outputs) {
            activity.changed.retain(|file| !outputs.contains(file));
            repeats = earlier + 1;
        }
        match activity.changed.pop_first() {
            Some(file) if repeats == MOST_REPEATS => AfterBuild::GiveUp(file),
            None if earlier_repeats.is_some() || !activity.has_new_entries => AfterBuild::Wait,
            _ => AfterBuild::BuildAgain(Self::ChangeDuringBuild {
                previous: end,
                repeats,
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failure(message: &str) -> BuildEnd {
        BuildEnd::Failed(vec![(None, None, message.to_owned())])
    }

    fn again(previous: BuildEnd, repeats: u32) -> Trigger {
        Trigger::ChangeDuringBuild { previous, repeats }
    }

    fn changed(file: &str, program_outputs: Option<Vec<PathBuf>>) -> DiskActivity {
        DiskActivity {
            changed: [file.into()].into(),
            has_new_entries: true,
            program_outputs,
        }
    }

    #[test]
    fn a_quiet_build_is_followed_by_waiting() {
        assert_eq!(
            Trigger::Save.after(BuildEnd::NewPdf, DiskActivity::default()),
            AfterBuild::Wait
        );
    }

    #[test]
    fn a_save_during_a_build_is_built() {
        let next = Trigger::Save.after(BuildEnd::NewPdf, changed("main.tex", None));
        assert_eq!(next, AfterBuild::BuildAgain(again(BuildEnd::NewPdf, 0)));
    }

    #[test]
    fn a_new_entry_in_a_folder_is_looked_into_but_not_for_ever() {
        let activity = || DiskActivity {
            has_new_entries: true,
            ..DiskActivity::default()
        };
        assert_eq!(
            Trigger::Save.after(failure("a"), activity()),
            AfterBuild::BuildAgain(again(failure("a"), 0))
        );
        assert_eq!(
            again(failure("a"), 0).after(failure("a"), activity()),
            AfterBuild::Wait
        );
    }

    #[test]
    fn without_programs_every_change_is_the_authors_however_often_the_build_fails() {
        let next = again(failure("a"), 0).after(failure("a"), changed("main.tex", None));
        assert_eq!(next, AfterBuild::BuildAgain(again(failure("a"), 0)));
    }

    #[test]
    fn a_failing_step_is_not_run_again_for_its_own_output() {
        let next =
            again(failure("a"), 0).after(failure("a"), changed("out", Some(vec!["out".into()])));
        assert_eq!(next, AfterBuild::Wait);
    }

    #[test]
    fn a_file_that_changes_in_every_failing_run_of_a_step_is_given_up() {
        let next = |repeats| {
            again(failure("a"), repeats).after(failure("a"), changed("log", Some(Vec::new())))
        };
        assert_eq!(next(1), AfterBuild::BuildAgain(again(failure("a"), 2)));
        assert_eq!(next(2), AfterBuild::GiveUp("log".into()));
    }

    #[test]
    fn a_repeated_build_is_told_only_if_something_came_of_it() {
        assert!(Trigger::Save.is_news(&BuildEnd::UpToDate));
        assert!(!again(BuildEnd::NewPdf, 0).is_news(&BuildEnd::UpToDate));
        assert!(!again(failure("a"), 0).is_news(&failure("a")));
        assert!(again(BuildEnd::NewPdf, 0).is_news(&BuildEnd::NewPdf));
        assert!(again(failure("a"), 0).is_news(&failure("b")));
        assert!(again(failure("a"), 0).is_news(&BuildEnd::UpToDate));
    }
}
