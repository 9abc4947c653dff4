//! `diff`: a report from the two builds' provenance, and a marked-up PDF.

use super::version::Version;
use super::{markup, revision};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, counted};
use texkiln_base::event::{Event, Stage};
use texkiln_base::files;
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline;
use texkiln_build::stages::provenance::record::{Item, ItemKind};

/// Compares the paper with a git revision, or two revisions as in `v1..v2`. Returns the list of changes, and the path of the marked
/// PDF.
pub fn diff(settings: &Settings, revision: &str) -> Result<(String, PathBuf)> {
    // Deleted text makes overfull lines and undefined references, which are nobody's fault.
    let is_marking_up = Arc::new(AtomicBool::new(false));
    let is_quiet = is_marking_up.clone();
    let settings = settings.telling(move |event| {
        !is_quiet.load(Ordering::Relaxed)
            || matches!(event, Event::Chatter(_))
            || Stage::Diff.has_ended(event)
    });
    let mut session = Session::start(&settings)?;
    let (revision, later) = revision
        .split_once("..")
        .map_or((revision, None), |(earlier, later)| (earlier, Some(later)));
    let commit = revision::resolve(&session, revision)?;
    let date = Document::paper(&session)?.date(&session)?;
    let in_revision =
        |error: Error, name: &str| error.map(|problem| problem.within(&format!("in {name}")));
    let paper = match later {
        Some(later) => {
            let settings = revision::check_out(
                &session,
                &revision::resolve(&session, later)?,
                "later-revision",
                date,
            )?;
            pipeline::run(&Session::start(&settings)?, None)
                .map_err(|error| in_revision(error, later))?
        }
        None => match pipeline::run(&session, None)?.without_errors() {
            Ok(paper) => paper,
            // The pages of a draft with errors can still be marked.
            Err(_) => {
                drop(session);
                session = Session::start(&Settings {
                    keeps_going: true,
                    ..settings.clone()
                })?;
                pipeline::run(&session, None)?
            }
        },
    };

    let started = Instant::now();
    let new = Version::of(&paper.rendered.session)?;
    let earlier = revision::check_out(&session, &commit, "revision", date)
        .map_err(|error| in_revision(error, revision))?;
    let old = match revision::build(&session, &commit, &earlier, date) {
        Ok(()) => Version::of(&*Session::start(&earlier)?)?,
        Err(error) => {
            let cause = error
                .diagnostics()
                .first()
                .map(|cause| cause.message.clone());
            let message = format!("{revision} does not build, so only its sources are compared");
            session.say(Diagnostic::warning(message).details(cause.unwrap_or_default()));
            Version::unbuilt(&*Session::start(&earlier)?, &new)?
        }
    };
    session.stage(
        Stage::Revision,
        started,
        format!("built {}", &commit[..commit.len().min(10)]),
    );

    let started = Instant::now();
    let (mut lines, pictures) = changes(&old, &new);
    let texts = [old.flatten()?, new.flatten()?];
    let unmarked = unmarked_changes(
        &old,
        &new,
        &texts.iter().flat_map(|flat| &flat.prose).collect(),
        &paper.rendered.session,
    );
    lines.extend(
        unmarked
            .iter()
            .map(|name| format!("source {name}: changed\n")),
    );
    let report = if lines.is_empty() {
        "no value, claim, data file or figure changed\n".to_owned()
    } else {
        lines.concat()
    };
    is_marking_up.store(true, Ordering::Relaxed);
    let name = format!("{}-diff.pdf", session.name());
    let made = paper.rendered.session.build_folder().join(&name);
    let remark = markup::write(
        &paper,
        [&old, &new],
        texts.map(|flat| flat.text),
        &pictures,
        &unmarked,
        &made,
    );
    let remark = remark.map_err(|error| error.map(|problem| problem.details(&report)))?;
    let pdf = session.build_folder().join(name);
    session.ledger.copy(&made, &pdf)?;
    let report = report + &remark.map(|remark| remark + "\n").unwrap_or_default();
    session.stage(Stage::Diff, started, counted(lines.len(), "change"));
    Ok((report, pdf))
}

/// The files that TeX or BibTeX read and that changed, where neither latexdiff nor the report would
/// show it.
fn unmarked_changes(
    old: &Version,
    new: &Version,
    prose: &BTreeSet<&String>,
    session: &Session,
) -> Vec<String> {
    let names: BTreeSet<&String> = [old, new]
        .iter()
        .flat_map(|version| version.provenance.files.keys())
        .collect();
    let is_reported = |name: &String| {
        let is_item = new.provenance.items.iter().any(|item| {
            item.file.as_ref() == Some(name)
                || (item.kind == ItemKind::Figure && item.inputs.contains_key(name))
        });
        is_item
            || name.starts_with("build/")
            || is_image(name)
            || session.path(name) == session.manifest.file
    };
    let has_changed =
        |name: &String| old.provenance.files.get(name) != new.provenance.files.get(name);
    let pictures_changed = |name: &String| old.pictures_in(name) != new.pictures_in(name);
    names
        .into_iter()
        .filter(|name| {
            has_changed(name)
                && !is_reported(name)
                && (!prose.contains(name) || pictures_changed(name))
        })
        .cloned()
        .collect()
}

fn is_image(name: &str) -> bool {
    files::is_one_of(Path::new(name), &["pdf", "png", "jpg", "jpeg"]) && !name.starts_with("build/")
}

/// A line for each change, and the names of the figures and images among them.
fn changes(old: &Version, new: &Version) -> (Vec<String>, Vec<String>) {
    let mut lines = Vec::new();
    let mut pictures = Vec::new();
    let names: BTreeSet<(ItemKind, &str)> = [old, new]
        .iter()
        .flat_map(|version| &version.provenance.items)
        .map(|item| (item.kind, item.name.as_str()))
        .collect();
    for (kind, name) in names {
        let shown = |item: &Item| {
            item.value
                .clone()
                .or(item.recipe.clone().filter(|_| kind == ItemKind::Claim))
        };
        let detail = |item: &Item| shown(item).or(item.file.clone()).unwrap_or_default();
        let change = match (old.item(kind, name), new.item(kind, name)) {
            (Some(before), Some(after)) if shown(before) != shown(after) => {
                format!("{} → {}", detail(before), detail(after))
            }
            (Some(before), Some(after)) if before.hash == after.hash => continue,
            (Some(_), Some(after)) if kind == ItemKind::Data => {
                format!("{} changed", detail(after))
            }
            (Some(_), Some(_)) => "changed".to_owned(),
            (None, Some(after)) => format!("added: {}", detail(after)),
            (before, None) => format!("removed: {}", before.map(detail).unwrap_or_default()),
        };
        if kind != ItemKind::Template
            || new
                .item(ItemKind::Figure, name)
                .or(old.item(ItemKind::Figure, name))
                .is_none()
        {
            lines.push(format!("{} {name}: {change}\n", kind.word()));
        }
        pictures.extend((kind == ItemKind::Figure).then(|| name.to_owned()));
    }
    let images: BTreeSet<&String> = [old, new]
        .iter()
        .flat_map(|version| version.provenance.files.keys())
        .filter(|name| is_image(name))
        .collect();
    for image in images
        .into_iter()
        .filter(|image| old.provenance.files.get(*image) != new.provenance.files.get(*image))
    {
        lines.push(format!("figure {image}: changed\n"));
        pictures.push(image.clone());
    }
    (lines, pictures)
}
