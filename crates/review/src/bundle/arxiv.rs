//! What arXiv's scan of a submission must be told, since it reads the sources without running them.

use super::archive::Contents;
use std::path::Path;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::files;
use texkiln_build::stages::render::generated::VALUES_FILE;
use texkiln_build::stages::typeset::Typeset;
use texkiln_manifest::paper::Engine;
use texkiln_syntax::commands::{Role, has_role};
use texkiln_syntax::source;

/// arXiv warns of an image with more pixels.
const MOST_PIXELS: usize = 34_000_000;

/// Whether arXiv offers this engine.
pub(super) fn runs(engine: Engine) -> bool {
    matches!(engine, Engine::Pdflatex | Engine::Xelatex | Engine::Latex)
}

fn oversized_images(contents: &Contents) -> impl Iterator<Item = Diagnostic> {
    let images = contents
        .iter()
        .filter(|(name, _)| files::is_one_of(Path::new(name), &["png", "jpg", "jpeg"]));
    images.filter_map(|(name, content)| {
        let size = imagesize::blob_size(content).ok()?;
        let pixels = size.width.saturating_mul(size.height);
        let message = format!(
            "{name} has {} megapixels, and arXiv may time out above 34",
            pixels.div_ceil(1_000_000)
        );
        (pixels > MOST_PIXELS).then(|| Diagnostic::warning(message).hint("scale it down"))
    })
}

/// Adds what the scan needs to `contents`, and returns warnings of what it may still get wrong.
///
/// `code` is that of the sources that the scan reads, and `references` the text of all lists of references.
pub(crate) fn add_notes_for_scan(
    contents: &mut Contents,
    code: &str,
    plain: &Typeset,
    references: &str,
) -> Vec<Diagnostic> {
    let mains: Vec<String> = plain
        .documents()
        .map(|built| format!("{}.tex", built.job.name))
        .collect();
    let mentions = mentions_of_unseen(contents.keys().filter(|name| !mains.contains(name)), code);
    let holder = if contents.contains_key(VALUES_FILE) {
        VALUES_FILE
    } else {
        &mains[0]
    };
    if let Some(file) = contents.get_mut(holder).filter(|_| !mentions.is_empty()) {
        file.extend(format!("\\iffalse\n{mentions}\\fi\n").bytes());
    }
    if let Some(readme) = readme(plain.main.job.engine, &mains, code, references) {
        contents.insert("00README.json".to_owned(), readme.into_bytes());
    }
    let fonts = super::fonts::chosen(plain).into_iter();
    let fonts = fonts.filter_map(|(name, is_file)| (!is_file).then_some(name));
    let warning = |font: String| {
        Diagnostic::warning(format!(
            "arXiv finds fonts by the names of their files, and may not find `{font}`"
        ))
        .hint("name the file, as in texgyrepagella-regular.otf")
    };
    let unknown_list = (references.contains("bbl format version")
        && texlive_version(references).is_none())
    .then(|| {
        Diagnostic::warning("no TeX Live on arXiv reads the .bbl file of this version of biblatex")
            .hint("delete it after the upload, and arXiv makes its own from the .bib file")
    });
    fonts
        .map(warning)
        .chain(unknown_list)
        .chain(oversized_images(contents))
        .collect()
}

/// Takes out what [`add_notes_for_scan`] has added.
pub(crate) fn remove_notes(contents: &mut Contents) {
    contents.remove("00README.json");
    let mentions = texkiln_base::text::pattern(
        r"\\iffalse\n(?:\\(?:input|includegraphics)\{[^{}]*\}\n)+\\fi\n$",
    );
    for (_, content) in contents
        .iter_mut()
        .filter(|(name, _)| name.ends_with(".tex"))
    {
        let length = mentions
            .find(&String::from_utf8_lossy(content))
            .map_or(0, |found| found.len());
        content.truncate(content.len() - length);
    }
}

fn arguments_of(code: &str, role: Role) -> impl Iterator<Item = &str> {
    source::commands(code)
        .filter(move |command| has_role(command.name, role))
        .filter_map(|command| Some(command.argument()?.0))
}

/// TeX that names each file of which the scan would see no use, and which it would offer to delete.
fn mentions_of_unseen<'a>(names: impl Iterator<Item = &'a String>, code: &str) -> String {
    let seen: Vec<&str> = arguments_of(code, Role::SeenByArxiv)
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .collect();
    let is_seen = |name: &Path| {
        let is_named = |written: &&str| {
            let written = files::normalize(Path::new(written));
            name.ends_with(&written) || name.with_extension("").ends_with(&written)
        };
        name.starts_with("anc")
            || files::is_one_of(name, &["bbl", "bib", "bst"])
            || seen.iter().any(is_named)
    };
    let mention = |name: &String| {
        let command = if files::is_one_of(Path::new(name), &["pdf", "png", "jpg"]) {
            "includegraphics"
        } else {
            "input"
        };
        format!("\\{command}{{{name}}}\n")
    };
    names
        .filter(|name| !is_seen(Path::new(name)))
        .map(mention)
        .collect()
}

/// The TeX Live on arXiv that reads biblatex's list in `references`.
fn texlive_version(references: &str) -> Option<u16> {
    let is_of =
        |(format, _): &(&str, u16)| references.contains(&format!("bbl format version {format} "));
    [("3.3", 2025), ("3.2", 2023)]
        .into_iter()
        .find(is_of)
        .map(|(_, year)| year)
}

/// The text of `00README.json`, if arXiv's own guess of the engine or the main files could be
/// wrong.
fn readme(engine: Engine, mains: &[String], code: &str, references: &str) -> Option<String> {
    const USUAL_VERSION: u16 = 2025;
    let version = texlive_version(references).unwrap_or(USUAL_VERSION);
    if !runs(engine) {
        return None;
    }
    if engine == Engine::Pdflatex
        && !references.contains("biblatex")
        && source::arguments(code, "documentclass").count() <= 1
    {
        return None;
    }
    let sources: Vec<_> = mains
        .iter()
        .map(|name| serde_json::json!({ "filename": name, "usage": "toplevel" }))
        .collect();
    let process = serde_json::json!({ "compiler": engine.program() });
    // Without a version, arXiv takes a bundle that has this file for one of 2023.
    let readme = serde_json::json!({ "spec_version": 1, "process": process, "sources": sources, "texlive_version": version });
    Some(format!("{readme:#}\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_only_a_macro_names_is_mentioned() {
        let names = ["figs/a.pdf", "b.png", "c.csv", "main.bbl", "anc/d.csv"].map(String::from);
        let mentions = mentions_of_unseen(names.iter(), r"\includegraphics{a}\myfigure{b}");
        assert_eq!(mentions, "\\includegraphics{b.png}\n\\input{c.csv}\n");
    }

    #[test]
    fn only_a_paper_that_arxiv_may_misjudge_gets_a_readme() {
        assert_eq!(
            readme(Engine::Pdflatex, &[], r"\documentclass{a}", ""),
            None
        );
        assert!(
            readme(Engine::Xelatex, &[], "", "")
                .unwrap()
                .contains("xelatex")
        );
        assert!(
            readme(
                Engine::Pdflatex,
                &[],
                "",
                "$ biblatex bbl format version 3.2 $"
            )
            .unwrap()
            .contains("2023")
        );
    }
}
