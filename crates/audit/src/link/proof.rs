//! Builds the linked paper in a private copy, and changes the author's files only if its pages are the same.

use super::moving;
use super::revision::{NumberLink, Reviser};
use super::selection::LinkOptions;
use crate::data::picking;
use crate::run::{Audit, Finding, NumberVerdict, frame_of};
use std::path::{Path, PathBuf};
use std::time::Duration;
use texkiln_base::diagnostic::{Diagnostic, Result, counted};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::search::{self, Proposal};
use texkiln_build::private_copy::PrivateCopy;
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::session::host::TemplateHost;
use texkiln_build::session::settings::LENIENT;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline;
use texkiln_data::value;
use texkiln_manifest::paper::ShellEscape;
use texkiln_pages::{Comparison, compare};
use texkiln_syntax::source::{Source, Texts};

/// How often the paper may be built to find the links that leave its pages as they are.
const MOST_TRIALS: usize = 24;

struct LinkProver<'a> {
    private_copy: &'a PrivateCopy,
    /// Those of the project once it has its manifest.
    settings: Settings,
    reviser: &'a Reviser<'a>,
}

/// Builds the paper of `settings` in `private copy` with these texts. Returns its PDF, and its number of errors.
fn build(
    private_copy: &PrivateCopy,
    settings: &Settings,
    texts: &Texts,
) -> Result<(PathBuf, usize)> {
    private_copy.link_sources(settings, texts)?;
    let built = pipeline::run(
        &Session::start(&private_copy.linked_settings(settings))?,
        None,
    )?
    .typeset
    .main;
    Ok((built.pdf(), built.record.errors.len()))
}

impl<'a> LinkProver<'a> {
    /// Those of `links` whose expressions print what was typed, and follow their sources.
    fn printing_alike(&self, links: Vec<NumberLink<'a>>) -> Result<Vec<NumberLink<'a>>> {
        self.private_copy.link_sources(
            &self.settings,
            &self.reviser.texts(&Vec::from_iter(&links))?,
        )?;
        let (_, evaluator) = TemplateHost::with_evaluator(&Session::start(
            &self.private_copy.linked_settings(&self.settings),
        )?);
        let prints_alike = |link: &NumberLink| {
            let printed = evaluator
                .evaluate(&link.expression, 1)
                .ok()
                .and_then(|value| value::text(&value).ok());
            printed.is_some_and(|text| text == link.number.typed || link.number.typed.contains('e'))
        };
        let links = Vec::from_iter(links.into_iter().filter(prints_alike));
        let unproven = moving::unproven(&links, &evaluator);
        let proven = links
            .into_iter()
            .enumerate()
            .filter(|(index, _)| !unproven.contains(index));
        let mut links = Vec::from_iter(proven.map(|(_, link)| link));
        let derived = self.reviser.derived_links(&links);
        links.extend(derived.into_iter().filter(prints_alike));
        Ok(links)
    }

    fn check(&self, links: &[&NumberLink], (before, errors): &(PathBuf, usize)) -> Result<()> {
        let (after, new_errors) = build(
            self.private_copy,
            &self.settings,
            &self.reviser.texts(links)?,
        )?;
        match compare(
            self.settings.parts.pdf_reader,
            before,
            &after,
            Duration::MAX,
        )? {
            _ if new_errors > *errors => Err(Diagnostic::error(
                "with texkiln.sty the paper has new errors",
            )
            .hint(r"it may have a `\val` of its own")
            .into()),
            Comparison::DiffersAt(page) => Err(Diagnostic::error(format!(
                "with texkiln.sty, page {page} of the paper changes"
            ))
            .into()),
            Comparison::Same { .. } => Ok(()),
        }
    }

    /// As many of `links` as leave the pages as they are `before`.
    fn choose<'l>(
        &self,
        links: &'l [NumberLink],
        before: &(PathBuf, usize),
    ) -> Result<Vec<&'l NumberLink<'l>>> {
        for makes_templates in [true, false] {
            self.reviser.makes_templates.set(makes_templates);
            if self.check(&Vec::from_iter(links), before).is_ok() {
                return Ok(Vec::from_iter(links));
            }
        }
        self.check(&[], before)?;
        // A minus sign, a comma and a power can each be typed in a way that looks different.
        let kind = |link: &NumberLink| {
            link.number
                .typed
                .find(['-', ',', 'e'])
                .map(|at| link.number.typed.as_bytes()[at])
        };
        let of_kind = |wanted| {
            Vec::from_iter(
                links
                    .iter()
                    .filter(|link| kind(link) == wanted)
                    .map(|link| Proposal {
                        whole: link,
                        parts: Vec::new(),
                    }),
            )
        };
        let groups = [None, Some(b','), Some(b'-'), Some(b'e')].map(of_kind);
        let groups = Vec::from_iter(
            groups
                .iter()
                .filter(|group| !group.is_empty())
                .map(Vec::as_slice),
        );
        let holds = |made: &[&&NumberLink]| {
            self.check(&Vec::from_iter(made.iter().copied().copied()), before)
                .is_ok()
        };
        Ok(search::select(&groups, MOST_TRIALS, holds)
            .made
            .into_iter()
            .copied()
            .collect())
    }
}

