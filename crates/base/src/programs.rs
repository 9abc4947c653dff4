//! The programs and TeX files that texkiln works with, and where each comes from.

use crate::diagnostic::{Diagnostic, Error, Result};
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

/// A program or TeX file, and the packages that have it. TeX Live has none for what is not TeX.
#[derive(Clone, Copy)]
pub struct Requirement<'a> {
    pub name: &'a str,
    pub debian: Option<&'a str>,
    pub tex_live: Option<&'a str>,
}

const fn requirement(
    name: &'static str,
    debian: &'static str,
    tex_live: &'static str,
) -> Requirement<'static> {
    Requirement {
        name,
        debian: Some(debian),
        tex_live: Some(tex_live),
    }
}

const fn debian_only(name: &'static str, debian: &'static str) -> Requirement<'static> {
    Requirement {
        name,
        debian: Some(debian),
        tex_live: None,
    }
}

/// What every paper needs.
pub const BASE: [Requirement; 6] = [
    requirement("latexmk", "latexmk", "latexmk"),
    requirement("pdflatex", "texlive-latex-base", "latex-bin"),
    requirement("booktabs.sty", "texlive-latex-recommended", "booktabs"),
    requirement("titlesec.sty", "texlive-latex-extra", "titlesec"),
    requirement("pgfplots.sty", "texlive-pictures", "pgfplots"),
    requirement("uplr8a.pfb", "texlive-fonts-recommended", "palatino"),
];
/// What `diff` needs besides.
pub const DIFF: [Requirement; 3] = [
    requirement("latexdiff", "latexdiff", "latexdiff"),
    requirement("ulem.sty", "texlive-plain-generic", "ulem"),
    debian_only("git", "git"),
];
/// Each of these, with the word in a paper that calls for it.
pub const OPTIONAL: [(Requirement, &str); 24] = [
    (debian_only("pdftoppm", "poppler-utils"), "poppler"),
    (requirement("dvips", "texlive-base", "dvips"), "dvips"),
    (
        requirement("dvipdfmx", "texlive-base", "dvipdfmx"),
        "dvipdfmx",
    ),
    (debian_only("ps2pdf", "ghostscript"), "ps2pdf"),
    (
        requirement("pstricks.sty", "texlive-pstricks", "pstricks"),
        "pstricks",
    ),
    (
        requirement("lualatex", "texlive-luatex", "luahbtex"),
        "lualatex",
    ),
    (requirement("xelatex", "texlive-xetex", "xetex"), "xelatex"),
    (
        requirement("luaotfload.sty", "texlive-luatex", "luaotfload"),
        "lualatex",
    ),
    (
        requirement("biblatex.sty", "texlive-bibtex-extra", "biblatex"),
        "biblatex",
    ),
    (requirement("biber", "biber", "biber"), "biblatex"),
    (
        requirement("revtex4-2.cls", "texlive-publishers", "revtex"),
        "revtex",
    ),
    (
        requirement("IEEEtran.cls", "texlive-publishers", "ieeetran"),
        "IEEEtran",
    ),
    (
        requirement("acmart.cls", "texlive-publishers", "acmart"),
        "acmart",
    ),
    (
        requirement("elsarticle.cls", "texlive-publishers", "elsarticle"),
        "elsarticle",
    ),
    (
        requirement("llncs.cls", "texlive-publishers", "llncs"),
        "llncs",
    ),
    (
        requirement("siunitx.sty", "texlive-science", "siunitx"),
        "siunitx",
    ),
    (requirement("lmodern.sty", "lmodern", "lm"), "lmodern"),
    (
        requirement("ulem.sty", "texlive-plain-generic", "ulem"),
        "ulem",
    ),
    (
        requirement("epstopdf", "texlive-font-utils", "epstopdf"),
        "epstopdf",
    ),
    (debian_only("gs", "ghostscript"), "epstopdf"),
    (debian_only("pygmentize", "python3-pygments"), "minted"),
    (
        requirement("bib2gls", "texlive-extra-utils", "bib2gls"),
        "glossaries-extra",
    ),
    (
        debian_only("java", "default-jre-headless"),
        "glossaries-extra",
    ),
    (debian_only("strace", "strace"), "steps"),
];
/// The command that installs packages on Debian and Ubuntu.
pub const INSTALL: [&str; 4] = ["apt-get", "install", "--yes", "--no-install-recommends"];

