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
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::diagnostic::Result;
use texkiln_base::threads;
use texkiln_engine::waiting::WaitingEngine;

/// The result of a whole build.
pub struct BuiltPaper {
    pub rendered: Rendered,
    pub typeset: Typeset,
    pub submission: SubmissionReport,
    /// Where each computed thing comes from. It is known even if TeX had errors.
    pub items: Vec<Item>,
}

impl BuiltPaper {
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

    let submission = submission::check(&rendered, &typeset.main)?;

    if session.settings.linked_to.is_none() && typeset.check().is_ok() {
        provenance::write(&rendered, &typeset, items.clone())?;
        portable::update(&rendered, &typeset)?;
    }
    Ok(BuiltPaper {
        rendered,
        typeset,
        submission,
        items,
    })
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
