//! `texkiln audit`: its flags, and what it prints.

use super::terminal::Terminal;
use crate::project::Project;
use std::io::Write;
use texkiln_audit::link::{self, FilePart, LinkOptions};
use texkiln_audit::{Audit, Finding};
use texkiln_base::diagnostic::{Diagnostic, Error, Result};

/// The flags of `audit`.
#[derive(Clone, Debug, clap::Args)]
pub struct AuditFlags {
    /// Print a list of all numbers, each with its verdict and its source
    #[arg(long)]
    json: bool,
    /// Put a \val in place of each number that agrees, if the pages stay the same
    #[arg(long)]
    link: bool,
    /// With --link: print the changes as a diff, and write nothing
    #[arg(long, requires = "link")]
    dry_run: bool,
    /// With --link: leave the tables as they are
    #[arg(long, requires = "link")]
    prose: bool,
    /// With --link: only the numbers in this file, or on these lines, as in intro.tex:10-40
    #[arg(long, requires = "link", value_name = "FILE[:LINES]")]
    only: Vec<String>,
}

impl AuditFlags {
    /// Audits the paper. It fails if a number is stale or differs.
    pub fn execute(self, project: &Project, terminal: &Terminal) -> Result<()> {
        let here = std::env::current_dir().unwrap_or_default();
        let options = LinkOptions {
            is_dry_run: self.dry_run,
            leaves_tables: self.prose,
            parts: self
                .only
                .iter()
                .map(|text| FilePart::parse(text, &here))
                .collect::<Result<_>>()?,
        };
        let audit = Audit::of(&project.settings)?;
        audit
            .warnings
            .iter()
            .for_each(|warning| terminal.diagnostic(warning));
        let errors: Vec<Diagnostic> = audit.findings.iter().filter_map(Finding::error).collect();
        let linked = self
            .link
            .then(|| link::link(&project.settings, &audit, &options))
            .transpose()?;
        if self.json {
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
