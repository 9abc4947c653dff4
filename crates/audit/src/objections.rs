//! Reasons not to call a number stale, although an earlier version of the data gave it.

use crate::data::history::{EarlierVersion, Repository};
use crate::data::runs::without_digits;
use crate::paper::TypedNumber;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use texkiln_base::files;

/// A number is known again by this many characters on each side, in its line.
const CONTEXT: usize = 10;

/// The paper's files, today and at one commit.
pub(crate) struct EarlierPaper<'a> {
    repository: &'a Repository<'a>,
    commit: &'a str,
    /// `None` for a file that was not there.
    texts: BTreeMap<PathBuf, Option<[String; 2]>>,
}

impl<'a> EarlierPaper<'a> {
    /// The paper as it last was while the data had this version.
    pub(crate) fn of(repository: &'a Repository, version: &'a EarlierVersion) -> Self {
        Self {
            repository,
            commit: &version.last_commit,
            texts: BTreeMap::new(),
        }
    }

    fn texts_of(&mut self, file: &Path) -> Option<&[String; 2]> {
        let texts = self.texts.entry(file.to_owned()).or_insert_with(|| {
            let then = self.repository.text_at(self.commit, file)?;
            Some([then, files::read_lossy(file)])
        });
        texts.as_ref()
    }

    /// Whether `number` was typed only after the data had moved on.
    pub(crate) fn lacks(&mut self, number: &TypedNumber) -> bool {
        self.texts_of(&number.file)
            .is_none_or(|[then, now]| is_new(now, number.span.clone(), then))
    }

    /// Whether the author has worked on the file of `number` since, and may have brought it up to date.
    pub(crate) fn was_edited(&mut self, number: &TypedNumber) -> bool {
        self.texts_of(&number.file)
            .is_none_or(|[then, now]| !then.lines().eq(now.lines()))
    }
}

/// Whether `then` lacks the text at `span` of `now`, with its neighbours on either side.
fn is_new(now: &str, span: Range<usize>, then: &str) -> bool {
    let (Some(before), Some(own), Some(after)) = (
        now.get(..span.start),
        now.get(span.clone()),
        now.get(span.end..),
    ) else {
        return false;
    };
    let is_in_line = |character: &char| !matches!(character, '\n' | '\r');
    let before = Vec::from_iter(before.chars().rev().take(CONTEXT).take_while(is_in_line));
    let before = String::from_iter(before.into_iter().rev());
    let after = String::from_iter(after.chars().take(CONTEXT).take_while(is_in_line));
    !then.contains(&format!("{before}{own}{after}"))
}

/// Whether the files of a folder are as they were, and only files of other names have joined them.
/// Those hold other experiments. A further seed has the name of an old file but for its digits.
pub(crate) fn has_only_gained_other_names(files: &[PathBuf], version: &EarlierVersion) -> bool {
    let unchanged = files
        .iter()
        .filter(|file| !version.files.contains_key(*file));
    let names = BTreeSet::from_iter(unchanged.map(|file| without_digits(file)));
    files.iter().all(|file| match version.files.get(file) {
        None => true,
        Some(None) => !names.contains(&without_digits(file)),
        Some(Some(_)) => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_known_again_by_its_neighbours() {
        let now = "A new line.\nIt reaches 94\\% here.";
        assert!(!is_new(now, 23..25, "Old.\r\nIt reaches 94\\% here.\r\n"));
        assert!(is_new(now, 23..25, "It reaches 91\\% here, and 94 there."));
    }

    #[test]
    fn a_further_seed_or_a_change_counts_and_another_model_does_not() {
        let with = |file: &str, earlier: Option<&str>| {
            let version = EarlierVersion {
                name: String::new(),
                last_commit: String::new(),
                files: [(file.into(), earlier.map(str::to_owned))].into(),
            };
            has_only_gained_other_names(&["cnn_seed1.csv".into(), file.into()], &version)
        };
        assert!(with("rnn_seed1.csv", None));
        assert!(!with("cnn_seed12.csv", None));
        assert!(!with("rnn_seed1.csv", Some("1a2b")));
    }
}
