//! Builds a git revision in the cache, without touching the working tree or git's index.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::process;
use crate::commands::project::Project;
use crate::stages::session::Session;
use crate::tex::date::Date;
use std::path::PathBuf;
use std::process::Command;

fn git(session: &Session) -> Command {
    let mut git = Command::new("git");
    git.current_dir(&session.root).env("GIT_OPTIONAL_LOCKS", "0");
    git
}

pub fn resolve(session: &Session, revision: &str) -> Result<String> {
    let asked = process::ask(git(session).args([
        "rev-parse",
        "--verify",
        "--end-of-options",
        &format!("{revision}^{{commit}}"),
    ]));
    let explain = |problem: Diagnostic| match problem.details.is_some() {
        true => Diagnostic { message: format!("`{revision}` is not a git revision of this project"), ..problem }
            .hint("`git log --oneline` lists them"),
        false => problem,
    };
    asked.map_err(|error| error.map(explain))
}

/// Returns the root of the built project. It is built as of `date`, so that `\today` is no change.
pub fn build(session: &Session, commit: &str, date: Date) -> Result<PathBuf> {
    let (tree, scratch) = (session.cache_folder().join("revision"), session.scratch()?);
    let root = tree.join(process::ask(git(session).args(["rev-parse", "--show-prefix"]))?);
    // The cache is keyed by content, so the last revision's can serve this one.
    let kept_cache = scratch.path().join("build");
    let _ = std::fs::rename(root.join("build"), &kept_cache);
    files::empty_folder(&tree)?;
    let index = scratch.path().join("index");
    process::ask(git(session).env("GIT_INDEX_FILE", &index).args(["read-tree", commit]))?;
    let mut prefix = std::ffi::OsString::from("--prefix=");
    prefix.push(tree.join(""));
    process::ask(git(session).env("GIT_INDEX_FILE", &index).args(["checkout-index", "--all"]).arg(prefix))?;
    let _ = std::fs::rename(&kept_cache, root.join("build"));
    if !crate::manifest::LOCATIONS.iter().any(|location| root.join(location).is_file()) {
        return Err(Diagnostic::error("that revision has no paper.toml").into());
    }

    let mut old: Project = session.project.copy_at(&root)?;
    old.date = Some(date);
    for set in old.manifest()?.data.values().filter(|set| !set.is_generated()) {
        let (wanted, working) = (old.root().join(set.file.get_ref()), session.path(set.file.get_ref()));
        if !wanted.exists() && working.exists() && set.file.get_ref().is_relative() {
            session
                .say(Diagnostic::warning("git does not have this file, so today's stands in for it").in_file(&working));
            files::copy(&working, &wanted)?;
        }
    }
    let has_other_code =
        |sources: &[String]| process::ask(git(session).args(["diff", "--quiet", commit, "--"]).args(sources)).is_err();
    match session
        .project
        .extensions
        .program
        .as_ref()
        .filter(|program| !program.build_command.is_empty() && has_other_code(&program.sources))
    {
        Some(program) => build_with_own_program(session, &old, &program.build_command, date)?,
        None => drop(old.build()?),
    }
    Ok(old.root().to_owned())
}

fn build_with_own_program(session: &Session, old: &Project, words: &[String], date: Date) -> Result<()> {
    session.say(Diagnostic::note(format!(
        "that revision has other code, so `{}` builds it; compiling may take minutes",
        words.join(" ")
    )));
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args(old.overrides.iter().map(|(key, value)| format!("--set={key}={value}")));
    command.current_dir(old.root()).env("CARGO_TARGET_DIR", session.cache_folder().join("revision-target"));
    command.env(crate::tex::date::INHERITED, format!("{} {}", date.epoch, date.is_chosen));
    let finished = process::run(command, session.manifest.limits.command_time())?;
    finished.output.lines().for_each(|line| session.chatter(line));
    if finished.succeeded() {
        Ok(())
    } else {
        Err(Diagnostic::error("its build failed").details(finished.last_lines(30)).into())
    }
}
