//! Reads the PDF and runs TeX on marked sources, to propose what to take out of a bundle.

use super::archive::Contents;
use super::contents::{ColumnCut, Packed, PackedSource, SourceKind};
use super::cuts::{self, Cut};
use super::hidden::fields;
use super::hidden::page_text::{PageText, Presence};
use super::hidden::pieces::{self, Piece, PieceKind};
use super::hidden::probe::{self, Fate, Report};
use super::hidden::verdict::{self, HiddenSign};
use super::proof::BundleFolder;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::{self, Input};
use texkiln_base::search::Proposal;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::iter::Peekable;
use std::ops::Range;
use texkiln_build::stages::typeset::record;
use texkiln_engine::database::Database;
use texkiln_engine::job::Job;
use texkiln_engine::{log, run};
use texkiln_protocol::FromTex;

/// The file that defines the marks.
const MARKS_FILE: &str = "texkiln-marks.tex";
/// TeX reads the marked sources at most so many times.
const MOST_PROBES: usize = 4;

/// What seems to be private in a bundle.
pub(super) struct PrivateText {
    /// In groups, of which the first are the most certain.
    pub proposals: Vec<Vec<Proposal<Cut>>>,
    pub pdf: PageText,
    /// A warning if the search could not be thorough.
    pub doubt: Option<Diagnostic>,
    /// Where TeX read the marked sources, and left what biber needs.
    probed: BundleFolder,
    /// The databases and lists of references, by the fields that they lack.
    references: RefCell<BTreeMap<Vec<String>, Contents>>,
}

fn pieces_of(source: &PackedSource, packed: &Packed, pdf: &PageText) -> Vec<Piece> {
    let all = || pieces::of(&packed.verbatims.code(&source.source.text), pdf);
    let is_unprinted = |piece: &Piece| match piece.kind {
        PieceKind::Prose(prose) => prose.presence == Presence::Absent,
        PieceKind::Enclosed { .. } => false,
    };
    match source.kind {
        SourceKind::Text => all(),
        SourceKind::References if packed.databases.is_empty() => {
            all().into_iter().filter(is_unprinted).collect()
        }
        SourceKind::References | SourceKind::Package => Vec::new(),
    }
}

/// Runs one pass on the marked sources in `folder`. Errors are to be expected, and do not stop it.
fn run_marked(folder: &BundleFolder, job: &Job, report: &mut Report) -> Result<()> {
    let lookups = folder.path.with_file_name("lookups");
    let mut command = folder.engine(job)?;
    command
        .env("KPATHSEA_DEBUG", "32")
        .args(job.engine.no_pdf_option())
        .arg(format!("-jobname={}", job.name))
        .arg(format!(r"\input {MARKS_FILE} \input {}.tex", job.name));
    let running = process::start(
        command,
        Input::Nothing,
        None,
        Some(store::create(&lookups)?),
    )?;
    running.finish(job.limit().total, |_| ());
    for (name, _) in run::searches(&files::read_lossy(&lookups)) {
        FromTex::in_lookup(name)
            .into_iter()
            .for_each(|message| report.hear(message));
    }
    let [log, aux] = ["log", "aux"].map(|kind| files::read_lossy(&job.file_in(&folder.path, kind)));
    for text in log::complaint_lines(&log).chain([aux.as_str()]) {
        FromTex::in_written_text(text)
            .into_iter()
            .for_each(|message| report.hear(message));
    }
    Ok(())
}

/// What TeX did with the marked sources.
struct Probe {
    folder: BundleFolder,
    report: Report,
    /// For each source, the bodies of environments that TeX was not given.
    left_out: Vec<Vec<Range<usize>>>,
}

