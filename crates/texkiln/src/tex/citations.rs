//! New citations get their references listed before TeX first runs, which saves a pass.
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

/// The keys that the sources seem to cite, roughly in order.
pub fn keys(job: &Job, outline: &Outline) -> Vec<String> {
    let main = &outline.main_file().code;
    let parts = source::included_files(main, &job.search, false);
    let codes = [main].into_iter().chain(parts.iter().map(|(_, code)| code));
    let calls = codes.flat_map(|code| source::commands(code)).filter(|command| command.name.contains("cite"));
    let lists = calls.filter_map(|command| Some(command.argument()?.0));
    let mut seen = BTreeSet::new();
    let is_key = |key: &&str| !key.is_empty() && !key.contains(['\\', '#', '{', '}', ' ', '\n']);
    let keys = lists.flat_map(|list| list.split(',')).map(str::trim).filter(is_key);
    keys.filter(|key| seen.insert(*key)).map(str::to_owned).collect()
}

/// What BibTeX must be told before TeX has written anything, if the sources name one style and one list.
fn first_requests(outline: &Outline) -> Option<String> {
    let only = |name: &'static str| {
        let found: Vec<&str> = outline.all_code().flat_map(|code| source::arguments(code, name)).collect();
        (found.len() == 1).then(|| found[0].replace([' ', '\n'], ""))
    };
    Some(format!("\\bibstyle{{{}}}\n\\bibdata{{{}}}\n", only("bibliographystyle")?, only("bibliography")?))
}

/// The list of references with `added` in it too. `None` if BibTeX does not make it, or has any objection.
pub fn list_with(job: &Job, outline: &Outline, state: &State, added: &[String]) -> Result<Option<Vec<u8>>> {
    let (mut state, name) = (state.clone(), job.file_in(Path::new(""), "aux"));
    if added.is_empty() || state.contains_key(&name.with_extension("bcf")) {
        return Ok(None);
    }
    let has_run = state.contains_key(&name.with_extension("blg"));
    let Some(mut requests) = has_run.then(String::new).or_else(|| first_requests(outline)) else { return Ok(None) };
    requests.extend(added.iter().map(|key| format!("\\citation{{{key}}}\n")));
    state.entry(name.clone()).or_default().extend(requests.bytes());
    let workspace = Workspace::new(&job.home.join("work"), &state)?;
    let mut bibtex = job.command("bibtex", &workspace.folder, false);
    bibtex.env_remove("KPATHSEA_DEBUG").env("openout_any", "a").arg(job.route(&workspace.folder.join(&name)));
    let has_worked = process::run(bibtex, job.patience).is_ok_and(|finished| finished.succeeded());
    Ok(std::fs::read(job.file_in(&workspace.folder, "bbl")).ok().filter(|_| has_worked))
}
