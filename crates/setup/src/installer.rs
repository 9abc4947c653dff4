//! Installs programs and TeX packages with tlmgr or apt, or says how to do so by hand.

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::event::Event;
use texkiln_base::helpers;
use texkiln_base::programs::{INSTALL, Requirement};
use texkiln_base::sys;
use texkiln_base::trust::system_command;
use texkiln_engine::tex_system;

/// Keeps apt from asking questions.
const QUIETLY: [&str; 2] = ["env", "DEBIAN_FRONTEND=noninteractive"];

/// The names of `requirements`, as a list in a message.
pub(crate) fn names(requirements: &[Requirement]) -> String {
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
    let root = helpers::ask(system_command("kpsewhich").arg("-var-value=TEXMFROOT"))
        .ok()
        .filter(|_| texkiln_base::programs::locate("tlmgr").is_ok())?;
    Some(Path::new(&root).join("tlpkg/texlive.tlpdb"))
        .filter(|database| database.is_file() && !database.is_symlink())
}

/// The TeX Live package that has `file`.
fn tlmgr_package(file: &str) -> Option<String> {
    let found = helpers::ask(system_command("tlmgr").args([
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
                    && !line.contains("/doc/")
                    && !line.contains("/source/")
                    && !name.ends_with("-dev")
            })
            .map(str::to_owned)
    })
}

/// The command that would install TeX with another system's package manager.
fn command_elsewhere() -> Option<&'static str> {
    const SYSTEMS: [(&str, &str); 5] = [
        ("brew", "brew install --cask mactex-no-gui"),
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
        .find(|(manager, _)| texkiln_base::programs::locate(manager).is_ok())
        .map(|(_, command)| command)
}

/// The program that gives root. Without a terminal sudo cannot ask for a password, so a desktop's
/// own dialog does.
fn way_to_root() -> &'static str {
    let needs_dialog = !std::io::stdin().is_terminal()
        && texkiln_base::programs::locate("pkexec").is_ok()
        && helpers::ask(system_command("sudo").args(["-n", "true"])).is_err();
    if needs_dialog { "pkexec" } else { "sudo" }
}

/// Whether apt is here, and this user is root or may become that.
pub(crate) fn can_use_apt() -> bool {
    let has = |program: &str| texkiln_base::programs::locate(program).is_ok();
    // sudo asks even a user whom it will then refuse, so their groups must tell.
    let may_use_sudo = || {
        let groups = helpers::ask(system_command("id").arg("-Gn")).unwrap_or_default();
        groups
            .split(' ')
            .any(|group| ["sudo", "wheel", "admin"].contains(&group))
            || helpers::ask(system_command("sudo").args(["-n", "true"])).is_ok()
    };
    has("apt-get") && (sys::is_administrator() || (has("sudo") && may_use_sudo()))
}

/// Whether an installer needs root.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RunAs {
    User,
    Root,
}

/// What looks after TeX on this machine.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum PackageManager {
    /// With the database of its TeX Live.
    Tlmgr(std::path::PathBuf),
    Apt,
    Miktex,
}

/// Installs packages, and reports each call before it is made.
pub(crate) struct Installer<'a> {
    report: &'a dyn Fn(Event),
    manager: Option<PackageManager>,
    has_updated_apt: bool,
}

/// The Debian package that has each of `files`, in the output of `apt-file search`.
fn debian_packages(found: &str, files: &[&str]) -> BTreeMap<String, String> {
    let package_with = |file: &&str| {
        let lines = found.lines().filter_map(|line| line.split_once(": "));
        let (package, _) = lines
            .filter(|(_, path)| path.ends_with(&format!("/{file}")))
            .min_by_key(|(package, _)| !package.starts_with("texlive"))?;
        Some(((*file).to_owned(), package.to_owned()))
    };
    files.iter().filter_map(package_with).collect()
}

