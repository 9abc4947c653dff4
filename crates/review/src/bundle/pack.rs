//! `bundle`: builds, packs, and proves.

use super::archive::{ArchiveKind, Contents};
use super::contents::{self, Assembled, ColumnCut, Packed};
use super::cuts::{self, Cut};
use super::flat::{self, Merging};
use super::hidden::page_text::PageText;
use super::leftovers::SmallerFile;
use super::proof::BundleFolder;
use super::survey::PrivateText;
use super::{arxiv, leftovers, members, names, typed_values};
use std::path::PathBuf;
use std::time::Instant;
use texkiln_base::diagnostic::{Diagnostic, Error, OnFile, Result, Severity, counted};
use texkiln_base::event::Stage;
use texkiln_base::search::{self, ChosenCuts, Proposal};
use texkiln_base::threads;
use texkiln_build::session::Session;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::{self, BuiltPaper};
use texkiln_build::stages::typeset::Typeset;
use texkiln_engine::trees;
use texkiln_manifest::paper::{Engine, ShellEscape};

/// How often TeX may run to find out which of the private text the PDF needs.
const MOST_TRIALS: usize = 60;

/// How `Project::bundle` packs. Start from `default()` and set fields.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct BundleOptions {
    /// Write a .zip, as Overleaf and many journals want, in place of a .tar.gz
    #[arg(long)]
    pub zip: bool,
    /// Put all text in one .tex file, and use no folders, as many journals want
    #[arg(long)]
    pub flat: bool,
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
    let BuiltPaper {
        rendered, typeset, ..
    } = pipeline::run(&session, None)?.without_errors()?;
    let started = Instant::now();
    let engine = typeset.main.job.engine;
    if !options.zip && !options.flat && !arxiv::runs(engine) {
        let name = if engine == Engine::Lualatex {
            "LuaLaTeX"
        } else {
            engine.name()
        };
        let problem =
            Diagnostic::error(format!("arXiv does not run {name}")).in_file(&session.manifest.file);
        let hint = "use pdflatex, xelatex or latex; or make a bundle for a journal, with --zip";
        return Err(problem.hint(hint).into());
    }
    refuse_unresolved(&typeset)?;
    texkiln_build::stages::submission::last_check(&rendered, &typeset.main)?;
    let plain = typeset.compare_with_plain(&rendered)?;
    let distribution = trees::distribution();
    let mut members = Error::gather(
        plain
            .documents()
            .map(|built| members::of(&rendered, built, &distribution)),
    )?
    .concat();
    members.extend(members::ancillary(&typeset.main.document.folder));
    let packed = contents::gather(&rendered, &plain, &members)?;
    let kind = if options.zip {
        ArchiveKind::Zip
    } else {
        ArchiveKind::TarGz
    };
    let prover = Prover {
        session: &session,
        typeset: &typeset,
        packed: &packed,
        kind,
    };
    let (proven, pages) = if options.keep_comments {
        prover.whole().map(|whole| (whole.built, whole.pages))?
    } else {
        prover.without_private_text()?
    };

    let proven = if options.flat {
        prover.flat(proven.assembled)?
    } else {
        proven
    };

    let messages = packed.messages.iter().chain(&proven.assembled.messages);
    messages.for_each(|message| session.say(message.clone()));
    let purpose = if options.flat { "flat" } else { "arxiv" };
    let name = format!("{}-{purpose}.{}", session.name(), kind.extension());
    let file = session.build_folder().join(name);
    session.ledger.write(&file, proven.archive)?;
    let files = counted(proven.assembled.contents.len(), "file");
    let pages = counted(pages, "page");
    session.stage(
        Stage::Bundle,
        started,
        format!("{files}; built alone, and gave the same {pages}"),
    );
    Ok(file)
}

/// An archive that has been unpacked and built.
struct BuiltArchive {
    assembled: Assembled,
    archive: Vec<u8>,
    folder: BundleFolder,
}

/// The bundle with all its private text, which has given the paper's pages.
struct WholeBundle {
    built: BuiltArchive,
    columns: ColumnCut,
    pages: usize,
}

/// Builds versions of one bundle.
struct Prover<'a> {
    session: &'a Session,
    typeset: &'a Typeset,
    packed: &'a Packed<'a>,
    kind: ArchiveKind,
}

