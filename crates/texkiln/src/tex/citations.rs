//! A head start for a new citation: its reference is listed before TeX first runs, which saves a pass.
//!
//! That list is a guess from the sources. latexmk makes the real one afterwards.

use super::job::Job;
use super::sources::outline::Outline;
use super::sources::source;
use super::workspace::{State, Workspace};
use crate::base::diagnostic::Result;
use crate::base::process;
use std::collections::BTreeSet;
use std::path::Path;

/// The keys that the sources seem to cite.
pub fn keys(outline: &Outline) -> BTreeSet<String> {
    let calls = outline.all_code().flat_map(source::commands).filter(|command| command.name.contains("cite"));
    let lists = calls.filter_map(|command| Some(command.argument()?.0));
    let is_key = |key: &&str| !key.is_empty() && !key.contains(['\\', '#', '{', '}', ' ', '\n']);
    lists.flat_map(|list| list.split(',')).map(str::trim).filter(is_key).map(str::to_owned).collect()
}

/// The list of references with `added` in it too. `None` if BibTeX does not make it, or has any objection.
pub fn list_with(job: &Job, state: &State, added: &[&String]) -> Result<Option<Vec<u8>>> {
    let (mut state, name) = (state.clone(), job.file_in(Path::new(""), "aux"));
    let is_bibtex = state.contains_key(&name.with_extension("blg")) && !state.contains_key(&name.with_extension("bcf"));
    let Some(aux) = state.get_mut(&name).filter(|_| is_bibtex && !added.is_empty()) else { return Ok(None) };
    aux.extend(added.iter().flat_map(|key| format!("\\citation{{{key}}}\n").into_bytes()));
    let workspace = Workspace::new(&job.home.join("work"), &state)?;
    let mut bibtex = job.command("bibtex", &workspace.folder, false);
    bibtex.env_remove("KPATHSEA_DEBUG").env("openout_any", "a").arg(job.route(&workspace.folder.join(&name)));
    let has_worked = process::run(bibtex, job.patience).is_ok_and(|finished| finished.succeeded());
    Ok(std::fs::read(job.file_in(&workspace.folder, "bbl")).ok().filter(|_| has_worked))
}
