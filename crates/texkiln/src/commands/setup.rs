//! Finds what is missing from TeX, and installs it where that can be done.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::base::programs::{BASE, DIFF, INSTALL, OPTIONAL, Part};
use crate::base::{files, process};
use crate::manifest::paper::Engine;
use crate::stages::settings::Settings;
use crate::tex::sources::detect;
use std::path::Path;
use std::process::Command;

/// How much [`Project::setup`](crate::Project::setup) makes ready.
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

fn missing<'a>(parts: &[Part<'a>]) -> Vec<Part<'a>> {
    let tex_files = parts.iter().map(|part| part.name).filter(|name| name.contains('.'));
    let mut kpsewhich = Command::new("kpsewhich");
    kpsewhich.args(tex_files);
    let found =
        process::run(kpsewhich, std::time::Duration::from_secs(60)).map_or(String::new(), |finished| finished.output);
    let is_there = |name: &str| match name.contains('.') {
        true => found.lines().any(|path| Path::new(path).ends_with(name)),
        false => which::which(name).is_ok(),
    };
    parts.iter().copied().filter(|part| !is_there(part.name)).collect()
}

/// Words that call for optional parts: the engine, the classes and packages, and the kinds of work.
fn vocabulary(settings: &Settings) -> Result<(String, Vec<String>)> {
    let manifest = settings.manifest()?;
    let main = settings.root.join(manifest.paper.main.get_ref());
    let (code, folder) = (detect::all_code(&main), files::parent(&main));
    let has_eps = || {
        walkdir::WalkDir::new(folder)
            .max_depth(3)
            .into_iter()
            .flatten()
            .any(|entry| files::is_one_of(entry.path(), &["eps"]))
    };
    let extras = [
        (manifest.paper.engine != Engine::Pdflatex, "lmodern"),
        (has_eps(), "epstopdf"),
        (manifest.makers().iter().any(|maker| maker.command.is_some()), "steps"),
        (true, manifest.paper.engine.program()),
    ];
    let words = detect::loaded(&code)
        .chain(extras.into_iter().filter(|(is_called_for, _)| *is_called_for).map(|(_, word)| word));
    let classes: Vec<&str> = ["documentclass", "LoadClass"]
        .into_iter()
        .flat_map(|loader| crate::tex::sources::source::arguments(&code, loader))
        .collect();
    let file_of = |name: &str| format!("{name}.{}", if classes.contains(&name) { "cls" } else { "sty" });
    let local: Vec<String> = walkdir::WalkDir::new(&settings.root)
        .max_depth(4)
        .into_iter()
        .flatten()
        .map(|entry| files::name(entry.path()))
        .collect();
    let loaded = detect::loaded(&code)
        .filter(|name| crate::manifest::names::is_plain_name(name) && *name != "texkiln")
        .map(file_of);
    Ok((words.collect::<Vec<&str>>().join(" "), loaded.filter(|file| !local.contains(file)).collect()))
}

fn names(parts: &[Part]) -> String {
    parts.iter().map(|part| part.name).collect::<Vec<&str>>().join(", ")
}

fn packages<'a>(parts: &[Part<'a>], of: fn(&Part<'a>) -> &'a str) -> Vec<&'a str> {
    parts
        .iter()
        .map(of)
        .filter(|package| !package.is_empty())
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect()
}

/// Whether TeX is a TeX Live that tlmgr looks after, as MacTeX and TinyTeX are and a Linux distribution's is not.
/// Returns that TeX Live's database.
fn tlmgr_database() -> Option<std::path::PathBuf> {
    let root = process::ask(Command::new("kpsewhich").arg("-var-value=TEXMFROOT"))
        .ok()
        .filter(|_| which::which("tlmgr").is_ok())?;
    Some(Path::new(&root).join("tlpkg/texlive.tlpdb")).filter(|database| database.is_file() && !database.is_symlink())
}

/// The TeX Live package that has `file`.
fn tlmgr_package(file: &str) -> Option<String> {
    let found = process::ask(Command::new("tlmgr").args(["search", "--global", "--file", &format!("/{file}")])).ok()?;
    let mut package = None;
    found.lines().find_map(|line| {
        package = line.strip_suffix(':').filter(|name| !name.contains([' ', '\t'])).or(package);
        package
            .filter(|name| line.ends_with(&format!("/{file}")) && line.contains("/tex/") && !name.ends_with("-dev"))
            .map(str::to_owned)
    })
}

