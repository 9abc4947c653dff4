//! `cargo xtask`: the basket paper's commands. This file only dispatches.

mod bench;
mod functions;
mod generators;
mod manuscript;
mod shelves;
mod solve;
mod sweep;

use clap::Parser;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use texkiln::cli::{self, BuildFlags, Output, Terminal};
use texkiln::{Diagnostic, Extensions};

const EXAMPLES: &str = "\
Examples:
  cargo xtask paper                        build/basket_problem.pdf
  cargo xtask paper --set puzzle_n=120     the paper about another puzzle
  cargo xtask watch --serve --open         a live view, rebuilt on every save
  cargo xtask preview closing_baskets      one figure as a PNG
  cargo xtask solve 60                     one answer
  cargo xtask sweep --to 1000000 --summary totals over a range";

/// Regenerates "The Apple-Pear Basket Problem" from code
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask", after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    task: Task,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Task {
    /// Build the paper
    Paper {
        #[command(flatten)]
        flags: BuildFlags,
        /// Build this LaTeX file instead, unedited, against our data and drawings
        #[arg(long, value_name = "FILE")]
        manuscript: Option<PathBuf>,
    },
    #[command(flatten)]
    Shared(cli::Command),
    /// Run the language server, so that the pages follow the keys
    Lsp,
    /// Solve the puzzle for one N
    Solve(solve::Options),
    /// Solve a range of N, as CSV on standard output
    Sweep(sweep::Options),
    /// Time the pipeline against plain latexmk
    Bench(bench::Options),
}

fn extensions() -> Extensions {
    functions::add_to(generators::add_to(Extensions::new()))
        .compiled_from(&["xtask", "crates/baskets"], &["cargo", "xtask", "paper"])
}

fn pattern(source: &str) -> regex_lite::Regex {
    regex_lite::Regex::new(source).expect("patterns are literals")
}

/// The command that compiles and starts this program, from any folder.
fn cargo_run() -> [OsString; 4] {
    [
        std::env::var_os("CARGO").unwrap_or("cargo".into()),
        "run".into(),
        "--manifest-path".into(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml").into(),
    ]
}

fn needs_live_view() -> bool {
    !cfg!(feature = "live") && std::env::args_os().any(|argument| argument == "--serve")
}

/// The live view is compiled only when it is first wanted, so that `make` does not wait for it.
fn start_again_with_live_view() -> anyhow::Result<()> {
    let [program, arguments @ ..] = cargo_run();
    let mut cargo = std::process::Command::new(program);
    cargo
        .args(arguments)
        .args(["--features", "live", "--"])
        .args(std::env::args_os().skip(1));
    Err(cli::hand_over(&mut cargo).into())
}

fn main() -> ExitCode {
    let Arguments { task, output } = Arguments::parse();
    let outcome = match task {
        Task::Shared(cli::Command::Watch { .. }) if needs_live_view() => {
            start_again_with_live_view()
        }
        Task::Paper { flags, manuscript } => {
            return cli::run(output, extensions(), |project, terminal| match manuscript {
                Some(file) => manuscript::build(&flags.apply(project), &file, terminal),
                None => flags.build(project, terminal),
            });
        }
        Task::Shared(command) => {
            return cli::run(output, extensions(), |project, terminal| {
                command.execute(project, terminal)
            });
        }
        #[cfg(feature = "live")]
        Task::Lsp => cli::serve_editor(extensions()).map_err(Into::into),
        #[cfg(not(feature = "live"))]
        Task::Lsp => start_again_with_live_view(),
        Task::Solve(options) => solve::run(&options),
        Task::Sweep(options) => sweep::run(&options),
        Task::Bench(options) => bench::run(&options),
    };
    let is_closed_pipe = |error: &anyhow::Error| {
        error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|cause| cause.kind() == std::io::ErrorKind::BrokenPipe)
    };
    match outcome {
        Err(error) if !is_closed_pipe(&error) => {
            Terminal::new(output, ".".as_ref())
                .diagnostic(&Diagnostic::error(format!("{error:#}")));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
