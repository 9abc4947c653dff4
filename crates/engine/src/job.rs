//! What every TeX run of one document has in common, and the commands that follow from it.

use crate::trees::{self, SEARCH_VARIABLES};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;
use texkiln_base::cache::{Cache, CacheKey};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::interrupter::Interrupter;
use texkiln_base::process::Limit;
use texkiln_base::sys;
use texkiln_base::trust::Trust;
use texkiln_base::{files, programs};
use texkiln_manifest::paper::{Engine, ShellEscape};

/// The options that every run of an engine gets.
pub const ENGINE_OPTIONS: [&str; 3] = ["-interaction=nonstopmode", "-file-line-error", "-recorder"];
/// A run that keeps making progress may take this many times as long as one that makes none.
const TOTAL_OVER_STALL_LIMIT: u32 = 30;

/// The moment that TeX takes for "now".
#[derive(Clone, Copy, Debug)]
pub struct Date {
    /// Seconds since 1970.
    pub epoch: u64,
    /// Whether the user chose it. Otherwise it stays out of the PDF's metadata.
    pub is_chosen: bool,
}

/// What the result of every run depends on, besides the files that it reads.
#[derive(Clone, Debug, Default)]
pub struct JobIdentity {
    /// The engine, and the hash of its program.
    pub engine: String,
    installed_files: String,
    date: String,
    paths: String,
    own_code: String,
}

/// When TeX's list of the files that it looks for is written out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lookups {
    /// Line by line, so that it can be read while TeX runs.
    AtOnce,
    InLargeBlocks,
    NotWanted,
}

/// The settings that all runs of TeX on one document share.
#[derive(Clone)]
pub struct Job {
    pub engine: Engine,
    pub name: String,
    /// Where TeX runs. Nothing is written there.
    pub folder: PathBuf,
    /// This document's part of the cache.
    pub cache_folder: PathBuf,
    /// Where `\input` looks, in order.
    pub search: Vec<PathBuf>,
    pub date: Date,
    pub shell_escape: ShellEscape,
    pub trust: Trust,
    /// Whether TeX may make the metrics of a font that it lacks.
    pub makes_fonts: bool,
    /// How much one run may write.
    pub most_megabytes: u32,
    /// How long a run may go without progress.
    pub stall_limit: Duration,
    /// What can end its runs early.
    pub interrupter: Option<Interrupter>,
    /// Filled in by [`Job::ready`].
    pub identity: JobIdentity,
}

/// What makes TeX's results the same on every run, and its log readable.
pub fn steady_environment(command: &mut Command, epoch: u64) {
    command
        .env("SOURCE_DATE_EPOCH", epoch.to_string())
        .env("FORCE_SOURCE_DATE", "1")
        .env("TZ", "UTC");
    // Only this locale is on every system, and LuaTeX exits if it is given one that is not.
    command
        .env("LC_ALL", "C")
        .env("PYTHONUTF8", "1")
        .env("max_print_line", "100000")
        .env("error_line", "254")
        .env("half_error_line", "238");
    // Newer versions of BibTeX read `max_print_line` too, and refuse so long a line.
    command.env("max_print_line_bibtex", "79");
}

/// The lines of a program's error output that are not kpathsea's, each after a line break.
pub(crate) fn without_lookups(printed: &str) -> String {
    let own = printed.lines().filter(|line| !line.starts_with("kdebug:"));
    own.flat_map(|line| ["\n", line]).collect()
}

impl Job {
    /// Tells `cache` what a run has read. A paper that may start any program may remove such a file
    /// itself, in each run.
    pub fn note_opened(&self, cache: &Cache, files: impl IntoIterator<Item = PathBuf>) {
        if self.shell_escape != ShellEscape::Full {
            cache.note_opened(files);
        }
    }

    /// Finds the programs, fills in the identity, and puts texkiln's own TeX files in place.
    pub fn ready(mut self, cache: &Cache) -> Result<Self> {
        self.trust.check(self.engine.program())?;
        let engine = format!(
            "{:?}{:?}",
            self.engine,
            cache.hash(&programs::locate(self.engine.program())?)
        );
        let own = [
            ("dialogue", include_str!("dialogue.tex")),
            ("format", include_str!("format/format.tex")),
            ("scout", include_str!("figures/scout.tex")),
            ("breaks", include_str!("format/breaks.tex")),
            ("pages", include_str!("pages.tex")),
        ];
        own.iter()
            .try_for_each(|(name, text)| store::write(&self.own_file(name), text))?;
        store::create_folder(&self.support())?;
        let routes: Vec<String> = self
            .search
            .iter()
            .chain([&self.cache_folder])
            .map(|folder| self.route(folder))
            .collect();
        let paths = format!(
            "{}{routes:?}{:?}{:?}{:?}",
            self.name,
            SEARCH_VARIABLES.map(std::env::var_os),
            self.shell_escape,
            self.trust
        );
        self.identity = JobIdentity {
            installed_files: trees::digest(&engine, &self.cache_folder, cache)?,
            engine,
            date: format!("{:?}", self.date),
            paths,
            own_code: files::hash_of(own.map(|(_, text)| text).concat()),
        };
        Ok(self)
    }

    /// The key for cached work that runs TeX. Its record is the file `record` in the job's cache
    /// folder.
    pub fn cache_key(&self, name: &str, record: &str) -> CacheKey {
        CacheKey::new(name, self.cache_folder.join(record))
            .with(
                "the set of installed TeX files",
                &self.identity.installed_files,
            )
            .with("the TeX engine", &self.identity.engine)
            .with("the date", &self.identity.date)
            .with(
                "the main file's name or the search path",
                &self.identity.paths,
            )
            .with("texkiln's own TeX code", &self.identity.own_code)
    }

