//! Builds the files of a bundle as arXiv would: alone, with the plain engine, in a clean
//! environment.

use super::archive::{ArchiveKind, Contents};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;
use texkiln_base::diagnostic::{Diagnostic, Error, OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::{files, process, programs, sys};
use texkiln_build::session::Session;
use texkiln_build::stages::typeset::{BuiltDocument, Typeset};
use texkiln_engine::dvi;
use texkiln_engine::job::{ENGINE_OPTIONS, Job, steady_environment};
use texkiln_engine::run::{self, Access};
use texkiln_pages::Comparison;

const MOST_PASSES: usize = 6;

/// A scratch folder that holds a bundle and nothing else.
pub(crate) struct BundleFolder {
    pub path: PathBuf,
    scratch: TempDir,
    /// The files that were put there.
    packed: Vec<PathBuf>,
}

impl BundleFolder {
    fn filled(fill: impl FnOnce(&Path) -> Result<()>) -> Result<Self> {
        let scratch = store::scratch(None)?;
        let path = scratch.path().join("bundle");
        fill(&path)?;
        Ok(Self {
            packed: files::all_under(&path),
            path,
            scratch,
        })
    }

    /// A folder with the files of an archive.
    pub(crate) fn unpacked(kind: ArchiveKind, archive: &[u8]) -> Result<Self> {
        Self::filled(|path| kind.unpack(archive, path).cannot("unpack into", path))
    }

    /// A folder with these files, and with those of `aux_files` that have other names.
    pub(crate) fn with(contents: &Contents, aux_files: &Contents) -> Result<Self> {
        let mut all = aux_files.iter().chain(contents);
        Self::filled(|path| {
            all.try_for_each(|(name, content)| store::write(&path.join(name), content))
        })
    }

    /// A command for a program of TeX's that sees nothing of the author's machine.
    pub(crate) fn command(&self, program: &str, job: &Job) -> Result<Command> {
        let mut command = job.trust.command(program)?;
        command
            .env_clear()
            .envs(
                sys::SYSTEM_VARIABLES
                    .iter()
                    .filter_map(|name| Some((name, std::env::var_os(name)?))),
            )
            .env("PATH", programs::search_path())
            .env("texmf_casefold_search", "0")
            .envs(["HOME", "USERPROFILE"].map(|name| (name, self.scratch.path())))
            .current_dir(&self.path);
        steady_environment(&mut command, job.date.epoch);
        Ok(command)
    }

    /// The same for the engine, without the file that it is to read.
    pub(crate) fn engine(&self, job: &Job) -> Result<Command> {
        let mut command = self.command(job.engine.program(), job)?;
        command.args(ENGINE_OPTIONS).arg("-no-shell-escape");
        Ok(command)
    }

    /// The files that one pass leaves for the next.
    fn state_files(&self) -> impl Iterator<Item = PathBuf> {
        let all = files::all_under(&self.path).into_iter();
        all.filter(|file| {
            !files::is_one_of(
                file,
                &["log", "pdf", "dvi", "ps", "eps", "fls", "png", "jpg"],
            )
        })
    }

    /// What TeX has written there for its next pass.
    pub(crate) fn aux_files(&self) -> Result<Contents> {
        let entry = |file: PathBuf| {
            Ok((
                files::with_slashes(files::within(&file, &self.path)),
                files::read(&file)?,
            ))
        };
        self.state_files()
            .filter(|file| !self.packed.contains(file))
            .map(entry)
            .collect()
    }

    /// What TeX said of each document.
    pub(crate) fn logs(&self, typeset: &Typeset) -> String {
        let log = |built: &BuiltDocument| files::read_lossy(&built.job.file_in(&self.path, "log"));
        typeset.documents().map(log).collect()
    }

    /// Builds each document, and checks that it keeps to arXiv's rules.
    pub(crate) fn build(self, session: &Session, typeset: &Typeset) -> Result<Self> {
        Error::gather(typeset.documents().map(|built| {
            self.run_passes(session, &built.job)?;
            self.check_files(session, &built.job)
        }))?;
        Ok(self)
    }

    fn run_passes(&self, session: &Session, job: &Job) -> Result<()> {
        let state = || -> Vec<Option<String>> {
            self.state_files().map(|file| files::hash(&file)).collect()
        };
        for _ in 0..MOST_PASSES {
            let before = state();
            let mut command = self.engine(job)?;
            command.arg("-halt-on-error").arg(job.file_name("tex"));
            let finished = process::run(command, job.limit().total)?;
            finished
                .output
                .lines()
                .for_each(|line| session.chatter(line));
            if !finished.succeeded() {
                let problem = Diagnostic::error("the bundle does not build by itself");
                return Err(problem.details(finished.last_lines(12)).into());
            }
            if before == state() {
                break;
            }
        }
        dvi::to_pdf(
            job.engine,
            &job.name,
            |program| self.command(program, job),
            job.limit().total,
        )
        .map(drop)
    }

    fn check_files(&self, session: &Session, job: &Job) -> Result<()> {
        let folder = &self.path;
        let is_written_below =
            |file: &PathBuf| !self.packed.contains(file) && files::parent(file) != folder;
        if let Some(file) = files::all_under(folder).into_iter().find(is_written_below) {
            let message = format!(
                "the paper writes {}, but on arXiv only the top folder is writable",
                files::with_slashes(files::within(&file, folder))
            );
            return Err(Diagnostic::error(message).into());
        }
        let recorder = files::read_lossy(&job.file_in(folder, "fls"));
        let is_outside = |name: &&str| {
            let path = Path::new(name);
            name.starts_with("..") || (path.starts_with(&session.root) && !path.starts_with(folder))
        };
        match run::recorded(&recorder, Access::Read)
            .into_iter()
            .find(is_outside)
        {
            Some(name) => Err(Diagnostic::error(format!(
                "the bundle still reads {name}, and arXiv takes no path that leads outside it"
            ))
            .into()),
            None => Ok(()),
        }
    }

    /// Fails unless its pages look like those of the real PDFs. Returns how many there are.
    pub(crate) fn compare_pages(&self, typeset: &Typeset) -> Result<usize> {
        let compare = |built: &BuiltDocument| {
            let own = built.job.file_in(&self.path, "pdf");
            match built.compare_with(&own)? {
                Comparison::Same { pages } => Ok(pages),
                Comparison::DiffersAt(page) => {
                    let message = format!("page {page} of the bundle differs from the real PDF");
                    Err(Diagnostic::error(message).into())
                }
            }
        };
        Ok(Error::gather(typeset.documents().map(compare))?
            .iter()
            .sum())
    }

    /// Whether its PDFs are those of `other` byte for byte, so with the same links and metadata.
    pub(crate) fn has_same_pdfs(&self, other: &Self, typeset: &Typeset) -> bool {
        typeset.documents().all(|built| {
            let read = |folder: &Self| {
                files::read(&built.job.file_in(&folder.path, "pdf")).map(without_identifier)
            };
            matches!((read(self), read(other)), (Ok(one), Ok(other)) if one == other)
        })
    }
}

/// A PDF without the identifier in its trailer, which depends on the folder that it was made in.
fn without_identifier(mut pdf: Vec<u8>) -> Vec<u8> {
    let starts = memchr::memmem::rfind_iter(&pdf, b"/ID");
    let identifier = starts
        .filter(|&at| pdf[at + 3..].trim_ascii_start().starts_with(b"["))
        .find_map(|at| Some(at..at + memchr::memchr(b']', &pdf[at..])?));
    pdf.drain(identifier.unwrap_or(0..0));
    pdf
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_identifier_is_left_out_of_a_comparison() {
        let bare = |pdf: &str| without_identifier(pdf.into());
        assert_eq!(
            bare("a /ID [<1> <1>] /IDTree"),
            bare("a /ID[<2><2>] /IDTree")
        );
        assert_ne!(bare("a /ID [<1> <1>]"), bare("b /ID [<1> <1>]"));
    }
}
