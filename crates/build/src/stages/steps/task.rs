//! One step with its templates filled in: what it needs, and whether its entry in the lock is
//! current.

use super::staleness::{self, Staleness};
use super::trace::{self, Opened};
use crate::session::Session;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_base::hashes::FileTime;
use texkiln_data::value;
use texkiln_manifest::lock::{LockEntry, NamedHashes};
use texkiln_manifest::paper::expression;
use texkiln_manifest::producer::Producer;
use texkiln_template::evaluator::Evaluator;

/// A step or a generated data set, ready to run.
pub(crate) struct Task<'a> {
    pub session: &'a Session,
    pub producer: Producer<'a>,
    /// The command line; empty for a generator.
    pub words: Vec<String>,
    pub args: serde_json::Map<String, serde_json::Value>,
    pub outputs: Vec<PathBuf>,
    pub line: usize,
}

impl<'a> Task<'a> {
    /// Fills the parameters into a producer's command line or arguments.
    pub(crate) fn plan(
        session: &'a Session,
        evaluator: &Evaluator,
        producer: Producer<'a>,
    ) -> Result<Self> {
        let manifest = &session.manifest;
        let line = producer.command.map_or_else(
            || manifest.line_of(&producer.outputs[0]),
            |command| manifest.line_of(command),
        );
        let words = producer
            .command
            .iter()
            .flat_map(|command| command.get_ref())
            .map(|word| evaluator.fill_in(word, line));
        let arg = |(key, entry): (&String, _)| {
            Ok((
                key.clone(),
                value::to_json(
                    &evaluator.evaluate_from_params(&expression(entry), manifest.line_of(entry))?,
                ),
            ))
        };
        let args = producer
            .data
            .iter()
            .flat_map(|set| &set.args)
            .map(arg)
            .collect::<Result<_>>()?;
        let outputs = producer
            .outputs
            .iter()
            .map(|output| session.path(output.get_ref()))
            .collect();
        Ok(Self {
            session,
            words: words.collect::<Result<_>>()?,
            args,
            outputs,
            line,
            producer,
        })
    }

    /// How `--explain` calls it.
    pub(crate) fn title(&self) -> String {
        format!(
            "{} {}",
            if self.producer.data.is_some() {
                "data"
            } else {
                "step"
            },
            self.producer.name
        )
    }

    /// Files on the command line count as inputs, so that a forgotten script cannot go stale.
    fn named_files(&self) -> impl Iterator<Item = PathBuf> {
        let paths = self.words.iter().map(|word| self.session.path(word));
        paths.filter(|path| {
            !self.outputs.contains(path)
                && (self.producer.command.is_none() || !path.starts_with("/usr"))
        })
    }

    /// Whether the manifest says that it reads an output of `other`.
    pub(crate) fn names_output_of(&self, other: &Task) -> bool {
        let covers = |input: &str, output: &PathBuf| {
            let matches = |pattern: glob::Pattern| {
                pattern.matches_path(files::within(output, &self.session.root))
            };
            let holds = output.starts_with(self.session.path(input))
                || glob::Pattern::new(input).is_ok_and(matches);
            *output == self.session.path(input) || (holds && !std::ptr::eq(self, other))
        };
        let is_read = |output: &PathBuf| {
            self.producer
                .inputs
                .iter()
                .any(|input| covers(input.get_ref(), output))
                || self.named_files().any(|named| named == *output)
        };
        other.outputs.iter().any(is_read)
    }

    /// The files that `inputs` and the command line stand for. A manual step's may be on another
    /// machine.
    pub(crate) fn declared_inputs(&self) -> Result<BTreeSet<PathBuf>> {
        let session = self.session;
        let mut found: BTreeSet<PathBuf> =
            self.named_files().filter(|path| path.is_file()).collect();
        for input in self.producer.inputs {
            let path = session.path(input.get_ref());
            let mut matches = vec![path.clone()];
            if !path.exists() {
                let pattern = Path::new(&glob::Pattern::escape(&session.root.to_string_lossy()))
                    .join(input.get_ref());
                matches = glob::glob(&pattern.to_string_lossy())
                    .into_iter()
                    .flatten()
                    .flatten()
                    .collect();
            }
            let is_pattern = input.get_ref().contains(['*', '?', '[']);
            session.watch_folder(
                path.ancestors()
                    .find(|part| !is_pattern || part.exists())
                    .unwrap_or(&path),
            );
            if matches.is_empty() && !self.producer.is_manual {
                return Err(session
                    .manifest
                    .error_at(
                        input,
                        format!("the input {} does not exist", input.get_ref()),
                    )
                    .into());
            }
            for top in matches {
                let is_litter = |file: &PathBuf| {
                    files::within(file, &top)
                        .iter()
                        .any(|part| part.as_encoded_bytes()[0] == b'.' || part == "__pycache__")
                };
                found.extend(
                    files::all_under(&top)
                        .into_iter()
                        .filter(|file| !is_litter(file))
                        .map(|file| files::normalize(&file)),
                );
            }
        }
        found.retain(|file| self.can_be_input(file));
        Ok(found)
    }

