//! Decides which pass of TeX comes next. Nothing here runs anything.

/// A document whose auxiliary files still change after this many passes is taken as it is.
const MOST_PASSES: usize = 7;

/// A way to run TeX on the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// The engine, writing the auxiliary files and no PDF. That is faster.
    AuxFilesOnly,
    /// The engine, writing the PDF.
    Pdf,
    /// latexmk, which makes the bibliography and the index, and runs the engine as often as it sees
    /// fit.
    Latexmk,
}

/// What a build has to start from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beginning {
    /// It is a `--plain` build.
    Plain,
    /// The auxiliary files are those of the last good build, and may well be right.
    UsableAuxFiles,
    /// There are no auxiliary files, or the references have changed, so one pass will not do.
    IncompleteAuxFiles,
}

/// How a pass went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PassResult {
    /// It wrote the auxiliary files that it had read.
    Unchanged,
    /// It wrote other auxiliary files than it had read.
    AuxFilesChanged,
    /// It did not run the marks of some figure, so they may have been printed.
    LeftMarksUnrun,
    /// The bibliography or the index was made from other citations, entries or databases.
    ListsStale,
    Failed,
    /// It failed in a way that the auxiliary files of an earlier build may explain.
    FailedOnOldFiles,
    /// A figure needs a node of another that came from the cache.
    LackedCachedNode,
}

/// What follows a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// The PDF is final.
    Done,
    /// The PDF is taken as it is, though the auxiliary files still change.
    GiveUp,
    Fail,
    Run(Pass, Reason),
    /// Start again without the old auxiliary files.
    StartAfresh,
    /// Start again with every figure typeset in place.
    StartWithoutFigureCache,
}

/// Why one more pass is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    ListsStale,
    AuxFilesChanged,
    NoPdfYet,
    MarksUnrun,
}

impl std::fmt::Display for Reason {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(match self {
            Self::ListsStale => "the citations, the index or their sources changed",
            Self::AuxFilesChanged => "the auxiliary files changed",
            Self::NoPdfYet => "the last pass made no PDF",
            Self::MarksUnrun => "a picture is listed or skipped, and not drawn",
        })
    }
}

/// The pass that a build starts with.
pub fn first(beginning: Beginning) -> Pass {
    match beginning {
        Beginning::Plain => Pass::Latexmk,
        Beginning::UsableAuxFiles => Pass::Pdf,
        Beginning::IncompleteAuxFiles => Pass::AuxFilesOnly,
    }
}

/// What follows `pass`, which was the `count`-th of its build.
pub fn next(pass: Pass, count: usize, result: PassResult) -> Next {
    let has_pdf = pass != Pass::AuxFilesOnly;
    match result {
        PassResult::LackedCachedNode => Next::StartWithoutFigureCache,
        PassResult::FailedOnOldFiles => Next::StartAfresh,
        PassResult::Failed => Next::Fail,
        PassResult::LeftMarksUnrun => Next::Run(Pass::Pdf, Reason::MarksUnrun),
        PassResult::Unchanged if has_pdf => Next::Done,
        PassResult::Unchanged => Next::Run(Pass::Pdf, Reason::NoPdfYet),
        _ if has_pdf && count >= MOST_PASSES => Next::GiveUp,
        PassResult::ListsStale => Next::Run(Pass::Latexmk, Reason::ListsStale),
        PassResult::AuxFilesChanged => Next::Run(Pass::Pdf, Reason::AuxFilesChanged),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_first_pass_that_cannot_be_the_last_makes_no_pdf() {
        assert_eq!(first(Beginning::IncompleteAuxFiles), Pass::AuxFilesOnly);
        assert_eq!(first(Beginning::UsableAuxFiles), Pass::Pdf);
    }

    #[test]
    fn a_plain_build_is_left_to_latexmk() {
        assert_eq!(first(Beginning::Plain), Pass::Latexmk);
    }

    #[test]
    fn a_pass_that_changes_nothing_is_the_last_if_it_made_a_pdf() {
        assert_eq!(next(Pass::Pdf, 1, PassResult::Unchanged), Next::Done);
        assert_eq!(
            next(Pass::AuxFilesOnly, 1, PassResult::Unchanged),
            Next::Run(Pass::Pdf, Reason::NoPdfYet)
        );
    }

    #[test]
    fn latexmk_is_called_for_stale_lists_and_not_for_moved_labels() {
        assert!(matches!(
            next(Pass::Pdf, 1, PassResult::AuxFilesChanged),
            Next::Run(Pass::Pdf, _)
        ));
        assert!(matches!(
            next(Pass::Pdf, 1, PassResult::ListsStale),
            Next::Run(Pass::Latexmk, _)
        ));
    }

    #[test]
    fn a_failure_is_tried_again_only_if_a_cache_may_be_its_cause() {
        assert_eq!(next(Pass::Pdf, 1, PassResult::Failed), Next::Fail);
        assert_eq!(
            next(Pass::Pdf, 1, PassResult::FailedOnOldFiles),
            Next::StartAfresh
        );
        assert_eq!(
            next(Pass::Pdf, 1, PassResult::LackedCachedNode),
            Next::StartWithoutFigureCache
        );
    }

    #[test]
    fn a_pdf_that_may_show_marks_is_never_the_last() {
        assert!(matches!(
            next(Pass::Pdf, MOST_PASSES, PassResult::LeftMarksUnrun),
            Next::Run(..)
        ));
    }

    #[test]
    fn a_document_that_never_settles_is_given_up_once_it_has_a_pdf() {
        assert_eq!(
            next(Pass::Pdf, MOST_PASSES, PassResult::Unchanged),
            Next::Done
        );
        assert_eq!(
            next(Pass::Pdf, MOST_PASSES, PassResult::AuxFilesChanged),
            Next::GiveUp
        );
        assert!(matches!(
            next(Pass::AuxFilesOnly, MOST_PASSES, PassResult::AuxFilesChanged),
            Next::Run(..)
        ));
    }
}
