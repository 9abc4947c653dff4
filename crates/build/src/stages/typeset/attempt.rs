//! One attempt at a document: sets up its figure cache, and runs the passes.

use super::aux_state::AuxState;
use super::figure_report;
use super::outcome::Outcome;
use super::passes::PassesEnd;
use super::passes::{self, FirstPass};
use super::plan::{self, Plan};
use super::problems::complaints::Complaints;
use super::record::BuildRecord;
use super::requested_files::RequestedFiles;
use super::responder::Responder;
use super::restarts::{Approach, Obstacle};
use std::time::Instant;
use texkiln_base::cache::Record;
use texkiln_base::diagnostic::Result;
use texkiln_base::event::Stage;
use texkiln_base::{files, threads};
use texkiln_engine::figures::cache::FigureCache;
use texkiln_engine::figures::keys::Keys;
use texkiln_engine::figures::placer::FigurePlacer;
use texkiln_engine::figures::stored::FigureStore;
use texkiln_engine::workspace::AuxFiles;
use texkiln_protocol::FileRequest;
use texkiln_syntax::outline::{FigureSite, Outline};

/// How an attempt ended, unless TeX failed.
pub(super) enum Attempt<'a> {
    Finished(Box<Outcome<'a>>, Complaints),
    Blocked(Obstacle),
}

/// Typesets the document of `plan`. `last` is the record of its last good build.
pub(super) fn run<'a>(
    plan: &'a Plan<'a>,
    requested_files: &'a RequestedFiles<'a>,
    approach: Approach,
    last: Option<&'a Record<BuildRecord>>,
    first_pass: FirstPass,
) -> Result<Attempt<'a>> {
    let started = Instant::now();
    let session = &*plan.rendered.session;
    let mut aux_state = AuxState::after(plan, last.filter(|_| approach.inherits_aux_files))?;
    let last = last.map(|last| &last.result);
    let aux_files = aux_state.files.clone();
    let unmarked = aux_state.unmarked.clone();
    let store = FigureStore::new(
        &plan.job.cache_folder,
        &session.cache,
        &plan.outline.definitions,
    );
    let figures = FigureCache {
        start: plan.start(&aux_files, &unmarked),
        cache: &session.cache,
        make_file: &|request: &FileRequest| requested_files.answer(request),
        started: plan.started,
        keys: Keys {
            outline: &plan.outline,
            identity: plan.job_identity(),
            labels: hash_of_labels(&aux_files),
        },
        store: &store,
        progress: Default::default(),
    };
    // While TeX starts, another core gets ready what it will ask for.
    let get_ready = || match last {
        Some(_) => store.read_ahead(),
        None => requested_files.convert_ahead(
            plan.outline.all_code(),
            &plan::converted_images(plan.job, plan.document),
        ),
    };
    let typeset = || {
        // A guessed list may be what made the attempt before this one fail.
        if approach.inherits_aux_files && !matches!(first_pass, FirstPass::Done(_)) {
            aux_state.guess_references()?;
        }
        std::thread::scope(|scouts| {
            let expected = expected_drawings(&plan.outline, last);
            let placer = (!plan.outline.sites.is_empty())
                .then(|| FigurePlacer::new(&figures, scouts, expected));
            let mut responder = Responder::new(requested_files, placer);
            let end = passes::run(plan, aux_state, &mut responder, first_pass)?;
            Ok((end, responder.take_placed_figures(), responder.transcript))
        })
    };
    let ((end, placed, transcript), ()) = threads::together(typeset, get_ready)?;
    if let Some(panic) = figures.progress.read().panic.clone() {
        return Err(panic);
    }
    let last_pass = match end {
        PassesEnd::Final(last_pass) => *last_pass,
        PassesEnd::Blocked(obstacle) => return Ok(Attempt::Blocked(obstacle)),
    };
    let follows_labels = plan.outline.sites.iter().any(|site| site.follows_labels);
    let outcome = Outcome {
        has_outdated_figures: follows_labels
            && hash_of_labels(&last_pass.aux_state.files) != figures.keys.labels,
        plan,
        store,
        requested_files,
        last_pass,
        placed,
        transcript,
    };
    let complaints = outcome.check()?;
    report(&outcome, last, started);
    Ok(Attempt::Finished(Box::new(outcome), complaints))
}

/// Tells of the figures that were drawn, and of the pages.
fn report(outcome: &Outcome, last: Option<&BuildRecord>, started: Instant) {
    let Outcome {
        plan, last_pass, ..
    } = outcome;
    let session = &*plan.rendered.session;
    let figures = outcome.figures();
    let why_drawn = |figure| figure_report::why_drawn(figure, last, &plan.job.identity.engine);
    let drawn: Vec<_> = (figures.iter().zip(&outcome.placed))
        .filter(|(_, placed)| placed.was_drawn)
        .map(|(figure, _)| (figure, why_drawn(figure)))
        .collect();
    figure_report::report(session, &figures, &drawn, started);
    let program = if last_pass.used_latexmk {
        "latexmk"
    } else {
        plan.job.engine.program()
    };
    session.stage(Stage::Typeset(program), started, last_pass.run.pages());
}

fn hash_of_labels(aux_files: &AuxFiles) -> String {
    let lists = aux_files
        .iter()
        .filter(|(name, _)| files::extension(name) == "aux");
    let lines = lists.flat_map(|(_, content)| content.split_inclusive(|byte| *byte == b'\n'));
    // The entries of the contents are no labels, and change with each word of a heading.
    let labels = lines.filter(|line| !line.starts_with(br"\@writefile"));
    files::hash_of(Vec::from_iter(labels).concat())
}

/// How many figures will probably need drawing. A wrong guess costs only time.
fn expected_drawings(outline: &Outline, last: Option<&BuildRecord>) -> usize {
    let is_known = |site: &FigureSite| {
        last.is_some_and(|last| {
            last.sites.contains(&site.key) && (last.whole == outline.whole || !site.is_out_of_order)
        })
    };
    outline
        .sites
        .iter()
        .filter(|site| !site.is_global && !is_known(site))
        .count()
}
