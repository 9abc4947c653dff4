//! What the last whole pass knew, from which an engine with checkpoints is started and answered.

use hayro_svg::hayro_syntax::Pdf;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::Reply;
use texkiln_engine::format::PreambleFormat;
use texkiln_engine::job::{Job, Lookups};
use texkiln_engine::run;
use texkiln_engine::run::{Purpose, Run};
use texkiln_engine::start::EngineStart;
use texkiln_engine::waiting::Transcript;
use texkiln_engine::workspace::{self, AuxFiles};
use texkiln_manifest::paper::{Engine, ShellEscape};
use texkiln_protocol::{FromTex, ToTex};
use texkiln_syntax::outline::{Outline, SiteNumbers};
use texkiln_syntax::scan::Marking;

/// A folder with this many entries takes TeX milliseconds to read.
const CROWDED_FOLDER: usize = 2000;

/// A whole pass, with all that it was given.
pub struct Script {
    pub job: Job,
    pub format: Option<PreambleFormat>,
    /// A hash of the job and the format.
    pub engine_identity: String,
    pub opening: String,
    pub outline: Outline,
    pub marking: Marking,
    /// The TeX that `\val` prints for each name.
    pub values: BTreeMap<String, String>,
    pub unmarked: SiteNumbers,
    pub aux_files: AuxFiles,
    pub transcript: Transcript,
    pub files_used: BTreeSet<PathBuf>,
    /// How many errors TeX got past.
    pub errors: usize,
    pub pdf: Arc<Pdf>,
    /// Whether the sources were still those of that pass when this was made.
    pub is_current: bool,
}

impl Script {
    /// Whether the documents of `job` can have checkpoints. With full shell escape, a half-typed
    /// command would be run at each keystroke.
    pub fn suits(job: &Job) -> bool {
        !job.engine.writes_dvi() && job.shell_escape != ShellEscape::Full
    }

    /// Where the engine writes.
    pub fn folder(&self) -> PathBuf {
        self.job.cache_folder.join("checkpoints")
    }

    /// What the engine is started with.
    pub(crate) fn start(&self) -> EngineStart<'_> {
        EngineStart {
            job: &self.job,
            outline: &self.outline,
            format: self.format.as_ref(),
            opening: &self.opening,
            aux_files: &self.aux_files,
            unmarked: &self.unmarked,
        }
    }

    /// A hash of what TeX finds out without opening a file. If it changes, no checkpoint is valid.
    pub(crate) fn identity(&self) -> String {
        let is_source = |file: &&PathBuf| !file.starts_with(&self.job.cache_folder);
        let marked: BTreeSet<&Path> = self.outline.sites.iter().map(|site| &*site.file).collect();
        files::hash_of(format!(
            "{}{marked:?}{:?}{:?}",
            self.engine_identity,
            self.aux_files.keys(),
            Vec::from_iter(self.files_used.iter().filter(is_source)),
        ))
    }

    /// The command for an engine that writes in `folder`, and finds its copy of the main file there.
    pub(crate) fn engine_command(
        &self,
        folder: &Path,
        format: Option<&Path>,
        will_dump: bool,
    ) -> Result<Command> {
        let job = &self.job;
        // An engine in the folder of the checkpoints is forked, and tells of its files itself.
        let is_recorded = folder != self.folder();
        let mut command = job.command(job.engine.program(), folder, Lookups::NotWanted)?;
        // For each file that it does not find, TeX would read the whole folder to try other capitals.
        let entries = std::fs::read_dir(&job.folder).into_iter().flatten();
        if entries.take(CROWDED_FOLDER).count() == CROWDED_FOLDER {
            command.env("texmf_casefold_search", "0");
        }
        command
            .args(
                job.options()
                    .filter(|option| is_recorded || *option != "-recorder"),
            )
            .args(run::format_options(job, format))
            .args((job.engine == Engine::Xelatex).then_some("-no-pdf"))
            .arg(format!("-output-directory={}", job.route(folder)))
            .arg(format!("-jobname={}", job.name));
        if let Some(format) = format.filter(|_| will_dump) {
            command.arg("-ini").arg(format!("&{}", files::stem(format)));
        }
        command.arg(job.route(&folder.join(workspace::main_copy(job))));
        Ok(command)
    }

    /// The PDF of the same pass once more, where TeX finds these `files` before any others.
    pub fn repeat_with(&self, files: AuxFiles) -> Result<Vec<u8>> {
        let job = &Job {
            interrupter: None,
            ..self.job.clone()
        };
        let folder = store::named_scratch(Some(&job.cache_folder), "repeated-")?;
        let mut aux_files = self.aux_files.clone();
        aux_files.extend(files);
        let start = EngineStart {
            aux_files: &aux_files,
            ..self.start()
        };
        let workspace = start.workspace(folder.path())?;
        let mut running = run::start_engine(job, &workspace, start.format_file(), Purpose::Pdf)?;
        let mut site = 0;
        let finished = running.listen(job.limit(), |line| {
            let Some(question) = FromTex::in_line(line) else {
                return Reply::Nothing;
            };
            match question {
                FromTex::ReachedFigure(number) => site = number,
                FromTex::PageReady => return Reply::Say(ToTex::WritePage.to_string()),
                _ => {}
            }
            Reply::Say(self.recorded_answer(site, &question).to_string())
        });
        Run::collect(job, &workspace, finished).convert_to_pdf(job)?;
        files::read(&job.file_in(&workspace.folder, "pdf"))
    }

    /// What the whole pass was told at `site`, if it was asked the same and always told the same.
    pub(crate) fn recorded_answer(&self, site: usize, question: &FromTex) -> ToTex {
        let mut current = 0;
        let mut answers = self.transcript.iter().filter_map(|(asked, answer)| {
            if let FromTex::ReachedFigure(number) = asked {
                current = *number;
            }
            let is_here = current == site || matches!(asked, FromTex::NeedsFile(_));
            (is_here && asked == question).then_some(answer)
        });
        let first = answers.next();
        let agreed = first.filter(|first| answers.all(|other| other == *first));
        agreed.cloned().unwrap_or(ToTex::Continue)
    }
}
