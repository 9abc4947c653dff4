//! The commands and flags that `texkiln` and an xtask have in common.

use super::terminal::{Output, Terminal};
use crate::project::Project;
use std::path::Path;
use std::process::ExitCode;
use texkiln_base::diagnostic::{Diagnostic, Result, Severity};
use texkiln_base::event::Stage;
use texkiln_base::{helpers, signals};
use texkiln_build::session::extensions::Extensions;
use texkiln_review::bundle::pack::BundleOptions;
use texkiln_setup::tex::{self as setup, Needs};

/// `--target NAME`, and `--set KEY=VALUE` any number of times.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Params {
    /// Override a key under [params] in paper.toml
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = assignment)]
    assignments: Vec<(String, String)>,
    /// Take this version under [targets] in paper.toml
    #[arg(long, value_name = "NAME")]
    target: Option<String>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.trim().to_owned(), value.to_owned()))
        .ok_or("write it as KEY=VALUE")
}

impl Params {
    /// `project` with these overrides.
    pub fn apply(&self, project: Project) -> Project {
        let project = self
            .target
            .iter()
            .fold(project, |project, name| project.with_target(name));
        self.assignments
            .iter()
            .fold(project, |project, (key, value)| {
                project.with_param(key, value)
            })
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
    /// Make TeX's errors warnings, and write the PDF all the same
    #[arg(long)]
    keep_going: bool,
    /// Build a draft from the old results of a stale manual step
    #[arg(long)]
    allow_stale: bool,
    /// Show the paper in the browser, with its errors and where each number comes from
    // These two are for `watch` alone, which cannot gain fields: programs construct it.
    #[arg(long, hide = true)]
    serve: bool,
    /// The port of --serve; 0 picks a free one
    #[arg(long, hide = true, requires = "serve", value_name = "N")]
    port: Option<u16>,
}

impl BuildFlags {
    /// `project` with these flags.
    pub fn apply(&self, project: Project) -> Project {
        self.params
            .apply(project)
            .plain(self.plain)
            .keep_going(self.keep_going)
            .allow_stale(self.allow_stale)
    }

