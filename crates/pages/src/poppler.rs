//! Reads a PDF with `pdftoppm` and `pdftotext`.

use crate::reader::{DrawnPages, PdfReader, Picture};
use std::path::{Path, PathBuf};
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::trust::Trust;
use texkiln_base::{files, process};

/// The pages of a PDF, drawn to files.
struct PopplerPages {
    files: Vec<PathBuf>,
    _folder: tempfile::TempDir,
}

fn run(program: &str, options: &[&str], pdf: &Path, output: &Path, limit: Duration) -> Result<()> {
    let mut command = Trust::Given.command(program)?;
    command.args(options).arg(pdf).arg(output);
    let finished = process::run(command, limit)?;
    if finished.succeeded() {
        return Ok(());
    }
    let problem = Diagnostic::error(format!("{program} cannot read this PDF"));
    Err(problem.in_file(pdf).details(finished.last_lines(10)).into())
}

/// Reads PDFs with programs, so that nothing heavy need be compiled.
pub struct Poppler;

impl PdfReader for Poppler {
    fn open(&self, pdf: &Path, dpi: u16, limit: Duration) -> Result<Box<dyn DrawnPages>> {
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
        Ok(Box::new(PopplerPages {
            files,
            _folder: folder,
        }))
    }

    fn needs_poppler(&self) -> bool {
        true
    }

    fn text(&self, pdf: &Path, limit: Duration) -> Result<String> {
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

impl DrawnPages for PopplerPages {
    fn count(&self) -> usize {
        self.files.len()
    }

    fn draw(&self, index: usize) -> Result<Picture> {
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
}
