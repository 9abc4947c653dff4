//! The macros that a paper defines afresh, and which of them a piece of TeX can reach.

use crate::commands::{Role, has_role, is_global};
use crate::source::commands;
use crate::values;
use std::collections::{BTreeMap, BTreeSet};
use texkiln_base::files;

/// Commands without their backslash, environments, and `val:NAME` for each value.
pub type Names = BTreeSet<String>;

const ANY_VALUE: &str = "val:*";

/// The commands, environments and values that `code` uses.
pub fn names_in(code: &str) -> Names {
    let mut names = Names::new();
    for command in commands(code).filter(|command| {
        command
            .name
            .starts_with(|c: char| c.is_ascii_alphabetic() || c == '@')
    }) {
        let value = values::printed_by(&command).map(|(name, _)| {
            if name.contains(['\\', '#']) {
                ANY_VALUE.to_owned()
            } else {
                format!("val:{name}")
            }
        });
        let is_unnamed = value.is_none() && command.name == "val";
        names.extend(value.or(is_unnamed.then(|| ANY_VALUE.to_owned())));
        let environment = (command.name == "begin")
            .then(|| command.argument())
            .flatten();
        names.extend(environment.map(|(name, _)| name.to_owned()));
        names.insert(command.name.to_owned());
    }
    names
}

#[derive(Default)]
struct Definition {
    text: String,
    names: Names,
}

/// The author's new commands and environments, and the values.
#[derive(Default)]
pub struct Definitions(BTreeMap<String, Definition>);

impl Definitions {
    /// Definitions that hold only what `\val` prints for each name.
    pub(crate) fn of_values(values: &BTreeMap<String, String>) -> Self {
        let mut definitions = Self::default();
        for (name, tex) in values {
            definitions.add(&format!("val:{name}"), tex, tex);
            definitions
                .0
                .entry(ANY_VALUE.to_owned())
                .or_default()
                .names
                .insert(format!("val:{name}"));
        }
        definitions
    }

    /// `code` is `text` without its comments.
    pub fn add(&mut self, name: &str, text: &str, code: &str) {
        let definition = self.0.entry(name.to_owned()).or_default();
        definition.text += text;
        definition.names.extend(names_in(code));
    }

    /// Whether the author defines `name`.
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// `names`, and every name that their definitions lead to.
    pub fn reach<'a>(
        &'a self,
        names: impl IntoIterator<Item = &'a String>,
    ) -> BTreeSet<&'a String> {
        let mut reached = BTreeSet::new();
        let mut pending = Vec::from_iter(names);
        while let Some(name) = pending.pop() {
            if reached.insert(name) {
                pending.extend(
                    self.0
                        .get(name)
                        .into_iter()
                        .flat_map(|definition| &definition.names),
                );
            }
        }
        reached
    }

    /// A hash of the definitions that a figure's `own` commands or the `earlier` ones can reach.
    ///
    /// A figure that builds a name can reach them all. Earlier text that does so is left to TeX's
    /// measuring of the figure, since every preamble is full of `\csname`.
    pub fn digest(&self, own: &Names, earlier: &Names) -> String {
        let builds_names = self
            .reach(own)
            .iter()
            .any(|name| has_role(name, Role::BuildsName));
        let reached = self.reach(own.iter().chain(earlier));
        self.digest_of(|name| builds_names || reached.contains(name))
    }

    /// A hash of the definitions that can be reached from the names which a package or another file
    /// mentions.
    pub fn digest_for(&self, is_mentioned: impl Fn(&String) -> bool) -> String {
        let reached = self.reach(self.0.keys().filter(|name| is_mentioned(name)));
        self.digest_of(|name| reached.contains(name))
    }

    fn digest_of(&self, is_wanted: impl Fn(&String) -> bool) -> String {
        let wanted = self.0.iter().filter(|(name, _)| is_wanted(name));
        files::hash_of(
            wanted
                .flat_map(|(name, definition)| [name, "\0", &definition.text, "\0"])
                .collect::<String>(),
        )
    }

    /// Whether using `names` may do something global.
    pub(crate) fn are_global(&self, names: &Names) -> bool {
        self.reach(names).iter().any(|name| {
            self.0
                .get(*name)
                .is_some_and(|definition| is_global(&definition.text))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(body_of_other: &str, figure: &str) -> String {
        let mut definitions = Definitions::default();
        definitions.add("other", body_of_other, body_of_other);
        definitions.digest(&names_in(figure), &Names::new())
    }

    #[test]
    fn a_figure_that_builds_a_name_depends_on_every_definition() {
        assert_eq!(digest("old", r"\draw"), digest("new", r"\draw"));
        assert_ne!(
            digest("old", r"\csname other\endcsname"),
            digest("new", r"\csname other\endcsname")
        );
    }

    #[test]
    fn a_value_whose_name_is_computed_may_be_any() {
        let digest = |value: &str| {
            Definitions::of_values(&[("n".into(), value.into())].into())
                .digest(&names_in(r"\val{\x}"), &Names::new())
        };
        assert_ne!(digest("1"), digest("2"));
    }
}
