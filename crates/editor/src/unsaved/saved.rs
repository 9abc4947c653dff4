//! Builds the author's own files at each save. That runs the steps, and keeps `build/` up to date.

use super::news::PaperNews;
use super::shared::UnsavedPaper;
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::Path;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tempfile::TempDir;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, Severity};
use texkiln_base::disk::store;
use texkiln_base::event::Event;
use texkiln_base::text::locked;
use texkiln_base::trust::Trust;
use texkiln_build::session::Session;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_build::watch::saves::{Edits, Saves};
use texkiln_build::watch::watch;
use texkiln_build::watch::watched::{Snapshot, WatchedFiles};

const LEAST_ROOM: usize = 4_000_000;
const RETRY_AFTER: Duration = Duration::from_secs(2);

/// Saves that nobody waits for, since the view has shown their text already.
struct UnhurriedSaves<'a>(Saves, &'a UnsavedPaper);

impl Edits for UnhurriedSaves<'_> {
    fn watch_folders(&mut self, folders: &BTreeSet<PathBuf>) {
        self.0.watch_folders(folders);
    }

    fn wait(&mut self, watched: &WatchedFiles, built: &Snapshot) -> ControlFlow<()> {
        self.0
            .wait_while(watched, built, &|| !self.1.state().is_closed)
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

/// Keeps what texkiln makes out of the editor's list of changes to commit.
fn hide_from_git(settings: &Settings) -> Result<()> {
    const PATTERNS: &str = "# Written by texkiln.\n/.gitignore\n/cache*/\n/generated/\n/*.pdf\n/*.synctex\n/*provenance.json\n/*.tar.gz\n";
    let file = settings.root.join("build/.gitignore");
    let is_in_repository = settings
        .root
        .ancestors()
        .any(|folder| folder.join(".git").exists());
    if is_in_repository && file.symlink_metadata().is_err() {
        Session::start(settings)?.ledger.write(&file, PATTERNS)?;
    }
    Ok(())
}

/// Builds now and at each save. That writes in the folder, and so needs trust.
pub(crate) fn run(paper: &Arc<UnsavedPaper>) {
    if paper.settings.trust == Trust::Withheld {
        return paper.change(|state| state.has_saved_build = true);
    }
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let (told, noted) = (paper.clone(), warnings.clone());
    let listener = move |event: Event| match event {
        Event::Message(warning)
            if warning.severity == Severity::Warning || warning.file.is_some() =>
        {
            locked(&noted).push(warning)
        }
        // Until the first pages come, this is the build that the author waits for.
        _ if !told.state().has_saved_build => told.tell(PaperNews::Progress(&event)),
        _ => {}
    };
    let settings = Settings {
        listener: Arc::new(listener),
        ..paper.settings.clone()
    };
    // If this fails, so does the build, which says why.
    let _ = hide_from_git(&settings);
    let mut on_build = |outcome: Result<&BuiltPaper>| {
        let is_first = !paper.state().has_saved_build;
        if let Some(built) = outcome.as_ref().ok().filter(|_| is_first) {
            // Without it the first whole pass is only slower.
            let _ = paper.private_copy.take_cache(&built.rendered.session);
        }
        paper.change(|state| state.has_saved_build = true);
        let mut problems = std::mem::take(&mut *locked(&warnings));
        if outcome.is_err()
            && let Err(error) = try_writing(&settings.root)
        {
            paper.tell(PaperNews::Saved(error.diagnostics().to_vec()));
            return ControlFlow::Break(());
        }
        let failure = outcome.and_then(|built| built.typeset.check()).err();
        let errors = failure.iter().flat_map(Error::diagnostics);
        problems.extend(
            errors
                .filter(|error| error.severity != Severity::Note)
                .cloned(),
        );
        paper.tell(PaperNews::Saved(problems));
        ControlFlow::Continue(())
    };
    while !paper.state().is_closed {
        watch(
            &settings,
            &mut UnhurriedSaves(Saves::listen(), paper),
            &mut on_build,
        );
        // No save tells that there is room again.
        while !paper.state().is_closed && try_writing(&settings.root).is_err() {
            std::thread::sleep(RETRY_AFTER);
        }
    }
}