/// The command that would install TeX with another system's package manager.
fn command_elsewhere() -> Option<&'static str> {
    const SYSTEMS: [(&str, &str); 5] = [
        ("brew", "brew install --cask mactex-no-gui && brew install poppler"),
        ("dnf", "sudo dnf install texlive-scheme-full poppler-utils ghostscript strace"),
        ("pacman", "sudo pacman -S texlive-meta biber poppler ghostscript strace"),
        ("zypper", "sudo zypper install texlive-scheme-full poppler-tools ghostscript strace"),
        ("apk", "sudo apk add texlive-full biber poppler-utils ghostscript strace"),
    ];
    SYSTEMS.into_iter().find(|(manager, _)| which::which(manager).is_ok()).map(|(_, command)| command)
}

/// Without `settings`, makes ready for a paper that `texkiln new` would write.
pub fn install(settings: Option<&Settings>, needs: Needs, report: &dyn Fn(Event)) -> Result<()> {
    let (vocabulary, loaded) = settings.map(vocabulary).transpose()?.unwrap_or_default();
    let optional = OPTIONAL.into_iter().filter(|(_, word)| needs == Needs::Everything || vocabulary.contains(word));
    let tools = DIFF.into_iter().filter(|_| needs != Needs::Paper);
    let mut parts: Vec<Part> = BASE.into_iter().chain(optional.map(|(part, _)| part)).chain(tools).collect();
    parts.retain(|part| part.name != "strace" || cfg!(target_os = "linux"));
    let database = tlmgr_database();
    let unlisted = loaded.iter().filter(|file| database.is_some() && !parts.iter().any(|part| part.name == *file));
    parts.extend(unlisted.map(|name| Part { name, debian: "", tex_live: "" }).collect::<Vec<Part>>());
    let lacking = missing(&parts);
    if lacking.is_empty() {
        return Ok(());
    }
    let by_hand = |lacking: &[Part], why: &str| {
        let debian = format!(
            "on Debian or Ubuntu, as root: {} {}",
            INSTALL.join(" "),
            packages(lacking, |part| part.debian).join(" ")
        );
        let hint = command_elsewhere().map_or(
            "install TeX Live (MacTeX on macOS) with these parts, and poppler for pdftoppm".to_owned(),
            |command| format!("run `{command}`"),
        );
        Diagnostic::error(format!("missing: {}; {why}", names(lacking))).details(debian).hint(hint)
    };
    let run = |words: &[&str], needs_root: bool| -> Result<bool> {
        let sudo = (needs_root && !rustix::process::geteuid().is_root()).then_some("sudo");
        if sudo.is_some_and(|sudo| which::which(sudo).is_err()) {
            return Err(by_hand(&lacking, "installing takes root, and there is no sudo").into());
        }
        let words: Vec<&str> = sudo.into_iter().chain(words.iter().copied()).collect();
        report(Event::Message(Diagnostic::note(format!(
            "missing: {}; running `{}`",
            names(&lacking),
            words.join(" ")
        ))));
        process::run_in_foreground(Command::new(words[0]).args(&words[1..]))
    };
    let mut for_apt = lacking.clone();
    if let Some(database) = database {
        let searched: Vec<String> =
            lacking.iter().filter(|part| part.debian.is_empty()).filter_map(|part| tlmgr_package(part.name)).collect();
        let wanted: Vec<&str> =
            packages(&lacking, |part| part.tex_live).into_iter().chain(searched.iter().map(String::as_str)).collect();
        // By its full path, since sudo has a PATH of its own.
        let tlmgr = which::which("tlmgr").unwrap_or_default().to_string_lossy().into_owned();
        let is_ours = std::fs::File::options().append(true).open(database).is_ok();
        if !wanted.is_empty() && !run(&[&[tlmgr.as_str(), "install"][..], &wanted].concat(), !is_ours)? {
            return Err(Diagnostic::error("tlmgr failed")
                .hint("`tlmgr update --self` may be due, or this TeX Live may be of an earlier year")
                .into());
        }
        for_apt.retain(|part| part.tex_live.is_empty() && !part.debian.is_empty());
    }
    if !for_apt.is_empty() {
        if which::which("apt-get").is_err() {
            return Err(by_hand(&for_apt, "setup installs only through apt-get and tlmgr").into());
        }
        let quietly = ["env", "DEBIAN_FRONTEND=noninteractive"];
        // One broken repository fails the update, yet the packages may well install.
        run(&[&quietly[..], &["apt-get", "update"]].concat(), true)?;
        if !run(&[&quietly[..], &INSTALL, &packages(&for_apt, |part| part.debian)].concat(), true)? {
            return Err(by_hand(&for_apt, "apt-get failed").into());
        }
    }
    match missing(&parts) {
        still if still.is_empty() => Ok(()),
        still => {
            let problem = Diagnostic::error(format!("still missing after installing: {}", names(&still)));
            Err(problem.hint("check the name; or another TeX system comes first on PATH, and needs these too").into())
        }
    }
}
