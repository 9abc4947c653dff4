//! New citations get their references listed before TeX first runs, which saves a pass.
//!
//! That list is a guess from the sources. latexmk makes the real one afterwards.

use crate::job::{Job, Lookups};
use crate::workspace::{AuxFiles, Workspace};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::{files, process};
use texkiln_syntax::includes::{self, Figures};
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
    run_bibtex(job, &workspace.folder.join(&name))
}

/// The list that BibTeX makes for the file `aux`, unless it has an objection.
fn run_bibtex(job: &Job, aux: &Path) -> Result<Option<Vec<u8>>> {
    let mut bibtex = job.command("bibtex", files::parent(aux), Lookups::NotWanted)?;
    bibtex.env("openout_any", "a").arg(job.route(aux));
    let has_worked =
        process::run(bibtex, job.stall_limit).is_ok_and(|finished| finished.succeeded());
    Ok(std::fs::read(aux.with_extension("bbl"))
        .ok()
        .filter(|_| has_worked))
}

/// The name and the content of the first list that draws on `database`, if that had this `text`.
pub fn list_from(
    job: &Job,
    aux_files: &AuxFiles,
    database: &Path,
    text: &[u8],
) -> Result<Option<(PathBuf, Vec<u8>)>> {
    const STAND_IN: &str = "texkiln-unsaved";
    let is_edited = |name: &str| {
        let name = format!("{}.bib", name.trim_end_matches(".bib"));
        includes::resolve(&name, &job.search)
            .is_some_and(|file| files::normalize(&file) == database)
    };
    for (name, content) in aux_files
        .iter()
        .filter(|(name, _)| files::extension(name) == "aux")
    {
        let requests = String::from_utf8_lossy(content);
        let named = source::arguments(&requests, "bibdata").next();
        let Some(named) = named.filter(|named| named.split(',').any(is_edited)) else {
            continue;
        };
        let others = named
            .split(',')
            .map(|name| if is_edited(name) { STAND_IN } else { name });
        let requests = requests.replace(
            &format!(r"\bibdata{{{named}}}"),
            &format!(r"\bibdata{{{}}}", Vec::from_iter(others).join(",")),
        );
        let mut given = aux_files.clone();
        given.retain(|name, _| files::extension(name) == "aux");
        given.insert(name.clone(), requests.into_bytes());
        given.insert(
            name.with_file_name(STAND_IN).with_extension("bib"),
            text.into(),
        );
        let workspace = Workspace::new(&job.cache_folder.join("references"), &given)?;
        let list = run_bibtex(job, &workspace.folder.join(name))?;
        return Ok(list.map(|list| (name.with_extension("bbl"), list)));
    }
    Ok(None)
}
