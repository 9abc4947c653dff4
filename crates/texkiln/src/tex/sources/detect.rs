//! What a LaTeX file is, judging by its text.

use super::source::{self, Source};
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::manifest::paper::Engine;
use crate::tex::latexmkrc;
use std::path::Path;

/// The code of a file, of all that it includes, and of the classes and packages that lie beside it.
pub fn all_code(main: &Path) -> String {
    let (mut code, folder) = (source::code(&files::read_lossy(main)), files::parent(main));
    code.extend(source::included_files(&code, &[folder.to_owned()], false).into_iter().map(|(_, code)| code));
    let local = loaded(&code).flat_map(|name| ["cls", "sty"].map(|kind| folder.join(format!("{name}.{kind}"))));
    let local: String = local.map(|file| source::code(&files::read_lossy(&file))).collect();
    code + &local
}

/// The classes and packages that `code` loads.
pub fn loaded(code: &str) -> impl Iterator<Item = &str> {
    let lists = ["documentclass", "LoadClass", "usepackage", "RequirePackage"]
        .into_iter()
        .flat_map(|loader| source::arguments(code, loader));
    lists.flat_map(|list| list.split(',')).map(str::trim)
}

/// Whether `file` is a whole document, and not a figure or a part that can be built alone.
pub fn is_document(file: &Path) -> bool {
    let code = if files::is_one_of(file, &["tex", "ltx"]) { all_code(file) } else { return false };
    let class = source::arguments(&code, "documentclass").next();
    class.is_some_and(|class| class != "standalone" && class != "subfiles")
        && source::commands(&code).any(|command| command.is("begin", "document"))
}

pub fn engine(main: &Path) -> Result<Engine> {
    let text = Source::read(main)?.text;
    let declared = crate::base::text::pattern(r"(?i)%\s*!\s*TeX\s+(?:TS-)?program\s*=\s*(pdflatex|xelatex|lualatex)")
        .captures(&text);
    let named = |name: String| {
        [Engine::Pdflatex, Engine::Xelatex, Engine::Lualatex].into_iter().find(|engine| engine.program() == name)
    };
    let in_rc = || latexmkrc::read(&latexmkrc::find(&[files::parent(main)])?).engine;
    let code = all_code(main);
    // What is loaded only for some engines, inside a conditional or an argument, calls for none.
    let (mut depth, mut sure) = (0, String::new());
    for command in source::commands(&code).filter(|command| command.depth == 0) {
        let is_about_engines = ["tex", "engine", "lua"].iter().any(|word| {
            command.name.to_lowercase().contains(word)
                || command.rest.lines().next().is_some_and(|line| line.contains(word))
        });
        match command.name {
            "fi" => depth = 0.max(depth - 1),
            name if name.starts_with("if") && (depth > 0 || is_about_engines && !command.rest.starts_with('{')) => {
                depth += 1
            }
            name if depth == 0 => {
                sure += &format!(r"\{name}{}", &command.rest[..source::arguments_length(command.rest)])
            }
            _ => {}
        }
    }
    let loads = |packages: &[&str]| loaded(&sure).any(|name| packages.contains(&name));
    let by_content = if sure.contains(r"\directlua")
        || sure.contains(r"\RequireLuaTeX")
        || loads(&["luacode", "luatextra", "luamplib", "luatexja", "lua-ul", "luaotfload"])
    {
        Engine::Lualatex
    } else if loads(&[
        "fontspec",
        "unicode-math",
        "polyglossia",
        "xeCJK",
        "xltxtra",
        "mathspec",
        "xepersian",
        "ctex",
        "ctexart",
        "ctexrep",
        "ctexbook",
    ]) || crate::base::text::pattern(r"\\(?:catcode|Umathcode|lccode)`\\?[^\x00-\x7f]").is_match(&code)
    {
        Engine::Xelatex
    } else {
        Engine::Pdflatex
    };
    Ok(declared.and_then(|found| named(found[1].to_lowercase())).or_else(in_rc).unwrap_or(by_content))
}
