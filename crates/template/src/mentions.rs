//! The names that an expression or a template uses.

use std::collections::BTreeSet;

/// The names that an expression or a template uses.
#[derive(Clone, Default)]
pub struct Mentions {
    /// Variables with their first field: `runs`, `params.seed`.
    pub variables: BTreeSet<String>,
    pub functions: BTreeSet<String>,
    pub filters: BTreeSet<String>,
    pub components: BTreeSet<String>,
    /// String literals, which may name a data set or a template.
    pub strings: BTreeSet<String>,
}

impl Mentions {
    /// The variables without their fields.
    pub fn roots(&self) -> impl Iterator<Item = &str> {
        self.variables
            .iter()
            .filter_map(|variable| variable.split('.').next())
    }

    /// Whether it reads `map.key`, or all of `map`.
    pub fn reads(&self, map: &str, key: &str) -> bool {
        self.variables.contains(map) || self.variables.contains(&format!("{map}.{key}"))
    }

    /// Adds the names that `other` has.
    pub fn extend(&mut self, other: &Self) {
        self.variables.extend(other.variables.iter().cloned());
        self.functions.extend(other.functions.iter().cloned());
        self.filters.extend(other.filters.iter().cloned());
        self.components.extend(other.components.iter().cloned());
        self.strings.extend(other.strings.iter().cloned());
    }
}
