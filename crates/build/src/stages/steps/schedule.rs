//! Runs the stale steps in order of need, side by side where it can, and keeps `paper.lock`
//! current.

use super::execute;
use super::order::{Dependencies, StepState};
use super::other_results;
use super::staleness::Staleness;
use super::task::Task;
use super::trace::{self, Opened};
use crate::session::Session;
use std::collections::BTreeSet;
use std::sync::{Mutex, mpsc};
use std::time::Instant;
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_base::disk::store;
use texkiln_base::event::Stage;
use texkiln_base::text::locked;
use texkiln_base::{files, threads};
use texkiln_manifest::lock::{Lock, LockEntry};
use texkiln_template::evaluator::Evaluator;

/// Which steps a command is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Selection<'a> {
    All,
    /// Start no command, and only put back the results that were kept for these parameters.
    Kept,
    /// Run this step whatever the lock says, after those that it needs.
    Run(&'a str),
    /// Enter this step's outputs in the lock as they are.
    Record(&'a str),
}

/// The project's lock, which is empty if there is no such file.
pub(crate) fn read_lock(session: &Session) -> Result<Lock> {
    let file = session.manifest.lock_file();
    let Some(hash) = session.cache.hash(&file) else {
        return Ok(Lock::default());
    };
    let lock = Lock::parse(&files::read_text(&file)?, &file)?;
    // It may come from another clone. It needs no backup, since its entries go into the next
    // version.
    session.ledger.record(&file, &hash).map(|()| lock)
}

struct Schedule<'a> {
    session: &'a Session,
    tasks: Vec<Task<'a>>,
    selection: Selection<'a>,
    lock: Mutex<Lock>,
    /// For each task, those whose outputs it was seen to read.
    seen: Mutex<Vec<BTreeSet<usize>>>,
    ran: Mutex<BTreeSet<usize>>,
}

/// Returns how many steps ran.
pub fn update(session: &Session, evaluator: &Evaluator, selection: Selection) -> Result<usize> {
    let producers = session.manifest.producers();
    if let Selection::Run(name) | Selection::Record(name) = selection
        && !producers
            .iter()
            .any(|producer| producer.name == name && producer.command.is_some())
    {
        let known = producers
            .iter()
            .filter(|producer| producer.command.is_some())
            .map(|producer| producer.name);
        return Err(Diagnostic::error(format!("there is no step `{name}`"))
            .in_file(&session.manifest.file)
            .suggest(name, known)
            .into());
    }
    let mut lock = read_lock(session)?;
    let before = lock.clone();
    lock.retain(|table, name| {
        producers.iter().any(|producer| {
            (producer.table, producer.name) == (table, name) && producer.command.is_some()
        })
    });
    if lock != before {
        session
            .ledger
            .write(&session.manifest.lock_file(), lock.text())?;
    }
    let tasks: Vec<Task> = Error::gather(
        producers
            .into_iter()
            .map(|producer| Task::plan(session, evaluator, producer)),
    )?;
    session
        .cache
        .touch(tasks.iter().flat_map(|task| task.outputs.clone()));
    let followed = |task: &Task| -> BTreeSet<usize> {
        let names = lock
            .entry(task.producer.table, task.producer.name)
            .into_iter()
            .flat_map(|entry| entry.followed.keys());
        names
            .filter_map(|name| {
                tasks
                    .iter()
                    .position(|other| other.outputs.contains(&session.path(name)))
            })
            .collect()
    };
    let seen = Mutex::new(tasks.iter().map(followed).collect());
    let schedule = Schedule {
        session,
        tasks,
        selection,
        lock: lock.into(),
        seen,
        ran: Mutex::default(),
    };
    // A step may turn out to read another's output, having run beside it or before it. Then it goes
    // again.
    for _ in 0..=schedule.tasks.len() {
        if !schedule.round()? {
            return Ok(locked(&schedule.ran).len());
        }
    }
    Err(
        Diagnostic::error("the steps keep changing one another's inputs")
            .in_file(&session.manifest.file)
            .into(),
    )
}

