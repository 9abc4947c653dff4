//! Turns the last pass of a build into its PDF, its SyncTeX file and its record.

use super::passes::LastPass;
use super::plan::Plan;
use super::preamble;
use super::problems::complaints::{self, Complaints};
use super::record::{self, BuildRecord, FigureOrigin, FigureRecord};
use super::requested_files::RequestedFiles;
use super::restarts::Obstacle;
use super::synctex::{self, LineOrigins};
use crate::session::document::Document;
use std::collections::BTreeSet;
use std::path::PathBuf;
use texkiln_base::cache::Computed;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, Severity};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::threads;
use texkiln_base::trust;
use texkiln_engine::figures::placer::PlacedFigure;
use texkiln_engine::figures::stored::{FigureStore, StoredFigure, Verdict};
use texkiln_engine::job::Job;
use texkiln_engine::log::{self, LogMessage};
use texkiln_engine::waiting::Transcript;
use texkiln_engine::{citations, helpers_wanted, sorters};
use texkiln_protocol::FileRequest;
use texkiln_protocol::FromTex;
use texkiln_syntax::includes;

/// The last pass of a build, with its figures.
pub(super) struct Outcome<'a> {
    pub plan: &'a Plan<'a>,
    pub store: FigureStore<'a>,
    pub requested_files: &'a RequestedFiles<'a>,
    pub last_pass: LastPass<'a>,
    pub placed: Vec<PlacedFigure>,
    /// The questions of the last pass, with their answers.
    pub transcript: Transcript,
    /// Whether a figure that follows the labels was drawn with others than the passes ended with.
    pub has_outdated_figures: bool,
}

/// Where a document's PDF or SyncTeX file is kept in the cache.
pub(super) fn product(job: &Job, extension: &str) -> PathBuf {
    job.cache_folder.join(format!("product.{extension}"))
}

/// Where the pages of `document` go, given the errors that TeX got past.
pub(super) fn destination(document: &Document, errors: &[Diagnostic]) -> PathBuf {
    if errors.is_empty() || document.keeps_going {
        document.pdf.clone()
    } else {
        document.pdf_with_errors()
    }
}

