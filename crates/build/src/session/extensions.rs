//! What a Rust program can add to a paper: data generators and template functions.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;
use texkiln_template::evaluator::Function;

/// Writes a data file from its arguments.
pub type Generator = Arc<dyn Fn(Json, &mut dyn Write) -> anyhow::Result<()> + Send + Sync>;

/// The Rust code behind a paper. Generators and functions must depend on their arguments and
/// declared `inputs` alone, since their results are cached.
#[derive(Clone, Default)]
pub struct Extensions {
    pub(crate) generators: BTreeMap<String, Generator>,
    pub(crate) functions: BTreeMap<String, Function>,
    pub(crate) program: Option<Program>,
}

/// How to build an old revision with its own Rust code, and the folders that hold such code.
#[derive(Clone)]
pub struct Program {
    pub build_command: Vec<String>,
    pub sources: Vec<String>,
}

impl Extensions {
    /// No generators and no functions: what the `texkiln` binary has.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.generators.is_empty() && self.functions.is_empty() && self.program.is_none()
    }

    /// Serves `generator = "name"` in the manifest. `write` gets the data set's `args` and writes
    /// the content of its file.
    pub fn generator<Args: DeserializeOwned>(
        mut self,
        name: &str,
        write: impl Fn(Args, &mut dyn Write) -> anyhow::Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.generators.insert(
            name.to_owned(),
            Arc::new(move |args, out| write(serde_json::from_value(args)?, out)),
        );
        self
    }

    /// Makes `name(key=value, …)` callable in templates, values and claims.
    pub fn function<Args: DeserializeOwned, Output: Serialize>(
        mut self,
        name: &str,
        call: impl Fn(Args) -> anyhow::Result<Output> + Send + Sync + 'static,
    ) -> Self {
        let function = move |args| {
            Ok(tera::Value::try_from_serializable(&call(
                serde_json::from_value(args)?,
            )?)?)
        };
        self.functions.insert(name.to_owned(), Arc::new(function));
        self
    }

    /// Says that this program is itself part of the project, compiled from `sources` (paths from
    /// the root). Where those differ in an old revision, `diff` builds that revision with
    /// `build_command`, so that its values come from its own code.
    pub fn compiled_from(mut self, sources: &[&str], build_command: &[&str]) -> Self {
        let owned = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect();
        self.program = Some(Program {
            build_command: owned(build_command),
            sources: owned(sources),
        });
        self
    }
}
