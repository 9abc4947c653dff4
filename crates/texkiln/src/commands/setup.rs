//! Finds what is missing from TeX, and installs it where that can be done.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::base::files;
use crate::base::process;
use crate::commands::project::Project;
use crate::manifest::Engine;
use crate::tex::source;
use std::path::{Path, PathBuf};
use std::process::Command;

/// How much [`Project::setup`] makes ready.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Needs {
    /// What building this paper takes.
    Paper,
    /// That, and latexdiff for `diff`.
    Diff,
    /// Every engine, class and bibliography program that texkiln supports.
    Everything,
}

/// A program or TeX file, and the Debian package that has it.
type Part = (&'static str, &'static str);

const BASE: [Part; 7] = [
    ("latexmk", "latexmk"),
    ("pdflatex", "texlive-latex-base"),
    ("booktabs.sty", "texlive-latex-recommended"),
    ("titlesec.sty", "texlive-latex-extra"),
    ("pgfplots.sty", "texlive-pictures"),
    ("uplr8a.pfb", "texlive-fonts-recommended"),
    ("pdftoppm", "poppler-utils"),
];
const DIFF: [Part; 3] = [("latexdiff", "latexdiff"), ("ulem.sty", "texlive-plain-generic"), ("git", "git")];
/// Each of these, with the word in a paper that calls for it.
const OPTIONAL: [(Part, &str); 8] = [
    (("xelatex", "texlive-xetex"), "xelatex"),
    (("luaotfload.sty", "texlive-luatex"), "lualatex"),
    (("biblatex.sty", "texlive-bibtex-extra"), "biblatex"),
    (("biber", "biber"), "biblatex"),
    (("revtex4-2.cls", "texlive-publishers"), "revtex"),
    (("IEEEtran.cls", "texlive-publishers"), "IEEEtran"),
    (("lmodern.sty", "lmodern"), "lmodern"),
    (("ulem.sty", "texlive-plain-generic"), "ulem"),
];
const INSTALL: [&str; 4] = ["apt-get", "install", "--yes", "--no-install-recommends"];

fn package_of(name: &str) -> Option<&'static str> {
    let mut parts =
        BASE.into_iter().chain(DIFF).chain(OPTIONAL.map(|(part, _)| part)).chain([("lualatex", "texlive-luatex")]);
    parts.find(|(part, _)| *part == name).map(|(_, package)| package)
}

pub fn missing_program(program: &str) -> Diagnostic {
    let problem = Diagnostic::error(format!("the program `{program}` was not found"));
    let Some(package) = package_of(program) else { return problem.hint("install it, or correct its name or PATH") };
    let is_base = BASE.iter().any(|(part, _)| *part == program);
    let packages = if is_base { BASE.map(|(_, package)| package).join(" ") } else { package.to_owned() };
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

fn missing(parts: &[Part]) -> Vec<Part> {
    let tex_files = parts.iter().map(|(name, _)| *name).filter(|name| name.contains('.'));
    let mut kpsewhich = Command::new("kpsewhich");
    kpsewhich.args(tex_files);
    let found =
        process::run(kpsewhich, std::time::Duration::from_secs(60)).map_or(String::new(), |finished| finished.output);
    let is_there = |name: &str| match name.contains('.') {
        true => found.lines().any(|path| Path::new(path).ends_with(name)),
        false => which::which(name).is_ok(),
    };
    parts.iter().copied().filter(|(name, _)| !is_there(name)).collect()
}

/// The engine's name, and the classes and packages that the paper loads.
fn vocabulary(project: &Project) -> Result<String> {
    let manifest = project.manifest()?;
    let main = project.root().join(manifest.paper.main.get_ref());
    let mut code = source::code(&files::read_lossy(&main));
    let included = source::included_files(&code, &[files::parent(&main).to_owned()], false);
    code.extend(included.into_iter().map(|(_, code)| code));
    let loaded: String =
        ["documentclass", "usepackage"].into_iter().flat_map(|loader| source::arguments(&code, loader)).collect();
    Ok(loaded
        + if manifest.paper.engine == Engine::Pdflatex { "" } else { "lmodern" }
        + manifest.paper.engine.program())
}

/// Without a `project`, makes ready for a paper that `texkiln new` would write.
pub fn install(project: Option<&Project>, needs: Needs, report: &dyn Fn(Event)) -> Result<()> {
    let vocabulary = project.map(vocabulary).transpose()?.unwrap_or_default();
    let optional = OPTIONAL.into_iter().filter(|(_, word)| needs == Needs::Everything || vocabulary.contains(word));
    let for_diff = DIFF.into_iter().filter(|_| needs != Needs::Paper);
    let parts: Vec<Part> = BASE.into_iter().chain(optional.map(|(part, _)| part)).chain(for_diff).collect();
    let lacking = missing(&parts);
    if lacking.is_empty() {
        return Ok(());
    }
    let names = |parts: &[Part]| parts.iter().map(|(name, _)| *name).collect::<Vec<&str>>().join(", ");
    let mut packages: Vec<&str> = lacking.iter().map(|(_, package)| *package).collect();
    packages.sort_unstable();
    packages.dedup();
    let by_hand = |why: &str| {
        let hint = "install TeX Live (MacTeX on macOS) with these parts, and poppler for pdftoppm";
        let equivalent = format!("on Debian or Ubuntu, as root: {} {}", INSTALL.join(" "), packages.join(" "));
        Diagnostic::error(format!("missing: {}; {why}", names(&lacking))).details(equivalent).hint(hint)
    };
    if which::which("apt-get").is_err() {
        return Err(by_hand("setup installs only on Debian and Ubuntu").into());
    }
    let sudo = (!rustix::process::geteuid().is_root()).then_some("sudo");
    if sudo.is_some_and(|sudo| which::which(sudo).is_err()) {
        return Err(by_hand("installing takes root, and there is no sudo").into());
    }
    for words in [vec!["apt-get", "update"], [&INSTALL[..], &packages].concat()] {
        let words: Vec<&str> = sudo.into_iter().chain(["env", "DEBIAN_FRONTEND=noninteractive"]).chain(words).collect();
        report(Event::Message(Diagnostic::note(format!(
            "missing: {}; running `{}`",
            names(&lacking),
            words.join(" ")
        ))));
        // One broken repository fails the update, yet the packages may well install.
        if !process::run_in_foreground(Command::new(words[0]).args(&words[1..]))? && !words.contains(&"update") {
            return Err(by_hand("apt-get failed").into());
        }
    }
    match missing(&parts) {
        still if still.is_empty() => Ok(()),
        still => {
            let problem = Diagnostic::error(format!("still missing after installing: {}", names(&still)));
            Err(problem.hint("another TeX system comes first on PATH; add these to it with `tlmgr install`").into())
        }
    }
}
