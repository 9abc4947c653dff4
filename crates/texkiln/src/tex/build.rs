//! From rendered TeX to a published PDF: figures and document in turn, until they agree.

use super::figures::{Figure, INDEX_FILE, LayerOrder, Placement};
use super::latexmk::Settled;
use super::preamble::Format;
use super::standby::Standby;
use super::{Run, Typesetter, source};
use crate::base::diagnostic::{Diagnostic, Error, Result, Severity, counted};
use crate::base::files;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Instant;

const MOST_ROUNDS: usize = 6;

pub struct Built {
    pub format: Option<Format>,
    pub figures: Vec<Figure>,
    pub settled: Settled,
    pub ran_tex: bool,
}

impl Built {
    /// Every file that the PDF is made of, the TeX distribution's included.
    pub fn ingredients(&self, session: &crate::stages::session::Session) -> Vec<PathBuf> {
        let in_preamble = self.format.iter().flat_map(|format| &format.ingredients);
        self.settled.ingredients.iter().chain(in_preamble).map(|file| session.path(file)).collect()
    }
}

/// What the document asked for when it last ran.
#[derive(Default)]
struct Demand {
    placements: BTreeSet<Placement>,
    read: Vec<PathBuf>,
}

impl Typesetter<'_> {
    pub fn build(&self, standby: Option<Standby>) -> Result<Built> {
        let built = self.build_with_fallback(standby);
        if built.is_err() {
            // "Cannot be cached" was only worth remembering if the same thing works in the document.
            crate::base::process::locked(&self.distrusted)
                .iter()
                .try_for_each(|step| self.session.cache.forget(step))?;
        }
        let built = built?;
        let settled = self.settled_folder();
        files::copy(&self.file_in(&settled, "pdf"), &self.document.pdf)?;
        files::copy(&self.file_in(&settled, "synctex"), &self.document.pdf.with_extension("synctex"))?;
        self.prune(&built.figures, &built.settled.layers)?;
        let warnings = built.settled.warnings.iter().cloned().chain(self.unused_database_warning());
        warnings.for_each(|warning| self.session.say(warning));
        Ok(built)
    }

    fn build_with_fallback(&self, standby: Option<Standby>) -> Result<Built> {
        let format = if self.document.is_plain { None } else { self.precompile()? };
        let had_format = format.is_some();
        match self.converge(format, standby) {
            // The engine's own internal errors are how something that the format lost would show.
            Err(error)
                if had_format && error.diagnostics().iter().any(|problem| problem.message.contains("pdfTeX error")) =>
            {
                self.session.explain("preamble", "not precompiled: the document failed with it");
                self.converge(None, None)
            }
            outcome => outcome,
        }
    }

    fn converge(&self, format: Option<Format>, mut standby: Option<Standby>) -> Result<Built> {
        let (session, step) = (self.session, self.document_step(format.as_ref()));
        let reusable = self.reusable(format.as_ref());
        let last = session.cache.last::<Settled>(&step).map(|last| last.result).unwrap_or_default();
        self.renew_layers(&last.layers)?;
        let mut demand = Demand {
            placements: last.placements,
            read: last.ingredients.iter().map(|file| session.path(file)).collect(),
        };
        let mut redo_everything = reusable.as_ref().is_none_or(|last| self.helper_source_changed(last));
        let prepare = || {
            self.prepare(
                &self.work_folder(),
                reusable.as_ref().map(|_| self.settled_folder()).as_deref(),
                format.as_ref(),
            )
        };

        let has_figures = self.all_code().any(|code| source::arguments(code, "cachedfigure").next().is_some());
        let mut is_prepared = false;
        if self.caches_figures() && has_figures && reusable.is_none() {
            prepare()?;
            self.write_index(&Demand::default(), &[], format.as_ref())?;
            let run = self.checked(self.survey(format.as_ref())?)?;
            (demand, is_prepared) = (self.demand_of(&run), true);
        }
        for round in 0..MOST_ROUNDS {
            let figures = self.figures_stage(&demand, format.as_ref())?;
            let index = self.write_index(&demand, &figures, format.as_ref())?;
            let started = Instant::now();
            match session.cache.lookup::<Settled>(&step) {
                Ok(record) if round == 0 => {
                    session.stage("latexmk", started, "up to date");
                    let ran_tex = figures.iter().any(|figure| figure.was_redrawn);
                    return Ok(Built { format, figures, settled: record.result, ran_tex });
                }
                Err(why) if round == 0 => session.explain(&step.name, why),
                _ => session.explain(&step.name, "its figures or point layers are now ready"),
            }
            let moment = session.cache.now()?;
            let quick = standby.take().zip(format.as_ref()).filter(|_| !redo_everything);
            let quick = quick.map(|(standby, format)| self.release(standby, format)).transpose()?.flatten();
            let (stage, run) = match quick.map(|run| self.checked(run)).transpose()? {
                Some(run) if self.is_fixed_point(&run) => (self.engine.program(), run),
                unsettled => {
                    match unsettled {
                        Some(run) => self.prepare(&self.work_folder(), Some(&run.folder), format.as_ref())?,
                        None if !is_prepared => prepare()?,
                        None => {}
                    }
                    is_prepared = true;
                    ("latexmk", self.latexmk_afresh_if_needed(format.as_ref(), redo_everything, reusable.is_some())?)
                }
            };
            redo_everything = false;
            session.stage(stage, started, pages_in(&run.log));

            demand = self.demand_of(&run);
            let drawn: Vec<bool> =
                Error::gather(LayerOrder::all_in(&run.log).iter().map(|order| self.supply_layer(order)))?;
            if !drawn.contains(&true) && index == self.index_for(&demand, &figures, format.as_ref()) {
                let (errors, warnings) =
                    self.complaints(&run).into_iter().partition(|one| one.severity == Severity::Error);
                Error::unless_empty(errors)?;
                // The author is waiting for this; the bookkeeping can follow.
                self.publish(&run)?;
                let settled = self.settle(&run, format.as_ref(), moment, warnings)?;
                return Ok(Built { format, figures, settled, ran_tex: true });
            }
        }
        let problem =
            Diagnostic::error("the figures and the page layout keep changing each other").in_file(&self.document.main);
        Err(problem.hint("give the figures fixed sizes, or build with --plain").into())
    }

    fn publish(&self, run: &Run) -> Result<()> {
        let pdf = self.file_in(&run.folder, "pdf");
        if !pdf.metadata().is_ok_and(|found| found.len() > 0) {
            return Err(Diagnostic::error("the document has no pages").in_file(&self.document.main).into());
        }
        files::copy(&pdf, &self.document.pdf)
    }

    /// An auxiliary file from an earlier version of the paper may use a command that is now gone.
    fn latexmk_afresh_if_needed(&self, format: Option<&Format>, redo_everything: bool, inherited: bool) -> Result<Run> {
        let run = self.latexmk(format, redo_everything)?;
        let blames_state = |message: &super::log::Message| {
            let innermost = message.files.last().map(|file| self.absolute(file));
            message.kind == super::log::Kind::Error
                && innermost.is_some_and(|file| file.starts_with(&run.folder) && file != run.driver)
        };
        if inherited
            && !run.finished.succeeded()
            && !run.finished.timed_out
            && self.messages(&run).iter().any(blames_state)
        {
            self.session.explain("latexmk", "an old auxiliary file is in the way");
            self.prepare(&run.folder, None, format)?;
            return self.checked(self.latexmk(format, true)?);
        }
        self.checked(run)
    }

    fn checked(&self, run: Run) -> Result<Run> {
        if run.finished.succeeded() {
            return Ok(run);
        }
        // `watch` must follow the file with the error in it, even if no good build has read it yet.
        run.inputs(self);
        Err(self.failure(&run).into())
    }

    fn demand_of(&self, run: &Run) -> Demand {
        Demand { placements: Placement::all_in(&run.log), read: run.ingredients(self) }
    }

    fn caches_figures(&self) -> bool {
        !self.document.is_plain && self.preamble_end.is_some()
    }

    fn figures_stage(&self, demand: &Demand, format: Option<&Format>) -> Result<Vec<Figure>> {
        let started = Instant::now();
        let figures = self.update_figures(format, &demand.placements).inspect_err(|_| {
            // The paper may no longer hold the figure that failed; the next build must ask it again.
            let _ = self.session.cache.forget(&self.document_step(format));
        })?;
        if !demand.placements.is_empty() {
            let count = |wanted: fn(&Figure) -> bool| {
                figures.iter().filter(|figure| figure.typeset.size.is_ok() && wanted(figure)).count()
            };
            let in_place = demand.placements.len() - count(|_| true);
            let in_place = if in_place > 0 { format!(", {in_place} typeset in place") } else { String::new() };
            let summary = format!(
                "{}, {} redrawn{in_place}",
                counted(demand.placements.len(), "figure"),
                count(|figure| figure.was_redrawn)
            );
            self.session.stage("figures", started, summary);
        }
        Ok(figures)
    }

    fn index_for(&self, demand: &Demand, figures: &[Figure], format: Option<&Format>) -> Option<String> {
        let read: Vec<PathBuf> =
            demand.read.iter().chain(format.iter().flat_map(|format| &format.ingredients)).cloned().collect();
        // With nothing to list, what the sources assign to is of no interest, and must not cause a rerun.
        let empty = || "\\makeatletter\\texkiln@listedtrue\\texkiln@buildingtrue\n".to_owned();
        self.caches_figures().then(|| {
            if demand.placements.is_empty() { empty() } else { self.figure_index(&demand.placements, figures, &read) }
        })
    }

    fn write_index(&self, demand: &Demand, figures: &[Figure], format: Option<&Format>) -> Result<Option<String>> {
        let (index, file) = (self.index_for(demand, figures, format), self.support.join(INDEX_FILE));
        index.as_ref().map_or_else(|| files::remove(&file), |index| files::write(&file, index))?;
        Ok(index)
    }
}

fn pages_in(log: &str) -> String {
    let line = log.lines().rfind(|line| line.starts_with("Output written on"));
    line.and_then(|line| line.rsplit_once('(')?.1.split(',').next()).unwrap_or("no pages").to_owned()
}
