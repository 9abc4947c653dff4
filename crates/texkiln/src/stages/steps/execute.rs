//! Runs one step, so that a failure leaves its outputs as they were.

use super::earlier::Earlier;
use super::task::Task;
use super::trace::{self, Opened};
use crate::base::cache::Step;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::hashes::Signature;
use crate::base::process::{self, Undo};
use crate::base::{files, programs};
use crate::manifest::limits::Limits;
use crate::manifest::lock::Entry;
use crate::stages::session::Session;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

/// The date that steps are told it is: the start of 1980, the earliest that a zip file can hold.
const EPOCH: &str = "315532800";

pub fn generator_step(session: &Session, name: &str) -> Step {
    Step::new(format!("data {name}"), session.cache_folder().join(format!("data/{name}.json")))
}

/// Brings a Rust generator's file up to date. Returns whether it had to run.
pub fn generate(task: &Task, generator: &toml::Spanned<String>) -> Result<bool> {
    let (session, name, inputs) = (task.session, generator.get_ref(), task.declared_inputs()?);
    let relative: Vec<&Path> =
        inputs.iter().chain(&task.outputs).map(|input| files::within(input, &session.root)).collect();
    let step = generator_step(session, task.maker.name)
        .with("its list of inputs or its file name", format!("{relative:?}"))
        .with("its generator or arguments", format!("{name}{:?}", task.args))
        .with("this program", session.cache.program_hash());
    let mut ran = false;
    session.cache.cached(&step, || {
        let known = &session.settings.extensions.generators;
        let Some(write) = known.get(name) else {
            let problem = session.manifest.error_at(generator, format!("this program has no generator `{name}`"));
            let problem = problem.hint("generators are Rust code: build this paper with its own `cargo xtask`");
            return Err(if known.is_empty() { problem } else { problem.suggest(name, known.keys()) }.into());
        };
        session.ledger.write_with(&real(task, 0), |out| {
            let failed = |cause| session.manifest.error_at(generator, format!("generator `{name}` failed: {cause:#}"));
            Ok(write(task.args.clone().into(), out).map_err(failed)?)
        })?;
        ran = true;
        Ok((inputs.iter().cloned().collect(), task.outputs.clone(), ()))
    })?;
    Ok(ran)
}

/// An output itself, if it is named through a link inside the project.
fn real(task: &Task, index: usize) -> PathBuf {
    Some(files::real(&task.outputs[index]))
        .filter(|file| file.starts_with(&task.session.root))
        .unwrap_or(task.outputs[index].clone())
}

/// Runs a command. `opened` gets what it opened, where that can be seen, even if it fails.
pub fn run(task: &Task, locked: Option<&Entry>, opened: &mut Option<Opened>) -> Result<()> {
    let (session, ledger) = (task.session, &task.session.ledger);
    let outputs: Vec<PathBuf> = (0..task.outputs.len()).map(|index| real(task, index)).collect();
    let locked_hash = |index: usize| locked?.outputs.get(&session.shown(&task.outputs[index]));
    let were_ours: Vec<bool> = outputs
        .iter()
        .enumerate()
        .map(|(index, file)| ledger.owns(file) || files::hash(file).as_ref() == locked_hash(index))
        .collect();
    let dates: Vec<_> = outputs.iter().map(|file| file.metadata().and_then(|found| found.modified()).ok()).collect();
    let name = format!("{}.{}", task.maker.table, task.maker.name);
    let earlier = Arc::new(Earlier::save(&session.cache_folder(), &name, &session.root, &outputs)?);
    session.program_writes(task.outputs.iter().chain(&outputs));
    let undo: Undo = Arc::new({
        let (earlier, ledger) = (earlier.clone(), ledger.clone());
        move || drop(earlier.restore(&ledger))
    });
    process::undo_on_signal(&undo);

    let outcome = execute(task, &earlier, opened).and_then(|()| {
        let is_source = |&index: &usize| {
            files::is_one_of(&outputs[index], &["tex", "bib", "sty", "cls"]) && locked_hash(index).is_none()
        };
        let Some(index) =
            (0..outputs.len()).filter(|&index| !were_ours[index] && earlier.replaced(index).is_some()).find(is_source)
        else {
            return Ok(());
        };
        let message = format!(
            "{} would overwrite {}, which is one of the paper's sources",
            task.maker.label(),
            session.shown(&outputs[index])
        );
        Err(session
            .manifest
            .error_at(&task.maker.outputs[index], message)
            .hint("if the step is to make that file, delete it first")
            .into())
    });
    drop(undo);
    if let Err(error) = outcome {
        earlier.restore(ledger)?;
        return Err(error.map(|problem| problem.or_at(&session.manifest.file, task.line)));
    }
    for (index, file) in outputs.iter().enumerate() {
        match (earlier.replaced(index), dates[index]) {
            (Some(copy), _) if !were_ours[index] => {
                ledger.keep(file, &copy, "this was not what its step had written")?
            }
            // Tools that go by dates should not take a rewrite of the same content for a change.
            (None, Some(date)) => drop(File::open(file).and_then(|file| file.set_modified(date))),
            _ => {}
        }
        ledger.record(file, &files::hash(file).unwrap_or_default())?;
    }
    earlier.discard()
}

