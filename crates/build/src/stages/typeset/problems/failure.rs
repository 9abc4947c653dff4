//! Says why a run of TeX failed, and what to do about it.

use super::locator::Locator;
use super::references;
use crate::session::engine_choice::EngineChoice;
use crate::stages::typeset::trial;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Error};
use texkiln_base::process::Ending;
use texkiln_base::{files, programs};
use texkiln_engine::cause::{self, BibliographyFault, Cause, Topic};
use texkiln_engine::log::{self, LogMessage};
use texkiln_engine::run::IMAGES;
use texkiln_manifest::limits::Limits;
use texkiln_syntax::commands::Reads;
use texkiln_syntax::{includes, source};

/// Which engine to choose, if the run speaks against its own and that cannot be put right here.
pub(crate) fn engine_hint(locator: &Locator) -> Option<String> {
    let name = trial::suspected_engines(locator.run, locator.job.engine)
        .first()?
        .name();
    match locator.document.engine {
        EngineChoice::Found(_) => None,
        _ if locator.session().settings.lone_file.is_none() => Some(format!(
            "try `engine = \"{name}\"` under [paper] in paper.toml"
        )),
        _ => Some(format!(
            "try `--engine {name}`; `texkiln setup` with the same installs it"
        )),
    }
}

/// Each error in the run's log at the author's line. Of those at one line, TeX's later ones often
/// follow from its first, so only undefined commands and missing things are told again.
pub fn errors(locator: &Locator) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    for error in locator.run.errors() {
        let mut problem = locator.place(&error, explain_error(locator, &error));
        if let Some((file, line)) = references::origin(locator, &error) {
            problem = problem.at(files::within(&file, &locator.session().root), line);
        }
        problem
            .file
            .get_or_insert_with(|| locator.document.main.clone());
        let stands_alone = !matches!(cause::of_error(&error), Cause::Other { topic, .. } if topic != Topic::MathInText);
        let is_told = |earlier: &Diagnostic| {
            earlier.file == problem.file
                && earlier.line == problem.line
                && (earlier.message == problem.message || !stands_alone)
        };
        if !errors.iter().any(is_told) {
            errors.push(problem);
        }
    }
    if let (Some(first), Some(hint)) = (errors.first_mut(), engine_hint(locator)) {
        first.hint = Some(hint);
    }
    errors
}

/// The error for a list that BibTeX, biber or makeindex found fault with.
pub(crate) fn explain_list(locator: &Locator) -> Diagnostic {
    let mut problem = explain_bibliography(locator).unwrap_or_else(|| {
        let problem = Diagnostic::error("the bibliography or the index cannot be made");
        problem.details(locator.run.finished.last_lines(20))
    });
    problem
        .file
        .get_or_insert_with(|| locator.document.main.clone());
    problem
}

/// The errors of a run that did not get to the end of the document.
pub fn explain(locator: &Locator) -> Error {
    let run = locator.run;
    let mut errors = errors(locator);
    let mut problem = errors.pop().unwrap_or_else(|| {
        let problem = if log::has_no_pages(&run.log) {
            Diagnostic::error("the document has no pages")
        } else {
            Diagnostic::error("TeX failed without naming a place")
                .details(run.finished.last_lines(20))
        };
        problem.in_file(&locator.document.main)
    });
    let Limits {
        tex_seconds,
        tex_megabytes,
        ..
    } = locator.session().manifest.limits;
    let stop = match run.finished.ending {
        Ending::TimedOut => Some((format!("{tex_seconds} s without progress"), "tex_seconds")),
        Ending::WroteTooMuch => Some((format!("writing {tex_megabytes} MB"), "tex_megabytes")),
        _ => None,
    };
    if let Some((reached, limit)) = stop {
        problem.message = format!("TeX was stopped after {reached}");
        let how = Limits::how_to_raise(limit);
        problem.hint = Some(format!("look for a macro that calls itself; or, {how}"));
    }
    Error::of(errors, problem)
}

fn explain_error(locator: &Locator, error: &LogMessage) -> Diagnostic {
    let as_printed = Diagnostic::error(cause::summary(error));
    match cause::of_error(error) {
        Cause::UnknownValue(name) if texkiln_syntax::values::expression_of(&name).is_some() => {
            Diagnostic::error(r"this \valof has no value").culprit(r"\valof").hint(
                "it needs a paper.toml with the data, and an expression that is written out, with no macro in it",
            )
        }
        Cause::UnknownValue(name) => Diagnostic::error(format!("there is no value `{name}`"))
            .suggest(&name, locator.rendered.values.keys())
            .or_hint("add it under [values] in paper.toml"),
        Cause::UndefinedCommand(command) => {
            Diagnostic::error(format!("undefined command `{command}`"))
                .hint(hint_for_command(&command))
                .culprit(command)
        }
        Cause::MissingFile(file) => missing_file(locator, &file),
        Cause::UnreadableImage(image) => unreadable_image(locator, error, &image),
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
            let mut problem = as_printed;
            problem.culprit = culprit;
            problem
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
            "the paper may not start this program; `shell_escape = true` under [paper] in paper.toml lets it"
        }
        Topic::BitmapFont => {
            "a font is installed as bitmaps only: `texkiln setup` installs cm-super, or load lmodern"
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
    let of_tex = ["sty", "cls", "def", "bst", "ldf", "fd", "pfb", "enc"];
    if files::is_one_of(Path::new(file), &of_tex) {
        return problem.culprit(stem).hint(programs::how_to_get(file));
    }
    // `\input` names its file with the extension, and `\includegraphics` mostly without.
    let kind = files::extension(Path::new(file));
    let is_image = kind.is_empty() || IMAGES.contains(&kind.as_str());
    let kinds = if is_image {
        &IMAGES[..]
    } else {
        &[kind.as_str()]
    };
    let is_like_it = |path: &&PathBuf| files::is_one_of(path, kinds);
    let beside = files::entries(files::parent(&locator.document.folder.join(file)));
    let known = locator
        .rendered
        .outputs
        .keys()
        .chain(&beside)
        .filter(is_like_it)
        .map(|path| files::stem(path));
    problem
        .suggest(&stem, known)
        .or_hint("paths start at the main file's folder or the project's root")
}

fn unreadable_image(locator: &Locator, error: &LogMessage, image: &str) -> Diagnostic {
    let content = files::read_lossy(&locator.job.absolute(image));
    let hint = if content.starts_with("version https://git-lfs") {
        "Git LFS has left a pointer in its place: run `git lfs pull`"
    } else {
        "it is damaged, or in another format than its name says"
    };
    let mut problem = Diagnostic::error(format!("the image `{image}` cannot be read"));
    // pdfTeX names no line.
    let open_file = error.files.last().map(|file| locator.source_named(file));
    let code = source::code(&files::read_lossy(&open_file.unwrap_or_default()));
    problem.culprit = includes::names(&code, Reads::Graphics)
        .find(|name| files::stem(Path::new(name)) == files::stem(Path::new(image)))
        .map(|name| format!("{{{name}}}"));
    problem.details(cause::summary(error)).hint(hint)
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
