//! Stage 4: evaluates `[values]`, each after those that it mentions.
//!
//! Values, claims and templates may read one another and any data, so they share one record in the
//! cache. This stage looks that record up, and the rendering stage stores it.

use super::data::CheckedData;
use super::in_place::{self, InPlace};
use crate::session::Session;
use crate::session::data_sets::DataSets;
use crate::session::host::RenderNotes;
use rayon::prelude::*;
use regex_lite::Regex;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Instant;
use texkiln_base::cache::{CacheKey, Record};
use texkiln_base::diagnostic::{Error, Result};
use texkiln_base::files;
use texkiln_base::hashes::FileTime;
use texkiln_base::text::pattern;
use texkiln_base::threads;
use texkiln_exhibits::escape;
use texkiln_manifest::paper::{Manifest, expression};
use texkiln_syntax::values::expression_of;
use texkiln_template::collection::{LineMap, Templates};
use texkiln_template::evaluator::Evaluator;
use texkiln_template::mentions::Mentions;

static GROUPED_NUMBER: LazyLock<Regex> = LazyLock::new(|| pattern(r"^-?\d{1,3}(,\d{3})+(\.\d+)?$"));

/// The TeX for each value that can be printed. Lists and maps serve other expressions only.
pub type Printed = BTreeMap<String, String>;

/// A value in words, with a hash of its whole content.
#[derive(Clone, Serialize, Deserialize)]
pub struct Description {
    pub words: String,
    pub hash: String,
}

/// Where a generated file came from.
#[derive(Serialize, Deserialize)]
pub struct GeneratedFrom {
    /// The index of its template.
    pub template: usize,
    pub lines: LineMap,
}

/// What the cache remembers of the values, the claims and the templates.
#[derive(Serialize, Deserialize)]
pub struct RenderRecord {
    pub values: Printed,
    pub described: BTreeMap<String, Description>,
    /// By their paths from `build/generated`.
    pub outputs: BTreeMap<PathBuf, GeneratedFrom>,
    pub notes: RenderNotes,
}

/// Whether the values were computed in this run.
pub enum Evaluation {
    /// No, since nothing has changed that they, the claims or the templates read.
    UpToDate(Record<RenderRecord>),
    /// Yes. The record is to be stored under `key`, for data that was read after `read_after`.
    New {
        printed: Printed,
        key: CacheKey,
        read_after: FileTime,
    },
}

/// A project whose values are known.
pub struct Values {
    pub data: CheckedData,
    pub templates: Templates,
    pub evaluation: Evaluation,
    pub in_place: InPlace,
    /// When this stage began.
    pub started: Instant,
}

/// Loads the templates, and evaluates the values unless the cache has them.
pub(crate) fn compute(mut data: CheckedData) -> Result<Values> {
    let started = Instant::now();
    let session = &data.session;
    let templates = read_templates(session)?;
    // A paper with no manifest has no data, and may well have a `\valof` of its own.
    let has_manifest = session.settings.lone_file.is_none();
    let in_place = if has_manifest {
        in_place::find(session)
    } else {
        InPlace::new()
    };
    let key = cache_key(&data, &templates)?.with(r"a \valof", format!("{:?}", in_place.keys()));
    let evaluation = match session.cache.lookup(&key) {
        Ok(record) => Evaluation::UpToDate(record),
        Err(miss) => {
            session.explain(&key.name, miss);
            let read_after = session.cache.now()?;
            threads::together(
                || templates.compile(&mut data.evaluator),
                || load_ahead(&session.manifest, &data.host.data),
            )?;
            // A broken file among many is an error even if nothing reads them yet.
            for (name, _) in session
                .manifest
                .data
                .iter()
                .filter(|(_, set)| set.files.is_some())
            {
                data.host.data.load(name)?;
            }
            let mut printed = evaluate(&mut data.evaluator)?;
            printed.extend(evaluate_in_place(&mut data.evaluator, &in_place)?);
            Evaluation::New {
                printed,
                key,
                read_after,
            }
        }
    };
    Ok(Values {
        data,
        templates,
        evaluation,
        in_place,
        started,
    })
}

/// Reads the data sets that the values and the claims name. A fault is told when they ask for them.
fn load_ahead(manifest: &Manifest, sets: &DataSets) {
    let claims = manifest.claims.iter();
    let claims = claims.map(|claim| claim.holds.get_ref().clone());
    let expressions = manifest.values.values().map(expression).chain(claims);
    let mentions = Vec::from_iter(expressions.map(|expression| Mentions::of(&expression)));
    let names = BTreeSet::from_iter(mentions.iter().flat_map(Mentions::roots));
    names
        .into_par_iter()
        .filter(|name| manifest.data.contains_key(*name))
        .for_each(|name| drop(sets.load(name)));
}

fn read_templates(session: &Session) -> Result<Templates> {
    let folder = session.templates_folder();
    session.watch_folder(&folder);
    if let Some(declared) = session
        .manifest
        .paper
        .templates
        .as_ref()
        .filter(|_| !folder.is_dir())
    {
        return Err(session
            .manifest
            .error_at(declared, "this folder does not exist")
            .into());
    }
    session.cache.touch(
        files::all_under(&folder)
            .into_iter()
            .filter(|file| files::is_one_of(file, &["tera"])),
    );
    Templates::read(&folder)
}

