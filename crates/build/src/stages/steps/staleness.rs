//! Decides whether a step must run, from its entry in `paper.lock` and the entry that it would get
//! now.

use std::fmt;
use texkiln_base::cache::Change;
use texkiln_manifest::lock::{LockEntry, NamedHashes};

/// Why a step must run.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Staleness {
    NotLocked,
    Command,
    Parameter(String, Change),
    Input(String, Change),
    /// A file came or went that matches this pattern, by which the step listed a folder.
    Listing(String),
    OutputMissing(String),
    /// All is as in the lock, apart from the content of this output.
    OutputAltered(String, Change),
}

impl fmt::Display for Staleness {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotLocked => write!(out, "paper.lock has no entry for it"),
            Self::Command => write!(out, "its command line changed"),
            Self::Parameter(name, change) => write!(out, "the parameter {name} {change}"),
            Self::Input(name, change) => write!(out, "{name} {change}"),
            Self::Listing(pattern) => write!(out, "the list of {pattern} changed"),
            Self::OutputMissing(name) => write!(out, "its output {name} is missing"),
            Self::OutputAltered(name, change) => write!(
                out,
                "its output {name} {change}, and differs from paper.lock"
            ),
        }
    }
}

/// The first of `names` that has another hash now than it had then.
fn first_change<'a>(
    mut names: impl Iterator<Item = &'a String>,
    then: &NamedHashes,
    now: &NamedHashes,
) -> Option<(String, Change)> {
    names.find_map(|name| {
        Some((
            name.clone(),
            Change::between(then.get(name), now.get(name))?,
        ))
    })
}

/// Compares two entries. `missing_output` is a declared output that is not there.
///
/// An input or a pattern for which `is_elsewhere` holds is on another machine, and is taken as
/// unchanged.
pub(super) fn compare(
    then: &LockEntry,
    now: &LockEntry,
    missing_output: Option<String>,
    is_elsewhere: impl Fn(&str) -> bool,
) -> Option<Staleness> {
    let inputs = |entry: &LockEntry| -> NamedHashes {
        entry
            .inputs
            .clone()
            .into_iter()
            .chain(entry.followed.clone())
            .collect()
    };
    let inputs_then = inputs(then);
    let inputs_now = inputs(now);
    let input_names = inputs_now
        .keys()
        .chain(inputs_then.keys().filter(|name| !is_elsewhere(name)));
    let patterns = then.listed.keys().filter(|pattern| !is_elsewhere(pattern));
    if then.command != now.command {
        Some(Staleness::Command)
    } else if let Some((name, change)) = first_change(
        now.params.keys().chain(then.params.keys()),
        &then.params,
        &now.params,
    ) {
        Some(Staleness::Parameter(name, change))
    } else if let Some((name, change)) = first_change(input_names, &inputs_then, &inputs_now) {
        Some(Staleness::Input(name, change))
    } else if let Some((pattern, _)) = first_change(patterns, &then.listed, &now.listed) {
        Some(Staleness::Listing(pattern))
    } else if let Some(name) = missing_output {
        Some(Staleness::OutputMissing(name))
    } else {
        first_change(now.outputs.keys(), &then.outputs, &now.outputs)
            .map(|(name, change)| Staleness::OutputAltered(name, change))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn one(name: &str, hash: &str) -> NamedHashes {
        [(name.to_owned(), hash.to_owned())].into()
    }

    fn locked() -> LockEntry {
        LockEntry {
            command: vec!["make".into()],
            params: one("n", "1"),
            inputs: one("in", "1"),
            followed: one("seen", "1"),
            listed: one("*.csv", "1"),
            outputs: one("out", "1"),
        }
    }

    fn why(now: LockEntry) -> Option<String> {
        compare(&locked(), &now, None, |_| false).map(|staleness| staleness.to_string())
    }

    #[test]
    fn each_part_of_an_entry_counts() {
        assert_eq!(why(locked()), None);
        for (now, expected) in [
            (
                LockEntry {
                    command: Vec::new(),
                    ..locked()
                },
                "its command line changed",
            ),
            (
                LockEntry {
                    params: one("n", "2"),
                    ..locked()
                },
                "the parameter n changed",
            ),
            (
                LockEntry {
                    inputs: NamedHashes::new(),
                    ..locked()
                },
                "in is gone",
            ),
            (
                LockEntry {
                    followed: one("seen", "2"),
                    ..locked()
                },
                "seen changed",
            ),
            (
                LockEntry {
                    listed: one("*.csv", "2"),
                    ..locked()
                },
                "the list of *.csv changed",
            ),
            (
                LockEntry {
                    outputs: one("out", "2"),
                    ..locked()
                },
                "its output out changed, and differs from paper.lock",
            ),
        ] {
            assert_eq!(why(now).unwrap(), expected);
        }
    }

    #[test]
    fn declaring_an_input_that_was_followed_is_no_change() {
        assert_eq!(
            why(LockEntry {
                inputs: one("seen", "1"),
                followed: one("in", "1"),
                ..locked()
            }),
            None
        );
    }

    #[test]
    fn inputs_on_another_machine_are_taken_as_unchanged() {
        let now = LockEntry {
            inputs: NamedHashes::new(),
            listed: one("*.csv", "none"),
            ..locked()
        };
        assert_eq!(compare(&locked(), &now, None, |name| name != "seen"), None);
    }
}
