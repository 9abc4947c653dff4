//! The whole build. Start reading here.
//!
//! `build` calls [`run`] once, and `watch` at each save. Every stage asks the cache first, so after
//! an edit of prose only [`typeset::run`] has work to do.

use super::provenance::record::Item;
use super::render::Rendered;
use super::submission::{self, SubmissionReport};
use super::typeset::{EarlyFormat, HeadStart, Typeset};
use super::{claims, data, parameters, portable, provenance, render, steps, typeset, values};
use crate::session::document::Document;
use crate::session::{Session, date};
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_base::threads;
use texkiln_engine::waiting::WaitingEngine;
use texkiln_manifest::submission::Submission;

/// The result of a whole build.
pub struct BuiltPaper {
    pub rendered: Rendered,
    pub typeset: Typeset,
    pub submission: SubmissionReport,
    /// The documents that the manifest lists. A failure of one does not stop the paper.
    pub listed: Vec<Result<ListedDocument>>,
    /// Where each computed thing comes from. It is known even if TeX had errors.
    pub items: Vec<Item>,
}

/// A further document, such as a talk.
pub struct ListedDocument {
    pub typeset: Typeset,
    pub submission: SubmissionReport,
}

impl BuiltPaper {
    /// Fails if the paper or a listed document has errors.
    pub fn check_all(&self) -> Result<()> {
        let listed = self
            .listed
            .iter()
            .map(|listed| listed.as_ref().map_err(Error::clone)?.typeset.check());
        Error::gather([self.typeset.check()].into_iter().chain(listed)).map(drop)
    }

    /// The paper, unless it has errors that TeX got past.
    pub fn without_errors(self) -> Result<Self> {
        self.typeset.check().map(|()| self)
    }
}

/// Builds the paper. `waiting` is an engine that `watch` started before the save.
///
/// A paper whose errors TeX got past still has its pages: see [`BuiltPaper::without_errors`].
pub fn run(session: &Arc<Session>, waiting: Option<WaitingEngine>) -> Result<BuiltPaper> {
    let early_format = EarlyFormat::start(session);
    let _asking_git = date::ask_ahead(session);

    let rendered = run_without_tex(session)?;

    let document = Document::paper(session)?;
    portable::refuse_edits(&rendered)?;
    let head_start = HeadStart {
        waiting,
        format: early_format.finish()?,
    };
    let (typeset, items) = threads::together(
        || typeset::run(&rendered, &document, head_start),
        || provenance::trace(&rendered, &document),
    )?;

    let submission = submission::check(
        &rendered,
        &typeset.main,
        session.manifest.submission.as_ref(),
    )?;
    let listed = build_listed(&rendered, &typeset);

    if session.settings.linked_to.is_none() && typeset.check().is_ok() {
        provenance::write(&rendered, &typeset, items.clone())?;
        let others = listed.iter().flatten().map(|listed| &listed.typeset);
        portable::update(
            &rendered,
            [&typeset]
                .into_iter()
                .chain(others)
                .flat_map(Typeset::documents),
        )?;
    }
    Ok(BuiltPaper {
        rendered,
        typeset,
        submission,
        listed,
        items,
    })
}

/// Builds the listed documents that are not among the supplements of `paper`.
fn build_listed(rendered: &Rendered, paper: &Typeset) -> Vec<Result<ListedDocument>> {
    let session = &rendered.session;
    if session.settings.linked_to.is_some() || session.settings.document.is_some() {
        return Vec::new();
    }
    let rules = session
        .manifest
        .submission
        .clone()
        .map(Submission::without_limits);
    let build = |document: &Document| {
        let typeset = typeset::run(rendered, document, HeadStart::none())?;
        let submission = submission::check(rendered, &typeset.main, rules.as_ref())?;
        Ok(ListedDocument {
            typeset,
            submission,
        })
    };
    let is_new = |document: &&Document| {
        paper
            .documents()
            .all(|built| built.document.main != document.main)
    };
    match Document::listed(session) {
        Ok(documents) => documents.iter().filter(is_new).map(build).collect(),
        Err(error) => vec![Err(error)],
    }
}

/// The first half of [`run`], and all of it for the commands that need no PDF.
pub fn run_without_tex(session: &Arc<Session>) -> Result<Rendered> {
    let manifest = &session.manifest;
    if let Some(words) = session.settings.other_program(manifest) {
        let mut problem = Diagnostic::error("this paper has a program of its own")
            .in_file(&manifest.file)
            .hint(format!("run `{}` in place of `texkiln`", words.join(" ")));
        problem.line = manifest
            .paper
            .program
            .as_ref()
            .map(|key| manifest.line_of(key));
        return Err(problem.into());
    }
    let parameters = parameters::check(session)?;
    let steps = steps::run(parameters)?;
    let data = data::check(steps)?;
    let host = data.host.clone();
    values::compute(data)
        .and_then(claims::check)
        .and_then(render::run)
        .inspect_err(|_| host.report_warnings())
}
