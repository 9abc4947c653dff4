//! One figure as a PNG, without building the paper.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::process;
use crate::commands::project::Project;
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use crate::tex::{self, Document, FIGURE_MARGIN, Settled, Typesetter, source};
use std::path::{Path, PathBuf};
use std::process::Command;

const DPI: f64 = 250.0;
/// The white edge that stays around the picture, in PDF points.
const BORDER: f64 = 6.0;

pub fn preview(project: &Project, name: &str) -> Result<PathBuf> {
    let session = Session::start(project)?;
    let rendered = Rendered::compute(&session)?;
    let typesetter = Typesetter::new(&rendered, Document::paper(&session)?)?;
    let templates = format!("{}/", session.shown(&session.templates_folder()));
    let name = name.trim_start_matches(&templates).trim_end_matches(".tera").trim_end_matches(".tex");
    let placed = crate::stages::provenance::figure_names(&typesetter.document, &session);
    let by_stem = placed.iter().find(|figure| files::name(Path::new(figure)) == name).map(String::as_str);
    let name = [Some(name), by_stem]
        .into_iter()
        .flatten()
        .find(|name| source::resolve(name, &typesetter.search).is_some())
        .ok_or_else(|| {
            let known = rendered.outputs.keys().map(|file| files::stem(file)).chain(placed.iter().cloned());
            Diagnostic::error(format!("there is no figure or template `{name}`")).suggest(name, known)
        })?;

    let scratch = session.scratch()?;
    let format = typesetter.precompile()?;
    // The last build knows the figure's width and font, and what its references print.
    let last: Option<Settled> = typesetter.reusable(format.as_ref()).map(|record| record.result);
    if last.is_some() {
        tex::copy_state(&typesetter.settled_folder(), scratch.path())?;
    }
    let placement = last.iter().flat_map(|last| &last.placements).find(|placement| placement.name == name);
    let context = placement.map_or(r"\csname texkiln@context\endcsname", |placement| &placement.context);
    let code = typesetter.figure_code(name);
    let (before, after) = surroundings(&code);
    let wrapper = scratch.path().join("texkiln-preview.tex");
    files::write(&wrapper, format!("{before}\\input{{{name}}}{after}%\n"))?;
    let wrapper = typesetter.route(&wrapper);
    let typeset = format!(r"\expandafter\noexpand\csname texkiln@typeset\endcsname{{{wrapper}}}{{{context}}}");
    let body = format!(r"\csname texkiln@sketch\endcsname\expanded{{{typeset}}}");
    let run = typesetter.run_figure(
        format.as_ref(),
        &typesetter.figure_driver(format.as_ref(), &code, &body),
        scratch.path(),
    )?;
    let size = tex::reports(&run.log, "size").next().filter(|_| run.finished.succeeded());
    let size = size.ok_or_else(|| match typesetter.failure(&run) {
        _ if run.finished.succeeded() => {
            Diagnostic::error(r"previews need \usepackage{texkiln} in the preamble").in_file(&typesetter.document.main)
        }
        failure => failure,
    })?;
    let png = session.build_folder().join(format!("preview/{}.png", files::name(Path::new(name))));
    rasterize(&typesetter.file_in(scratch.path(), "pdf"), &size, &png, &session)?;
    Ok(png)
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

fn rasterize(pdf: &Path, size: &[&str], png: &Path, session: &Session) -> Result<()> {
    let lengths: Vec<f64> = size.iter().map(|length| length.trim_end_matches("pt").parse().unwrap_or(0.0)).collect();
    let pixels = |points: f64| ((points * DPI / 72.0) as u64).to_string();
    let (corner, height) = (pixels(FIGURE_MARGIN - BORDER), lengths.iter().skip(1).sum::<f64>());
    let mut command = Command::new("pdftoppm");
    command.args(["-png", "-singlefile", "-r", &DPI.to_string(), "-x", &corner, "-y", &corner]);
    command.args(["-W", &pixels(lengths[0] + 2.0 * BORDER), "-H", &pixels(height + 2.0 * BORDER)]);
    command.arg(pdf).arg(pdf.with_extension(""));
    let finished = process::run(command, session.manifest.limits.tex_time())?;
    if !finished.succeeded() {
        return Err(Diagnostic::error("pdftoppm failed").details(finished.last_lines(10)).into());
    }
    files::copy(&pdf.with_extension("png"), png)
}
