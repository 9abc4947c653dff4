//! Gives each typed number its verdict.

use crate::copies;
use crate::data::facts::Facts;
use crate::data::files::{self as data_files, FileContent};
use crate::data::frame::DataFrame;
use crate::data::history::{self, Repository};
use crate::data::sets::{self, DataSource, FileContents, SetPlan};
use crate::data::statistic::Statistic;
use crate::derived::{self, Derivation};
use crate::dismissed;
use crate::paper::{TypedNumber, TypedNumbers};
use crate::trace::{self, Trace, rivals};
use crate::unread::UnreadFile;
use rayon::prelude::*;
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::hashes::FileVersion;
use texkiln_base::trust::Trust;
use texkiln_base::{files, threads};
use texkiln_build::session::settings::Settings;
use texkiln_manifest::paper::Manifest;
use texkiln_manifest::reading::ReadOptions;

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
    /// Whether the paper's words bear the source out, as they do not for a greatest value that
    /// nothing calls so.
    pub is_firm: bool,
    /// The latest commit at which a stale number was right.
    pub was_right_at: Option<String>,
    /// Whether a program writes its file, and would undo a link.
    pub(crate) is_generated: bool,
    /// Another file that has all the numbers which the paper has from the file of its source.
    pub(crate) copy: Option<PathBuf>,
    /// How it follows from two others. Then `source` is that of the first, with this number's value.
    pub(crate) derivation: Option<(Derivation, DataSource)>,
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
    pub(crate) sets: Sets,
    pub(crate) paper: TypedNumbers,
    versions: Vec<Option<FileVersion>>,
}

/// The version of each file that may hold data, under `root`.
fn versions_under(root: &Path) -> Vec<Option<FileVersion>> {
    let found = data_files::find(root);
    let all = found.data.iter().chain(&found.reports);
    all.map(|file| FileVersion::of(&root.join(file))).collect()
}

/// Each data set with its rows.
pub(crate) type Sets = Vec<(Arc<SetPlan>, DataFrame)>;

/// Where the data of a paper with no manifest is looked for.
fn root_around(main: &Path, trust: Trust) -> PathBuf {
    let folder = files::parent(main);
    let home = std::env::home_dir();
    let is_subfolder = PAPER_FOLDERS.contains(&files::name(folder).to_lowercase().as_str());
    let above = is_subfolder.then(|| files::parent(folder).to_owned());
    let wider = history::top_of(folder, trust)
        .or(above)
        .filter(|top| folder.starts_with(top) && Some(top) != home.as_ref());
    wider.unwrap_or_else(|| folder.to_owned())
}

/// Each way in which the manifest says to read `file`.
pub(crate) fn options_for(file: &Path, manifest: &Manifest) -> Vec<ReadOptions> {
    let sets = manifest.data.values();
    let declared = sets.filter(|set| files::normalize(set.file.get_ref()) == file);
    declared.map(|set| set.read_options()).collect()
}

/// Reads a data file. A reader that panics on a damaged one gives an error.
pub(crate) fn read(path: &Path, options: &[ReadOptions]) -> Result<Arc<FileContent>> {
    threads::catching("the reader", || data_files::read(path, options))?.map(Arc::new)
}

/// Whether a template makes the part `name`, so that none of its numbers is typed.
fn is_rendered(name: &str, settings: &Settings, manifest: &Manifest) -> bool {
    let templates = settings.root.join(manifest.templates_folder());
    let is_template = |ending: &&str| templates.join(format!("{name}{ending}")).is_file();
    [".tera", ".tex.tera"].iter().any(is_template)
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
        let others =
            others.map(|file| format!("also {}", files::with_slashes(files::within(file, root))));
        alike[0].clone().details(Vec::from_iter(others).join("\n"))
    };
    by_cause.into_values().map(merge).collect()
}

/// Today's data, and what the paper's numbers have been traced to so far.
pub(crate) struct Auditor<'a> {
    pub paper: &'a TypedNumbers,
    pub contents: FileContents,
    pub sets: Sets,
    pub facts: Facts,
    /// For each number its best source, and the commit at which that gave it unless it is today's.
    pub best: Vec<Option<(Trace, Option<String>)>>,
}

