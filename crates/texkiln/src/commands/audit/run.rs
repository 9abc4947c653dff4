//! Gives each typed number its verdict.

use super::data::facts::Facts;
use super::data::files::{self as data_files, FileContent};
use super::data::frame::DataFrame;
use super::data::history::{self, EarlierVersion, Repository};
use super::data::sets::{self, DataSource, FileContents, SetPlan};
use super::data::statistic::Statistic;
use super::objections::{self, EarlierPaper};
use super::paper::{TypedNumber, TypedNumbers};
use super::trace::rivals::{self, RivalAge};
use super::trace::{self, Trace};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::{files, threads};
use crate::manifest::paper::Manifest;
use crate::manifest::reading::ReadOptions;
use crate::session::settings::Settings;
use rayon::prelude::*;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Outside a repository, a paper in a folder of one of these names has its data beside that.
const PAPER_FOLDERS: [&str; 9] = [
    "paper",
    "latex",
    "tex",
    "manuscript",
    "doc",
    "docs",
    "report",
    "writeup",
    "thesis",
];
/// In so many versions, even a table that agrees is traced again: what agrees may be an old copy.
const RECENT_VERSIONS: u8 = 2;
/// The earlier versions together are read up to this many cells, or to twice as many as today's.
const CELLS_OF_HISTORY: usize = 2_000_000;

/// What the data says of a typed number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum NumberVerdict {
    /// Its source gives it today.
    Agrees,
    /// Its source gave it at an earlier commit.
    Stale,
    /// Its place in a table shows its source, which gives another number.
    Differs,
    Unknown,
}

/// One number of the paper.
pub struct Finding {
    pub number: TypedNumber,
    pub verdict: NumberVerdict,
    /// Its source, and what that gives today.
    pub source: Option<(DataSource, f64)>,
    /// The latest commit at which a stale number was right.
    pub was_right_at: Option<String>,
}

/// The numbers of a paper against the data of its project.
pub struct Audit {
    /// The folder in which the data was looked for. The names of data files start there.
    pub root: PathBuf,
    pub main: PathBuf,
    pub findings: Vec<Finding>,
    pub files_read: usize,
    /// A warning for each file that was passed over.
    pub warnings: Vec<Diagnostic>,
}

type Sets = Vec<(Arc<SetPlan>, DataFrame)>;

/// Where the data of a paper with no manifest is looked for.
fn root_around(main: &Path) -> PathBuf {
    let folder = files::parent(main);
    let home = std::env::var_os("HOME").map(PathBuf::from);
    let is_subfolder = PAPER_FOLDERS.contains(&files::name(folder).to_lowercase().as_str());
    let above = is_subfolder.then(|| files::parent(folder).to_owned());
    let wider = history::top_of(folder)
        .or(above)
        .filter(|top| folder.starts_with(top) && Some(top) != home.as_ref());
    wider.unwrap_or_else(|| folder.to_owned())
}

fn options_for(file: &Path, manifest: &Manifest) -> ReadOptions {
    let declared = manifest
        .data
        .values()
        .find(|set| files::normalize(set.file.get_ref()) == file);
    declared.map(|set| set.read_options()).unwrap_or_default()
}

fn read(path: &Path, options: &ReadOptions) -> Result<Arc<FileContent>> {
    threads::catching("the reader", || data_files::read(path, options))?.map(Arc::new)
}

/// One warning for each cause. It names the other files that have the same.
fn merged(warnings: Vec<Diagnostic>, root: &Path) -> Vec<Diagnostic> {
    let mut by_cause: indexmap::IndexMap<String, Vec<Diagnostic>> = Default::default();
    for warning in warnings {
        by_cause
            .entry(warning.message.clone())
            .or_default()
            .push(warning);
    }
    let merge = |alike: Vec<Diagnostic>| {
        let others = alike[1..].iter().filter_map(|other| other.file.as_deref());
        let others = others.map(|file| format!("also {}", files::within(file, root).display()));
        alike[0].clone().details(Vec::from_iter(others).join("\n"))
    };
    by_cause.into_values().map(merge).collect()
}

fn cells_of(sets: &Sets) -> usize {
    sets.iter()
        .map(|(_, frame)| frame.rows * frame.columns.len())
        .sum()
}

/// Today's data, and what the paper's numbers have been traced to so far.
struct Auditor<'a> {
    paper: &'a TypedNumbers,
    contents: FileContents,
    sets: Sets,
    facts: Facts,
    /// For each number its best source, and the commit at which that gave it unless it is today's.
    best: Vec<Option<(Trace, Option<String>)>>,
}

