//! Runs TeX, latexmk and the sorters in turn, as `tex::passes` decides, until the document is settled.

use super::conversation::Conversation;
use super::plan::Plan;
use super::problems::Problems;
use super::settled::{ListsMade, Settled};
use crate::base::diagnostic::{Diagnostic, Result, Severity};
use crate::base::disk::store;
use crate::base::files;
use crate::base::process::Running;
use crate::tex::log::Kind;
use crate::tex::passes::{self, Action, Report};
use crate::tex::run::{self, Purpose, Run};
use crate::tex::sources::source;
use crate::tex::standby::Standby;
use crate::tex::workspace::{State, Workspace};
use crate::tex::{citations, latexmk, sorters};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// What lists are made from. One that a pass no longer writes must not linger.
const REQUESTS: [&str; 6] = ["aux", "idx", "bcf", "glo", "acn", "nlo"];

/// The first pass of a first build, run while the preamble was being precompiled.
pub struct Draft {
    run: Run,
    has_guessed_list: bool,
}

pub struct Passes<'a> {
    plan: &'a Plan<'a>,
    pub state: State,
    pub lists: ListsMade,
    /// The last good build, while its auxiliary files are in use.
    inherited: Option<&'a Settled>,
    pub used_latexmk: bool,
    pub gave_up: bool,
    /// The list of references was made from the sources, and TeX has yet to say what it cites.
    has_guessed_list: bool,
}

/// Removes the requests that `run` did not write and that nothing it wrote refers to.
fn drop_obsolete(state: &mut State, run: &Run) -> Result<()> {
    let folder = &run.workspace.folder;
    let written: BTreeSet<&Path> = run.written.iter().map(|file| files::within(file, folder)).collect();
    let lists = written.iter().filter(|name| files::extension(name) == "aux").filter_map(|name| state.get(*name));
    let lists: String = lists.map(|content| String::from_utf8_lossy(content)).collect();
    let named: Vec<PathBuf> =
        source::arguments(&lists, "@input").map(|name| files::normalize(Path::new(&name.replace('"', "")))).collect();
    let is_obsolete = |name: &&PathBuf| {
        files::is_one_of(name, &REQUESTS) && !written.contains(name.as_path()) && !named.contains(name)
    };
    for name in state.keys().filter(is_obsolete).cloned().collect::<Vec<PathBuf>>() {
        state.remove(&name);
        store::remove(&folder.join(name))?;
    }
    Ok(())
}

impl<'a> Passes<'a> {
    pub fn new(plan: &'a Plan<'a>, state: State, inherited: Option<&'a Settled>) -> Self {
        let lists = inherited
            .map(|last| last.lists.clone())
            .filter(|lists| plan.document.is_lenient || lists.objection.is_none())
            .unwrap_or_default();
        Self { plan, state, lists, inherited, used_latexmk: false, gave_up: false, has_guessed_list: false }
    }

    fn workspace(&self) -> Result<Workspace> {
        let plan = self.plan;
        let mut workspace = Workspace::new(&plan.job.home.join("work"), &self.state)?;
        workspace.give_sources(plan.job, &plan.outline, &plan.opening, plan.covers()).map(|()| workspace)
    }

    /// Runs a draft in a folder of its own. `None` if it fails, which the real first pass will report.
    pub fn draft(mut self, conversation: &mut Conversation) -> Result<Option<Draft>> {
        let (plan, job) = (self.plan, self.plan.job);
        let has_guessed_list = self.list_new_citations()?;
        let mut workspace = Workspace::new(&job.home.join("draft"), &self.state)?;
        workspace.give_sources(job, &plan.outline, &plan.opening, 0)?;
        let running = run::start_engine(job, &workspace, None, Purpose::Draft)?;
        let run = conversation.hold(&plan.rendered.session, job, running, &workspace)?;
        Ok(run.finished.succeeded().then_some(Draft { run, has_guessed_list }))
    }

