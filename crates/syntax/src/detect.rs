//! What a LaTeX file is, judging by its text.

use crate::commands::Reads;
use crate::includes;
use crate::includes::Figures;
use crate::source::{self};
use crate::walk;
use std::path::{Path, PathBuf};
use texkiln_base::files;
use texkiln_base::text::pattern;

/// The code of a file, of all that it includes, and of the classes and packages that lie beside it.
pub fn all_code(main: &Path) -> String {
    let mut code = source::code(&files::read_lossy(main));
    let folder = files::parent(main);
    code.extend(
        walk::included_files(&code, &[folder.to_owned()], Figures::Skip)
            .into_iter()
            .map(|(_, code)| code),
    );
    let local = loaded(&code)
        .flat_map(|name| ["cls", "sty"].map(|kind| folder.join(format!("{name}.{kind}"))));
    let local: String = local
        .map(|file| source::code(&files::read_lossy(&file)))
        .collect();
    code + &local
}

/// The classes and packages that `code` loads.
pub fn loaded(code: &str) -> impl Iterator<Item = &str> {
    let lists = includes::names(code, Reads::Class).chain(includes::names(code, Reads::Package));
    lists.flat_map(|list| list.split(',')).map(str::trim)
}

/// Whether `file` is a whole document, and not a figure or a part that can be built alone.
pub fn is_document(file: &Path) -> bool {
    let code = if files::is_one_of(file, &["tex", "ltx"]) {
        all_code(file)
    } else {
        return false;
    };
    let class = source::arguments(&code, "documentclass").next();
    class.is_some_and(|class| class != "standalone" && class != "subfiles")
        && source::commands(&code).any(|command| command.is("begin", "document"))
}

/// The value in a comment for editors, such as `% !TeX program = xelatex`.
pub fn editors_setting<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let found =
        pattern(&format!(r"(?im)^\s*%\s*!\s*TeX\s+(?:TS-)?{key}\s*=(.*)")).captures(text)?;
    Some(found.get(1)?.as_str().trim().trim_matches('"'))
}

/// The file that `file` names as the main one with `% !TeX root`, and that comment's line.
pub fn declared_root(file: &Path) -> Option<(PathBuf, usize)> {
    let text = files::read_lossy(file);
    let name = editors_setting(&text, "root").filter(|name| !name.is_empty())?;
    let line = 1 + text
        .lines()
        .position(|line| editors_setting(line, "root").is_some())?;
    let root = files::parent(file).join(name);
    Some((
        if root.is_file() {
            root
        } else {
            root.with_file_name(files::name(&root) + ".tex")
        },
        line,
    ))
}
