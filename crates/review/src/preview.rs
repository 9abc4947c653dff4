//! One figure as a PNG, without building the paper.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline;
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::typeset::problems::failure;
use texkiln_build::stages::typeset::problems::locator::Locator;
use texkiln_build::stages::typeset::record::{self, BuildRecord};
use texkiln_build::stages::typeset::requested_files::RequestedFiles;
use texkiln_build::stages::typeset::responder::Responder;
use texkiln_build::stages::typeset::{plan, preamble};
use texkiln_engine::job::Job;
use texkiln_engine::run::{self, Purpose};
use texkiln_engine::workspace::{self, Workspace};
use texkiln_protocol::ToTex;
use texkiln_syntax::commands::Reads;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::walk;
use texkiln_syntax::{includes, source};

const DPI: u16 = 250;

/// Draws the figure or template `name` as a PNG file, and returns its path.
pub fn preview(settings: &Settings, name: &str) -> Result<PathBuf> {
    let session = Session::start(settings)?;
    let rendered = pipeline::run_without_tex(&session)?;

    let document = Document::paper(&session)?;
    let job = document.job(&session)?;
    let name = full_name(&rendered, &document, &job, name)?;
    let scratch = session.scratch()?;
    let pdf = typeset_alone(
        &rendered,
        &document,
        &job,
        &name,
        &scratch.path().join("work"),
    )?;

    let picture =
        texkiln_pages::first_page_as_png(settings.parts.pdf_reader, &pdf, DPI, job.stall_limit)?;
    let png = session
        .build_folder()
        .join(format!("preview/{}.png", files::name(Path::new(&name))));
    session.ledger.write(&png, picture).map(|()| png)
}

/// The name by which TeX finds the figure. The author may give its template's path, or leave out
/// its folder.
fn full_name(rendered: &Rendered, document: &Document, job: &Job, given: &str) -> Result<String> {
    let session = &rendered.session;
    let templates = format!("{}/", session.shown(&session.templates_folder()));
    let name = given
        .trim_start_matches(&templates)
        .trim_end_matches(".tera")
        .trim_end_matches(".tex");
    let sources = document.sources(session);
    let figures: BTreeSet<&str> = sources
        .iter()
        .flat_map(|(_, code)| includes::names(code, Reads::Figure))
        .collect();
    let in_folder = figures
        .iter()
        .copied()
        .find(|figure| files::name(Path::new(figure)) == name);
    let found = [name]
        .into_iter()
        .chain(in_folder)
        .find(|name| includes::resolve(name, &job.search).is_some());
    found.map(str::to_owned).ok_or_else(|| {
        let known = rendered
            .outputs
            .keys()
            .map(|file| files::stem(file))
            .chain(figures.into_iter().map(str::to_owned));
        Diagnostic::error(format!("there is no figure or template `{name}`"))
            .suggest(name, known)
            .into()
    })
}

/// Sets the figure on a page of its own, under the paper's preamble, and returns that PDF.
fn typeset_alone(
    rendered: &Rendered,
    document: &Document,
    job: &Job,
    name: &str,
    folder: &Path,
) -> Result<PathBuf> {
    const FILE: &str = "texkiln-preview";
    let session = &rendered.session;
    let format = preamble::precompile(rendered, document, job)?.format;
    // The last build knows the figure's width and font, and what its references print.
    let last = session.cache.last::<BuildRecord>(&record::key(job));
    let figure = last
        .iter()
        .flat_map(|last| &last.result.figures)
        .find(|figure| figure.name == name);
    let mut workspace = Workspace::new(folder, &record::read_aux_files(job))?;

    let parts = walk::file_with_parts(name, &job.search, Figures::Follow);
    let (before, after) =
        surroundings(&parts.into_iter().map(|(_, code)| code).collect::<String>());
    let content = format!("{before}\\input{{{name}}}{after}%\n");
    workspace.give(
        &Path::new(FILE).with_extension("tex"),
        &document.main,
        content.into(),
    )?;

    let text = &document.source.text;
    let covered = format.as_ref().map_or(0, |format| format.covers);
    let preamble = &text[covered..source::preamble_end(&source::code(text)).unwrap_or(covered)];
    // As in a plain build, PNG images are read as they are.
    let as_plain = Document {
        is_plain: true,
        ..document.clone()
    };
    let opening =
        plan::opening(job, format.as_ref(), &as_plain) + &workspace::padding(&text[..covered]);
    let page = ToTex::Preview {
        file: FILE.to_owned(),
        context: figure.map(|figure| figure.context.clone()),
    };
    // The document must end properly: pgf writes its patterns and opacities only then.
    let driver = format!("{opening}{preamble}\\begin{{document}}{page}\\end{{document}}\n");
    workspace.give(
        &workspace::main_copy(job),
        &document.main,
        document.source.encode(&driver),
    )?;

    let running = run::start_engine(
        job,
        &workspace,
        format.as_ref().map(|format| format.file.as_path()),
        Purpose::Pdf,
    )?;
    let mut run = Responder::new(&RequestedFiles::new(rendered, job), None)
        .serve(session, job, running, &workspace)?;
    if !run.finished.succeeded() {
        return Err(failure::explain(&Locator {
            rendered,
            document,
            job,
            run: &run,
        }));
    }
    run.convert_to_pdf(job)?;
    Ok(job.file_in(folder, "pdf"))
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
        let columns = code
            .split(r"\\")
            .map(|row| 1 + row.matches('&').count() - row.matches(r"\&").count())
            .max()
            .unwrap_or(1);
        (
            format!(r"\begin{{tabular}}{{*{{{columns}}}{{l}}}}"),
            r"\end{tabular}",
        )
    } else {
        (
            r"\begin{minipage}{\linewidth}".to_owned(),
            r"\end{minipage}",
        )
    }
}
