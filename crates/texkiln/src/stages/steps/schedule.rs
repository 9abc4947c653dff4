//! The steps stage: brings outputs up to date in order of need, in parallel where it can, and keeps the lock.

use super::execute;
use super::task::{Staleness, Task};
use super::trace::{self, Opened};
use crate::base::diagnostic::{Diagnostic, Error, Result, counted};
use crate::base::disk::store;
use crate::base::files;
use crate::base::text::locked;
use crate::manifest::lock::{Entry, Lock};
use crate::stages::session::Session;
use crate::template::engine::Engine;
use std::collections::BTreeSet;
use std::sync::{Mutex, mpsc};
use std::time::Instant;

/// What is asked for besides keeping outputs current.
#[derive(Clone, Copy, PartialEq)]
pub enum Wish<'a> {
    All,
    /// Run this step whatever the lock says, after those that it needs.
    Run(&'a str),
    /// Enter this step's outputs in the lock as they are.
    Record(&'a str),
}

pub fn read_lock(session: &Session) -> Result<Lock> {
    let file = session.manifest.lock_file();
    let Some(hash) = session.cache.hash(&file) else { return Ok(Lock::default()) };
    let lock = Lock::parse(&files::read_text(&file)?, &file)?;
    // Whichever texkiln wrote it, all that it says is about to be carried over.
    session.ledger.record(&file, &hash).map(|()| lock)
}

struct Schedule<'a> {
    session: &'a Session,
    tasks: Vec<Task<'a>>,
    wish: Wish<'a>,
    lock: Mutex<Lock>,
    /// For each task, those whose outputs it was seen to read.
    seen: Mutex<Vec<BTreeSet<usize>>>,
    ran: Mutex<BTreeSet<usize>>,
}

/// Returns how many steps ran.
pub fn update(session: &Session, engine: &Engine, wish: Wish) -> Result<usize> {
    let makers = session.manifest.makers();
    if let Wish::Run(name) | Wish::Record(name) = wish
        && !makers.iter().any(|maker| maker.name == name && maker.command.is_some())
    {
        let known = makers.iter().filter(|maker| maker.command.is_some()).map(|maker| maker.name);
        return Err(Diagnostic::error(format!("there is no step `{name}`"))
            .in_file(&session.manifest.file)
            .suggest(name, known)
            .into());
    }
    let mut lock = read_lock(session)?;
    let before = lock.clone();
    lock.retain(|table, name| {
        makers.iter().any(|maker| (maker.table, maker.name) == (table, name) && maker.command.is_some())
    });
    if lock != before {
        session.ledger.write(&session.manifest.lock_file(), lock.text())?;
    }
    let tasks: Vec<Task> = Error::gather(makers.into_iter().map(|maker| Task::plan(session, engine, maker)))?;
    session.cache.touch(tasks.iter().flat_map(|task| task.outputs.clone()));
    let followed = |task: &Task| -> BTreeSet<usize> {
        let names = lock.entry(task.maker.table, task.maker.name).into_iter().flat_map(|entry| entry.followed.keys());
        names.filter_map(|name| tasks.iter().position(|other| other.outputs.contains(&session.path(name)))).collect()
    };
    let seen = Mutex::new(tasks.iter().map(followed).collect());
    let schedule = Schedule { session, tasks, wish, lock: lock.into(), seen, ran: Mutex::default() };
    // A step may turn out to read another's output, having run beside it or before it. Then it goes again.
    for _ in 0..=schedule.tasks.len() {
        if !schedule.round()? {
            return Ok(locked(&schedule.ran).len());
        }
    }
    Err(Diagnostic::error("the steps keep changing one another's inputs").in_file(&session.manifest.file).into())
}

