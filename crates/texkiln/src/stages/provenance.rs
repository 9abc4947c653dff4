//! Where everything comes from and where it is used: `build/provenance.json`.

use super::session::Session;
use super::typeset::build::Built;
use crate::base::cache::Step;
use crate::base::diagnostic::{OnFile, Result};
use crate::base::{files, process, programs};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Later versions only add keys, since `diff` reads this file as an old revision's program wrote it.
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

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Parameter,
    Data,
    #[default]
    Value,
    Claim,
    Template,
    Figure,
}

impl Kind {
    pub fn word(self) -> &'static str {
        ["parameter", "data", "value", "claim", "template", "figure"][self as usize]
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Item {
    pub kind: Kind,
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
    pub fn label(&self) -> String {
        format!("{} {}", if self.is_step { "step" } else { self.kind.word() }, self.name)
    }
}

impl Provenance {
    pub fn read(root: &Path) -> Result<Self> {
        let file = root.join("build/provenance.json");
        serde_json::from_slice(&files::read(&file)?).cannot("read", &file)
    }
}

/// What `latexmk -v` says. A document that needs no list never meets latexmk.
pub fn latexmk_version(session: &Session) -> Result<String> {
    let program = programs::locate("latexmk")?;
    let step = Step::new("latexmk's version", session.cache_folder().join("latexmk.json"))
        .with("its place", program.as_os_str().as_encoded_bytes());
    let record = session.cache.cached(&step, || {
        let banner = process::ask(std::process::Command::new(&program).args(["-norc", "-v"]))?;
        Ok((vec![program.clone()], vec![], banner.trim().trim_start_matches("Latexmk, ").to_owned()))
    });
    Ok(record?.result)
}

pub fn write(session: &Session, mut items: Vec<Item>, built: &Built) -> Result<()> {
    let (document, settled) = (&built.document, &built.settled);
    for (figure, replay) in settled.figures.iter().filter_map(|figure| Some((figure, figure.replay.as_ref().ok()?))) {
        if let Some(item) = items.iter_mut().find(|item| item.kind == Kind::Figure && item.name == figure.name) {
            (item.picture, item.hash) = (Some(session.shown(replay)), session.cache.hash(&session.path(replay)));
        }
    }
    let is_source =
        |file: &PathBuf| file.starts_with(&session.root) && !file.starts_with(session.cache_folder()) && file.is_file();
    let tools = [
        ("texkiln", env!("CARGO_PKG_VERSION").to_owned()),
        (built.job.engine.program(), settled.engine_version.clone()),
        ("latexmk", latexmk_version(session)?),
    ];
    let read =
        built.ingredients(session).into_iter().chain(settled.lists.sources.keys().map(|file| session.path(file)));
    let files = read.filter(is_source).chain([session.pdf(), document.main.clone(), session.manifest.file.clone()]);
    let provenance = Provenance {
        format: 1,
        hash: "BLAKE3".to_owned(),
        tools: tools.into_iter().map(|(tool, version)| (tool.to_owned(), version)).collect(),
        source_date_epoch: built.job.date.epoch,
        plain: document.is_plain,
        overrides: session.settings.overrides.clone(),
        main: session.shown(&document.main),
        files: files.map(|file| (session.shown(&file), session.cache.hash(&file))).collect(),
        items,
    };
    let file = session.build_folder().join("provenance.json");
    session.ledger.write(&file, serde_json::to_string_pretty(&provenance).cannot("write", &file)? + "\n")
}
