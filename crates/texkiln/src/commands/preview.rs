//! One figure as a PNG, without building the paper.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::{files, process};
use crate::stages::document::Document;
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use crate::stages::settings::Settings;
use crate::stages::tracing;
use crate::stages::typeset::conversation::Conversation;
use crate::stages::typeset::problems::Problems;
use crate::stages::typeset::settled::{self, Settled};
use crate::stages::typeset::supplies::Supplies;
use crate::stages::typeset::{build, plan};
use crate::tex::run::{self, Purpose};
use crate::tex::sources::source;
use crate::tex::workspace::{self, Workspace};
use std::path::{Path, PathBuf};
use std::process::Command;

const DPI: &str = "250";

pub fn preview(settings: &Settings, name: &str) -> Result<PathBuf> {
    let session = Session::start(settings)?;
    let (rendered, document) = (Rendered::compute(&session)?, Document::paper(&session)?);
    let job = document.job(&session)?;
    let templates = format!("{}/", session.shown(&session.templates_folder()));
    let name = name.trim_start_matches(&templates).trim_end_matches(".tera").trim_end_matches(".tex");
    let placed = tracing::figure_names(&document, &session);
    let by_stem = placed.iter().find(|figure| files::name(Path::new(figure)) == name).map(String::as_str);
    let name = [Some(name), by_stem]
        .into_iter()
        .flatten()
        .find(|name| source::resolve(name, &job.search).is_some())
        .ok_or_else(|| {
            let known = rendered.outputs.keys().map(|file| files::stem(file)).chain(placed.iter().cloned());
            Diagnostic::error(format!("there is no figure or template `{name}`")).suggest(name, known)
        })?;

    let format =
        build::precompile(&session, &document, &job, &|code| rendered.values_named_in(code, &job.search))?.format;
    // The last build knows the figure's width and font, and what its references print.
    let last = session.cache.last::<Settled>(&build::document_step(&job));
    let figure = last.iter().flat_map(|last| &last.result.figures).find(|figure| figure.name == name);
    let context = figure.map_or(r"\csname texkiln@context\endcsname", |figure| &figure.context);
    let scratch = session.scratch()?;
    let mut workspace = Workspace::new(&scratch.path().join("work"), &settled::read_state(&job))?;
    let code: String = source::included_files(&format!(r"\input{{{name}}}"), &job.search, true)
        .into_iter()
        .map(|(_, code)| code)
        .collect();
    let (before, after) = surroundings(&code);
    workspace.give(
        Path::new("texkiln-preview.tex"),
        &document.main,
        format!("{before}\\input{{{name}}}{after}%\n").into(),
    )?;
    let (text, covers) = (&document.source.text, format.as_ref().map_or(0, |format| format.covers));
    let preamble = &text[covers..source::preamble_end(&source::code(text)).unwrap_or(covers)];
    let opening = plan::opening(&job, format.as_ref(), true) + &workspace::padding(&text[..covers]);
    // The document must end properly: pgf writes its patterns and opacities only then.
    let driver = format!(
        "{opening}{preamble}\\begin{{document}}\\texkilnpreview{{texkiln-preview}}{{{context}}}\\end{{document}}\n"
    );
    workspace.give(&job.file_in(Path::new(""), "tex"), &document.main, document.source.encode(&driver))?;
    let running =
        run::start_engine(&job, &workspace, format.as_ref().map(|format| format.file.as_path()), Purpose::Pdf)?;
    let run = Conversation::new(&Supplies::new(&rendered, &job), None).hold(&session, &job, running, &workspace)?;
    if !run.finished.succeeded() {
        return Err(Problems { rendered: &rendered, document: &document, job: &job, run: &run }.failure().into());
    }

    let (mut command, picture) = (Command::new("pdftoppm"), scratch.path().join("picture"));
    command.args(["-png", "-singlefile", "-r", DPI]).arg(job.file_in(&workspace.folder, "pdf")).arg(&picture);
    let finished = process::run(command, job.patience)?;
    if !finished.succeeded() {
        return Err(Diagnostic::error("pdftoppm failed").details(finished.last_lines(10)).into());
    }
    let png = session.build_folder().join(format!("preview/{}.png", files::name(Path::new(name))));
    session.ledger.copy(&picture.with_extension("png"), &png).map(|()| png)
}

/// What must stand around a template that is only the inside of a picture or a table.
fn surroundings(code: &str) -> (String, &'static str) {
    let uses = |names: &[&str]| source::commands(code).any(|command| names.contains(&command.name));
    let is_whole = ["tikzpicture", "tabular", "picture"]
        .iter()
        .any(|whole| source::arguments(code, "begin").any(|name| name.starts_with(whole)));
    let stands_alone = is_whole
        && !uses(&["pgfinterruptpicture"])
        && !source::arguments(code, "begin").any(|name| name == "pgfinterruptpicture");
    if stands_alone {
        (String::new(), "")
    } else if uses(&["draw", "fill", "node", "path", "addplot", "texkilnpoints"]) {
        (r"\begin{tikzpicture}".to_owned(), r"\end{tikzpicture}")
    } else if code.contains('&') && code.contains(r"\\") {
        let columns =
            code.split(r"\\").map(|row| 1 + row.matches('&').count() - row.matches(r"\&").count()).max().unwrap_or(1);
        (format!(r"\begin{{tabular}}{{*{{{columns}}}{{l}}}}"), r"\end{tabular}")
    } else {
        (r"\begin{minipage}{\linewidth}".to_owned(), r"\end{minipage}")
    }
}