fn execute(task: &Task, earlier: &Earlier, opened: &mut Option<Opened>) -> Result<()> {
    let outputs = &earlier.files;
    let (session, name, limits) = (task.session, task.maker.name, task.session.manifest.limits);
    let program: PathBuf =
        if task.words[0].contains('/') { session.root.join(&task.words[0]) } else { task.words[0].clone().into() };
    let scratch = session.scratch()?;
    let [printed, calls] = ["stdout", "calls"].map(|name| scratch.path().join(name));
    let is_traced = trace::is_available();
    if which::which(&program).is_err() && !program.exists() {
        return Err(programs::missing_program(&task.words[0]).into());
    }
    let mut command = if is_traced { trace::traced(&program, &calls) } else { Command::new(program) };
    command.args(&task.words[1..]).current_dir(&session.root).env("TEXKILN_OUTPUT", task.maker.outputs[0].get_ref());
    // Python trusts a compiled module whose source has its old size and second.
    command.env("SOURCE_DATE_EPOCH", EPOCH).env("PYTHONDONTWRITEBYTECODE", "1");
    command.envs(
        session
            .manifest
            .parameters_of(&task.maker)
            .iter()
            .map(|(key, value)| (format!("TEXKILN_PARAM_{}", key.to_uppercase()), value)),
    );
    outputs.iter().try_for_each(|file| session.ledger.make_folder(files::parent(file)))?;

    let prints = task.maker.data.is_some_and(|set| set.stdout);
    let before: Vec<Option<Signature>> = outputs.iter().map(|file| Signature::of(file)).collect();
    let stdout = prints.then(|| store::create(&printed)).transpose()?;
    let running = process::start_holding(&earlier.lock()?, command, stdout)?;
    // Whoever starts a manual step knows that it takes long.
    let limit = limits.command_time() * if task.maker.is_manual { 1000 } else { 1 };
    let finished = running.finish(limit, |line| session.chatter(line));
    *opened = is_traced.then(|| trace::opened(&files::read_lossy(&calls), &session.root));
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
    if prints {
        let file = &outputs[0];
        if earlier.has_changed(0) && files::hash(file).is_some_and(|saved| Some(saved) != files::hash(&printed)) {
            session.ledger.keep(file, file, "this was saved while its command ran")?;
        }
        return session.ledger.put_in_place(&printed, file);
    }
    let is_unwritten =
        |(file, before): &(&PathBuf, Option<Signature>)| Signature::of(file).is_none_or(|after| Some(after) == *before);
    outputs.iter().zip(before).find(is_unwritten).map_or(Ok(()), |(file, _)| {
        let hint =
            "it runs in the project's root; if a data set's command prints the data instead, add `stdout = true`";
        Err(failure(format!("did not write {}", session.shown(file))).hint(hint).into())
    })
}
