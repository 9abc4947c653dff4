//! Turns the last pass of a build into its products and its record.

use super::conversation::Conversation;
use super::passes::Passes;
use super::plan::Plan;
use super::problems::Problems;
use super::settled::{self, Figure, Settled};
use super::synctex::{self, Origin};
use crate::base::cache::Work;
use crate::base::diagnostic::{Diagnostic, Error, Result, Severity};
use crate::base::disk::store;
use crate::base::files;
use crate::tex::citations;
use crate::tex::figures::scout::Mission;
use crate::tex::figures::shelf::Verdict;
use crate::tex::figures::studio::Placed;
use crate::tex::job::Job;
use crate::tex::log::{Kind, Message};
use crate::tex::question::Order;
use crate::tex::run::Run;
use crate::tex::sources::source;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub struct Outcome<'a> {
    pub plan: &'a Plan<'a>,
    pub mission: &'a Mission<'a>,
    pub run: &'a Run,
    pub placed: &'a [Placed],
}

/// Where a document's PDF or SyncTeX file is kept in the cache.
pub fn product(job: &Job, extension: &str) -> PathBuf {
    job.home.join(format!("product.{extension}"))
}

impl Outcome<'_> {
    /// The warnings that the cached figures gave when they were drawn, as if this run had.
    fn figure_messages(&self) -> Vec<Message> {
        let mut messages = Vec::new();
        for one in self.placed {
            let (Verdict::Ready { warnings, .. }, site) = (&one.verdict, &self.plan.outline.sites[one.site]) else {
                continue;
            };
            messages.extend(warnings.iter().cloned().map(|mut warning| {
                if warning.files.is_empty() {
                    warning.line = Some(site.line + warning.line.unwrap_or(0));
                }
                warning.files.insert(0, self.plan.job.route(&site.file));
                warning
            }));
        }
        messages
    }

    /// Fails if the run has faults that keep its PDF from being published. Returns its warnings, and
    /// whether any would be such a fault in a paper that is handed in.
    pub fn judge(&self) -> Result<(Vec<Diagnostic>, bool)> {
        let messages: Vec<Message> = self.run.messages().into_iter().chain(self.figure_messages()).collect();
        let (errors, warnings) = Problems::new(self.plan, self.run)
            .complaints(&messages)
            .into_iter()
            .partition(|one| one.severity == Severity::Error);
        Error::unless_empty(errors)?;
        if !self.plan.job.file_in(&self.run.workspace.folder, "pdf").metadata().is_ok_and(|found| found.len() > 0) {
            return Err(Diagnostic::error("the document has no pages").in_file(&self.plan.document.main).into());
        }
        Ok((warnings, messages.iter().any(|message| matches!(message.kind, Kind::Undefined { .. }))))
    }

    pub fn figures(&self) -> Vec<Figure> {
        let session = &self.plan.rendered.session;
        let figure = |one: &Placed| {
            let site = &self.plan.outline.sites[one.site];
            let replay = match &one.verdict {
                Verdict::Ready { .. } => {
                    Ok(files::within(&self.mission.shelf.replay_file(&one.key), &session.root).to_owned())
                }
                Verdict::Stays { why, .. } => Err(why.clone()),
            };
            let (file, line) =
                self.plan.rendered.source_of(&site.file, site.line).unwrap_or((site.file.clone(), site.line));
            let name = site.name.clone().unwrap_or_else(|| format!("{}:{line}", session.shown(&file)));
            Figure { name, context: one.context.clone(), replay, own: site.own.clone() }
        };
        self.placed.iter().map(figure).collect()
    }

    fn origin(&self, name: &str) -> Origin {
        let (plan, rendered) = (self.plan, self.plan.rendered);
        let read = plan.job.absolute(name);
        let file = self.run.workspace.original(&read);
        let written_at = |file: &Path, line: usize| rendered.source_of(file, line).unwrap_or((file.to_owned(), line));
        if let Some(one) = self.placed.iter().find(|one| file.file_stem().is_some_and(|stem| stem == one.key.as_str()))
        {
            let site = &plan.outline.sites[one.site];
            let own_file = site.name.as_ref().and_then(|name| source::resolve(name, &plan.job.search));
            let first_line = |file: PathBuf| written_at(&file, 1 + usize::from(rendered.outputs.contains_key(&file)));
            return Origin::Lines(vec![own_file.map_or_else(|| written_at(&site.file, site.line), first_line)]);
        }
        match rendered.outputs.get(file) {
            Some((_, lines)) => Origin::Lines((1..=lines.len()).map(|line| written_at(file, line)).collect()),
            None => Origin::File(file.to_owned()),
        }
    }

    pub fn keep_positions(&self) -> Result<()> {
        let positions = files::read_lossy(&self.plan.job.file_in(&self.run.workspace.folder, "synctex"));
        store::write(&product(self.plan.job, "synctex"), synctex::mend(&positions, |name| self.origin(name)))
    }

    /// Keeps the PDF and the auxiliary files. Returns what to record.
    pub fn settle(
        &self,
        passes: Passes,
        conversation: &Conversation,
        (mut warnings, has_gaps): (Vec<Diagnostic>, bool),
    ) -> Result<Work<Settled>> {
        let (plan, job, run, session) = (self.plan, self.plan.job, self.run, &self.plan.rendered.session);
        let entries = || self.placed.iter().filter_map(|one| one.entry.as_ref());
        let orders: BTreeSet<Order> =
            conversation.orders.iter().chain(entries().flat_map(|entry| &entry.orders)).cloned().collect();
        let supplied =
            Error::gather(orders.iter().map(|order| conversation.supplies.fill(order)))?.into_iter().flatten();
        let in_figures = entries().flat_map(|entry| entry.files.keys()).chain(plan.outline.files.keys()).cloned();
        let besides: Vec<PathBuf> = in_figures
            .chain(orders.iter().filter_map(|order| conversation.supplies.original(order)))
            .chain(supplied)
            .collect();

        let in_format = plan.format.iter().flat_map(|format| &format.ingredients).cloned();
        let kept_as = |file: PathBuf| {
            file.strip_prefix(&run.workspace.folder)
                .map_or(file.clone(), |inner| settled::state_folder(job).join(inner))
        };
        let read =
            run.ingredients().into_iter().chain(in_format).chain(besides.iter().filter(|file| file.is_file()).cloned());
        let ingredients: BTreeSet<PathBuf> =
            read.map(|file| files::within(&kept_as(file), &session.root).to_owned()).collect();
        let mut inputs = run.inputs();
        inputs.extend(besides.into_iter().chain(passes.lists.sources.keys().map(|file| session.path(file))));
        inputs.extend(["bbl", "blg", "ind"].map(|kind| plan.document.main.with_extension(kind)));

        settled::write_state(job, &passes.state)?;
        store::rename(&job.file_in(&run.workspace.folder, "pdf"), &product(job, "pdf"))?;
        let used = self.placed.iter().map(|one| one.key.as_str()).chain(entries().map(|entry| entry.ground.as_str()));
        self.mission.shelf.keep_only(&used.collect())?;
        conversation.supplies.prune()?;

        warnings.extend(passes.lists.objection.iter().chain(&plan.kept.warning).cloned());
        warnings.extend(passes.gave_up.then(|| {
            Diagnostic::warning("the references did not settle, so some may be wrong").in_file(&plan.document.main)
        }));
        let banner = run.log.lines().next().unwrap_or_default().trim_start_matches("This is ");
        let settled = Settled {
            lineage: plan.lineage(),
            preamble: plan.preamble(),
            engine: job.engine_identity().to_owned(),
            whole: plan.outline.whole.clone(),
            sites: plan.outline.sites.iter().map(|site| site.key.clone()).collect(),
            is_draft: has_gaps || passes.lists.objection.is_some(),
            cited: citations::keys(job, &plan.outline),
            lists: passes.lists,
            figures: self.figures(),
            orders,
            transcript: conversation
                .transcript
                .iter()
                .map(|(question, answer)| (String::from_utf8_lossy(question).into_owned(), answer.clone()))
                .collect(),
            warnings,
            ingredients: ingredients.into_iter().collect(),
            engine_version: banner
                .split(" (pre")
                .next()
                .and_then(|banner| banner.split("  ").next())
                .unwrap_or_default()
                .to_owned(),
        };
        let outputs = files::all_under(&settled::state_folder(job))
            .into_iter()
            .chain(["pdf", "synctex"].map(|kind| product(job, kind)));
        Ok((inputs.into_iter().collect(), outputs.collect(), settled))
    }
}
