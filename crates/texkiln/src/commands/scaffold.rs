//! `texkiln new`: writes a starter paper, or only a manifest where there is a paper already.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::manifest::{LOCATIONS, plain_name};
use crate::tex::source;
use std::path::{Path, PathBuf};

const STARTER: [(&str, &str); 7] = [
    ("paper/paper.toml", include_str!("starter/paper.toml")),
    ("paper/main.tex", include_str!("starter/main.tex")),
    ("paper/references.bib", include_str!("starter/references.bib")),
    ("data/runs.csv", include_str!("starter/runs.csv")),
    ("templates/results.tex.tera", include_str!("starter/results.tex.tera")),
    ("templates/plot.tex.tera", include_str!("starter/plot.tex.tera")),
    (".gitignore", "/build/\n"),
];

/// Returns the files written, from `folder`. `main` chooses among several papers there.
pub fn create(folder: &Path, main: Option<&Path>) -> Result<Vec<PathBuf>> {
    files::create_folder(folder)?;
    let folder = &folder.canonicalize().unwrap_or(folder.to_owned());
    if let Some(manifest) = LOCATIONS.iter().map(|location| folder.join(location)).find(|manifest| manifest.exists()) {
        return Err(Diagnostic::error("this folder already has a manifest")
            .in_file(manifest)
            .hint("`texkiln build` builds it")
            .into());
    }
    let name = plain_name(&files::name(folder));
    let planned: Vec<(&str, String)> = match main
        .map(|main| files::normalize(&folder.join(main)))
        .map_or_else(|| find_main(folder), |main| Ok(Some(main)))?
    {
        Some(main) => vec![(
            if folder.join("paper").is_dir() { LOCATIONS[0] } else { LOCATIONS[1] },
            manifest_for(folder, &main, &name)?,
        )],
        None => STARTER.iter().map(|(path, content)| (*path, content.replace("{name}", &name))).collect(),
    };
    let (taken, free): (Vec<_>, Vec<_>) =
        planned.into_iter().partition(|(path, _)| folder.join(path).symlink_metadata().is_ok());
    if let Some((path, _)) = taken.iter().find(|(path, _)| *path != ".gitignore") {
        let problem = Diagnostic::error("the starter paper would overwrite this file").in_file(folder.join(path));
        return Err(problem.hint("start in an empty folder, then move your files in").into());
    }
    free.into_iter().map(|(path, content)| files::write(&folder.join(path), content).map(|()| path.into())).collect()
}

fn find_main(folder: &Path) -> Result<Option<PathBuf>> {
    let is_source = |entry: &walkdir::DirEntry| {
        let is_aside = entry.file_name().as_encoded_bytes().starts_with(b".")
            || entry.file_name() == "build"
            || crate::commands::verify::is_tool_folder(entry.path());
        entry.depth() == 0 || !is_aside
    };
    let entries =
        walkdir::WalkDir::new(folder).max_depth(4).sort_by_file_name().into_iter().filter_entry(is_source).flatten();
    let mut candidates: Vec<PathBuf> =
        entries.map(walkdir::DirEntry::into_path).filter(|file| is_document(file)).collect();
    let rank = |file: &PathBuf| {
        (
            file.components().count(),
            !["main", "paper", "ms", "thesis", "manuscript"].contains(&files::stem(file).as_str()),
        )
    };
    let best = candidates.iter().map(rank).min();
    candidates.retain(|file| Some(rank(file)) == best);
    if candidates.len() > 1 {
        let names: Vec<String> =
            candidates.iter().map(|file| files::within(file, folder).display().to_string()).collect();
        return Err(Diagnostic::error(format!("any of these could be the paper: {}", names.join(", ")))
            .hint("choose one with --main FILE")
            .into());
    }
    Ok(candidates.pop())
}

/// Whether `file` is a whole document, and not a figure or a part that can be built alone.
fn is_document(file: &Path) -> bool {
    if !["tex", "ltx"].contains(&files::extension(file).as_str()) {
        return false;
    }
    let code = source::code(&files::read_lossy(file));
    let included = source::included_files(
        &code[..source::preamble_end(&code).unwrap_or(0)],
        &[files::parent(file).to_owned()],
        false,
    );
    let class = [&code]
        .into_iter()
        .chain(included.iter().map(|(_, code)| code))
        .find_map(|code| source::arguments(code, "documentclass").next());
    let has_body = source::preamble_end(&code).is_some()
        || source::included_files(&code, &[files::parent(file).to_owned()], false)
            .iter()
            .any(|(_, code)| source::preamble_end(code).is_some());
    has_body && class.is_some_and(|class| class != "standalone" && class != "subfiles")
}

fn manifest_for(folder: &Path, main: &Path, name: &str) -> Result<String> {
    let text = source::Source::read(main)?.text;
    let mut code = source::code(&text);
    code.extend(
        source::included_files(&code, &[files::parent(main).to_owned()], false).into_iter().map(|(_, code)| code),
    );
    let loads = |packages: &[&str]| {
        source::arguments(&code, "usepackage")
            .flat_map(|list| list.split(','))
            .any(|one| packages.contains(&one.trim()))
    };
    let declared = crate::base::text::pattern(r"(?i)%\s*!TeX\s+(?:TS-)?program\s*=\s*(pdflatex|xelatex|lualatex)")
        .captures(&text)
        .map(|found| found[1].to_lowercase());
    let engine = declared.as_deref().unwrap_or(
        if code.contains(r"\directlua") || loads(&["luacode", "luatextra", "luamplib"]) {
            "lualatex"
        } else if loads(&["fontspec", "unicode-math", "polyglossia", "xeCJK"]) {
            "xelatex"
        } else {
            "pdflatex"
        },
    );
    let main = toml::Value::from(files::route(main, folder).to_string_lossy().as_ref());
    Ok(include_str!("starter/adopted.toml")
        .replace("{name}", name)
        .replace("{engine}", engine)
        .replace("{main}", &main.to_string()))
}
