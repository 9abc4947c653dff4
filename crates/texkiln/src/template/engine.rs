//! Tera, set up for LaTeX: the one engine behind templates, values, claims and command lines.

use super::escape::escape;
use super::host::Host;
use super::plot::call::plot;
use super::runtime::{Progress, Runtime};
use super::strict::{self, Mentions};
use super::{errors, formats, inference, lists, pivot, points_call, statistics, table, tokens};
use crate::base::diagnostic::{Diagnostic, Error as Failure, Result};
use crate::base::text::locked;
use crate::data::structured::toml_value;
use crate::data::value;
use crate::manifest::paper::Manifest;
use indexmap::IndexMap;
use std::collections::BTreeMap;
use std::sync::Arc;
use tera::{Context, Kwargs, State, Tera, TeraResult, Value};

pub type Function = Arc<dyn Fn(serde_json::Value) -> anyhow::Result<Value> + Send + Sync>;

pub struct Engine {
    pub manifest: Arc<Manifest>,
    pub tera: Tera,
    runtime: Runtime,
    host: Arc<dyn Host>,
    function_names: Vec<String>,
    /// The manifest's values, as far as they have been evaluated.
    pub values: IndexMap<String, Value>,
}

/// A function that makes TeX from the rows in its argument `data`.
type Maker = fn(&Value, &Kwargs, &dyn Host) -> TeraResult<String>;

const MAKERS: [(&str, Maker); 2] =
    [("table", |rows, args, _| table::table(rows, args)), ("pivot_table", pivot::pivot_table)];

/// The names that a manifest expression uses.
pub fn mentions_of(expression: &str) -> Mentions {
    let mut mentions = Mentions::default();
    strict::rewrite(&tokens::tokenize(expression, None).0, &mut mentions);
    mentions
}

pub fn latex_tera() -> Tera {
    let mut tera = Tera::new();
    let delimiters = tera::Delimiters {
        block_start: "<%".into(),
        block_end: "%>".into(),
        variable_start: "<<".into(),
        variable_end: ">>".into(),
        comment_start: "<#".into(),
        comment_end: "#>".into(),
    };
    tera.set_delimiters(delimiters).expect("the delimiters are distinct and two bytes long");
    tera.set_escape_fn(|text, out| out.write_all(escape(text).as_bytes()));
    tera.autoescape_on([""]);
    tera
}

impl Engine {
    pub fn new(manifest: Arc<Manifest>, host: Arc<dyn Host>, functions: &BTreeMap<String, Function>) -> Self {
        let mut tera = latex_tera();
        let runtime = Runtime::install(&mut tera, manifest.limits);
        formats::install(&mut tera);
        lists::install(&mut tera);
        statistics::install(&mut tera);
        inference::install(&mut tera);
        for (name, make) in MAKERS {
            let (host, runtime) = (host.clone(), runtime.clone());
            tera.register_function(name, move |args: Kwargs, _: &State| -> TeraResult<Value> {
                let data: &Value = args.must_get("data")?;
                let rows = data.as_str().map_or(Ok(data.clone()), |name| runtime.pass_on(host.load(name)))?;
                Ok(Value::safe_string(&make(&rows, &args, &*host)?))
            });
        }
        let (drawer, progress) = (host.clone(), runtime.clone());
        tera.register_function("points", move |args: Kwargs, _: &State| -> TeraResult<Value> {
            let tex = drawer.layer(args.must_get("data")?, points_call::read(&args)?);
            Ok(Value::safe_string(&progress.pass_on(tex)?))
        });
        let (plotter, progress) = (host.clone(), runtime.clone());
        tera.register_function("plot", move |args: Kwargs, _: &State| -> TeraResult<Value> {
            Ok(Value::safe_string(&plot(&args, &*plotter, &progress)?))
        });
        for (name, function) in functions.clone() {
            tera.register_function(name.clone(), move |args: Kwargs, _: &State| {
                let args = args.iter().map(|(key, value)| (key.to_string(), value::to_json(value))).collect();
                function(args).map_err(|cause| tera::Error::message(format!("{name}(…): {cause:#}")))
            });
        }
        let built_in = MAKERS
            .iter()
            .map(|(name, _)| *name)
            .chain(["params", "values", "points", "plot", "range"])
            .chain(inference::FUNCTIONS);
        let function_names = built_in.map(str::to_owned).chain(functions.keys().cloned()).collect();
        Self { manifest, tera, runtime, host, function_names, values: IndexMap::new() }
    }

