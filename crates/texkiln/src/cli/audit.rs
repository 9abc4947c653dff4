//! `texkiln audit`: its flags, and what it prints.

use super::terminal::Terminal;
use crate::project::Project;
use std::io::Write;
use texkiln_audit::{Audit, Finding, link};
use texkiln_base::diagnostic::{Diagnostic, Error, Result};

/// The flags of `audit`.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct AuditFlags {
    /// Print a list of all numbers, each with its verdict and its source
    #[arg(long)]
    json: bool,
    /// Put a \val in place of each number that agrees, if the pages stay the same
    #[arg(long)]
    link: bool,
}

impl AuditFlags {
    /// Audits the paper. It fails if a number is stale or differs.
    pub fn execute(self, project: &Project, terminal: &Terminal) -> Result<()> {
        let audit = Audit::of(&project.settings)?;
        audit
            .warnings
            .iter()
            .for_each(|warning| terminal.diagnostic(warning));
        let errors: Vec<Diagnostic> = audit.findings.iter().filter_map(Finding::error).collect();
        let linked = self
            .link
            .then(|| link::link(&project.settings, &audit))
            .transpose()?;
        if self.json {
            let here = std::env::current_dir().unwrap_or_default();
            let _ = writeln!(std::io::stdout(), "{:#}", audit.json(&here));
            linked
                .iter()
                .for_each(|report| terminal.diagnostic(&Diagnostic::note(report.trim_end())));
        } else {
            terminal.report(&(audit.summary() + &linked.unwrap_or_default()));
        }
        Error::unless_empty(errors)
    }
}
