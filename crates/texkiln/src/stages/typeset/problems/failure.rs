//! Says why a run of TeX failed, and what to do about it.

use super::locator::Locator;
use crate::base::diagnostic::Diagnostic;
use crate::base::{files, programs};
use crate::manifest::limits::Limits;
use crate::tex::cause::{self, BibliographyFault, Cause, Topic};
use crate::tex::log::{self, LogMessage};
use crate::tex::sources::includes;
use std::path::Path;

/// The error for a run that failed.
pub fn explain(locator: &Locator) -> Diagnostic {
    let run = locator.run;
    let mut problem = match run.error() {
        Some(error) => locator.place(&error, explain_error(locator, &error)),
        None if log::has_no_pages(&run.log) => Diagnostic::error("the document has no pages"),
        None => explain_bibliography(locator).unwrap_or_else(|| {
            Diagnostic::error("TeX failed without naming a place")
                .details(run.finished.last_lines(20))
        }),
    };
    problem
        .file
        .get_or_insert_with(|| locator.document.main.clone());
    if run.finished.timed_out() {
        let seconds = locator.session().manifest.limits.tex_seconds;
        problem.message = format!("TeX was stopped after {seconds} s without progress");
        problem.hint = Some(format!(
            "look for a macro that calls itself; or, {}",
            Limits::how_to_raise("tex_seconds")
        ));
    }
    problem
}

fn explain_error(locator: &Locator, error: &LogMessage) -> Diagnostic {
    let as_printed = Diagnostic::error(cause::summary(error));
    match cause::of_error(error) {
        Cause::UnknownValue(name) => Diagnostic::error(format!("there is no value `{name}`"))
            .suggest(&name, locator.rendered.values.keys())
            .or_hint("add it under [values] in paper.toml"),
        Cause::UndefinedCommand(command) => {
            Diagnostic::error(format!("undefined command `{command}`"))
                .hint(hint_for_command(&command))
                .culprit(command)
        }
        Cause::MissingFile(file) => missing_file(locator, &file),
        Cause::UnknownCharacter(character) => {
            locator.trace_character(as_printed.culprit(&character), &character)
        }
        Cause::Unclosed(start) => as_printed
            .culprit(start)
            .hint("a `{` or an environment that opens here is never closed"),
        Cause::Other { topic, culprit } => {
            let is_generated = |name: &String| {
                locator
                    .rendered
                    .outputs
                    .contains_key(&locator.source_named(name))
            };
            let hint = if topic == Topic::MathInText && error.files.last().is_some_and(is_generated)
            {
                "text is escaped unless it is marked `| safe`"
            } else {
                hint_for_topic(topic)
            };
            Diagnostic {
                culprit,
                ..as_printed
            }
            .hint(hint)
            .details(error.context.join("\n"))
        }
    }
}

fn hint_for_command(command: &str) -> &'static str {
    match command {
        r"\val" | r"\cachedfigure" | r"\texkilnpoints" => {
            r"add \usepackage{texkiln} to the preamble"
        }
        r"\toprule" | r"\midrule" | r"\bottomrule" => r"add \usepackage{booktabs} to the preamble",
        r"\addplot" => r"this belongs inside an axis, with \usepackage{pgfplots} in the preamble",
        _ => "check its spelling, or load the package that defines it",
    }
}

fn hint_for_topic(topic: Topic) -> &'static str {
    match topic {
        Topic::MathInText => {
            r"`_`, `^` and symbols such as \alpha belong between `$` signs; in text, write `\_`"
        }
        Topic::MismatchedEnd => r"each \begin needs an \end of the same name",
        Topic::Capacity => {
            "look for a macro that calls itself; draw large plots with `points(…)`, which needs \
             no TeX memory"
        }
        Topic::StraightQuote => r"add \usepackage{texkiln} to the preamble",
        Topic::ShellEscape => {
            "shell escape is off; `shell_escape = true` under [paper] in paper.toml turns it on"
        }
        Topic::Tikz => {
            "check the spelling of the options, the brackets, and the `;` that ends each path"
        }
        Topic::Unknown => "the details show how far TeX had read; -v shows all that it printed",
    }
}

fn missing_file(locator: &Locator, file: &str) -> Diagnostic {
    let problem = Diagnostic::error(format!("the file `{file}` was not found"));
    let stem = files::stem(Path::new(file));
    if files::is_one_of(Path::new(file), &["sty", "cls", "def", "bst", "ldf", "fd"]) {
        return problem.culprit(stem).hint(programs::how_to_get(file));
    }
    let beside = files::entries(files::parent(&locator.document.folder.join(file)));
    let known = locator
        .rendered
        .outputs
        .keys()
        .chain(&beside)
        .map(|path| files::stem(path));
    problem
        .suggest(&stem, known)
        .or_hint("paths start at the main file's folder or the project's root")
}

fn explain_bibliography(locator: &Locator) -> Option<Diagnostic> {
    let log = files::read_lossy(&locator.job.file_in(&locator.run.workspace.folder, "blg"));
    Some(
        match cause::of_bibliography(&log, &locator.run.finished.output)? {
            BibliographyFault::MissingFile(file) => {
                locator.place_near(None, missing_file(locator, &file))
            }
            BibliographyFault::BiberNotInstalled => programs::missing_program("biber"),
            BibliographyFault::Syntax { file, line, text } => {
                // biber names a temporary copy.
                let resolve = |name: &str| includes::resolve(name, &locator.job.search);
                let file = resolve(&files::name(Path::new(&file))).or_else(|| resolve(&file))?;
                let problem = Diagnostic::error(format!("the bibliography cannot be read: {text}"));
                problem
                    .at(file, line)
                    .hint("look for a missing comma or brace here or just above")
            }
        },
    )
}