impl Prover<'_> {
    fn build(&self, assembled: Assembled) -> Result<BuiltArchive> {
        let archive = self
            .kind
            .pack(&assembled.contents)
            .cannot("pack", &self.session.root)?;
        let folder =
            BundleFolder::unpacked(self.kind, &archive)?.build(self.session, self.typeset)?;
        Ok(BuiltArchive {
            assembled,
            archive,
            folder,
        })
    }

    /// The flat form of a proven bundle, which has given the paper's pages too.
    fn flat(&self, mut assembled: Assembled) -> Result<BuiltArchive> {
        arxiv::remove_notes(&mut assembled.contents);
        let mains = Vec::from_iter(
            self.typeset
                .documents()
                .map(|built| format!("{}.tex", built.job.name)),
        );
        let prove = |contents: &Contents, merging| -> Result<BuiltArchive> {
            let built = self.build(Assembled {
                contents: flat::flatten(contents, &mains, merging),
                messages: assembled.messages.clone(),
            })?;
            built.folder.compare_pages(self.typeset).map(|_| built)
        };
        let forms = typed_values::forms(&assembled.contents, &self.packed.rendered.signed);
        if let Some(built) = forms
            .iter()
            .find_map(|form| prove(form, Merging::InPlace).ok())
        {
            return Ok(built);
        }
        prove(&assembled.contents, Merging::InPlace).or_else(|_| {
            let hint = "two files may have one name, or a macro may name a folder; rename or move them";
            let mut built = prove(&assembled.contents, Merging::Embedded).map_err(|error| error.map(|problem| problem.hint(hint)))?;
            let note = "the parts stand at the top of the main file, since in their places they gave other pages";
            built.assembled.messages.push(Diagnostic::note(note));
            Ok(built)
        })
    }

    /// A table's columns may be used by position or all at once. The proof tells how many can go.
    fn whole(&self) -> Result<WholeBundle> {
        let assemble = |columns| {
            self.packed
                .assemble(|source| source.source.text.clone(), columns)
        };
        let prove = |columns| -> Result<WholeBundle> {
            let built = self.build(assemble(columns))?;
            Ok(WholeBundle {
                pages: built.folder.compare_pages(self.typeset)?,
                built,
                columns,
            })
        };
        let mut tried = ColumnCut::All;
        let mut outcome = prove(tried);
        for milder in [ColumnCut::AllButFirstTwo, ColumnCut::None] {
            if outcome.is_err() && assemble(milder).contents != assemble(tried).contents {
                tried = milder;
                outcome = prove(tried);
            }
        }
        outcome.map_err(|error| error.map(|problem| problem.hint(hint(self.packed, self.session))))
    }

    /// The bundle without all that its PDF can do without, and its number of pages.
    fn without_private_text(&self) -> Result<(BuiltArchive, usize)> {
        // Most often every proposal holds. That is tried while the whole bundle is proven.
        let try_all = || -> Result<(PrivateText, Option<BuiltArchive>)> {
            let survey = PrivateText::of(self.packed)?;
            let assembled = survey.assemble(self.packed, &all_cuts(&survey), ColumnCut::All)?;
            Ok((survey, self.build(assembled).ok()))
        };
        let (whole, tried) = threads::together(|| self.whole(), try_all)?;
        let (survey, built) = tried?;
        let is_same = |built: &BuiltArchive| {
            built
                .folder
                .has_same_pdfs(&whole.built.folder, self.typeset)
        };
        let (mut built, selection) = match built.filter(is_same) {
            Some(built) => (
                built,
                ChosenCuts {
                    made: all_cuts(&survey),
                    refused: Vec::new(),
                },
            ),
            None => {
                let selection = self.select(&survey, &whole)?;
                let built =
                    self.build(survey.assemble(self.packed, &selection.made, whole.columns)?)?;
                if !is_same(&built) {
                    built.folder.compare_pages(self.typeset)?;
                }
                (built, selection)
            }
        };
        let messages = &mut built.assembled.messages;
        messages.extend(cuts::messages(&selection, self.packed, &survey.pdf));
        messages.extend(survey.doubt.clone());
        Ok((self.without_leftovers(built, &survey.pdf)?, whole.pages))
    }

    /// The same bundle with less in its images and listings. That changes the bytes of the PDF, so
    /// the looks of its pages decide.
    fn without_leftovers(&self, whole: BuiltArchive, pdf: &PageText) -> Result<BuiltArchive> {
        let log = whole.folder.logs(self.typeset);
        let proposals = leftovers::proposals(self.packed, &whole.assembled.contents, pdf, &log);
        let contents_with = |made: &[&SmallerFile]| {
            let mut contents = whole.assembled.contents.clone();
            contents.extend(
                made.iter()
                    .map(|file| (file.name.clone(), file.content.clone())),
            );
            contents
        };
        let mut best = None;
        let chosen = search::select(&[&proposals], MOST_TRIALS, |made| {
            let built = self.build(Assembled {
                contents: contents_with(made),
                messages: whole.assembled.messages.clone(),
            });
            let proven =
                built.and_then(|built| built.folder.compare_pages(self.typeset).map(|_| built));
            proven.map(|built| best = Some(built)).is_ok()
        });
        let mut built = best.unwrap_or(whole);
        let messages = leftovers::messages(self.packed, &built.assembled.contents, &chosen);
        built.assembled.messages.extend(messages);
        Ok(built)
    }

    /// Finds the cuts that leave the PDF as it is. Each trial starts from the auxiliary files of
    /// the whole bundle, so it mostly takes one pass.
    fn select<'s>(
        &self,
        survey: &'s PrivateText,
        whole: &WholeBundle,
    ) -> Result<ChosenCuts<'s, Cut>> {
        let aux_files = whole.built.folder.aux_files()?;
        let trial = |made: &[&Cut]| -> Result<BundleFolder> {
            let contents = survey.assemble(self.packed, made, whole.columns)?.contents;
            BundleFolder::with(&contents, &aux_files)?.build(self.session, self.typeset)
        };
        let is_same =
            |folder: &BundleFolder| folder.has_same_pdfs(&whole.built.folder, self.typeset);
        // A PDF with the time or a random number in it can only be compared by its looks.
        let is_repeatable =
            std::cell::LazyCell::new(|| trial(&[]).is_ok_and(|folder| is_same(&folder)));
        let has_held = std::cell::Cell::new(false);
        let holds = |made: &[&Cut]| {
            trial(made).is_ok_and(|folder| {
                has_held.set(has_held.get() || is_same(&folder));
                is_same(&folder)
                    || (!has_held.get()
                        && !*is_repeatable
                        && folder.compare_pages(self.typeset).is_ok())
            })
        };
        let groups: Vec<&[Proposal<Cut>]> = survey.proposals.iter().map(Vec::as_slice).collect();
        Ok(search::select(&groups, MOST_TRIALS, holds))
    }
}

