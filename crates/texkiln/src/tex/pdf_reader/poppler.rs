//! Reads a PDF with `pdftoppm` and `pdftotext`.

use super::Picture;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::{files, process};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// The pages of a PDF, drawn to files.
pub struct PopplerPages {
    files: Vec<PathBuf>,
    _folder: tempfile::TempDir,
}

fn run(program: &str, options: &[&str], pdf: &Path, output: &Path, limit: Duration) -> Result<()> {
    let mut command = Command::new(program);
    command.args(options).arg(pdf).arg(output);
    let finished = process::run(command, limit)?;
    if finished.succeeded() {
        return Ok(());
    }
    let problem = Diagnostic::error(format!("{program} cannot read this PDF"));
    Err(problem.in_file(pdf).details(finished.last_lines(10)).into())
}

impl PopplerPages {
    /// Draws all pages.
    pub fn open(pdf: &Path, dpi: u16, limit: Duration) -> Result<Self> {
        let folder = store::scratch(None)?;
        run(
            "pdftoppm",
            &["-r", &dpi.to_string()],
            pdf,
            &folder.path().join("page"),
            limit,
        )?;
        let mut files = files::entries(folder.path());
        files.retain(|file| files::is_one_of(file, &["ppm"]));
        Ok(Self {
            files,
            _folder: folder,
        })
    }

    /// How many pages there are.
    pub fn count(&self) -> usize {
        self.files.len()
    }

    /// The page at `index`, which counts from 0.
    pub fn draw(&self, index: usize) -> Result<Picture> {
        let ppm = files::read(&self.files[index])?;
        let parts: Vec<&[u8]> = ppm.splitn(5, u8::is_ascii_whitespace).collect();
        let picture = || {
            Some(Picture {
                width: str::from_utf8(parts.get(1)?).ok()?.parse().ok()?,
                bytes: parts.get(4)?.to_vec(),
            })
        };
        picture().ok_or_else(|| Diagnostic::error("pdftoppm wrote a damaged picture").into())
    }

    /// All that the PDF says, its metadata included.
    pub(super) fn text_of(pdf: &Path, limit: Duration) -> Result<String> {
        let folder = store::scratch(None)?;
        let file = folder.path().join("text");
        run(
            "pdftotext",
            &["-raw", "-htmlmeta", "-enc", "UTF-8"],
            pdf,
            &file,
            limit,
        )?;
        Ok(files::read_lossy(&file))
    }
}
