//! One run of TeX or latexmk: starting it, and afterwards its log and all that it read.

use crate::dvi;
use crate::job::{Job, Lookups, without_lookups};
use crate::log::{self, Errors, LogMessage, MessageKind};
use crate::workspace::{self, COPIES_FOLDER, LOOKUPS_FILE, Workspace};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::{self, Ending, Finished, Input, Running};
use texkiln_manifest::paper::Engine;

/// The extensions of image files.
pub const IMAGES: [&str; 6] = ["pdf", "png", "jpg", "jpeg", "eps", "mps"];

/// What an engine is run for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Pdf,
    /// Its auxiliary files alone.
    AuxFilesOnly,
    /// To draw figures.
    Scout,
    Format,
    /// For the error of a run that [has lost its log](Run::has_lost_its_log).
    Diagnosis,
}

/// The options that have an engine load a format. It goes by name: the recorder cannot cope with a
/// path here.
pub fn format_options(job: &Job, format: Option<&Path>) -> Vec<String> {
    format.map_or(Vec::new(), |format| {
        vec![
            format!("-fmt={}", files::stem(format)),
            format!("-progname={}", job.engine.program()),
        ]
    })
}

/// Starts the engine on the workspace's copy of the main file.
pub fn start_engine(
    job: &Job,
    workspace: &Workspace,
    format: Option<&Path>,
    purpose: Purpose,
) -> Result<Running> {
    let mut command = job.command(
        job.engine.program(),
        &workspace.folder,
        match purpose {
            Purpose::Scout => Lookups::AtOnce,
            Purpose::Diagnosis => Lookups::NotWanted,
            _ => Lookups::InLargeBlocks,
        },
    )?;
    command
        .args(job.options())
        .args(format_options(job, format))
        .args((purpose == Purpose::Format).then_some("-halt-on-error"));
    command
        .arg(format!(
            "-output-directory={}",
            job.route(&workspace.folder)
        ))
        .arg(format!("-jobname={}", job.name));
    match purpose {
        Purpose::Pdf | Purpose::Diagnosis => command.arg("-synctex=-1"),
        Purpose::Format => command
            .arg("-ini")
            .arg(format!("&{}", job.engine.program())),
        Purpose::AuxFilesOnly | Purpose::Scout => command.args(job.engine.no_pdf_option()),
    };
    command.arg(job.route(&workspace.folder.join(workspace::main_copy(job))));
    start(job, workspace, command)
}

/// Starts an engine or latexmk, with its list of the files that it looks for going to the
/// workspace.
pub fn start(job: &Job, workspace: &Workspace, command: Command) -> Result<Running> {
    let file = workspace.folder.join(LOOKUPS_FILE);
    let lookups = store::create(&file)?;
    texkiln_base::sys::lock_for_program(&lookups).cannot("lock", &file)?;
    let mut running = process::start(command, Input::Dialogue, None, Some(lookups))?;
    running.limit_size(&workspace.folder, u64::from(job.most_megabytes) << 20);
    running.limit_processor_time(job.limit().total);
    if let Some(interrupter) = &job.interrupter {
        let stopper = running.stopper();
        interrupter.admit(move || stopper.stop())?;
    }
    Ok(running)
}

/// What TeX's recorder says that a run did with a file.
#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Written,
}

/// The files that these lines of the recorder's list have as read, or as written: in order, and
/// once each.
pub fn recorded(recorder: &str, access: Access) -> Vec<&str> {
    let verb = match access {
        Access::Read => "INPUT ",
        Access::Written => "OUTPUT ",
    };
    let mut seen = BTreeSet::new();
    recorder
        .lines()
        .filter_map(|line| line.strip_prefix(verb))
        .filter(|name| seen.insert(*name))
        .collect()
}

/// The name and the kind of each file that TeX looked for, according to kpathsea's debug output.
pub fn searches(lookups: &str) -> impl Iterator<Item = (&str, &str)> {
    memchr::memmem::find_iter(lookups.as_bytes(), "kpse_find_file: searching for ").filter_map(
        |at| {
            let (_, search) = lookups[at..].lines().next()?.split_once(" for ")?;
            search.rsplit_once(" of type ")
        },
    )
}