/// What `setup --all` leaves out, since few papers need it or only the smallest TeX lacks it.
const RARE: [Requirement; 5] = [
    requirement("bibtex", "texlive-binaries", "bibtex"),
    requirement("makeindex", "texlive-binaries", "makeindex"),
    requirement("xindy", "xindy", "xindy"),
    requirement("platex", "texlive-lang-japanese", "platex"),
    requirement("uplatex", "texlive-lang-japanese", "uplatex"),
];

/// The program or file `name`, with its packages if they are known.
pub fn named(name: &str) -> Requirement<'_> {
    let mut all = BASE
        .into_iter()
        .chain(DIFF)
        .chain(OPTIONAL.map(|(requirement, _)| requirement))
        .chain(RARE);
    let unknown = Requirement {
        name,
        debian: None,
        tex_live: None,
    };
    all.find(|requirement| requirement.name == name)
        .unwrap_or(unknown)
}

fn package_of(name: &str) -> Option<&str> {
    named(name).debian
}

/// The error for a program that is not on the path, with how to install it.
pub fn missing_program(program: &str) -> Diagnostic {
    let problem = Diagnostic::error(format!("the program `{program}` was not found"));
    let Some(package) = package_of(program) else {
        return problem.hint("install it, or correct its name or PATH");
    };
    let is_base = BASE.iter().any(|requirement| requirement.name == program);
    let packages = if is_base {
        BASE.map(|requirement| requirement.debian.unwrap_or_default())
            .join(" ")
    } else {
        package.to_owned()
    };
    problem.hint(format!(
        "`texkiln setup` (in an xtask project, `cargo xtask setup`) installs it; on Debian or \
         Ubuntu so does `sudo {} {packages}`",
        INSTALL.join(" ")
    ))
}

/// A hint on how to install the package that has this TeX file.
pub fn how_to_get(file: &str) -> String {
    let debian = package_of(file).map_or(
        format!("`apt-file search {file}` names the package"),
        |package| format!("`sudo apt-get install {package}`"),
    );
    format!(
        "check the spelling, or let `texkiln setup` install it. Debian and Ubuntu: {debian}. TeX Live: `tlmgr \
         search --global --file /{file}`, then `tlmgr install`"
    )
}

/// The path of a program, or an error that says how to install it.
pub fn locate(program: impl AsRef<OsStr>) -> Result<PathBuf> {
    let program = program.as_ref();
    let here = std::env::current_dir().unwrap_or_default();
    which::which_in(program, Some(search_path()), here)
        .map_err(|_| missing_program(&program.to_string_lossy()).into())
}

/// Where `setup` puts a TeX for this user alone.
pub fn private_tex() -> Option<PathBuf> {
    Some(crate::sys::user_folder()?.join("texkiln/TinyTeX"))
}

/// The folders in which programs are looked for: the user's path, and then the private TeX if there is one.
pub fn search_path() -> OsString {
    let mut path = std::env::var_os("PATH").unwrap_or_default();
    for folder in private_tex()
        .iter()
        .flat_map(|tex| crate::files::entries(&tex.join("bin")))
    {
        path.push(crate::sys::SEARCH_PATH_SEPARATOR);
        path.push(folder);
    }
    path
}

/// The error for a command that the system would not start.
pub fn cannot_start(command: &std::process::Command, cause: &std::io::Error) -> Error {
    let program = command.get_program().to_string_lossy();
    match cause.kind() {
        std::io::ErrorKind::NotFound => missing_program(&program).into(),
        _ => Diagnostic::error(format!("cannot start `{program}`: {cause}")).into(),
    }
}
