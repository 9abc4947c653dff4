//! Builds one document: makes attempts until nothing stands in the way, and publishes the PDF.

use super::attempt::{self, Attempt};
use super::built::BuiltDocument;
use super::outcome::Outcome;
use super::passes::{self, EarlyPass, FirstPass};
use super::plan::{FigureMode, Plan};
use super::preamble::{self, FormatNews};
use super::problems::complaints::Complaints;
use super::record::{self, BuildRecord};
use super::requested_files::RequestedFiles;
use super::restarts::{Approach, Obstacle};
use super::{figure_report, outcome};
use crate::private_copy::mirror;
use crate::session::Session;
use crate::session::document::Document;
use crate::stages::render::Rendered;
use std::path::Path;
use std::time::Instant;
use texkiln_base::cache::{CacheKey, Miss, Record};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::event::Stage;
use texkiln_base::hashes::FileTime;
use texkiln_base::{files, threads};
use texkiln_engine::format::{self, PreambleFormat, Precompiled};
use texkiln_engine::job::Job;
use texkiln_engine::waiting::WaitingEngine;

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

/// How an attempt ended, unless it failed.
enum AttemptEnd {
    Built(Box<BuiltDocument>),
    Blocked(Obstacle),
}

/// The pages of an attempt, before they are recorded.
enum Pages<'a> {
    /// Those of the last build are still right.
    Earlier(&'a Record<BuildRecord>),
    New(Box<Outcome<'a>>, Complaints),
}

/// Brings the PDF of `document` up to date. Its warnings are left to `BuiltDocument::report_warnings`.
pub fn build(
    rendered: &Rendered,
    document: Document,
    mut head_start: HeadStart,
) -> Result<BuiltDocument> {
    let session = &*rendered.session;
    let mut approach = Approach::first(document.engine.brought_up_to_date(session));
    loop {
        let document = Document {
            engine: approach.engine,
            ..document.clone()
        };
        let head_start = std::mem::replace(&mut head_start, HeadStart::none());
        let obstacle = match make_attempt(rendered, document, approach, head_start)? {
            AttemptEnd::Built(built) => return Ok(*built),
            AttemptEnd::Blocked(obstacle) => obstacle,
        };
        approach = approach.after(obstacle).ok_or_else(|| lasting(obstacle))?;
        tell_of(session, obstacle);
    }
}

fn tell_of(session: &Session, obstacle: Obstacle) {
    match obstacle {
        Obstacle::NeedsEngine(engine) => {
            session.say(Diagnostic::note(format!(
                "this paper needs {}",
                engine.name()
            )));
        }
        Obstacle::OldAuxFiles => {
            session.explain("latexmk", "an old auxiliary file may be in the way")
        }
        Obstacle::CachedNode => session.explain(
            "figures",
            "all are typeset in place, since one uses a node of another",
        ),
        Obstacle::MovedLabels => {
            session.explain("figures", "some follow the labels, which have changed")
        }
        Obstacle::LacksFontMetrics => session.explain("fonts", "some have yet to be made"),
        // The next attempt names the file.
        Obstacle::FormatLacksFile => {}
    }
}

/// The error for an obstacle that its remedy has not removed.
fn lasting(obstacle: Obstacle) -> Diagnostic {
    match obstacle {
        Obstacle::NeedsEngine(engine) => {
            Diagnostic::error(format!("this document needs {}", engine.name()))
        }
        _ => Diagnostic::error(format!(
            "a cache is in the way although it was turned off ({obstacle:?})"
        ))
        .hint("build with --plain, and please report this"),
    }
}

fn make_attempt(
    rendered: &Rendered,
    document: Document,
    approach: Approach,
    head_start: HeadStart,
) -> Result<AttemptEnd> {
    let session = &*rendered.session;
    let started = session.cache.now()?;
    let mut job = document.job(session)?;
    job.makes_fonts |= approach.makes_fonts;
    mirror::protect_sources(session, &job)?;
    let (precompiled, early_pass) = prepare(rendered, &document, &job, approach, started)?;
    let format = precompiled.as_ref().and_then(|made| {
        preamble::report(session, made, head_start.format);
        preamble::usable_format(session, made, &job).filter(|_| approach.uses_format)
    });
    let key = cache_key(session, &document, &job, format.as_ref());
    let last = session.cache.last::<BuildRecord>(&key);
    let ran_tex = !is_current(session, &document, &key, last.as_ref());

    // These are made only if TeX must run, and new pages borrow them.
    let plan;
    let requested_files;
    let pages = match &last {
        Some(record) if !ran_tex => {
            figure_report::report(session, &record.result.figures, &[], Instant::now());
            session.stage(Stage::Typeset("latexmk"), Instant::now(), "up to date");
            Pages::Earlier(record)
        }
        last => {
            let first_pass = match (early_pass, head_start.waiting) {
                (Some(pass), _) => FirstPass::Done(Box::new(pass)),
                (None, Some(engine)) => FirstPass::Waiting(Box::new(engine)),
                (None, None) => FirstPass::NotStarted,
            };
            let figures = approach.figures.as_far_as_possible(&document, &job);
            plan = Plan::new(rendered, &document, &job, format.as_ref(), figures, started);
            requested_files = RequestedFiles::new(rendered, &job);
            let attempt =
                attempt::run(&plan, &requested_files, approach, last.as_ref(), first_pass);
            // A preamble with an error in it says nothing about whether it can be precompiled.
            if attempt.is_err() && precompiled.is_some_and(|made| made.obstacle.is_some()) {
                let _ = format::forget(&job, &session.cache);
            }
            match attempt? {
                Attempt::Finished(outcome, complaints) => Pages::New(outcome, complaints),
                Attempt::Blocked(obstacle) => return Ok(AttemptEnd::Blocked(obstacle)),
            }
        }
    };

    let (obstacle, pdf, errors) = match &pages {
        Pages::Earlier(record) => (None, outcome::product(&job, "pdf"), &record.result.errors),
        Pages::New(outcome, complaints) => (outcome.obstacle(), outcome.pdf(), &complaints.errors),
    };
    let destination = outcome::destination(&document, errors);
    // The author is waiting for this, so it comes before the bookkeeping.
    if obstacle.is_none() {
        publish(session, &document, &pdf, &destination)?;
    }
    let record = match pages {
        Pages::Earlier(record) => record.result.clone(),
        Pages::New(outcome, complaints) => {
            session
                .cache
                .store(&key, started, outcome.keep(complaints)?)?
                .result
        }
    };
    if let Some(obstacle) = obstacle {
        return Ok(AttemptEnd::Blocked(obstacle));
    }
    let positions = outcome::product(&job, "synctex");
    publish(
        session,
        &document,
        &positions,
        &destination.with_extension("synctex"),
    )?;
    Ok(AttemptEnd::Built(Box::new(BuiltDocument {
        document: document.clone(),
        job: job.clone(),
        format: format.clone(),
        record,
        ran_tex,
        pdf_reader: session.settings.parts.pdf_reader,
    })))
}

/// Copies a finished file to where the author looks for it, unless it is there already. Its like
/// from a build with errors goes.
fn publish(session: &Session, document: &Document, from: &Path, to: &Path) -> Result<()> {
    let is_there =
        |hash: String| session.ledger.knows(to, &hash) && session.cache.hash(to) == Some(hash);
    if to.starts_with(session.cache_folder()) {
        store::copy(from, to)?;
    } else if !session.cache.hash(from).is_some_and(is_there) {
        session.ledger.copy(from, to)?;
    }
    let with_errors = document
        .pdf_with_errors()
        .with_extension(files::extension(to));
    if with_errors != to && with_errors.exists() {
        session.ledger.remove(&with_errors)?;
    }
    Ok(())
}

/// Precompiles the preamble. In a document's first build, the first pass runs on another core
/// meanwhile.
fn prepare(
    rendered: &Rendered,
    document: &Document,
    job: &Job,
    approach: Approach,
    started: FileTime,
) -> Result<(Option<Precompiled>, Option<EarlyPass>)> {
    if document.is_plain {
        return Ok((None, None));
    }
    let precompile = || preamble::precompile(rendered, document, job).map(Some);
    let is_first = approach.inherits_aux_files
        && format::obstacle_in(job).is_none()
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
        Ok(_) if texkiln_engine::tex_system::is_miktex() => {
            session.explain(
                &key.name,
                "MiKTeX does not say which files it missed, and one may be there now",
            );
        }
        Ok(record) if record.has_outdated_figures => {
            session.explain(&key.name, "its figures were drawn with other labels");
        }
        Ok(record) if document.is_lenient == record.was_lenient || record.unresolved.is_empty() => {
            return true;
        }
        Ok(_) => session.explain(&key.name, "its undefined references now count otherwise"),
        Err(miss) => session.explain(&key.name, miss),
    }
    false
}
