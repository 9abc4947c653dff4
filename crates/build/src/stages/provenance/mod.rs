//! Stage 9: writes `build/provenance.json`, which says where everything comes from and where it is
//! used.

pub mod record;
mod tracer;

pub use tracer::trace;

use super::render::Rendered;
use super::typeset::Typeset;
use record::{Item, ItemKind, Provenance};
use std::path::PathBuf;
use texkiln_base::diagnostic::{OnFile, Result};

/// Writes the file. `items` are from [`trace`], and get the files of the cached figures here.
pub fn write(rendered: &Rendered, typeset: &Typeset, mut items: Vec<Item>) -> Result<()> {
    let session = &rendered.session;
    let built = &typeset.main;
    for figure in &built.record.figures {
        let item = items
            .iter_mut()
            .find(|item| item.kind == ItemKind::Figure && item.name == figure.name);
        if let (Some(item), Some(replay)) = (item, figure.replay_file()) {
            item.picture = Some(session.shown(replay));
            item.hash = session.cache.hash(&session.path(replay));
        }
    }
    let tools = [
        ("texkiln", env!("CARGO_PKG_VERSION").to_owned()),
        (
            built.job.engine.program(),
            built.record.engine_version.clone(),
        ),
    ];
    let latexmk = texkiln_engine::tex_system::has_latexmk()
        .then(|| tracer::latexmk_version(session))
        .transpose()?;
    let is_source = |file: &PathBuf| {
        file.starts_with(&session.root)
            && !file.starts_with(session.cache_folder())
            && file.is_file()
    };
    let list_sources = built
        .record
        .lists
        .sources
        .keys()
        .map(|file| session.path(file));
    let sources = built
        .files_used(session)
        .into_iter()
        .chain(list_sources)
        .filter(is_source);
    let files = sources.chain([
        session.pdf(),
        built.document.main.clone(),
        session.manifest.file.clone(),
    ]);
    let provenance = Provenance {
        format: 1,
        hash: "BLAKE3".to_owned(),
        tools: tools
            .into_iter()
            .chain(latexmk.map(|version| ("latexmk", version)))
            .map(|(tool, version)| (tool.to_owned(), version))
            .collect(),
        source_date_epoch: built.job.date.epoch,
        plain: built.document.is_plain,
        overrides: session.settings.overrides.clone(),
        main: session.shown(&built.document.main),
        files: files
            .map(|file| (session.shown(&file), session.cache.hash(&file)))
            .collect(),
        items,
    };
    let file = session.provenance_file();
    session.ledger.write(
        &file,
        serde_json::to_string_pretty(&provenance).cannot("write", &file)? + "\n",
    )
}
