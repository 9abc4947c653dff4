//! bib2gls, which makes the glossaries of `glossaries-extra` from `.bib` files.

use crate::job::{Job, Lookups};
use crate::workspace::{AuxFiles, Workspace};
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::{files, process, programs};

/// The lines of the `.aux` files that bib2gls acts on. `None` if the document does not ask for it.
pub(crate) fn requests(aux_files: &AuxFiles) -> Option<String> {
    let lists = aux_files
        .iter()
        .filter(|(name, _)| files::extension(name) == "aux");
    let aux: String = lists
        .map(|(_, content)| String::from_utf8_lossy(content))
        .collect();
    let is_request = |line: &&str| line.starts_with(r"\glsxtr@") || line.starts_with(r"\citation");
    aux.contains("\n\\glsxtr@resource{")
        .then(|| aux.lines().filter(is_request).collect())
}

/// The databases that it read last time, by its log.
pub(crate) fn databases(job: &Job, aux_files: &AuxFiles) -> Vec<PathBuf> {
    let log = aux_files
        .get(&job.file_name("glg"))
        .map_or(&[][..], Vec::as_slice);
    let log = String::from_utf8_lossy(log);
    let read = log.lines().filter_map(|line| line.strip_prefix("Reading "));
    let names = read.filter(|name| name.ends_with(".bib"));
    names
        .map(|name| files::normalize(&job.work_folder().join(name)))
        .collect()
}

/// A text that changes whenever it must run again.
pub(crate) fn digest(job: &Job, aux_files: &AuxFiles) -> String {
    requests(aux_files).map_or(String::new(), |requests| {
        let read = databases(job, aux_files)
            .into_iter()
            .map(|file| files::hash(&file));
        files::hash_of(format!("{requests}{:?}", Vec::from_iter(read)))
    })
}

/// The folders that `requests` name. bib2gls looks for a database by the last part of its path.
fn named_folders(requests: &str, search: &[PathBuf]) -> Vec<PathBuf> {
    let words = requests.split(['{', '}', ',', '=']);
    let named = words.filter_map(|word| Some(word.trim().rsplit_once('/')?.0));
    let folders = named.flat_map(|name| {
        search
            .iter()
            .map(move |folder| files::normalize(&folder.join(name)))
    });
    folders.filter(|folder| folder.is_dir()).collect()
}

/// Runs it in `workspace`, if the document asks for it.
pub(crate) fn run_if_wanted(job: &Job, workspace: &Workspace, aux_files: &AuxFiles) -> Result<()> {
    let Some(requests) = requests(aux_files) else {
        return Ok(());
    };
    programs::locate("bib2gls")?;
    programs::locate("java")?;
    // It writes only in the folder where it runs.
    let moved = Job {
        folder: workspace.folder.clone(),
        search: [named_folders(&requests, &job.search), job.search.clone()].concat(),
        ..job.clone()
    };
    let mut command = moved.command("bib2gls", &workspace.folder, Lookups::NotWanted)?;
    // By default it refuses a folder that lies inside a hidden one.
    command
        .env("openout_any", "a")
        .args(["--locale", "en", &job.name]);
    let finished = process::run(command, job.stall_limit)?;
    if finished.succeeded() {
        Ok(())
    } else {
        Err(Diagnostic::error("bib2gls cannot make the glossary")
            .details(finished.last_lines(12))
            .into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_use_of_a_term_is_a_new_request_and_a_label_is_not() {
        let asked = |more: &str| {
            let aux = format!("\\relax\n\\glsxtr@resource{{src=a}}{{s}}\n{more}");
            requests(&[("s.aux".into(), aux.into())].into())
        };
        assert_eq!(asked(""), asked(r"\newlabel{a}{1}"));
        assert_ne!(asked(""), asked(r"\glsxtr@record{a}"));
        assert_eq!(
            requests(
                &[(
                    "s.aux".into(),
                    br"\providecommand*{\glsxtr@resource}[2]{}".into()
                )]
                .into()
            ),
            None
        );
    }
}