    fn can_be_input(&self, file: &PathBuf) -> bool {
        !self.outputs.contains(file)
            && !file.starts_with(self.session.cache_folder())
            && *file != self.session.manifest.lock_file()
    }

    /// As the lock names it: from the root, with no path of this machine.
    fn name_of(&self, file: &Path) -> String {
        let spelt = self
            .producer
            .inputs
            .iter()
            .map(toml::Spanned::get_ref)
            .chain(&self.words)
            .map(Path::new);
        let is_absolute_by_choice = spelt
            .filter(|word| word.is_absolute())
            .any(|word| file.starts_with(word) && !file.starts_with(&self.session.root));
        files::with_slashes(&if is_absolute_by_choice {
            file.to_owned()
        } else {
            files::route(file, &self.session.root)
        })
    }

    fn hashes<'p>(
        &self,
        files: impl IntoIterator<Item = &'p PathBuf>,
        since: Option<FileTime>,
    ) -> NamedHashes {
        let cache = &self.session.cache;
        let hash = |file: &PathBuf| {
            Some((
                self.name_of(file),
                since.map_or_else(|| cache.hash(file), |since| cache.hash_as_read(file, since))?,
            ))
        };
        Vec::from_iter(files)
            .into_par_iter()
            .filter_map(hash)
            .collect()
    }

    fn listing(&self, pattern: &str) -> String {
        self.session.watch_folder(
            &self
                .session
                .path(pattern.rsplit_once('*').unwrap_or_default().0),
        );
        let mut matches = trace::matches(pattern, &self.session.root);
        matches.retain(|file| self.can_be_input(file));
        files::hash_of(
            matches
                .iter()
                .map(|file| files::name(file) + "/")
                .collect::<String>(),
        )
    }

    /// Its entry in the lock as things are now. It read `followed` and listed `patterns`, from
    /// `since` on.
    pub(crate) fn entry(
        &self,
        followed: &BTreeSet<PathBuf>,
        patterns: &BTreeSet<String>,
        since: Option<FileTime>,
    ) -> Result<LockEntry> {
        let declared = self.declared_inputs()?;
        let prints = self
            .producer
            .data
            .is_some_and(|set| set.stdout)
            .then(|| "> (stdout)".to_owned());
        Ok(LockEntry {
            command: self.words.iter().cloned().chain(prints).collect(),
            params: self.session.manifest.parameters_of(&self.producer),
            inputs: self.hashes(&declared, since),
            followed: self.hashes(
                followed
                    .difference(&declared)
                    .filter(|file| self.can_be_input(file)),
                since,
            ),
            listed: patterns
                .iter()
                .map(|pattern| (pattern.clone(), self.listing(pattern)))
                .collect(),
            outputs: self.hashes(&self.outputs, None),
        })
    }

    /// What a run opened, or without that knowledge what the last one did.
    pub(crate) fn entry_after(
        &self,
        opened: Option<&Opened>,
        last: Option<&LockEntry>,
        since: Option<FileTime>,
    ) -> Result<LockEntry> {
        match (opened, last) {
            (Some(opened), _) => {
                self.entry(&opened.read, &opened.patterns(&self.session.root), since)
            }
            (None, last) => {
                let followed = last
                    .iter()
                    .flat_map(|last| last.followed.keys())
                    .map(|name| self.session.path(name))
                    .collect();
                self.entry(
                    &followed,
                    &last
                        .iter()
                        .flat_map(|last| last.listed.keys().cloned())
                        .collect(),
                    since,
                )
            }
        }
    }

    /// Why it must run, given its entry in the lock. `None` if it is up to date.
    pub(crate) fn staleness(&self, locked: Option<&LockEntry>) -> Result<Option<Staleness>> {
        let now = self.entry_after(None, locked, None)?;
        let Some(then) = locked else {
            return Ok(Some(Staleness::NotLocked));
        };
        let missing = self
            .outputs
            .iter()
            .find(|file| !file.is_file())
            .map(|file| self.session.shown(file));
        // All of a manual step's input folder may be elsewhere. One file missing from it is a
        // change.
        let is_elsewhere = |name: &str| {
            self.producer.is_manual
                && files::entries(files::parent(&self.session.path(name))).is_empty()
        };
        Ok(staleness::compare(then, &now, missing, is_elsewhere))
    }
}
