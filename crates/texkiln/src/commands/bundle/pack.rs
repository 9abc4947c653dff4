//! `bundle`: builds, packs, and proves.

use super::contents::{self, Packed};
use super::{archive, members, names, proof};
use crate::base::diagnostic::{Diagnostic, Error, OnFile, Result, Severity, counted};
use crate::base::disk::store;
use crate::manifest::paper::Engine;
use crate::stages::pipeline::{self, Paper};
use crate::stages::session::Session;
use crate::stages::settings::Settings;
use crate::tex::trees;
use std::path::PathBuf;
use std::time::Instant;

/// How [`Project::bundle`](crate::Project::bundle) packs. Start from `default()` and set fields.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct BundleOptions {
    /// Write a .zip, as Overleaf and many journals want, in place of a .tar.gz
    #[arg(long)]
    pub zip: bool,
    /// Leave comments and hidden text in
    #[arg(long)]
    pub keep_comments: bool,
}

pub fn bundle(settings: &Settings, options: BundleOptions) -> Result<PathBuf> {
    let session = Session::start(&Settings { allows_stale: false, ..settings.clone() })?;
    if session.manifest.paper.engine == Engine::Lualatex {
        let problem = Diagnostic::error("arXiv does not run LuaLaTeX").in_file(&session.manifest.file);
        return Err(problem.hint("set `engine` to \"pdflatex\" or \"xelatex\"").into());
    }
    let (paper, started) = (pipeline::run(&session, None)?, Instant::now());
    refuse_drafts(&paper)?;
    let (twins, distribution) = (paper.plain_twins()?, trees::distribution());
    let mut members =
        Error::gather(twins.iter().map(|twin| members::of(&paper.rendered, twin, &distribution)))?.concat();
    members.extend(members::ancillary(&paper.built.document.folder));
    let packed = contents::gather(&paper.rendered, &twins, &members, options.keep_comments)?;
    let file =
        session.build_folder().join(format!("{}-arxiv.{}", session.name(), if options.zip { "zip" } else { "tar.gz" }));

    // A table's columns may be used by position or all at once. The proof tells how many can go.
    let mut attempts = [Some(0), Some(2), None].map(|first| packed.with_tables_cut(first)).into_iter().peekable();
    let mut outcome = Ok(());
    while let Some((contents, messages)) = attempts.next() {
        let archive = archive::pack(&contents, options.zip).cannot("pack", &file)?;
        let scratch = store::scratch(None)?;
        let folder = scratch.path().join("bundle");
        archive::unpack(&archive, options.zip, &folder).cannot("unpack", &file)?;
        let documents = [&paper.built].into_iter().chain(&paper.supplements);
        match Error::gather(documents.map(|built| proof::prove(&session, built, &folder))) {
            Ok(pages) => {
                packed.messages.iter().cloned().chain(messages).for_each(|message| session.say(message));
                session.ledger.write(&file, archive)?;
                let (files, pages) = (counted(contents.len(), "file"), counted(pages.iter().sum(), "page"));
                session.stage("bundle", started, format!("{files}; built alone, and gave the same {pages}"));
                return Ok(file);
            }
            Err(error) => outcome = Err(error),
        }
        while attempts.next_if(|(next, _)| *next == contents).is_some() {}
    }
    outcome.map(|()| file).map_err(|error| error.map(|problem| problem.hint(hint(&packed, &session))))
}

/// What a draft may have as a warning, a submission may not have.
fn refuse_drafts(paper: &Paper) -> Result<()> {
    let drafts = [&paper.built].into_iter().chain(&paper.supplements).filter(|built| built.settled.is_draft);
    let faults = drafts.flat_map(|built| {
        let undefined = built.settled.warnings.iter().filter(|warning| warning.message.starts_with("undefined "));
        undefined
            .chain(&built.settled.lists.objection)
            .cloned()
            .chain([Diagnostic::error("a bundle needs every reference resolved, and a bibliography without faults")])
    });
    Error::unless_empty(faults.map(|fault| Diagnostic { severity: Severity::Error, ..fault }).collect())
}

fn hint(packed: &Packed, session: &Session) -> String {
    if session.manifest.paper.shell_escape {
        "arXiv has no shell escape, so what this paper makes with it must be made beforehand".to_owned()
    } else if packed.renamed.is_empty() {
        "a file that is named by a macro or lies outside the project may be missing; or try --keep-comments".to_owned()
    } else {
        format!(
            "{}, nor paths outside the bundle, so these were renamed: {}. Rename or move them yourself",
            names::RULE,
            packed.renamed.join(", ")
        )
    }
}
