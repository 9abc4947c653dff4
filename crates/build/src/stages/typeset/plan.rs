//! All that is known about a document before TeX runs on its body.

use super::author_lists::AuthorLists;
use super::problems::locator::Locator;
use super::record::BuildRecord;
use crate::session::document::Document;
use crate::stages::render::Rendered;
use texkiln_base::files;
use texkiln_base::hashes::FileTime;
use texkiln_engine::format::{PreambleFormat, places};
use texkiln_engine::job::Job;
use texkiln_engine::run::Run;
use texkiln_engine::start::EngineStart;
use texkiln_engine::workspace::AuxFiles;
use texkiln_manifest::paper::{Engine, ShellEscape};
use texkiln_protocol::ToTex;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::outline::{Outline, SiteNumbers};
use texkiln_syntax::scan::{self, Marking, ScanOptions};
use texkiln_syntax::source;
use texkiln_syntax::walk;

/// Whether figures may come from the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FigureMode {
    Cached,
    InPlace,
}

impl FigureMode {
    /// This mode, if the document can have it. With full shell escape, a figure can depend on
    /// anything. And a cached one holds PDF code.
    pub(crate) fn as_far_as_possible(self, document: &Document, job: &Job) -> Self {
        let is_opaque =
            job.shell_escape == ShellEscape::Full || texkiln_engine::tex_system::is_miktex();
        if document.is_plain || is_opaque || job.engine.writes_dvi() {
            Self::InPlace
        } else {
            self
        }
    }
}

/// A document with its job, its format and the outline of its sources.
pub struct Plan<'a> {
    pub rendered: &'a Rendered,
    pub document: &'a Document,
    pub job: &'a Job,
    pub format: Option<&'a PreambleFormat>,
    pub outline: Outline,
    pub author_lists: AuthorLists,
    pub opening: String,
    pub marking: Marking,
    /// The sources were read after this time.
    pub started: FileTime,
}

/// The extensions of the images that are set from converted copies.
pub(crate) fn converted_images(job: &Job, document: &Document) -> Vec<&'static str> {
    let eps = matches!(job.engine, Engine::Pdflatex | Engine::Lualatex).then_some("eps");
    let png = (job.engine == Engine::Pdflatex && !document.is_plain).then_some("png");
    eps.into_iter().chain(png).collect()
}

/// The TeX code that goes before the main file, on its first line.
pub fn opening(job: &Job, format: Option<&PreambleFormat>, document: &Document) -> String {
    let mut code = job.prelude()
        + &format.map_or_else(|| job.load("dialogue"), |format| format.resume.clone());
    let images = converted_images(job, document)
        .into_iter()
        .map(|extension| ToTex::ConvertImages(extension.to_owned()));
    let minted = (job.shell_escape == ShellEscape::Full)
        .then(|| ToTex::OutputFolder(job.route(&job.work_folder())));
    code.extend(
        images
            .chain(minted)
            .chain([ToTex::AnnouncePass])
            .map(|message| message.to_string()),
    );
    code
}

impl<'a> Plan<'a> {
    /// Scans the document's sources.
    pub fn new(
        rendered: &'a Rendered,
        document: &'a Document,
        job: &'a Job,
        format: Option<&'a PreambleFormat>,
        figures: FigureMode,
        started: FileTime,
    ) -> Self {
        let marking = match figures {
            FigureMode::InPlace => Marking::Off,
            FigureMode::Cached => {
                // No mark may fall into a format, wherever that turns out to end.
                let places = places::find(&source::code(&document.source.text), &job.search);
                let planned = places.map_or(0, |places| places.planned);
                Marking::From(planned.max(format.map_or(0, |format| format.covers)))
            }
        };
        let options = ScanOptions {
            search: &job.search,
            values: &rendered.signed,
            marking,
        };
        let outline = scan::outline(&document.main, document.source.clone(), &options);
        rendered.session.cache.touch(outline.files.keys().cloned());
        let author_lists = AuthorLists::find(&rendered.session, document, job, &outline);
        Self {
            rendered,
            document,
            job,
            format,
            outline,
            author_lists,
            opening: opening(job, format, document),
            marking,
            started,
        }
    }

    /// The sites that TeX did not run in the `last` build, if their surroundings are the same.
    pub fn sites_not_run_in(&self, last: Option<&BuildRecord>) -> SiteNumbers {
        let unrun = last
            .map(|last| &last.unrun)
            .filter(|unrun| !unrun.is_empty());
        let was_unrun = |site: &usize| {
            unrun.is_some_and(|unrun| unrun.contains(&self.outline.surroundings(*site)))
        };
        (0..self.outline.sites.len()).filter(was_unrun).collect()
    }

    /// What an engine is started with, given these auxiliary files and the sites to leave unmarked.
    pub fn start<'s>(
        &'s self,
        aux_files: &'s AuxFiles,
        unmarked: &'s SiteNumbers,
    ) -> EngineStart<'s> {
        EngineStart {
            job: self.job,
            outline: &self.outline,
            format: self.format,
            opening: &self.opening,
            unmarked,
            aux_files,
        }
    }

    /// What finds the author's line for the messages of `run`.
    pub fn locator<'s>(&'s self, run: &'s Run) -> Locator<'s> {
        Locator {
            rendered: self.rendered,
            document: self.document,
            job: self.job,
            run,
        }
    }

    /// A hash of all that every run of the job depends on.
    pub(crate) fn job_identity(&self) -> String {
        files::hash_of(format!("{:?}", self.job.identity))
    }

    /// A text that two engines share only if they start with the same job and the same format.
    pub fn engine_identity(&self) -> String {
        let format = self
            .format
            .map(|format| (&format.key, self.rendered.session.cache.hash(&format.file)));
        format!("{}{format:?}", self.job_identity())
    }

    /// A hash of what auxiliary files must have been made with to be of use: the engine, the
    /// author's own lists, and the text of each `filecontents`, which leaves an old file as it is.
    pub(crate) fn aux_identity(&self) -> String {
        let lists: Vec<_> = self
            .author_lists
            .files
            .iter()
            .map(|file| self.rendered.session.cache.hash(file))
            .collect();
        let written: Vec<&str> = self
            .outline
            .files
            .values()
            .flat_map(|file| file.source.text.split(r"\begin{filecontents").skip(1))
            .filter_map(|rest| rest.split(r"\end{filecontents").next())
            .collect();
        files::hash_of(format!(
            "{lists:?}{written:?}{:?}{}",
            self.job.engine, self.job.name
        ))
    }

    /// A hash of the preamble. When that changes, the commands in the auxiliary files may lose
    /// their meaning.
    pub(crate) fn preamble_hash(&self) -> String {
        let code = &self.outline.main_file().code;
        let preamble = &code[..source::preamble_end(code).unwrap_or(0)];
        let included = walk::included_files(preamble, &self.job.search, Figures::Skip);
        files::hash_of(format!(
            "{:?}{preamble}{included:?}",
            self.format.map(|format| &format.key)
        ))
    }
}
