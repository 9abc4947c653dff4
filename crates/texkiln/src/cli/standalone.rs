//! The `texkiln` program: the shared commands, and those that need no project.

use super::{BuildFlags, Command, Output, Terminal, exit_code, run, set_up};
use crate::base::diagnostic::Diagnostic;
use crate::base::diagnostic::Result;
use crate::commands::project::Project;
use crate::stages::extensions::Extensions;
use clap::CommandFactory;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  texkiln new study                  start a paper, or adopt the one in that folder
  texkiln build --set digits=3       build with a parameter changed
  texkiln watch --open               rebuild on every save
  texkiln inspect data/runs.csv      see how a data file is read
  texkiln diff v1                    what changed since the tag v1
  texkiln bundle                     the archive for arXiv, proven to build";

/// Builds LaTeX papers whose numbers, tables and figures are computed from data
#[derive(clap::Parser)]
#[command(name = "texkiln", version, after_help = EXAMPLES)]
pub struct Arguments {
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
    },
    /// Build the PDF
    #[command(alias = "paper")]
    Build(BuildFlags),
    #[command(flatten)]
    Shared(Command),
    /// Show how a data file is read
    Inspect {
        file: PathBuf,
        /// Print the rows alone, as a JSON list of objects
        #[arg(long)]
        json: bool,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Arguments {
    pub fn execute(self, extensions: Extensions) -> ExitCode {
        let terminal = Terminal::new(self.output, Path::new("."));
        let outcome = match self.task {
            Task::Shared(Command::Setup { all }) => set_up(Project::find(Path::new(".")).ok().as_ref(), all, &terminal),
            Task::Build(flags) => {
                return run(self.output, extensions, |project, terminal| flags.build(project, terminal));
            }
            Task::Shared(command) => {
                return run(self.output, extensions, |project, terminal| command.execute(project, terminal));
            }
            Task::New { folder, main } => crate::commands::scaffold::create(&folder, main.as_deref()).map(|written| {
                written.iter().for_each(|file| terminal.product(&folder.join(file)));
                terminal.diagnostic(&Diagnostic::note(format!("run `texkiln build` in {}", folder.display())));
            }),
            Task::Inspect { file, json } => {
                inspect(&file, json).map(|text| drop(std::io::stdout().write_all(text.as_bytes())))
            }
            Task::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "texkiln", &mut script);
                let _ = std::io::stdout().write_all(&script);
                Ok(())
            }
        };
        exit_code(outcome, &terminal)
    }
}

fn inspect(file: &Path, as_json: bool) -> Result<String> {
    let project = file.canonicalize().ok().and_then(|file| Project::find(file.parent()?).ok());
    let manifest = project.as_ref().map(Project::manifest).transpose()?;
    crate::data::inspect(file, project.as_ref().map(Project::root).zip(manifest.as_ref()), as_json)
}
