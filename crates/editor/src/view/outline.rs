//! The headings of a paper, each with its place in the PDF.

use serde::Serialize;
use std::collections::BTreeSet;
use std::path::Path;
use std::path::PathBuf;
use texkiln_base::diagnostic::line_at;
use texkiln_base::files;
use texkiln_pdf::positions;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::walk::{self, Part, Reach};
use texkiln_syntax::{prose, source};

/// From the highest level down.
const HEADINGS: [&str; 4] = ["part", "chapter", "section", "subsection"];

/// One entry of the outline.
#[derive(Serialize)]
pub(crate) struct Heading {
    title: String,
    /// 0 for the highest level that the paper has.
    level: usize,
    page: usize,
    /// In points from the top of the page.
    y: f32,
}

/// The headings that TeX reads in the document `main`, in the order of the pages.
pub(crate) fn of(synctex: &str, main: &Path, search: &[PathBuf]) -> Vec<Heading> {
    let mut headings = Vec::new();
    let text = files::read_lossy(main);
    let whole = walk::document(
        main,
        &text,
        &walk::on_disk(search),
        Reach::Read,
        Figures::Skip,
    );
    let mut seen = BTreeSet::new();
    for Part { file, code, .. } in whole.with_all_parts() {
        if !seen.insert(file) {
            continue;
        }
        let heading = |command: source::TexCommand| {
            let level = HEADINGS.iter().position(|name| *name == command.name)?;
            let (title, end) = command
                .argument()
                .filter(|(title, _)| !title.contains('#'))?;
            let (page, y) = positions::last_place_of(synctex, file, line_at(code, end))?;
            let title = prose::plain(title);
            Some(Heading {
                title,
                level,
                page,
                y,
            })
        };
        headings.extend(source::commands(code).filter_map(heading));
    }
    let highest = headings
        .iter()
        .map(|heading| heading.level)
        .min()
        .unwrap_or(0);
    headings
        .iter_mut()
        .for_each(|heading| heading.level -= highest);
    headings.sort_by_key(|heading| (heading.page, heading.y as u32));
    headings
}