/// Links the numbers of `audit` that agree with their sources, and returns a report.
pub fn link(settings: &Settings, audit: &Audit, options: &LinkOptions) -> Result<String> {
    let private_copy = PrivateCopy::create(&audit.root)?;
    link_with(&private_copy, settings, audit, options)
        .map_err(|error| private_copy.blame_source(error))
}

fn link_with(
    private_copy: &PrivateCopy,
    settings: &Settings,
    audit: &Audit,
    options: &LinkOptions,
) -> Result<String> {
    let reviser = Reviser::new(settings, audit)?;
    let in_the_way = texkiln_manifest::paper::LOCATIONS
        .map(|name| audit.root.join(name))
        .into_iter()
        .find(|file| file.exists());
    if let Some(file) = in_the_way.filter(|_| settings.lone_file.is_some()) {
        return Err(Diagnostic::error(
            "this manifest is another paper's, and a project has room for one",
        )
        .in_file(file)
        .into());
    }
    let session = Session::start(settings)?;
    let quiet = Settings {
        date: Some(Document::paper(&session)?.date(&session)?),
        most_shell_escape: ShellEscape::Restricted,
        ..settings.telling(|_| false)
    };
    drop(session);
    let prover = LinkProver {
        private_copy,
        settings: Settings {
            root: audit.root.clone(),
            lone_file: None,
            engine: None,
            ..quiet.clone()
        },
        reviser: &reviser,
    };
    let wanted = audit
        .findings
        .iter()
        .enumerate()
        .filter(|(index, _)| options.wants(audit, *index));
    let agreeing = wanted
        .map(|(_, finding)| finding)
        .filter(|finding| finding.verdict == NumberVerdict::Agrees);
    if agreeing.clone().count() == 0 {
        return Ok("no number agrees with a source, so nothing is linked\n".to_owned());
    }
    // The paper as it is, but for its manifest.
    let unlinked = Texts::from([
        (
            reviser.manifest_file.clone(),
            reviser.manifest_with(&[])?.into(),
        ),
        (
            audit.main.clone(),
            reviser.sources[&audit.main].text.as_str().into(),
        ),
    ]);
    let (pdf, errors) = build(private_copy, &prover.settings, &unlinked)?;
    let before = (private_copy.folder.join("before.pdf"), errors);
    store::copy(&pdf, &before.0)?;
    let links = reviser.links();
    let tried = Vec::from_iter(links.iter().map(|link| link.number));
    let mut links = prover.printing_alike(links)?;
    links.retain(|link| options.wants(audit, link.index));
    let made = prover.choose(&links, &before)?;
    let is_made = |number| made.iter().any(|link| std::ptr::eq(link.number, number));
    let is_tried = |number| tried.iter().any(|one| std::ptr::eq(*one, number));
    for finding in agreeing.filter(|finding| !is_made(&finding.number)) {
        let left = &finding.number;
        let why = why_it_stays(audit, finding, is_tried(left));
        let note = Diagnostic::note(format!("{} stays as it is, since {why}", left.typed));
        settings.report(texkiln_base::event::Event::Message(
            note.at(&left.file, left.line),
        ));
    }
    if made.is_empty() {
        return Ok("no number can be linked, so nothing is changed\n".to_owned());
    }
    let mut texts = reviser.texts(&made)?;
    if settings.lone_file.is_some() {
        // Only the proof may pass over an undefined reference.
        let manifest = texts[&reviser.manifest_file].replace(LENIENT, "");
        texts.insert(reviser.manifest_file.clone(), manifest.into());
    }
    if options.is_dry_run {
        let count = counted(made.len(), "number");
        return Ok(format!(
            "{}{count} would be linked, with the same pages. Nothing is written.\n",
            as_diff(&texts, &audit.root)
        ));
    }
    write(settings, &reviser, &texts)?;
    Ok(format!(
        "{} now computed in {}, and the pages are the same\n\
         For co-authors who build without texkiln, set `portable = true` under [paper].\n",
        counted(made.len(), "number"),
        files::with_slashes(files::within(&reviser.manifest_file, &audit.root)),
    ))
}

