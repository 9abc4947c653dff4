//! `build/provenance.json` as data.

use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::files;

/// Where the paper's own is kept, from the root.
pub const PROVENANCE_FILE: &str = "build/provenance.json";

/// Later versions only add keys, since `diff` reads this file as an old revision's program wrote
/// it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    pub format: u32,
    pub hash: String,
    pub tools: BTreeMap<String, String>,
    pub source_date_epoch: u64,
    pub plain: bool,
    pub overrides: Vec<(String, String)>,
    pub main: String,
    /// The PDF, and every file of the project that went into it.
    pub files: BTreeMap<String, Option<String>>,
    pub items: Vec<Item>,
}

/// The kinds of thing whose origin is recorded.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ItemKind {
    Parameter,
    Data,
    #[default]
    Value,
    Claim,
    Template,
    Figure,
}

impl ItemKind {
    /// What messages call it.
    pub fn word(self) -> &'static str {
        ["parameter", "data", "value", "claim", "template", "figure"][self as usize]
    }
}

/// One thing in the paper, with where it comes from and where it is used.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Item {
    pub kind: ItemKind,
    pub name: String,
    pub defined_at: String,
    /// What it is now, for a parameter or a value.
    pub value: Option<String>,
    /// What `\val` prints.
    pub tex: Option<String>,
    /// Its expression, command or generator.
    pub recipe: Option<String>,
    pub file: Option<String>,
    pub hash: Option<String>,
    /// A cached figure's own file: TeX that rebuilds its box, or from an earlier release a PDF.
    pub picture: Option<String>,
    /// Other items, as `kind name`.
    pub depends_on: BTreeSet<String>,
    /// Further files that it is made from, with their hashes.
    pub inputs: BTreeMap<String, Option<String>>,
    /// Lines of the paper, as `file:line`.
    pub used_at: Vec<String>,
    /// A step is listed among the data, so that readers of the first format know its kind.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_step: bool,
    /// The files that a step makes, with their hashes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub outputs: BTreeMap<String, Option<String>>,
}

impl Item {
    /// Its kind and its name, as `depends_on` lists it.
    pub fn label(&self) -> String {
        format!(
            "{} {}",
            if self.is_step {
                "step"
            } else {
                self.kind.word()
            },
            self.name
        )
    }
}

impl Provenance {
    /// Reads the provenance that a build has left in `file`.
    pub fn read(file: &Path) -> Result<Self> {
        serde_json::from_slice(&files::read(file)?).cannot("read", file)
    }
}
