//! What to do after a pass of TeX: a pure function of what the pass reported.

/// A document that has not settled by then never will.
const MOST_PASSES: usize = 7;

#[derive(Clone, Copy, Default)]
pub struct Report {
    /// How many passes there have been, this one included.
    pub count: usize,
    pub failed: bool,
    /// It failed in a way that auxiliary files from an earlier build may explain.
    pub may_blame_old_files: bool,
    /// A figure needs something from another that came from the cache.
    pub needs_live_figures: bool,
    pub was_draft: bool,
    /// It wrote other auxiliary files than it read.
    pub changed_files: bool,
    /// The citations, the index entries or their sources are not those that the lists were made from.
    pub lists_are_stale: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Done,
    Fail,
    /// Runs the engine, for this reason.
    Again(&'static str),
    /// Has latexmk make the lists, and run the engine for as long as it sees fit.
    Latexmk,
    /// Starts over without the old auxiliary files.
    Afresh,
    /// Starts over with every figure drawn in place.
    WithoutCache,
    /// Takes the PDF as it is, though the auxiliary files still change.
    GiveUp,
}

pub fn next(report: Report) -> Action {
    match report {
        Report { needs_live_figures: true, .. } => Action::WithoutCache,
        Report { failed: true, may_blame_old_files: true, .. } => Action::Afresh,
        Report { failed: true, .. } => Action::Fail,
        Report { count: MOST_PASSES.., was_draft: false, .. } if report.changed_files || report.lists_are_stale => {
            Action::GiveUp
        }
        Report { lists_are_stale: true, .. } => Action::Latexmk,
        Report { changed_files: true, .. } => Action::Again("the auxiliary files changed"),
        Report { was_draft: true, .. } => Action::Again("the last pass made no PDF"),
        _ => Action::Done,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pass() -> Report {
        Report { count: 1, ..Report::default() }
    }

    #[test]
    fn a_pass_that_changes_nothing_is_the_last_unless_it_was_a_draft() {
        assert_eq!(next(pass()), Action::Done);
        assert!(matches!(next(Report { was_draft: true, ..pass() }), Action::Again(_)));
    }

    #[test]
    fn latexmk_is_called_for_stale_lists_and_not_for_moved_labels() {
        assert!(matches!(next(Report { changed_files: true, ..pass() }), Action::Again(_)));
        assert_eq!(next(Report { changed_files: true, lists_are_stale: true, ..pass() }), Action::Latexmk);
    }

    #[test]
    fn a_failure_is_tried_again_only_if_a_cache_may_be_its_cause() {
        let failure = Report { failed: true, lists_are_stale: true, ..pass() };
        assert_eq!(next(failure), Action::Fail);
        assert_eq!(next(Report { may_blame_old_files: true, ..failure }), Action::Afresh);
        assert_eq!(next(Report { needs_live_figures: true, ..failure }), Action::WithoutCache);
    }

    #[test]
    fn a_document_that_never_settles_is_given_up_with_its_pdf() {
        let last = Report { count: MOST_PASSES, ..pass() };
        assert_eq!(next(last), Action::Done);
        assert_eq!(next(Report { changed_files: true, ..last }), Action::GiveUp);
        assert!(matches!(next(Report { changed_files: true, was_draft: true, ..last }), Action::Again(_)));
    }
}
