//! Finds the project that a folder or a main file belongs to.

use super::settings::Settings;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_manifest::paper::{LOCATIONS, Manifest};
use texkiln_syntax::detect;

/// The main file that `file` belongs to by its `% !TeX root`, or else `file`.
fn declared_main(mut file: PathBuf) -> Result<PathBuf> {
    let mut seen = Vec::new();
    while let Some((root, line)) = detect::declared_root(&file).filter(|_| !seen.contains(&file)) {
        // A whole document often keeps such a comment after it has been renamed.
        if !root.is_file() && detect::is_document(&file) {
            break;
        }
        let absent =
            |_| Diagnostic::error("the main file that this names does not exist").at(&file, line);
        let root = root.canonical().map_err(absent)?;
        seen.push(std::mem::replace(&mut file, root));
    }
    Ok(file)
}

impl Settings {
    /// The project that holds the folder `start`.
    pub fn find(start: &Path) -> Result<Self> {
        let start = start.canonical().cannot("open", start)?;
        // paper/paper.toml belongs to the folder above it, unless its main file says otherwise.
        let belongs_above = |folder: &Path| {
            let file = folder.join("paper.toml");
            let manifest = files::read_text(&file).and_then(|text| Manifest::parse(text, &file));
            folder.ends_with("paper")
                && !manifest
                    .is_ok_and(|manifest| folder.join(manifest.paper.main.get_ref()).is_file())
        };
        let is_root = |folder: &&Path| {
            folder.join(LOCATIONS[0]).is_file()
                || (folder.join(LOCATIONS[1]).is_file() && !belongs_above(folder))
        };
        let root = start.ancestors().find(is_root).ok_or_else(|| {
            Diagnostic::error("there is no paper.toml in this folder or above it").hint(
                "name the main file, as in `texkiln build main.tex`; or `texkiln new .` \
                     starts a paper, or adopts the one here",
            )
        })?;
        Ok(Self::at(root))
    }

    /// The paper that `main` is the main file of, or names with `% !TeX root`. It has a manifest
    /// only if one names that file, or if it loads `texkiln.sty`.
    pub fn for_file(main: &Path) -> Result<Self> {
        let main = if main.exists() {
            main
        } else {
            &main.with_file_name(files::name(main) + ".tex")
        };
        let main = main.canonical().cannot("open", main)?;
        if !main.is_file() {
            return Err(
                Diagnostic::error("this is a folder; name the main LaTeX file")
                    .in_file(main)
                    .into(),
            );
        }
        let main = declared_main(main)?;
        let project = Self::find(files::parent(&main)).ok();
        Ok(project
            .and_then(|project| project.with_main(&main))
            .unwrap_or_else(|| Self {
                lone_file: Some(main.clone()),
                ..Self::at(files::parent(&main))
            }))
    }

    /// This project for a build of `main`, if that is one of its documents.
    fn with_main(self, main: &Path) -> Option<Self> {
        // The build then tells what is wrong with the manifest.
        let Ok(Manifest { paper, .. }) = self.manifest() else {
            return Some(self);
        };
        let is_it = |named: &PathBuf| files::real(&self.root.join(named)) == main;
        if is_it(paper.main.get_ref()) {
            return Some(self);
        }
        let is_listed = paper.documents.iter().any(|named| is_it(named.get_ref()));
        let loads_package =
            || detect::loaded(&detect::all_code(main)).any(|name| name == "texkiln");
        (is_listed || loads_package()).then(|| Self {
            document: Some(files::route(main, &self.root)),
            ..self
        })
    }
}
