//! Builds the author's own files at each save. That runs the steps, and keeps `build/` up to date.

use super::news::PaperNews;
use super::shared::UnsavedPaper;
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::Path;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use tempfile::TempDir;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::event::{Event, Stage};
use texkiln_base::trust::Trust;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_build::watch::saves::{Edits, Saves};
use texkiln_build::watch::watch;
use texkiln_build::watch::watched::{Snapshot, WatchedFiles};

const LEAST_ROOM: usize = 4_000_000;
const RETRY_AFTER: Duration = Duration::from_secs(2);

/// Saves that nobody waits for, since the view has shown their text already.
struct UnhurriedSaves(Saves);

impl Edits for UnhurriedSaves {
    fn watch_folders(&mut self, folders: &BTreeSet<PathBuf>) {
        self.0.watch_folders(folders);
    }

    fn wait(&mut self, watched: &WatchedFiles, built: &Snapshot) {
        self.0.wait(watched, built);
    }

    fn wants_waiting_engine(&self) -> bool {
        false
    }
}

/// Fails if a build would find no room in the project at `root`, or may not write there. TeX's own
/// words for that vary, and the private copy, which lies elsewhere, does not notice it.
fn try_writing(root: &Path) -> Result<()> {
    let write = |folder: TempDir| store::write(&folder.path().join("room"), vec![1; LEAST_ROOM]);
    let tried = store::scratch(Some(&root.join("build"))).and_then(write);
    tried.map_err(|error| {
        error.map(|problem| {
            let message = format!("the saved PDF is not up to date: {}", problem.message);
            Diagnostic::error(message).hint("it is built as soon as build/ can be written")
        })
    })
}

/// Builds now and at each save. That writes in the folder, and so first waits for trust.
pub(crate) fn run(paper: &Arc<UnsavedPaper>) {
    if paper.state().trust == Trust::Withheld {
        paper.change(|state| state.has_saved_build = true);
        paper.tell(PaperNews::NeedsTrust);
        paper.wait_until(|state| state.trust == Trust::Given);
    }
    let has_data = Arc::new(AtomicBool::new(false));
    let noted = has_data.clone();
    let settings = Settings {
        trust: Trust::Given,
        listener: Arc::new(move |event| {
            if matches!(event, Event::Started) || Stage::Data.has_ended(&event) {
                noted.store(Stage::Data.has_ended(&event), Ordering::Relaxed);
            }
        }),
        ..paper.settings.clone()
    };
    let mut on_build = |outcome: Result<&BuiltPaper>| {
        let is_first = !paper.state().has_saved_build;
        if let Some(built) = outcome.as_ref().ok().filter(|_| is_first) {
            // Without it the first whole pass is only slower.
            let _ = paper.private_copy.take_cache(&built.rendered.session);
        }
        paper.change(|state| state.has_saved_build = true);
        if outcome.is_err()
            && let Err(error) = try_writing(&settings.root)
        {
            paper.tell(PaperNews::StepErrors(error.diagnostics()));
            return ControlFlow::Break(());
        }
        let has_programs = settings
            .manifest()
            .is_ok_and(|manifest| manifest.starts_programs());
        // Any later error comes from the private copy too, and there at the editor's lines.
        let failure = outcome
            .err()
            .filter(|_| has_programs && !has_data.load(Ordering::Relaxed));
        paper.tell(PaperNews::StepErrors(
            failure.as_ref().map_or(&[], |error| error.diagnostics()),
        ));
        ControlFlow::Continue(())
    };
    loop {
        watch(
            &settings,
            &mut UnhurriedSaves(Saves::listen()),
            &mut on_build,
        );
        // No save tells that there is room again.
        while try_writing(&settings.root).is_err() {
            std::thread::sleep(RETRY_AFTER);
        }
    }
}
