//! Builds a git revision in the cache, without touching the working tree or git's index.

use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::git;
use texkiln_base::trust::Trust;
use texkiln_base::{helpers, process};
use texkiln_build::session::engine_choice::EngineChoice;
use texkiln_build::session::settings::Settings;
use texkiln_build::session::{Session, date};
use texkiln_build::stages::pipeline;
use texkiln_engine::job::Date;
use texkiln_syntax::detect;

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

/// The paper that stands where that of `session` does, in the revision whose project is at `root`.
fn paper_in(session: &Session, root: &Path) -> Result<Settings> {
    let main = root.join(files::within(&session.main_file(), &session.root));
    let mut old = session
        .settings
        .copy_at(root)
        .map_err(|_| Diagnostic::error("that revision does not have this folder"))?;
    let usual = Settings {
        target: None,
        overrides: Vec::new(),
        ..old.clone()
    };
    if old.lone_file.is_none() && old.manifest_file().is_file() {
        // It may be older than a target or a parameter.
        let manifest = usual.manifest()?;
        old.target = old
            .target
            .filter(|name| manifest.targets.contains_key(name));
        old.overrides
            .retain(|(key, _)| manifest.params.contains_key(key));
        return Ok(old);
    }
    // The main file may have been renamed since.
    let beside = files::entries(files::parent(&main)).into_iter();
    let documents = Vec::from_iter(
        beside.filter(|file| files::extension(file) == "tex" && detect::is_document(file)),
    );
    let main = match &documents[..] {
        _ if main.is_file() => main,
        [only] => only.clone(),
        _ => {
            return Err(Diagnostic::error(format!(
                "that revision has no {}",
                session.shown(&session.main_file())
            ))
            .into());
        }
    };
    Ok(Settings {
        lone_file: Some(files::real(&main)),
        document: None,
        engine: Some(EngineChoice::of(session).engine()),
        ..usual
    })
}

/// Writes `commit` into the cache's folder of this `name`. Returns the settings that build it as of
/// `date`, so that `\today` is no change.
pub(crate) fn check_out(
    session: &Session,
    commit: &str,
    name: &str,
    date: Date,
) -> Result<Settings> {
    let tree = session.cache_folder().join(name);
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
    // Its results are the ones that were committed with it.
    let old = Settings {
        date: Some(date),
        allows_stale: true,
        keeps_going: true,
        ..paper_in(session, &root)?
    };
    for set in old
        .manifest()?
        .data
        .values()
        .filter(|set| !set.is_generated() && set.files.is_none())
    {
        let wanted = files::normalize(&old.root.join(set.file.get_ref()));
        let working = session.path(set.file.get_ref());
        if !wanted.exists() && working.exists() && set.file.get_ref().is_relative() {
            session.say(
                Diagnostic::warning("git does not have this file, so today's stands in for it")
                    .in_file(&working),
            );
            store::copy(&working, &wanted)?;
        }
    }
    Ok(old)
}

/// Builds the checked-out `commit`, with its own code if that is not today's.
pub(crate) fn build(session: &Session, commit: &str, old: &Settings, date: Date) -> Result<()> {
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
        Some(program) => build_with_own_program(session, old, &program.build_command, date),
        None => pipeline::run(&Session::start(old)?, None)?.typeset.check(),
    }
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
    command.args(old.target.iter().map(|name| format!("--target={name}")));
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