    /// Where the passes of a build run.
    pub fn work_folder(&self) -> PathBuf {
        self.cache_folder.join("work")
    }

    /// The folder for point layers, and other files that are made for TeX to find.
    pub fn support(&self) -> PathBuf {
        self.cache_folder.join("support")
    }

    fn own_file(&self, name: &str) -> PathBuf {
        self.cache_folder.join(format!("texkiln-{name}.tex"))
    }

    /// TeX that reads one of texkiln's own files.
    pub fn load(&self, name: &str) -> String {
        format!(
            r"\csname @@input\endcsname {}\relax",
            self.route(&self.own_file(name))
        )
    }

    /// `path` as TeX is to be given it. Being relative, it holds no odd character from the
    /// project's location.
    pub fn route(&self, path: &Path) -> String {
        files::with_slashes(&files::route(path, &self.folder))
    }

    /// The path of a file that TeX knows as `name`.
    pub fn absolute(&self, name: &str) -> PathBuf {
        files::normalize(&self.folder.join(name))
    }

    /// The name of the job's file with this extension.
    pub fn file_name(&self, extension: &str) -> PathBuf {
        format!("{}.{extension}", self.name).into()
    }

    /// The path of that file in `folder`.
    pub fn file_in(&self, folder: &Path, extension: &str) -> PathBuf {
        folder.join(self.file_name(extension))
    }

    /// How long a run may take.
    pub fn limit(&self) -> Limit {
        Limit {
            stalled: self.stall_limit,
            total: self.stall_limit.saturating_mul(TOTAL_OVER_STALL_LIMIT),
        }
    }

    /// The options for the engine, with the one for shell escape.
    pub fn options(&self) -> impl Iterator<Item = &'static str> {
        ENGINE_OPTIONS
            .into_iter()
            .chain([self.shell_escape.option()])
            .chain(crate::tex_system::installer_option())
    }

    /// A command for a program of TeX's that finds files in the folder `first` before any others.
    pub fn command(&self, program: &str, first: &Path, lookups: Lookups) -> Result<Command> {
        self.trust.check(program)?;
        // The list of lookups is some 20,000 separate writes, unless stdbuf is there to gather
        // them.
        static HAS_STDBUF: LazyLock<bool> = LazyLock::new(|| {
            texkiln_base::sys::HAS_PRELOADING && programs::locate("stdbuf").is_ok()
        });
        let stdbuf = (*HAS_STDBUF && lookups != Lookups::NotWanted).then_some("stdbuf");
        let mut command = self.trust.command(stdbuf.unwrap_or(program))?;
        command.args(stdbuf.iter().flat_map(|_| {
            [
                "-e",
                if lookups == Lookups::AtOnce {
                    "L"
                } else {
                    "65536"
                },
                program,
            ]
        }));
        command.current_dir(&self.folder);
        steady_environment(&mut command, self.date.epoch);
        if !self.makes_fonts {
            command.env("MKTEXTFM", "0");
        }
        let support = self.support();
        // A supplement's labels come before any old `.aux` file beside the paper.
        let folders = [first, &support]
            .into_iter()
            .chain(self.search.iter().map(PathBuf::as_path));
        let ours: String = folders
            .map(|folder| self.route(folder) + sys::SEARCH_PATH_SEPARATOR)
            .collect();
        let formats = self.route(&self.cache_folder) + sys::SEARCH_PATH_SEPARATOR;
        for (variable, ours) in SEARCH_VARIABLES
            .map(|variable| (variable, &ours))
            .into_iter()
            .chain([("TEXFORMATS", &formats)])
        {
            // An empty entry at the end stands for the TeX distribution.
            let mut path = OsString::from(ours);
            path.push(std::env::var_os(variable).unwrap_or_default());
            command.env(variable, path);
        }
        // With huge pages, TeX spends less of its start faulting its tables in.
        command.env(
            "GLIBC_TUNABLES",
            std::env::var_os("GLIBC_TUNABLES").unwrap_or("glibc.malloc.hugetlb=1".into()),
        );
        // The recorder lists what was found. This lists what was sought, so that a new file is
        // noticed.
        match lookups {
            Lookups::NotWanted => command.env_remove("KPATHSEA_DEBUG"),
            Lookups::AtOnce | Lookups::InLargeBlocks => command.env("KPATHSEA_DEBUG", "32"),
        };
        Ok(command)
    }

    /// What precedes the main file's first line. It keeps the build's place and time out of the
    /// PDF.
    pub fn prelude(&self) -> String {
        let omits_date = u8::from(!self.date.is_chosen);
        match self.engine {
            Engine::Pdflatex => {
                format!(
                    r"\pdftrailerid{{}}\pdfsuppressptexinfo-1 \pdfinfoomitdate{omits_date} \pdfsetrandomseed1 "
                )
            }
            // A sum of flags: 15 for the notes on included files, 512 for the identifier, 96 for
            // the dates.
            Engine::Lualatex => {
                format!(
                    r"\pdfvariable suppressoptionalinfo{} \setrandomseed1 ",
                    527 + 96 * u32::from(omits_date)
                )
            }
            Engine::Xelatex => r"\setrandomseed1 ".to_owned(),
            _ => r"\pdfsetrandomseed1 ".to_owned(),
        }
    }
}
