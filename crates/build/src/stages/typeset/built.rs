//! A document that has its pages.

use super::outcome;
use super::plan::{FigureMode, Plan};
use super::record::{self, BuildRecord};
use crate::session::Session;
use crate::session::document::Document;
use crate::stages::render::Rendered;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Error, Result, Severity};
use texkiln_base::files;
use texkiln_engine::format::PreambleFormat;
use texkiln_engine::job::Job;
use texkiln_engine::waiting::WaitingEngine;
use texkiln_pages::{Comparison, PdfReader};
use texkiln_syntax::outline::{Outline, Place};

/// A document that TeX has got to the end of. [`BuiltDocument::check`] tells whether it has errors.
pub struct BuiltDocument {
    pub document: Document,
    pub job: Job,
    pub format: Option<PreambleFormat>,
    pub record: BuildRecord,
    /// Whether TeX had to run for it.
    pub ran_tex: bool,
    pub pdf_reader: &'static dyn PdfReader,
}

impl BuiltDocument {
    /// Every file that the PDF is made of, the TeX distribution's included.
    pub fn files_used(&self, session: &Session) -> Vec<PathBuf> {
        self.record
            .files_used
            .iter()
            .map(|file| session.path(file))
            .collect()
    }

    /// Tells the author of TeX's warnings, also if they come from the cache.
    pub(crate) fn report_warnings(&self, session: &Session) {
        let warnings = self
            .record
            .warnings
            .iter()
            .cloned()
            .chain(self.document.latexmkrc_warning(session))
            .chain(self.document.user_latexmkrc_warning(session));
        let tolerated = self
            .record
            .errors
            .iter()
            .filter(|_| self.document.keeps_going);
        let as_warning = |error: &Diagnostic| error.clone().with_severity(Severity::Warning);
        tolerated
            .map(as_warning)
            .chain(warnings)
            .for_each(|warning| session.say(warning));
    }

    /// Whether the PDF `other` looks like its own.
    pub fn compare_with(&self, other: &Path) -> Result<Comparison> {
        let limit = self.job.limit().total;
        texkiln_pages::compare(self.pdf_reader, &self.document.pdf, other, limit)
    }

    /// All that its PDF says, and its metadata.
    pub fn text(&self) -> Result<String> {
        self.pdf_reader
            .text(&self.document.pdf, self.job.limit().total)
    }

    /// Where its new pages are.
    pub fn pdf(&self) -> PathBuf {
        outcome::destination(&self.document, &self.record.errors)
    }

    /// Fails with the errors that TeX got past, unless they count as warnings.
    pub fn check(&self) -> Result<()> {
        if self.pdf() == self.document.pdf {
            return Ok(());
        }
        let mut errors = self.record.errors.clone();
        if !self
            .pdf()
            .starts_with(files::parent(&self.job.cache_folder))
        {
            let name = files::name(&self.pdf());
            let note = Diagnostic::note(format!("the pages with these errors are in build/{name}"));
            errors.push(note.hint("with --keep-going they go to the usual PDF"));
        }
        Error::unless_empty(errors)
    }

    /// Starts an engine for the next save, at the place that `edit` finds in the document's
    /// outline.
    pub(crate) fn start_waiting_engine(
        &self,
        rendered: &Rendered,
        edit: impl FnOnce(&Outline) -> Option<Place>,
    ) -> Result<(Option<WaitingEngine>, Outline)> {
        let now = rendered.session.cache.now()?;
        let plan = Plan::new(
            rendered,
            &self.document,
            &self.job,
            self.format.as_ref(),
            FigureMode::Cached,
            now,
        );
        let aux_files = record::read_aux_files(&self.job);
        let edit = edit(&plan.outline);
        let answers = self.record.transcript.clone();
        let engine = WaitingEngine::start(
            &plan.start(&aux_files, &plan.sites_not_run_in(Some(&self.record))),
            plan.engine_identity(),
            edit.as_ref(),
            answers,
            now,
        )?;
        Ok((engine, plan.outline))
    }
}
