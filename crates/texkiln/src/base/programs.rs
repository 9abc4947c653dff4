//! The programs and TeX files that texkiln works with, and where each comes from.

use super::diagnostic::{Diagnostic, Result};
use std::path::PathBuf;

/// A program or TeX file, and the packages that have it. TeX Live has none for what is not TeX.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub name: &'a str,
    pub debian: &'a str,
    pub tex_live: &'a str,
}

const fn part(name: &'static str, debian: &'static str, tex_live: &'static str) -> Part<'static> {
    Part { name, debian, tex_live }
}

pub const BASE: [Part; 7] = [
    part("latexmk", "latexmk", "latexmk"),
    part("pdflatex", "texlive-latex-base", "latex-bin"),
    part("booktabs.sty", "texlive-latex-recommended", "booktabs"),
    part("titlesec.sty", "texlive-latex-extra", "titlesec"),
    part("pgfplots.sty", "texlive-pictures", "pgfplots"),
    part("uplr8a.pfb", "texlive-fonts-recommended", "palatino"),
    part("pdftoppm", "poppler-utils", ""),
];
pub const DIFF: [Part; 3] = [
    part("latexdiff", "latexdiff", "latexdiff"),
    part("ulem.sty", "texlive-plain-generic", "ulem"),
    part("git", "git", ""),
];
/// Each of these, with the word in a paper that calls for it.
pub const OPTIONAL: [(Part, &str); 16] = [
    (part("xelatex", "texlive-xetex", "xetex"), "xelatex"),
    (part("luaotfload.sty", "texlive-luatex", "luaotfload"), "lualatex"),
    (part("biblatex.sty", "texlive-bibtex-extra", "biblatex"), "biblatex"),
    (part("biber", "biber", "biber"), "biblatex"),
    (part("revtex4-2.cls", "texlive-publishers", "revtex"), "revtex"),
    (part("IEEEtran.cls", "texlive-publishers", "ieeetran"), "IEEEtran"),
    (part("acmart.cls", "texlive-publishers", "acmart"), "acmart"),
    (part("elsarticle.cls", "texlive-publishers", "elsarticle"), "elsarticle"),
    (part("llncs.cls", "texlive-publishers", "llncs"), "llncs"),
    (part("siunitx.sty", "texlive-science", "siunitx"), "siunitx"),
    (part("lmodern.sty", "lmodern", "lm"), "lmodern"),
    (part("ulem.sty", "texlive-plain-generic", "ulem"), "ulem"),
    (part("epstopdf", "texlive-font-utils", "epstopdf"), "epstopdf"),
    (part("gs", "ghostscript", ""), "epstopdf"),
    (part("pygmentize", "python3-pygments", ""), "minted"),
    (part("strace", "strace", ""), "steps"),
];
pub const INSTALL: [&str; 4] = ["apt-get", "install", "--yes", "--no-install-recommends"];

fn package_of(name: &str) -> Option<&'static str> {
    let mut parts = BASE
        .into_iter()
        .chain(DIFF)
        .chain(OPTIONAL.map(|(part, _)| part))
        .chain([part("lualatex", "texlive-luatex", ""), part("xindy", "xindy", "")]);
    parts.find(|part| part.name == name).map(|part| part.debian)
}

pub fn missing_program(program: &str) -> Diagnostic {
    let problem = Diagnostic::error(format!("the program `{program}` was not found"));
    let Some(package) = package_of(program) else { return problem.hint("install it, or correct its name or PATH") };
    let is_base = BASE.iter().any(|part| part.name == program);
    let packages = if is_base { BASE.map(|part| part.debian).join(" ") } else { package.to_owned() };
    problem.hint(format!(
        "`texkiln setup` (in an xtask project, `cargo xtask setup`) installs it; on Debian or Ubuntu so does `sudo {} {packages}`",
        INSTALL.join(" ")
    ))
}

pub fn how_to_get(file: &str) -> String {
    let debian = package_of(file).map_or(format!("`apt-file search {file}` names the package"), |package| {
        format!("`sudo apt-get install {package}`")
    });
    format!(
        "check the spelling, or install it. Debian and Ubuntu: {debian}. TeX Live: `tlmgr search --global --file /{file}`, then `tlmgr install`"
    )
}

pub fn locate(program: &str) -> Result<PathBuf> {
    which::which(program).map_err(|_| missing_program(program).into())
}
