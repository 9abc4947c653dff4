//! What templates get from the build: data sets, and point layers whose points are stored until TeX
//! asks for them.

use super::Session;
use super::data_sets::DataSets;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use tera::Value;
use texkiln_base::cache::{CacheKey, Computed};
use texkiln_base::diagnostic::{Diagnostic, Result, counted};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_data::doubts;
use texkiln_exhibits::host::Host;
use texkiln_exhibits::points_call;
use texkiln_points::layer::{Layer, LayerRequest};
use texkiln_points::spool::{self, Extent};
use texkiln_template::evaluator::Evaluator;

/// What the template functions of one rendering left besides text.
#[derive(Default, Serialize, Deserialize)]
pub struct RenderNotes {
    pub layers: BTreeMap<String, Layer>,
    pub warnings: Vec<Diagnostic>,
}

/// Where the points of a layer are stored.
pub(crate) fn spool_file(session: &Session, name: &str) -> PathBuf {
    session
        .cache_folder()
        .join(session.of_target("points"))
        .join(name)
}

impl RenderNotes {
    /// Removes the spools of layers that are no longer declared.
    pub(crate) fn prune(&self, session: &Session) -> Result<()> {
        store::prune(&spool_file(session, ""), |file| {
            self.layers
                .values()
                .any(|layer| layer.spool == files::stem(file))
        })
    }
}

/// Serves the template functions, and collects what they leave.
pub struct TemplateHost {
    pub session: Arc<Session>,
    pub data: DataSets,
    pub notes: Mutex<RenderNotes>,
    /// The data sets that have had their warnings. Each expression that names one loads it again.
    examined: Mutex<BTreeSet<String>>,
    /// Each cell and curve so far, with its rows.
    pub parts: Mutex<Vec<(String, Vec<Value>)>>,
}

impl TemplateHost {
    /// A host for the session's data, and an evaluator of expressions that uses it.
    pub fn with_evaluator(session: &Arc<Session>) -> (Arc<Self>, Evaluator) {
        let host = Arc::new(Self {
            session: session.clone(),
            data: DataSets::new(session),
            notes: Mutex::default(),
            examined: Mutex::default(),
            parts: Mutex::default(),
        });
        let evaluator = Evaluator::new(
            session.manifest.clone(),
            host.clone(),
            &session.settings.extensions.functions,
        );
        (host, evaluator)
    }

    /// Tells the author of the warnings so far. After a failure, one of them may be its cause.
    pub(crate) fn report_warnings(&self) {
        let warnings = std::mem::take(&mut locked(&self.notes).warnings);
        warnings
            .into_iter()
            .for_each(|warning| self.session.say(warning));
    }

    /// The spool's name, the hash of its content, and how far its points reach.
    fn spool(&self, data: &Value, columns: [&str; 2]) -> Result<(String, Option<String>, Extent)> {
        let session = &self.session;
        let content = data
            .as_str()
            .map_or_else(|| Ok(data.to_string()), |name| self.data.fingerprint(name))?;
        let key = files::short_hash_of(format!("{content}{columns:?}"));
        let file = spool_file(session, &key);
        let Some(name) = data.as_str() else {
            let extent = spool::write(&file, |visit| points_call::of_rows(data, columns, visit))?;
            return Ok((key, files::hash(&file), extent));
        };
        let cache_key = CacheKey::new(format!("points of {name}"), file.with_extension("json"))
            .with("this program", session.cache.program_hash());
        let record = session.cache.cached(&cache_key, || {
            let extent = spool::write(&file, |visit| self.data.points(name, columns, visit))?;
            let data_file = session.path(session.manifest.data[name].file.get_ref());
            Ok(Computed {
                inputs: vec![data_file],
                outputs: vec![file.clone()],
                result: extent,
            })
        })?;
        Ok((
            key,
            record.outputs.into_values().next().flatten(),
            record.result,
        ))
    }
}

impl Host for TemplateHost {
    fn load(&self, name: &str) -> Result<Value> {
        let (content, mut warnings) = self.data.load_with_warnings(name)?;
        let (set, file) = self.data.declared(name)?;
        if set.files.is_none() && locked(&self.examined).insert(name.to_owned()) {
            warnings.extend(doubts::warnings(&content, &set.read_options()));
            for warning in warnings {
                self.warn(warning.in_file(files::within(&file, &self.session.root)));
            }
        }
        Ok(content)
    }

    fn layer(&self, data: &Value, request: LayerRequest) -> Result<String> {
        let (spool, content, extent) =
            self.spool(data, request.columns.each_ref().map(String::as_str))?;
        if extent.missing > 0 {
            let rows = counted(extent.missing as usize, "row");
            let [x, y] = &request.columns;
            let source = data.as_str().unwrap_or("a list");
            self.warn(Diagnostic::warning(format!(
                "the plot of {source} leaves out {rows} with no `{x}` or `{y}`"
            )));
        }
        let (layer, id, tex) = request.declare(spool, &content.unwrap_or_default(), &extent);
        locked(&self.notes).layers.insert(id, layer);
        Ok(tex)
    }

    fn ranges(&self, data: &Value, columns: [&str; 2]) -> Result<[[f64; 2]; 2]> {
        Ok(self.spool(data, columns)?.2.ranges())
    }

    fn trace(&self, part: String, rows: &[&Value]) {
        locked(&self.parts).push((part, rows.iter().copied().cloned().collect()));
    }

    fn warn(&self, warning: Diagnostic) {
        let warnings = &mut locked(&self.notes).warnings;
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }
}
