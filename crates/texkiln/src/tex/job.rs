//! What every TeX run of one document has in common, and the commands that follow from it.

use super::trees::{self, SEARCH_VARIABLES};
use crate::base::cache::{Cache, Step};
use crate::base::diagnostic::Result;
use crate::base::disk::store;
use crate::base::process::Limit;
use crate::base::{files, programs};
use crate::manifest::paper::Engine;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

pub const ENGINE_OPTIONS: [&str; 3] = ["-interaction=nonstopmode", "-file-line-error", "-recorder"];
/// A run that keeps making progress may take this many times the limit.
const PATIENCE: u32 = 30;

/// The moment that TeX takes for "now".
#[derive(Clone, Copy, Debug)]
pub struct Date {
    /// Seconds since 1970.
    pub epoch: u64,
    /// Whether the user chose it. Otherwise it stays out of the PDF's metadata.
    pub is_chosen: bool,
}

#[derive(Clone)]
pub struct Job {
    pub engine: Engine,
    pub name: String,
    /// Where TeX runs. Nothing is written there.
    pub folder: PathBuf,
    /// This document's part of the cache.
    pub home: PathBuf,
    /// Where `\input` looks, in order.
    pub search: Vec<PathBuf>,
    pub date: Date,
    pub shell_escape: bool,
    /// How long a run may go without progress.
    pub patience: Duration,
    /// What every result depends on besides the files that were read. Each completes "… changed".
    pub identity: Vec<(&'static str, String)>,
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

impl Job {
    /// Finds the programs, fills in the identity, and puts texkiln's own TeX files in place.
    pub fn ready(mut self, cache: &Cache) -> Result<Self> {
        programs::locate("latexmk")?;
        let engine = format!("{:?}{:?}", self.engine, cache.hash(&programs::locate(self.engine.program())?));
        let own = [
            ("dialogue", include_str!("dialogue.tex")),
            ("format", include_str!("format.tex")),
            ("scout", include_str!("figures/scout.tex")),
        ];
        own.iter().try_for_each(|(name, text)| store::write(&self.own_file(name), text))?;
        store::create_folder(&self.support())?;
        let routes: Vec<String> = self.search.iter().chain([&self.home]).map(|folder| self.route(folder)).collect();
        let paths = format!("{}{routes:?}{:?}{}", self.name, SEARCH_VARIABLES.map(std::env::var_os), self.shell_escape);
        self.identity = vec![
            ("the set of installed TeX files", trees::digest(&engine, &self.home, cache)?),
            ("the TeX engine", engine),
            ("the date", format!("{:?}", self.date)),
            ("the main file's name or the search path", paths),
            ("texkiln's own TeX code", own.map(|(_, text)| text).concat()),
        ];
        Ok(self)
    }

    pub fn engine_identity(&self) -> &str {
        self.identity.iter().find(|(what, _)| *what == "the TeX engine").map_or("", |(_, identity)| identity)
    }

    /// A step that runs TeX.
    pub fn step(&self, name: &str, record: &str) -> Step {
        self.identity
            .iter()
            .fold(Step::new(name, self.home.join(record)), |step, (what, content)| step.with(what, content))
    }

    /// Point layers, and other files that are made for TeX to find.
    pub fn support(&self) -> PathBuf {
        self.home.join("support")
    }

    fn own_file(&self, name: &str) -> PathBuf {
        self.home.join(format!("texkiln-{name}.tex"))
    }

    /// TeX that reads one of texkiln's own files.
    pub fn load(&self, name: &str) -> String {
        format!(r"\csname @@input\endcsname {}\relax", self.route(&self.own_file(name)))
    }

    /// `path` as TeX is to be given it. Being relative, it holds no odd character from the project's location.
    pub fn route(&self, path: &Path) -> String {
        files::route(path, &self.folder).to_string_lossy().into_owned()
    }

    pub fn absolute(&self, name: &str) -> PathBuf {
        files::normalize(&self.folder.join(name))
    }

    /// The job's file with this extension.
    pub fn file_in(&self, folder: &Path, extension: &str) -> PathBuf {
        folder.join(format!("{}.{extension}", self.name))
    }

    pub fn limit(&self) -> Limit {
        Limit { stalled: self.patience, total: self.patience.saturating_mul(PATIENCE) }
    }

    pub fn options(&self) -> impl Iterator<Item = &'static str> {
        ENGINE_OPTIONS.into_iter().chain([if self.shell_escape { "-shell-escape" } else { "-no-shell-escape" }])
    }

    /// A TeX program that finds files in `first` before any others. With `reports_at_once`, its list of
    /// lookups can be read while it runs.
    pub fn command(&self, program: &str, first: &Path, reports_at_once: bool) -> Command {
        // The list of lookups is some 20,000 separate writes, unless stdbuf is there to gather them.
        static STDBUF: LazyLock<Option<PathBuf>> = LazyLock::new(|| which::which("stdbuf").ok());
        let mut command = Command::new(STDBUF.as_deref().unwrap_or(program.as_ref()));
        command.args(STDBUF.iter().flat_map(|_| ["-e", if reports_at_once { "L" } else { "65536" }, program]));
        command.current_dir(&self.folder);
        steady_environment(&mut command, self.date.epoch);
        let support = self.support();
        let folders = [first].into_iter().chain(self.search.iter().map(PathBuf::as_path)).chain([support.as_path()]);
        let ours: String = folders.map(|folder| self.route(folder) + ":").collect();
        let formats = self.route(&self.home) + ":";
        for (variable, ours) in
            SEARCH_VARIABLES.map(|variable| (variable, &ours)).into_iter().chain([("TEXFORMATS", &formats)])
        {
            // An empty entry at the end stands for the TeX distribution.
            let mut path = OsString::from(ours);
            path.push(std::env::var_os(variable).unwrap_or_default());
            command.env(variable, path);
        }
        // With huge pages, TeX spends less of its start faulting its tables in.
        command.env("GLIBC_TUNABLES", std::env::var_os("GLIBC_TUNABLES").unwrap_or("glibc.malloc.hugetlb=1".into()));
        // The recorder lists what was found. This lists what was sought, so that a new file is noticed.
        command.env("KPATHSEA_DEBUG", "32");
        command
    }

    /// What precedes the main file's first line. It keeps the build's place and time out of the PDF.
    pub fn prelude(&self) -> String {
        let omits_date = u8::from(!self.date.is_chosen);
        match self.engine {
            Engine::Pdflatex => {
                format!(r"\pdftrailerid{{}}\pdfsuppressptexinfo-1 \pdfinfoomitdate{omits_date} \pdfsetrandomseed1 ")
            }
            // A sum of flags: 15 for the notes on included files, 512 for the identifier, 96 for the dates.
            Engine::Lualatex => {
                format!(r"\pdfvariable suppressoptionalinfo{} \setrandomseed1 ", 527 + 96 * u32::from(omits_date))
            }
            Engine::Xelatex => r"\setrandomseed1 ".to_owned(),
        }
    }
}
