//! The macros that a paper defines afresh, and which of them a piece of TeX can reach.

use super::source::commands;
use super::words;
use crate::base::files;
use std::collections::{BTreeMap, BTreeSet};

/// Commands without their backslash, environments, and `val:NAME` for each value.
pub type Names = BTreeSet<String>;

const ANY_VALUE: &str = "val:*";
/// Commands that put a name together, which can then be any.
const BUILDERS: [&str; 8] = ["csname", "@nameuse", "csuse", "use", "UseName", "scantokens", "ifcsdef", "ifcsname"];

pub fn names_in(code: &str) -> Names {
    let mut names = Names::new();
    for command in
        commands(code).filter(|command| command.name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '@'))
    {
        names.extend(
            match (command.name, ["val", "begin"].contains(&command.name).then(|| command.argument()).flatten()) {
                ("val", Some((name, _))) if !name.contains(['\\', '#']) => Some(format!("val:{name}")),
                ("val", _) => Some(ANY_VALUE.to_owned()),
                (_, environment) => environment.map(|(name, _)| name.to_owned()),
            },
        );
        names.insert(command.name.to_owned());
    }
    names
}

#[derive(Default)]
struct Definition {
    text: String,
    names: Names,
}

#[derive(Default)]
pub struct Definitions(BTreeMap<String, Definition>);

impl Definitions {
    pub fn of_values(values: &BTreeMap<String, String>) -> Self {
        let mut definitions = Self::default();
        for (name, tex) in values {
            definitions.add(&format!("val:{name}"), tex, tex);
            definitions.0.entry(ANY_VALUE.to_owned()).or_default().names.insert(format!("val:{name}"));
        }
        definitions
    }

    /// `code` is `text` without its comments.
    pub fn add(&mut self, name: &str, text: &str, code: &str) {
        let definition = self.0.entry(name.to_owned()).or_default();
        definition.text += text;
        definition.names.extend(names_in(code));
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// `names`, and every name that their definitions lead to.
    pub fn reach<'a>(&'a self, names: impl IntoIterator<Item = &'a String>) -> BTreeSet<&'a String> {
        let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(names));
        while let Some(name) = pending.pop() {
            if reached.insert(name) {
                pending.extend(self.0.get(name).into_iter().flat_map(|definition| &definition.names));
            }
        }
        reached
    }

    /// Changes when a definition does that `own` or `earlier` can reach. Only the former can build a name
    /// for itself: a preamble is full of `\csname`, and what it builds there the figure's measure shows.
    pub fn digest(&self, own: &Names, earlier: &Names) -> String {
        let builds_names = self.reach(own).iter().any(|name| BUILDERS.contains(&name.as_str()));
        let reached = self.reach(own.iter().chain(earlier));
        self.digest_of(|name| builds_names || reached.contains(name))
    }

    /// The same for names that a package or another file mentions.
    pub fn digest_for(&self, is_mentioned: impl Fn(&String) -> bool) -> String {
        let reached = self.reach(self.0.keys().filter(|name| is_mentioned(name)));
        self.digest_of(|name| reached.contains(name))
    }

    fn digest_of(&self, is_wanted: impl Fn(&String) -> bool) -> String {
        let wanted = self.0.iter().filter(|(name, _)| is_wanted(name));
        files::hash_of(wanted.flat_map(|(name, definition)| [name, "\0", &definition.text, "\0"]).collect::<String>())
    }

    /// Whether using `names` may do something global.
    pub fn are_global(&self, names: &Names) -> bool {
        self.reach(names)
            .iter()
            .any(|name| self.0.get(*name).is_some_and(|definition| words::is_global(&definition.text)))
    }
}
