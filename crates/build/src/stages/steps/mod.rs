//! Stage 2: runs the commands and generators whose outputs are stale.

pub(crate) mod execute;
mod order;
mod other_results;
pub mod schedule;
mod staleness;
mod task;
mod trace;

use super::parameters::CheckedParameters;
use schedule::Selection;
use texkiln_base::diagnostic::Result;
use texkiln_base::diagnostic::Severity;
use texkiln_base::trust::{self, Trust};

/// A project in which every step's outputs are current.
pub struct StepsDone {
    pub parameters: CheckedParameters,
    /// How many steps had to run.
    pub ran: usize,
}

/// Brings the outputs of all steps up to date.
pub fn run(parameters: CheckedParameters) -> Result<StepsDone> {
    let session = &parameters.session;
    if session.settings.trust == Trust::Withheld {
        let manifest = &session.manifest;
        for step in manifest
            .producers()
            .iter()
            .filter(|one| one.command.is_some())
        {
            let notice = trust::waiting(&format!("the step `{}`", step.name));
            session.say(
                notice
                    .with_severity(Severity::Warning)
                    .in_file(&manifest.file),
            );
        }
    }
    let ran = match session.settings.linked_to {
        Some(_) => 0,
        None => schedule::update(session, &parameters.evaluator, Selection::All)?,
    };
    Ok(StepsDone { parameters, ran })
}