impl Audit {
    /// Audits the paper of `settings`. It runs none of the project's programs, and writes nothing there.
    pub fn of(settings: &Settings) -> Result<Self> {
        let manifest = settings.manifest()?;
        let main = files::normalize(&settings.root.join(manifest.paper.main.get_ref()));
        files::read(&main)?;
        let root = settings
            .lone_file
            .as_deref()
            .map_or_else(|| settings.root.clone(), root_around);
        let paper = TypedNumbers::read(
            &main,
            &[files::parent(&main).to_owned(), settings.root.clone()],
        );
        let read_file = |file: PathBuf| {
            (
                read(&root.join(&file), &options_for(&file, &manifest)),
                file,
            )
        };
        let mut contents = FileContents::new();
        let mut warnings = Vec::new();
        for (content, file) in data_files::find(&root)
            .into_par_iter()
            .map(read_file)
            .collect::<Vec<_>>()
        {
            match content {
                Ok(content) => drop(contents.insert(file, content)),
                Err(_) if data_files::may_be_text(&file) => {}
                Err(error) => warnings.extend(error.diagnostics().first().map(|problem| {
                    let warning = Diagnostic::warning(format!(
                        "this file is passed over: {}",
                        problem.message
                    ));
                    Diagnostic {
                        hint: problem.hint.clone(),
                        ..warning.in_file(root.join(&file))
                    }
                })),
            }
        }
        let sets: Sets = sets::plan(&contents)
            .into_par_iter()
            .map(|plan| (plan.clone(), plan.frame(&contents)))
            .collect();
        let facts = Facts::of(&sets);
        let today = trace::all(&paper, &facts, 0.0, &vec![false; paper.numbers.len()]);
        let best = today
            .into_iter()
            .map(|trace| trace.map(|trace| (trace, None)))
            .collect();
        let mut auditor = Auditor {
            paper: &paper,
            contents,
            sets,
            facts,
            best,
        };
        let scratch = store::scratch(None)?;
        auditor.look_back(
            &Repository {
                root: &root,
                scratch: scratch.path(),
            },
            &manifest,
        );
        Ok(Self {
            findings: auditor.findings(),
            files_read: auditor.contents.len(),
            warnings: merged(warnings, &root),
            root,
            main,
        })
    }
}

