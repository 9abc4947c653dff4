//! The files in `build/generated` that every paper has, and the removal of those that nothing makes
//! any more.

use crate::session::Session;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_syntax::values;

/// The text of `texkiln.sty`.
pub(crate) const PACKAGE: &str = include_str!("texkiln.sty");
/// The file that defines what `\val` prints.
pub const VALUES_FILE: &str = "texkiln-values.tex";
/// What stands before and after the name of its source in the first line of a generated file.
const HEADING: [&str; 2] = [
    "% Generated from ",
    " by texkiln. Edit that file, then build.\n",
];

/// Puts `texkiln.sty` where TeX finds it, and returns its path.
pub(crate) fn write_package(session: &Session) -> Result<PathBuf> {
    let file = session.generated_folder().join("texkiln.sty");
    session.ledger.write(&file, PACKAGE).map(|()| file)
}

/// The first line of a TeX file that is generated from `source`.
pub fn heading(session: &Session, source: &Path) -> String {
    [HEADING[0], &session.shown(source), HEADING[1]].concat()
}

/// The source that the [`heading`] of this text names, if it has one.
pub fn source_in_heading(text: &str) -> Option<&str> {
    text.lines()
        .next()?
        .strip_prefix(HEADING[0])?
        .strip_suffix(HEADING[1].trim_end())
}

/// The TeX that defines these values for `\val`, one to a line.
pub fn value_definitions<'a>(values: impl IntoIterator<Item = (&'a String, &'a String)>) -> String {
    let define = |(name, tex): (&String, &String)| {
        let name = match values::expression_of(name) {
            Some(_) => format!(r"\detokenize{{{name}}}"),
            None => name.clone(),
        };
        format!(
            "\\expandafter\\gdef\\csname texkiln@value@{name}\\endcsname{{{}}}%\n",
            tex.replace('\n', " ")
        )
    };
    values.into_iter().map(define).collect()
}

/// Removes each generated file that is not `wanted`, so that the output of a deleted template
/// cannot keep the paper building.
pub(crate) fn remove_obsolete(session: &Session, wanted: &BTreeSet<PathBuf>) -> Result<()> {
    let folder = session.generated_folder();
    let written = session.ledger.written_under(&folder);
    let entries = walkdir::WalkDir::new(&folder)
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file());
    for file in entries
        .map(walkdir::DirEntry::into_path)
        .filter(|file| !wanted.contains(file))
    {
        let hides_data = session.manifest.data.values().any(|set| {
            set.files.is_none()
                && session
                    .path(set.file.get_ref())
                    .ends_with(files::within(&file, &folder))
        });
        let was_generated = || {
            hides_data
                || written.contains(&file)
                || files::read_lossy(&file).starts_with(HEADING[0])
        };
        if !session.ledger.remove(&file)? && was_generated() {
            session.ledger.set_aside(
                &file,
                "nothing generates this any more, but it may have been edited",
            )?;
        }
    }
    Ok(())
}
