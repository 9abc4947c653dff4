//! Which text TeX certainly passes over: the branch that a conditional does not take.
//!
//! Only a test whose outcome the text shows is decided. Of any other, both branches count as read.

use crate::commands::{Role, has_role};
use crate::source::TexCommand;
use std::collections::BTreeMap;
use std::ops::Range;

/// Commands that take the next ones as they are, with how many they take.
const TAKERS: [(&str, usize); 7] = [
    ("newif", 1),
    ("let", 2),
    ("ifx", 2),
    ("def", 1),
    ("ifdefined", 1),
    ("noexpand", 1),
    ("string", 1),
];

/// Whether `all[index]`, one of the commands of `code`, is only named there, and is not carried out.
pub(crate) fn is_only_named(code: &str, all: &[TexCommand], index: usize) -> bool {
    let touches_next = |at: usize| {
        let between = &code[all[at].end()..all[at + 1].start];
        between.chars().all(|c| "= ".contains(c))
    };
    let takes_it = |distance: usize| {
        let is_taker = |&(name, count): &(&str, usize)| {
            name == all[index - distance].name && distance <= count
        };
        TAKERS.iter().any(is_taker) && (index - distance..index).all(touches_next)
    };
    (1..=index.min(2)).any(takes_it)
}

/// Whether `all[index]` starts a conditional that a `\fi` ends.
pub fn opens_conditional(code: &str, all: &[TexCommand], index: usize) -> bool {
    let TexCommand { name, rest, .. } = all[index];
    // `\ifthenelse` and its like take their branches in braces.
    let takes_arguments = rest.starts_with('{')
        && !["iffalse", "iftrue"].contains(&name)
        && !has_role(name, Role::TestsOperands);
    name.starts_with("if") && name != "iff" && !takes_arguments && !is_only_named(code, all, index)
}

/// The commands of one conditional, by their indices.
pub(crate) struct Conditional {
    start: usize,
    otherwise: Option<usize>,
    pub end: usize,
}

impl Conditional {
    /// The one that `all[start]` opens. `None` if it does not end in the same file and group, as
    /// where one macro opens it and another closes it.
    pub(crate) fn at(
        code: &str,
        all: &[TexCommand],
        start: usize,
        is_in_group: bool,
    ) -> Option<Self> {
        let mut inner = 0;
        let mut otherwise = None;
        for (index, command) in all.iter().enumerate().skip(start + 1) {
            if is_in_group && command.depth < all[start].depth {
                return None;
            }
            match command.name {
                "fi" if inner == 0 => {
                    return Some(Self {
                        start,
                        otherwise,
                        end: index,
                    });
                }
                "fi" => inner -= 1,
                "else" if inner == 0 => otherwise = Some(index),
                _ => inner += usize::from(opens_conditional(code, all, index)),
            }
        }
        None
    }

    /// The first and the last command of each stretch that prints nothing if the test has this
    /// `outcome`.
    pub(crate) fn skipped(&self, outcome: bool) -> [Range<usize>; 2] {
        let middle = self.otherwise.unwrap_or(self.end);
        if outcome {
            [self.start..self.start, middle..self.end]
        } else {
            [self.start..middle, self.end..self.end]
        }
    }
}

/// The switches that the paper has made with `\newif`, as far as their states are certain.
#[derive(Default)]
pub(crate) struct Switches(BTreeMap<String, bool>);

impl Switches {
    /// The outcome of the test `command`, if the text shows it. One inside a group may be part of a
    /// macro, which can run when a switch has changed.
    pub(crate) fn outcome(&self, command: &TexCommand, is_in_group: bool) -> Option<bool> {
        match command.name {
            "iffalse" => Some(false),
            "iftrue" => Some(true),
            // `\if0` is a common way to leave text out: it compares the 0 with what follows.
            "if" => {
                let next = command
                    .rest
                    .trim_start()
                    .strip_prefix('0')?
                    .chars()
                    .next()?;
                next.is_whitespace().then_some(false)
            }
            name => self
                .0
                .get(name.strip_prefix("if")?)
                .copied()
                .filter(|_| !is_in_group),
        }
    }

    /// Notes what `command` does to a switch. Unless that `is_lasting`, the switch is uncertain for good.
    pub(crate) fn note(&mut self, command: &TexCommand, is_lasting: bool) {
        let target = command.target().and_then(|name| name.strip_prefix("if"));
        let setting = [("true", true), ("false", false)]
            .into_iter()
            .find_map(|(word, state)| Some((command.name.strip_suffix(word)?, state)));
        match (command.name, target, setting) {
            ("newif", Some(name), _) if is_lasting => drop(self.0.insert(name.to_owned(), false)),
            ("let" | "def", Some(name), _) => drop(self.0.remove(name)),
            (_, _, Some((name, state))) if is_lasting => {
                self.0
                    .entry(name.to_owned())
                    .and_modify(|known| *known = state);
            }
            (_, _, Some((name, _))) => drop(self.0.remove(name)),
            // `\setboolean{draft}{true}` and `\csname drafttrue\endcsname` set one by its name.
            _ => {
                let rest = command.rest.trim_start_matches([' ', '{']);
                let is_named = |name: &str| {
                    let after = rest.strip_prefix(name);
                    after.is_some_and(|after| {
                        ["}", "true", "false"]
                            .iter()
                            .any(|end| after.starts_with(end))
                    })
                };
                self.0.retain(|name, _| !is_named(name));
            }
        }
    }

    /// Makes those uncertain that unseen code `may_set`.
    pub(crate) fn forget(&mut self, may_set: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| !may_set(name));
    }

    /// Whether no switch is certain.
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
