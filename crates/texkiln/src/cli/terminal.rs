//! Prints events and diagnostics, for people or for editors.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde_json::json;
use std::io::Write;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Error, Severity};
use texkiln_base::event::Event;
use texkiln_base::excerpt::source_line;
use texkiln_base::files;

/// The flags that choose what is printed.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Show all that TeX and data commands print
    #[arg(short, long, global = true)]
    verbose: bool,
    /// Say why each step runs
    #[arg(long, global = true)]
    explain: bool,
    /// How to print errors and warnings
    #[arg(
        long,
        global = true,
        value_enum,
        default_value_t,
        value_name = "FORMAT"
    )]
    message_format: MessageFormat,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
enum MessageFormat {
    /// With the source line and a hint
    #[default]
    Human,
    /// One line each: `file:line: message`
    Short,
    /// One JSON object to a line, on standard output
    Json,
}

/// Prints for a command. Results go to standard output, and all else to standard error. A closed
/// pipe is no error.
#[derive(Clone)]
pub struct Terminal {
    output: Output,
    root: PathBuf,
    current: PathBuf,
}

impl Terminal {
    /// `root` is the folder that relative paths in diagnostics start from.
    pub fn new(output: Output, root: &Path) -> Self {
        let current = std::env::current_dir().unwrap_or_default();
        Self {
            output,
            root: files::normalize(&current.join(root)),
            current,
        }
    }

    /// Paths are shown from the current folder, where an editor can follow them.
    fn shown(&self, path: &Path) -> String {
        let path = files::normalize(&self.root.join(path));
        let is_near =
            path.starts_with(files::parent(&self.root)) || path.starts_with(&self.current);
        let route = is_near.then(|| files::route(&path, &self.current));
        files::with_slashes(&route.unwrap_or(path))
    }

    fn is_json(&self) -> bool {
        self.output.message_format == MessageFormat::Json
    }

    /// Prints progress or a warning.
    pub fn event(&self, event: Event) {
        let (text, object) = match event {
            Event::Message(message) => return self.diagnostic(&message),
            Event::Chatter(line) if self.output.verbose => {
                (line.clone(), json!({ "type": "chatter", "line": line }))
            }
            Event::Reason { step, why } if self.output.explain => (
                format!("{:>9} {step}: {why}", "why"),
                json!({ "type": "reason", "step": step, "why": why }),
            ),
            Event::Stage {
                name,
                summary,
                elapsed,
            } if self.output.message_format != MessageFormat::Short => {
                let seconds = elapsed.as_secs_f64();
                let text =
                    format!("\x1b[1;32m{name:>9}\x1b[0m {summary} \x1b[2m({seconds:.2} s)\x1b[0m");
                (
                    text,
                    json!({ "type": "stage", "name": name, "summary": summary, "seconds": seconds }),
                )
            }
            _ => return,
        };
        let _ = if self.is_json() {
            writeln!(std::io::stdout(), "{object}")
        } else {
            writeln!(anstream::stderr(), "{text}")
        };
    }

    /// Prints the path of what a command made.
    pub fn product(&self, path: &Path) {
        let path = self.shown(path);
        let line = if self.is_json() {
            json!({ "type": "product", "path": path }).to_string()
        } else {
            path
        };
        let _ = writeln!(std::io::stdout(), "{line}");
    }

    /// Prints where the live view is.
    pub fn address(&self, url: &str) {
        let line = if self.is_json() {
            json!({ "type": "address", "url": url }).to_string()
        } else {
            url.to_owned()
        };
        let _ = writeln!(std::io::stdout(), "{line}");
    }

    /// Prints a command's answer.
    pub fn report(&self, text: &str) {
        let text = if self.is_json() {
            format!("{}\n", json!({ "type": "report", "text": text }))
        } else {
            text.to_owned()
        };
        let _ = std::io::stdout().write_all(text.as_bytes());
    }

    /// Prints each problem of a failure.
    pub fn error(&self, error: &Error) {
        error
            .diagnostics()
            .iter()
            .for_each(|problem| self.diagnostic(problem));
    }

    /// Prints one problem.
    pub fn diagnostic(&self, problem: &Diagnostic) {
        let file = problem.file.as_deref().map(|file| self.shown(file));
        let _ = match self.output.message_format {
            MessageFormat::Human => writeln!(
                anstream::stderr(),
                "{}",
                self.annotated(problem, file.as_deref())
            ),
            MessageFormat::Short => {
                let place = file.map_or(String::new(), |file| {
                    format!("{file}:{}: ", problem.line.unwrap_or(1))
                });
                let level = ["", "warning: ", "note: "][problem.severity as usize];
                let hint = problem
                    .hint
                    .as_ref()
                    .map_or(String::new(), |hint| format!(" ({hint})"));
                writeln!(
                    std::io::stderr(),
                    "{}",
                    format!("{place}{level}{}{hint}", problem.message).replace('\n', " ")
                )
            }
            MessageFormat::Json => {
                let Diagnostic {
                    severity,
                    message,
                    line,
                    details,
                    hint,
                    ..
                } = problem;
                let object = json!({
                    "type": "diagnostic",
                    "severity": severity,
                    "file": file,
                    "line": line,
                    "message": message,
                    "details": details,
                    "hint": hint,
                });
                writeln!(std::io::stdout(), "{object}")
            }
        };
    }

    fn annotated(&self, problem: &Diagnostic, file: Option<&str>) -> String {
        let level = match problem.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&problem.message));
        let text = source_line(&self.root, problem);
        if let (Some(file), Some(line), Some(text)) = (file, problem.line, &text) {
            let word = problem
                .culprit
                .as_deref()
                .filter(|word| !word.is_empty() && text.contains(word))
                .unwrap_or(text.trim_start());
            let start = text.find(word).unwrap_or(0);
            let mark = AnnotationKind::Primary.span(start..start + word.len());
            group = group.element(
                Snippet::source(text)
                    .path(file)
                    .line_start(line)
                    .annotation(mark),
            );
        } else if let Some(file) = file {
            group = group.element(Origin::path(
                problem
                    .line
                    .map_or(file.to_owned(), |line| format!("{file}:{line}")),
            ));
        }
        group = group.elements(
            problem
                .details
                .iter()
                .map(|details| Level::NOTE.no_name().message(details)),
        );
        group = group.elements(
            problem
                .hint
                .iter()
                .map(|hint| Level::HELP.with_name("hint").message(hint)),
        );
        Renderer::styled().render(&[group])
    }
}
