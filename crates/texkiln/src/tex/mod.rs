//! Everything that runs TeX, or reads what TeX reads and writes.

mod build;
pub mod date;
mod figures;
mod head_start;
mod latexmk;
mod log;
mod preamble;
mod problems;
mod run;
pub mod source;
mod standby;
mod watched;

pub use build::Built;
pub use figures::MARGIN as FIGURE_MARGIN;
pub use latexmk::{Settled, copy_state};
pub use log::reports;
pub use preamble::while_precompiling;
pub use run::{ENGINE_OPTIONS, Run, steady_environment};
pub use standby::Standby;

use crate::base::cache::Step;
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::commands::setup;
use crate::manifest::{Engine, plain_name};
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use crate::stages::values;
use date::Date;
use source::Source;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// A LaTeX document to build against a project's data and templates.
pub struct Document {
    /// Names its folder in the cache.
    pub cache_name: &'static str,
    /// The file that errors point to.
    pub main: PathBuf,
    /// What TeX gets for it, with the same line numbers.
    pub source: Source,
    /// Where TeX runs. Nothing is written there.
    pub folder: PathBuf,
    pub pdf: PathBuf,
    pub is_plain: bool,
    pub allows_undefined: bool,
}

impl Document {
    /// The project's own paper.
    pub fn paper(session: &Session) -> Result<Self> {
        let (main, manifest, is_plain) = (session.main_file(), &session.manifest, session.project.is_plain);
        session.cache.touch([main.clone()]);
        if !main.is_file() {
            let problem = manifest.error_at(&manifest.paper.main, format!("{} does not exist", session.shown(&main)));
            return Err(problem.hint("paths in paper.toml start at the project's root").into());
        }
        Ok(Self {
            cache_name: if is_plain { "plain" } else { "paper" },
            source: Source::read(&main)?,
            folder: files::parent(&main).canonicalize().unwrap_or_else(|_| session.root.clone()),
            pdf: session.pdf(),
            main,
            is_plain,
            allows_undefined: manifest.paper.allow_undefined_references,
        })
    }

    pub fn date(&self, session: &Session) -> Result<Date> {
        date::of(session, || {
            let included = source::included_files(
                &source::code(&self.source.text),
                &[self.folder.clone(), session.root.clone()],
                false,
            );
            included.into_iter().map(|(file, _)| file).chain([self.main.clone()]).collect()
        })
    }

    /// Where `\input` looks, in order.
    pub fn search_path(&self, session: &Session) -> Vec<PathBuf> {
        let mut search = vec![session.generated_folder(), self.folder.clone(), session.root.clone()];
        search.dedup();
        search
    }
}

pub struct Typesetter<'a> {
    rendered: &'a Rendered,
    session: &'a Session,
    pub document: Document,
    pub engine: Engine,
    engine_hash: String,
    pub job: String,
    pub date: Date,
    /// This document's part of the cache.
    folder: PathBuf,
    /// Ready figures and point layers.
    pub support: PathBuf,
    pub search: Vec<PathBuf>,
    /// The main file without comments.
    code: String,
    preamble_end: Option<usize>,
    /// What the main file includes, apart from cached figures.
    included: Vec<(PathBuf, String)>,
    distrusted: Mutex<Vec<Step>>,
}

impl<'a> Typesetter<'a> {
    pub fn new(rendered: &'a Rendered, document: Document) -> Result<Self> {
        let session = &*rendered.session;
        let engine = session.manifest.paper.engine;
        setup::locate("latexmk")?;
        let program = setup::locate(engine.program())?;
        let folder = session.cache_folder().join(document.cache_name);
        let support = folder.join("support");
        files::create_folder(&support)?;
        let mut search = document.search_path(session);
        search.push(support.clone());
        let code = source::code(&document.source.text);
        let included = source::included_files(&code, &search, false);
        Ok(Self {
            date: document.date(session)?,
            engine_hash: format!("{engine:?}{:?}", session.cache.hash(&program)),
            job: plain_name(&files::stem(&document.main)),
            preamble_end: source::preamble_end(&code),
            distrusted: Mutex::default(),
            rendered,
            session,
            document,
            engine,
            folder,
            support,
            search,
            code,
            included,
        })
    }

    fn all_code(&self) -> impl Iterator<Item = &str> {
        [self.code.as_str()].into_iter().chain(self.included.iter().map(|(_, code)| code.as_str()))
    }

    /// Whether the author wrote `file`, or a template of theirs did.
    fn is_project_file(&self, file: &Path) -> bool {
        let is_ours = file.starts_with(self.session.cache_folder())
            || file == self.session.generated_folder().join("texkiln.sty");
        file.starts_with(&self.document.folder) && self.document.folder != self.session.root
            || (file.starts_with(&self.session.root) && !is_ours)
    }

    /// Marks a step whose verdict is only to be kept if the whole build succeeds.
    fn distrust(&self, step: Step) {
        crate::base::process::locked(&self.distrusted).push(step);
    }

    /// What precedes the main file's first line. It keeps the build's place and time out of the PDF.
    fn prelude(&self) -> String {
        let omits_date = u8::from(!self.date.is_chosen);
        let settings = match self.engine {
            Engine::Pdflatex => {
                format!(r"\pdftrailerid{{}}\pdfsuppressptexinfo-1 \pdfinfoomitdate{omits_date} \pdfsetrandomseed1 ")
            }
            // A sum of flags: 15 for the notes on included files, 512 for the identifier, 96 for the dates.
            Engine::Lualatex => {
                format!(r"\pdfvariable suppressoptionalinfo{} \setrandomseed1 ", 527 + 96 * u32::from(omits_date))
            }
            Engine::Xelatex => r"\setrandomseed1 ".to_owned(),
        };
        format!(r"{settings}\expandafter\def\csname texkiln@driven\endcsname{{}}")
    }

    /// One line of TeX that defines the values which `code`, or a file that it includes, names.
    fn values_named_in(&self, code: &str) -> String {
        let included = source::included_files(code, &self.search, false);
        let texts = [code].into_iter().chain(included.iter().map(|(_, code)| code.as_str()));
        let named: Vec<&str> = texts.flat_map(|code| source::arguments(code, "val")).collect();
        values::definitions(self.rendered.values.iter().filter(|(name, _)| named.contains(&name.as_str())))
            .replace("}%\n", "}")
    }
}
