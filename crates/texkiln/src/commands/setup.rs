//! Finds what is missing from TeX, and installs it where that can be done.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::base::programs::{BASE, DIFF, INSTALL, OPTIONAL, Requirement};
use crate::base::{files, helpers, process};
use crate::manifest::paper::Engine;
use crate::session::settings::Settings;
use crate::tex::sources::commands::Reads;
use crate::tex::sources::{detect, includes};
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

fn missing<'a>(requirements: &[Requirement<'a>]) -> Vec<Requirement<'a>> {
    let tex_files = requirements
        .iter()
        .map(|requirement| requirement.name)
        .filter(|name| name.contains('.'));
    let mut kpsewhich = Command::new("kpsewhich");
    kpsewhich.args(tex_files);
    let found = process::run(kpsewhich, std::time::Duration::from_secs(60))
        .map_or(String::new(), |finished| finished.output);
    let is_there = |name: &str| {
        if name.contains('.') {
            found.lines().any(|path| Path::new(path).ends_with(name))
        } else {
            which::which(name).is_ok()
        }
    };
    requirements
        .iter()
        .copied()
        .filter(|requirement| !is_there(requirement.name))
        .collect()
}

/// The words that call for optional requirements, and the files of the classes and packages that
/// the paper does not bring.
fn vocabulary(settings: &Settings) -> Result<(String, Vec<String>)> {
    let manifest = settings.manifest()?;
    let main = settings.root.join(manifest.paper.main.get_ref());
    let code = detect::all_code(&main);
    let folder = files::parent(&main);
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
        (
            manifest
                .producers()
                .iter()
                .any(|producer| producer.command.is_some()),
            "steps",
        ),
        (true, manifest.paper.engine.program()),
    ];
    let words = detect::loaded(&code).chain(
        extras
            .into_iter()
            .filter(|(is_called_for, _)| *is_called_for)
            .map(|(_, word)| word),
    );
    let classes: Vec<&str> = includes::names(&code, Reads::Class).collect();
    let file_of = |name: &str| {
        format!(
            "{name}.{}",
            if classes.contains(&name) {
                "cls"
            } else {
                "sty"
            }
        )
    };
    let local: Vec<String> = walkdir::WalkDir::new(&settings.root)
        .max_depth(4)
        .into_iter()
        .flatten()
        .map(|entry| files::name(entry.path()))
        .collect();
    let loaded = detect::loaded(&code)
        .filter(|name| crate::manifest::names::is_plain_name(name) && *name != "texkiln")
        .map(file_of);
    Ok((
        words.collect::<Vec<&str>>().join(" "),
        loaded.filter(|file| !local.contains(file)).collect(),
    ))
}

fn names(requirements: &[Requirement]) -> String {
    requirements
        .iter()
        .map(|requirement| requirement.name)
        .collect::<Vec<&str>>()
        .join(", ")
}

fn packages<'a>(
    requirements: &[Requirement<'a>],
    of: fn(&Requirement<'a>) -> Option<&'a str>,
) -> Vec<&'a str> {
    requirements
        .iter()
        .filter_map(of)
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect()
}

/// Whether TeX is a TeX Live that tlmgr looks after, as MacTeX and TinyTeX are and a Linux
/// distribution's is not. Returns that TeX Live's database.
fn tlmgr_database() -> Option<std::path::PathBuf> {
    let root = helpers::ask(Command::new("kpsewhich").arg("-var-value=TEXMFROOT"))
        .ok()
        .filter(|_| which::which("tlmgr").is_ok())?;
    Some(Path::new(&root).join("tlpkg/texlive.tlpdb"))
        .filter(|database| database.is_file() && !database.is_symlink())
}

/// The TeX Live package that has `file`.
fn tlmgr_package(file: &str) -> Option<String> {
    let found = helpers::ask(Command::new("tlmgr").args([
        "search",
        "--global",
        "--file",
        &format!("/{file}"),
    ]))
    .ok()?;
    let mut package = None;
    found.lines().find_map(|line| {
        package = line
            .strip_suffix(':')
            .filter(|name| !name.contains([' ', '\t']))
            .or(package);
        package
            .filter(|name| {
                line.ends_with(&format!("/{file}"))
                    && line.contains("/tex/")
                    && !name.ends_with("-dev")
            })
            .map(str::to_owned)
    })
}

/// The command that would install TeX with another system's package manager.
fn command_elsewhere() -> Option<&'static str> {
    const SYSTEMS: [(&str, &str); 5] = [
        (
            "brew",
            "brew install --cask mactex-no-gui && brew install poppler",
        ),
        (
            "dnf",
            "sudo dnf install texlive-scheme-full poppler-utils ghostscript strace",
        ),
        (
            "pacman",
            "sudo pacman -S texlive-meta biber poppler ghostscript strace",
        ),
        (
            "zypper",
            "sudo zypper install texlive-scheme-full poppler-tools ghostscript strace",
        ),
        (
            "apk",
            "sudo apk add texlive-full biber poppler-utils ghostscript strace",
        ),
    ];
    SYSTEMS
        .into_iter()
        .find(|(manager, _)| which::which(manager).is_ok())
        .map(|(_, command)| command)
}

/// Whether an installer needs root.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RunAs {
    User,
    Root,
}

