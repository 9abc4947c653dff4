//! Finds what is missing from TeX, and installs it where that can be done.

mod installer;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::event::Event;
use crate::base::programs::{BASE, DIFF, OPTIONAL, Requirement};
use crate::base::{files, process};
use crate::manifest::paper::Engine;
use crate::session::settings::Settings;
use crate::tex::sources::commands::Reads;
use crate::tex::sources::{detect, includes};
use installer::{Installer, names, tlmgr_database};
use std::path::Path;
use std::process::Command;

/// How much [`Project::setup`](crate::Project::setup) makes ready.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Needs {
    /// What building this paper takes.
    Paper,
    /// That, and latexdiff for `diff`.
    Diff,
    /// Every engine, class and bibliography program that texkiln supports.
    Everything,
}

fn missing<'a>(requirements: &[Requirement<'a>]) -> Vec<Requirement<'a>> {
    let tex_files = requirements
        .iter()
        .map(|requirement| requirement.name)
        .filter(|name| name.contains('.'));
    let mut kpsewhich = Command::new("kpsewhich");
    kpsewhich.args(tex_files);
    let found = process::run(kpsewhich, std::time::Duration::from_secs(60))
        .map_or(String::new(), |finished| finished.output);
    let is_there = |name: &str| {
        if name.contains('.') {
            found.lines().any(|path| Path::new(path).ends_with(name))
        } else {
            which::which(name).is_ok()
        }
    };
    requirements
        .iter()
        .copied()
        .filter(|requirement| !is_there(requirement.name))
        .collect()
}

/// The words that call for optional requirements, and the files of the classes and packages that
/// the paper does not bring.
fn vocabulary(settings: &Settings) -> Result<(String, Vec<String>)> {
    let manifest = settings.manifest()?;
    let main = settings.root.join(manifest.paper.main.get_ref());
    let code = detect::all_code(&main);
    let folder = files::parent(&main);
    let has_eps = || {
        walkdir::WalkDir::new(folder)
            .max_depth(3)
            .into_iter()
            .flatten()
            .any(|entry| files::is_one_of(entry.path(), &["eps"]))
    };
    let extras = [
        (manifest.paper.engine != Engine::Pdflatex, "lmodern"),
        (has_eps(), "epstopdf"),
        (
            manifest
                .producers()
                .iter()
                .any(|producer| producer.command.is_some()),
            "steps",
        ),
        (true, manifest.paper.engine.program()),
    ];
    let words = detect::loaded(&code).chain(
        extras
            .into_iter()
            .filter(|(is_called_for, _)| *is_called_for)
            .map(|(_, word)| word),
    );
    let classes: Vec<&str> = includes::names(&code, Reads::Class).collect();
    let file_of = |name: &str| {
        format!(
            "{name}.{}",
            if classes.contains(&name) {
                "cls"
            } else {
                "sty"
            }
        )
    };
    let local: Vec<String> = walkdir::WalkDir::new(&settings.root)
        .max_depth(4)
        .into_iter()
        .flatten()
        .map(|entry| files::name(entry.path()))
        .collect();
    let loaded = detect::loaded(&code)
        .filter(|name| crate::manifest::names::is_plain_name(name) && *name != "texkiln")
        .map(file_of);
    Ok((
        words.collect::<Vec<&str>>().join(" "),
        loaded.filter(|file| !local.contains(file)).collect(),
    ))
}

/// Installs what the paper lacks. Without `settings`, it makes ready for a paper that `texkiln new`
/// would write.
pub fn install(settings: Option<&Settings>, needs: Needs, report: &dyn Fn(Event)) -> Result<()> {
    let (vocabulary, loaded) = settings.map(vocabulary).transpose()?.unwrap_or_default();
    let optional = OPTIONAL
        .into_iter()
        .filter(|(_, word)| needs == Needs::Everything || vocabulary.contains(word));
    let tools = DIFF.into_iter().filter(|_| needs != Needs::Paper);
    let mut required: Vec<Requirement> = BASE
        .into_iter()
        .chain(optional.map(|(one, _)| one))
        .chain(tools)
        .collect();
    required.retain(|requirement| requirement.name != "strace" || cfg!(target_os = "linux"));
    let database = tlmgr_database();
    // tlmgr can find the package of any file.
    for name in loaded.iter().filter(|_| database.is_some()) {
        if !required.iter().any(|requirement| requirement.name == name) {
            required.push(Requirement {
                name,
                debian: None,
                tex_live: None,
            });
        }
    }
    let lacking = missing(&required);
    if lacking.is_empty() {
        return Ok(());
    }
    let installer = Installer {
        lacking: &lacking,
        report,
    };
    let mut for_apt = lacking.clone();
    if let Some(database) = database {
        installer.with_tlmgr(&database)?;
        for_apt
            .retain(|requirement| requirement.tex_live.is_none() && requirement.debian.is_some());
    }
    if !for_apt.is_empty() {
        installer.with_apt(&for_apt)?;
    }
    let still_missing = missing(&required);
    if !still_missing.is_empty() {
        let problem = Diagnostic::error(format!(
            "still missing after installing: {}",
            names(&still_missing)
        ));
        return Err(problem
            .hint("check the name; or another TeX system comes first on PATH, and needs these too")
            .into());
    }
    Ok(())
}