fn all_cuts(survey: &PrivateText) -> Vec<&Cut> {
    survey
        .proposals
        .iter()
        .flatten()
        .map(|proposal| &proposal.whole)
        .collect()
}

/// Fails for errors, undefined references and a faulty bibliography, even where a build only warns of them.
fn refuse_unresolved(typeset: &Typeset) -> Result<()> {
    let unresolved = typeset
        .documents()
        .flat_map(|built| built.record.errors.iter().chain(&built.record.unresolved));
    let mut faults: Vec<Diagnostic> = unresolved
        .map(|fault| fault.clone().with_severity(Severity::Error))
        .collect();
    if !faults.is_empty() {
        faults.push(Diagnostic::error(
            "a bundle needs no errors, every reference resolved, and a bibliography without faults",
        ));
    }
    Error::unless_empty(faults)
}

fn hint(packed: &Packed, session: &Session) -> String {
    if session.manifest.paper.shell_escape == ShellEscape::Full {
        "arXiv has no shell escape, so what this paper makes with it must be made beforehand"
            .to_owned()
    } else if packed.renamed.is_empty() {
        "a file that is named by a macro or lies outside the project may be missing".to_owned()
    } else {
        format!(
            "{}, nor paths outside the bundle, so these were renamed: {}. Rename or move them \
             yourself",
            names::RULE,
            packed.renamed.join(", ")
        )
    }
}
