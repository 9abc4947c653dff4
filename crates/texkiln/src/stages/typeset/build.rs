//! From rendered TeX to a published PDF.

use super::conversation::Conversation;
use super::outcome::{self, Outcome};
use super::passes::{Draft, Passes};
use super::plan::{self, Plan};
use super::settled::{self, Figure, Settled};
use super::supplies::Supplies;
use crate::base::cache::{Record, Step, Work};
use crate::base::diagnostic::{Result, counted};
use crate::base::disk::store;
use crate::base::files;
use crate::manifest::paper::Engine;
use crate::stages::document::Document;
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use crate::tex::figures::keys::Keys;
use crate::tex::figures::scout::Mission;
use crate::tex::figures::shelf::Shelf;
use crate::tex::figures::studio::Studio;
use crate::tex::format::{self, Format, Preamble, Precompiled};
use crate::tex::job::Job;
use crate::tex::question::Order;
use crate::tex::sources::source;
use crate::tex::standby::Standby;
use crate::tex::workspace::State;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub struct Built {
    pub document: Document,
    pub job: Job,
    pub format: Option<Format>,
    pub settled: Settled,
    pub ran_tex: bool,
}

impl Built {
    /// Every file that the PDF is made of, the TeX distribution's included.
    pub fn ingredients(&self, session: &Session) -> Vec<PathBuf> {
        self.settled.ingredients.iter().map(|file| session.path(file)).collect()
    }

    pub fn plan<'a>(&'a self, rendered: &'a Rendered) -> Result<Plan<'a>> {
        let caches_figures = !self.document.is_plain && !self.job.shell_escape;
        Ok(Plan::new(
            rendered,
            &self.document,
            &self.job,
            self.format.as_ref(),
            caches_figures,
            rendered.session.cache.now()?,
        ))
    }
}

pub fn document_step(job: &Job) -> Step {
    job.step("latexmk", "document.json")
}

/// `values_in` gives the TeX that defines the values which some code names.
pub fn precompile(
    session: &Session,
    document: &Document,
    job: &Job,
    values_in: &dyn Fn(&str) -> String,
) -> Result<Precompiled> {
    let (started, code) = (Instant::now(), source::code(&document.source.text));
    let made = format::precompile(
        job,
        &session.cache,
        &Preamble { main: &document.main, source: &document.source, code: &code, values_in },
    )?;
    if made.is_new && made.format.is_some() {
        session.stage("preamble", started, "precompiled");
    }
    Ok(made)
}

/// `has_precompiled` says that the format was made earlier in this run, and has been announced.
pub fn build(
    rendered: &Rendered,
    document: Document,
    standby: Option<Standby>,
    has_precompiled: bool,
) -> Result<Built> {
    let session = &*rendered.session;
    let (started, job) = (session.cache.now()?, document.job(session)?);
    let values_in = |code: &str| rendered.values_named_in(code, &job.search);
    let is_first = job.engine == Engine::Pdflatex
        && !document.is_plain
        && !job.shell_escape
        && !format::file(&job).exists()
        && session.cache.last::<Settled>(&document_step(&job)).is_none();
    let (made, draft) = std::thread::scope(|threads| {
        let drafter =
            is_first.then(|| threads.spawn(|| first_draft(&Plan::new(rendered, &document, &job, None, true, started))));
        let made = (!document.is_plain).then(|| precompile(session, &document, &job, &values_in));
        (made.transpose(), drafter.and_then(|drafter| drafter.join().ok()?.ok()?))
    });
    let (made, mut draft) = (made?, draft);
    let (format, doubtful) = made.map_or((None, None), |made| {
        if let Some(why) = &made.shortfall {
            session.explain(
                "preamble",
                format!("{}: {why}", if made.format.is_some() { "precompiled in part" } else { "not precompiled" }),
            );
        }
        if made.format.is_some() && !made.is_new && !has_precompiled {
            session.stage("preamble", Instant::now(), "up to date");
        }
        (made.format, made.step)
    });
    let step = document_step(&job)
        .with(&session.shown(&document.main), &document.source.text)
        .with("the preamble", format.as_ref().map_or("", |format| &format.key))
        .with("latexmkrc", format!("{:?}", document.latexmkrc(session).map(|(_, settings)| settings)));
    let is_allowed = |record: &Record<Settled>| document.is_lenient || !record.result.is_draft;
    let found = session
        .cache
        .lookup(&step)
        .and_then(|record| Some(record).filter(is_allowed).ok_or("it was built as a draft".to_owned()));
    let ran_tex = found.is_err();
    let record = match found {
        Ok(record) => {
            report_figures(session, &record.result.figures, &[], None, Instant::now());
            session.stage("latexmk", Instant::now(), "up to date");
            record
        }
        Err(why) => {
            session.explain(&step.name, why);
            let (last, mut standby) = (session.cache.last::<Settled>(&step), standby);
            let mut attempt = |caches_figures: bool| {
                let plan = Plan::new(rendered, &document, &job, format.as_ref(), caches_figures, started);
                typeset(&plan, last.as_ref(), standby.take(), draft.take())
            };
            let work = attempt(!document.is_plain && !job.shell_escape).transpose().or_else(|| {
                session.explain("figures", "all are typeset in place, since one uses a node of another");
                attempt(false).transpose()
            });
            let work = work
                .unwrap_or_else(|| Ok(Work::default()))
                .inspect_err(|_| drop(doubtful.map(|step| session.cache.forget(&step))))?;
            session.cache.store(&step, started, work)?
        }
    };
    ["pdf", "synctex"]
        .iter()
        .try_for_each(|kind| publish(session, &outcome::product(&job, kind), &document.pdf.with_extension(kind)))?;
    record
        .result
        .warnings
        .iter()
        .cloned()
        .chain(document.latexmkrc_warning(session))
        .for_each(|warning| session.say(warning));
    Ok(Built { document, job, format, settled: record.result, ran_tex })
}

