//! Runs a data set's command so that a failure loses no earlier result.

use super::produce::Job;
use crate::base::cache::Signature;
use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use crate::base::files;
use crate::base::process::{self, Input};
use crate::manifest::{DataSet, Limits};
use crate::stages::session::Session;
use std::fs::File;
use std::path::Path;
use std::process::Command;

/// The parameters that a command may read, as text: all of them, unless it lists some.
pub fn parameters<'a>(session: &'a Session, set: &'a DataSet) -> impl Iterator<Item = (&'a String, String)> {
    let listed = |name: &String| set.params.as_ref().is_none_or(|names| names.iter().any(|one| one.get_ref() == name));
    let params = session.manifest.params.iter().filter(move |(name, _)| listed(name));
    params.map(|(name, value)| (name, crate::manifest::expression(value)))
}

pub(super) fn run(session: &Session, job: &Job) -> Result<()> {
    // A copy that is already there was left by a killed run, and is the last good result.
    let earlier = session.cache_folder().join(format!("data/{}.earlier", job.name));
    if job.file.is_file() && !earlier.exists() {
        files::copy(&job.file, &earlier)?;
    }
    let modified = std::fs::metadata(&job.file).and_then(|found| found.modified()).ok();
    let unchanged_since = modified.filter(|_| files::hash(&job.file) == files::hash(&earlier));
    let outcome = execute(session, job);
    match (&outcome, unchanged_since) {
        (Err(_), _) if earlier.exists() => files::copy(&earlier, &job.file)?,
        (Err(_), _) => files::remove(&job.file)?,
        // Tools that go by dates should not take a rewrite of the same content for a change.
        (Ok(()), Some(date)) if files::hash(&job.file) == files::hash(&earlier) => {
            let _ = File::open(&job.file).and_then(|file| file.set_modified(date));
        }
        _ => {}
    }
    files::remove(&earlier)?;
    let line = job.set.command.as_ref().map_or(1, |command| session.manifest.line_of(command));
    outcome.map_err(|error| error.map(|problem| problem.or_at(&session.manifest.file, line)))
}

fn execute(session: &Session, job: &Job) -> Result<()> {
    let (name, program, limits) = (job.name, &job.words[0], session.manifest.limits);
    let mut command = Command::new(if program.contains('/') { session.root.join(program) } else { program.into() });
    command.args(&job.words[1..]).current_dir(&session.root).env("TEXKILN_OUTPUT", job.set.file.get_ref());
    command.envs(
        parameters(session, job.set).map(|(key, value)| (format!("TEXKILN_PARAM_{}", key.to_uppercase()), value)),
    );
    files::create_folder(files::parent(&job.file))?;

    let scratch = session.scratch()?;
    let printed = scratch.path().join("stdout");
    let stdout = job.set.stdout.then(|| File::create(&printed).cannot("write", &printed)).transpose()?;
    let before = Signature::of(&job.file);
    let finished = process::start(command, Input::Nothing, stdout, None)?.finish(limits.command_time(), |line| {
        session.chatter(line);
        None
    });
    let failure =
        |what: String| Diagnostic::error(format!("the command for `{name}` {what}")).details(finished.last_lines(60));
    if finished.timed_out {
        let problem = failure(format!("was stopped at the limit of {} s", limits.command_seconds));
        return Err(problem.hint(Limits::how_to_raise("command_seconds")).into());
    }
    if !finished.succeeded() {
        let status = finished.status.map_or("no exit status".to_owned(), |status| status.to_string());
        return Err(failure(format!("failed ({status})")).into());
    }
    if job.set.stdout {
        return files::copy(&printed, &job.file);
    }
    if Signature::of(&job.file).is_none_or(|after| Some(after) == before) {
        let file: &Path = job.set.file.get_ref();
        let hint = "it runs in the project's root; if it prints the data instead, add `stdout = true`";
        return Err(failure(format!("did not write {}", file.display())).hint(hint).into());
    }
    Ok(())
}