impl Outcome<'_> {
    /// The PDF that the last pass wrote.
    pub(super) fn pdf(&self) -> PathBuf {
        self.plan
            .job
            .file_in(&self.last_pass.run.workspace.folder, "pdf")
    }

    /// What keeps these pages from being right. It shows only once the passes have ended.
    pub(crate) fn obstacle(&self) -> Option<Obstacle> {
        let aux_files = &self.last_pass.aux_state.files;
        let lacks_file =
            |format| preamble::aux_file_missed_by(format, self.plan.job, aux_files).is_some();
        if self.plan.format.is_some_and(lacks_file) {
            Some(Obstacle::FormatLacksFile)
        } else {
            self.has_outdated_figures.then_some(Obstacle::MovedLabels)
        }
    }

    fn stored_figures(&self) -> impl Iterator<Item = &StoredFigure> {
        self.placed
            .iter()
            .filter_map(|figure| figure.stored.as_ref())
    }

    /// The warnings that the cached figures gave when they were drawn, as if this run had given
    /// them.
    fn figure_messages(&self) -> Vec<LogMessage> {
        let mut messages = Vec::new();
        for figure in &self.placed {
            let Verdict::Cached { warnings, .. } = &figure.verdict else {
                continue;
            };
            let site = &self.plan.outline.sites[figure.site];
            for mut warning in warnings.iter().cloned() {
                if warning.files.is_empty() {
                    warning.line = Some(site.line + warning.line.unwrap_or(0));
                }
                warning.files.insert(0, self.plan.job.route(&site.file));
                messages.push(warning);
            }
        }
        messages
    }

    /// What is wrong with the pass. It fails if there is no PDF.
    pub(super) fn check(&self) -> Result<Complaints> {
        let run = &self.last_pass.run;
        let messages: Vec<LogMessage> = run
            .messages()
            .into_iter()
            .chain(self.figure_messages())
            .collect();
        let mut complaints = complaints::about(&self.plan.locator(run), &messages);
        if let Some(objection) = self.last_pass.aux_state.lists.objection.clone() {
            complaints.unresolved.push(objection.clone());
            if objection.severity == Severity::Warning && self.plan.document.is_lenient {
                complaints.warnings.push(objection);
            } else {
                // The citations are undefined because of it.
                complaints
                    .errors
                    .retain(|error| !complaints.unresolved.contains(error));
                complaints
                    .errors
                    .push(objection.with_severity(Severity::Error));
            }
        }
        if !self.pdf().metadata().is_ok_and(|found| found.len() > 0) {
            let problem =
                Diagnostic::error("the document has no pages").in_file(&self.plan.document.main);
            Error::unless_empty(complaints.errors)?;
            return Err(problem.into());
        }
        Ok(complaints)
    }

    /// The figures of the document, in order.
    pub(super) fn figures(&self) -> Vec<FigureRecord> {
        let session = &self.plan.rendered.session;
        let record = |figure: &PlacedFigure| {
            let site = &self.plan.outline.sites[figure.site];
            let origin = match &figure.verdict {
                Verdict::Cached { .. } => FigureOrigin::Cached(
                    files::within(&self.store.replay_file(&figure.key), &session.root).to_owned(),
                ),
                Verdict::InPlace { why, .. } => FigureOrigin::InPlace { why: why.clone() },
            };
            let (file, line) = self.plan.rendered.source_of(&site.file, site.line);
            let name = site
                .name
                .clone()
                .unwrap_or_else(|| format!("{}:{line}", session.shown(&file)));
            FigureRecord {
                name,
                context: figure.context.clone(),
                origin,
                own: site.own.clone(),
            }
        };
        self.placed.iter().map(record).collect()
    }

    /// What the author wrote for the lines of the file that TeX knew as `name`.
    fn line_origins(&self, name: &str) -> LineOrigins {
        let rendered = self.plan.rendered;
        let read = self.plan.job.absolute(name);
        let file = self.last_pass.run.workspace.original(&read);
        let is_its_replay = |figure: &&PlacedFigure| {
            file.file_stem()
                .is_some_and(|stem| stem == figure.key.as_str())
        };
        if let Some(figure) = self.placed.iter().find(is_its_replay) {
            let site = &self.plan.outline.sites[figure.site];
            let origin = match site
                .name
                .as_ref()
                .and_then(|name| includes::resolve(name, &self.plan.job.search))
            {
                // Line 1 of a generated file is its heading.
                Some(own) => {
                    rendered.source_of(&own, 1 + usize::from(rendered.outputs.contains_key(&own)))
                }
                None => rendered.source_of(&site.file, site.line),
            };
            return LineOrigins::Lines(vec![origin]);
        }
        match rendered.outputs.get(file) {
            Some(output) => LineOrigins::Lines(
                (1..=output.lines.len())
                    .map(|line| rendered.source_of(file, line))
                    .collect(),
            ),
            None => LineOrigins::File(file.to_owned()),
        }
    }

    /// Keeps the SyncTeX file, changed to lead to what the author wrote.
    fn keep_positions(&self) -> Result<()> {
        let positions = files::read_lossy(&self.pdf().with_extension("synctex"));
        store::write(
            &product(self.plan.job, "synctex"),
            synctex::mend(&positions, |name| self.line_origins(name)),
        )
    }

    /// The files that went into the PDF without TeX reading them in the last pass.
    fn indirect_inputs(&self, requests: &BTreeSet<FileRequest>) -> Result<Vec<PathBuf>> {
        let requested = self.requested_files;
        let of_figures = self.stored_figures().flat_map(|figure| figure.files.keys());
        let mut inputs: Vec<PathBuf> = of_figures.cloned().collect();
        inputs.extend(
            requests
                .iter()
                .filter_map(|request| requested.original(request)),
        );
        inputs.extend(
            Error::gather(requests.iter().map(|request| requested.make(request)))?
                .into_iter()
                .flatten(),
        );
        Ok(inputs)
    }

    /// Every file that the PDF is made of, from the project's root.
    fn files_used(&self, indirect: &[PathBuf]) -> Vec<PathBuf> {
        let run = &self.last_pass.run;
        let mut used = run.files_used();
        used.extend(
            self.plan
                .format
                .iter()
                .flat_map(|format| &format.files_used)
                .cloned(),
        );
        used.extend(indirect.iter().filter(|file| file.is_file()).cloned());
        let kept_as = |file: &PathBuf| match file.strip_prefix(&run.workspace.folder) {
            Ok(aux_file) => record::aux_folder(self.plan.job).join(aux_file),
            Err(_) => file.clone(),
        };
        let root = &self.plan.rendered.session.root;
        let sorted: BTreeSet<PathBuf> = used
            .iter()
            .map(|file| files::within(&kept_as(file), root).to_owned())
            .collect();
        sorted.into_iter().collect()
    }

    /// Keeps what the next build needs, removes what this one did not use, and returns what to
    /// record.
    pub(super) fn keep(&self, complaints: Complaints) -> Result<Computed<BuildRecord>> {
        let (computed, positions) =
            threads::together(|| self.keep_pages(complaints), || self.keep_positions())?;
        positions.map(|()| computed)
    }

    /// Keeps the PDF and the auxiliary files.
    fn keep_pages(&self, complaints: Complaints) -> Result<Computed<BuildRecord>> {
        let plan = self.plan;
        let job = plan.job;
        let LastPass {
            run,
            aux_state,
            is_settled,
            ..
        } = &self.last_pass;
        let lists = &aux_state.lists;
        let asked_for = self
            .transcript
            .iter()
            .filter_map(|(question, _)| match question {
                FromTex::NeedsFile(request) => Some(request),
                _ => None,
            });
        let requests = asked_for
            .chain(self.stored_figures().flat_map(|figure| &figure.requests))
            .cloned()
            .collect();
        let indirect = self.indirect_inputs(&requests)?;

        record::write_aux_files(job, &aux_state.files)?;
        store::rename(&self.pdf(), &product(job, "pdf"))?;
        // An error may hide figures that are wanted again once it is mended.
        if complaints.errors.is_empty() || plan.document.keeps_going {
            let keys = self.placed.iter().map(|figure| figure.key.as_str());
            let loaded = self
                .stored_figures()
                .map(|figure| figure.loaded_files.as_str());
            self.store.keep_only(&keys.chain(loaded).collect())?;
            self.requested_files.prune()?;
        }

        let mut warnings = complaints.warnings;
        warnings.extend(plan.author_lists.warning.clone());
        let aux = aux_state
            .files
            .get(&job.file_name("aux"))
            .map_or(&[][..], Vec::as_slice);
        let unmet =
            helpers_wanted::unmet_requests(&run.log, &String::from_utf8_lossy(aux), &job.name);
        warnings.extend(unmet.into_iter().map(|message| {
            Diagnostic::warning(message)
                .in_file(&plan.document.main)
                .hint("run that program yourself, and keep what it makes beside the main file")
        }));
        let waiting = sorters::waiting_for_trust(job, &aux_state.files)
            .into_iter()
            .map(trust::waiting);
        warnings.extend(waiting.map(|notice| {
            notice
                .with_severity(Severity::Warning)
                .in_file(&plan.document.main)
        }));
        if !is_settled {
            warnings.push(
                Diagnostic::warning("the references did not settle, so some may be wrong")
                    .in_file(&plan.document.main),
            );
        }
        let result = BuildRecord {
            aux_identity: plan.aux_identity(),
            preamble: plan.preamble_hash(),
            engine: job.identity.engine.clone(),
            engine_version: run.engine_version().to_owned(),
            whole: plan.outline.whole.clone(),
            has_outdated_figures: self.has_outdated_figures,
            sites: plan
                .outline
                .sites
                .iter()
                .map(|site| site.key.clone())
                .collect(),
            unrun: aux_state
                .unmarked
                .iter()
                .map(|site| plan.outline.surroundings(*site))
                .collect(),
            cited: citations::keys(job, &plan.outline),
            lists: lists.clone(),
            figures: self.figures(),
            requests,
            transcript: self.transcript.clone(),
            warnings,
            errors: complaints.errors,
            errors_printed: run
                .log
                .lines()
                .filter(|line| log::looks_like_error(line))
                .count(),
            was_lenient: plan.document.is_lenient,
            unresolved: complaints.unresolved,
            files_used: self.files_used(&indirect),
        };
        let mut inputs = run.inputs();
        inputs.extend(indirect);
        inputs.extend(sorters::sources(job, &aux_state.files));
        inputs.extend(plan.outline.files.keys().cloned());
        inputs.extend(
            lists
                .sources
                .keys()
                .map(|file| plan.rendered.session.path(file)),
        );
        // The author may start or stop keeping a list by hand.
        inputs.extend(["bbl", "blg", "ind"].map(|kind| plan.document.main.with_extension(kind)));
        let mut outputs = files::all_under(&record::aux_folder(job));
        outputs.extend(["pdf", "synctex"].map(|kind| product(job, kind)));
        Ok(Computed {
            inputs: inputs.into_iter().collect(),
            outputs,
            result,
        })
    }
}
