//! New citations get their references listed before TeX first runs, which saves a pass.
//!
//! That list is a guess from the sources. latexmk makes the real one afterwards.

use crate::job::{Job, Lookups};
use crate::workspace::{AuxFiles, Workspace};
use std::collections::BTreeSet;
use texkiln_base::diagnostic::Result;
use texkiln_base::process;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::outline::Outline;
use texkiln_syntax::source;
use texkiln_syntax::walk::{self, Reach};

/// The keys that the sources seem to cite, in the order of the text, since a style may number them
/// so.
pub fn keys(job: &Job, outline: &Outline) -> Vec<String> {
    let text = &outline.main_file().source.text;
    let whole = walk::document(
        &outline.main,
        text,
        &walk::on_disk(&job.search),
        Reach::Read,
        Figures::Skip,
    );
    let stretches = whole.stretches();
    let commands = stretches
        .iter()
        .flat_map(|(part, stretch)| source::commands(&part.code[stretch.clone()]));
    let citing = commands.filter(|command| command.name.contains("cite"));
    let lists: Vec<&str> = citing
        .filter_map(|command| Some(command.argument()?.0))
        .collect();
    let mut seen = BTreeSet::new();
    let is_key = |key: &&str| !key.is_empty() && !key.contains(['\\', '#', '{', '}', ' ', '\n']);
    let keys = lists
        .iter()
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .filter(is_key);
    keys.filter(|key| seen.insert(*key))
        .map(str::to_owned)
        .collect()
}

/// What BibTeX must be told before TeX has written anything, if the sources name one style and one
/// list.
fn first_requests(outline: &Outline) -> Option<String> {
    let only = |name: &'static str| {
        let found: Vec<&str> = outline
            .all_code()
            .flat_map(|code| source::arguments(code, name))
            .collect();
        (found.len() == 1).then(|| found[0].replace([' ', '\n'], ""))
    };
    Some(format!(
        "\\bibstyle{{{}}}\n\\bibdata{{{}}}\n",
        only("bibliographystyle")?,
        only("bibliography")?
    ))
}

/// The list of references with `added` in it too. `None` if BibTeX does not make it, or has any
/// objection.
pub fn list_with(
    job: &Job,
    outline: &Outline,
    aux_files: &AuxFiles,
    added: &[String],
) -> Result<Option<Vec<u8>>> {
    let mut aux_files = aux_files.clone();
    let name = job.file_name("aux");
    if added.is_empty() || aux_files.contains_key(&name.with_extension("bcf")) {
        return Ok(None);
    }
    let has_run = aux_files.contains_key(&name.with_extension("blg"));
    let Some(mut requests) = has_run
        .then(String::new)
        .or_else(|| first_requests(outline))
    else {
        return Ok(None);
    };
    requests.extend(added.iter().map(|key| format!("\\citation{{{key}}}\n")));
    aux_files
        .entry(name.clone())
        .or_default()
        .extend(requests.bytes());
    let workspace = Workspace::new(&job.work_folder(), &aux_files)?;
    let mut bibtex = job.command("bibtex", &workspace.folder, Lookups::NotWanted)?;
    bibtex
        .env("openout_any", "a")
        .arg(job.route(&workspace.folder.join(&name)));
    let has_worked =
        process::run(bibtex, job.stall_limit).is_ok_and(|finished| finished.succeeded());
    Ok(std::fs::read(job.file_in(&workspace.folder, "bbl"))
        .ok()
        .filter(|_| has_worked))
}