    /// Builds `project` with these flags, and prints the PDF's path.
    pub fn build(&self, project: Project, terminal: &Terminal) -> Result<()> {
        if self.serve {
            return Err(Diagnostic::error("only `watch` can --serve").into());
        }
        self.apply(project)
            .build()
            .map(|pdf| terminal.product(&pdf))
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
    #[command(mut_arg("serve", |flag| flag.hide(false)), mut_arg("port", |flag| flag.hide(false)))]
    Watch {
        #[command(flatten)]
        flags: BuildFlags,
        /// Open the PDF, or with --serve the live view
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
        /// A commit, tag or branch; or two, as in v1..v2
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
    /// Install TeX, or the parts of it that are missing
    Setup {
        /// Also every other engine, class and tool that texkiln supports
        #[arg(long)]
        all: bool,
    },
    /// Remove what was generated
    Clean,
    /// Run one step, a manual one too
    Run {
        /// Its name in paper.toml
        name: String,
        /// Run nothing, and enter its outputs in paper.lock as they are, having been made
        /// elsewhere
        #[arg(long)]
        record: bool,
        #[command(flatten)]
        params: Params,
    },
}

impl Command {
    /// Carries the command out.
    pub fn execute(self, project: Project, terminal: &Terminal) -> Result<()> {
        let made = |path: std::path::PathBuf| terminal.product(&path);
        match self {
            Self::Data(params) => params.apply(project).data().map(made),
            Self::Check(params) => params.apply(project).check(),
            Self::Watch { flags, open } if flags.serve => serve(project, &flags, open, terminal),
            Self::Watch { flags, mut open } => flags.apply(project).watch(|outcome| {
                let shown = outcome.and_then(|pdf| {
                    terminal.product(&pdf);
                    if std::mem::take(&mut open) {
                        helpers::open(pdf.as_os_str())
                    } else {
                        Ok(())
                    }
                });
                shown.unwrap_or_else(|error| terminal.error(&error));
                true
            }),
            Self::Preview { name, params } => params.apply(project).preview(&name).map(made),
            Self::Bundle { options, params } => params.apply(project).bundle(options).map(made),
            Self::Verify(params) => params.apply(project).verify(),
            Self::Diff { revision, params } => {
                if texkiln_base::programs::locate("latexdiff").is_err()
                    && let Err(error) = project.setup(Needs::Diff)
                {
                    // Without it the changes are still listed.
                    for mut problem in error.diagnostics().iter().cloned() {
                        problem.severity = Severity::Warning;
                        terminal.diagnostic(&problem);
                    }
                }
                let (report, pdf) = params.apply(project).diff(&revision)?;
                terminal.report(&report);
                terminal.product(&pdf);
                Ok(())
            }
            Self::Why { name, params } => params
                .apply(project)
                .why(&name)
                .map(|report| terminal.report(&report)),
            Self::Setup { all } => set_up(
                Some(&project),
                if all { Needs::Everything } else { Needs::Paper },
                terminal,
            ),
            Self::Clean => project.clean(),
            Self::Run {
                name,
                record: true,
                params,
            } => params.apply(project).record(&name),
            Self::Run { name, params, .. } => params.apply(project).run(&name),
        }
    }
}

/// Runs `setup` for a project, or for a paper that is yet to be written.
pub(super) fn set_up(project: Option<&Project>, needs: Needs, terminal: &Terminal) -> Result<()> {
    let started = std::time::Instant::now();
    setup::install(project.map(|project| &project.settings), needs, &|event| {
        terminal.event(event)
    })?;
    terminal.event(Stage::Setup.ended(started, "TeX is ready"));
    Ok(())
}

#[cfg(feature = "full")]
fn serve(project: Project, flags: &BuildFlags, opens: bool, terminal: &Terminal) -> Result<()> {
    use texkiln_editor::{ViewNews, serve_view};
    serve_view(
        flags.apply(project).settings,
        flags.port,
        |news| match news {
            ViewNews::Address(url) => {
                terminal.address(url);
                if opens && let Err(error) = helpers::open(url.as_ref()) {
                    terminal.error(&error);
                }
            }
            ViewNews::Pdf(pdf) => terminal.product(pdf),
            ViewNews::Failure(error) => terminal.error(error),
        },
    )
}

#[cfg(not(feature = "full"))]
fn serve(_: Project, _: &BuildFlags, _: bool, _: &Terminal) -> Result<()> {
    let problem = Diagnostic::error("this program was compiled without the live view");
    Err(problem.hint("turn on texkiln's feature `full`").into())
}

/// Prints a command's error, and gives the status to exit with.
pub(super) fn exit_code(outcome: Result<()>, terminal: &Terminal) -> ExitCode {
    outcome
        .inspect_err(|error| terminal.error(error))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// Runs `task` on the project around the current folder, with its progress and errors printed and
/// with Ctrl-C ending every program that it starts.
pub fn run(
    output: Output,
    extensions: Extensions,
    task: impl FnOnce(Project, &Terminal) -> Result<()>,
) -> ExitCode {
    run_on(Project::find(Path::new(".")), output, extensions, task)
}

/// The same as [`run`], for a project that the caller has looked for.
pub(super) fn run_on(
    project: Result<Project>,
    output: Output,
    extensions: Extensions,
    task: impl FnOnce(Project, &Terminal) -> Result<()>,
) -> ExitCode {
    signals::end_programs_on_signal();
    let terminal = Terminal::new(
        output,
        project.as_ref().map_or(Path::new("."), Project::root),
    );
    let listener = terminal.clone();
    let project = project.map(|project| {
        project
            .with_extensions(extensions)
            .on_event(move |event| listener.event(event))
    });
    exit_code(
        project.and_then(|project| task(project, &terminal)),
        &terminal,
    )
}
