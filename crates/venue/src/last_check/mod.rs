//! What `final = true` finds: all that an author would be ashamed to see after handing the paper in.

mod layout;
mod notes;
mod references;

use hayro_svg::hayro_syntax::Pdf;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Severity};
use texkiln_base::files;
use texkiln_build::session::Session;
use texkiln_build::stages::typeset::{BuiltDocument, record};
use texkiln_pdf::source_map::{SourceMap, Written};
use texkiln_pdf::words::Ink;

fn warning_at(place: Option<Written>, message: String) -> Diagnostic {
    let warning = Diagnostic::warning(message);
    match place {
        Some(place) => warning.at(place.file, place.line),
        None => warning,
    }
}

/// A warning for each finding. `sources` are the document's files, each with its code.
pub(crate) fn findings(
    session: &Session,
    built: &BuiltDocument,
    pdf: Arc<Pdf>,
    pages: &[Ink],
    sources: &[(PathBuf, String)],
) -> Vec<Diagnostic> {
    let map = SourceMap::read(pdf, &built.pdf(), &session.build_folder(), &[]);
    let in_project = |problem: &Diagnostic| problem.clone().map_file(|file| session.path(file));
    let of_tex = Vec::from_iter(built.record.warnings.iter().map(in_project));
    let mut found = Vec::from_iter(built.record.unresolved.iter().map(in_project));
    // TeX's own word on an undefined reference says more than the marks that it prints.
    let marks = notes::marks(&map, found.is_empty());
    found.extend(notes::printed(&map, sources));
    found.extend(marks);
    found.extend(layout::beyond_the_text(&map, pages, &of_tex));
    found.extend(layout::tiny_text(&map, pages));

    let lists = record::read_aux_files(&built.job)
        .into_iter()
        .filter(|(name, _)| files::extension(name) == "bbl");
    let list =
        String::from_iter(lists.map(|(_, content)| String::from_utf8_lossy(&content).into_owned()));
    let databases = built
        .record
        .lists
        .sources
        .keys()
        .map(|file| session.path(file));
    let databases =
        databases.filter(|file| files::extension(file) == "bib" && file.starts_with(&session.root));
    found.extend(references::faults(
        &Vec::from_iter(databases.map(|file| (files::read_lossy(&file), file))),
        &list,
    ));

    let mut places = BTreeSet::new();
    found.retain(|one| one.line.is_none() || places.insert((one.file.clone(), one.line)));
    let placed = |one: Diagnostic| match one.file {
        Some(_) => one,
        None => one.in_file(&built.document.main),
    };
    found
        .into_iter()
        .map(|one| placed(one).with_severity(Severity::Warning))
        .collect()
}
