//! Finds the expressions that the paper has in place, as `\valof{…}`, for the stage of the values.

use crate::session::Session;
use crate::session::document::Document;
use std::collections::BTreeMap;
use std::path::PathBuf;
use texkiln_base::diagnostic::line_at;
use texkiln_base::files;
use texkiln_syntax::{source, values};

/// The name of each expression in place, with the file and the line where it first stands.
pub(crate) type InPlace = BTreeMap<String, (PathBuf, usize)>;

/// Those of all documents. One with a macro's parameter in it is no expression yet, and TeX
/// will say that it has no value.
pub(crate) fn find(session: &Session) -> InPlace {
    let mut found = InPlace::new();
    let sources = Document::all_sources(session);
    for (file, code) in sources.iter().filter(|(_, code)| code.contains(r"\valof")) {
        session.cache.touch([file.clone()]);
        for command in source::commands(code).filter(|command| command.name == "valof") {
            let name = values::printed_by(&command).map(|(name, _)| name);
            if let Some(name) = name.filter(|name| !name.contains('#')) {
                let place = || (files::normalize(file), line_at(code, command.start));
                found.entry(name).or_insert_with(place);
            }
        }
    }
    found
}
