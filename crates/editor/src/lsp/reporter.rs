//! Passes the news of a paper on to the editor and to the live view.

use super::client::Client;
use super::diagnostics::ProblemSource;
use super::own_messages::{
    PageNotification, PageOfEdit, PaperState, PaperStatus, PassNotification, PassState,
    ReadyNotification, StatusNotification, ViewAddress,
};
use crate::language::knowledge::Knowledge;
use crate::unsaved::PaperNews;
use crate::view::shown_pdf::ShownPdf;
use crate::view::word_count::WordCounter;
use crate::web::routes::LiveView;
use gen_lsp_types::{
    InlayHintRefreshRequest, LogMessageNotification, LogMessageParams, MessageType,
};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use texkiln_base::diagnostic::{Diagnostic, Error, Result, Severity};
use texkiln_base::event::Event;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_build::private_copy::PrivateCopy;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::BuiltPaper;

/// What the builds have said. Each problem has the author's file.
#[derive(Default)]
struct Said {
    /// The warnings of the whole pass that is running.
    new_warnings: Vec<Diagnostic>,
    /// `None` until a whole pass has ended.
    of_text: Option<Vec<Diagnostic>>,
    of_saved_files: Vec<Diagnostic>,
}

/// The editor and the live view of one paper.
pub(super) struct Reporter {
    client: Arc<Client>,
    view: Arc<LiveView>,
    pub private_copy: Arc<PrivateCopy>,
    pub knowledge: Mutex<Arc<Knowledge>>,
    /// Where a problem goes that has no file.
    manifest: PathBuf,
    said: Mutex<Said>,
    status: Mutex<PaperStatus>,
    word_counter: Mutex<WordCounter>,
    /// The file that the author works in, if no document seems to read it.
    stray_file: Mutex<Option<PathBuf>>,
}

impl Reporter {
    /// Makes the private copy of the project whose main file has this `name`.
    pub(super) fn new(
        client: Arc<Client>,
        view: Arc<LiveView>,
        settings: &Settings,
        name: String,
    ) -> Result<Self> {
        Ok(Self {
            client,
            view,
            private_copy: Arc::new(PrivateCopy::create(&settings.root)?),
            knowledge: Mutex::default(),
            manifest: settings.manifest_file(),
            said: Mutex::default(),
            status: Mutex::new(PaperStatus {
                name,
                ..PaperStatus::default()
            }),
            word_counter: Mutex::default(),
            stray_file: Mutex::default(),
        })
    }

    /// Whether the last whole pass read the author's `file`.
    pub(super) fn has_read(&self, file: &Path) -> Option<bool> {
        Some(
            self.view
                .status
                .shown_pdf()?
                .reads(&self.private_copy.path_of(file)),
        )
    }

    /// Notes the file that the author works in, if no document seems to read it.
    pub(super) fn set_stray_file(&self, file: Option<&Path>) {
        *locked(&self.stray_file) = file.map(Path::to_owned);
        self.tell_of_stray_file();
    }

    /// A macro may read the file, so only a whole pass can tell that it belongs to no document.
    fn tell_of_stray_file(&self) {
        let file = locked(&self.stray_file)
            .clone()
            .filter(|file| self.has_read(file) == Some(false));
        let main = locked(&self.status).name.clone();
        let note = file.map(|file| {
            let message = format!(
                "no document reads {}, so the pages are those of {main}",
                files::name(&file)
            );
            Diagnostic::note(message)
                .at(file, 1)
                .hint("\\input it, or start it with `% !TeX root = main.tex`")
        });
        self.view
            .status
            .set_notice(note.as_ref().map(|note| note.message.clone()));
        self.client
            .publish(ProblemSource::Following, Vec::from_iter(note));
    }

    fn at_source(&self, problem: &Diagnostic) -> Diagnostic {
        let file = problem
            .file
            .as_ref()
            .map(|file| self.private_copy.source_of(file));
        problem
            .clone()
            .in_file(file.unwrap_or_else(|| self.manifest.clone()))
    }

