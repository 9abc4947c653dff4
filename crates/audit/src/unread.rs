//! Files that could not be read as data, and may be the source of a number all the same.

use crate::data::files::{is_report, is_too_large, may_be_text};
use crate::data::history::{EarlierVersion, Repository};
use crate::labels::{Label, NAMED};
use crate::look_back::RECENT_VERSIONS;
use crate::run::{Finding, NumberVerdict};
use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::path::PathBuf;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::files;
use texkiln_base::text::pattern;

/// A file has a number by more than chance if it has few enough others. This is the margin, in bits.
const BEYOND_CHANCE: f32 = 1.0;
/// With so many numbers that have no source, a text is worth a warning.
const FEWEST_UNKNOWN: usize = 3;
/// A data set that gives so many other numbers is one that the author copies from.
const FEWEST_BORNE_OUT: usize = 3;
/// A line with more plain words is one that a person wrote.
const MOST_WORDS_OF_OUTPUT: usize = 24;

/// A file that was passed over.
pub(crate) struct UnreadFile {
    pub file: PathBuf,
    pub cause: Diagnostic,
}

/// Each number in `text` with its line, from the least.
fn numbers_in(text: &str) -> Vec<(f64, &str)> {
    let number = pattern(r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?");
    let found = text.lines().flat_map(|line| {
        let numbers = number.find_iter(line);
        numbers.filter_map(move |found| Some((found.as_str().parse::<f64>().ok()?, line)))
    });
    let mut found = Vec::from_iter(found);
    found.sort_by(|one, other| one.0.total_cmp(&other.0));
    found
}

fn is_prose(line: &str) -> bool {
    let is_word = |word: &&str| word.chars().all(char::is_alphabetic);
    let mut words = line.split_whitespace().filter(is_word);
    words.nth(MOST_WORDS_OF_OUTPUT).is_some()
}

/// Whether `numbers` have that of `finding`: among few others, or beside a label of its source.
fn has_number(numbers: &[(f64, &str)], finding: &Finding) -> bool {
    let is_rare = finding.number.surprise() - BEYOND_CHANCE > (numbers.len() as f32).log2();
    let keys = finding.source.iter().flat_map(|(source, _)| &source.keys);
    let labels = Vec::from_iter(keys.map(|(_, label)| Label::of(label)));
    let is_labelled = |line: &str| {
        let line = LazyCell::new(|| Label::of(line));
        labels.iter().any(|label| label.fit(&[&line]) >= NAMED)
    };
    // The history shows that the data had a stale number, so prose only repeats it.
    let is_quoted = |line: &str| finding.verdict == NumberVerdict::Stale && is_prose(line);
    [1.0, 100.0].into_iter().any(|scale| {
        let [low, high] = finding.number.interval().map(|end| end / scale);
        let from = &numbers[numbers.partition_point(|(value, _)| *value < low)..];
        let mut same = from.iter().take_while(|(value, _)| *value <= high);
        same.any(|(_, line)| !is_quoted(line) && (is_rare || is_labelled(line)))
    })
}

/// Whether the source of `finding` still gives other numbers among `all`.
fn is_borne_out(finding: &Finding, all: &[Finding]) -> bool {
    let files = |finding: &Finding| Some(finding.source.as_ref()?.0.set.files.clone());
    let own = files(finding);
    let agreeing = all
        .iter()
        .filter(|other| other.verdict == NumberVerdict::Agrees && files(other) == own);
    BTreeSet::from_iter(agreeing.map(|other| &other.number.typed)).len() >= FEWEST_BORNE_OUT
}

impl UnreadFile {
    /// Withdraws each alarm whose number this file has. Returns the warning for the file, unless it
    /// is just some text.
    pub(crate) fn weigh(
        &self,
        findings: &mut [Finding],
        repository: &Repository,
        versions: &[EarlierVersion],
    ) -> Option<Diagnostic> {
        let is_report = is_report(&self.file);
        let is_alarm = |finding: &Finding| finding.verdict == NumberVerdict::Differs;
        if is_report && !findings.iter().any(is_alarm) {
            return None;
        }
        let text = if is_too_large(&self.file) {
            String::new()
        } else {
            files::read_lossy(&self.file)
        };
        // If it cannot even be searched, it may have any number that the files beside it lack.
        let is_opaque = is_too_large(&self.file) || text.contains('\0');
        let may_have_it = |finding: &Finding| {
            let is_beside =
                |file: &PathBuf| repository.root.join(file).parent() == self.file.parent();
            let mut sources = finding
                .source
                .iter()
                .flat_map(|(source, _)| &source.set.files);
            is_opaque && is_alarm(finding) && sources.any(is_beside)
        };
        let is_printed = |finding: &Finding| finding.number.file == self.file;
        let is_for_people = is_report || findings.iter().any(is_printed);
        let numbers = numbers_in(&text);
        let mut withdrawn = Vec::new();
        let mut unknown = 0;
        // As with data that can be read, a copy that the latest change passed by yields to the source.
        let was_left_behind = |finding: &Finding| {
            let mut recent = versions.iter().take(RECENT_VERSIONS.into());
            let version = recent.find(|one| finding.was_right_at.as_ref() == Some(&one.name));
            let then = version.and_then(|one| repository.text_at(&one.last_commit, &self.file));
            then.is_some_and(|then| then.lines().eq(text.lines()))
        };
        for index in 0..findings.len() {
            let finding = &findings[index];
            match finding.verdict {
                NumberVerdict::Agrees => {}
                _ if !has_number(&numbers, finding) && !may_have_it(finding) => {}
                NumberVerdict::Unknown => unknown += 1,
                // The history shows that the data had this number, so the text is as old as the paper.
                NumberVerdict::Stale if is_for_people => {}
                NumberVerdict::Stale
                    if is_borne_out(finding, findings) && was_left_behind(finding) => {}
                _ => {
                    withdrawn.push(finding.number.typed.clone());
                    findings[index].withdraw();
                }
            }
        }
        let message = format!("this file is passed over: {}", self.cause.message);
        let mut warning = Diagnostic::warning(message).in_file(&self.file);
        // The audit has a limit of its own.
        warning.hint = self
            .cause
            .hint
            .clone()
            .filter(|hint| !hint.contains("[limits]"));
        if withdrawn.is_empty() {
            let may_be_source = unknown >= FEWEST_UNKNOWN || !may_be_text(&self.file);
            return (may_be_source && !is_report).then_some(warning);
        }
        let numbers = withdrawn.join(", ");
        warning.message +=
            &format!(". It may be the source of {numbers}, where other data has other numbers");
        Some(warning)
    }
}
