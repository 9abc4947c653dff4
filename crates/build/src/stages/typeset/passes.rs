//! Runs the engine and latexmk in turn, as [`texkiln_engine::passes`] decides, until the auxiliary
//! files settle.

use super::aux_state::{AuxState, ReferenceList};
use super::plan::Plan;
use super::problems::failure;
use super::requested_files::RequestedFiles;
use super::responder::Responder;
use super::restarts::Obstacle;
use super::trial;
use crate::session::engine_choice::EngineChoice;
use texkiln_base::diagnostic::{Result, line_at};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::Running;
use texkiln_engine::passes::{self, Next, Pass, PassResult, Reason};
use texkiln_engine::run::{self, Purpose, Run};
use texkiln_engine::waiting::{Resumption, WaitingEngine};
use texkiln_engine::workspace::Workspace;
use texkiln_engine::{engine_signs, latexmk};
use texkiln_manifest::paper::Engine;

/// What `--explain` calls the engine that `watch` starts before a save.
const WAITING_ENGINE: &str = "waiting engine";

/// The first pass of a first build, which ran while the preamble was being precompiled.
pub(super) struct EarlyPass {
    run: Run,
    references: ReferenceList,
}

/// How far the first pass of a build has come already.
pub(super) enum FirstPass {
    NotStarted,
    Waiting(Box<WaitingEngine>),
    Done(Box<EarlyPass>),
}

/// The pass that made the final PDF.
pub(super) struct LastPass<'a> {
    pub run: Run,
    /// The auxiliary files as it left them.
    pub aux_state: AuxState<'a>,
    /// Whether latexmk ran at any point.
    pub used_latexmk: bool,
    /// Whether the auxiliary files had stopped changing.
    pub is_settled: bool,
}

/// Where the next pass stands.
enum PassState {
    /// It is yet to start. latexmk learns from the workspace of the pass before which lists to make
    /// first.
    Planned {
        pass: Pass,
        after: Option<Workspace>,
    },
    Running {
        pass: Pass,
        running: Running,
        workspace: Workspace,
    },
    Ended {
        pass: Pass,
        run: Box<Run>,
    },
}

/// How the passes of an attempt ended, unless TeX failed.
pub(super) enum PassesEnd<'a> {
    Final(Box<LastPass<'a>>),
    Blocked(Obstacle),
}

/// Runs passes until the PDF is final.
pub(super) fn run<'a>(
    plan: &'a Plan<'a>,
    mut aux_state: AuxState<'a>,
    responder: &mut Responder,
    first_pass: FirstPass,
) -> Result<PassesEnd<'a>> {
    let session = &*plan.rendered.session;
    let mut state = first_state(plan, &mut aux_state, responder, first_pass)?;
    let mut count = 0;
    let mut used_latexmk = false;
    loop {
        state = match state {
            PassState::Planned { pass, after } => start(plan, &mut aux_state, pass, after)?,
            PassState::Running {
                pass,
                running,
                workspace,
            } => PassState::Ended {
                pass,
                run: Box::new(responder.serve(session, plan.job, running, &workspace)?),
            },
            PassState::Ended { pass, mut run } => {
                count += 1;
                used_latexmk |= pass == Pass::Latexmk;
                if !plan.job.makes_fonts && engine_signs::lacks_metrics(&run.errors()) {
                    return Ok(PassesEnd::Blocked(Obstacle::LacksFontMetrics));
                }
                if count == 1
                    && let Some(engine) = better_engine(plan, &run)?
                {
                    return Ok(PassesEnd::Blocked(Obstacle::NeedsEngine(engine)));
                }
                let result = result_of(&run, pass, &mut aux_state, responder)?;
                match passes::next(pass, count, result) {
                    end @ (Next::Done | Next::GiveUp) => {
                        run.convert_to_pdf(plan.job)?;
                        return Ok(PassesEnd::Final(Box::new(LastPass {
                            run: *run,
                            aux_state,
                            used_latexmk,
                            is_settled: end == Next::Done,
                        })));
                    }
                    Next::Fail => {
                        if run.has_lost_its_log() {
                            *run = run_for_its_error(plan, &aux_state, responder)?;
                        }
                        return Err(failure::explain(&plan.locator(&run)));
                    }
                    Next::StartWithoutFigureCache => {
                        return Ok(PassesEnd::Blocked(Obstacle::CachedNode));
                    }
                    Next::StartAfresh => return Ok(PassesEnd::Blocked(Obstacle::OldAuxFiles)),
                    Next::Run(pass, reason) => {
                        let program = if reason == Reason::ListsStale {
                            "latexmk"
                        } else {
                            plan.job.engine.program()
                        };
                        session.explain(program, reason);
                        PassState::Planned {
                            pass,
                            after: Some(run.workspace),
                        }
                    }
                }
            }
        };
    }
}

fn run_for_its_error(plan: &Plan, aux_state: &AuxState, responder: &mut Responder) -> Result<Run> {
    let start = aux_state.start();
    let workspace = start.workspace(&plan.job.work_folder())?;
    let running = run::start_engine(
        plan.job,
        &workspace,
        start.format_file(),
        Purpose::Diagnosis,
    )?;
    responder.serve(&plan.rendered.session, plan.job, running, &workspace)
}

