//! Stage 5: checks the claims about data and values. A false one stops the build.

use super::values::{Evaluation, Values};
use texkiln_base::diagnostic::{Result, counted};
use texkiln_base::event::Stage;
use texkiln_template::claim::{self, Subject};

/// Values of which every claim holds.
pub struct CheckedValues(pub Values);

/// Fails with every claim that is false.
pub(crate) fn check(values: Values) -> Result<CheckedValues> {
    let session = &values.data.session;
    let summary = match values.evaluation {
        Evaluation::UpToDate(_) => "up to date".to_owned(),
        Evaluation::New { .. } => {
            claim::check_all(&values.data.evaluator, Subject::Results)?;
            let manifest = &session.manifest;
            format!(
                "{} checked, {} computed",
                manifest.claims.len(),
                counted(manifest.values.len(), "value")
            )
        }
    };
    if !session.manifest.claims.is_empty() || !session.manifest.values.is_empty() {
        session.stage(Stage::Claims, values.started, summary);
    }
    Ok(CheckedValues(values))
}
