//! Brings generated data files up to date: in dependency order, and in parallel where independent.

use crate::base::cache::Step;
use crate::base::diagnostic::{Diagnostic, Error, Result, counted};
use crate::base::files;
use crate::manifest::{DataSet, expression};
use crate::stages::session::Session;
use crate::template::{Templates, number};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A generated data set, with its templates filled in.
pub(super) struct Job<'a> {
    pub name: &'a str,
    pub set: &'a DataSet,
    pub file: PathBuf,
    /// The command line; empty for a generator.
    pub words: Vec<String>,
    args: serde_json::Map<String, serde_json::Value>,
}

pub fn step_of(session: &Session, name: &str) -> Step {
    Step::new(format!("data {name}"), session.cache_folder().join(format!("data/{name}.json")))
}

/// Returns a summary of what ran.
pub fn produce(session: &Session, templates: &Templates) -> Result<String> {
    let mut waiting: Vec<Job> = Vec::new();
    for (name, set) in &session.manifest.data {
        let file = session.path(set.file.get_ref());
        session.cache.touch([file.clone()]);
        if set.is_generated() {
            waiting.push(Job::plan(session, templates, name, set, file)?);
        } else if !file.is_file() {
            let problem =
                session.manifest.error_at(&set.file, format!("{} does not exist", set.file.get_ref().display()));
            return Err(problem.hint("paths in paper.toml start at the project's root").into());
        }
    }
    let mut ran = 0;
    while !waiting.is_empty() {
        let blocked: Vec<bool> = waiting.iter().map(|job| job.first_needed(session, &waiting).is_some()).collect();
        if !blocked.contains(&false) {
            return Err(cycle(session, &waiting).into());
        }
        let mut blocked = blocked.into_iter();
        let ready: Vec<Job> = waiting.extract_if(.., |_| blocked.next() == Some(false)).collect();
        let results: Vec<Result<bool>> = ready.par_iter().with_max_len(1).map(|job| job.update(session)).collect();
        ran += Error::gather(results)?.into_iter().filter(|&ran| ran).count();
    }
    Ok(format!("{}, {ran} remade", counted(session.manifest.data.len(), "data set")))
}

fn cycle(session: &Session, waiting: &[Job]) -> Diagnostic {
    let mut path: Vec<&Job> = vec![&waiting[0]];
    while let Some(next) = path[path.len() - 1].first_needed(session, waiting) {
        let repeat = path.iter().position(|job| job.name == next.name);
        path.push(next);
        if let Some(start) = repeat {
            path.drain(..start);
            break;
        }
    }
    let names: Vec<&str> = path.iter().map(|job| job.name).collect();
    let message = format!("these data sets form a cycle, each needing the next: {}", names.join(" → "));
    session.manifest.error_at(&path[0].set.file, message).hint("take one of the files out of `inputs`")
}

/// The files that a data set's `inputs` stand for: files, folders and patterns.
fn declared_inputs(session: &Session, set: &DataSet) -> Result<BTreeSet<PathBuf>> {
    let own_file = session.path(set.file.get_ref());
    let mut found = BTreeSet::new();
    for input in &set.inputs {
        let path = session.path(input.get_ref());
        let mut matches = vec![path.clone()];
        if !path.exists() {
            let pattern = Path::new(&glob::Pattern::escape(&session.root.to_string_lossy())).join(input.get_ref());
            matches = glob::glob(&pattern.to_string_lossy()).into_iter().flatten().flatten().collect();
        }
        let is_pattern = input.get_ref().contains(['*', '?', '[']);
        session.follow(path.ancestors().find(|part| !is_pattern || part.exists()).unwrap_or(&path));
        if matches.is_empty() {
            return Err(session
                .manifest
                .error_at(input, format!("the input {} does not exist", input.get_ref()))
                .into());
        }
        for top in matches {
            let is_litter = |file: &PathBuf| {
                files::within(file, &top).iter().any(|part| part.as_encoded_bytes()[0] == b'.' || part == "__pycache__")
            };
            let contents = files::all_under(&top).into_iter().filter(|file| !is_litter(file));
            found.extend(contents.map(|file| files::normalize(&file)));
        }
    }
    found.retain(|file| *file != own_file && !file.starts_with(session.cache_folder()));
    Ok(found)
}

