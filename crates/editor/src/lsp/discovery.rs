//! Finds the document that a file belongs to.

use crate::language::uses::Language;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_build::session::settings::Settings;
use texkiln_setup::scaffold;
use texkiln_syntax::{detect, source, walk};

/// A part is looked for in the documents of this many folders, from its own upwards.
const MOST_FOLDERS: usize = 4;

/// Whether the document `main` seems to read `part`. `root` is a further folder where TeX looks.
fn reads(main: &Path, root: &Path, part: &Path) -> bool {
    let search = [files::parent(main).to_owned(), root.to_owned()];
    let parts = walk::whole_document(main, &files::read_lossy(main), &search);
    if !files::is_one_of(part, &["bib", "sty", "cls"]) {
        return parts.iter().any(|(file, _)| files::real(file) == part);
    }
    let is_it = |name: &str| files::stem(name.trim().as_ref()) == files::stem(part);
    let commands = parts.iter().flat_map(|(_, code)| source::commands(code));
    let naming = commands.filter(|command| {
        ["bib", "package", "Package", "class"]
            .iter()
            .any(|word| command.name.contains(word))
    });
    naming
        .filter_map(|command| command.argument())
        .any(|(names, _)| names.split(',').any(is_it))
}

/// The document that reads `part`: the `current` one, the project's, or else the nearest.
fn document_with(
    part: &Path,
    current: Option<PathBuf>,
    project: Option<&Settings>,
) -> Option<PathBuf> {
    let manifest =
        project.and_then(|project| Some((&project.root, project.manifest().ok()?.paper)));
    let listed = manifest.into_iter().flat_map(|(root, paper)| {
        let named = [paper.main].into_iter().chain(paper.documents);
        named.map(|file| root.join(file.get_ref()))
    });
    let near = part
        .ancestors()
        .skip(1)
        .take(MOST_FOLDERS)
        .flat_map(files::entries);
    let mut candidates = current
        .into_iter()
        .chain(listed)
        .chain(near.filter(|file| detect::is_document(file)));
    let root = project.map_or(files::parent(part), |project| &project.root);
    candidates.find(|main| reads(main, root, part))
}

/// The paper that the file `opened` belongs to, if any seems to read it. The `current` one comes first.
pub(super) fn paper_of(opened: &Path, current: Option<&Settings>) -> Option<Result<Settings>> {
    if detect::declared_root(opened).is_some() || detect::is_document(opened) {
        return Some(Settings::for_file(opened));
    }
    let project = Settings::find(files::parent(opened)).ok();
    if Language::of(opened) != Some(Language::Latex) {
        // The manifest and the templates serve all documents of their project.
        let is_its = |current: &&Settings| {
            current.lone_file.is_none()
                && project
                    .as_ref()
                    .is_some_and(|project| project.root == current.root)
        };
        return current.filter(is_its).cloned().or(project).map(Ok);
    }
    let current = current.and_then(|current| current.main_file().ok());
    Some(Settings::for_file(&document_with(
        opened,
        current,
        project.as_ref(),
    )?))
}

/// The paper to start with, if `opened` seems to belong to none.
pub(super) fn paper_around(opened: &Path, workspace: Option<&Path>) -> Option<Result<Settings>> {
    let only_one = || Some(Settings::for_file(&scaffold::find_main(workspace?).ok()??));
    Settings::find(files::parent(opened))
        .ok()
        .map(Ok)
        .or_else(only_one)
}