/// The paths in the project at which the last run in `folder` looked for a file.
pub fn sought_in(job: &Job, folder: &Path) -> BTreeSet<PathBuf> {
    sought(job, &files::read_lossy(&folder.join(LOOKUPS_FILE)))
}

/// The paths in the project at which TeX looked for a file, according to the same.
pub fn sought(job: &Job, lookups: &str) -> BTreeSet<PathBuf> {
    let mut places = BTreeSet::new();
    for (name, kind) in searches(lookups).collect::<BTreeSet<_>>() {
        let kind = kind.split([' ', '/']).next().unwrap_or_default();
        let name = name.replace('"', "");
        if ![
            "tex",
            "bib",
            "bst",
            "ist",
            "graphic",
            "truetype",
            "opentype",
            "lua",
            "PostScript",
        ]
        .contains(&kind)
            || name.starts_with(COPIES_FOLDER)
            || job.absolute(&name).starts_with(&job.cache_folder)
        {
            continue;
        }
        let completed = Path::new(&name)
            .extension()
            .is_none()
            .then(|| format!("{name}.{kind}"));
        let is_explicit = name.starts_with('.') || Path::new(&name).has_root();
        // The labels of a supplement may come only after a preamble has looked for them.
        let is_labels = files::extension(Path::new(&name)) == "aux";
        places.extend(is_labels.then(|| files::normalize(&job.support().join(&name))));
        for name in completed.iter().chain([&name]) {
            let folders = job
                .search
                .iter()
                .filter(|folder| !is_explicit || **folder == job.folder);
            for place in folders.map(|folder| files::normalize(&folder.join(name))) {
                // A file hides any of its name that is further along the path.
                let is_found = place.is_file();
                places.insert(place);
                if is_found {
                    break;
                }
            }
        }
    }
    places
}

/// What a run of TeX did.
#[derive(Clone)]
pub struct Run {
    pub finished: Finished,
    pub log: String,
    pub workspace: Workspace,
    pub recorder: String,
    /// What it read, in order, copies included.
    pub read: Vec<PathBuf>,
    pub written: Vec<PathBuf>,
    pub sought: BTreeSet<PathBuf>,
}

impl Run {
    /// Collects what a run has left in its workspace, or has written there so far.
    pub fn collect(job: &Job, workspace: &Workspace, mut finished: Finished) -> Self {
        let [log, recorder] =
            ["log", "fls"].map(|kind| files::read_lossy(&job.file_in(&workspace.folder, kind)));
        let lookups = files::read_lossy(&workspace.folder.join(LOOKUPS_FILE));
        if !finished.succeeded() {
            finished.output += &without_lookups(&lookups);
        }
        let paths = |access: Access| -> Vec<PathBuf> {
            recorded(&recorder, access)
                .into_iter()
                .map(|name| job.absolute(name))
                .collect()
        };
        let mut read = paths(Access::Read);
        let written = paths(Access::Written);
        let sought = sought(job, &lookups);
        if job.engine == Engine::Xelatex {
            // XeTeX's recorder leaves pictures and fonts out.
            let is_unlisted = |file: &&PathBuf| {
                files::is_one_of(file, &IMAGES) || files::is_one_of(file, &["otf", "ttf", "ttc"])
            };
            read.extend(
                sought
                    .iter()
                    .filter(is_unlisted)
                    .filter(|file| file.is_file())
                    .cloned(),
            );
        }
        Self {
            finished,
            log,
            workspace: workspace.clone(),
            recorder,
            read,
            written,
            sought,
        }
    }

    /// The errors in its log.
    pub fn errors(&self) -> Vec<LogMessage> {
        if self.finished.succeeded() {
            return Vec::new();
        }
        let mut messages = self.messages();
        messages.retain(|message| message.kind == MessageKind::Error);
        messages
    }