/// The error that tells how to install these requirements by hand.
fn by_hand(lacking: &[Requirement], why: &str) -> Diagnostic {
    let packages = packages(lacking, |requirement| requirement.debian).join(" ");
    let debian = format!(
        "on Debian or Ubuntu, as root: {} {packages}",
        INSTALL.join(" ")
    );
    let hint = command_elsewhere().map_or(
        "install TeX Live (MacTeX on macOS) with these parts".to_owned(),
        |command| format!("run `{command}`"),
    );
    Diagnostic::error(format!("missing: {}; {why}", names(lacking)))
        .details(debian)
        .hint(hint)
}

impl<'a> Installer<'a> {
    /// An installer that tells `report` what it runs.
    pub(crate) fn new(report: &'a dyn Fn(Event)) -> Self {
        Self {
            report,
            manager: None,
            has_updated_apt: false,
        }
    }

    /// What looks after TeX. Where there is no TeX yet, that is apt.
    pub(crate) fn manager(&mut self) -> PackageManager {
        let find = || match tex_system::is_miktex() {
            true => PackageManager::Miktex,
            false => tlmgr_database().map_or(PackageManager::Apt, PackageManager::Tlmgr),
        };
        self.manager.get_or_insert_with(find).clone()
    }

    /// Installs these, which are known to have packages.
    pub(crate) fn install(&mut self, lacking: &[Requirement]) -> Result<()> {
        if self.manager() == PackageManager::Miktex {
            return self.with_miktex(lacking);
        }
        let mut for_apt = lacking.to_vec();
        if let PackageManager::Tlmgr(database) = self.manager() {
            self.with_tlmgr(&database, lacking)?;
            for_apt.retain(|requirement| requirement.tex_live.is_none());
        }
        if for_apt.is_empty() {
            Ok(())
        } else {
            self.with_apt(&for_apt)
        }
    }

    /// The package that has each of these TeX files, where one does.
    pub(crate) fn packages_with(&mut self, files: &[&str]) -> Result<BTreeMap<String, String>> {
        if self.manager() == PackageManager::Miktex {
            // It finds the package by itself.
            return Ok(files
                .iter()
                .map(|file| (file.to_string(), file.to_string()))
                .collect());
        }
        if files.is_empty() || self.manager() != PackageManager::Apt {
            return Ok(files
                .iter()
                .filter_map(|file| Some(((*file).to_owned(), tlmgr_package(file)?)))
                .collect());
        }
        let wanted = Vec::from_iter(files.iter().map(|name| Requirement {
            name,
            debian: Some("apt-file"),
            tex_live: None,
        }));
        if texkiln_base::programs::locate("apt-file").is_err() {
            self.with_apt(&wanted)?;
            // Only an update after that fetches the lists of files.
            self.has_updated_apt = false;
        }
        self.update_apt(&wanted)?;
        let names: Vec<String> = files.iter().map(|file| regex_lite::escape(file)).collect();
        let paths = format!(
            "^/usr/share/(texlive/texmf-dist|texmf)/(tex|fonts|bibtex)/.*/({})$",
            names.join("|")
        );
        // It fails if it finds nothing.
        let found = helpers::ask(system_command("apt-file").args(["search", "--regexp", &paths]));
        Ok(debian_packages(&found.unwrap_or_default(), files))
    }

    /// Runs a command on the user's terminal, to get what is `lacking`. Returns whether it succeeded.
    fn run(&self, words: &[&str], user: RunAs, lacking: &[Requirement]) -> Result<bool> {
        let sudo = (user == RunAs::Root && !sys::is_administrator()).then(way_to_root);
        if sudo.is_some_and(|sudo| texkiln_base::programs::locate(sudo).is_err()) {
            return Err(by_hand(lacking, "installing takes root, and there is no sudo").into());
        }
        let words: Vec<&str> = sudo.into_iter().chain(words.iter().copied()).collect();
        let note = format!("missing: {}; running `{}`", names(lacking), words.join(" "));
        (self.report)(Event::Message(Diagnostic::note(note)));
        helpers::run_in_foreground(system_command(words[0]).args(&words[1..]))
    }