impl<'a> Job<'a> {
    fn plan(session: &Session, templates: &Templates, name: &'a str, set: &'a DataSet, file: PathBuf) -> Result<Self> {
        let mut job = Self { name, set, file, words: Vec::new(), args: Default::default() };
        if let Some(command) = &set.command {
            for word in command.get_ref() {
                job.words.push(templates.fill_in(word, session.manifest.line_of(command))?);
            }
        }
        for (key, entry) in &set.args {
            let value = templates.evaluate_from_params(&expression(entry), session.manifest.line_of(entry))?;
            job.args.insert(key.clone(), number::to_json(&value));
        }
        Ok(job)
    }

    /// Files on the command line count as inputs, so that a forgotten script cannot go stale.
    fn named_files(&self, session: &Session) -> impl Iterator<Item = PathBuf> {
        self.words.iter().map(|word| session.path(word)).filter(|path| *path != self.file)
    }

    fn first_needed<'b>(&self, session: &Session, others: &'b [Job<'a>]) -> Option<&'b Job<'a>> {
        others.iter().find(|other| {
            let covers = |input: &str| {
                let matches = |pattern: glob::Pattern| pattern.matches_path(files::within(&other.file, &session.root));
                let holds = other.file.starts_with(session.path(input)) || glob::Pattern::new(input).is_ok_and(matches);
                other.file == session.path(input) || (holds && other.name != self.name)
            };
            self.set.inputs.iter().any(|input| covers(input.get_ref()))
                || self.named_files(session).any(|named| named == other.file)
        })
    }

    fn update(&self, session: &Session) -> Result<bool> {
        let mut inputs = declared_inputs(session, self.set)?;
        inputs.extend(self.named_files(session).filter(|path| path.is_file()));
        let relative: Vec<&Path> = inputs.iter().map(|input| files::within(input, &session.root)).collect();
        let mut step = step_of(session, self.name)
            .with("its list of inputs", format!("{relative:?}"))
            .with("its file name", self.set.file.get_ref().as_os_str().as_encoded_bytes());
        if let Some(generator) = &self.set.generator {
            step = step
                .with("its generator or arguments", format!("{}{:?}", generator.get_ref(), self.args))
                .with("this program", session.cache.program_hash());
        } else {
            step = step.with("its command line", format!("{:?}{}", self.words, self.set.stdout));
            for (name, value) in super::command::parameters(session, self.set) {
                step = step.with(&format!("the parameter `{name}`"), value);
            }
        }
        let mut ran = false;
        session.cached(&step, || {
            ran = true;
            match &self.set.generator {
                Some(generator) => self.generate(session, generator)?,
                None => super::command::run(session, self)?,
            }
            Ok((inputs.iter().cloned().collect(), vec![self.file.clone()], ()))
        })?;
        Ok(ran)
    }

    fn generate(&self, session: &Session, generator: &toml::Spanned<String>) -> Result<()> {
        let (name, known) = (generator.get_ref(), &session.project.extensions.generators);
        let Some(write) = known.get(name) else {
            let problem = session.manifest.error_at(generator, format!("this program has no generator `{name}`"));
            let problem = problem.hint("generators are Rust code: build this paper with its own `cargo xtask`");
            return Err(if known.is_empty() { problem } else { problem.suggest(name, known.keys()) }.into());
        };
        files::write_with(&self.file, |out| {
            let failed = |cause| session.manifest.error_at(generator, format!("generator `{name}` failed: {cause:#}"));
            Ok(write(self.args.clone().into(), out).map_err(failed)?)
        })
    }
}
