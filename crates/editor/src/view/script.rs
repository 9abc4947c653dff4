//! A finished build in the form in which it can be run again.

use hayro_svg::hayro_syntax::Pdf;
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::typeset::BuiltDocument;
use texkiln_build::stages::typeset::plan::{FigureMode, Plan};
use texkiln_build::stages::typeset::record;
use texkiln_checkpoints::Script;

/// All that the last pass of `built` was given, and its pages.
pub(super) fn of(built: &BuiltDocument, rendered: &Rendered) -> Result<Script> {
    let BuiltDocument { job, record, .. } = built;
    let session = &rendered.session;
    let figures = if record.sites.is_empty() {
        FigureMode::InPlace
    } else {
        FigureMode::Cached
    };
    let format = built.format.as_ref();
    let now = session.cache.now()?;
    let plan = Plan::new(rendered, &built.document, job, format, figures, now);
    let mut sites = plan.outline.sites.iter();
    let is_current = sites.all(|site| record.sites.contains(&site.key));
    let unreadable =
        |_| Diagnostic::error("the live view cannot read this PDF").in_file(built.pdf());
    Ok(Script {
        is_current,
        job: job.clone(),
        format: built.format.clone(),
        engine_identity: plan.engine_identity(),
        opening: job.load("pages") + &plan.opening,
        marking: plan.marking,
        values: rendered.signed.clone(),
        unmarked: plan.sites_not_run_in(Some(record)),
        aux_files: record::read_aux_files(job),
        transcript: record.transcript.clone(),
        files_used: built.files_used(session).into_iter().collect(),
        errors: record.errors_printed,
        pdf: Arc::new(Pdf::new(files::read(&built.pdf())?).map_err(unreadable)?),
        outline: plan.outline,
    })
}
