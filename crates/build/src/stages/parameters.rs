//! Stage 1: checks the claims about parameters alone, before anything is computed from a bad one.

use crate::session::Session;
use crate::session::host::TemplateHost;
use std::sync::Arc;
use std::time::Instant;
use texkiln_base::diagnostic::Result;
use texkiln_template::claim::{self, Subject};
use texkiln_template::evaluator::Evaluator;

/// An evaluator whose parameters are known to be good.
pub struct CheckedParameters {
    pub session: Arc<Session>,
    pub host: Arc<TemplateHost>,
    pub evaluator: Evaluator,
    /// When the pipeline began.
    pub started: Instant,
}

/// Fails if a claim about the parameters is false.
pub(crate) fn check(session: &Arc<Session>) -> Result<CheckedParameters> {
    let started = Instant::now();
    let (host, evaluator) = TemplateHost::with_evaluator(session);
    claim::check_all(&evaluator, Subject::Parameters)?;
    Ok(CheckedParameters {
        session: session.clone(),
        host,
        evaluator,
        started,
    })
}
