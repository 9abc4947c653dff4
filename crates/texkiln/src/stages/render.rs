//! The rendering stage: everything in `build/generated`, and the way back from it to the sources.

use crate::base::cache::{Step, Work};
use crate::base::diagnostic::{Diagnostic, Error, Result, counted};
use crate::base::files;
use crate::base::process::locked;
use crate::data;
use crate::points::Declared;
use crate::stages::claims;
use crate::stages::session::Session;
use crate::stages::values::{self, Printed};
use crate::template::{LineMap, Templates, number};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub const PACKAGE: &str = include_str!("../tex/texkiln.sty");
pub const VALUES_FILE: &str = "texkiln-values.tex";

/// For each generated file, its template's index and its lines. Line 1 is the heading.
type Outputs = BTreeMap<PathBuf, (usize, LineMap)>;

/// All that is computed without TeX.
pub struct Rendered {
    pub session: Arc<Session>,
    pub templates: Templates,
    pub values: Printed,
    /// Every value in words, lists and maps too, with a hash of its whole content.
    pub described: BTreeMap<String, (String, String)>,
    pub outputs: Outputs,
    pub declared: Declared,
}

/// What is remembered of a rendering. Its outputs are named from `build/generated`.
#[derive(Serialize, Deserialize)]
struct Rendering {
    values: Printed,
    described: BTreeMap<String, (String, String)>,
    outputs: Outputs,
    declared: Declared,
}

impl Rendered {
    /// As for a paper that has no computed content.
    pub fn empty(session: &Arc<Session>) -> Result<Self> {
        write_package(session)?;
        let (values, described, outputs, declared) = Default::default();
        Ok(Self { session: session.clone(), templates: Templates::new(session), values, described, outputs, declared })
    }

    /// Runs the stages up to and including rendering.
    pub fn compute(session: &Arc<Session>) -> Result<Self> {
        let (mut started, manifest, folder) = (Instant::now(), &session.manifest, session.generated_folder());
        let mut templates = Templates::new(session);
        claims::check_parameters(session, &templates)?;
        let summary = data::produce(session, &templates)?;
        let copies = Error::gather(manifest.data.keys().map(|name| templates.data.present_to_tex(name)))?;
        session.stage("data", started, summary);

        started = Instant::now();
        templates.load_files()?;
        let verdict =
            format!("{} checked, {} computed", manifest.claims.len(), counted(manifest.values.len(), "value"));
        let mut has_run = false;
        let record = session.cached(&step(session, &templates), || {
            let values = values::evaluate(session, &mut templates)?;
            claims::check_results(session, &templates)?;
            session.stage("claims", started, &verdict);
            (started, has_run) = (Instant::now(), true);
            render(session, &templates, values)
        })?;
        if !has_run {
            session.stage("claims", started, "up to date");
            started = Instant::now();
        }

        // The output of a deleted template must not keep the paper building.
        let mut wanted: BTreeSet<PathBuf> = record.outputs.keys().map(|file| session.path(file)).collect();
        wanted.extend(copies.into_iter().flatten());
        files::all_under(&folder)
            .iter()
            .filter(|file| !wanted.contains(*file))
            .try_for_each(|file| files::remove(file))?;

        let Rendering { values, described, outputs, declared } = record.result;
        declared.prune(session)?;
        declared.warnings.iter().for_each(|warning| session.say(warning.clone()));
        session.stage(
            "render",
            started,
            if has_run { counted(outputs.len(), "template") } else { "up to date".into() },
        );
        let outputs = outputs.into_iter().map(|(name, origin)| (folder.join(name), origin)).collect();
        Ok(Self { session: session.clone(), templates, values, described, outputs, declared })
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
        Some((self.templates.files[file].path.clone(), line))
    }
}

/// Values, claims and templates may read one another and any data, so they are one step.
fn step(session: &Session, templates: &Templates) -> Step {
    let step = Step::new("render", session.cache_folder().join("render.json"))
        .with("this program", session.cache.program_hash())
        .with(&session.shown(&session.manifest.file), &session.manifest.text)
        .with("a --set flag", format!("{:?}", session.project.overrides));
    templates.files.iter().fold(step, |step, file| step.with(&session.shown(&file.path), &file.source))
}

/// Puts `texkiln.sty` where TeX finds it.
fn write_package(session: &Session) -> Result<PathBuf> {
    let file = session.generated_folder().join("texkiln.sty");
    files::write(&file, PACKAGE).map(|()| file)
}

fn render(session: &Session, templates: &Templates, values: Printed) -> Result<Work<Rendering>> {
    let folder = session.generated_folder();
    let heading =
        |source: &Path| format!("% Generated from {} by texkiln. Edit that file, then build.\n", session.shown(source));
    let sources = templates.files.iter().enumerate().filter_map(|(index, file)| Some((index, file, file.output()?)));
    let rendered = sources.map(|(index, file, output)| {
        if [VALUES_FILE, "texkiln.sty", "texkiln-figures.tex"].contains(&output) {
            return Err(Diagnostic::error(format!("texkiln writes {output} itself")).in_file(&file.path).into());
        }
        let (mut text, mut lines) = templates.render(index)?;
        if output.ends_with(".tex") {
            text.insert_str(0, &heading(&file.path));
            lines.insert(0, (index, 1));
        }
        files::write(&folder.join(output), text)?;
        Ok((PathBuf::from(output), (index, lines)))
    });
    let outputs: Outputs = Error::gather(rendered)?.into_iter().collect();
    files::write(&folder.join(VALUES_FILE), heading(&session.manifest.file) + &values::definitions(&values))?;

    let describe = |(name, value): (&String, &tera::Value)| {
        let words = number::text(value).unwrap_or_else(|_| number::describe(value));
        (name.clone(), (words, files::hash_of(value.to_string())))
    };
    let declared = std::mem::take(&mut *locked(&templates.declared));
    let mut written: Vec<PathBuf> = outputs.keys().map(|name| folder.join(name)).collect();
    written.extend([write_package(session)?, folder.join(VALUES_FILE)]);
    written.extend(declared.layers.values().map(|layer| layer.spool(session)));
    let read = session.manifest.data.values().map(|set| session.path(set.file.get_ref())).collect();
    Ok((
        read,
        written,
        Rendering { values, described: templates.values.iter().map(describe).collect(), outputs, declared },
    ))
}