impl Schedule<'_> {
    fn needs(&self, task: usize, other: usize) -> bool {
        self.tasks[task].names_output_of(&self.tasks[other]) || locked(&self.seen)[task].contains(&other)
    }

    fn is_wished(&self, task: &Task) -> bool {
        matches!(self.wish, Wish::Run(name) | Wish::Record(name) if name == task.maker.name && task.maker.command.is_some())
    }

    /// The tasks that this run is about.
    fn wanted(&self) -> BTreeSet<usize> {
        let all = 0..self.tasks.len();
        let mut wanted: BTreeSet<usize> =
            all.clone().filter(|&task| self.wish == Wish::All || self.is_wished(&self.tasks[task])).collect();
        while let Some(needed) =
            all.clone().find(|other| !wanted.contains(other) && wanted.iter().any(|&task| self.needs(task, *other)))
        {
            wanted.insert(needed);
        }
        wanted
    }

    /// Goes through the tasks once. Returns whether that showed a need which was not known.
    fn round(&self) -> Result<bool> {
        let (mut waiting, mut running, mut failures) = (self.wanted(), BTreeSet::new(), Vec::new());
        let known = locked(&self.seen).clone();
        let needs: Vec<BTreeSet<usize>> = (0..self.tasks.len())
            .map(|task| waiting.iter().copied().filter(|&other| self.needs(task, other)).collect())
            .collect();
        let (sender, results) = mpsc::channel();
        std::thread::scope(|threads| {
            loop {
                let is_blocked = |task: usize| {
                    needs[task].iter().any(|other| {
                        waiting.contains(other)
                            || running.contains(other)
                            || failures.iter().any(|(failed, _)| failed == other)
                    })
                };
                let ready = waiting
                    .iter()
                    .copied()
                    .find(|&task| !is_blocked(task))
                    .filter(|_| running.len() < rayon::current_num_threads());
                if let Some(task) = ready {
                    waiting.remove(&task);
                    running.insert(task);
                    let sender = sender.clone();
                    threads.spawn(move || {
                        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.update(task)));
                        sender.send((
                            task,
                            result.unwrap_or_else(|_| Err(Diagnostic::error("a generator panicked").into())),
                        ))
                    });
                } else if let Some((task, result)) = (!running.is_empty()).then(|| results.recv().ok()).flatten() {
                    running.remove(&task);
                    failures.extend(result.err().map(|error| (task, error)));
                } else {
                    break;
                }
            }
        });
        let seen = locked(&self.seen).clone();
        let has_learnt = |task: usize| !seen[task].is_subset(&known[task]);
        if failures.is_empty() && !waiting.is_empty() {
            return Err(self.circle(&waiting, &needs));
        }
        Error::gather::<()>(failures.into_iter().filter(|(task, _)| !has_learnt(*task)).map(|(_, error)| Err(error)))?;
        Ok((0..self.tasks.len()).any(has_learnt))
    }

    fn circle(&self, waiting: &BTreeSet<usize>, needs: &[BTreeSet<usize>]) -> Error {
        let mut path: Vec<usize> = waiting.first().copied().into_iter().collect();
        while let Some(&next) = path.last().and_then(|&last| needs[last].intersection(waiting).next()) {
            let repeat = path.iter().position(|&task| task == next);
            path.push(next);
            if let Some(start) = repeat {
                path.drain(..start);
                break;
            }
        }
        let tasks: Vec<&Task> = path.iter().map(|&task| &self.tasks[task]).collect();
        let names: Vec<&str> = tasks.iter().map(|task| task.maker.name).collect();
        let file = self.session.shown(&self.session.manifest.file);
        let places: Vec<String> =
            tasks[1..].iter().map(|task| format!("{} is at {file}:{}", task.maker.label(), task.line)).collect();
        Diagnostic::error(format!("these steps form a cycle, each needing the next: {}", names.join(" → ")))
            .at(&self.session.manifest.file, tasks[0].line)
            .details(places.join("\n"))
            .hint("take one of the files out of `inputs`; if paper.lock still has it as followed, delete that line too")
            .into()
    }

    fn update(&self, index: usize) -> Result<()> {
        let (session, task) = (self.session, &self.tasks[index]);
        if let Some(generator) = task.maker.data.and_then(|set| set.generator.as_ref()) {
            let ran = execute::generate(task, generator)?;
            locked(&self.ran).extend(ran.then_some(index));
            return Ok(());
        }
        let last = locked(&self.lock).entry(task.maker.table, task.maker.name).cloned();
        let is_asked_for = self.is_wished(task) && !locked(&self.ran).contains(&index);
        if is_asked_for && matches!(self.wish, Wish::Record(_)) {
            return self.record(index, last.as_ref());
        }
        match task.staleness(last.as_ref())? {
            None if !is_asked_for => return Ok(()),
            Some(stale) if task.maker.is_manual && !self.is_wished(task) => return self.refuse(task, &stale),
            stale => session.explain(&task.title(), stale.map_or("it was asked for".to_owned(), |stale| stale.why)),
        }
        self.say_if_untraced()?;
        let (started, since, mut opened) = (Instant::now(), session.cache.now()?, None);
        let tell = |what: &str| {
            task.maker.data.is_none().then(|| session.stage("step", started, format!("{} {what}", task.maker.name)))
        };
        tell("started");
        let outcome = execute::run(task, last.as_ref(), &mut opened);
        self.learn(index, opened.as_ref(), outcome.is_ok());
        outcome?;
        tell("done");
        self.enter(index, task.entry_after(opened.as_ref(), last.as_ref(), Some(since))?)
    }

    /// Notes whose outputs a task read, or failed for want of.
    fn learn(&self, index: usize, opened: Option<&Opened>, succeeded: bool) {
        let Some(opened) = opened else { return };
        self.session.cache.touch(opened.read.iter().cloned());
        let patterns = opened.patterns(&self.session.root);
        let is_sought = |output: &std::path::PathBuf| {
            let is_listed =
                || opened.listed.contains(files::parent(output)) && files::parent(output) != self.session.root;
            let matches = |pattern: &String| {
                glob::Pattern::new(pattern).is_ok_and(|pattern| pattern.matches(&self.session.shown(output)))
            };
            opened.read.contains(output)
                || opened.missed.contains(output)
                || (is_listed() && (!succeeded || patterns.iter().any(matches)))
        };
        let others =
            (0..self.tasks.len()).filter(|&other| other != index && self.tasks[other].outputs.iter().any(is_sought));
        let new: Vec<usize> = others.filter(|&other| !self.needs(index, other)).collect();
        locked(&self.seen)[index].extend(new);
    }

    fn enter(&self, index: usize, entry: Entry) -> Result<()> {
        let (mut lock, maker) = (locked(&self.lock), &self.tasks[index].maker);
        lock.set(maker.table, maker.name, entry);
        locked(&self.ran).insert(index);
        self.session.ledger.write(&self.session.manifest.lock_file(), lock.text())
    }

    fn record(&self, index: usize, last: Option<&Entry>) -> Result<()> {
        let task = &self.tasks[index];
        if let Some((output, _)) = task.maker.outputs.iter().zip(&task.outputs).find(|(_, file)| !file.is_file()) {
            let problem = self
                .session
                .manifest
                .error_at(output, format!("{} is not there to be recorded", output.get_ref().display()));
            return Err(problem.hint("copy the results into the project first").into());
        }
        self.enter(index, task.entry_after(None, last, None)?)
    }

    fn refuse(&self, task: &Task, stale: &Staleness) -> Result<()> {
        let (session, name) = (self.session, task.maker.name);
        let message = format!("the manual step `{name}` is stale: {}", stale.why);
        let has_results = task.outputs.iter().all(|file| file.is_file());
        if session.settings.allows_stale && has_results {
            session.say(
                Diagnostic::warning(format!("{message}; this draft shows its old results"))
                    .at(&session.manifest.file, task.line),
            );
            return Ok(());
        }
        let record = format!("`texkiln run {name} --record` accepts results that were made elsewhere");
        let hint = match stale.is_result {
            true => format!("put the file back; or, {record}"),
            false => format!("`texkiln run {name}` runs it; {record}; `--allow-stale` builds a draft"),
        };
        Err(Diagnostic::error(message).at(&session.manifest.file, task.line).hint(hint).into())
    }

    fn say_if_untraced(&self) -> Result<()> {
        let (said, _one_at_a_time) = (self.session.cache_folder().join("said-untraced"), locked(&self.lock));
        if !trace::is_available() && !said.exists() {
            let note =
                Diagnostic::note("the files that steps open cannot be followed here, so only their `inputs` count");
            self.session.say(note.hint("on Linux, `texkiln setup` installs strace, which follows them"));
            store::write(&said, "")?;
        }
        Ok(())
    }
}

pub fn summary(session: &Session, ran: usize) -> String {
    let manifest = &session.manifest;
    let steps =
        if manifest.steps.is_empty() { String::new() } else { format!("{}, ", counted(manifest.steps.len(), "step")) };
    format!("{steps}{}, {ran} remade", counted(manifest.data.len(), "data set"))
}
