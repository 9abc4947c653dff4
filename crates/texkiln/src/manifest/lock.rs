//! `paper.lock`: what each step was run with, and what it gave.

use super::paper::syntax_error;
use crate::base::diagnostic::{Diagnostic, Result, line_at};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

const VERSION: u32 = 1;

/// The BLAKE3 hash of each file, by its path from the project's root.
pub type Hashes = BTreeMap<String, String>;

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct Entry {
    pub command: Vec<String>,
    pub params: BTreeMap<String, String>,
    /// The files that the manifest names.
    pub inputs: Hashes,
    /// Further files that it was seen to read.
    pub followed: Hashes,
    /// For each pattern by which it listed a folder, a hash of the names that match.
    pub listed: Hashes,
    pub outputs: Hashes,
}

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct Lock {
    data: BTreeMap<String, Entry>,
    steps: BTreeMap<String, Entry>,
}

impl Lock {
    pub fn parse(text: &str, file: &Path) -> Result<Self> {
        if let Some(offset) = text.find("<<<<<<< ") {
            let problem = Diagnostic::error("this merge conflict is not resolved").at(file, line_at(text, offset));
            return Err(problem
                .hint("keep the side whose result files you keep; a wrong choice only makes a step stale")
                .into());
        }
        let table: toml::Table = toml::from_str(text).map_err(|error| syntax_error(&error, text, file))?;
        if !table.is_empty() && table.get("version") != Some(&VERSION.into()) {
            let line = text.find("\nversion").map_or(1, |offset| line_at(text, offset + 1));
            let problem = Diagnostic::error(format!("this texkiln reads version {VERSION} of this file only"));
            return Err(problem.at(file, line).hint("install a newer texkiln").into());
        }
        Ok(toml::from_str(text).map_err(|error| syntax_error(&error, text, file))?)
    }

    /// `table` is `steps` or `data`, as in the manifest.
    pub fn entry(&self, table: &str, name: &str) -> Option<&Entry> {
        if table == "data" { &self.data } else { &self.steps }.get(name)
    }

    pub fn set(&mut self, table: &str, name: &str, entry: Entry) {
        if table == "data" { &mut self.data } else { &mut self.steps }.insert(name.to_owned(), entry);
    }

    pub fn retain(&mut self, is_wanted: impl Fn(&str, &str) -> bool) {
        self.data.retain(|name, _| is_wanted("data", name));
        self.steps.retain(|name, _| is_wanted("steps", name));
    }

    /// Sorted, with one fact to a line and steps set apart, so that git merges changes to different steps.
    pub fn text(&self) -> String {
        // JSON's strings are TOML's too, and always take one line.
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let mut text =
            format!("# Written by texkiln. Commit it with the results that it describes.\nversion = {VERSION}\n");
        for (table, entries) in [("data", &self.data), ("steps", &self.steps)] {
            for (name, Entry { command, params, inputs, followed, listed, outputs }) in entries {
                let words: Vec<String> = command.iter().map(|word| quoted(word)).collect();
                text += &format!("\n[{table}.{}]\ncommand = [{}]\n", quoted(name), words.join(", "));
                let parts = [
                    ("params", params),
                    ("inputs", inputs),
                    ("followed", followed),
                    ("listed", listed),
                    ("outputs", outputs),
                ];
                for (part, map) in parts {
                    text.extend(map.iter().map(|(key, value)| format!("{part}.{} = {}\n", quoted(key), quoted(value))));
                }
            }
        }
        text
    }
}
