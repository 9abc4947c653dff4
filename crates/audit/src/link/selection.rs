//! Which numbers the author wants linked.

use crate::run::Audit;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;

/// A part of one file.
#[derive(Clone, Debug, PartialEq)]
pub struct FilePart {
    pub file: PathBuf,
    pub lines: RangeInclusive<usize>,
    /// An offset in the one number that is meant.
    pub offset: Option<usize>,
}

impl FilePart {
    /// Reads `FILE`, `FILE:12`, `FILE:12-40` or `FILE@OFFSET`. A relative path starts at `folder`.
    pub fn parse(text: &str, folder: &Path) -> Result<Self> {
        let lines = text.rsplit_once(':').and_then(|(file, lines)| {
            let (first, last) = lines.split_once('-').unwrap_or((lines, lines));
            Some((file, first.parse().ok()?..=last.parse().ok()?))
        });
        let offset = text
            .rsplit_once('@')
            .and_then(|(file, offset)| Some((file, offset.parse().ok()?)));
        let (name, lines) =
            lines.unwrap_or((offset.map_or(text, |(file, _)| file), 1..=usize::MAX));
        let file = files::real(&folder.join(name));
        if !file.is_file() {
            return Err(Diagnostic::error(format!("there is no file {name}"))
                .hint("write FILE, FILE:LINE or FILE:FIRST-LAST")
                .into());
        }
        Ok(Self {
            file,
            lines,
            offset: offset.map(|(_, offset)| offset),
        })
    }
}

/// What `link` is to do.
#[derive(Clone, Debug, Default)]
pub struct LinkOptions {
    /// Only shows the changes.
    pub is_dry_run: bool,
    pub leaves_tables: bool,
    /// With none, the whole paper is linked.
    pub parts: Vec<FilePart>,
}

impl LinkOptions {
    fn names(&self, audit: &Audit, index: usize) -> bool {
        let number = &audit.findings[index].number;
        let has_it = |part: &FilePart| {
            part.lines.contains(&number.line)
                && part
                    .offset
                    .is_none_or(|offset| (number.span.start..=number.span.end).contains(&offset))
                && part.file == files::real(&number.file)
        };
        let is_prose = || audit.paper.prose.iter().any(|place| place.number == index);
        (self.parts.is_empty() || self.parts.iter().any(has_it))
            && (!self.leaves_tables || is_prose())
    }

    /// Whether the number at `index` is wanted. One that is calculated from a wanted one must follow it.
    pub(super) fn wants(&self, audit: &Audit, index: usize) -> bool {
        let parts = audit.findings[index]
            .derivation
            .iter()
            .flat_map(|(derivation, _)| derivation.parts);
        parts.chain([index]).any(|index| self.names(audit, index))
    }
}