impl Audit {
    /// Audits the paper of `settings`. It runs none of the project's programs, and writes nothing there.
    pub fn of(settings: &Settings) -> Result<Self> {
        let manifest = settings.manifest()?;
        let main = files::normalize(&settings.root.join(manifest.paper.main.get_ref()));
        files::read(&main)?;
        let root = settings.lone_file.as_deref().map_or_else(
            || settings.root.clone(),
            |main| root_around(main, settings.trust),
        );
        let paper = TypedNumbers::read(&main, &[files::parent(&main).to_owned(), root.clone()]);
        let read_file = |file: PathBuf| {
            (
                read(&root.join(&file), &options_for(&file, &manifest)),
                file,
            )
        };
        let versions = versions_under(&root);
        let mut contents = FileContents::new();
        let mut found = data_files::find(&root);
        found.leave_out(&manifest)?;
        let mut unread = Vec::from_iter(found.reports.iter().map(|file| UnreadFile {
            file: root.join(file),
            cause: Diagnostic::error("it is text, and no table"),
        }));
        for (content, file) in found
            .data
            .into_par_iter()
            .map(read_file)
            .collect::<Vec<_>>()
        {
            match content {
                Ok(content) => drop(contents.insert(file, content)),
                Err(error) => unread.extend(error.diagnostics().first().map(|cause| UnreadFile {
                    file: root.join(&file),
                    cause: cause.clone(),
                })),
            }
        }
        let sets: Sets = sets::plan(&contents)
            .into_par_iter()
            .map(|plan| (plan.clone(), plan.frame(&contents)))
            .collect();
        // A generated table that the paper prints is checked like a typed one. It is a source only for what nothing else explains.
        let is_printed = |file: &PathBuf| {
            paper
                .numbers
                .iter()
                .any(|number| number.file == root.join(file))
        };
        let is_in_paper = |file: &PathBuf| files::extension(file) == "tex" && is_printed(file);
        let (printed, mut sets): (Sets, Sets) = sets
            .into_iter()
            .partition(|(plan, _)| plan.files.iter().any(is_in_paper));
        let facts = Facts::of(&sets);
        let unsettled = vec![false; paper.numbers.len()];
        let mut today = trace::all(&paper, &facts, 0.0, &unsettled);
        if !printed.is_empty() {
            let further = trace::all(&paper, &Facts::of(&printed), 0.0, &unsettled);
            for ((known, further), number) in today.iter_mut().zip(further).zip(&paper.numbers) {
                let own_file = files::within(&number.file, &root).to_owned();
                let further = further.filter(|trace| !trace.source.set.files.contains(&own_file));
                *known = known.take().or(further);
            }
            sets.extend(printed);
        }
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
        let repository = Repository {
            trust: settings.trust,
            root: &root,
            scratch: scratch.path(),
        };
        let earlier = repository.versions(&auditor.contents.keys().collect());
        let earlier = earlier.unwrap_or_default();
        auditor.look_back(&repository, &earlier, &manifest);
        let mut findings = auditor.findings();
        dismissed::withdraw(&mut findings, &root, &auditor.contents);
        let is_declared = |file: &PathBuf| !options_for(file, &manifest).is_empty();
        copies::mark(&mut findings, &auditor.contents, is_declared);
        let warnings = unread
            .iter()
            .filter_map(|file| file.weigh(&mut findings, &repository, &earlier));
        let mut warnings = merged(warnings.collect(), &root);
        let missing = paper.missing_parts.iter();
        let missing = missing.filter(|(name, _)| !is_rendered(name, settings, &manifest));
        warnings.extend(missing.map(|(_, warning)| warning.clone()));
        Ok(Self {
            findings,
            files_read: auditor.contents.len(),
            sets: auditor.sets,
            paper,
            warnings,
            versions,
            root,
            main,
        })
    }

    /// Whether the data is still as it was read.
    pub fn has_todays_data(&self) -> bool {
        self.versions == versions_under(&self.root)
    }
}

/// The rows of the data set that `source` is in.
pub(crate) fn frame_of<'a>(sets: &'a Sets, source: &DataSource) -> Option<&'a DataFrame> {
    let mut sets = sets.iter();
    Some(&sets.find(|(plan, _)| Arc::ptr_eq(plan, &source.set))?.1)
}

