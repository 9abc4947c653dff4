//! Whether the user trusts a folder, and so which programs may start. Every command is made here.

use crate::diagnostic::{Diagnostic, Result};
use crate::programs;
use crate::sys;
use std::ffi::OsStr;
use std::path::Path;
use std::path::PathBuf;
use std::process::Command;

/// These run nothing that a folder names, as long as shell escape is off. The second row only
/// serves the first.
const HARMLESS: [&[&str]; 2] = [
    &["pdflatex", "xelatex", "xdvipdfmx", "bibtex", "makeindex"],
    &["latexmk", "stdbuf"],
];

/// What the user has said about the folder that a program is to work on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    /// They have trusted it, or have asked for this very command.
    Given,
    /// An editor has only opened it.
    Withheld,
}

/// Says that `what` waits for trust.
pub fn waiting(what: &str) -> Diagnostic {
    Diagnostic::error(format!("{what} waits until you trust this folder"))
}

/// A command for a program of the system's that reads nothing in a paper's folder.
pub fn system_command(program: impl AsRef<OsStr>) -> Command {
    let is_script = |file: &PathBuf| {
        file.is_absolute() && crate::files::is_one_of(file, sys::SCRIPTS) && is_on_the_path(file)
    };
    let found = (!sys::SCRIPTS.is_empty()).then(|| programs::locate(&program).ok());
    let script = found.flatten().filter(is_script);
    let mut command = script.map_or_else(|| Command::new(program), Command::new);
    let path = programs::search_path();
    if std::env::var_os("PATH").is_some_and(|usual| usual != path) {
        command.env("PATH", path);
    }
    command
}

fn is_on_the_path(file: &Path) -> bool {
    std::env::split_paths(&programs::search_path()).any(|folder| file.parent() == Some(&folder))
}

impl Trust {
    /// Whether `program` may start.
    pub fn allows(self, program: &str) -> bool {
        self == Self::Given || HARMLESS.iter().any(|names| names.contains(&program))
    }

    /// Fails unless it may.
    pub fn check(self, program: &str) -> Result<()> {
        self.allows(program)
            .then_some(())
            .ok_or_else(|| waiting(program).into())
    }

    /// A command for `program`, if that may start.
    pub fn command(self, program: impl AsRef<OsStr>) -> Result<Command> {
        self.check(&program.as_ref().to_string_lossy())?;
        let mut command = system_command(program);
        if self == Self::Withheld {
            // An entry such as `.` would find a program of the folder's own under a harmless name.
            let path = programs::search_path();
            let folders = std::env::split_paths(&path).filter(|folder| Path::is_absolute(folder));
            command.env("PATH", std::env::join_paths(folders).unwrap_or_default());
            // TeX starts a script to make a font that it lacks, and notes a failure in its folder.
            let switches = [
                "MKTEXTEX",
                "MKTEXTFM",
                "MKTEXPK",
                "MKTEXMF",
                "MKTEXFMT",
                "MISSFONT_LOG",
            ];
            command.envs(switches.map(|name| (name, "0")));
        }
        Ok(command)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_harmless_program_by_its_bare_name_starts_before_trust() {
        let starts = |program| Trust::Withheld.command(program).is_ok();
        assert_eq!(
            ["pdflatex", "./pdflatex", "lualatex", "git"].map(starts),
            [true, false, false, false]
        );
        assert!(Trust::Given.command("./make").is_ok());
    }
}