    /// Whether the engine failed, and ended before its log was written. While pdfTeX lists the files that
    /// it looks for, it aborts at a fatal error of its own, as for a damaged image or a missing font.
    pub fn has_lost_its_log(&self) -> bool {
        matches!(self.finished.ending, Ending::Exited(status) if !status.success())
            && !log::has_summary(&self.log)
            && !log::has_fatal_error(&self.log)
    }

    /// Whether the engine got to the end of the document, with errors or without.
    pub fn reached_end(&self) -> bool {
        let has_exited =
            matches!(self.finished.ending, Ending::Exited(status) if status.code().is_some());
        let has_summary = log::has_summary(&self.log);
        self.finished.succeeded() || (has_exited && has_summary && !log::has_fatal_error(&self.log))
    }

    /// On a DVI route, makes the PDF, and adds the figures that go into it to what the run has read.
    pub fn convert_to_pdf(&mut self, job: &Job) -> Result<()> {
        let folder = &self.workspace.folder;
        if !job.file_in(folder, "dvi").exists() {
            return Ok(());
        }
        let command = |program: &str| job.command(program, folder, Lookups::InLargeBlocks);
        let stem = job.route(&folder.join(&job.name));
        let sought = sought(
            job,
            &dvi::to_pdf(job.engine, &stem, command, job.limit().total)?,
        );
        self.read
            .extend(sought.iter().filter(|file| file.is_file()).cloned());
        self.sought.extend(sought);
        Ok(())
    }

    /// The name and version of the engine, from the first line of its log.
    pub fn engine_version(&self) -> &str {
        let banner = self
            .log
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("This is ");
        let banner = banner.split(" (pre").next().unwrap_or_default();
        banner.split("  ").next().unwrap_or_default()
    }

    /// The warnings in its log, and its errors.
    pub fn messages(&self) -> Vec<LogMessage> {
        let errors = if self.finished.succeeded() {
            Errors::None
        } else {
            Errors::Some
        };
        log::parse(&self.log, &recorded(&self.recorder, Access::Read), errors)
    }

    /// The sources with a copy that TeX has also read themselves, as a listing does.
    ///
    /// `\input` only checks that the source exists, and goes straight on to its copy.
    pub(crate) fn sources_read_beside_copies(&self, job: &Job) -> BTreeSet<PathBuf> {
        let names = self
            .recorder
            .lines()
            .filter_map(|line| line.strip_prefix("INPUT "));
        let mut read: Vec<PathBuf> = names.map(|name| job.absolute(name)).collect();
        read.dedup();
        let given = &self.workspace.given;
        let is_read_itself = |(index, file): &(usize, &PathBuf)| {
            given.values().any(|original| original == *file)
                && read.get(index + 1).and_then(|next| given.get(next)) != Some(file)
        };
        read.iter()
            .enumerate()
            .filter(is_read_itself)
            .map(|(_, file)| file.clone())
            .collect()
    }

    /// The files that the document is made of, with sources in place of their copies.
    pub fn files_used(&self) -> Vec<PathBuf> {
        let read = self.read.iter().filter(|file| !self.written.contains(file));
        read.map(|file| self.workspace.original(file).to_owned())
            .collect()
    }

    /// Everything outside the workspace on which the result depends, whether it exists or not.
    pub fn inputs(&self) -> BTreeSet<PathBuf> {
        let all = self
            .read
            .iter()
            .map(|file| self.workspace.original(file))
            .chain(self.sought.iter().map(PathBuf::as_path));
        all.filter(|file| !file.starts_with(&self.workspace.folder) && !file.is_dir())
            .map(Path::to_owned)
            .collect()
    }

    /// How many pages it wrote, in words.
    pub fn pages(&self) -> String {
        let line = self
            .log
            .lines()
            .rfind(|line| line.starts_with("Output written on"));
        line.and_then(|line| line.rsplit_once('(')?.1.split([',', ')']).next())
            .unwrap_or("no pages")
            .to_owned()
    }
}
