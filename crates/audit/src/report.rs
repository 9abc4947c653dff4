//! An audit as diagnostics, as a summary and as JSON.

use crate::run::{Audit, Finding, NumberVerdict};
use serde_json::{Value, json};
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, counted};
use texkiln_base::files;

impl NumberVerdict {
    /// What reports call it.
    pub fn word(self) -> &'static str {
        ["agrees", "stale", "differs", "unknown"][self as usize]
    }
}

impl Finding {
    /// What its source gives today, at the precision typed.
    pub fn now(&self) -> Option<String> {
        self.source
            .as_ref()
            .map(|(_, value)| self.number.spell(*value))
    }

    /// Its source in words.
    pub fn origin(&self) -> Option<String> {
        let first = self.source.as_ref()?.0.to_string();
        Some(match &self.derivation {
            Some((derivation, second)) => {
                derivation.relation.formula([&first, &second.to_string()])
            }
            None => first,
        })
    }

    /// The verdict in a sentence, if the number has a source.
    pub fn sentence(&self) -> Option<String> {
        let typed = &self.number.typed;
        let now = self.now()?;
        Some(match self.verdict {
            NumberVerdict::Stale => format!("{typed} is stale: its source now gives {now}"),
            NumberVerdict::Differs => format!("{typed} differs from its source, which gives {now}"),
            NumberVerdict::Agrees | NumberVerdict::Unknown => {
                format!("{typed} agrees with its source")
            }
        })
    }

    /// The error for a number that is stale or differs.
    pub fn error(&self) -> Option<Diagnostic> {
        let source = self
            .origin()
            .filter(|_| self.verdict != NumberVerdict::Agrees)?;
        let earlier = self
            .was_right_at
            .iter()
            .map(|commit| format!("\nit gave {} at {commit}", self.number.typed));
        let problem = Diagnostic::error(self.sentence()?).at(&self.number.file, self.number.line);
        Some(
            problem
                .culprit(self.number.typed.trim_start_matches('-'))
                .details(format!("{source}{}", earlier.collect::<String>()))
                .hint(format!(
                    "if that is not its source, end the line with `{}`",
                    crate::dismissed::TYPED
                )),
        )
    }
}

impl Audit {
    /// One object for each number. Its file is named from the folder `here`.
    pub fn json(&self, here: &Path) -> Value {
        let object = |finding: &Finding| {
            json!({
                "file": files::route(&finding.number.file, here),
                "line": finding.number.line,
                "typed": finding.number.typed,
                "verdict": finding.verdict,
                "source": finding.origin(),
                "now": finding.now(),
            })
        };
        self.findings.iter().map(object).collect()
    }

    /// How many numbers have each verdict.
    pub fn summary(&self) -> String {
        let count = |verdict: NumberVerdict| {
            self.findings
                .iter()
                .filter(|finding| finding.verdict == verdict)
                .count()
        };
        format!(
            "{} against {}: {} agree, {} stale, {} differ, {} unknown\n",
            counted(self.findings.len(), "number"),
            counted(self.files_read, "data file"),
            count(NumberVerdict::Agrees),
            count(NumberVerdict::Stale),
            count(NumberVerdict::Differs),
            count(NumberVerdict::Unknown),
        )
    }
}
