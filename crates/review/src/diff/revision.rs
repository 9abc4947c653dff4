//! Builds a git revision in the cache, without touching the working tree or git's index.

use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::git;
use texkiln_base::trust::Trust;
use texkiln_base::{helpers, process};
use texkiln_build::session::settings::Settings;
use texkiln_build::session::{Session, date};
use texkiln_build::stages::pipeline;
use texkiln_engine::job::Date;

/// The id of the commit that `revision` names.
pub(crate) fn resolve(session: &Session, revision: &str) -> Result<String> {
    let asked = helpers::ask(git::command(&session.root, session.settings.trust)?.args([
        "rev-parse",
        "--verify",
        "--end-of-options",
        &format!("{revision}^{{commit}}"),
    ]));
    let explain = |mut problem: Diagnostic| {
        if problem.details.is_some() {
            problem.message = format!("`{revision}` is not a git revision of this project");
            problem.hint("`git log --oneline` lists them")
        } else {
            problem
        }
    };
    asked.map_err(|error| error.map(explain))
}

/// Writes the files of `commit` into `tree`, and those of its submodules as they were then.
fn export(repository: &Path, commit: &str, tree: &Path, index: &Path, trust: Trust) -> Result<()> {
    store::remove(index)?;
    helpers::ask(
        git::command(repository, trust)?
            .env("GIT_INDEX_FILE", index)
            .args(["read-tree", commit]),
    )?;
    let mut prefix = std::ffi::OsString::from("--prefix=");
    prefix.push(tree.join(""));
    helpers::ask(
        git::command_on_files(repository, trust)?
            .env("GIT_INDEX_FILE", index)
            .args(["checkout-index", "--all"])
            .arg(prefix),
    )?;
    let entries =
        helpers::ask(git::command(repository, trust)?.args(["ls-tree", "-r", "-z", commit]))?;
    let submodules = entries
        .split('\0')
        .filter_map(|entry| entry.strip_prefix("160000 commit ")?.split_once('\t'));
    let mut present = submodules.filter(|(_, path)| repository.join(path).join(".git").exists());
    present.try_for_each(|(commit, path)| {
        export(
            &repository.join(path),
            commit,
            &tree.join(path),
            index,
            trust,
        )
    })
}

/// Returns the root of the built project. It is built as of `date`, so that `\today` is no change.
pub(crate) fn build(session: &Session, commit: &str, date: Date) -> Result<PathBuf> {
    let tree = session.cache_folder().join("revision");
    let scratch = session.scratch()?;
    let root = tree.join(helpers::ask(
        git::command(&session.root, session.settings.trust)?.args(["rev-parse", "--show-prefix"]),
    )?);
    // The cache is keyed by content, so the last revision's can serve this one.
    let kept_cache = scratch.path().join("build");
    let _ = store::rename(&root.join("build"), &kept_cache);
    store::empty_folder(&tree)?;
    let top = helpers::ask(
        git::command(&session.root, session.settings.trust)?.args(["rev-parse", "--show-toplevel"]),
    )?;
    export(
        Path::new(&top),
        commit,
        &tree,
        &scratch.path().join("index"),
        session.settings.trust,
    )?;
    let _ = store::rename(&kept_cache, &root.join("build"));
    let old = session
        .settings
        .copy_at(&root)
        .ok()
        .filter(|old| old.manifest_file().is_file());
    let old = old.ok_or_else(|| Diagnostic::error("that revision has no paper.toml"))?;
    // Its results are the ones that were committed with it.
    let old = Settings {
        date: Some(date),
        allows_stale: true,
        ..old
    };
    for set in old
        .manifest()?
        .data
        .values()
        .filter(|set| !set.is_generated() && set.files.is_none())
    {
        let wanted = texkiln_base::files::normalize(&old.root.join(set.file.get_ref()));
        let working = session.path(set.file.get_ref());
        if !wanted.exists() && working.exists() && set.file.get_ref().is_relative() {
            session.say(
                Diagnostic::warning("git does not have this file, so today's stands in for it")
                    .in_file(&working),
            );
            store::copy(&working, &wanted)?;
        }
    }
    let compare_code = |sources: &[String]| {
        helpers::ask(
            git::command_on_files(&session.root, session.settings.trust)?
                .args([
                    "diff",
                    "--quiet",
                    "--no-ext-diff",
                    "--no-textconv",
                    "--ignore-submodules=dirty",
                    commit,
                    "--",
                ])
                .args(sources),
        )
    };
    match session.settings.program().filter(|program| {
        !program.build_command.is_empty() && compare_code(&program.sources).is_err()
    }) {
        Some(program) => build_with_own_program(session, &old, &program.build_command, date)?,
        None => drop(pipeline::run(&Session::start(&old)?, None)?.without_errors()?),
    }
    Ok(old.root)
}

fn build_with_own_program(
    session: &Session,
    old: &Settings,
    words: &[String],
    date: Date,
) -> Result<()> {
    session.say(Diagnostic::note(format!(
        "that revision has other code, so `{}` builds it; compiling may take minutes",
        words.join(" ")
    )));
    let mut command = session.settings.trust.command(&words[0])?;
    command.args(&words[1..]).args(
        old.overrides
            .iter()
            .map(|(key, value)| format!("--set={key}={value}")),
    );
    command.current_dir(&old.root).env(
        "CARGO_TARGET_DIR",
        session.cache_folder().join("revision-target"),
    );
    command.env(
        date::INHERITED,
        format!("{} {}", date.epoch, date.is_chosen),
    );
    let finished = process::run(command, session.manifest.limits.command_time())?;
    finished
        .output
        .lines()
        .for_each(|line| session.chatter(line));
    if finished.succeeded() {
        Ok(())
    } else {
        Err(Diagnostic::error("its build failed")
            .details(finished.last_lines(30))
            .into())
    }
}
