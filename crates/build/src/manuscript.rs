//! Some other LaTeX file, built against this project's data and templates.

use crate::session::Session;
use crate::session::document::Document;
use crate::session::engine_choice::EngineChoice;
use crate::session::settings::Settings;
use crate::stages::pipeline;
use crate::stages::typeset::preamble::FormatNews;
use crate::stages::typeset::{HeadStart, build};
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_syntax::source::Source;

/// Builds `file` into `build/manuscript`, after `edit` has changed its text. Returns the PDF's
/// path.
pub fn build(
    settings: &Settings,
    file: &Path,
    edit: impl FnOnce(&str) -> String,
) -> Result<PathBuf> {
    let main = file.canonical().cannot("read", file)?;
    let mut source = Source::read(&main)?;
    source.text = edit(&source.text);
    let session = Session::start(settings)?;
    let rendered = pipeline::run_without_tex(&session)?;
    // TeX runs among links, so that neither the folder's name nor its being read-only matters.
    let folder = session.cache_folder().join("manuscript-links");
    store::empty_folder(&folder)?;
    let data_files = session
        .manifest
        .data
        .values()
        .filter(|set| set.files.is_none())
        .map(|set| session.path(set.file.get_ref()));
    for target in files::entries(files::parent(&main))
        .into_iter()
        .filter(|entry| !session.root.starts_with(entry))
        .chain(data_files)
    {
        store::link(&target, &folder.join(files::name(&target)))?;
    }
    let pdf = session
        .build_folder()
        .join("manuscript")
        .join(format!("{}.pdf", files::stem(&main)));
    let is_plain = settings.is_plain;
    let is_lenient = session.manifest.paper.allow_undefined_references;
    let document = Document {
        cache_name: "manuscript".to_owned(),
        main,
        source,
        folder,
        pdf,
        is_plain,
        is_lenient,
        keeps_going: session.manifest.paper.keep_going,
        engine: EngineChoice::Given(session.manifest.paper.engine),
    };
    let built = build::build(
        &rendered,
        document,
        HeadStart {
            waiting: None,
            format: FormatNews::Untold,
        },
    )?;
    built.report_warnings(&session);
    built.check().map(|()| built.document.pdf)
}
