//! One run of TeX or latexmk: its environment, and afterwards its log and all that it read.

use super::Typesetter;
use super::preamble::Format;
use crate::base::diagnostic::{OnFile, Result};
use crate::base::files;
use crate::base::process::{self, Finished, Input, Running};
use crate::manifest::Engine;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub const ENGINE_OPTIONS: [&str; 5] =
    ["-interaction=nonstopmode", "-halt-on-error", "-file-line-error", "-no-shell-escape", "-recorder"];
/// TeX that stops until a line arrives on standard input. Non-stop mode would not wait.
pub const AWAIT_LINE: &str = r"\scrollmode\begingroup\endlinechar-1 \read-1 to\texkilnreply\endgroup\nonstopmode";
pub const LOOKUPS_FILE: &str = "texkiln.lookups";

pub struct Run {
    pub finished: Finished,
    pub log: String,
    /// Where it wrote.
    pub folder: PathBuf,
    /// The file that it started on, whose lines are those of the main file.
    pub driver: PathBuf,
    working_folder: PathBuf,
    recorder: String,
}

/// What makes TeX's results the same on every run, and its log readable.
pub fn steady_environment(command: &mut Command, epoch: u64) {
    command.env("SOURCE_DATE_EPOCH", epoch.to_string()).env("FORCE_SOURCE_DATE", "1").env("TZ", "UTC");
    command
        .env("LC_ALL", "C.UTF-8")
        .env("max_print_line", "100000")
        .env("error_line", "254")
        .env("half_error_line", "238");
    // Newer versions of BibTeX read `max_print_line` too, and refuse so long a line.
    command.env("max_print_line_bibtex", "79");
}

impl Typesetter<'_> {
    /// `path` as TeX is to be given it. Being relative, it holds no odd character from the project's location.
    pub fn route(&self, path: &Path) -> String {
        files::route(path, &self.document.folder).to_string_lossy().into_owned()
    }

    pub fn absolute(&self, name: &str) -> PathBuf {
        files::normalize(&self.document.folder.join(name))
    }

    pub fn command(&self, program: &str) -> Command {
        // The list of lookups is some 20,000 separate writes, unless stdbuf is there to gather them.
        static STDBUF: LazyLock<Option<PathBuf>> = LazyLock::new(|| which::which("stdbuf").ok());
        let mut command = Command::new(STDBUF.as_deref().unwrap_or(program.as_ref()));
        command.args(STDBUF.iter().flat_map(|_| ["-e", "65536", program]));
        command.current_dir(&self.document.folder);
        steady_environment(&mut command, self.date.epoch);
        let ours: Vec<String> = self.search.iter().map(|folder| self.route(folder)).collect();
        for variable in SEARCH_VARIABLES {
            // An empty entry at the end stands for the TeX distribution.
            let mut path = OsString::from(format!("{}:", ours.join(":")));
            path.push(std::env::var_os(variable).unwrap_or_default());
            command.env(variable, path);
        }
        let mut formats = OsString::from(format!("{}:", self.route(&self.folder)));
        formats.push(std::env::var_os("TEXFORMATS").unwrap_or_default());
        command.env("TEXFORMATS", formats);
        // With huge pages, TeX spends less of its start faulting its tables in.
        command.env("GLIBC_TUNABLES", std::env::var_os("GLIBC_TUNABLES").unwrap_or("glibc.malloc.hugetlb=1".into()));
        // The recorder lists what was found. This lists what was sought, so that a new file is noticed.
        command.env("KPATHSEA_DEBUG", "32");
        command
    }

    /// The engine by itself, set to load `format` and to write in `folder`.
    pub fn engine(&self, format: Option<&Format>, folder: &Path) -> Command {
        let mut command = self.command(self.engine.program());
        command
            .args(ENGINE_OPTIONS)
            .arg(format!("-output-directory={}", self.route(folder)))
            .arg(format!("-jobname={}", self.job))
            .args(self.format_options(format));
        command
    }

    pub fn start(&self, command: Command, input: Input, folder: &Path) -> Result<Running> {
        let lookups = folder.join(LOOKUPS_FILE);
        let running = process::start(command, input, None, Some(File::create(&lookups).cannot("write", &lookups)?))?;
        running.limit_processor_time(self.session.manifest.limits.tex_time());
        Ok(running)
    }

    /// `hear` gets each line that TeX prints, and may answer it.
    pub fn finish(&self, running: Running, folder: &Path, mut hear: impl FnMut(&str) -> Option<&'static str>) -> Run {
        let mut finished = running.finish(self.session.manifest.limits.tex_time(), |line| {
            self.session.chatter(line);
            hear(line)
        });
        if !finished.succeeded() {
            let errors = files::read_lossy(&folder.join(LOOKUPS_FILE));
            finished
                .output
                .extend(errors.lines().filter(|line| !line.starts_with("kdebug:")).flat_map(|line| ["\n", line]));
        }
        Run { finished, ..self.run_so_far(folder) }
    }

    /// What an engine at work in `folder` has written of its log and its list of files.
    pub fn run_so_far(&self, folder: &Path) -> Run {
        let finished = Finished { status: None, timed_out: false, output: String::new() };
        let [log, recorder] = ["log", "fls"].map(|kind| files::read_lossy(&self.file_in(folder, kind)));
        let (driver, working_folder) = (self.file_in(folder, "tex"), self.document.folder.clone());
        Run { finished, log, recorder, folder: folder.to_owned(), driver, working_folder }
    }

    pub fn run(&self, command: Command, folder: &Path) -> Result<Run> {
        Ok(self.finish(self.start(command, Input::Nothing, folder)?, folder, |_| None))
    }

    /// The job's file with this extension.
    pub fn file_in(&self, folder: &Path, extension: &str) -> PathBuf {
        folder.join(format!("{}.{extension}", self.job))
    }
}

