//! What changed since a git revision: a report from the two builds' provenance, and a marked-up PDF.

mod markup;
mod revision;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::base::files;
use crate::commands::project::Project;
use crate::stages::provenance::{Item, Kind, Provenance};
use crate::stages::session::Session;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// A built project.
struct Version {
    root: PathBuf,
    provenance: Provenance,
}

impl Version {
    fn at(root: &Path) -> Result<Self> {
        Ok(Self { root: root.to_owned(), provenance: Provenance::read(root)? })
    }

    fn item(&self, kind: Kind, name: &str) -> Option<&Item> {
        self.provenance.items.iter().find(|item| item.kind == kind && item.name == name)
    }
}

pub fn diff(project: &Project, revision: &str) -> Result<(String, PathBuf)> {
    // Deleted text makes overfull lines and undefined references, which are nobody's fault.
    let (is_marking_up, speaker) = (Arc::new(AtomicBool::new(false)), project.clone());
    let hushed = is_marking_up.clone();
    let project = project.clone().on_event(move |event| {
        if !hushed.load(Ordering::Relaxed) || matches!(event, Event::Chatter(_) | Event::Stage { name: "diff", .. }) {
            speaker.report(event);
        }
    });
    let session = Session::start(&project)?;
    let commit = revision::resolve(&session, revision)?;
    project.build_then(&session, None, |rendered, typesetter, _| {
        let started = Instant::now();
        let in_revision =
            |problem: Diagnostic| Diagnostic { message: format!("in {revision}: {}", problem.message), ..problem };
        let old_root = revision::build(&session, &commit, typesetter.date).map_err(|error| error.map(in_revision))?;
        let (old, new) = (Version::at(&old_root)?, Version::at(&session.root)?);
        session.stage("revision", started, format!("built {}", &commit[..commit.len().min(10)]));

        let started = Instant::now();
        let (lines, pictures) = changes(&old, &new);
        let report =
            if lines.is_empty() { "no value, claim, data file or figure changed\n".to_owned() } else { lines.concat() };
        is_marking_up.store(true, Ordering::Relaxed);
        let pdf = markup::write(rendered, [&old, &new], &pictures)
            .map_err(|error| error.map(|problem| problem.details(&report)))?;
        session.stage("diff", started, crate::base::diagnostic::counted(lines.len(), "change"));
        Ok((report, pdf))
    })
}

/// A line for each change, and the names of the figures and images among them.
fn changes(old: &Version, new: &Version) -> (Vec<String>, Vec<String>) {
    let (mut lines, mut pictures) = (Vec::new(), Vec::new());
    let names: BTreeSet<(Kind, &str)> = [old, new]
        .iter()
        .flat_map(|version| &version.provenance.items)
        .map(|item| (item.kind, item.name.as_str()))
        .collect();
    for (kind, name) in names {
        let shown = |item: &Item| item.value.clone().or(item.recipe.clone().filter(|_| kind == Kind::Claim));
        let detail = |item: &Item| shown(item).or(item.file.clone()).unwrap_or_default();
        let change = match (old.item(kind, name), new.item(kind, name)) {
            (Some(before), Some(after)) if shown(before) != shown(after) => {
                format!("{} → {}", detail(before), detail(after))
            }
            (Some(before), Some(after)) if before.hash == after.hash => continue,
            (Some(_), Some(after)) if kind == Kind::Data => format!("{} changed", detail(after)),
            (Some(_), Some(_)) => "changed".to_owned(),
            (None, Some(after)) => format!("added: {}", detail(after)),
            (before, None) => format!("removed: {}", before.map(detail).unwrap_or_default()),
        };
        if kind != Kind::Template || new.item(Kind::Figure, name).or(old.item(Kind::Figure, name)).is_none() {
            lines.push(format!("{} {name}: {change}\n", kind.word()));
        }
        pictures.extend((kind == Kind::Figure).then(|| name.to_owned()));
    }
    let is_image = |file: &&String| {
        ["pdf", "png", "jpg", "jpeg"].contains(&files::extension(Path::new(file)).as_str())
            && !file.starts_with("build/")
    };
    let images: BTreeSet<&String> =
        [old, new].iter().flat_map(|version| version.provenance.files.keys()).filter(is_image).collect();
    for image in images.into_iter().filter(|image| old.provenance.files.get(*image) != new.provenance.files.get(*image))
    {
        lines.push(format!("figure {image}: changed\n"));
        pictures.push(image.clone());
    }
    (lines, pictures)
}
