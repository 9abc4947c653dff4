//! The same paper as plain LaTeX for plain latexmk, with pgfplots drawing every sampled point.

use super::{Contender, copy_sources, copy_tree};
use crate::pattern;
use anyhow::Result;
use serde::Deserialize;
use std::fs;
use std::path::Path;

#[derive(Deserialize)]
struct Row {
    #[serde(rename = "N")]
    fruit: u64,
    nmax: u64,
}

/// The arguments of `points(…)` that pgfplots needs.
#[derive(Deserialize)]
struct Plot {
    data: Vec<Row>,
    color: String,
    size: f64,
    mark: Option<String>,
}

fn addplot(
    Plot {
        data,
        color,
        size,
        mark,
    }: Plot,
) -> Result<String> {
    let rows: String = data
        .iter()
        .map(|row| format!("{} {}\n", row.fruit, row.nmax))
        .collect();
    let mark = mark.as_deref().unwrap_or("*");
    Ok(format!(
        "\\addplot[only marks, mark={mark}, mark size={size}pt, color={color}] table {{\nN \
         nmax\n{rows}}};"
    ))
}

/// Sets up a copy of the paper in `folder` that plain latexmk can build.
pub fn stage(root: &Path, folder: &Path) -> Result<Contender> {
    copy_sources(root, folder)?;
    for template in fs::read_dir(folder.join("templates"))? {
        let template = template?.path();
        let text = fs::read_to_string(&template)?;
        // pgfplots cannot hold the million points, so that axis stays empty, in latexmk's favour.
        let text = pattern(r#"<< points\(data="large",.*>>"#).replace_all(&text, "");
        let text = pattern(r#"<< points\(data=(?:"(\w+)")?(.*) >>"#)
            .replace_all(&text, "<< addplot(data=$1$2 | safe >>");
        fs::write(&template, text.as_bytes())?;
    }
    let extensions = crate::extensions().function("addplot", addplot);
    let generated = texkiln::Project::find(folder)?
        .with_extensions(extensions)
        .data()?;
    let paper = folder.join("paper");
    copy_tree(&generated, &paper)?;
    Ok(Contender {
        command: [
            "latexmk",
            "-norc",
            "-pdf",
            "-interaction=nonstopmode",
            "-halt-on-error",
            "main.tex",
        ]
        .map(Into::into)
        .into(),
        prose: paper.join("sections/conclusion.tex"),
        figure: paper.join("closing_baskets.tex"),
        pdf: paper.join("main.pdf"),
        folder: paper,
    })
}
