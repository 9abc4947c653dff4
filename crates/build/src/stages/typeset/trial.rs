//! One pass over a document, out of sight and with no cache, to see how an engine gets on with it.

use crate::private_copy::mirror;
use crate::session::Session;
use crate::session::document::Document;
use crate::session::engine_choice::EngineChoice;
use crate::stages::render::generated::{self, VALUES_FILE};
use texkiln_base::diagnostic::Result;
use texkiln_base::process::Reply;
use texkiln_engine::engine_signs;
use texkiln_engine::job::Job;
use texkiln_engine::run::{self, Purpose, Run};
use texkiln_engine::workspace::{self, AuxFiles, Workspace};
use texkiln_manifest::paper::{Engine, ShellEscape};
use texkiln_syntax::scan::{self, Marking, ScanOptions};

/// Runs `engine` on `document`. It needs no data and no rendered file, and may miss them.
pub fn run(session: &Session, document: &Document, engine: Engine) -> Result<Run> {
    let on_trial = Document {
        engine: EngineChoice::Given(engine),
        ..document.clone()
    };
    let job = Job {
        shell_escape: ShellEscape::Off,
        ..on_trial.job(session)?
    };
    mirror::protect_sources(session, &job)?;
    let mut stand_ins = AuxFiles::new();
    if !session.generated_folder().join(VALUES_FILE).exists() {
        stand_ins.insert(VALUES_FILE.into(), Vec::new());
        stand_ins.insert("texkiln.sty".into(), generated::PACKAGE.into());
    }
    let mut workspace = Workspace::new(&job.cache_folder.join("trial"), &stand_ins)?;
    let source = &document.source;
    workspace.give(
        &workspace::main_copy(&job),
        &document.main,
        source.encode(&source.text),
    )?;
    let options = ScanOptions {
        search: &job.search,
        values: &Default::default(),
        marking: Marking::Off,
    };
    workspace.make_part_folders(&scan::outline(&document.main, source.clone(), &options))?;
    let mut running = run::start_engine(&job, &workspace, None, Purpose::AuxFilesOnly)?;
    let finished = running.listen(job.limit(), |_| Reply::Nothing);
    drop(running);
    Ok(Run::collect(&job, &workspace, finished))
}

/// The other engines that `run`, a run of `engine`, speaks for.
pub fn suspected_engines(run: &Run, engine: Engine) -> Vec<Engine> {
    let read = [&run.read[..], &run.workspace.precompiled].concat();
    engine_signs::suspected(engine, &run.errors(), &run.log, &read)
}

/// How badly a run went. `None` is the worst: it did not get to the end.
fn errors_of(run: &Run) -> Option<usize> {
    run.reached_end().then(|| run.errors().len())
}

/// Tries the engines that `first` speaks for, and those that their runs do. Returns the one that
/// has the fewest errors, or else the engine of `first`. `None` if one of them is not installed, or
/// none gets to the end, so that the question is still open.
pub(crate) fn best_engine(session: &Session, document: &Document, first: &Run) -> Option<Engine> {
    let current = document.engine.engine();
    let mut candidates = suspected_engines(first, current);
    let mut best = errors_of(first).map(|errors| (errors, current));
    let mut is_open = false;
    let mut index = 0;
    while let Some(&engine) = candidates.get(index) {
        index += 1;
        session.explain("engine", format!("trying {}", engine.name()));
        let Ok(trial) = run(session, document, engine) else {
            is_open = true;
            continue;
        };
        let suspects = suspected_engines(&trial, engine);
        // On a tie the signs decide, and they were against the first engine.
        let is_better = |errors: &usize| {
            best.is_none_or(|(fewest, so_far)| {
                *errors < fewest || (*errors == fewest && so_far == current)
            })
        };
        if let Some(errors) = errors_of(&trial).filter(is_better) {
            best = Some((errors, engine));
            if suspects.is_empty() {
                return Some(engine);
            }
        }
        for suspect in suspects {
            candidates
                .extend((suspect != current && !candidates.contains(&suspect)).then_some(suspect));
        }
    }
    best.map(|(_, engine)| engine)
        .filter(|engine| !is_open || *engine != current)
}
