//! Gets a document its precompiled preamble, and reports on it.

use super::record;
use crate::session::Session;
use crate::session::document::Document;
use crate::stages::render::{Rendered, generated};
use std::sync::Arc;
use std::time::Instant;
use texkiln_base::diagnostic::Result;
use texkiln_base::event::Stage;
use texkiln_base::threads::Background;
use texkiln_engine::format::dump::Preamble;
use texkiln_engine::format::{self, PreambleFormat, Precompiled};
use texkiln_engine::job::Job;
use texkiln_engine::workspace::AuxFiles;
use texkiln_syntax::source;

/// Whether the terminal has yet to get its line about the preamble.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FormatNews {
    Untold,
    Told,
}

/// In a first build, the preamble is precompiled on another core while the data is made.
///
/// If it turns out to read something computed, its record is found stale later.
pub struct EarlyFormat(Option<Background<Result<Precompiled>>>);

impl EarlyFormat {
    /// Starts that work, if this is the first build of a paper with data.
    pub fn start(session: &Arc<Session>) -> Self {
        let is_worth_it = !session.settings.is_plain
            && !session.generated_folder().exists()
            && !session.manifest.data.is_empty();
        let session = session.clone();
        let work = move || {
            generated::write_package(&session)?;
            let document = Document::paper(&session)?;
            precompile_with(&session, &document, &document.job(&session)?, &|_| {
                String::new()
            })
        };
        Self(is_worth_it.then(|| Background::start(work)))
    }

    /// Waits for the format. If it could not be made, the typesetting stage meets the same error
    /// and reports it.
    pub fn finish(self) -> Result<FormatNews> {
        Ok(match self.0.map(Background::finish).transpose()? {
            Some(Ok(made)) if made.is_new => FormatNews::Told,
            _ => FormatNews::Untold,
        })
    }
}

/// The document's format, made now if it is stale.
pub fn precompile(rendered: &Rendered, document: &Document, job: &Job) -> Result<Precompiled> {
    precompile_with(&rendered.session, document, job, &|code| {
        rendered.values_named_in(code, &job.search)
    })
}

fn precompile_with(
    session: &Session,
    document: &Document,
    job: &Job,
    values_in: &dyn Fn(&str) -> String,
) -> Result<Precompiled> {
    let started = Instant::now();
    let code = source::code(&document.source.text);
    let preamble = Preamble {
        main: &document.main,
        source: &document.source,
        code: &code,
        values_in,
    };
    let made = format::precompile(job, &session.cache, &preamble)?;
    if made.is_new && made.format.is_some() {
        session.stage(Stage::Preamble, started, "precompiled");
    }
    Ok(made)
}

/// A file of the passes that the preamble looks for, as `\nobibliography` does. The format was made
/// without it, and so cannot be used.
pub(crate) fn aux_file_missed_by(
    format: &PreambleFormat,
    job: &Job,
    aux_files: &AuxFiles,
) -> Option<String> {
    let written = aux_files.iter().filter(|(_, content)| !content.is_empty());
    let names = written.map(|(name, _)| name.clone());
    let mut names = names.chain([job.file_name("bbl")]);
    let is_missed = |name: &std::path::PathBuf| {
        let sought = job.folder.join(name);
        format.inputs.contains(&sought) && !sought.exists()
    };
    names.find(is_missed).map(|name| name.display().to_string())
}

/// Says what kept the preamble from being precompiled, or that its format was up to date.
pub fn report(session: &Session, made: &Precompiled, news: FormatNews) {
    if let Some(why) = &made.obstacle {
        let extent = if made.format.is_some() {
            "precompiled in part"
        } else {
            "not precompiled"
        };
        session.explain("preamble", format!("{extent}: {why}"));
    }
    if made.format.is_some() && !made.is_new && news == FormatNews::Untold {
        session.stage(Stage::Preamble, Instant::now(), "up to date");
    }
}

/// The format that was `made`, unless it lacks a file that the last build wrote.
pub(crate) fn usable_format(
    session: &Session,
    made: &Precompiled,
    job: &Job,
) -> Option<PreambleFormat> {
    let format = made.format.clone()?;
    let Some(name) = aux_file_missed_by(&format, job, &record::read_aux_files(job)) else {
        return Some(format);
    };
    session.explain("preamble", format!("not precompiled: it reads {name}"));
    None
}