/// Tries other engines if the document's own was only guessed and `run` speaks against it. The best
/// is remembered.
fn better_engine(plan: &Plan, run: &Run) -> Result<Option<Engine>> {
    let session = &plan.rendered.session;
    let engine = plan.job.engine;
    let may_try = match plan.document.engine {
        EngineChoice::Given(_) => false,
        EngineChoice::Guessed(_) => true,
        EngineChoice::Found(_) => !run.reached_end(),
    };
    if !may_try || trial::suspected_engines(run, engine).is_empty() {
        return Ok(None);
    }
    let best = trial::best_engine(session, plan.document, run);
    best.iter()
        .try_for_each(|best| EngineChoice::remember(session, *best))?;
    Ok(best.filter(|best| *best != engine))
}

/// How a pass went. `aux_state` goes on to what it left.
fn result_of(
    run: &Run,
    pass: Pass,
    aux_state: &mut AuxState,
    responder: &mut Responder,
) -> Result<PassResult> {
    if responder.lacked_cached_node(run) {
        return Ok(PassResult::LackedCachedNode);
    }
    let result = aux_state.advance(run, pass, responder.aux_files_read.take())?;
    // A first pass may skip a figure that depends on the auxiliary files.
    let may_be_last = pass != Pass::AuxFilesOnly
        && matches!(result, PassResult::Unchanged | PassResult::AuxFilesChanged);
    if may_be_last && aux_state.unmark_unrun(run, &responder.reached_sites()) {
        return Ok(PassResult::LeftMarksUnrun);
    }
    Ok(result)
}

fn first_state(
    plan: &Plan,
    aux_state: &mut AuxState,
    responder: &mut Responder,
    first_pass: FirstPass,
) -> Result<PassState> {
    if let FirstPass::Done(early) = first_pass {
        aux_state.references = early.references;
        return Ok(PassState::Ended {
            pass: Pass::AuxFilesOnly,
            run: Box::new(early.run),
        });
    }
    if let FirstPass::Waiting(engine) = first_pass
        && aux_state.is_inherited()
        && let Some(state) = resume(plan, aux_state, responder, *engine)?
    {
        return Ok(state);
    }
    Ok(PassState::Planned {
        pass: passes::first(aux_state.beginning()),
        after: None,
    })
}

/// Lets the waiting engine go on, unless something that it has done is out of date.
fn resume(
    plan: &Plan,
    aux_state: &AuxState,
    responder: &mut Responder,
    engine: WaitingEngine,
) -> Result<Option<PassState>> {
    let session = &plan.rendered.session;
    let place = engine.place().clone();
    match engine.resume(&aux_state.start(), &plan.engine_identity(), |asked| {
        responder.would_answer_alike(asked)
    })? {
        Resumption::Resumed(running, workspace) => {
            let line = line_at(&plan.outline.files[&place.file].source.text, place.offset);
            session.explain(
                WAITING_ENGINE,
                format!("it goes on from {}:{line}", session.shown(&place.file)),
            );
            Ok(Some(PassState::Running {
                pass: Pass::Pdf,
                running,
                workspace,
            }))
        }
        Resumption::Unusable(why) => {
            session.explain(WAITING_ENGINE, format!("it is not used, since {why}"));
            Ok(None)
        }
    }
}

fn start(
    plan: &Plan,
    aux_state: &mut AuxState,
    mut pass: Pass,
    mut after: Option<Workspace>,
) -> Result<PassState> {
    let job = plan.job;
    if pass == Pass::Latexmk && !texkiln_engine::tex_system::has_latexmk() {
        after
            .take()
            .map(|last| aux_state.make_lists(&last))
            .transpose()?;
        pass = Pass::Pdf;
    }
    let start = aux_state.start();
    let workspace = match after.filter(|_| pass == Pass::Latexmk) {
        Some(last) if last.folder == job.work_folder() => last,
        Some(last) => {
            let workspace = start.workspace(&job.work_folder())?;
            for kind in ["log", "fls"] {
                let text = files::read_lossy(&job.file_in(&last.folder, kind));
                let moved = text.replace(&job.route(&last.folder), &job.route(&workspace.folder));
                store::write(&job.file_in(&workspace.folder, kind), moved)?;
            }
            workspace
        }
        None => start.workspace(&job.work_folder())?,
    };
    let format = start.format_file();
    let running = match pass {
        Pass::AuxFilesOnly => run::start_engine(job, &workspace, format, Purpose::AuxFilesOnly),
        Pass::Pdf => run::start_engine(job, &workspace, format, Purpose::Pdf),
        Pass::Latexmk => latexmk::start(job, &workspace, format, &plan.author_lists.options),
    }?;
    Ok(PassState::Running {
        pass,
        running,
        workspace,
    })
}

/// Runs a first pass with no format, in a folder of its own.
///
/// `None` if it fails, which the ordinary first pass then reports, or if the document has figures
/// to draw.
pub(crate) fn run_early(plan: &Plan) -> Option<EarlyPass> {
    if !plan.outline.sites.is_empty() {
        return None;
    }
    let job = plan.job;
    let mut aux_state = AuxState::after(plan, None).ok()?;
    aux_state.guess_references().ok()?;
    let workspace = aux_state
        .start()
        .workspace(&job.cache_folder.join("early"))
        .ok()?;
    let running = run::start_engine(job, &workspace, None, Purpose::AuxFilesOnly).ok()?;
    let requested_files = RequestedFiles::new(plan.rendered, job);
    let run = Responder::new(&requested_files, None)
        .serve(&plan.rendered.session, job, running, &workspace)
        .ok()?;
    run.reached_end().then_some(EarlyPass {
        run,
        references: aux_state.references,
    })
}