pub const SEARCH_VARIABLES: [&str; 4] = ["TEXINPUTS", "BIBINPUTS", "BSTINPUTS", "INDEXSTYLE"];

impl Run {
    fn recorded(&self, verb: &str) -> Vec<&str> {
        let mut seen = BTreeSet::new();
        self.recorder.lines().filter_map(|line| line.strip_prefix(verb)).filter(|name| seen.insert(*name)).collect()
    }

    fn paths(&self, verb: &str) -> Vec<PathBuf> {
        self.recorded(verb).into_iter().map(|name| files::normalize(&self.working_folder.join(name))).collect()
    }

    pub fn opened_names(&self) -> Vec<&str> {
        self.recorded("INPUT ")
    }

    /// What the last pass read, in order.
    pub fn read(&self) -> Vec<PathBuf> {
        self.paths("INPUT ")
    }

    pub fn written(&self) -> Vec<PathBuf> {
        self.paths("OUTPUT ")
    }

    /// Each place in the project where a file that TeX sought would have been found.
    fn sought(&self, typesetter: &Typesetter) -> BTreeSet<PathBuf> {
        let lists = files::entries(&self.folder).into_iter().filter(|file| files::extension(file) == "lookups");
        let lookups: String = lists.map(|list| files::read_lossy(&list)).collect();
        let searches = lookups
            .lines()
            .filter_map(|line| line.strip_prefix("kdebug:kpse_find_file: searching for ")?.rsplit_once(" of type "));
        let mut places = BTreeSet::new();
        for (name, kind) in searches.collect::<BTreeSet<_>>() {
            let kind = kind.split([' ', '/']).next().unwrap_or_default();
            let name = name.replace('"', "");
            let completed = Path::new(&name).extension().is_none().then(|| format!("{name}.{kind}"));
            let is_explicit = name.starts_with(['.', '/']);
            let folders = typesetter.search.iter().filter(|folder| **folder != typesetter.support);
            for folder in folders.filter(|folder| {
                ["tex", "bib", "bst", "ist", "graphic"].contains(&kind)
                    && (!is_explicit || **folder == self.working_folder)
            }) {
                places.extend(completed.iter().chain([&name]).map(|name| files::normalize(&folder.join(name))));
            }
        }
        places
    }

    /// The files that the finished document is made of.
    pub fn ingredients(&self, typesetter: &Typesetter) -> Vec<PathBuf> {
        let written = self.written();
        let mut files: Vec<PathBuf> =
            self.read().into_iter().filter(|file| !written.contains(file) && *file != self.driver).collect();
        if typesetter.engine == Engine::Xelatex {
            // XeTeX's recorder leaves pictures out.
            let is_picture = |file: &PathBuf| {
                ["pdf", "png", "jpg", "jpeg", "eps", "otf", "ttf"].contains(&files::extension(file).as_str())
            };
            files.extend(self.sought(typesetter).into_iter().filter(|file| is_picture(file) && file.is_file()));
        }
        files
    }

    /// Everything on which the result depends, whether it exists or not.
    pub fn inputs(&self, typesetter: &Typesetter) -> Vec<PathBuf> {
        let mut inputs = self.sought(typesetter);
        inputs.extend(self.read());
        // latexmk's database lists what BibTeX, biber and makeindex read.
        let database = files::read_lossy(&typesetter.file_in(&self.folder, "fdb_latexmk"));
        let sources = database.lines().filter_map(|line| line.strip_prefix("  \"")?.split_once("\" "));
        inputs.extend(
            sources
                .map(|(name, _)| typesetter.absolute(name))
                .filter(|file| HELPER_SOURCES.contains(&files::extension(file).as_str())),
        );
        inputs.retain(|file| {
            !file.starts_with(&self.folder) && !file.starts_with(typesetter.work_folder()) && !file.is_dir()
        });
        typesetter.session.cache.touch(inputs.iter().cloned());
        inputs.into_iter().collect()
    }
}

/// The kinds of file that the bibliography and index programs read.
pub const HELPER_SOURCES: [&str; 5] = ["bib", "bst", "ist", "dbx", "conf"];
