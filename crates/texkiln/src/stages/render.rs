//! The rendering stage: everything in `build/generated`, and the way back from it to the sources.

use super::data_sets::DataSets;
use super::layers::{self, Declared, Provider};
use super::session::Session;
use super::steps::schedule::{self, Wish};
use super::values::{self, Printed};
use super::{claims, signs};
use crate::base::cache::{Step, Work};
use crate::base::diagnostic::{Diagnostic, Error, Result, counted};
use crate::base::files;
use crate::base::text::locked;
use crate::data::value;
use crate::template::engine::Engine;
use crate::template::library::{Library, LineMap};
use crate::tex::sources::source;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub const PACKAGE: &str = include_str!("../tex/texkiln.sty");
pub const VALUES_FILE: &str = "texkiln-values.tex";
/// How each generated TeX file starts.
const HEADING: &str = "% Generated from ";

/// For each generated file, its template's index and its lines. Line 1 is the heading.
type Outputs = BTreeMap<PathBuf, (usize, LineMap)>;

/// All that is computed without TeX.
pub struct Rendered {
    pub session: Arc<Session>,
    pub provider: Arc<Provider>,
    pub library: Library,
    pub values: Printed,
    /// The same as `\val` gets them, with minus signs.
    pub signed: Printed,
    /// Every value in words, lists and maps too, with a hash of its whole content.
    pub described: BTreeMap<String, (String, String)>,
    pub outputs: Outputs,
    pub declared: Declared,
}

/// What is remembered of a rendering. Its outputs are named from `build/generated`.
#[derive(Default, Serialize, Deserialize)]
struct Rendering {
    values: Printed,
    described: BTreeMap<String, (String, String)>,
    outputs: Outputs,
    declared: Declared,
}

pub fn engine_for(session: &Arc<Session>) -> (Arc<Provider>, Engine) {
    let provider = Arc::new(Provider {
        session: session.clone(),
        data: DataSets::new(session),
        declared: Default::default(),
        parts: Default::default(),
    });
    let engine = Engine::new(session.manifest.clone(), provider.clone(), &session.settings.extensions.functions);
    (provider, engine)
}

/// Puts `texkiln.sty` where TeX finds it.
pub fn write_package(session: &Session) -> Result<PathBuf> {
    let file = session.generated_folder().join("texkiln.sty");
    session.ledger.write(&file, PACKAGE).map(|()| file)
}

pub fn heading(session: &Session, source: &Path) -> String {
    format!("{HEADING}{} by texkiln. Edit that file, then build.\n", session.shown(source))
}

impl Rendered {
    /// Runs the stages up to and including rendering.
    pub fn compute(session: &Arc<Session>) -> Result<Self> {
        let (mut started, manifest, folder) = (Instant::now(), &session.manifest, session.generated_folder());
        let (provider, mut engine) = engine_for(session);
        let package = write_package(session)?;
        claims::check_parameters(session, &engine)?;
        let ran = schedule::update(session, &engine, Wish::All)?;
        let copies = Error::gather(manifest.data.keys().map(|name| provider.data.present_to_tex(name)))?;
        session.stage("data", started, schedule::summary(session, ran));

        started = Instant::now();
        let library = load_templates(session, &mut engine)?;
        let verdict =
            format!("{} checked, {} computed", manifest.claims.len(), counted(manifest.values.len(), "value"));
        let mut has_run = false;
        let record = session.cache.cached(&step(&provider, &library)?, || {
            // A broken file among many is an error even if nothing reads them yet.
            manifest
                .data
                .iter()
                .filter(|(_, set)| set.files.is_some())
                .try_for_each(|(name, _)| provider.data.load(name).map(drop))?;
            let values = values::evaluate(session, &mut engine)?;
            claims::check_results(session, &engine)?;
            session.stage("claims", started, &verdict);
            (started, has_run) = (Instant::now(), true);
            render(&provider, &engine, &library, values)
        })?;
        if !has_run {
            session.stage("claims", started, "up to date");
            started = Instant::now();
        }
        let mut wanted: BTreeSet<PathBuf> = record.outputs.keys().map(|file| session.path(file)).collect();
        wanted.extend(copies.into_iter().flatten().chain([package, folder.join(VALUES_FILE)]));
        wanted.extend(
            manifest.makers().iter().flat_map(|maker| maker.outputs).map(|output| session.path(output.get_ref())),
        );
        remove_obsolete(session, &wanted)?;

        let Rendering { values, described, outputs, declared } = record.result;
        let signed = values::with_minus_signs(session, &values, || paper_sources(session));
        session
            .ledger
            .write(&folder.join(VALUES_FILE), heading(session, &manifest.file) + &values::definitions(&signed))?;
        declared.prune(session)?;
        declared.warnings.iter().for_each(|warning| session.say(warning.clone()));
        session.stage(
            "render",
            started,
            if has_run { counted(outputs.len(), "template") } else { "up to date".into() },
        );
        let outputs = outputs.into_iter().map(|(name, origin)| (folder.join(name), origin)).collect();
        Ok(Self { session: session.clone(), provider, library, values, signed, described, outputs, declared })
    }

    /// The file and line that the author wrote for a line of a generated file.
    pub fn source_of(&self, generated: &Path, line: usize) -> Option<(PathBuf, usize)> {
        let manifest = &self.session.manifest;
        if generated == self.session.generated_folder().join(VALUES_FILE) {
            let name = self.values.keys().nth(line.checked_sub(2)?)?;
            return Some((manifest.file.clone(), manifest.line_of(&manifest.values[name])));
        }
        let (_, lines) = self.outputs.get(generated)?;
        let &(file, line) = lines.get(line.saturating_sub(1)).or(lines.last())?;
        Some((self.library.files[file].path.clone(), line))
    }

