//! Builds an unpacked bundle as arXiv would, and compares its pages with the real PDF.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::process;
use crate::stages::session::Session;
use crate::tex::{ENGINE_OPTIONS, Typesetter, steady_environment};
use std::path::{Path, PathBuf};
use std::process::Command;

const MOST_PASSES: usize = 6;

/// `folder` holds the bundle and nothing else. Returns the number of pages.
pub fn prove(session: &Session, typesetter: &Typesetter, folder: &Path) -> Result<usize> {
    let home = files::scratch(None)?;
    let packed = files::all_under(folder);
    let auxiliary = || -> Vec<Option<String>> {
        let is_state = |file: &PathBuf| !["log", "pdf", "fls"].contains(&files::extension(file).as_str());
        files::all_under(folder).into_iter().filter(is_state).map(|file| files::hash(&file)).collect()
    };
    for _ in 0..MOST_PASSES {
        let before = auxiliary();
        let mut command = Command::new(typesetter.engine.program());
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap_or_default()).env("HOME", home.path());
        steady_environment(&mut command, typesetter.date.epoch);
        command.current_dir(folder).args(ENGINE_OPTIONS).arg(format!("{}.tex", typesetter.job));
        let finished = process::run(command, session.manifest.limits.tex_time())?;
        finished.output.lines().for_each(|line| session.chatter(line));
        if !finished.succeeded() {
            return Err(Diagnostic::error("the bundle does not build by itself")
                .details(finished.last_lines(12))
                .into());
        }
        if before == auxiliary() {
            break;
        }
    }
    if let Some(file) =
        files::all_under(folder).into_iter().find(|file| !packed.contains(file) && files::parent(file) != folder)
    {
        let message = format!(
            "the paper writes {}, but on arXiv only the top folder is writable",
            files::within(&file, folder).display()
        );
        return Err(Diagnostic::error(message).into());
    }
    let recorder = files::read_lossy(&typesetter.file_in(folder, "fls"));
    let outsider = recorder.lines().filter_map(|line| line.strip_prefix("INPUT ")).find(|name| {
        name.starts_with("..") || (Path::new(name).starts_with(&session.root) && !Path::new(name).starts_with(folder))
    });
    if let Some(name) = outsider {
        return Err(Diagnostic::error(format!(
            "the bundle still reads {name}, and arXiv takes no path that leads outside it"
        ))
        .into());
    }
    let (real, bundled) =
        rayon::join(|| pages(session, &typesetter.document.pdf), || pages(session, &typesetter.file_in(folder, "pdf")));
    let (real, bundled) = (real?, bundled?);
    match (0..real.len().max(bundled.len())).find(|&page| real.get(page) != bundled.get(page)) {
        Some(page) => {
            Err(Diagnostic::error(format!("page {} of the bundle differs from the real PDF", page + 1)).into())
        }
        None => Ok(real.len()),
    }
}

/// A hash of each page as it is drawn.
fn pages(session: &Session, pdf: &Path) -> Result<Vec<Option<String>>> {
    let scratch = files::scratch(None)?;
    let mut command = Command::new("pdftoppm");
    command.args(["-r", "100"]).arg(pdf).arg(scratch.path().join("page"));
    let finished = process::run(command, session.manifest.limits.tex_time())?;
    if !finished.succeeded() {
        return Err(Diagnostic::error("pdftoppm cannot draw this PDF")
            .in_file(pdf)
            .details(finished.last_lines(10))
            .into());
    }
    Ok(files::entries(scratch.path()).iter().map(|page| files::hash(page)).collect())
}
