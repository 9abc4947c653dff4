//! Installs programs and TeX packages with tlmgr or apt, or says how to do so by hand.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::base::helpers;
use crate::base::programs::{INSTALL, Requirement};
use std::path::Path;
use std::process::Command;

/// The names of `requirements`, as a list in a message.
pub fn names(requirements: &[Requirement]) -> String {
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
pub fn tlmgr_database() -> Option<std::path::PathBuf> {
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
pub struct Installer<'a> {
    pub lacking: &'a [Requirement<'a>],
    pub report: &'a dyn Fn(Event),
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

    /// Installs into the TeX Live that has this `database`.
    pub(super) fn with_tlmgr(&self, database: &Path) -> Result<()> {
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

    /// Installs the Debian packages of `wanted`.
    pub(super) fn with_apt(&self, wanted: &[Requirement]) -> Result<()> {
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
