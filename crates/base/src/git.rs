//! Calls of git that run nothing which a repository names.

use crate::diagnostic::Result;
use crate::helpers;
use crate::trust::Trust;
use std::path::Path;
use std::process::Command;

const SETTINGS: [&str; 4] = [
    "core.fsmonitor=false",
    "core.hooksPath=/dev/null",
    "log.showSignature=false",
    "core.quotePath=false",
];

/// git in `folder`, for a command that only reads objects or names.
pub fn command(folder: &Path, trust: Trust) -> Result<Command> {
    let mut git = trust.command("git")?;
    git.current_dir(folder).arg("--no-pager");
    git.args(SETTINGS.iter().flat_map(|setting| ["-c", setting]));
    // A missing object is not fetched, since a remote can name a command. Older versions know only
    // the list of protocols, which unlike `protocol.allow` no setting overrides.
    git.env("GIT_NO_LAZY_FETCH", "1")
        .env("GIT_ALLOW_PROTOCOL", "none");
    git.env("GIT_OPTIONAL_LOCKS", "0");
    Ok(git)
}

/// The same for a command that reads or writes the files of a work tree. The user's own filters,
/// such as Git LFS, still run. Those that the repository defines do not.
pub fn command_on_files(folder: &Path, trust: Trust) -> Result<Command> {
    let listed = helpers::ask(command(folder, trust)?.args([
        "config",
        "--list",
        "--show-scope",
        "--name-only",
        "-z",
    ]))?;
    let words: Vec<&str> = listed.split('\0').collect();
    let is_the_repositorys = |pair: &&[&str]| !["system", "global"].contains(&pair[0]);
    let names = words
        .chunks_exact(2)
        .filter(is_the_repositorys)
        .map(|pair| pair[1]);
    let runs_programs = |name: &&str| {
        ["filter.", "lfs.extension.", "lfs.customtransfer."]
            .iter()
            .any(|start| name.starts_with(start))
    };
    let emptied: Vec<&str> = names.filter(runs_programs).collect();
    let mut git = command(folder, trust)?;
    // Not with `-c`, which would take an `=` in a filter's name for the end of that name.
    git.env("GIT_CONFIG_COUNT", emptied.len().to_string());
    for (number, name) in emptied.into_iter().enumerate() {
        git.env(format!("GIT_CONFIG_KEY_{number}"), name);
        git.env(format!("GIT_CONFIG_VALUE_{number}"), "");
    }
    Ok(git)
}
