//! Builds an unpacked bundle as arXiv would, and compares its pages with the real PDF.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::{files, process};
use crate::session::Session;
use crate::stages::typeset::build::Built;
use crate::tex::job::{ENGINE_OPTIONS, steady_environment};
use crate::tex::pages::Comparison;
use crate::tex::run::Access;
use crate::tex::{pages, run};
use std::path::{Path, PathBuf};
use std::process::Command;

const MOST_PASSES: usize = 6;

/// `folder` holds the bundle and nothing else. Returns the number of pages.
pub fn prove(session: &Session, built: &Built, folder: &Path) -> Result<usize> {
    let home = store::scratch(None)?;
    let job = &built.job;
    let packed = files::all_under(folder);
    let auxiliary = || -> Vec<Option<String>> {
        let is_state =
            |file: &PathBuf| !["log", "pdf", "fls"].contains(&files::extension(file).as_str());
        files::all_under(folder)
            .into_iter()
            .filter(is_state)
            .map(|file| files::hash(&file))
            .collect()
    };
    for _ in 0..MOST_PASSES {
        let before = auxiliary();
        let mut command = Command::new(job.engine.program());
        command
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap_or_default())
            .env("HOME", home.path());
        steady_environment(&mut command, job.date.epoch);
        command
            .current_dir(folder)
            .args(ENGINE_OPTIONS)
            .args(["-halt-on-error", "-no-shell-escape"])
            .arg(format!("{}.tex", job.name));
        let finished = process::run(command, job.limit().total)?;
        finished
            .output
            .lines()
            .for_each(|line| session.chatter(line));
        if !finished.succeeded() {
            return Err(Diagnostic::error("the bundle does not build by itself")
                .details(finished.last_lines(12))
                .into());
        }
        if before == auxiliary() {
            break;
        }
    }
    if let Some(file) = files::all_under(folder)
        .into_iter()
        .find(|file| !packed.contains(file) && files::parent(file) != folder)
    {
        let message = format!(
            "the paper writes {}, but on arXiv only the top folder is writable",
            files::within(&file, folder).display()
        );
        return Err(Diagnostic::error(message).into());
    }
    let recorder = files::read_lossy(&job.file_in(folder, "fls"));
    let outsider = run::recorded(&recorder, Access::Read)
        .into_iter()
        .find(|name| {
            name.starts_with("..")
                || (Path::new(name).starts_with(&session.root)
                    && !Path::new(name).starts_with(folder))
        });
    if let Some(name) = outsider {
        return Err(Diagnostic::error(format!(
            "the bundle still reads {name}, and arXiv takes no path that leads outside it"
        ))
        .into());
    }
    match pages::compare(
        &built.document.pdf,
        &job.file_in(folder, "pdf"),
        job.limit().total,
    )? {
        Comparison::Same { pages } => Ok(pages),
        Comparison::DiffersAt(page) => Err(Diagnostic::error(format!(
            "page {page} of the bundle differs from the real PDF"
        ))
        .into()),
    }
}