    /// MiKTeX installs the package of a file when it is made to look for that.
    fn with_miktex(&self, lacking: &[Requirement]) -> Result<()> {
        for one in lacking.chunks(1) {
            match one[0].tex_live.filter(|_| !one[0].name.contains('.')) {
                Some(package) => self.run(
                    &["miktex", "packages", "install", package],
                    RunAs::User,
                    one,
                )?,
                None if one[0].name.contains('.') => self.run(
                    &[
                        "kpsewhich",
                        "--miktex-enable-installer",
                        "--must-exist",
                        one[0].name,
                    ],
                    RunAs::User,
                    one,
                )?,
                None => {
                    return Err(Diagnostic::error(format!(
                        "missing: {}, which is no part of MiKTeX",
                        one[0].name
                    ))
                    .into());
                }
            };
        }
        Ok(())
    }

    /// Installs into the TeX Live that has this `database`.
    fn with_tlmgr(&self, database: &Path, lacking: &[Requirement]) -> Result<()> {
        let wanted = packages(lacking, |requirement| requirement.tex_live);
        // By its full path, since sudo has a PATH of its own.
        let tlmgr = texkiln_base::programs::locate("tlmgr")
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let is_writable = std::fs::File::options().append(true).open(database).is_ok();
        let user = if is_writable {
            RunAs::User
        } else {
            RunAs::Root
        };
        let install = || {
            self.run(
                &[&[tlmgr.as_str(), "install"][..], &wanted].concat(),
                user,
                lacking,
            )
        };
        // tlmgr installs nothing while an update of its own is due.
        let update = || self.run(&[&tlmgr, "update", "--self"], user, lacking);
        if !(wanted.is_empty() || install()? || (update()? && install()?)) {
            let hint = "check the network; or this TeX Live may be of an earlier year, whose packages are no longer served";
            return Err(Diagnostic::error("tlmgr failed").hint(hint).into());
        }
        // TinyTeX's programs are on the path through links, and a new program has none yet.
        let is_unlinked = |requirement: &Requirement| {
            requirement.tex_live.is_some()
                && !requirement.name.contains('.')
                && texkiln_base::programs::locate(requirement.name).is_err()
        };
        if lacking.iter().any(is_unlinked) {
            self.run(&[&tlmgr, "path", "add"], user, lacking)?;
        }
        Ok(())
    }

    fn update_apt(&mut self, wanted: &[Requirement]) -> Result<()> {
        if texkiln_base::programs::locate("apt-get").is_err() {
            return Err(by_hand(wanted, "setup installs only through apt-get and tlmgr").into());
        }
        if !std::mem::replace(&mut self.has_updated_apt, true) {
            // One broken repository fails the update, yet the packages may well install.
            self.run(
                &[&QUIETLY[..], &["apt-get", "update"]].concat(),
                RunAs::Root,
                wanted,
            )?;
        }
        Ok(())
    }

    /// Installs the Debian packages of `wanted`.
    fn with_apt(&mut self, wanted: &[Requirement]) -> Result<()> {
        self.update_apt(wanted)?;
        let packages = packages(wanted, |requirement| requirement.debian);
        if !self.run(
            &[&QUIETLY[..], &INSTALL, &packages].concat(),
            RunAs::Root,
            wanted,
        )? {
            return Err(by_hand(wanted, "apt-get failed").into());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tex_lives_own_package_is_preferred_and_a_file_that_none_has_is_left_out() {
        let found = "other: /usr/share/texmf/tex/x/a.sty\ntexlive-science: /usr/share/texlive/texmf-dist/tex/a/a.sty\n";
        let packages = debian_packages(found, &["a.sty", "b.sty"]);
        assert_eq!(
            packages,
            [("a.sty".to_owned(), "texlive-science".to_owned())].into()
        );
    }
}
