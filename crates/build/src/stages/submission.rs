//! Stage 8: checks the PDF against the venue's rules in `[submission]`.

use super::render::Rendered;
use super::typeset::BuiltDocument;
use serde::{Deserialize, Serialize};
use texkiln_base::cache::{CacheKey, Computed};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_manifest::submission::Submission;

/// What is checked.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    Rules(&'a Submission),
    /// Only what `final = true` adds.
    LastCheck,
}

/// Checks a document.
pub type VenueCheck = fn(&Rendered, &BuiltDocument, Scope) -> Result<SubmissionReport>;

/// How the PDF stands against the rules.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SubmissionReport {
    /// A warning for each rule that it breaks.
    pub breaches: Vec<Diagnostic>,
    /// By how many lines it is over its limit of pages. It is negative if there is room left.
    pub lines_over: Option<i64>,
}

/// Warns of each rule that `built` breaks. `verify` makes those errors.
pub fn check(
    rendered: &Rendered,
    built: &BuiltDocument,
    rules: Option<&Submission>,
) -> Result<SubmissionReport> {
    let session = &rendered.session;
    let Some(rules) = rules else {
        return Ok(SubmissionReport::default());
    };
    let examine = session.settings.parts.venue_check.ok_or_else(|| {
        Diagnostic::error("this program was built without the checks of [submission]")
            .in_file(&session.manifest.file)
            .hint("turn on the `full` feature of texkiln in Cargo.toml")
    })?;
    let key = CacheKey::new("submission", built.job.cache_folder.join("submission.json"))
        .with("this program", session.cache.program_hash())
        .with("the manifest", &session.manifest.text)
        .with(
            "the PDF",
            session.cache.hash(&built.pdf()).unwrap_or_default(),
        );
    let record = session.cache.cached(&key, || {
        let mut inputs = built.files_used(session);
        inputs.extend(
            built
                .record
                .lists
                .sources
                .keys()
                .map(|file| session.path(file)),
        );
        inputs.retain(|file| file.starts_with(&session.root));
        Ok(Computed {
            result: examine(rendered, built, Scope::Rules(rules))?,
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

/// Warns of what `final = true` would find, unless the build has done so.
pub fn last_check(rendered: &Rendered, built: &BuiltDocument) -> Result<()> {
    let session = &rendered.session;
    let is_done = session
        .manifest
        .submission
        .as_ref()
        .is_some_and(|rules| rules.is_final == Some(true));
    if let Some(examine) = session.settings.parts.venue_check.filter(|_| !is_done) {
        let report = examine(rendered, built, Scope::LastCheck)?;
        report
            .breaches
            .into_iter()
            .for_each(|breach| session.say(breach));
    }
    Ok(())
}