/// Installs what is `lacking`, and reports each call before it is made.
struct Installer<'a> {
    lacking: &'a [Requirement<'a>],
    report: &'a dyn Fn(Event),
}

/// The error that tells how to install these requirements by hand.
fn by_hand(lacking: &[Requirement], why: &str) -> Diagnostic {
    let packages = packages(lacking, |requirement| requirement.debian).join(" ");
    let debian = format!(
        "on Debian or Ubuntu, as root: {} {packages}",
        INSTALL.join(" ")
    );
    let hint = command_elsewhere().map_or(
        "install TeX Live (MacTeX on macOS) with these parts, and poppler for pdftoppm".to_owned(),
        |command| format!("run `{command}`"),
    );
    Diagnostic::error(format!("missing: {}; {why}", names(lacking)))
        .details(debian)
        .hint(hint)
}

impl Installer<'_> {
    /// Runs a command on the user's terminal. Returns whether it succeeded.
    fn run(&self, words: &[&str], user: RunAs) -> Result<bool> {
        let sudo = (user == RunAs::Root && !rustix::process::geteuid().is_root()).then_some("sudo");
        if sudo.is_some_and(|sudo| which::which(sudo).is_err()) {
            return Err(
                by_hand(self.lacking, "installing takes root, and there is no sudo").into(),
            );
        }
        let words: Vec<&str> = sudo.into_iter().chain(words.iter().copied()).collect();
        let note = format!(
            "missing: {}; running `{}`",
            names(self.lacking),
            words.join(" ")
        );
        (self.report)(Event::Message(Diagnostic::note(note)));
        helpers::run_in_foreground(Command::new(words[0]).args(&words[1..]))
    }

    fn with_tlmgr(&self, database: &Path) -> Result<()> {
        let unlisted = self
            .lacking
            .iter()
            .filter(|requirement| requirement.debian.is_none());
        let searched: Vec<String> = unlisted
            .filter_map(|requirement| tlmgr_package(requirement.name))
            .collect();
        let mut wanted = packages(self.lacking, |requirement| requirement.tex_live);
        wanted.extend(searched.iter().map(String::as_str));
        // By its full path, since sudo has a PATH of its own.
        let tlmgr = which::which("tlmgr")
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let is_writable = std::fs::File::options().append(true).open(database).is_ok();
        let user = if is_writable {
            RunAs::User
        } else {
            RunAs::Root
        };
        if !wanted.is_empty()
            && !self.run(&[&[tlmgr.as_str(), "install"][..], &wanted].concat(), user)?
        {
            let hint =
                "`tlmgr update --self` may be due, or this TeX Live may be of an earlier year";
            return Err(Diagnostic::error("tlmgr failed").hint(hint).into());
        }
        Ok(())
    }

    fn with_apt(&self, wanted: &[Requirement]) -> Result<()> {
        if which::which("apt-get").is_err() {
            return Err(by_hand(wanted, "setup installs only through apt-get and tlmgr").into());
        }
        let quietly = ["env", "DEBIAN_FRONTEND=noninteractive"];
        // One broken repository fails the update, yet the packages may well install.
        self.run(
            &[&quietly[..], &["apt-get", "update"]].concat(),
            RunAs::Root,
        )?;
        let packages = packages(wanted, |requirement| requirement.debian);
        if !self.run(&[&quietly[..], &INSTALL, &packages].concat(), RunAs::Root)? {
            return Err(by_hand(wanted, "apt-get failed").into());
        }
        Ok(())
    }
}

/// Installs what the paper lacks. Without `settings`, it makes ready for a paper that `texkiln new`
/// would write.
pub fn install(settings: Option<&Settings>, needs: Needs, report: &dyn Fn(Event)) -> Result<()> {
    let (vocabulary, loaded) = settings.map(vocabulary).transpose()?.unwrap_or_default();
    let optional = OPTIONAL
        .into_iter()
        .filter(|(_, word)| needs == Needs::Everything || vocabulary.contains(word));
    let tools = DIFF.into_iter().filter(|_| needs != Needs::Paper);
    let mut required: Vec<Requirement> = BASE
        .into_iter()
        .chain(optional.map(|(one, _)| one))
        .chain(tools)
        .collect();
    required.retain(|requirement| requirement.name != "strace" || cfg!(target_os = "linux"));
    let database = tlmgr_database();
    // tlmgr can find the package of any file.
    for name in loaded.iter().filter(|_| database.is_some()) {
        if !required.iter().any(|requirement| requirement.name == name) {
            required.push(Requirement {
                name,
                debian: None,
                tex_live: None,
            });
        }
    }
    let lacking = missing(&required);
    if lacking.is_empty() {
        return Ok(());
    }
    let installer = Installer {
        lacking: &lacking,
        report,
    };
    let mut for_apt = lacking.clone();
    if let Some(database) = database {
        installer.with_tlmgr(&database)?;
        for_apt
            .retain(|requirement| requirement.tex_live.is_none() && requirement.debian.is_some());
    }
    if !for_apt.is_empty() {
        installer.with_apt(&for_apt)?;
    }
    let still_missing = missing(&required);
    if !still_missing.is_empty() {
        let problem = Diagnostic::error(format!(
            "still missing after installing: {}",
            names(&still_missing)
        ));
        return Err(problem
            .hint("check the name; or another TeX system comes first on PATH, and needs these too")
            .into());
    }
    Ok(())
}