impl Auditor<'_> {
    fn frame_of(&self, source: &DataSource) -> Option<&DataFrame> {
        let mut sets = self.sets.iter();
        Some(&sets.find(|(plan, _)| Arc::ptr_eq(plan, &source.set))?.1)
    }

    fn today(&self, source: &DataSource) -> Option<f64> {
        source.value_in(self.frame_of(source)?)
    }

    /// For each number, whether a source is known that gives or gave it.
    fn settled(&self) -> Vec<bool> {
        let is_settled = |(best, number): (&Option<(Trace, _)>, &TypedNumber)| {
            best.as_ref()
                .is_some_and(|(trace, _)| number.is_given_by(trace.value))
        };
        self.best
            .iter()
            .zip(&self.paper.numbers)
            .map(is_settled)
            .collect()
    }

    /// Traces the numbers in each earlier version of the data sets.
    fn look_back(&mut self, repository: &Repository, manifest: &Manifest) {
        let versions = repository
            .versions(&self.contents.keys().collect())
            .unwrap_or_default();
        let mut cells_left = CELLS_OF_HISTORY.max(2 * cells_of(&self.sets));
        let mut known: BTreeMap<String, Option<Arc<FileContent>>> = BTreeMap::new();
        let mut seen = BTreeSet::new();
        for (version, age) in versions.iter().zip(1u8..) {
            let changed = &version.files;
            // A set is traced again only in a state that has not been tried.
            let is_new = |(index, (plan, _)): &(usize, &(Arc<SetPlan>, DataFrame))| {
                let state = Vec::from_iter(plan.files.iter().map(|file| changed.get(file)));
                state.iter().any(Option::is_some)
                    && state.iter().any(|id| *id != Some(&None))
                    && seen.insert((*index, state))
            };
            let plans = Vec::from_iter(
                self.sets
                    .iter()
                    .enumerate()
                    .filter(is_new)
                    .map(|(_, (plan, _))| plan.clone()),
            );
            let mut contents = FileContents::new();
            for file in plans.iter().flat_map(|plan| &plan.files) {
                let earlier = |id: &String| {
                    let copy = repository.scratch.join("earlier").join(files::name(file));
                    store::write(&copy, repository.content(id)?).ok()?;
                    read(&copy, &options_for(file, manifest)).ok()
                };
                let content = match changed.get(file) {
                    Some(id) => id.as_ref().and_then(|id| {
                        known
                            .entry(id.clone())
                            .or_insert_with(|| earlier(id))
                            .clone()
                    }),
                    None => self.contents.get(file).cloned(),
                };
                contents.extend(content.map(|content| (file.clone(), content)));
            }
            let sets: Sets = plans
                .into_iter()
                .map(|plan| (plan.clone(), plan.frame(&contents)))
                .collect();
            if !sets.is_empty() {
                let cost = f32::from(age).log2();
                let mut is_settled = self.settled();
                if age <= RECENT_VERSIONS {
                    is_settled.fill(false);
                }
                let traces = trace::all(self.paper, &Facts::of(&sets), cost, &is_settled);
                self.take_in(traces, repository, version, age);
            }
            let Some(left) = cells_left.checked_sub(cells_of(&sets)) else {
                return;
            };
            cells_left = left;
        }
    }

    /// Whether this number is in prose, and a table has the same one from today's data.
    fn repeats_a_cell_that_agrees(&self, index: usize) -> bool {
        let number = &self.paper.numbers[index];
        let cells = || self.paper.tables.iter().flat_map(|table| &table.cells);
        let agrees = |other: usize| {
            self.paper.numbers[other].typed == number.typed
                && matches!(&self.best[other], Some((trace, None)) if number.is_given_by(trace.value))
        };
        cells().all(|cell| cell.number != index) && cells().any(|cell| agrees(cell.number))
    }

    /// Whether a part of a folder gives just what the whole did. Then other files have only joined it.
    fn is_still_in_a_part(&self, Trace { source, value, .. }: &Trace) -> bool {
        let value = value / source.scale;
        let margin = 1e-9 * value.abs();
        let mut same = self.facts.between([value - margin, value + margin]);
        source.set.folder.is_some()
            && source.statistic != Statistic::Cell
            && same.any(|(grouping, fact)| {
                let part = self.facts.groupings[grouping].source(fact, source.scale);
                (&part.column, part.statistic) == (&source.column, source.statistic)
                    && source.set.files.contains(&part.set.files[0])
            })
    }

    /// Takes each of `traces` that gave its number in `version`, unless a better source is known.
    fn take_in(
        &mut self,
        traces: Vec<Option<Trace>>,
        repository: &Repository,
        version: &EarlierVersion,
        age: u8,
    ) {
        let mut earlier_paper = EarlierPaper::of(repository, version);
        // The tables come first, since prose may repeat them.
        let mut traces = Vec::from_iter(traces.into_iter().enumerate());
        let in_prose = BTreeSet::from_iter(self.paper.prose.iter().map(|place| place.number));
        traces.sort_by_key(|(index, _)| in_prose.contains(index));
        for (index, trace) in traces {
            let number = &self.paper.numbers[index];
            let Some(trace) =
                trace.filter(|trace| trace.is_firm && number.is_given_by(trace.value))
            else {
                continue;
            };
            let is_better = match &self.best[index] {
                Some((known, commit)) if number.is_given_by(known.value) => {
                    let mut files = known.source.set.files.iter();
                    let is_untouched =
                        commit.is_none() && files.all(|file| !version.files.contains_key(file));
                    let rival_age = if is_untouched && age <= RECENT_VERSIONS {
                        RivalAge::MayBeLeftBehind
                    } else {
                        RivalAge::Current
                    };
                    rivals::displaces(&trace, known, rival_age)
                }
                _ => true,
            };
            if is_better
                && !self.repeats_a_cell_that_agrees(index)
                && !self.is_still_in_a_part(&trace)
                && !objections::has_only_gained_other_names(&trace.source.set.files, version)
                && self
                    .today(&trace.source)
                    .is_some_and(|now| !number.is_given_by(now))
                && !earlier_paper.lacks_short(number)
            {
                self.best[index] = Some((trace, Some(version.name.clone())));
            }
        }
    }

    fn findings(&self) -> Vec<Finding> {
        let finding = |(number, best): (&TypedNumber, &Option<(Trace, Option<String>)>)| {
            let (verdict, source) = match best {
                None => (NumberVerdict::Unknown, None),
                Some((trace, Some(_))) => (
                    NumberVerdict::Stale,
                    self.today(&trace.source)
                        .map(|now| (trace.source.clone(), now)),
                ),
                Some((trace, None)) => {
                    let verdict = if number.is_given_by(trace.value) {
                        NumberVerdict::Agrees
                    } else {
                        NumberVerdict::Differs
                    };
                    (verdict, Some((trace.source.clone(), trace.value)))
                }
            };
            Finding {
                number: number.clone(),
                verdict,
                source: source.and_then(|(source, now)| {
                    Some((source.with_whole_path(self.frame_of(&source)?), now))
                }),
                was_right_at: best.as_ref().and_then(|(_, commit)| commit.clone()),
            }
        };
        self.paper
            .numbers
            .iter()
            .zip(&self.best)
            .map(finding)
            .collect()
    }
}
