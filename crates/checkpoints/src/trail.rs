//! All that an engine has taken in, in order. TeX does the same with the same input, so a copy of
//! it is valid for as long as the trail up to it is.

use crate::sources::ServedFiles;
use std::collections::BTreeMap;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::hashes::FileVersion;
use texkiln_protocol::{FromTex, ToTex};

/// One thing that an engine took in or did.
#[derive(Clone)]
pub(crate) enum TrailEntry {
    /// It has been given a served file up to `end`.
    Read {
        file: PathBuf,
        end: usize,
        /// Whether it was told that the file ends there.
        is_at_end: bool,
    },
    /// It opened a file on disk.
    Opened(PathBuf, Option<FileVersion>),
    /// A file that it writes holds this from now on.
    Wrote(PathBuf, Arc<[u8]>),
    /// A question about the figure at `site`, or about an image.
    Answered {
        site: usize,
        question: FromTex,
        answer: ToTex,
    },
    Page {
        number: usize,
        is_written: bool,
    },
    Error,
}

/// What follows from a trail.
#[derive(Default)]
pub(crate) struct TrailSummary {
    pub pages: usize,
    /// The numbers of the pages that are in its PDF.
    pub written_pages: Vec<usize>,
    pub errors: usize,
    pub written_files: BTreeMap<PathBuf, Arc<[u8]>>,
}

impl TrailSummary {
    /// Takes in the next entry.
    pub(crate) fn add(&mut self, entry: &TrailEntry) {
        match entry {
            TrailEntry::Page { number, is_written } => {
                self.pages = *number;
                self.written_pages.extend(is_written.then_some(*number));
            }
            TrailEntry::Error => self.errors += 1,
            TrailEntry::Wrote(file, content) => {
                self.written_files.insert(file.clone(), content.clone());
            }
            TrailEntry::Read { .. } | TrailEntry::Opened(..) | TrailEntry::Answered { .. } => {}
        }
    }
}

impl TrailEntry {
    /// Whether it tells that some of `wanted` was read.
    pub(crate) fn is_read_of(&self, wanted: &Path) -> bool {
        matches!(self, Self::Read { file, .. } if file == wanted)
    }

    /// Whether a run would do the same `now`, when each file in `changes` differs from that offset on.
    pub(crate) fn holds_after(
        &self,
        changes: &[(PathBuf, usize)],
        now: &ServedFiles,
        needed_pages: &BTreeSet<usize>,
    ) -> bool {
        let is_changed = |(file, from): &(PathBuf, usize)| self.is_outdated_by(file, *from);
        !changes.iter().any(is_changed)
            && match self {
                Self::Opened(file, version) => FileVersion::of(file) == *version,
                Self::Answered {
                    site,
                    question,
                    answer,
                } => now.answer(*site, question) == *answer,
                Self::Page { number, is_written } => *is_written || !needed_pages.contains(number),
                Self::Read { .. } | Self::Wrote(..) | Self::Error => true,
            }
    }

    /// Whether it no longer holds if `changed` differs from the offset `from` on.
    pub(crate) fn is_outdated_by(&self, changed: &Path, from: usize) -> bool {
        match self {
            Self::Read {
                file,
                end,
                is_at_end,
            } => (*end > from || *is_at_end) && file == changed,
            Self::Opened(file, _) => file == changed,
            _ => false,
        }
    }
}

/// How many bytes two texts start with alike.
pub(crate) fn common_start(old: &[u8], new: &[u8]) -> usize {
    old.iter().zip(new).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(end: usize, is_at_end: bool) -> TrailEntry {
        let file = "a".into();
        TrailEntry::Read {
            file,
            end,
            is_at_end,
        }
    }

    #[test]
    fn a_read_holds_if_the_change_comes_after_it_or_in_another_file() {
        assert!(!read(10, false).is_outdated_by("a".as_ref(), 10));
        assert!(read(10, false).is_outdated_by("a".as_ref(), 9));
        assert!(!read(10, false).is_outdated_by("b".as_ref(), 0));
    }

    #[test]
    fn text_that_is_added_at_the_end_outdates_the_read_that_found_the_end() {
        assert!(read(10, true).is_outdated_by("a".as_ref(), 10));
    }
}
