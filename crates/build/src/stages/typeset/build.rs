//! Builds one document: gets its format, and runs TeX unless the last PDF is still right.

use super::attempt::{self, Attempt};
use super::passes::{self, EarlyPass, FirstPass};
use super::plan::{FigureMode, Plan};
use super::preamble::{self, FormatNews};
use super::record::{self, BuildRecord};
use super::{figure_report, outcome};
use crate::session::Session;
use crate::session::document::Document;
use crate::stages::render::Rendered;
use std::path::{Path, PathBuf};
use std::time::Instant;
use texkiln_base::cache::{CacheKey, Computed, Miss, Record};
use texkiln_base::diagnostic::{Diagnostic, Error, Result, Severity};
use texkiln_base::event::Stage;
use texkiln_base::hashes::FileTime;
use texkiln_base::{files, threads};
use texkiln_engine::format::{self, PreambleFormat, Precompiled};
use texkiln_engine::job::Job;
use texkiln_engine::waiting::WaitingEngine;
use texkiln_pages::{Comparison, PdfReader};
use texkiln_syntax::outline::{Outline, Place};

/// Work that was done for a document before its build began.
pub struct HeadStart {
    pub waiting: Option<WaitingEngine>,
    pub format: FormatNews,
}

impl HeadStart {
    /// For a document that is built besides the paper, and gets no line about an unchanged
    /// preamble.
    pub fn none() -> Self {
        Self {
            waiting: None,
            format: FormatNews::Told,
        }
    }
}

/// A document that TeX has got to the end of. [`Built::check`] tells whether it has errors.
pub struct Built {
    pub document: Document,
    pub job: Job,
    pub format: Option<PreambleFormat>,
    pub record: BuildRecord,
    /// Whether TeX had to run for it.
    pub ran_tex: bool,
    pdf_reader: &'static dyn PdfReader,
}

/// Brings the PDF of `document` up to date. Its warnings are left to [`Built::report_warnings`].
pub fn build(rendered: &Rendered, document: Document, head_start: HeadStart) -> Result<Built> {
    let session = &*rendered.session;
    let started = session.cache.now()?;
    let job = document.job(session)?;
    let (precompiled, early_pass) = prepare(rendered, &document, &job, started)?;
    if let Some(made) = &precompiled {
        preamble::report(session, made, head_start.format);
    }
    let format = precompiled.as_ref().and_then(|made| made.format.clone());
    let format = format.filter(|format| {
        let missed = preamble::aux_file_missed_by(format, &job);
        let why = missed
            .iter()
            .map(|name| format!("not precompiled: it reads {name}"));
        why.for_each(|why| session.explain("preamble", why));
        missed.is_none()
    });
    let key = cache_key(session, &document, &job, format.as_ref());
    let last = session.cache.last::<BuildRecord>(&key);
    let ran_tex = !is_current(session, &document, &key, last.as_ref());
    let record = match last {
        Some(record) if !ran_tex => {
            figure_report::report(session, &record.result.figures, &[], Instant::now());
            session.stage(Stage::Typeset("latexmk"), Instant::now(), "up to date");
            record
        }
        last => {
            let first_pass = match (early_pass, head_start.waiting) {
                (Some(pass), _) => FirstPass::Done(Box::new(pass)),
                (None, Some(engine)) => FirstPass::Waiting(Box::new(engine)),
                (None, None) => FirstPass::NotStarted,
            };
            let plan =
                |figures| Plan::new(rendered, &document, &job, format.as_ref(), figures, started);
            let figures = FigureMode::for_document(&document, &job);
            let outcome = run_tex(plan, figures, last.as_ref(), first_pass);
            // A preamble with an error in it says nothing about whether it can be precompiled.
            if outcome.is_err() && precompiled.is_some_and(|made| made.obstacle.is_some()) {
                let _ = format::forget(&job, &session.cache);
            }
            let mut record = session.cache.store(&key, started, outcome?)?;
            // If the labels move again, the figures are set in the passes themselves.
            for figures in [figures, FigureMode::InPlace] {
                if record.result.has_outdated_figures {
                    session.explain("figures", "some follow the labels, which have changed");
                    let again = run_tex(plan, figures, Some(&record), FirstPass::NotStarted)?;
                    record = session.cache.store(&key, started, again)?;
                }
            }
            record
        }
    };
    // Only now is it known which files the passes write.
    if format
        .as_ref()
        .is_some_and(|format| preamble::aux_file_missed_by(format, &job).is_some())
    {
        return build(rendered, document, HeadStart::none());
    }
    let pdf = outcome::destination(&document, &record.result.errors);
    for kind in ["pdf", "synctex"] {
        outcome::publish(
            session,
            &outcome::product(&job, kind),
            &pdf.with_extension(kind),
        )?;
        let outdated = document.pdf_with_errors().with_extension(kind);
        if pdf == document.pdf && outdated.exists() {
            session.ledger.remove(&outdated)?;
        }
    }
    Ok(Built {
        document,
        job,
        format,
        record: record.result,
        ran_tex,
        pdf_reader: session.settings.parts.pdf_reader,
    })
}

