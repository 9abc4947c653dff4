//! What a LaTeX file is, judging by its text.

use super::commands::Reads;
use super::includes;
use super::includes::Figures;
use super::source::{self, Source};
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::base::text::pattern;
use crate::manifest::paper::Engine;
use crate::tex::latexmkrc;
use clap::ValueEnum;
use std::path::{Path, PathBuf};

/// The code of a file, of all that it includes, and of the classes and packages that lie beside it.
pub fn all_code(main: &Path) -> String {
    let mut code = source::code(&files::read_lossy(main));
    let folder = files::parent(main);
    code.extend(
        includes::included_files(&code, &[folder.to_owned()], Figures::Skip)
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

/// The engine that a paper without a manifest seems to need: by its first lines, its `latexmkrc`,
/// or else its packages. Only a run of TeX can confirm it.
pub fn engine(main: &Path) -> Result<Engine> {
    let in_rc = || latexmkrc::read(&latexmkrc::find(&[files::parent(main)])?).engine();
    Ok(declared_engine(&Source::read(main)?.text)
        .or_else(in_rc)
        .unwrap_or_else(|| engine_for_code(&all_code(main))))
}

/// The value in a comment for editors, such as `% !TeX program = xelatex`.
fn editors_setting<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let found =
        pattern(&format!(r"(?im)^\s*%\s*!\s*TeX\s+(?:TS-)?{key}\s*=(.*)")).captures(text)?;
    Some(found.get(1)?.as_str().trim().trim_matches('"'))
}

fn declared_engine(text: &str) -> Option<Engine> {
    let name = editors_setting(text, "program")?
        .split_whitespace()
        .next()?;
    // TeXShop's names for the same engines end in `mk`.
    Engine::from_str(name.trim_end_matches("mk"), true).ok()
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

/// The commands of `code` that run under every engine: those outside arguments and outside tests of
/// the engine.
fn unconditional(code: &str) -> String {
    let mut depth = 0;
    let mut sure = String::new();
    for command in source::commands(code).filter(|command| command.depth == 0) {
        let is_about_engines = ["tex", "engine", "lua"].iter().any(|word| {
            command.name.to_lowercase().contains(word)
                || command
                    .rest
                    .lines()
                    .next()
                    .is_some_and(|line| line.contains(word))
        });
        match command.name {
            "fi" => depth = 0.max(depth - 1),
            name if name.starts_with("if")
                && (depth > 0 || is_about_engines && !command.rest.starts_with('{')) =>
            {
                depth += 1
            }
            name if depth == 0 => {
                sure += &format!(
                    r"\{name}{}",
                    &command.rest[..source::arguments_length(command.rest)]
                )
            }
            _ => {}
        }
    }
    sure
}

fn engine_for_code(code: &str) -> Engine {
    const FOR_LUATEX: &str = "luacode luatextra luamplib luatexja lua-ul luaotfload";
    const FOR_UNICODE: &str = "fontspec unicode-math polyglossia xeCJK xltxtra mathspec \
         xepersian ctex ctexart ctexrep ctexbook";
    let sure = unconditional(code);
    let loads = |packages: &str| {
        loaded(&sure).any(|name| packages.split(' ').any(|package| package == name))
    };
    if sure.contains(r"\directlua") || sure.contains(r"\RequireLuaTeX") || loads(FOR_LUATEX) {
        Engine::Lualatex
    } else if loads(FOR_UNICODE)
        || pattern(r"\\(?:catcode|Umathcode|lccode)`\\?[^\x00-\x7f]").is_match(code)
    {
        Engine::Xelatex
    } else if code.contains(r"\begin{pspicture") || code.contains(r"\psfrag{") {
        Engine::Latex
    } else {
        Engine::Pdflatex
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_package_that_is_loaded_only_for_some_engines_calls_for_none() {
        assert_eq!(engine_for_code(r"\usepackage{fontspec}"), Engine::Xelatex);
        assert_eq!(
            engine_for_code(r"\ifxetex \usepackage{fontspec}\fi"),
            Engine::Pdflatex
        );
        assert_eq!(
            engine_for_code(r"\usepackage{fontspec,luacode}"),
            Engine::Lualatex
        );
    }

    #[test]
    fn an_editors_comment_names_the_engine_in_any_case() {
        assert_eq!(
            declared_engine("%!TEX TS-program = XeLaTeX\n"),
            Some(Engine::Xelatex)
        );
        assert_eq!(declared_engine("% use xelatex\n"), None);
    }
}