    /// Passes news on, from any thread.
    pub(crate) fn pass_on(self: &Arc<Self>, news: PaperNews) {
        let client = &self.client;
        match news {
            PaperNews::Progress(event) => self.progress(event),
            PaperNews::Built(outcome) => self.built(outcome),
            PaperNews::Saved(problems) => {
                let problems = problems.iter().map(|problem| self.at_source(problem));
                self.publish(|said| said.of_saved_files = problems.collect());
            }
            PaperNews::Pages(pages) => self.view.status.show_typed(pages),
            PaperNews::EditIsOn { edit, pdf, page } => {
                client.notify::<PageNotification>(PageOfEdit {
                    uri: client.uri(&edit.file),
                    version: edit.version,
                    pdf: pdf.to_owned(),
                    page,
                });
            }
            PaperNews::Ready => client.notify::<ReadyNotification>(ViewAddress {
                url: self.view.url(),
            }),
            PaperNews::Note(note) => client.notify::<LogMessageNotification>(LogMessageParams {
                kind: MessageType::Info,
                message: note.to_owned(),
            }),
        }
    }

    /// Shows all problems, after this `change`.
    fn publish(&self, change: impl FnOnce(&mut Said)) {
        let said = &mut *locked(&self.said);
        change(said);
        let of_text = said.of_text.as_deref().unwrap_or_default();
        // The editor's text has the same problem at the right line, or has mended it.
        said.of_saved_files.retain(|problem| {
            !of_text.iter().any(|own| own.message == problem.message)
                && !problem
                    .file
                    .as_ref()
                    .is_some_and(|file| problem.line.is_some() && self.client.has_unsaved(file))
        });
        let in_copy = |problem: &Diagnostic| {
            problem
                .clone()
                .map_file(|file| self.private_copy.path_of(file))
        };
        self.view
            .status
            .set_saved_problems(&Vec::from_iter(said.of_saved_files.iter().map(in_copy)));
        self.client.publish(
            ProblemSource::Builds,
            [&said.of_saved_files, of_text].concat(),
        );
    }

    fn set_status(&self, change: impl FnOnce(&mut PaperStatus)) {
        let status = &mut *locked(&self.status);
        change(status);
        self.client.notify::<StatusNotification>(status.clone());
    }

    /// How many pages and words the paper has.
    pub(super) fn length(&self) -> Option<(usize, Option<usize>)> {
        let mut counter = locked(&self.word_counter);
        let shown = self.view.status.shown_pdf()?;
        Some((shown.pdf().pages().len(), counter.count(shown.pdf())))
    }

    fn progress(&self, event: &Event) {
        self.view.status.event(event);
        match event {
            Event::Started => {
                locked(&self.said).new_warnings.clear();
                self.client
                    .notify::<PassNotification>(PassState { running: true });
                self.set_status(|status| status.state = PaperState::Building);
            }
            Event::Message(warning) if warning.severity == Severity::Warning => {
                locked(&self.said)
                    .new_warnings
                    .push(self.at_source(warning));
            }
            _ => {}
        }
    }

    fn built(self: &Arc<Self>, outcome: Result<(&BuiltPaper, Arc<ShownPdf>)>) {
        let failure = outcome
            .clone()
            .and_then(|(paper, _)| paper.typeset.check())
            .err();
        let errors = failure.as_ref().map_or(&[][..], Error::diagnostics);
        self.view.status.finish(outcome.clone().ok(), errors);
        if let Ok((paper, _)) = outcome {
            let earlier = locked(&self.knowledge).clone();
            *locked(&self.knowledge) = Arc::new(earlier.after(paper));
            if self.client.can_refresh_hints() {
                self.client.request::<InlayHintRefreshRequest>("hints", ());
            }
        }
        let errors = errors
            .iter()
            .filter(|error| error.severity != Severity::Note);
        let errors = errors.map(|error| self.at_source(error));
        self.publish(|said| {
            said.of_text = Some(errors.chain(said.new_warnings.drain(..)).collect())
        });
        self.tell_of_stray_file();
        self.client
            .notify::<PassNotification>(PassState { running: false });
        self.set_status(|status| {
            status.state = if failure.is_some() {
                PaperState::Failed
            } else {
                PaperState::Ready
            }
        });
        if self.client.has_panel() {
            let reporter = self.clone();
            std::thread::spawn(move || {
                let length = reporter.length();
                reporter.set_status(|status| {
                    status.pages = length.map(|(pages, _)| pages);
                    status.words = length.and_then(|(_, words)| words);
                });
            });
        }
    }
}
