//! The engine that a paper's text suggests.

use crate::latexmkrc;
use clap::ValueEnum;
use std::path::Path;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_manifest::paper::Engine;
use texkiln_syntax::detect::{all_code, editors_setting, loaded};
use texkiln_syntax::source::{self, Source};

/// The engine that a paper without a manifest seems to need: by its first lines, its `latexmkrc`,
/// or else its packages. Only a run of TeX can confirm it.
pub fn engine(main: &Path) -> Result<Engine> {
    let in_rc = || latexmkrc::read(&latexmkrc::find(&[files::parent(main)])?).engine();
    Ok(declared_engine(&Source::read(main)?.text)
        .or_else(in_rc)
        .unwrap_or_else(|| engine_for_code(&all_code(main))))
}

/// The engine that `% !TeX program` names in `text`.
pub fn declared_engine(text: &str) -> Option<Engine> {
    let setting = editors_setting(text, "program")?.to_lowercase();
    let words = setting.split(|letter: char| !letter.is_alphanumeric() && letter != '-');
    // TeXShop's names for the same engines end in `mk`, but latexmk itself runs any of them.
    words
        .filter(|word| *word != "latexmk")
        .find_map(|word| Engine::from_str(word.trim_matches('-').trim_end_matches("mk"), true).ok())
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

/// The engine for a further document of a paper that has the engine `papers`.
pub fn engine_beside(main: &Path, papers: Engine) -> Result<Engine> {
    let declared = declared_engine(&files::read_lossy(main));
    Ok(match (declared, papers) {
        (Some(_), _) | (None, Engine::Pdflatex) => engine(main)?,
        (None, other) => other,
    })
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
        for (program, engine) in [
            ("latexmk", None),
            ("latexmk -pdf", None),
            ("latexmk -lualatex", Some(Engine::Lualatex)),
            ("latexmk (xelatex)", Some(Engine::Xelatex)),
            ("txs:///lualatex/[--shell-escape]", Some(Engine::Lualatex)),
            ("xelatexmk", Some(Engine::Xelatex)),
            ("latex", Some(Engine::Latex)),
        ] {
            let line = format!("% !TeX program = {program}\n");
            assert_eq!(declared_engine(&line), engine, "{program}");
        }
    }
}