/// Precompiles the preamble. In a document's first build, the first pass runs on another core
/// meanwhile.
fn prepare(
    rendered: &Rendered,
    document: &Document,
    job: &Job,
    started: FileTime,
) -> Result<(Option<Precompiled>, Option<EarlyPass>)> {
    if document.is_plain {
        return Ok((None, None));
    }
    let precompile = || preamble::precompile(rendered, document, job).map(Some);
    let is_first = format::obstacle_in(job).is_none()
        && !format::file(job).exists()
        && rendered
            .session
            .cache
            .last::<BuildRecord>(&record::key(job))
            .is_none();
    if !is_first {
        return Ok((precompile()?, None));
    }
    threads::together(precompile, || {
        passes::run_early(&Plan::new(
            rendered,
            document,
            job,
            None,
            FigureMode::Cached,
            started,
        ))
    })
}

fn cache_key(
    session: &Session,
    document: &Document,
    job: &Job,
    format: Option<&PreambleFormat>,
) -> CacheKey {
    record::key(job)
        .with(&session.shown(&document.main), &document.source.text)
        .with("the preamble", format.map_or("", |format| &format.key))
        .with(
            "latexmkrc",
            format!(
                "{:?}",
                document.latexmkrc(session).map(|(_, settings)| settings)
            ),
        )
}

/// Whether the PDF of the last build is still right. If not, `--explain` is told why.
fn is_current(
    session: &Session,
    document: &Document,
    key: &CacheKey,
    last: Option<&Record<BuildRecord>>,
) -> bool {
    let checked = last
        .ok_or(Miss::NoRecord)
        .and_then(|last| session.cache.check(key, last).map(|()| &last.result));
    match checked {
        Ok(record) if record.has_outdated_figures => {
            session.explain(&key.name, "the last build was cut short");
        }
        Ok(record) if document.is_lenient == record.was_lenient || record.unresolved.is_empty() => {
            return true;
        }
        Ok(_) => session.explain(&key.name, "its undefined references now count otherwise"),
        Err(miss) => session.explain(&key.name, miss),
    }
    false
}

/// Runs TeX. If the figure cache turns out to be in the way, it starts again without.
fn run_tex<'a>(
    plan: impl Fn(FigureMode) -> Plan<'a>,
    figures: FigureMode,
    last: Option<&Record<BuildRecord>>,
    first_pass: FirstPass,
) -> Result<Computed<BuildRecord>> {
    let first_plan = plan(figures);
    let session = &first_plan.rendered.session;
    if let Attempt::Built(computed) = attempt::run(&first_plan, last, first_pass)? {
        return Ok(*computed);
    }
    session.explain(
        "figures",
        "all are typeset in place, since one uses a node of another",
    );
    match attempt::run(&plan(FigureMode::InPlace), last, FirstPass::NotStarted)? {
        Attempt::Built(computed) => Ok(*computed),
        Attempt::NeedsFiguresInPlace => {
            let problem =
                Diagnostic::error("a figure came from the cache although that was turned off");
            Err(problem
                .hint("build with --plain, and please report this")
                .into())
        }
    }
}

impl Built {
    /// Every file that the PDF is made of, the TeX distribution's included.
    pub fn files_used(&self, session: &Session) -> Vec<PathBuf> {
        self.record
            .files_used
            .iter()
            .map(|file| session.path(file))
            .collect()
    }

    /// Tells the author of TeX's warnings, also if they come from the cache.
    pub fn report_warnings(&self, session: &Session) {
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
    pub fn start_waiting_engine(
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