/// Has TeX read the marked sources. If that fails in some environments, it tries again without them.
fn probe_to_the_end(packed: &Packed, pieces: &[Vec<Piece>]) -> Result<Probe> {
    let mut probe = ask_tex(packed, pieces, vec![Vec::new(); pieces.len()])?;
    let mut failed = BTreeSet::new();
    for _ in 1..MOST_PROBES {
        if probe.report.is_complete() {
            break;
        }
        let known = failed.len();
        for built in packed.plain.documents() {
            let log = files::read_lossy(&built.job.file_in(&probe.folder.path, "log"));
            failed.extend(probe::failed_environments(&log));
        }
        if failed.len() == known {
            break;
        }
        let bodies = |source: &PackedSource| match source.kind {
            SourceKind::Text => probe::bodies(&packed.verbatims.code(&source.source.text), &failed),
            SourceKind::References | SourceKind::Package => Vec::new(),
        };
        probe = ask_tex(packed, pieces, packed.sources.iter().map(bodies).collect())?;
    }
    Ok(probe)
}

impl Probe {
    /// What became of each piece. Where TeX could not tell, the PDF alone is to decide.
    fn fates<'a>(&self, pieces: &'a [Vec<Piece>]) -> Vec<(&'a Piece, Fate)> {
        let mut fates = Vec::new();
        for (pieces, bodies) in pieces.iter().zip(&self.left_out) {
            for piece in pieces {
                let fate = self.report.fate(fates.len());
                let is_unknown = probe::is_unmarked(piece, bodies)
                    || (fate == Fate::Skipped && !self.report.is_complete());
                fates.push((piece, if is_unknown { Fate::Typeset } else { fate }));
            }
        }
        fates
    }
}

/// Has TeX read the sources with marks in their `pieces`, and without what is `left_out`.
fn ask_tex(
    packed: &Packed,
    pieces: &[Vec<Piece>],
    left_out: Vec<Vec<Range<usize>>>,
) -> Result<Probe> {
    let mut contents = packed
        .assemble(|source| source.source.text.clone(), ColumnCut::None)
        .contents;
    let mut count = 0;
    for ((source, pieces), bodies) in packed.sources.iter().zip(pieces).zip(&left_out) {
        if pieces.is_empty() && bodies.is_empty() {
            continue;
        }
        let marked = probe::marked(&source.source.text, pieces, count, bodies);
        contents.insert(source.name.clone(), source.source.encode(&marked));
        count += pieces.len();
    }
    contents.insert(
        MARKS_FILE.to_owned(),
        probe::definitions(count).into_bytes(),
    );
    let aux_files = packed
        .plain
        .documents()
        .flat_map(|built| record::read_aux_files(&built.job));
    let aux_files =
        aux_files.map(|(name, content)| (texkiln_base::files::with_slashes(&name), content));
    let folder = BundleFolder::with(&contents, &aux_files.collect())?;
    let mut report = Report::default();
    for built in packed.plain.documents() {
        run_marked(&folder, &built.job, &mut report)?;
    }
    Ok(Probe {
        folder,
        report,
        left_out,
    })
}

/// The next of these `suspects` that start before `end`, each with those inside it as its parts.
fn nested<'a>(
    name: &str,
    suspects: &mut Peekable<impl Iterator<Item = (&'a Piece, HiddenSign)>>,
    end: usize,
) -> Vec<Proposal<Cut>> {
    let mut proposals = Vec::new();
    while let Some((piece, evidence)) = suspects.next_if(|(piece, _)| piece.range.end <= end) {
        proposals.push(Proposal {
            whole: Cut::Text {
                source: name.to_owned(),
                piece: piece.clone(),
                evidence,
            },
            parts: nested(name, suspects, piece.range.end),
        });
    }
    proposals
}

fn doubt(report: &Report, fates: &[(&Piece, Fate)]) -> Option<Diagnostic> {
    let why = if !report.is_complete() {
        "TeX did not get to the end of a copy that was marked to find it"
    } else if verdict::is_pdf_unreadable(fates) {
        "the text of the PDF cannot be read"
    } else {
        return None;
    };
    let warning = Diagnostic::warning(format!(
        "some hidden text may still be in the bundle, since {why}"
    ));
    Some(warning.hint("unpack the bundle, and read its sources"))
}

