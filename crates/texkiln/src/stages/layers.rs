//! What templates get from the build: data sets, and point layers whose points are spooled for later.

use super::data_sets::DataSets;
use super::session::Session;
use crate::base::cache::Step;
use crate::base::diagnostic::{Diagnostic, Result, counted};
use crate::base::disk::store;
use crate::base::files;
use crate::base::text::locked;
use crate::points::layer::{Layer, Request};
use crate::points::spool::{self, Extent};
use crate::template::host::Host;
use crate::template::points_call;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use tera::Value;

/// What the functions in one rendering came to.
#[derive(Default, Serialize, Deserialize)]
pub struct Declared {
    pub layers: BTreeMap<String, Layer>,
    pub warnings: Vec<Diagnostic>,
}

pub fn spool_file(session: &Session, name: &str) -> PathBuf {
    session.cache_folder().join("points").join(name)
}

impl Declared {
    /// Removes the spools of layers that are no longer declared.
    pub fn prune(&self, session: &Session) -> Result<()> {
        store::prune(&spool_file(session, ""), |file| {
            self.layers.values().any(|layer| layer.spool == files::stem(file))
        })
    }
}

pub struct Provider {
    pub session: Arc<Session>,
    pub data: DataSets,
    pub declared: Mutex<Declared>,
    /// Each cell and curve so far, with its rows.
    pub parts: Mutex<Vec<(String, Vec<Value>)>>,
}

impl Provider {
    /// The spool's name, the hash of its content, and how far its points reach.
    fn spool(&self, data: &Value, columns: [&str; 2]) -> Result<(String, Option<String>, Extent)> {
        let session = &self.session;
        let content = data.as_str().map_or_else(|| Ok(data.to_string()), |name| self.data.fingerprint(name))?;
        let key = files::short_hash_of(format!("{content}{columns:?}"));
        let file = spool_file(session, &key);
        let Some(name) = data.as_str() else {
            let extent = spool::write(&file, |visit| points_call::of_rows(data, columns, visit))?;
            return Ok((key, files::hash(&file), extent));
        };
        let step = Step::new(format!("points of {name}"), file.with_extension("json"))
            .with("this program", session.cache.program_hash());
        let record = session.cache.cached(&step, || {
            let extent = spool::write(&file, |visit| self.data.points(name, columns, visit))?;
            Ok((vec![session.path(session.manifest.data[name].file.get_ref())], vec![file.clone()], extent))
        })?;
        Ok((key, record.outputs.into_values().next().flatten(), record.result))
    }
}

impl Host for Provider {
    fn load(&self, name: &str) -> Result<Value> {
        self.data.load(name)
    }

    fn layer(&self, data: &Value, request: Request) -> Result<String> {
        let (spool, content, extent) = self.spool(data, request.columns.each_ref().map(String::as_str))?;
        if extent.missing > 0 {
            let (rows, [x, y]) = (counted(extent.missing as usize, "row"), &request.columns);
            let source = data.as_str().unwrap_or("a list");
            self.warn(Diagnostic::warning(format!("the plot of {source} leaves out {rows} with no `{x}` or `{y}`")));
        }
        let (layer, id, tex) = request.declare(spool, &content.unwrap_or_default(), &extent);
        locked(&self.declared).layers.insert(id, layer);
        Ok(tex)
    }

    fn trace(&self, part: String, rows: &[&Value]) {
        locked(&self.parts).push((part, rows.iter().copied().cloned().collect()));
    }

    fn warn(&self, warning: Diagnostic) {
        let warnings = &mut locked(&self.declared).warnings;
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }
}
