//! `bundle`: builds, packs, and proves.

use super::archive::ArchiveKind;
use super::contents::{self, ColumnCut, Packed, PrivateText};
use super::{members, names, proof};
use crate::base::diagnostic::{Diagnostic, Error, OnFile, Result, Severity, counted};
use crate::base::disk::store;
use crate::base::event::Stage;
use crate::manifest::paper::Engine;
use crate::session::Session;
use crate::session::settings::Settings;
use crate::stages::pipeline::{self, BuiltPaper};
use crate::stages::typeset::Typeset;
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

/// Writes the archive once it is proven to give the paper's pages, and returns its path.
pub fn bundle(settings: &Settings, options: BundleOptions) -> Result<PathBuf> {
    let session = Session::start(&Settings {
        allows_stale: false,
        ..settings.clone()
    })?;
    if session.manifest.paper.engine == Engine::Lualatex {
        let problem =
            Diagnostic::error("arXiv does not run LuaLaTeX").in_file(&session.manifest.file);
        return Err(problem
            .hint("set `engine` to \"pdflatex\" or \"xelatex\"")
            .into());
    }
    let BuiltPaper { rendered, typeset } = pipeline::run(&session, None)?;
    let started = Instant::now();
    refuse_unresolved(&typeset)?;
    let plain = typeset.compare_with_plain(&rendered)?;
    let distribution = trees::distribution();
    let mut members = Error::gather(
        plain
            .documents()
            .map(|built| members::of(&rendered, built, &distribution)),
    )?
    .concat();
    members.extend(members::ancillary(&typeset.paper.document.folder));
    let private_text = if options.keep_comments {
        PrivateText::Keep
    } else {
        PrivateText::Remove
    };
    let packed = contents::gather(&rendered, &plain, &members, private_text)?;

    let kind = if options.zip {
        ArchiveKind::Zip
    } else {
        ArchiveKind::TarGz
    };
    let file =
        session
            .build_folder()
            .join(format!("{}-arxiv.{}", session.name(), kind.extension()));
    let prove = |cut: ColumnCut| -> Result<()> {
        let (contents, messages) = packed.with_tables_cut(cut);
        let archive = kind.pack(&contents).cannot("pack", &file)?;
        let scratch = store::scratch(None)?;
        let folder = scratch.path().join("bundle");
        kind.unpack(&archive, &folder).cannot("unpack", &file)?;
        let pages = Error::gather(
            typeset
                .documents()
                .map(|built| proof::prove(&session, built, &folder)),
        )
        .map_err(|error| error.map(|problem| problem.hint(hint(&packed, &session))))?;
        packed
            .messages
            .iter()
            .cloned()
            .chain(messages)
            .for_each(|message| session.say(message));
        session.ledger.write(&file, archive)?;
        let files = counted(contents.len(), "file");
        let pages = counted(pages.iter().sum(), "page");
        session.stage(
            Stage::Bundle,
            started,
            format!("{files}; built alone, and gave the same {pages}"),
        );
        Ok(())
    };
    // A table's columns may be used by position or all at once. The proof tells how many can go.
    let mut cut = ColumnCut::All;
    let mut outcome = prove(cut);
    for milder in [ColumnCut::AllButFirstTwo, ColumnCut::None] {
        if outcome.is_err() && packed.with_tables_cut(milder).0 != packed.with_tables_cut(cut).0 {
            cut = milder;
            outcome = prove(cut);
        }
    }
    outcome.map(|()| file)
}

/// Fails for undefined references and a faulty bibliography, even where a build only warns of them.
fn refuse_unresolved(typeset: &Typeset) -> Result<()> {
    let unresolved = typeset
        .documents()
        .flat_map(|built| &built.record.unresolved);
    let mut faults: Vec<Diagnostic> = unresolved
        .map(|fault| Diagnostic {
            severity: Severity::Error,
            ..fault.clone()
        })
        .collect();
    if !faults.is_empty() {
        faults.push(Diagnostic::error(
            "a bundle needs every reference resolved, and a bibliography without faults",
        ));
    }
    Error::unless_empty(faults)
}

fn hint(packed: &Packed, session: &Session) -> String {
    if session.manifest.paper.shell_escape {
        "arXiv has no shell escape, so what this paper makes with it must be made beforehand"
            .to_owned()
    } else if packed.renamed.is_empty() {
        "a file that is named by a macro or lies outside the project may be missing; or try \
         --keep-comments"
            .to_owned()
    } else {
        format!(
            "{}, nor paths outside the bundle, so these were renamed: {}. Rename or move them \
             yourself",
            names::RULE,
            packed.renamed.join(", ")
        )
    }
}
