//! `diff`: a report from the two builds' provenance, and a marked-up PDF.

use super::version::Version;
use super::{markup, revision};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;
use texkiln_base::diagnostic::{Diagnostic, Result, counted};
use texkiln_base::event::{Event, Stage};
use texkiln_base::files;
use texkiln_build::session::Session;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline;
use texkiln_build::stages::provenance::record::{Item, ItemKind};

/// Compares the paper with a git revision. Returns the list of changes, and the path of the marked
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
    let session = Session::start(&settings)?;
    let commit = revision::resolve(&session, revision)?;
    let paper = pipeline::run(&session, None)?.without_errors()?;

    let started = Instant::now();
    let in_revision = |problem: Diagnostic| problem.within(&format!("in {revision}"));
    let old_root = revision::build(&session, &commit, paper.typeset.main.job.date)
        .map_err(|error| error.map(in_revision))?;
    let old = Version::at(&old_root, &paper.typeset.main)?;
    let new = Version::at(&session.root, &paper.typeset.main)?;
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
        &session,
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
    let pdf = markup::write(
        &paper.rendered,
        [&old, &new],
        texts.map(|flat| flat.text),
        &pictures,
        &unmarked,
    );
    let pdf = pdf.map_err(|error| error.map(|problem| problem.details(&report)))?;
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