    /// Holds only the data sets that are mentioned, so that one which is only plotted is never loaded.
    pub fn context(&self, mentions: &Mentions) -> Result<Context> {
        let manifest = &self.manifest;
        let mut context = Context::new();
        for name in mentions.roots() {
            let value = match (name, self.values.get(name)) {
                ("params", _) => {
                    value::map_of(manifest.params.iter().map(|(key, v)| (key.as_str(), toml_value(v.get_ref()))))
                }
                ("values", _) => self.values.clone().into(),
                _ if manifest.data.contains_key(name) => self.host.load(name)?,
                (_, Some(value)) => value.clone(),
                _ => continue,
            };
            context.insert_value(name.to_owned(), value);
        }
        Ok(context)
    }

    /// Runs one render from a clean slate, and returns what it left.
    pub fn run(&self, render: impl FnOnce(Runtime) -> TeraResult<()>) -> (Progress, TeraResult<()>) {
        *locked(&self.runtime.progress) = Progress::default();
        let outcome = render(self.runtime.clone()).and_then(|()| self.runtime.check_size());
        (std::mem::take(&mut locked(&self.runtime.progress)), outcome)
    }

    /// `failure` is a function's own error, which says more than Tera's copy of it.
    pub fn diagnose(&self, error: &tera::Error, failure: Option<Failure>, locals: Option<&[String]>) -> Failure {
        let manifest = &self.manifest;
        let global = manifest.data.keys().chain(manifest.values.keys()).chain(&self.function_names);
        let names: Vec<String> = global.chain(locals.unwrap_or_default()).cloned().collect();
        failure.unwrap_or_else(|| errors::explain(error, &names, locals.is_some()).into())
    }

    /// The value of an expression that stands at `line` of the manifest.
    pub fn evaluate(&self, expression: &str, line: usize) -> Result<Value> {
        let mut mentions = Mentions::default();
        let strict = strict::rewrite(&tokens::tokenize(expression, None).0, &mut mentions);
        let context = self.context(&mentions)?;
        let source = format!("<< ({strict}) | __keep >>");
        let (progress, outcome) = self.run(|out| self.tera.render_str_to(&source, &context, true, out));
        let here = |problem: Diagnostic| problem.or_at(&self.manifest.file, line);
        outcome.map_err(|error| self.diagnose(&error, progress.failure, None).map(here))?;
        let value = progress.kept.filter(|value| !value.is_undefined());
        value.ok_or_else(|| here(Diagnostic::error("this expression has no value")).into())
    }

    /// [`Self::evaluate`] for what must be known before any data exists.
    pub fn evaluate_from_params(&self, expression: &str, line: usize) -> Result<Value> {
        let manifest = &self.manifest;
        if let Some(name) = mentions_of(expression).roots().find(|&name| name != "params" && manifest.defines(name)) {
            let problem = Diagnostic::error(format!("`{name}` is not known yet when data is made")).culprit(name);
            return Err(problem.at(&manifest.file, line).hint("only `params` can be used here").into());
        }
        self.evaluate(expression, line)
    }

    /// One word of a command line, with each `<< expression >>` replaced by its text.
    pub fn fill_in(&self, word: &str, line: usize) -> Result<String> {
        let (mut filled, mut rest) = (String::new(), word);
        while let Some((before, after)) = rest.split_once("<<") {
            // A script on the command line may have its own `<<`.
            let end = tokens::tokenize(after, Some(">>")).1;
            let Some(end) = end.filter(|&end| after[..end].contains("params.")) else {
                filled.extend([before, "<<"]);
                rest = after;
                continue;
            };
            let value = self.evaluate_from_params(&after[..end], line)?;
            let text = value::text(&value).map_err(|error| self.at_manifest_line(&error, line))?;
            filled.extend([before, &text]);
            rest = after[end..].split_once(">>").map_or("", |(_, rest)| rest);
        }
        Ok(filled + rest)
    }

    pub fn at_manifest_line(&self, error: &tera::Error, line: usize) -> Diagnostic {
        errors::explain(error, &[], false).at(&self.manifest.file, line)
    }
}
