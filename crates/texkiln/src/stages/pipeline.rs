//! All the stages in order, from the manifest to the PDF and its provenance.

use super::document::Document;
use super::render::{self, Rendered};
use super::session::Session;
use super::typeset::build::{self, Built};
use super::{portable, provenance, supplements, tracing};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::files;
use crate::tex::pages;
use crate::tex::standby::Standby;
use std::sync::Arc;

pub struct Paper {
    pub rendered: Rendered,
    pub built: Built,
    pub supplements: Vec<Built>,
}

fn joined<T>(thread: std::thread::ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

pub fn run(session: &Arc<Session>, mut standby: Option<Standby>) -> Result<Paper> {
    // In a first build the preamble is precompiled on another core while the data is made. Should it turn
    // out to read something computed, its step is found stale later. A failure is met again in its turn.
    let is_first =
        !session.settings.is_plain && !session.generated_folder().exists() && !session.manifest.data.is_empty();
    let precompile = || {
        let document = render::write_package(session).and_then(|_| Document::paper(session))?;
        build::precompile(session, &document, &document.job(session)?, &|_| String::new())
    };
    let (rendered, has_precompiled) = std::thread::scope(|threads| {
        let early = is_first.then(|| threads.spawn(precompile));
        (Rendered::compute(session), early.is_some_and(|early| joined(early).is_ok_and(|made| made.is_new)))
    });
    let (rendered, document) = (rendered?, Document::paper(session)?);
    portable::refuse_edits(session)?;
    let (built, items) = std::thread::scope(|threads| {
        let tracer = threads.spawn(|| (tracing::trace(&rendered, &document), provenance::latexmk_version(session)).0);
        let built = supplements::build_with(&rendered, &document, |paper| {
            build::build(&rendered, paper, standby.take(), has_precompiled)
        });
        (built, joined(tracer))
    });
    let (built, supplements) = built?;
    provenance::write(session, items, &built)?;
    portable::update(&rendered, &built)?;
    let is_declared = |file: &std::path::Path| {
        session.manifest.data.contains_key(files::name(file).split('.').next().unwrap_or_default())
    };
    store::prune(&session.cache_folder().join("data"), is_declared)?;
    Ok(Paper { rendered, built, supplements })
}

impl Paper {
    /// Builds the paper again with no cache, and fails unless the pages are the same. Returns that build
    /// and those of the supplements.
    pub fn plain_twins(&self) -> Result<Vec<Built>> {
        let (rendered, session) = (&self.rendered, &self.rendered.session);
        let _said_already = session.hush();
        let twin = self.built.document.plain_twin(session);
        let (paper, supplements) =
            supplements::build_with(rendered, &twin, |paper| build::build(rendered, paper, None, true))?;
        let twins: Vec<Built> = [paper].into_iter().chain(supplements).collect();
        for (real, twin) in [&self.built].into_iter().chain(&self.supplements).zip(&twins) {
            if let Err(page) = pages::compare(&real.document.pdf, &twin.document.pdf, real.job.limit().total)? {
                let problem = Diagnostic::error(format!("page {page} differs from that of a --plain build"))
                    .in_file(&real.document.pdf);
                return Err(problem.hint(r"take out any \includeonly. Otherwise it is a fault of texkiln's cache: run `clean`, and please report it").into());
            }
        }
        Ok(twins)
    }
}