    /// The last run, or `None` if the figures must be drawn in place after all.
    pub fn run(
        &mut self,
        conversation: &mut Conversation,
        standby: Option<Standby>,
        draft: Option<Draft>,
    ) -> Result<Option<Run>> {
        let (plan, session, job) = (self.plan, &self.plan.rendered.session, self.plan.job);
        let expects_more = (draft.is_none() && self.list_new_citations()?) || self.inherited.is_none();
        self.has_guessed_list |= draft.as_ref().is_some_and(|draft| draft.has_guessed_list);
        let mut finished = draft.map(|draft| draft.run);
        let mut ahead = standby
            .map(|standby| standby.release(&plan.start(&self.state), |asked| conversation.confirm(asked)))
            .transpose()?
            .flatten();
        let first = if plan.document.is_plain { Action::Latexmk } else { Action::Again("") };
        let (mut action, mut is_draft) = (first, expects_more && ahead.is_none() && first != Action::Latexmk);
        let (mut last, mut count): (Option<Workspace>, usize) = (None, 0);
        loop {
            let run = match finished.take() {
                Some(run) => run,
                None => {
                    let (running, workspace) =
                        ahead.take().map_or_else(|| self.start(action, is_draft, last.take()), Ok)?;
                    conversation.hold(session, job, running, &workspace)?
                }
            };
            count += 1;
            let mut report = Report {
                count,
                was_draft: std::mem::take(&mut is_draft),
                ..self.assess(&run, action == Action::Latexmk)?
            };
            report.needs_live_figures = conversation
                .studio
                .as_ref()
                .is_some_and(|studio| studio.has_withheld(report.failed.then_some(&run.log)));
            (action, last) = (passes::next(report), Some(run.workspace.clone()));
            match action {
                Action::Done | Action::GiveUp => {
                    self.gave_up = action == Action::GiveUp;
                    return Ok(Some(run));
                }
                Action::Fail => return Err(Problems::new(plan, &run).failure().into()),
                Action::WithoutCache => return Ok(None),
                Action::Again(why) => session.explain(job.engine.program(), why),
                Action::Latexmk => session.explain("latexmk", "the citations, the index or their sources changed"),
                Action::Afresh => {
                    session.explain("latexmk", "an old auxiliary file may be in the way");
                    (self.state, self.lists, self.inherited, last, count) = Default::default();
                    plan.kept.seed(&mut self.state, job, &plan.outline)?;
                    (action, is_draft) = (first, first != Action::Latexmk);
                }
            }
        }
    }

    fn start(&self, action: Action, is_draft: bool, last: Option<Workspace>) -> Result<(Running, Workspace)> {
        let (job, format) = (self.plan.job, self.plan.format.map(|format| format.file.as_path()));
        if action == Action::Latexmk {
            // It learns from the last pass's log what lists to make first.
            let workspace = last.map_or_else(|| self.workspace(), |last| self.take_over(last))?;
            return Ok((latexmk::start(job, &workspace, format, &self.plan.kept.lists)?, workspace));
        }
        let (workspace, purpose) = (self.workspace()?, if is_draft { Purpose::Draft } else { Purpose::Pdf });
        Ok((run::start_engine(job, &workspace, format, purpose)?, workspace))
    }

    /// Returns whether it did, in which case the first pass is not the last.
    fn list_new_citations(&mut self) -> Result<bool> {
        let plan = self.plan;
        if plan.document.is_plain || plan.kept.lists.keeps_references {
            return Ok(false);
        }
        let mut added = citations::keys(plan.job, &plan.outline);
        added.retain(|key| self.inherited.is_none_or(|last| !last.cited.contains(key)));
        let list = citations::list_with(plan.job, &plan.outline, &self.state, &added)?;
        let name = plan.job.file_in(Path::new(""), "bbl");
        let Some(list) = list.filter(|list| self.state.get(&name) != Some(list)) else { return Ok(false) };
        self.state.insert(name, list);
        self.lists.requests.clear();
        self.has_guessed_list = true;
        Ok(true)
    }

