//! The commands that an editor can ask for, so that no job needs a terminal. They work on the saved files.

use super::client::Client;
use super::diagnostics::ProblemSource;
use super::reporter::Reporter;
use crate::web::routes::LiveView;
use gen_lsp_types::{self as lsp, MessageType, ProgressToken};
use serde::Serialize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use texkiln_audit::link::{self, FilePart, LinkOptions};
use texkiln_audit::{Audit, Finding};
use texkiln_base::diagnostic::{Diagnostic, Error, Result, Severity, counted};
use texkiln_base::disk::store;
use texkiln_base::event::Event;
use texkiln_base::text::locked;
use texkiln_base::trust::{self, Trust};
use texkiln_base::{files, helpers};
use texkiln_build::session::Session;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::{self, BuiltPaper};
use texkiln_review::bundle::pack;
use texkiln_review::diff;
use texkiln_setup::tex::{self as setup, Needs};

/// What a command has to work with.
pub(super) struct Job {
    pub client: Arc<Client>,
    pub view: Arc<LiveView>,
    pub reporter: Arc<Reporter>,
    pub settings: Settings,
    /// The command's first argument, if it has one.
    pub argument: Option<String>,
}

/// What a command has done.
#[derive(Serialize)]
pub(super) struct Done {
    message: String,
    /// The file that it made.
    product: Option<PathBuf>,
}

/// A command that runs on a thread of its own.
pub(super) struct PaperCommand {
    pub name: &'static str,
    pub title: &'static str,
    work: fn(&Job) -> Result<Done>,
}

pub(super) const INSTALL: &str = "texkiln.install";
pub(super) const LINK: &str = "texkiln.link";

pub(super) static COMMANDS: [PaperCommand; 9] = [
    PaperCommand {
        name: LINK,
        title: "Link this number to its source",
        work: link_number,
    },
    PaperCommand {
        name: INSTALL,
        title: "Install what the paper lacks",
        work: install,
    },
    PaperCommand {
        name: "texkiln.openPdf",
        title: "Open the PDF",
        work: open_pdf,
    },
    PaperCommand {
        name: "texkiln.exportPdf",
        title: "Export the PDF",
        work: export_pdf,
    },
    PaperCommand {
        name: "texkiln.bundle",
        title: "Make the bundle for arXiv",
        work: bundle,
    },
    PaperCommand {
        name: "texkiln.audit",
        title: "Audit the typed numbers",
        work: audit,
    },
    PaperCommand {
        name: "texkiln.checkSubmission",
        title: "Check the venue's rules",
        work: check_submission,
    },
    PaperCommand {
        name: "texkiln.showChanges",
        title: "Show the changes since a commit",
        work: show_changes,
    },
    PaperCommand {
        name: "texkiln.count",
        title: "Count the pages and the words",
        work: count,
    },
];

fn done(message: impl Into<String>, product: Option<PathBuf>) -> Result<Done> {
    Ok(Done {
        message: message.into(),
        product,
    })
}

fn build(job: &Job) -> Result<BuiltPaper> {
    pipeline::run(&Session::start(&job.settings)?, None)?.without_errors()
}

fn install(job: &Job) -> Result<Done> {
    setup::install(Some(&job.settings), Needs::Paper, &*job.settings.listener)?;
    done("TeX has all that the paper needs", None)
}

/// Shows `pdf`, which the view serves under this `name`.
fn show_pdf(job: &Job, pdf: &std::path::Path, name: &str) -> Result<()> {
    if job.client.has_panel() {
        job.client.open_address(job.view.url_of_pdf(name))
    } else {
        helpers::open(pdf.as_os_str())
    }
}

fn open_pdf(job: &Job) -> Result<Done> {
    let pdf = build(job)?.typeset.main.pdf();
    show_pdf(job, &pdf, "paper")?;
    done("the PDF of the saved files is open", Some(pdf))
}

/// Copies the PDF to the path that the user chose, or else beside the main file.
fn export_pdf(job: &Job) -> Result<Done> {
    let built = build(job)?;
    let (session, pdf) = (&built.rendered.session, built.typeset.main.pdf());
    let copy = job.argument.as_ref().map_or_else(
        || session.main_file().with_file_name(files::name(&pdf)),
        |chosen| session.path(chosen),
    );
    if copy.starts_with(&session.root) {
        session.ledger.copy(&pdf, &copy)?;
    } else {
        store::copy(&pdf, &copy)?;
    }
    done(format!("the PDF is {}", session.shown(&copy)), Some(copy))
}

fn bundle(job: &Job) -> Result<Done> {
    let archive = pack::bundle(&job.settings, Default::default())?;
    let name = files::with_slashes(files::within(&archive, &job.settings.root));
    done(
        format!("{name} builds, and is ready for arXiv"),
        Some(archive.clone()),
    )
}

fn audit(job: &Job) -> Result<Done> {
    let audit = Audit::of(&job.settings)?;
    let alarms = audit.findings.iter().filter_map(Finding::error);
    for problem in audit.warnings.iter().cloned().chain(alarms) {
        job.settings.report(Event::Message(problem));
    }
    done(audit.summary().trim_end(), None)
}

