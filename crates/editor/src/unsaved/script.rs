//! Hands a finished build to the checkpoints.

use hayro_svg::hayro_syntax::Pdf;
use texkiln_base::files;
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::typeset::BuiltDocument;
use texkiln_build::stages::typeset::plan::{FigureMode, Plan};
use texkiln_build::stages::typeset::record;
use texkiln_checkpoints::Script;

/// What an engine with checkpoints needs of `built`. `None` if its document can have none, or if a
/// source has changed since.
pub(super) fn of(built: &BuiltDocument, rendered: &Rendered) -> Option<Script> {
    let BuiltDocument { job, record, .. } = built;
    Script::suits(job).then_some(())?;
    let session = &rendered.session;
    let figures = if record.sites.is_empty() {
        FigureMode::InPlace
    } else {
        FigureMode::Cached
    };
    let format = built.format.as_ref();
    let now = session.cache.now().ok()?;
    let plan = Plan::new(rendered, &built.document, job, format, figures, now);
    let mut sites = plan.outline.sites.iter();
    sites
        .all(|site| record.sites.contains(&site.key))
        .then_some(())?;
    Some(Script {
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
        pdf: Pdf::new(files::read(&built.pdf()).ok()?).ok()?,
        outline: plan.outline,
    })
}
