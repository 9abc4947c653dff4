//! `texkiln new`: writes a starter paper, or only a manifest where there is a paper already.

use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_build::session::settings::manifest_for;
use texkiln_manifest::names::plain_name;
use texkiln_manifest::paper::LOCATIONS;
use texkiln_syntax::detect;

const STARTER: [(&str, &str); 7] = [
    ("paper/paper.toml", include_str!("starter/paper.toml")),
    ("paper/main.tex", include_str!("starter/main.tex")),
    (
        "paper/references.bib",
        include_str!("starter/references.bib"),
    ),
    ("data/runs.csv", include_str!("starter/runs.csv")),
    (
        "templates/results.tex.tera",
        include_str!("starter/results.tex.tera"),
    ),
    (
        "templates/plot.tex.tera",
        include_str!("starter/plot.tex.tera"),
    ),
    (".gitignore", "/build/\n"),
];

const RESULTS: [(&str, &str); 6] = [
    (
        "paper/paper.toml",
        include_str!("starter/results/paper.toml"),
    ),
    ("paper/main.tex", include_str!("starter/results/main.tex")),
    ("train.py", include_str!("starter/results/train.py")),
    (
        "templates/accuracy.tex.tera",
        include_str!("starter/results/accuracy.tex.tera"),
    ),
    (
        "templates/curves.tex.tera",
        include_str!("starter/results/curves.tex.tera"),
    ),
    (".gitignore", "/build/\n"),
];

/// The starter papers besides the usual one.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Example {
    /// An experiment, its table, curves and test, for co-authors on Overleaf; needs Python 3
    Results,
}

/// Returns the files written, from `folder`. `main` chooses among several papers there.
pub fn create(
    folder: &Path,
    main: Option<&Path>,
    example: Option<Example>,
) -> Result<Vec<PathBuf>> {
    store::create_folder(folder)?;
    let folder = &folder.canonical().unwrap_or(folder.to_owned());
    if let Some(manifest) = LOCATIONS
        .iter()
        .map(|location| folder.join(location))
        .find(|manifest| manifest.exists())
    {
        return Err(Diagnostic::error("this folder already has a manifest")
            .in_file(manifest)
            .hint("`texkiln build` builds it")
            .into());
    }
    let name = plain_name(&files::name(folder));
    let planned: Vec<(&str, String)> =
        match main
            .map(|main| files::normalize(&folder.join(main)))
            .map_or_else(|| find_main(folder), |main| Ok(Some(main)))?
        {
            Some(main) if example.is_some() => {
                return Err(Diagnostic::error("this folder has a paper already")
                    .in_file(main)
                    .hint("start the example in an empty one")
                    .into());
            }
            Some(main) => vec![(
                if folder.join("paper").is_dir() {
                    LOCATIONS[0]
                } else {
                    LOCATIONS[1]
                },
                manifest_for(folder, &main, &name)? + include_str!("starter/adopted.toml"),
            )],
            None => example
                .map_or(&STARTER[..], |Example::Results| &RESULTS)
                .iter()
                .map(|(path, content)| (*path, content.replace("{name}", &name)))
                .collect(),
        };
    let (taken, free): (Vec<_>, Vec<_>) = planned
        .into_iter()
        .partition(|(path, _)| folder.join(path).symlink_metadata().is_ok());
    if let Some((path, _)) = taken.iter().find(|(path, _)| *path != ".gitignore") {
        let problem = Diagnostic::error("the starter paper would overwrite this file")
            .in_file(folder.join(path));
        return Err(problem
            .hint("start in an empty folder, then move your files in")
            .into());
    }
    free.into_iter()
        .map(|(path, content)| store::write_new(&folder.join(path), content).map(|()| path.into()))
        .collect()
}

/// The files near the top of `folder`, without those that git ignores.
#[cfg(feature = "gitignore")]
fn walk(folder: &Path) -> impl Iterator<Item = PathBuf> {
    ignore::WalkBuilder::new(folder)
        .max_depth(Some(4))
        .require_git(false)
        .parents(false)
        .build()
        .flatten()
        .map(ignore::DirEntry::into_path)
}

#[cfg(not(feature = "gitignore"))]
fn walk(folder: &Path) -> impl Iterator<Item = PathBuf> {
    walkdir::WalkDir::new(folder)
        .max_depth(4)
        .into_iter()
        .flatten()
        .map(walkdir::DirEntry::into_path)
}

/// The main file of the one paper in `folder`. It fails if there are several.
pub fn find_main(folder: &Path) -> Result<Option<PathBuf>> {
    let is_aside = |part: &Path| {
        files::name(part).starts_with('.') || part.ends_with("build") || files::is_tool_folder(part)
    };
    let is_source = |file: &PathBuf| {
        detect::is_document(file)
            && !file
                .ancestors()
                .take_while(|part| *part != folder)
                .any(is_aside)
    };
    let mut candidates: Vec<PathBuf> = walk(folder).filter(is_source).collect();
    candidates.sort();
    let rank = |file: &PathBuf| {
        (
            file.components().count(),
            !["main", "paper", "ms", "thesis", "manuscript"].contains(&files::stem(file).as_str()),
        )
    };
    let best = candidates.iter().map(rank).min();
    candidates.retain(|file| Some(rank(file)) == best);
    if candidates.len() > 1 {
        let names: Vec<String> = candidates
            .iter()
            .map(|file| files::with_slashes(files::within(file, folder)))
            .collect();
        return Err(Diagnostic::error(format!(
            "any of these could be the paper: {}",
            names.join(", ")
        ))
        .hint("choose one with --main FILE")
        .into());
    }
    Ok(candidates.pop())
}
