//! `paper.lock`: what each step was run with, and what it gave.

use crate::paper::syntax_error;
use crate::producer::Section;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result, line_at};

const VERSION: u32 = 1;

/// The BLAKE3 hash of each file, by its path from the project's root.
pub type NamedHashes = BTreeMap<String, String>;

/// What one step was last run with, and what it gave.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct LockEntry {
    pub command: Vec<String>,
    pub params: BTreeMap<String, String>,
    /// The files that the manifest names.
    pub inputs: NamedHashes,
    /// Further files that it was seen to read.
    pub followed: NamedHashes,
    /// For each pattern by which it listed a folder, a hash of the names that match.
    pub listed: NamedHashes,
    pub outputs: NamedHashes,
}

/// The content of `paper.lock`.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct Lock {
    data: BTreeMap<String, LockEntry>,
    steps: BTreeMap<String, LockEntry>,
}

impl Lock {
    /// Reads the `text` of a lock. `file` is for messages.
    pub fn parse(text: &str, file: &Path) -> Result<Self> {
        if let Some(offset) = text.find("<<<<<<< ") {
            let problem = Diagnostic::error("this merge conflict is not resolved")
                .at(file, line_at(text, offset));
            return Err(problem
                .hint(
                    "keep the side whose result files you keep; a wrong choice only makes a \
                     step stale",
                )
                .into());
        }
        let table: toml::Table =
            toml::from_str(text).map_err(|error| syntax_error(&error, text, file))?;
        if !table.is_empty() && table.get("version") != Some(&VERSION.into()) {
            let line = text
                .find("\nversion")
                .map_or(1, |offset| line_at(text, offset + 1));
            let problem = Diagnostic::error(format!(
                "this texkiln reads version {VERSION} of this file only"
            ));
            return Err(problem
                .at(file, line)
                .hint("install a newer texkiln")
                .into());
        }
        Ok(toml::from_str(text).map_err(|error| syntax_error(&error, text, file))?)
    }

    /// The entry of a step or a data set.
    pub fn entry(&self, section: Section, name: &str) -> Option<&LockEntry> {
        match section {
            Section::Data => self.data.get(name),
            Section::Steps => self.steps.get(name),
        }
    }

    /// Adds or replaces an entry.
    pub fn set(&mut self, section: Section, name: &str, entry: LockEntry) {
        match section {
            Section::Data => self.data.insert(name.to_owned(), entry),
            Section::Steps => self.steps.insert(name.to_owned(), entry),
        };
    }

    /// Removes the entries that are not wanted.
    pub fn retain(&mut self, is_wanted: impl Fn(Section, &str) -> bool) {
        self.data.retain(|name, _| is_wanted(Section::Data, name));
        self.steps.retain(|name, _| is_wanted(Section::Steps, name));
    }

    /// The text of the file. It is sorted, with one fact to a line and steps set apart, so that git
    /// merges changes to different steps.
    pub fn text(&self) -> String {
        // JSON's strings are TOML's too, and always take one line.
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let mut text = format!(
            "# Written by texkiln. Commit it with the results that it describes.\nversion = \
             {VERSION}\n"
        );
        for (table, entries) in [("data", &self.data), ("steps", &self.steps)] {
            for (
                name,
                LockEntry {
                    command,
                    params,
                    inputs,
                    followed,
                    listed,
                    outputs,
                },
            ) in entries
            {
                let words: Vec<String> = command.iter().map(|word| quoted(word)).collect();
                text += &format!(
                    "\n[{table}.{}]\ncommand = [{}]\n",
                    quoted(name),
                    words.join(", ")
                );
                let parts = [
                    ("params", params),
                    ("inputs", inputs),
                    ("followed", followed),
                    ("listed", listed),
                    ("outputs", outputs),
                ];
                for (part, map) in parts {
                    text.extend(map.iter().map(|(key, value)| {
                        format!("{part}.{} = {}\n", quoted(key), quoted(value))
                    }));
                }
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_of_version_1_is_read_and_written_back_unchanged() {
        let text = concat!(
            "# Written by texkiln. Commit it with the results that it describes.\nversion = 1\n\n",
            "[steps.\"a.b\"]\ncommand = [\"echo\", \"x\\\"\\n\"]\nparams.\"n\" = \"1\"\n\
             inputs.\"i\" = \"2\"\n",
            "followed.\"f\" = \"3\"\nlisted.\"*.csv\" = \"4\"\noutputs.\"o\" = \"5\"\n",
        );
        assert_eq!(
            Lock::parse(text, Path::new("paper.lock")).unwrap().text(),
            text
        );
    }

    #[test]
    fn a_merge_conflict_and_a_newer_version_are_refused_at_their_lines() {
        for text in ["version = 1\n<<<<<<< ours\n", "#\nversion = 2\n"] {
            assert_eq!(
                Lock::parse(text, Path::new("paper.lock"))
                    .err()
                    .unwrap()
                    .diagnostics()[0]
                    .line,
                Some(2)
            );
        }
    }
}
