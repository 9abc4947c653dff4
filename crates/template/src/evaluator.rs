//! Tera, set up for LaTeX. It evaluates the templates, the values, the claims and the words of
//! command lines.

use crate::errors::TeraInput;
use crate::mentions::Mentions;
use crate::registry::Registry;
use crate::runtime::{RenderState, Runtime};
use crate::{errors, formats, inference, lists, statistics, strict, tokens};
use indexmap::IndexMap;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use tera::{Context, Kwargs, Tera, TeraResult, Value};
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_base::text::locked;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::structured::toml_value;
use texkiln_data::{packed, value};
use texkiln_exhibits::escape::escape;
use texkiln_exhibits::host::Host;
use texkiln_exhibits::plot::call::plot;
use texkiln_exhibits::{pivot, points_call, table};
use texkiln_manifest::paper::Manifest;

/// A function that a Rust program adds to the templates.
pub type Function = Arc<dyn Fn(serde_json::Value) -> anyhow::Result<Value> + Send + Sync>;

/// Evaluates expressions and templates against one project's manifest and data.
pub struct Evaluator {
    pub manifest: Arc<Manifest>,
    pub tera: Tera,
    runtime: Runtime,
    host: Arc<dyn Host>,
    pub function_names: Vec<String>,
    /// The manifest's values, as far as they have been evaluated.
    pub values: IndexMap<String, Value>,
    /// The results of the expressions that stand in the paper itself.
    pub in_place: IndexMap<String, Value>,
}

/// A function that makes TeX from the rows in its argument `data`.
type TableFunction = fn(&Value, &Kwargs, &dyn Host) -> ExpressionResult<String>;

const TABLE_FUNCTIONS: [(&str, TableFunction); 3] = [
    ("regression_table", |rows, args, _| {
        texkiln_exhibits::regression_table::regression_table(rows, args)
    }),
    ("table", |rows, args, _| table::table(rows, args)),
    ("pivot_table", pivot::pivot_table),
];

/// A Tera with the delimiters and the escaping for LaTeX, and none of texkiln's filters.
pub(crate) fn latex_tera() -> Tera {
    let mut tera = Tera::new();
    let delimiters = tera::Delimiters {
        block_start: "<%".into(),
        block_end: "%>".into(),
        variable_start: "<<".into(),
        variable_end: ">>".into(),
        comment_start: "<#".into(),
        comment_end: "#>".into(),
    };
    tera.set_delimiters(delimiters)
        .expect("the delimiters are distinct and two bytes long");
    tera.set_escape_fn(|text, out| out.write_all(escape(text).as_bytes()));
    tera.autoescape_on([""]);
    tera
}

fn install_tables_and_plots(registry: &mut Registry, host: &Arc<dyn Host>) {
    for (name, make) in TABLE_FUNCTIONS {
        let host = host.clone();
        registry.function(name, move |args| {
            let data: &Value = args.must_get("data")?;
            let rows = data
                .as_str()
                .map_or(Ok(data.clone()), |name| host.load(name))?;
            Ok(Value::safe_string(&make(&rows, args, &*host)?))
        });
    }
    let for_points = host.clone();
    registry.function("points", move |args| {
        Ok(Value::safe_string(
            &for_points.layer(args.must_get("data")?, points_call::read(args)?)?,
        ))
    });
    let for_plots = host.clone();
    registry.function("plot", move |args| {
        Ok(Value::safe_string(&plot(args, &*for_plots)?))
    });
}

impl Evaluator {
    /// An evaluator with all built-in filters and functions, and with `functions` besides.
    pub fn new(
        manifest: Arc<Manifest>,
        host: Arc<dyn Host>,
        functions: &BTreeMap<String, Function>,
    ) -> Self {
        let mut tera = latex_tera();
        let runtime = Runtime::install(&mut tera, manifest.limits);
        let built_in = ["params", "values", "range"].map(str::to_owned).into();
        let mut registry = Registry {
            tera: &mut tera,
            runtime: &runtime,
            host: &host,
            function_names: built_in,
        };
        formats::install(&mut registry);
        lists::install(&mut registry);
        crate::operators::install(&mut registry);
        statistics::install(&mut registry);
        inference::install(&mut registry);
        install_tables_and_plots(&mut registry, &host);
        for (name, function) in functions.clone() {
            registry.function(&name.clone(), move |args| {
                let args = args
                    .iter()
                    .map(|(key, value)| (key.to_string(), value::to_json(value)))
                    .collect();
                function(args)
                    .map_err(|cause| ExpressionError::new(format!("{name}(…): {cause:#}")))
            });
        }
        let function_names = registry.function_names;
        Self {
            manifest,
            tera,
            runtime,
            host,
            function_names,
            values: IndexMap::new(),
            in_place: IndexMap::new(),
        }
    }

