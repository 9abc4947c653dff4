//! Finds what is missing from TeX, and installs it where that can be done.

use crate::{installer, wants};
use installer::{Installer, PackageManager, names};
use std::collections::BTreeSet;
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::event::Event;
use texkiln_base::programs::{self, BASE, DIFF, OPTIONAL, Requirement};
use texkiln_base::trust::system_command;
use texkiln_base::{files, process};
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::typeset::trial;
use texkiln_engine::dvi;
use texkiln_manifest::paper::Engine;
use texkiln_syntax::commands::Reads;
use texkiln_syntax::{detect, includes};

/// How much `Project::setup` makes ready.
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
    let mut kpsewhich = system_command("kpsewhich");
    kpsewhich
        .args(texkiln_engine::tex_system::installer_option())
        .args(tex_files);
    let found = process::run(kpsewhich, std::time::Duration::from_secs(60))
        .map_or(String::new(), |finished| finished.output);
    let is_there = |name: &str| {
        if name.contains('.') {
            found.lines().any(|path| Path::new(path).ends_with(name))
        } else {
            texkiln_base::programs::locate(name).is_ok()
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
        (settings.parts.pdf_reader.needs_poppler(), "poppler"),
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
        .filter(|name| texkiln_manifest::names::is_plain_name(name) && *name != "texkiln")
        .map(file_of);
    Ok((
        words.collect::<Vec<&str>>().join(" "),
        loaded.filter(|file| !local.contains(file)).collect(),
    ))
}

/// Installs what the paper lacks. Without `settings`, it makes ready for a paper that `texkiln new`
/// would write.
pub fn install(settings: Option<&Settings>, needs: Needs, report: &dyn Fn(Event)) -> Result<()> {
    if programs::locate("pdflatex").is_err() && !installer::can_use_apt() {
        crate::tinytex::install(report)?;
    }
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
    required.extend(
        settings
            .map(Settings::manifest)
            .transpose()?
            .map(|manifest| programs::named(manifest.paper.engine.program())),
    );
    // A build does without these, so they are installed only where that is easy.
    let has_apt = installer::can_use_apt();
    required.retain(|requirement| has_apt || !["strace", "pdftoppm"].contains(&requirement.name));
    required.retain(|requirement| requirement.debian.is_some());
    // Without Perl, texkiln does latexmk's work itself.
    let has_perl = has_apt || programs::locate("perl").is_ok();
    required.retain(|requirement| has_perl || requirement.name != "latexmk");
    let mut installer = Installer::new(report);
    // Debian's packages are large and few. With others, TeX itself tells which the paper needs.
    if settings.is_some() && needs == Needs::Paper && installer.manager() != PackageManager::Apt {
        required.retain(|requirement| {
            BASE.iter().all(|one| one.name != requirement.name) || !requirement.name.contains('.')
        });
    }
    install_all(&mut installer, &required)?;
    match settings {
        Some(settings) if needs != Needs::Diff => {
            install_what_tex_misses(&mut installer, settings, &loaded)
        }
        _ => Ok(()),
    }
}

fn install_all(installer: &mut Installer, required: &[Requirement]) -> Result<()> {
    let lacking = missing(required);
    if lacking.is_empty() {
        return Ok(());
    }
    installer.install(&lacking)?;
    let still_missing = missing(required);
    if still_missing.is_empty() {
        return Ok(());
    }
    let problem = Diagnostic::error(format!(
        "still missing after installing: {}",
        names(&still_missing)
    ));
    Err(problem
        .hint("check the name; or another TeX system comes first on PATH, and needs these too")
        .into())
}

/// Runs TeX on the paper, and installs what it misses, until it misses nothing that a package has.
///
/// TeX stops at the first missing package, so the others that the paper seems to have `loaded` are
/// looked up along with it.
fn install_what_tex_misses(
    installer: &mut Installer,
    settings: &Settings,
    loaded: &[String],
) -> Result<()> {
    let mut tried = BTreeSet::new();
    loop {
        // A session remembers which files are installed.
        let session = Session::start(settings)?;
        let document = Document::paper(&session)?;
        let engine = document.engine.engine();
        let run = trial::run(&session, &document, engine)?;
        let job = document.job(&session)?;
        let mut wanted = wants::of(&run.errors(), &run.workspace.aux_files(&job));
        let engines = trial::suspected_engines(&run, engine)
            .into_iter()
            .take(1)
            .chain([engine]);
        wanted.extend(
            engines
                .flat_map(|engine| dvi::converters(engine).chain([engine.program()]))
                .map(str::to_owned),
        );
        wanted
            .retain(|name| includes::resolve(name, &job.search).is_none() && !tried.contains(name));
        let lacking = missing(&Vec::from_iter(
            wanted.iter().map(|name| programs::named(name)),
        ));
        if lacking.is_empty() {
            return Ok(());
        }
        tried.extend(
            lacking
                .iter()
                .map(|requirement| requirement.name.to_owned()),
        );
        let likely = loaded.iter().filter(|name| !tried.contains(*name));
        let likely = missing(&Vec::from_iter(likely.map(|name| programs::named(name))));
        let all = [&lacking[..], &likely].concat();
        let unlisted = all
            .iter()
            .filter(|requirement| requirement.debian.is_none());
        let packages = installer.packages_with(&Vec::from_iter(
            unlisted.map(|requirement| requirement.name),
        ))?;
        let (known, unknown): (Vec<Requirement>, Vec<Requirement>) = all
            .into_iter()
            .map(
                |requirement| match (packages.get(requirement.name), installer.manager()) {
                    (Some(package), PackageManager::Apt) => Requirement {
                        debian: Some(package),
                        ..requirement
                    },
                    (Some(package), _) => Requirement {
                        tex_live: Some(package),
                        ..requirement
                    },
                    (None, _) => requirement,
                },
            )
            .partition(|requirement| requirement.debian.or(requirement.tex_live).is_some());
        install_all(installer, &known)?;
        // Any other file may be one that the paper's own data or templates make.
        let is_needed = |requirement: &&Requirement| {
            tried.contains(requirement.name)
                && files::is_one_of(requirement.name.as_ref(), &["sty", "cls", "bst"])
        };
        if let Some(requirement) = unknown.iter().find(is_needed) {
            let problem = Diagnostic::error(format!("no package has `{}`", requirement.name));
            return Err(problem
                .in_file(&document.main)
                .hint("check the spelling, or put the file beside the paper")
                .into());
        }
    }
}