fn cache_key(data: &CheckedData, templates: &Templates) -> Result<CacheKey> {
    let session = &data.session;
    let mut key = CacheKey::new(
        "render",
        session
            .cache_folder()
            .join(session.of_target("render") + ".json"),
    )
    .with("this program", session.cache.program_hash())
    .with(
        &session.shown(&session.manifest.file),
        &session.manifest.text,
    )
    .with("a --set flag", format!("{:?}", session.settings.overrides));
    for name in session.manifest.data.keys() {
        if let Some(folder) = data.host.data.folder(name)? {
            key = key.with(&format!("a file of data set `{name}`"), &folder.stamp);
        }
    }
    Ok(templates.files.iter().fold(key, |key, file| {
        key.with(&session.shown(&file.path), &file.source)
    }))
}

/// Evaluates every value, and leaves the results in `evaluator` for claims and templates to read.
pub fn evaluate(evaluator: &mut Evaluator) -> Result<Printed> {
    let manifest = evaluator.manifest.clone();
    for name in evaluation_order(&manifest)? {
        let entry = &manifest.values[name];
        let value = evaluator.evaluate(&expression(entry), manifest.line_of(entry))?;
        evaluator.values.insert(name.to_owned(), value);
    }
    let printable = evaluator
        .values
        .iter()
        .filter(|(_, value)| !value.is_array() && !value.is_map());
    let printed = printable.map(|(name, value)| {
        let line = manifest.line_of(&manifest.values[name]);
        let tex = escape::tex(value).map_err(|error| evaluator.at_manifest_line(error, line))?;
        Ok((name.clone(), with_tight_commas(tex)))
    });
    Ok(Error::gather(printed)?.into_iter().collect())
}

/// In math mode a bare comma is followed by a space.
pub(crate) fn with_tight_commas(tex: String) -> String {
    if GROUPED_NUMBER.is_match(&tex) {
        tex.replace(',', "{,}")
    } else {
        tex
    }
}

fn evaluate_in_place(evaluator: &mut Evaluator, in_place: &InPlace) -> Result<Printed> {
    let evaluate = |(name, (file, line)): (&String, &(PathBuf, usize))| {
        let expression = expression_of(name).unwrap_or_default();
        let value = evaluator.evaluate_with(expression, (file, *line), None)?;
        let here = |error: texkiln_data::problem::ExpressionError| {
            error
                .into_error(&[])
                .map(|problem| problem.or_at(file, *line))
        };
        let tex = escape::tex(&value).map_err(here)?;
        Ok((
            (name.clone(), with_tight_commas(tex)),
            (name.clone(), value),
        ))
    };
    let (printed, values): (Printed, Vec<_>) = Error::gather(in_place.iter().map(evaluate))?
        .into_iter()
        .unzip();
    evaluator.in_place.extend(values);
    Ok(printed)
}

/// The names of all values, each after those that it reads.
fn evaluation_order(manifest: &Manifest) -> Result<Vec<&str>> {
    let mut order = Vec::new();
    for name in manifest.values.keys() {
        add_after_its_needs(manifest, name, &mut Vec::new(), &mut order)?;
    }
    Ok(order)
}

/// `path` holds the values that are waiting for `name`.
fn add_after_its_needs<'a>(
    manifest: &'a Manifest,
    name: &'a str,
    path: &mut Vec<&'a str>,
    order: &mut Vec<&'a str>,
) -> Result<()> {
    if order.contains(&name) {
        return Ok(());
    }
    let entry = &manifest.values[name];
    if let Some(start) = path.iter().position(|earlier| *earlier == name) {
        let message = format!(
            "these values form a cycle: {} → {name}",
            path[start..].join(" → ")
        );
        return Err(manifest.error_at(entry, message).into());
    }
    let mentions = Mentions::of(&expression(entry));
    let is_read = |other: &&String| {
        let by_bare_name =
            mentions.roots().any(|root| root == *other) && !manifest.data.contains_key(*other);
        by_bare_name
            || mentions.variables.contains(&format!("values.{other}"))
            || (*other != name && mentions.reads("values", other))
    };
    path.push(name);
    for other in manifest.values.keys().filter(is_read) {
        add_after_its_needs(manifest, other, path, order)?;
    }
    path.pop();
    order.push(name);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_manifest::paper::Manifest;

    #[test]
    fn a_value_comes_after_those_that_it_reads_by_either_spelling() {
        let manifest = Manifest::sample("[values]\na = 'b + values.c'\nb = 'c'\nc = 1").unwrap();
        assert_eq!(evaluation_order(&manifest).unwrap(), ["c", "b", "a"]);
    }

    #[test]
    fn a_cycle_is_named_from_where_it_closes() {
        let error =
            evaluation_order(&Manifest::sample("[values]\na = 'b'\nb = 'c'\nc = 'b'").unwrap())
                .unwrap_err();
        assert_eq!(
            error.to_string(),
            "paper.toml:6: these values form a cycle: b → c → b"
        );
    }

    #[test]
    fn a_value_may_read_the_data_set_of_its_own_name() {
        let manifest =
            Manifest::sample("[data.runs]\nfile = 'a.csv'\n[values]\nruns = 'runs | length'")
                .unwrap();
        assert_eq!(evaluation_order(&manifest).unwrap(), ["runs"]);
    }
}