    /// The variables for an input that has these `mentions`. A data set that is only plotted is
    /// never loaded.
    pub fn context(&self, mentions: &Mentions) -> Result<Context> {
        let manifest = &self.manifest;
        let mut context = Context::new();
        for name in mentions.roots() {
            let value = match (name, self.values.get(name)) {
                ("params", _) => value::map_of(
                    manifest
                        .params
                        .iter()
                        .map(|(key, v)| (key.as_str(), toml_value(v.get_ref()))),
                ),
                ("values", _) => self.values.clone().into(),
                _ if manifest.data.contains_key(name) => self.host.load(name)?,
                (_, Some(value)) => value.clone(),
                _ => continue,
            };
            context.insert_value(name.to_owned(), value);
        }
        Ok(context)
    }

    /// The content of the data set `name`.
    pub fn data_set(&self, name: &str) -> Result<Value> {
        self.host.load(name)
    }

    /// Runs one render from a clean slate, and returns what it left.
    pub fn run(
        &self,
        render: impl FnOnce(Runtime) -> TeraResult<()>,
    ) -> (RenderState, TeraResult<()>) {
        *locked(&self.runtime.progress) = RenderState::default();
        let outcome = render(self.runtime.clone())
            .and_then(|()| self.runtime.pass_on(self.runtime.check_size()));
        (std::mem::take(&mut locked(&self.runtime.progress)), outcome)
    }

    /// The names of the data sets, the values and the functions.
    pub(crate) fn global_names(&self) -> Vec<String> {
        self.manifest
            .data
            .keys()
            .chain(self.manifest.values.keys())
            .chain(&self.function_names)
            .cloned()
            .collect()
    }

    /// The value of an expression that stands at `line` of the manifest.
    pub fn evaluate(&self, expression: &str, line: usize) -> Result<Value> {
        self.evaluate_with(expression, (&self.manifest.file, line), None)
    }

    /// The value of an expression that stands at this line of this file. One variable may be
    /// `replaced`.
    pub fn evaluate_with(
        &self,
        expression: &str,
        (file, line): (&Path, usize),
        replaced: Option<(&str, Value)>,
    ) -> Result<Value> {
        let mut mentions = Mentions::default();
        let strict = strict::rewrite(&tokens::tokenize(expression, None).0, &mut mentions);
        let mut context = self.context(&mentions)?;
        if let Some((name, value)) = replaced {
            context.insert_value(name.to_owned(), value);
        }
        let source = format!("<< ({strict}) | __keep >>");
        let (progress, outcome) =
            self.run(|out| self.tera.render_str_to(&source, &context, true, out));
        let here = |problem: Diagnostic| problem.or_at(file, line);
        if let Err(error) = outcome {
            let names = self.global_names();
            let error = match progress.failure {
                Some(own) => own.into_error(&names),
                None => errors::explain(&error, TeraInput::Expression, &mentions, &names),
            };
            return Err(error.map(here));
        }
        let value = progress.kept.filter(|value| !value.is_undefined());
        let value = value.map(|value| packed::unpacked(&value));
        value.ok_or_else(|| here(Diagnostic::error("this expression has no value")).into())
    }

    /// [`Self::evaluate`] for what must be known before any data exists.
    pub fn evaluate_from_params(&self, expression: &str, line: usize) -> Result<Value> {
        let manifest = &self.manifest;
        if let Some(name) = Mentions::of(expression)
            .roots()
            .find(|&name| name != "params" && manifest.defines(name))
        {
            let problem = Diagnostic::error(format!("`{name}` is not known yet when data is made"))
                .culprit(name);
            return Err(problem
                .at(&manifest.file, line)
                .hint("only `params` can be used here")
                .into());
        }
        self.evaluate(expression, line)
    }

    /// One word of a command line, with each `<< expression >>` replaced by its text.
    pub fn fill_in(&self, word: &str, line: usize) -> Result<String> {
        let mut filled = String::new();
        let mut rest = word;
        while let Some((before, after)) = rest.split_once("<<") {
            // A script on the command line may have its own `<<`.
            let end = tokens::tokenize(after, Some(">>")).1;
            let Some(end) = end.filter(|&end| after[..end].contains("params.")) else {
                filled.extend([before, "<<"]);
                rest = after;
                continue;
            };
            let value = self.evaluate_from_params(&after[..end], line)?;
            let text = value::text(&value).map_err(|error| self.at_manifest_line(error, line))?;
            filled.extend([before, &text]);
            rest = after[end..].split_once(">>").map_or("", |(_, rest)| rest);
        }
        Ok(filled + rest)
    }

    /// Places an error at a line of the manifest.
    pub fn at_manifest_line(&self, error: ExpressionError, line: usize) -> Error {
        error
            .into_error(&[])
            .map(|problem| problem.or_at(&self.manifest.file, line))
    }
}