impl PrivateText {
    /// Looks for comments, hidden text and unprinted fields.
    pub(super) fn of(packed: &Packed) -> Result<Self> {
        let texts = packed.plain.documents().map(|built| built.text());
        let pdf = PageText::new(&texts.collect::<Result<String>>()?);
        let pieces: Vec<Vec<Piece>> = packed
            .sources
            .iter()
            .map(|source| pieces_of(source, packed, &pdf))
            .collect();
        let probe = probe_to_the_end(packed, &pieces)?;
        let fates = probe.fates(&pieces);
        let doubt = doubt(&probe.report, &fates);

        let mut by_evidence: BTreeMap<HiddenSign, Vec<Proposal<Cut>>> = BTreeMap::new();
        let mut verdicts = verdict::of(&fates).into_iter();
        for (source, pieces) in packed.sources.iter().zip(&pieces) {
            let suspects = pieces
                .iter()
                .zip(verdicts.by_ref())
                .filter_map(|(piece, verdict)| Some((piece, verdict?)));
            for proposal in nested(&source.name, &mut suspects.peekable(), usize::MAX) {
                if let Cut::Text { evidence, .. } = proposal.whole {
                    by_evidence.entry(evidence).or_default().push(proposal);
                }
            }
        }
        if verdict::is_pdf_unreadable(&fates) {
            by_evidence.retain(|evidence, _| *evidence == HiddenSign::Skipped);
        }

        let alone = |whole: Cut| Proposal {
            whole,
            parts: Vec::new(),
        };
        let commented = packed
            .sources
            .iter()
            .filter(|source| source.may_lose_comments());
        let comments = commented.map(|source| alone(Cut::Comments(source.name.clone())));
        let all_fields = packed
            .databases
            .iter()
            .flat_map(|database| Database::parse(&database.source.text).fields());
        let unprinted = fields::unprinted(&Vec::from_iter(all_fields), &pdf, &packed.references);
        let mut proposals = vec![
            comments.collect(),
            unprinted.into_iter().map(Cut::Field).map(alone).collect(),
        ];
        proposals.extend(by_evidence.into_values());
        Ok(Self {
            proposals,
            pdf,
            doubt,
            probed: probe.folder,
            references: RefCell::default(),
        })
    }

    /// The files of the bundle after these cuts, and the messages about them.
    pub(crate) fn assemble(
        &self,
        packed: &Packed,
        made: &[&Cut],
        columns: ColumnCut,
    ) -> Result<super::contents::Assembled> {
        let mut assembled = packed.assemble(|source| cuts::apply(made, packed, source), columns);
        let fields = made.iter().filter_map(|cut| match cut {
            Cut::Field(field) => Some(field),
            _ => None,
        });
        let fields: Vec<&fields::UnprintedField> = fields.collect();
        let names: Vec<String> = fields.iter().map(|field| field.name.clone()).collect();
        let mut known = self.references.borrow_mut();
        if !fields.is_empty() && !known.contains_key(&names) {
            known.insert(names.clone(), self.references_without(packed, &fields)?);
        }
        assembled
            .contents
            .extend(known.get(&names).cloned().unwrap_or_default());
        Ok(assembled)
    }

    /// The databases without these fields, and the lists that biber or BibTeX makes from them.
    fn references_without(
        &self,
        packed: &Packed,
        fields: &[&fields::UnprintedField],
    ) -> Result<Contents> {
        let folder = &self.probed;
        let mut changed = Contents::new();
        for PackedSource {
            name, file, source, ..
        } in &packed.databases
        {
            let mut database = Database::parse(&source.text);
            fields
                .iter()
                .for_each(|field| database.remove_field(&field.name, &field.entries));
            let content = source.encode(&database.text().cannot("pack", file)?);
            store::write(&folder.path.join(name), &content)?;
            changed.insert(name.clone(), content);
        }
        for job in packed.plain.documents().map(|built| &built.job) {
            let name = format!("{}.bbl", job.name);
            if packed.source(&name).is_none() {
                continue;
            }
            let program = if job.file_in(&folder.path, "bcf").exists() {
                "biber"
            } else {
                "bibtex"
            };
            let mut command = folder.command(program, job)?;
            command.arg(&job.name);
            // A list that could not be made is left out, so that the trial fails.
            store::remove(&folder.path.join(&name))?;
            process::run(command, job.limit().total)?;
            let list = files::read(&folder.path.join(&name)).unwrap_or_default();
            changed.insert(name, list);
        }
        Ok(changed)
    }
}
