//! Stage 3: checks that each data set is there, and gives TeX a plain copy of each table that needs
//! one.

use super::steps::StepsDone;
use crate::session::Session;
use crate::session::host::TemplateHost;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::cache::{CacheKey, Computed};
use texkiln_base::diagnostic::{Error, Result, counted};
use texkiln_base::disk::store;
use texkiln_base::event::Stage;
use texkiln_base::files;
use texkiln_template::evaluator::Evaluator;

/// A project whose data can be read.
pub struct CheckedData {
    pub session: Arc<Session>,
    pub host: Arc<TemplateHost>,
    pub evaluator: Evaluator,
    /// The tables in `build/generated` that TeX reads in place of the author's.
    pub plain_copies: Vec<PathBuf>,
}

/// Fails if a data set is missing, or if a `.csv` or `.tsv` file is malformed.
pub(crate) fn check(steps: StepsDone) -> Result<CheckedData> {
    let StepsDone { parameters, ran } = steps;
    let session = parameters.session;
    let manifest = &session.manifest;
    let copies = Error::gather(
        manifest
            .data
            .keys()
            .map(|name| check_set(&parameters.host, name)),
    )?;
    let is_declared = |record: &Path| {
        manifest
            .data
            .contains_key(files::name(record).split('.').next().unwrap_or_default())
    };
    store::prune(&session.cache_folder().join("data"), is_declared)?;

    let steps = if manifest.steps.is_empty() {
        String::new()
    } else {
        format!("{}, ", counted(manifest.steps.len(), "step"))
    };
    let summary = format!(
        "{steps}{}, {ran} remade",
        counted(manifest.data.len(), "data set")
    );
    if !manifest.data.is_empty() || !manifest.steps.is_empty() {
        session.stage(Stage::Data, parameters.started, summary);
    }
    let plain_copies = copies.into_iter().flatten().collect();
    Ok(CheckedData {
        session,
        host: parameters.host,
        evaluator: parameters.evaluator,
        plain_copies,
    })
}

/// Returns the plain copy, if the data set is a table that pgfplots could not read as it is.
fn check_set(host: &TemplateHost, name: &str) -> Result<Option<PathBuf>> {
    let session = &host.session;
    let (set, path) = host.data.declared(name)?;
    session
        .cache
        .touch(set.files.is_none().then(|| path.clone()));
    if host.data.folder(name)?.is_none() && !path.is_file() {
        let problem = session.manifest.error_at(
            &set.file,
            format!("{} does not exist", set.file.get_ref().display()),
        );
        return Err(problem
            .hint("paths in paper.toml start at the project's root")
            .into());
    }
    let delimiter = match files::extension(&path).as_str() {
        "csv" => b',',
        "tsv" => b'\t',
        _ => return Ok(None),
    };
    // TeX may know the file by its path from the main file or from the root.
    let known_as = path
        .strip_prefix(files::parent(&session.main_file()))
        .or(path.strip_prefix(&session.root));
    let Some(known_as) = known_as.ok().filter(|_| set.generator.is_none()) else {
        return Ok(None);
    };
    let copy = session.generated_folder().join(known_as);
    let record_file = session
        .cache_folder()
        .join(format!("data/{name}.{}.json", session.of_target("checked")));
    let key = CacheKey::new(format!("check {name}"), record_file)
        .with(
            "its manifest entry",
            format!(
                "{:?}{copy:?}{:?}",
                set.read_options(),
                session.manifest.limits
            ),
        )
        .with("this program", session.cache.program_hash());
    let record = session.cache.cached(&key, || {
        let mut is_needed = false;
        if let Some(table) = host
            .data
            .table(name)?
            .filter(|table| !table.is_clean(delimiter))
        {
            session
                .ledger
                .write_with(&copy, |out| table.write_clean(delimiter, out))?;
            is_needed = files::hash(&copy) != session.cache.hash(&path);
        }
        if !is_needed {
            session.ledger.remove(&copy)?;
        }
        Ok(Computed {
            inputs: vec![path.clone()],
            outputs: vec![copy.clone()],
            result: is_needed,
        })
    })?;
    Ok(record.result.then_some(copy))
}