    /// One line of TeX that defines the values which `code`, or a file that it includes, names.
    pub fn values_named_in(&self, code: &str, search: &[PathBuf]) -> String {
        let included = source::included_files(code, search, false);
        let texts = [code].into_iter().chain(included.iter().map(|(_, code)| code.as_str()));
        let named: Vec<&str> = texts.flat_map(|code| source::arguments(code, "val")).collect();
        values::definitions(self.signed.iter().filter(|(name, _)| named.contains(&name.as_str()))).replace("}%\n", "}")
    }
}

/// The main file and all that it includes, without comments.
pub fn paper_sources(session: &Session) -> Vec<(PathBuf, String)> {
    let main = session.main_file();
    let code = source::code(&files::read_lossy(&main));
    let search = [session.generated_folder(), files::parent(&main).to_owned(), session.root.clone()];
    let included = source::included_files(&code, &search, true);
    [(main, code)].into_iter().chain(included).collect()
}

fn load_templates(session: &Session, engine: &mut Engine) -> Result<Library> {
    let (folder, manifest) = (session.templates_folder(), &session.manifest);
    session.follow(&folder);
    if let Some(declared) = manifest.paper.templates.as_ref().filter(|_| !folder.is_dir()) {
        return Err(manifest.error_at(declared, "this folder does not exist").into());
    }
    session.cache.touch(files::all_under(&folder).into_iter().filter(|file| files::is_one_of(file, &["tera"])));
    Library::load(&folder, engine)
}

/// The output of a deleted template must not keep the paper building.
fn remove_obsolete(session: &Session, wanted: &BTreeSet<PathBuf>) -> Result<()> {
    let (folder, ledger) = (session.generated_folder(), &session.ledger);
    let written = ledger.written_under(&folder);
    let entries = walkdir::WalkDir::new(&folder).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    for file in entries.map(walkdir::DirEntry::into_path).filter(|file| !wanted.contains(file)) {
        let shadows_data = session.manifest.data.values().any(|set| {
            set.files.is_none() && session.path(set.file.get_ref()).ends_with(files::within(&file, &folder))
        });
        let was_generated = || shadows_data || written.contains(&file) || files::read_lossy(&file).starts_with(HEADING);
        if !ledger.remove(&file)? && was_generated() {
            ledger.set_aside(&file, "nothing generates this any more, but it may have been edited")?;
        }
    }
    Ok(())
}

/// Values, claims and templates may read one another and any data, so they are one step.
fn step(provider: &Provider, library: &Library) -> Result<Step> {
    let session = &provider.session;
    let mut step = Step::new("render", session.cache_folder().join("render.json"))
        .with("this program", session.cache.program_hash())
        .with(&session.shown(&session.manifest.file), &session.manifest.text)
        .with("a --set flag", format!("{:?}", session.settings.overrides));
    for name in session.manifest.data.keys() {
        if let Some(folder) = provider.data.folder(name)? {
            step = step.with(&format!("a file of data set `{name}`"), &folder.stamp);
        }
    }
    Ok(library.files.iter().fold(step, |step, file| step.with(&session.shown(&file.path), &file.source)))
}

fn render(provider: &Provider, engine: &Engine, library: &Library, values: Printed) -> Result<Work<Rendering>> {
    let (session, folder) = (&provider.session, provider.session.generated_folder());
    let sources = library.files.iter().enumerate().filter_map(|(index, file)| Some((index, file, file.output()?)));
    let rendered = sources.map(|(index, file, name)| {
        if [VALUES_FILE, "texkiln.sty"].contains(&name) {
            return Err(Diagnostic::error(format!("texkiln writes {name} itself")).in_file(&file.path).into());
        }
        let warned = locked(&provider.declared).warnings.len();
        let mut output = library.render(engine, index)?;
        locked(&provider.declared).warnings[warned..]
            .iter_mut()
            .for_each(|warning| warning.file = Some(files::within(&file.path, &session.root).to_owned()));
        let mut lines = std::mem::take(&mut output.lines);
        let text = if name.ends_with(".tex") {
            lines.insert(0, (index, 1));
            heading(session, &file.path) + &signs::with_minus_signs(output)
        } else {
            output.text
        };
        session.ledger.write(&folder.join(name), text)?;
        Ok((PathBuf::from(name), (index, lines)))
    });
    let outputs: Outputs = Error::gather(rendered)?.into_iter().collect();
    let describe = |(name, value): (&String, &tera::Value)| {
        let words = value::text(value).unwrap_or_else(|_| value::describe(value));
        (name.clone(), (words, files::hash_of(value.to_string())))
    };
    let declared = std::mem::take(&mut *locked(&provider.declared));
    let spools = declared.layers.values().map(|layer| layers::spool_file(session, &layer.spool));
    let written: Vec<PathBuf> = outputs.keys().map(|name| folder.join(name)).chain(spools).collect();
    let read = session
        .manifest
        .data
        .values()
        .filter(|set| set.files.is_none())
        .map(|set| session.path(set.file.get_ref()))
        .collect();
    Ok((
        read,
        written,
        Rendering { values, described: engine.values.iter().map(describe).collect(), outputs, declared },
    ))
}
