//! Runs one step, so that a failure leaves its outputs as they were.

use super::task::Task;
use super::trace::{self, Opened};
use crate::session::Session;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::cache::{CacheKey, Computed};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::backup::OutputBackup;
use texkiln_base::disk::store;
use texkiln_base::hashes::FileVersion;
use texkiln_base::process::{self, Ending};
use texkiln_base::signals::UndoOnSignal;
use texkiln_base::{files, programs};
use texkiln_manifest::limits::Limits;
use texkiln_manifest::lock::LockEntry;

/// The date that steps are told it is: the start of 1980, the earliest that a zip file can hold.
const EPOCH: &str = "315532800";

/// The key under which the record of a data set's generator is kept.
pub(crate) fn generator_key(session: &Session, name: &str) -> CacheKey {
    CacheKey::new(
        format!("data {name}"),
        session.cache_folder().join(format!("data/{name}.json")),
    )
}

/// Brings a Rust generator's file up to date. Returns whether it had to run.
pub(crate) fn generate(task: &Task, generator: &toml::Spanned<String>) -> Result<bool> {
    let session = task.session;
    let name = generator.get_ref();
    let inputs = task.declared_inputs()?;
    let relative: Vec<&Path> = inputs
        .iter()
        .chain(&task.outputs)
        .map(|input| files::within(input, &session.root))
        .collect();
    let key = generator_key(session, task.producer.name)
        .with(
            "its list of inputs or its file name",
            format!("{relative:?}"),
        )
        .with(
            "its generator or arguments",
            format!("{name}{:?}", task.args),
        )
        .with("this program", session.cache.program_hash());
    let mut ran = false;
    session.cache.cached(&key, || {
        let known = &session.settings.extensions.generators;
        let Some(write) = known.get(name) else {
            let problem = session
                .manifest
                .error_at(generator, format!("this program has no generator `{name}`"));
            let problem = problem
                .hint("generators are Rust code: build this paper with its own `cargo xtask`");
            return Err(if known.is_empty() {
                problem
            } else {
                problem.suggest(name, known.keys())
            }
            .into());
        };
        session.ledger.write_with(&real(task, 0), |out| {
            let failed = |cause| {
                session
                    .manifest
                    .error_at(generator, format!("generator `{name}` failed: {cause:#}"))
            };
            Ok(write(task.args.clone().into(), out).map_err(failed)?)
        })?;
        ran = true;
        Ok(Computed {
            inputs: inputs.iter().cloned().collect(),
            outputs: task.outputs.clone(),
            result: (),
        })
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
pub(crate) fn run(
    task: &Task,
    locked: Option<&LockEntry>,
    opened: &mut Option<Opened>,
) -> Result<()> {
    let session = task.session;
    let ledger = &task.session.ledger;
    let outputs: Vec<PathBuf> = (0..task.outputs.len())
        .map(|index| real(task, index))
        .collect();
    let locked_hash = |index: usize| locked?.outputs.get(&session.shown(&task.outputs[index]));
    let were_ours: Vec<bool> = outputs
        .iter()
        .enumerate()
        .map(|(index, file)| ledger.owns(file) || files::hash(file).as_ref() == locked_hash(index))
        .collect();
    let dates: Vec<_> = outputs
        .iter()
        .map(|file| file.metadata().and_then(|found| found.modified()).ok())
        .collect();
    let name = format!("{}.{}", task.producer.table.name(), task.producer.name);
    let backup = Arc::new(OutputBackup::save(
        &session.cache_folder(),
        &name,
        &session.root,
        &outputs,
    )?);
    session.program_writes(task.outputs.iter().chain(&outputs));
    let undo = UndoOnSignal::new({
        let backup = backup.clone();
        let ledger = ledger.clone();
        move || drop(backup.restore(&ledger))
    });

    let tracing = if trace::is_available() {
        Tracing::On
    } else {
        Tracing::Off
    };
    let outcome = execute(task, &backup, tracing, opened).and_then(|()| {
        let is_overwritten_source = |&index: &usize| {
            !were_ours[index]
                && backup.replaced(index).is_some()
                && files::is_one_of(&outputs[index], &["tex", "bib", "sty", "cls"])
                && locked_hash(index).is_none()
        };
        (0..outputs.len())
            .find(is_overwritten_source)
            .map_or(Ok(()), |index| Err(overwrites_source(task, index).into()))
    });
    drop(undo);
    if let Err(error) = outcome {
        backup.restore(ledger)?;
        return Err(error.map(|problem| problem.or_at(&session.manifest.file, task.line)));
    }
    for (index, file) in outputs.iter().enumerate() {
        match (backup.replaced(index), dates[index]) {
            (Some(copy), _) if !were_ours[index] => {
                ledger.keep(file, &copy, "this was not what its step had written")?
            }
            // Tools that go by dates should not take a rewrite of the same content for a change.
            (None, Some(date)) => drop(File::open(file).and_then(|file| file.set_modified(date))),
            _ => {}
        }
        ledger.record(file, &files::hash(file).unwrap_or_default())?;
    }
    backup.discard()
}

fn overwrites_source(task: &Task, output: usize) -> Diagnostic {
    let file = task.session.shown(&real(task, output));
    let message = format!(
        "{} would overwrite {file}, which is one of the paper's sources",
        task.producer.label()
    );
    let problem = task
        .session
        .manifest
        .error_at(&task.producer.outputs[output], message);
    problem.hint("if the step is to make that file, delete it first")
}

/// Whether strace is to list the files that a step opens.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tracing {
    On,
    Off,
}

fn execute(
    task: &Task,
    backup: &OutputBackup,
    tracing: Tracing,
    opened: &mut Option<Opened>,
) -> Result<()> {
    let outputs = &backup.files;
    let session = task.session;
    let name = task.producer.name;
    let limits = task.session.manifest.limits;
    let program: PathBuf = if task.words[0].contains('/') {
        session.root.join(&task.words[0])
    } else {
        task.words[0].clone().into()
    };
    let scratch = session.scratch()?;
    let [printed, calls] = ["stdout", "calls"].map(|name| scratch.path().join(name));
    let is_traced = tracing == Tracing::On;
    if texkiln_base::programs::locate(&program).is_err() && !program.exists() {
        return Err(programs::missing_program(&task.words[0]).into());
    }
    let mut command = if is_traced {
        trace::traced(&program, &calls, session.settings.trust)?
    } else {
        session.settings.trust.command(program)?
    };
    command
        .args(&task.words[1..])
        .current_dir(&session.root)
        .env("TEXKILN_OUTPUT", task.producer.outputs[0].get_ref());
    // Python trusts a compiled module whose source has its old size and second.
    command
        .env("SOURCE_DATE_EPOCH", EPOCH)
        .env("PYTHONDONTWRITEBYTECODE", "1");
    command.envs(
        session
            .manifest
            .parameters_of(&task.producer)
            .iter()
            .map(|(key, value)| (format!("TEXKILN_PARAM_{}", key.to_uppercase()), value)),
    );
    outputs
        .iter()
        .try_for_each(|file| session.ledger.make_folder(files::parent(file)))?;

    let prints = task.producer.data.is_some_and(|set| set.stdout);
    let before: Vec<Option<FileVersion>> =
        outputs.iter().map(|file| FileVersion::of(file)).collect();
    let stdout = prints.then(|| store::create(&printed)).transpose()?;
    let running = process::start_holding(&backup.lock()?, command, stdout)?;
    // Whoever starts a manual step knows that it takes long.
    let limit = limits.command_time() * if task.producer.is_manual { 1000 } else { 1 };
    let finished = running.finish(limit, |line| session.chatter(line));
    let calls = files::read_lossy(&calls);
    if !finished.succeeded()
        && !finished.was_stopped()
        && trace::started_privileged_program(&calls, &session.root)
    {
        let message = format!(
            "`{name}` needs rights that it cannot have while its files are followed, so it runs again without"
        );
        let warning = Diagnostic::warning(message).at(&session.manifest.file, task.line);
        session.say(warning.hint("list the files that it reads under `inputs`"));
        return execute(task, backup, Tracing::Off, opened);
    }
    *opened = is_traced.then(|| trace::opened(&calls, &session.root));
    let failure = |what: String| {
        Diagnostic::error(format!("the command for `{name}` {what}"))
            .details(finished.last_lines(60))
    };
    if finished.was_stopped() {
        let problem = failure(format!(
            "was stopped at the limit of {} s",
            limits.command_seconds
        ));
        return Err(problem.hint(Limits::how_to_raise("command_seconds")).into());
    }
    if !finished.succeeded() {
        let status = match finished.ending {
            Ending::Exited(status) => status.to_string(),
            _ => "no exit status".to_owned(),
        };
        return Err(failure(format!("failed ({status})")).into());
    }
    if prints {
        let file = &outputs[0];
        if backup.has_changed(0)
            && files::hash(file).is_some_and(|saved| Some(saved) != files::hash(&printed))
        {
            session
                .ledger
                .keep(file, file, "this was saved while its command ran")?;
        }
        return session.ledger.put_in_place(&printed, file);
    }
    let is_unwritten = |(file, before): &(&PathBuf, Option<FileVersion>)| {
        FileVersion::of(file).is_none_or(|after| Some(after) == *before)
    };
    outputs.iter().zip(before).find(is_unwritten).map_or(Ok(()), |(file, _)| {
        let hint =
            "it runs in the project's root; if a data set's command prints the data instead, \
             add `stdout = true`";
        Err(failure(format!("did not write {}", session.shown(file))).hint(hint).into())
    })
}
