//! Finds the files whose numbers other files have too. A link to a copy would go stale unseen.

use crate::data::sets::{DataSource, FileContents};
use crate::run::{Finding, NumberVerdict};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The files that give each of `sources` as their own file does. All are of one data set.
fn files_giving<'a>(
    sources: &[(&DataSource, f64)],
    contents: &'a FileContents,
) -> Vec<&'a PathBuf> {
    let gives_all = |file: &&PathBuf| {
        sources.iter().all(|(source, value)| {
            let frame = contents[*file].frame(&source.set.nesting);
            frame.and_then(|frame| source.value_in(frame)) == Some(*value)
        })
    };
    contents.keys().filter(gives_all).collect()
}

/// Names a copy in each finding whose file has one. An author has chosen a file that `is_declared`.
pub(crate) fn mark(
    findings: &mut [Finding],
    contents: &FileContents,
    is_declared: impl Fn(&PathBuf) -> bool,
) {
    let mut by_file = BTreeMap::<PathBuf, Vec<usize>>::new();
    for (index, finding) in findings.iter().enumerate() {
        if let Some((source, _)) = &finding.source
            && let [file] = &source.set.files[..]
            && finding.verdict == NumberVerdict::Agrees
            && finding.derivation.is_none()
            && !is_declared(file)
        {
            by_file.entry(file.clone()).or_default().push(index);
        }
    }
    for (file, indexes) in by_file {
        let sources = indexes.iter().flat_map(|index| &findings[*index].source);
        let sources = Vec::from_iter(sources.map(|(source, value)| (source, *value)));
        let mut alike = files_giving(&sources, contents).into_iter();
        // One program writes `scores.csv` and `scores.json` together.
        let copy = alike.find(|other| other.with_extension("") != file.with_extension(""));
        for index in indexes {
            findings[index].copy = copy.cloned();
        }
    }
}