impl Auditor<'_> {
    /// What `source` gives today.
    pub(crate) fn today(&self, source: &DataSource) -> Option<f64> {
        source.value_in(frame_of(&self.sets, source)?)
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
                Some((trace, None)) if self.is_a_guess(trace, number) => {
                    (NumberVerdict::Unknown, None)
                }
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
                    Some((source.with_whole_path(frame_of(&self.sets, &source)?), now))
                }),
                is_firm: best
                    .as_ref()
                    .is_some_and(|(trace, _)| trace.is_firm && trace.is_certain),
                was_right_at: best.as_ref().and_then(|(_, commit)| commit.clone()),
                is_generated: false,
                copy: None,
                derivation: None,
            }
        };
        let mut findings = Vec::from_iter(self.paper.numbers.iter().zip(&self.best).map(finding));
        let traces = Vec::from_iter(self.best.iter().map(|best| Some(&best.as_ref()?.0)));
        for (index, derivation) in derived::all(self.paper, &traces).into_iter().enumerate() {
            // A row that holds the number itself holds a part, and the difference that was made of it.
            let is_beside = |part: &usize| {
                traces[*part]
                    .is_some_and(|trace| self.row_gives(&trace.source, &findings[index].number))
            };
            let derivation =
                derivation.filter(|derivation| !derivation.parts.iter().any(is_beside));
            if let Some(finding) =
                derivation.and_then(|derivation| findings[index].derived(derivation, &findings))
            {
                findings[index] = finding;
            }
        }
        findings
    }

    /// Whether too little speaks for `trace` to report it.
    fn is_a_guess(&self, trace: &Trace, number: &TypedNumber) -> bool {
        let is_name_of_group =
            trace.source.statistic != Statistic::Cell && trace.source.is_named_by(&number.typed);
        !trace.is_firm || is_name_of_group || self.may_have_other_source(trace, number)
    }

    /// Whether `number` is not that of `trace`, but of fewer rows or more, or of another data set.
    fn may_have_other_source(&self, trace: &Trace, number: &TypedNumber) -> bool {
        let like_rows_give = |frame: &DataFrame| {
            let values = trace.source.values_of_like_rows(frame);
            values.into_iter().any(|value| number.is_given_by(value))
        };
        !number.is_given_by(trace.value)
            && (frame_of(&self.sets, &trace.source).is_some_and(like_rows_give)
                || self.is_given_elsewhere(&trace.source, number)
                || rivals::is_from_another_run(number, &trace.source, &self.facts))
    }

    /// Whether the paper has `number` in another place, from another data set's row like that of `source`.
    pub(crate) fn is_given_elsewhere(&self, source: &DataSource, number: &TypedNumber) -> bool {
        let has_labels_of = |one: &DataSource, other: &DataSource| {
            // In a folder of runs, the keys of nested maps make the name of a column.
            let labels = one.keys.iter().map(|(_, label)| label.as_str());
            let labels = Vec::from_iter(labels.chain(one.column.split('.')));
            let has = |label: &String| labels.contains(&label.as_str());
            other.keys.iter().all(|(_, label)| has(label))
        };
        let gives_it = |(best, typed): (&Option<(Trace, Option<String>)>, &TypedNumber)| {
            matches!(best, Some((Trace { source: other, value, .. }, None))
                if typed.typed == number.typed
                    && typed.offset != number.offset
                    && number.is_given_by(*value)
                    && other.set.files != source.set.files
                    && (has_labels_of(other, source) || has_labels_of(source, other)))
        };
        self.best.iter().zip(&self.paper.numbers).any(gives_it)
    }

    /// Whether any column gives `number` for the one row of `source`.
    fn row_gives(&self, source: &DataSource, number: &TypedNumber) -> bool {
        frame_of(&self.sets, source).is_some_and(|frame| {
            let mut row = source.numbers_in_its_row(frame).into_iter();
            row.any(|value| number.is_given_by(value))
        })
    }
}

impl Finding {
    /// The finding of this number, if it is calculated in this way from two among `all`.
    fn derived(&self, derivation: Derivation, all: &[Self]) -> Option<Self> {
        let [one, other] = derivation.parts.map(|part| &all[part]);
        let ((first, first_now), (second, second_now)) =
            one.source.clone().zip(other.source.clone())?;
        let now =
            Some(derivation.relation.of([first_now, second_now])).filter(|now| now.is_finite())?;
        let agrees = self.number.is_given_by(now);
        let was_right_at = one
            .was_right_at
            .clone()
            .or(other.was_right_at.clone())
            .filter(|_| !agrees);
        (agrees || was_right_at.is_some()).then(|| Self {
            number: self.number.clone(),
            verdict: if agrees {
                NumberVerdict::Agrees
            } else {
                NumberVerdict::Stale
            },
            source: Some((first, now)),
            is_firm: one.is_firm && other.is_firm,
            was_right_at,
            is_generated: false,
            copy: None,
            derivation: Some((derivation, second)),
        })
    }

    /// Takes back what was found of this number.
    pub(crate) fn withdraw(&mut self) {
        self.verdict = NumberVerdict::Unknown;
        self.source = None;
        self.was_right_at = None;
        self.derivation = None;
    }
}