/// Why a number that agrees is not linked. `is_tried` if a link for it was put to the proof.
fn why_it_stays(audit: &Audit, finding: &Finding, is_tried: bool) -> String {
    let source = finding.source.as_ref().map(|(source, _)| source);
    if let (Some(source), Some(copy), true) = (source, &finding.copy, finding.is_firm) {
        return format!(
            "{} and {} both have it. In paper.toml, name the copy in `ignore` under [audit]",
            source.set.name,
            files::with_slashes(copy)
        );
    }
    let is_picked_by_names = source.is_some_and(|source| {
        let frame = frame_of(&audit.sets, source);
        frame.is_some_and(|frame| picking::picked_by_names(source, frame).is_some())
    });
    let why = match (finding.is_firm, is_picked_by_names) {
        _ if finding.is_generated => "a program writes its file",
        (false, _) => "the paper's words do not bear out its source",
        (_, false) => "no name or setting picks its rows",
        _ if is_tried => "no value prints it in just this way and follows its source",
        _ => "a link in its place would not be certain",
    };
    why.to_owned()
}

/// Gives the author's files these texts, unless one has been edited meanwhile.
fn write(settings: &Settings, reviser: &Reviser, texts: &Texts) -> Result<()> {
    let session = Session::start(settings)?;
    for (file, source) in &reviser.sources {
        if Source::read(file)?.text != source.text {
            return Err(
                Diagnostic::error("this file was edited meanwhile, so nothing is linked")
                    .in_file(file)
                    .into(),
            );
        }
    }
    // The manifest and the templates come first: the paper builds with them, whichever of the others follow.
    let (sources, added): (Vec<_>, Vec<_>) = texts
        .iter()
        .partition(|(file, _)| reviser.sources.contains_key(*file));
    for (file, text) in added {
        session.ledger.revise(file, text.as_bytes())?;
    }
    for (file, text) in sources {
        session
            .ledger
            .revise(file, &reviser.sources[file].encode(text))?;
    }
    Ok(())
}

/// What these texts change in the files under `root`.
fn as_diff(texts: &Texts, root: &Path) -> String {
    let of_file = |(file, new): (&PathBuf, &std::sync::Arc<str>)| {
        let old = Source::read(file)
            .map(|source| source.text)
            .unwrap_or_default();
        let name = files::with_slashes(files::within(file, root));
        let diff = similar::TextDiff::from_lines(old.as_str(), new);
        diff.unified_diff()
            .context_radius(1)
            .header(&format!("a/{name}"), &format!("b/{name}"))
            .to_string()
    };
    texts.iter().map(of_file).collect()
}