    /// The workspace of the last pass, or if that ran elsewhere, one with the same files and log.
    fn take_over(&self, last: Workspace) -> Result<Workspace> {
        let job = self.plan.job;
        if last.folder == job.home.join("work") {
            return Ok(last);
        }
        let workspace = self.workspace()?;
        for kind in ["log", "fls"] {
            let text = files::read_lossy(&job.file_in(&last.folder, kind))
                .replace(&job.route(&last.folder), &job.route(&workspace.folder));
            store::write(&job.file_in(&workspace.folder, kind), text)?;
        }
        Ok(workspace)
    }

    /// Takes in what a run wrote, and sorts the glossaries.
    fn assess(&mut self, run: &Run, by_latexmk: bool) -> Result<Report> {
        let (plan, job, cache) = (self.plan, self.plan.job, &self.plan.rendered.session.cache);
        let problems = Problems::new(plan, run);
        let is_objection = by_latexmk
            && plan.document.is_lenient
            && !run.finished.succeeded()
            && latexmk::only_the_bibliography_failed(&run.finished.output);
        let was_guessed = std::mem::take(&mut self.has_guessed_list);
        if !run.finished.succeeded() && !is_objection {
            let may_blame_old_files =
                (was_guessed && self.inherited.is_none() && !run.finished.timed_out) || self.may_blame_old_files(run);
            return Ok(Report { failed: true, may_blame_old_files, ..Report::default() });
        }
        let mut state = run.workspace.state(job);
        drop_obsolete(&mut state, run)?;
        let mut changed_files = is_objection || (!by_latexmk && state != self.state);
        let sortings =
            |state: &State| sorters::wanted(job, state).iter().map(|sorting| sorting.digest(state)).collect::<String>();
        let sources_changed = !cache.changed(&self.lists.sources).is_empty() && !by_latexmk;
        if sortings(&state) != self.lists.sortings {
            sorters::wanted(job, &state).iter().try_for_each(|sorting| sorting.run(job, &run.workspace))?;
            state = run.workspace.state(job);
            (self.lists.sortings, changed_files) = (sortings(&state), true);
        }
        let requests = latexmk::requests(&state, &plan.kept.lists);
        if was_guessed && requests.is_empty() {
            // The document asks for no list after all.
            changed_files |= state.remove(&job.file_in(Path::new(""), "bbl")).is_some();
        }
        let lists_are_stale =
            !by_latexmk && !requests.is_empty() && (requests != self.lists.requests || sources_changed);
        if by_latexmk || requests.is_empty() {
            let sought = run.sought.iter().filter(|file| files::is_one_of(file, &latexmk::LIST_SOURCES)).cloned();
            let sources = sought.chain(latexmk::sources(job, &state)).filter(|_| by_latexmk);
            self.lists.sources = sources
                .map(|file| {
                    (
                        files::within(&file, &plan.rendered.session.root).to_owned(),
                        cache.hash_as_read(&file, plan.started),
                    )
                })
                .collect();
            self.lists.objection =
                is_objection.then(|| Diagnostic { severity: Severity::Warning, ..problems.failure() });
            self.lists.requests = requests;
        }
        (self.state, self.used_latexmk) = (state, self.used_latexmk || by_latexmk);
        Ok(Report { changed_files, lists_are_stale, ..Report::default() })
    }

    /// An auxiliary file from an earlier version of the paper may use a command that is now gone.
    fn may_blame_old_files(&self, run: &Run) -> bool {
        let is_state = |file: &Path| self.state.contains_key(files::within(file, &run.workspace.folder));
        let is_in_one = || {
            let error = run.messages().into_iter().find(|message| message.kind == Kind::Error);
            error.is_some_and(|error| error.files.last().is_some_and(|file| is_state(&self.plan.job.absolute(file))))
        };
        let has_new_preamble =
            |last: &Settled| last.preamble != self.plan.preamble() && run.read.iter().any(|file| is_state(file));
        !run.finished.timed_out && self.inherited.is_some_and(|last| has_new_preamble(last) || is_in_one())
    }
}
