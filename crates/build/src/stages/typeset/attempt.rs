//! One try at a document: sets up its figure cache, runs the passes, and publishes the PDF.

use super::aux_state::AuxState;
use super::figure_report;
use super::outcome::{self, Outcome};
use super::passes::{self, FirstPass};
use super::plan::{self, Plan};
use super::record::BuildRecord;
use super::requested_files::RequestedFiles;
use super::responder::Responder;
use std::time::Instant;
use texkiln_base::cache::{Computed, Record};
use texkiln_base::diagnostic::Result;
use texkiln_base::event::Stage;
use texkiln_base::{files, threads};
use texkiln_engine::figures::cache::FigureCache;
use texkiln_engine::figures::keys::Keys;
use texkiln_engine::figures::placer::FigurePlacer;
use texkiln_engine::figures::stored::FigureStore;
use texkiln_engine::protocol::FileRequest;
use texkiln_engine::workspace::AuxFiles;
use texkiln_syntax::outline::{FigureSite, Outline};

/// How a try ended, unless it failed.
pub enum Attempt {
    Built(Box<Computed<BuildRecord>>),
    /// A figure needs a node of another that came from the cache.
    NeedsFiguresInPlace,
}

/// Typesets the document of `plan`. `last` is the record of its last good build.
pub fn run(
    plan: &Plan,
    last: Option<&Record<BuildRecord>>,
    first_pass: FirstPass,
) -> Result<Attempt> {
    let session = &*plan.rendered.session;
    let aux_state = AuxState::after(plan, last)?;
    let last = last.map(|last| &last.result);
    let aux_files = aux_state.files.clone();
    let unmarked = aux_state.unmarked.clone();
    let requested_files = RequestedFiles::new(plan.rendered, plan.job);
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
        store: FigureStore::new(
            &plan.job.cache_folder,
            &session.cache,
            &plan.outline.definitions,
        ),
        progress: Default::default(),
    };
    // While TeX starts, another core gets ready what it will ask for.
    let get_ready = || match last {
        Some(_) => figures.store.read_ahead(),
        None => requested_files.convert_ahead(
            plan.outline.all_code(),
            &plan::converted_images(plan.job, plan.document),
        ),
    };
    let typeset = || {
        std::thread::scope(|scouts| {
            let expected = expected_drawings(&plan.outline, last);
            let placer = (!plan.outline.sites.is_empty())
                .then(|| FigurePlacer::new(&figures, scouts, expected));
            typeset(
                plan,
                aux_state,
                Responder::new(&requested_files, placer),
                &figures.store,
                last,
                first_pass,
            )
        })
    };
    let (mut attempt, ()) = threads::together(typeset, get_ready)?;
    if let Attempt::Built(computed) = &mut attempt
        && plan.outline.sites.iter().any(|site| site.follows_labels)
    {
        let labels = hash_of_labels(&super::record::read_aux_files(plan.job));
        computed.result.has_outdated_figures = labels != figures.keys.labels;
    }
    figures
        .progress
        .read()
        .panic
        .clone()
        .map_or(Ok(attempt), Err)
}

fn typeset(
    plan: &Plan,
    aux_state: AuxState,
    mut responder: Responder,
    store: &FigureStore,
    last: Option<&BuildRecord>,
    first_pass: FirstPass,
) -> Result<Attempt> {
    let started = Instant::now();
    let session = &*plan.rendered.session;
    let Some(last_pass) = passes::run(plan, aux_state, &mut responder, first_pass)? else {
        return Ok(Attempt::NeedsFiguresInPlace);
    };
    let placed = responder.take_placed_figures();
    let outcome = Outcome {
        plan,
        store,
        last_pass: &last_pass,
        placed: &placed,
    };
    let complaints = outcome.check()?;

    // The author is waiting for this. The bookkeeping can follow.
    outcome::publish(
        session,
        &outcome.pdf(),
        &outcome::destination(plan.document, &complaints.errors),
    )?;
    let figures = outcome.figures();
    let drawn: Vec<_> = (figures.iter().zip(&placed))
        .filter(|(_, placed)| placed.was_drawn)
        .map(|(figure, _)| {
            (
                figure,
                figure_report::why_drawn(figure, last, &plan.job.identity.engine),
            )
        })
        .collect();
    figure_report::report(session, &figures, &drawn, started);
    let program = if last_pass.used_latexmk {
        "latexmk"
    } else {
        plan.job.engine.program()
    };
    session.stage(Stage::Typeset(program), started, last_pass.run.pages());

    let (computed, positions) = threads::together(
        || outcome.keep(&responder, complaints),
        || outcome.keep_positions(),
    )?;
    positions.map(|()| Attempt::Built(Box::new(computed)))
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