impl Schedule<'_> {
    fn needs(&self, task: usize, other: usize) -> bool {
        self.tasks[task].names_output_of(&self.tasks[other])
            || locked(&self.seen)[task].contains(&other)
    }

    fn is_selected(&self, task: &Task) -> bool {
        let (Selection::Run(name) | Selection::Record(name)) = self.selection else {
            return false;
        };
        name == task.producer.name && task.producer.command.is_some()
    }

    /// Goes through the selected tasks once. Returns whether that showed a dependency which was not
    /// known.
    fn round(&self) -> Result<bool> {
        let all = 0..self.tasks.len();
        let known = locked(&self.seen).clone();
        let needs_of = |task: usize| {
            all.clone()
                .filter(|&other| self.needs(task, other))
                .collect()
        };
        let dependencies = Dependencies(all.clone().map(needs_of).collect());
        let selected = all.clone().filter(|&task| {
            matches!(self.selection, Selection::All | Selection::Kept)
                || self.is_selected(&self.tasks[task])
        });
        let mut states = dependencies.first_states(selected);
        let failures = self.run_in_order(&dependencies, &mut states);
        if failures.is_empty() && states.contains(&StepState::Waiting) {
            return Err(self.cycle_error(&dependencies.cycle(&states)));
        }
        let seen = locked(&self.seen).clone();
        let has_learnt = |task: usize| !seen[task].is_subset(&known[task]);
        // A task may have failed only because it ran before one that it turned out to need.
        Error::gather::<()>(
            failures
                .into_iter()
                .filter(|(task, _)| !has_learnt(*task))
                .map(|(_, error)| Err(error)),
        )?;
        Ok(all.clone().any(has_learnt))
    }

    /// Runs each waiting task once it is ready, one to a core. Returns the tasks that failed, with
    /// their errors.
    fn run_in_order(
        &self,
        dependencies: &Dependencies,
        states: &mut [StepState],
    ) -> Vec<(usize, Error)> {
        let (sender, results) = mpsc::channel();
        let mut failures = Vec::new();
        std::thread::scope(|scope| {
            loop {
                let running = states
                    .iter()
                    .filter(|state| **state == StepState::Running)
                    .count();
                if let Some(task) = dependencies
                    .next_ready(states)
                    .filter(|_| running < rayon::current_num_threads())
                {
                    states[task] = StepState::Running;
                    let sender = sender.clone();
                    scope.spawn(move || {
                        sender.send((
                            task,
                            threads::catching("a generator", || self.update(task)).flatten(),
                        ))
                    });
                } else if running > 0
                    && let Ok((task, result)) = results.recv()
                {
                    states[task] = if result.is_ok() {
                        StepState::Done
                    } else {
                        StepState::Failed
                    };
                    failures.extend(result.err().map(|error| (task, error)));
                } else {
                    break;
                }
            }
        });
        failures
    }

    fn cycle_error(&self, path: &[usize]) -> Error {
        let tasks: Vec<&Task> = path.iter().map(|&task| &self.tasks[task]).collect();
        let names: Vec<&str> = tasks.iter().map(|task| task.producer.name).collect();
        let file = self.session.shown(&self.session.manifest.file);
        let places: Vec<String> = tasks[1..]
            .iter()
            .map(|task| format!("{} is at {file}:{}", task.producer.label(), task.line))
            .collect();
        Diagnostic::error(format!(
            "these steps form a cycle, each needing the next: {}",
            names.join(" → ")
        ))
        .at(&self.session.manifest.file, tasks[0].line)
        .details(places.join("\n"))
        .hint(
            "take one of the files out of `inputs`; if paper.lock still has it as \
                 followed, delete that line too",
        )
        .into()
    }

    fn update(&self, index: usize) -> Result<()> {
        let session = self.session;
        let task = &self.tasks[index];
        if let Some(generator) = task.producer.data.and_then(|set| set.generator.as_ref()) {
            let ran = execute::generate(task, generator)?;
            locked(&self.ran).extend(ran.then_some(index));
            return Ok(());
        }
        let last = locked(&self.lock)
            .entry(task.producer.table, task.producer.name)
            .cloned();
        let is_asked_for = self.is_selected(task) && !locked(&self.ran).contains(&index);
        if is_asked_for && matches!(self.selection, Selection::Record(_)) {
            return self.record(index, last.as_ref());
        }
        let staleness = task.staleness(last.as_ref())?;
        if staleness.is_some()
            && let Some(entry) = other_results::exchange(task, last.as_ref())?
            && !is_asked_for
        {
            return self.enter(index, entry);
        }
        match staleness {
            _ if self.selection == Selection::Kept => return Ok(()),
            None if !is_asked_for => return Ok(()),
            Some(stale) if task.producer.is_manual && !self.is_selected(task) => {
                return self.refuse(task, &stale);
            }
            stale => session.explain(
                &task.title(),
                stale.map_or("it was asked for".to_owned(), |stale| stale.to_string()),
            ),
        }
        self.say_if_untraced()?;
        let started = Instant::now();
        let since = session.cache.now()?;
        let mut opened = None;
        let tell = |what: &str| {
            task.producer.data.is_none().then(|| {
                session.stage(
                    Stage::Step,
                    started,
                    format!("{} {what}", task.producer.name),
                )
            })
        };
        tell("started");
        let outcome = execute::run(task, last.as_ref(), &mut opened);
        self.learn(index, opened.as_ref(), &outcome);
        outcome?;
        tell("done");
        locked(&self.ran).insert(index);
        self.enter(
            index,
            task.entry_after(opened.as_ref(), last.as_ref(), Some(since))?,
        )
    }

    /// Notes whose outputs a task read, or failed for want of.
    fn learn(&self, index: usize, opened: Option<&Opened>, outcome: &Result<()>) {
        let Some(opened) = opened else { return };
        self.session.cache.touch(opened.read.iter().cloned());
        let patterns = opened.patterns(&self.session.root);
        let is_sought = |output: &std::path::PathBuf| {
            let is_listed = || {
                opened.listed.contains(files::parent(output))
                    && files::parent(output) != self.session.root
            };
            let matches = |pattern: &String| {
                glob::Pattern::new(pattern)
                    .is_ok_and(|pattern| pattern.matches(&self.session.shown(output)))
            };
            opened.read.contains(output)
                || opened.missed.contains(output)
                || (is_listed() && (outcome.is_err() || patterns.iter().any(matches)))
        };
        let others = (0..self.tasks.len())
            .filter(|&other| other != index && self.tasks[other].outputs.iter().any(is_sought));
        let new: Vec<usize> = others.filter(|&other| !self.needs(index, other)).collect();
        locked(&self.seen)[index].extend(new);
    }

    fn enter(&self, index: usize, entry: LockEntry) -> Result<()> {
        let mut lock = locked(&self.lock);
        let producer = &self.tasks[index].producer;
        lock.set(producer.table, producer.name, entry);
        self.session
            .ledger
            .write(&self.session.manifest.lock_file(), lock.text())
    }

    fn record(&self, index: usize, last: Option<&LockEntry>) -> Result<()> {
        let task = &self.tasks[index];
        if let Some((output, _)) = task
            .producer
            .outputs
            .iter()
            .zip(&task.outputs)
            .find(|(_, file)| !file.is_file())
        {
            let problem = self.session.manifest.error_at(
                output,
                format!("{} is not there to be recorded", output.get_ref().display()),
            );
            return Err(problem
                .hint("copy the results into the project first")
                .into());
        }
        locked(&self.ran).insert(index);
        self.enter(index, task.entry_after(None, last, None)?)
    }

    fn refuse(&self, task: &Task, stale: &Staleness) -> Result<()> {
        let session = self.session;
        let name = task.producer.name;
        let message = format!("the manual step `{name}` is stale: {stale}");
        let has_results = task.outputs.iter().all(|file| file.is_file());
        if session.settings.allows_stale && has_results {
            session.say(
                Diagnostic::warning(format!("{message}; this draft shows its old results"))
                    .at(&session.manifest.file, task.line),
            );
            return Ok(());
        }
        let record =
            format!("`texkiln run {name} --record` accepts results that were made elsewhere");
        let hint = match stale {
            Staleness::OutputAltered(..) => format!("put the file back; or, {record}"),
            Staleness::Parameter(key, _) if session.settings.target.is_some() => format!(
                "if it does not read `{key}`, list the parameters that it reads, as in `params = []`"
            ),
            _ => format!("`texkiln run {name}` runs it; {record}; `--allow-stale` builds a draft"),
        };
        Err(Diagnostic::error(message)
            .at(&session.manifest.file, task.line)
            .hint(hint)
            .into())
    }

    fn say_if_untraced(&self) -> Result<()> {
        let _one_at_a_time = locked(&self.lock);
        let said = self.session.cache_folder().join("said-untraced");
        if !trace::is_available() && !said.exists() {
            let note = Diagnostic::note(
                "the files that steps open cannot be followed here, so only their `inputs` count",
            );
            self.session
                .say(note.hint("on Linux, `texkiln setup` installs strace, which follows them"));
            store::write(&said, "")?;
        }
        Ok(())
    }
}
