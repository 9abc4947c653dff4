//! Stage 7: from the sources and the generated TeX to the PDF.
//!
//! [`run`] calls [`build::build`] for each document. That asks the cache, and otherwise makes
//! attempts as `restarts` decides. An `attempt` runs `passes` until the auxiliary files settle.

mod attempt;
mod author_lists;
mod aux_state;
pub mod build;
mod built;
mod figure_report;
mod outcome;
mod passes;
pub mod plan;
pub mod preamble;
pub mod problems;
pub mod record;
pub mod requested_files;
pub mod responder;
mod restarts;
pub mod supplements;
mod synctex;
pub mod trial;

pub use build::HeadStart;
pub use built::BuiltDocument;
pub use preamble::EarlyFormat;

use super::render::Rendered;
use crate::session::document::Document;
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_pages::Comparison;

/// The paper as a PDF, and the documents that it refers to with `xr`.
pub struct Typeset {
    pub main: BuiltDocument,
    pub supplements: Vec<BuiltDocument>,
}

/// Typesets the paper and its supplements, and reports their warnings. The errors that TeX got past
/// are left to [`Typeset::check`].
pub fn run(rendered: &Rendered, document: &Document, head_start: HeadStart) -> Result<Typeset> {
    let supplements = supplements::build_all(rendered, document)?;
    supplements
        .iter()
        .for_each(|built| built.report_warnings(&rendered.session));
    let main = build::build(rendered, document.clone(), head_start)?;
    main.report_warnings(&rendered.session);
    Ok(Typeset { main, supplements })
}

impl Typeset {
    /// The paper, then its supplements.
    pub fn documents(&self) -> impl Iterator<Item = &BuiltDocument> {
        [&self.main].into_iter().chain(&self.supplements)
    }

    /// Fails with the errors that TeX got past.
    pub fn check(&self) -> Result<()> {
        Error::gather(self.documents().map(BuiltDocument::check)).map(drop)
    }

    /// Builds the same documents with no cache, and fails unless their pages are the same. Warnings
    /// are not repeated.
    pub fn compare_with_plain(&self, rendered: &Rendered) -> Result<Self> {
        let document = self.main.document.plain_twin(&rendered.session);
        let supplements = supplements::build_all(rendered, &document)?;
        let plain = Self {
            main: build::build(rendered, document, HeadStart::none())?,
            supplements,
        };
        plain.check()?;
        for (cached, plain) in self.documents().zip(plain.documents()) {
            let pdf = &cached.document.pdf;
            if let Comparison::DiffersAt(page) = cached.compare_with(&plain.document.pdf)? {
                let problem =
                    Diagnostic::error(format!("page {page} differs from that of a --plain build"));
                let hint = "take out any \\includeonly. Otherwise it is a fault of texkiln's \
                     cache: run `clean`, and please report it";
                return Err(problem.in_file(pdf).hint(hint).into());
            }
        }
        Ok(plain)
    }
}
