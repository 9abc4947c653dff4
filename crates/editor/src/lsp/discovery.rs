//! Finds the paper that an editor is working on.

use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_build::session::settings::Settings;
use texkiln_setup::scaffold;
use texkiln_syntax::detect;
use texkiln_syntax::walk;

/// A part is looked for in the documents of this many folders, from its own upwards.
const MOST_FOLDERS: usize = 4;

fn includes(main: &Path, part: &Path) -> bool {
    let search = [files::parent(main).to_owned()];
    let parts = walk::whole_document(main, &files::read_lossy(main), &search);
    parts.iter().any(|(file, _)| file == part)
}

/// The document nearest to `part` that reads it.
fn document_with(part: &Path) -> Option<PathBuf> {
    let folders = part.ancestors().skip(1).take(MOST_FOLDERS);
    let mut candidates = folders.flat_map(files::entries);
    candidates.find(|file| detect::is_document(file) && includes(file, part))
}

/// The paper that the file `opened` belongs to, or else the one paper in the `workspace`.
pub(crate) fn paper_of(opened: &Path, workspace: Option<&Path>) -> Result<Settings> {
    if detect::declared_root(opened).is_some() {
        return Settings::for_file(opened);
    }
    if let Ok(project) = Settings::find(files::parent(opened)) {
        return Ok(project);
    }
    let own = detect::is_document(opened).then(|| opened.to_owned());
    let main = match (own.or_else(|| document_with(opened)), workspace) {
        (None, Some(workspace)) => scaffold::find_main(workspace).ok().flatten(),
        (found, _) => found,
    };
    let unknown = || {
        let hint = "open the main file, or start this one with `% !TeX root = main.tex`";
        Diagnostic::error(format!(
            "no paper seems to read {}: {hint}",
            files::name(opened)
        ))
    };
    Settings::for_file(&main.ok_or_else(unknown)?)
}
