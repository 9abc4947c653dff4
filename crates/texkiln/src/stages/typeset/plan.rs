//! All that is known about a document before TeX runs on its body.

use super::kept_lists::KeptLists;
use crate::base::files;
use crate::base::hashes::Moment;
use crate::manifest::paper::Engine;
use crate::stages::document::Document;
use crate::stages::render::Rendered;
use crate::tex::format::{self, Format};
use crate::tex::job::Job;
use crate::tex::question::call;
use crate::tex::sources::outline::Outline;
use crate::tex::sources::scan::{self, Setting};
use crate::tex::sources::source;
use crate::tex::standby::Start;
use crate::tex::workspace::State;

pub struct Plan<'a> {
    pub rendered: &'a Rendered,
    pub document: &'a Document,
    pub job: &'a Job,
    pub format: Option<&'a Format>,
    pub outline: Outline,
    pub kept: KeptLists,
    /// What goes before the main file.
    pub opening: String,
    /// When the sources were read.
    pub started: Moment,
}

/// The kinds of image that are set from converted copies.
pub fn converted_images(job: &Job, is_plain: bool) -> Vec<&'static str> {
    let eps = (job.engine != Engine::Xelatex).then_some("eps");
    eps.into_iter().chain((job.engine == Engine::Pdflatex && !is_plain).then_some("png")).collect()
}

/// What goes before the main file, on its first line.
pub fn opening(job: &Job, format: Option<&Format>, is_plain: bool) -> String {
    let start = format.map_or_else(|| job.load("dialogue"), |format| format.resume.clone());
    let images: String = converted_images(job, is_plain).iter().map(|kind| call("convert", kind)).collect();
    // minted must be told where TeX writes.
    let minted = if job.shell_escape { call("outputs", &job.route(&job.home.join("work"))) } else { String::new() };
    format!("{}{start}{images}{minted}{}", job.prelude(), call("say", "pass"))
}

impl<'a> Plan<'a> {
    pub fn new(
        rendered: &'a Rendered,
        document: &'a Document,
        job: &'a Job,
        format: Option<&'a Format>,
        caches_figures: bool,
        started: Moment,
    ) -> Self {
        // No mark may fall into a format, wherever that turns out to end.
        let planned =
            format::checkpoints(&source::code(&document.source.text), &job.search).map_or(0, |(_, planned)| planned);
        let marks_from = caches_figures.then(|| planned.max(format.map_or(0, |format| format.covers)));
        let outline = scan::outline(
            &document.main,
            document.source.clone(),
            &Setting { search: &job.search, values: &rendered.signed, marks_from },
        );
        rendered.session.cache.touch(outline.files.keys().cloned());
        let kept = KeptLists::find(&rendered.session, document, job, &outline);
        Self {
            rendered,
            document,
            job,
            format,
            outline,
            kept,
            opening: opening(job, format, document.is_plain),
            started,
        }
    }

    pub fn covers(&self) -> usize {
        self.format.map_or(0, |format| format.covers)
    }

    pub fn identity(&self) -> String {
        files::hash_of(format!("{:?}", self.job.identity))
    }

    pub fn lineage(&self) -> String {
        let kept: Vec<_> = self.kept.files.iter().map(|file| self.rendered.session.cache.hash(file)).collect();
        files::hash_of(format!("{kept:?}{:?}{}", self.job.engine, self.job.name))
    }

    /// Changes when the preamble does, and with it perhaps the meaning of what is in the auxiliary files.
    pub fn preamble(&self) -> String {
        let code = &self.outline.main_file().code;
        let preamble = &code[..source::preamble_end(code).unwrap_or(0)];
        let included = source::included_files(preamble, &self.job.search, false);
        files::hash_of(format!("{:?}{preamble}{included:?}", self.format.map(|format| &format.key)))
    }

    pub fn start<'s>(&'s self, state: &'s State) -> Start<'s> {
        let identity = format!(
            "{}{:?}",
            self.identity(),
            self.format.map(|format| (&format.key, self.rendered.session.cache.hash(&format.file)))
        );
        let format = self.format.map(|format| format.file.as_path());
        Start {
            job: self.job,
            outline: &self.outline,
            format,
            opening: (&self.opening, self.covers()),
            state,
            identity,
        }
    }
}
