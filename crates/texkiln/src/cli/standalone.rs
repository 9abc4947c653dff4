//! The `texkiln` program: the shared commands, and those that need no project.

use super::shared::{BuildFlags, Command, exit_code, run_on, set_up};
use super::terminal::{Output, Terminal};
use crate::project::Project;
use clap::{CommandFactory, FromArgMatches};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_build::session::extensions::Extensions;
use texkiln_manifest::paper::Engine;
use texkiln_review::inspect;
use texkiln_review::inspect::Shown;
use texkiln_setup::scaffold;
use texkiln_setup::tex::Needs;

const EXAMPLES: &str = "\
Examples:
  texkiln new study                  start a paper, or adopt the one in that folder
  texkiln build --set digits=3       build with a parameter changed
  texkiln watch main.tex --serve     a live view of any paper, with no manifest
  texkiln audit main.tex             check its typed numbers against the data
  texkiln inspect data/runs.csv      see how a data file is read
  texkiln diff v1                    what changed since the tag v1
  texkiln bundle                     the archive for arXiv, proven to build";

/// Builds LaTeX papers whose numbers, tables and figures are computed from data
#[derive(clap::Parser)]
#[command(name = "texkiln", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    task: Task,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Task {
    /// Start a paper; in a folder that has one, add only a manifest
    New {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The existing paper's main file, from DIR, if there are several
        #[arg(long, value_name = "FILE")]
        main: Option<PathBuf>,
        /// Start from this example
        #[arg(long, value_enum, conflicts_with = "main")]
        example: Option<scaffold::Example>,
    },
    /// Build the PDF
    #[command(alias = "paper")]
    Build(BuildFlags),
    #[command(flatten)]
    Shared(Command),
    /// Check the numbers that are typed in a paper against the project's data files
    #[cfg(feature = "full")]
    Audit(super::audit::AuditFlags),
    /// Show how a data file is read
    Inspect {
        /// A file, the name of a data set, or a pattern such as 'runs/{model}/metrics.json'
        file: PathBuf,
        /// The sheet of a spreadsheet
        #[arg(long)]
        sheet: Option<String>,
        /// Print the rows alone, as a JSON list of objects
        #[arg(long)]
        json: bool,
    },
    /// Scroll the live view to a line of a source
    #[cfg(feature = "full")]
    Show { file: PathBuf, line: usize },
    /// Run a language server on standard input and output, so that the page follows the keys
    #[cfg(feature = "full")]
    Lsp {
        /// Some editors pass this. It changes nothing
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a JSON Schema of paper.toml, for editors
    #[cfg(feature = "full")]
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// The commands that can be given a main file in place of a manifest.
const TAKE_A_FILE: &[&str] = &[
    "build",
    "watch",
    "bundle",
    "diff",
    "setup",
    "clean",
    #[cfg(feature = "full")]
    "audit",
];

fn parser() -> clap::Command {
    let file = clap::Arg::new("main_file")
        .value_name("FILE.tex")
        .value_parser(clap::value_parser!(PathBuf))
        .help("The main file of a paper that needs no manifest");
    let engine = clap::Arg::new("engine")
        .long("engine")
        .value_name("NAME")
        .value_parser(clap::value_parser!(Engine))
        .hide_possible_values(true)
        .help("The engine for such a paper, as pdflatex, xelatex, lualatex or latex");
    TAKE_A_FILE
        .iter()
        .fold(Arguments::command(), |parser, name| {
            let engine = (*name != "clean").then(|| engine.clone());
            parser.mut_subcommand(name, |command| command.arg(file.clone()).args(engine))
        })
}

/// The whole `main` of a program that offers every `texkiln` command, with `extensions` added.
pub fn main(extensions: Extensions) -> ExitCode {
    let matches = parser().get_matches();
    let main_file = matches
        .subcommand()
        .and_then(|(_, given)| given.try_get_one::<PathBuf>("main_file").ok()?);
    let engine = matches
        .subcommand()
        .and_then(|(_, given)| given.try_get_one::<Engine>("engine").ok()?);
    Arguments::from_arg_matches(&matches)
        .unwrap_or_else(|error| error.exit())
        .execute(main_file.map(PathBuf::as_path), engine.copied(), extensions)
}

/// Runs the language server on standard input and output, as `texkiln lsp` does, with `extensions` added.
#[cfg(feature = "full")]
pub fn serve_editor(extensions: Extensions) -> Result<()> {
    texkiln_editor::serve_editor(extensions, crate::PARTS)
}

impl Arguments {
    fn execute(
        self,
        main_file: Option<&Path>,
        engine: Option<Engine>,
        extensions: Extensions,
    ) -> ExitCode {
        let terminal = Terminal::new(self.output, Path::new("."));
        let project = || {
            let found =
                main_file.map_or_else(|| Project::find(Path::new(".")), Project::for_file)?;
            Ok(engine.into_iter().fold(found, Project::with_engine))
        };
        let outcome = match self.task {
            Task::Shared(Command::Setup { all }) if main_file.is_none() => set_up(
                project().ok().as_ref(),
                if all { Needs::Everything } else { Needs::Paper },
                &terminal,
            ),
            Task::Build(flags) => {
                return run_on(project(), self.output, extensions, |project, terminal| {
                    flags.build(project, terminal)
                });
            }
            #[cfg(feature = "full")]
            Task::Audit(flags) => {
                return run_on(project(), self.output, extensions, |project, terminal| {
                    flags.execute(&project, terminal)
                });
            }
            Task::Shared(command) => {
                return run_on(project(), self.output, extensions, |project, terminal| {
                    command.execute(project, terminal)
                });
            }
            Task::New {
                folder,
                main,
                example,
            } => scaffold::create(&folder, main.as_deref(), example).map(|written| {
                written
                    .iter()
                    .for_each(|file| terminal.product(&folder.join(file)));
                terminal.diagnostic(&Diagnostic::note(format!(
                    "run `texkiln build` in {}",
                    folder.display()
                )));
            }),
            Task::Inspect { file, sheet, json } => {
                inspect(&file, sheet, if json { Shown::Json } else { Shown::Report })
                    .map(|text| drop(std::io::stdout().write_all(text.as_bytes())))
            }
            #[cfg(feature = "full")]
            Task::Show { file, line } => texkiln_editor::show(&file, line),
            #[cfg(feature = "full")]
            Task::Lsp { .. } => serve_editor(extensions),
            #[cfg(feature = "full")]
            Task::Schema => {
                let _ = std::io::stdout().write_all(texkiln_manifest::schema::SCHEMA.as_bytes());
                Ok(())
            }
            Task::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut parser(), "texkiln", &mut script);
                let _ = std::io::stdout().write_all(&script);
                Ok(())
            }
        };
        exit_code(outcome, &terminal)
    }
}

fn inspect(subject: &Path, sheet: Option<String>, shown: Shown) -> Result<String> {
    let project = Project::find(
        subject
            .canonical()
            .as_deref()
            .map_or(Path::new("."), files::parent),
    )
    .ok();
    inspect::inspect(
        subject,
        project.as_ref().map(|project| &project.settings),
        crate::PARTS,
        sheet,
        shown,
    )
}