/// The argument names the number, as `FILE@OFFSET`.
fn link_number(job: &Job) -> Result<Done> {
    let place = FilePart::parse(
        job.argument.as_deref().unwrap_or_default(),
        &job.settings.root,
    )?;
    let options = LinkOptions {
        parts: vec![place],
        ..LinkOptions::default()
    };
    let report = link::link(&job.settings, &Audit::of(&job.settings)?, &options)?;
    done(report.lines().next().unwrap_or_default(), None)
}

fn check_submission(job: &Job) -> Result<Done> {
    let built = build(job)?;
    let message = match built.submission.breaches.len() {
        _ if built.rendered.session.manifest.submission.is_none() => {
            "this paper has no rules to check: put the venue's under [submission] in paper.toml"
                .to_owned()
        }
        0 => "the paper keeps the venue's rules".to_owned(),
        count => format!(
            "the paper has {} against the venue's rules",
            counted(count, "finding")
        ),
    };
    done(message, None)
}

fn show_changes(job: &Job) -> Result<Done> {
    setup::install(Some(&job.settings), Needs::Diff, &*job.settings.listener)?;
    let revision = job.argument.as_deref().unwrap_or("HEAD");
    let (report, pdf) = diff::report::diff(&job.settings, revision)?;
    job.settings.report(Event::Message(
        Diagnostic::note(format!("the changes since {revision}")).details(report),
    ));
    *locked(&job.view.changes_pdf) = Some(pdf.clone());
    show_pdf(job, &pdf, "changes")?;
    done(
        format!(
            "the changes since {revision} are marked in {}",
            files::name(&pdf)
        ),
        Some(pdf),
    )
}

fn count(job: &Job) -> Result<Done> {
    let (pages, words) = job
        .reporter
        .length()
        .ok_or_else(|| Diagnostic::error("there are no pages yet"))?;
    let unreadable = "words in bitmap fonts, which cannot be counted".to_owned();
    let words = words.map_or(unreadable, |words| counted(words, "word"));
    done(format!("{}, {words}", counted(pages, "page")), None)
}

/// A bar that the editor shows while a command runs.
#[derive(Clone)]
struct Progress {
    client: Arc<Client>,
    token: ProgressToken,
}

impl Progress {
    fn send(&self, value: impl Serialize) {
        if self.client.shows_progress() {
            let params = lsp::ProgressParams::new(self.token.clone(), serde_json::json!(value));
            self.client.notify::<lsp::ProgressNotification>(params);
        }
    }

    fn begin(client: &Arc<Client>, command: &PaperCommand) -> Self {
        let progress = Self {
            client: client.clone(),
            token: command.name.to_owned().into(),
        };
        if client.shows_progress() {
            let params = lsp::WorkDoneProgressCreateParams::new(progress.token.clone());
            client.request::<lsp::WorkDoneProgressCreateRequest>("progress", params);
        }
        progress.send(lsp::WorkDoneProgressBegin::new(
            format!("texkiln: {}", command.title),
            None,
            None,
            None,
        ));
        progress
    }

    fn report(&self, message: String) {
        self.send(lsp::WorkDoneProgressReport::new(None, Some(message), None));
    }
}

impl PaperCommand {
    /// Does the work with a bar of progress, and shows its findings and its result.
    pub(super) fn run(&self, mut job: Job) -> Option<Done> {
        let progress = Progress::begin(&job.client, self);
        let findings = Arc::new(Mutex::new(Vec::new()));
        let (shown, noted) = (progress.clone(), findings.clone());
        job.settings.listener = Arc::new(move |event| match event {
            Event::Stage { name, summary, .. } => shown.report(format!("{name}: {summary}")),
            Event::Message(note)
                if note.severity == Severity::Note
                    && note.file.is_none()
                    && note.details.is_none() =>
            {
                shown.report(note.message);
            }
            Event::Message(finding) => locked(&noted).push(finding),
            _ => {}
        });
        let outcome = match job.settings.trust {
            Trust::Given => (self.work)(&job),
            Trust::Withheld => Err(trust::waiting("this command").into()),
        };
        progress.send(lsp::WorkDoneProgressEnd::new(None));
        let mut findings = std::mem::take(&mut *locked(&findings));
        findings.extend(
            outcome
                .as_ref()
                .err()
                .map_or(&[][..], Error::diagnostics)
                .iter()
                .cloned(),
        );
        let placed = |problem: Diagnostic| {
            let file = problem
                .file
                .as_ref()
                .map(|file| files::normalize(&job.settings.root.join(file)));
            problem.in_file(file.unwrap_or_else(|| job.settings.manifest_file()))
        };
        job.client.publish(
            ProblemSource::Command(self.name),
            findings.into_iter().map(placed).collect(),
        );
        match &outcome {
            Ok(done) => job.client.say(MessageType::Info, &done.message),
            Err(error) => {
                let first = error
                    .diagnostics()
                    .first()
                    .map_or("", |first| &first.message);
                job.client.say(
                    MessageType::Error,
                    &format!("{} failed: {first}", self.title),
                );
            }
        }
        outcome.ok()
    }
}
