//! The command line, in parts that an xtask can reuse. This is the only module that prints.
//!
//! [`main`] is a whole xtask. One with commands of its own flattens [`Command`] and [`Output`] into
//! its parser, and calls [`run`].

mod standalone;
mod terminal;

pub use terminal::{Output, Terminal};

use crate::base::diagnostic::Result;
use crate::base::process;
use crate::commands::bundle::BundleOptions;
use crate::commands::project::Project;
use crate::commands::setup::Needs;
use crate::stages::extensions::Extensions;
use clap::Parser;
use std::path::Path;
use std::process::ExitCode;

/// `--set KEY=VALUE`, any number of times.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Params {
    /// Override a key under [params] in paper.toml
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = assignment)]
    assignments: Vec<(String, String)>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().to_owned(), value.to_owned())).ok_or("write it as KEY=VALUE")
}

impl Params {
    /// `project` with these overrides.
    pub fn apply(&self, project: Project) -> Project {
        self.assignments.iter().fold(project, |project, (key, value)| project.with_param(key, value))
    }
}

/// The flags of a build.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct BuildFlags {
    #[command(flatten)]
    params: Params,
    /// Use neither the precompiled preamble nor the figure cache
    #[arg(long)]
    plain: bool,
}

impl BuildFlags {
    /// `project` with these flags.
    pub fn apply(&self, project: Project) -> Project {
        self.params.apply(project).plain(self.plain)
    }

    /// Builds `project` with these flags, and prints the PDF's path.
    pub fn build(&self, project: Project, terminal: &Terminal) -> Result<()> {
        self.apply(project).build().map(|pdf| terminal.product(&pdf))
    }
}

/// The commands that every paper has, apart from the build, which each program names for itself.
#[derive(Clone, Debug, clap::Subcommand)]
#[non_exhaustive]
#[allow(missing_docs, reason = "flattened fields have their help elsewhere")]
pub enum Command {
    /// Make the data files and the generated TeX; needs no TeX
    Data(Params),
    /// Check that the claims hold and the committed data is current; changes nothing
    Check(Params),
    /// Rebuild on every save
    Watch {
        #[command(flatten)]
        flags: BuildFlags,
        /// Open the PDF in the system's viewer
        #[arg(long)]
        open: bool,
    },
    /// Draw one figure or template as a PNG
    Preview {
        /// The name in \cachedfigure{…}, or a template's name
        name: String,
        #[command(flatten)]
        params: Params,
    },
    /// Pack the paper for arXiv, and prove that the archive builds
    Bundle {
        #[command(flatten)]
        options: BundleOptions,
        #[command(flatten)]
        params: Params,
    },
    /// Rebuild from the sources alone, and compare with the working build
    Verify(Params),
    /// Show what changed since a git revision, as a list and as a marked-up PDF
    Diff {
        /// A commit, tag or branch
        #[arg(value_name = "REV")]
        revision: String,
        #[command(flatten)]
        params: Params,
    },
    /// Trace a value, figure, data file or parameter to its sources and its uses
    Why {
        /// Its name, or its file
        name: String,
        #[command(flatten)]
        params: Params,
    },
    /// Install the parts of TeX that are missing (Debian and Ubuntu), or name them
    Setup {
        /// Also every other engine, class and tool that texkiln supports
        #[arg(long)]
        all: bool,
    },
    /// Remove what was generated
    Clean,
}

impl Command {
    /// Carries the command out.
    pub fn execute(self, project: Project, terminal: &Terminal) -> Result<()> {
        let made = |path: std::path::PathBuf| terminal.product(&path);
        match self {
            Self::Data(params) => params.apply(project).data().map(made),
            Self::Check(params) => params.apply(project).check(),
            Self::Watch { flags, mut open } => flags.apply(project).watch(|outcome| {
                let shown = outcome.and_then(|pdf| {
                    terminal.product(&pdf);
                    if std::mem::take(&mut open) { open_viewer(&pdf) } else { Ok(()) }
                });
                shown.unwrap_or_else(|error| terminal.error(&error));
                true
            }),
            Self::Preview { name, params } => params.apply(project).preview(&name).map(made),
            Self::Bundle { options, params } => params.apply(project).bundle(options).map(made),
            Self::Verify(params) => params.apply(project).verify(),
            Self::Diff { revision, params } => {
                if which::which("latexdiff").is_err() {
                    project.setup(Needs::Diff)?;
                }
                let (report, pdf) = params.apply(project).diff(&revision)?;
                terminal.report(&report);
                terminal.product(&pdf);
                Ok(())
            }
            Self::Why { name, params } => params.apply(project).why(&name).map(|report| terminal.report(&report)),
            Self::Setup { all } => set_up(Some(&project), all, terminal),
            Self::Clean => project.clean(),
        }
    }
}

fn set_up(project: Option<&Project>, all: bool, terminal: &Terminal) -> Result<()> {
    let started = std::time::Instant::now();
    crate::commands::setup::install(project, if all { Needs::Everything } else { Needs::Paper }, &|event| {
        terminal.event(event)
    })?;
    terminal.event(crate::base::event::Event::Stage {
        name: "setup",
        summary: "TeX is ready".to_owned(),
        elapsed: started.elapsed(),
    });
    Ok(())
}

fn open_viewer(pdf: &Path) -> Result<()> {
    process::launch(std::process::Command::new(if cfg!(target_os = "macos") { "open" } else { "xdg-open" }).arg(pdf))
}

fn exit_code(outcome: Result<()>, terminal: &Terminal) -> ExitCode {
    outcome.inspect_err(|error| terminal.error(error)).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// Runs `task` on the project around the current folder, with its progress and errors printed and
/// with Ctrl-C ending every program that it starts.
pub fn run(output: Output, extensions: Extensions, task: impl FnOnce(Project, &Terminal) -> Result<()>) -> ExitCode {
    process::end_programs_on_signal();
    let project = Project::find(Path::new("."));
    let terminal = Terminal::new(output, project.as_ref().map_or(Path::new("."), Project::root));
    let listener = terminal.clone();
    let project =
        project.map(|project| project.with_extensions(extensions).on_event(move |event| listener.event(event)));
    exit_code(project.and_then(|project| task(project, &terminal)), &terminal)
}

/// The whole `main` of a program that offers every `texkiln` command, with `extensions` added.
pub fn main(extensions: Extensions) -> ExitCode {
    standalone::Arguments::parse().execute(extensions)
}
