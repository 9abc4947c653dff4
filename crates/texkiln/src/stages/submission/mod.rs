//! Stage 8: checks the PDF against the venue's rules in `[submission]`.

#[cfg(feature = "full")]
mod rules;

use super::render::Rendered;
use super::typeset::Built;
use crate::base::cache::{CacheKey, Computed};
use crate::base::diagnostic::{Diagnostic, Result};
use serde::{Deserialize, Serialize};

/// How the PDF stands against the rules.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SubmissionReport {
    /// A warning for each rule that it breaks.
    pub breaches: Vec<Diagnostic>,
    /// By how many lines it is over its limit of pages. It is negative if there is room left.
    pub lines_over: Option<i64>,
}

/// Warns of each rule that `built` breaks. `verify` makes those errors.
pub fn check(rendered: &Rendered, built: &Built) -> Result<SubmissionReport> {
    let session = &rendered.session;
    if session.manifest.submission.is_none() {
        return Ok(SubmissionReport::default());
    }
    let key = CacheKey::new("submission", built.job.cache_folder.join("submission.json"))
        .with("this program", session.cache.program_hash())
        .with("the manifest", &session.manifest.text)
        .with(
            "the PDF",
            session.cache.hash(&built.pdf()).unwrap_or_default(),
        );
    let record = session.cache.cached(&key, || {
        let mut inputs = built.files_used(session);
        inputs.retain(|file| file.starts_with(&session.root));
        Ok(Computed {
            result: examine(rendered, built)?,
            inputs,
            outputs: Vec::new(),
        })
    })?;
    record
        .result
        .breaches
        .iter()
        .for_each(|breach| session.say(breach.clone()));
    Ok(record.result)
}

#[cfg(feature = "full")]
use rules::examine;

#[cfg(not(feature = "full"))]
fn examine(rendered: &Rendered, _: &Built) -> Result<SubmissionReport> {
    let problem = Diagnostic::error("this program was built without the checks of [submission]");
    let hint = "turn on the `full` feature of texkiln in Cargo.toml";
    Err(problem
        .in_file(&rendered.session.manifest.file)
        .hint(hint)
        .into())
}