/// A document with figures gets none, since it would have to draw them all.
fn first_draft(plan: &Plan) -> Result<Option<Draft>> {
    let (mut state, supplies) = (State::new(), Supplies::new(plan.rendered, plan.job));
    if !plan.outline.sites.is_empty() {
        return Ok(None);
    }
    plan.kept.seed(&mut state, plan.job, &plan.outline)?;
    Passes::new(plan, state, None).draft(&mut Conversation::new(&supplies, None))
}

fn publish(session: &Session, from: &Path, to: &Path) -> Result<()> {
    match to.starts_with(session.cache_folder()) {
        true => store::copy(from, to),
        false
            if session.cache.hash(from).is_some_and(|hash| {
                Some(&hash) == session.cache.hash(to).as_ref() && session.ledger.knows(to, &hash)
            }) =>
        {
            Ok(())
        }
        false => session.ledger.copy(from, to),
    }
}

/// `None` if the figures must be drawn in place after all.
fn typeset(
    plan: &Plan,
    last: Option<&Record<Settled>>,
    standby: Option<Standby>,
    draft: Option<Draft>,
) -> Result<Option<Work<Settled>>> {
    let (session, job, outline, started) = (&*plan.rendered.session, plan.job, &plan.outline, Instant::now());
    let is_reusable = |last: &&Record<Settled>| {
        last.result.lineage == plan.lineage() && session.cache.changed(&last.outputs).is_empty()
    };
    let (inherited, last) = (last.filter(is_reusable).map(|last| &last.result), last.map(|last| &last.result));
    let mut state = if inherited.is_some() { settled::read_state(job) } else { State::new() };
    plan.kept.seed(&mut state, job, outline)?;

    let supplies = Supplies::new(plan.rendered, job);
    let labels = files::hash_of(
        state
            .iter()
            .filter(|(name, _)| files::extension(name) == "aux")
            .flat_map(|(_, content)| content.clone())
            .collect::<Vec<u8>>(),
    );
    let mission = Mission {
        job,
        cache: &session.cache,
        format: plan.format,
        opening: &plan.opening,
        state: &state,
        supplier: &|order: &Order| supplies.answer(order),
        started: plan.started,
        keys: Keys { outline, identity: plan.identity(), labels },
        shelf: Shelf::new(&job.home, &session.cache, &outline.definitions),
        board: Default::default(),
    };
    std::thread::scope(|threads| {
        if last.is_none() {
            threads.spawn(|| {
                supplies.convert_ahead(outline.all_code(), &plan::converted_images(job, plan.document.is_plain))
            });
        } else {
            threads.spawn(|| mission.shelf.load_grounds());
        }
        let is_new = |site: &&crate::tex::sources::outline::Site| {
            let is_known = |last: &Settled| {
                last.sites.contains(&site.key) && (last.whole == outline.whole || !site.is_out_of_order)
            };
            !site.is_global && !last.is_some_and(is_known)
        };
        let studio = (!outline.sites.is_empty())
            .then(|| Studio::open(&mission, threads, outline.sites.iter().filter(is_new).count()));
        let mut conversation = Conversation::new(&supplies, studio);
        let mut passes = Passes::new(plan, state.clone(), inherited);
        let Some(run) = passes.run(&mut conversation, standby.filter(|_| inherited.is_some()), draft)? else {
            return Ok(None);
        };
        let placed = conversation.studio.take().map_or(Vec::new(), |mut studio| std::mem::take(&mut studio.placed));
        let outcome = Outcome { plan, mission: &mission, run: &run, placed: &placed };
        let verdict = outcome.judge()?;
        // The author is waiting for this; the bookkeeping can follow.
        publish(session, &job.file_in(&run.workspace.folder, "pdf"), &plan.document.pdf)?;
        let drawn: Vec<bool> = placed.iter().map(|one| one.was_drawn).collect();
        report_figures(session, &outcome.figures(), &drawn, last.map(|last| (last, job)), started);
        session.stage(if passes.used_latexmk { "latexmk" } else { job.engine.program() }, started, run.pages());
        let mut positions = Ok(());
        let work = rayon::in_place_scope(|tasks| {
            tasks.spawn(|_| positions = outcome.keep_positions());
            outcome.settle(passes, &conversation, verdict)
        });
        positions.and(work).map(Some)
    })
}

fn report_figures(
    session: &Session,
    figures: &[Figure],
    drawn: &[bool],
    last: Option<(&Settled, &Job)>,
    started: Instant,
) {
    let (mut redrawn, mut in_place) = (0, 0);
    for (index, figure) in figures.iter().enumerate() {
        let why = match (&figure.replay, last) {
            (Err(why), _) => format!("typeset in place, since {why}"),
            _ if drawn.get(index) != Some(&true) => continue,
            (_, None) => "there is no earlier result".to_owned(),
            (_, Some((last, job))) if last.engine != job.engine_identity() => "the TeX engine changed".to_owned(),
            (_, Some((last, _))) if last.figures.iter().all(|known| known.own != figure.own) => {
                "its source changed".to_owned()
            }
            _ => "its surroundings, a file that it reads or something before it changed".to_owned(),
        };
        *if figure.replay.is_ok() { &mut redrawn } else { &mut in_place } += 1;
        session.explain(&format!("figure {}", figure.name), why);
    }
    if !figures.is_empty() {
        let in_place = if in_place > 0 { format!(", {in_place} typeset in place") } else { String::new() };
        session.stage("figures", started, format!("{}, {redrawn} redrawn{in_place}", counted(figures.len(), "figure")));
    }
}
