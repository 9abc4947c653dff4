//! Tera, set up for LaTeX: the one engine behind templates, values, claims and command lines.

mod decimal;
mod errors;
mod escape;
mod formats;
mod instrument;
mod library;
pub mod number;
mod runtime;
mod statistics;
mod strict;
mod table;
pub mod tokens;

pub use escape::escape;
pub use library::{LineMap, TemplateFile};
pub use runtime::{field, only_arguments};
pub use statistics::is_missing_value;
pub use strict::Mentions;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::process::locked;
use crate::data::{DataSets, toml_value};
use crate::points::{Declared, Request};
use crate::stages::session::Session;
use indexmap::IndexMap;
use runtime::{Progress, Runtime};
use std::sync::{Arc, Mutex};
use tera::{Context, Kwargs, State, Tera, TeraResult, Value};

pub const RESERVED_NAMES: [&str; 17] = [
    "params", "values", "true", "false", "none", "null", "loop", "self", "and", "or", "not", "is", "in", "if", "else",
    "for", "break",
];

pub struct Templates {
    session: Arc<Session>,
    tera: Tera,
    runtime: Runtime,
    pub data: Arc<DataSets>,
    pub declared: Arc<Mutex<Declared>>,
    /// The manifest's values, as far as they have been evaluated.
    pub values: IndexMap<String, Value>,
    pub files: Vec<TemplateFile>,
}

/// The names that a manifest expression uses.
pub fn mentions_of(expression: &str) -> Mentions {
    let mut mentions = Mentions::default();
    strict::rewrite(&tokens::tokenize(expression, None).0, &mut mentions);
    mentions
}

fn latex_tera() -> Tera {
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

impl Templates {
    pub fn new(session: &Arc<Session>) -> Self {
        let mut tera = latex_tera();
        let runtime = Runtime::install(&mut tera, session.manifest.limits);
        formats::install(&mut tera);
        statistics::install(&mut tera);
        let data = Arc::new(DataSets::new(session));
        let declared: Arc<Mutex<Declared>> = Arc::default();

        let (sets, progress) = (data.clone(), runtime.clone());
        tera.register_function("table", move |args: Kwargs, _: &State| match args.must_get::<&Value>("data")? {
            name if name.is_string() => table::table(&progress.pass_on(sets.load(&name.to_string()))?, &args),
            rows => table::table(rows, &args),
        });
        let (owner, sets, layers, progress) = (session.clone(), data.clone(), declared.clone(), runtime.clone());
        tera.register_function("points", move |args: Kwargs, _: &State| -> TeraResult<Value> {
            let tex = Request::read(&args)?.declare(&owner, &sets, &mut locked(&layers));
            Ok(Value::safe_string(&progress.pass_on(tex)?))
        });
        for (name, function) in session.project.extensions.functions.clone() {
            tera.register_function(name.clone(), move |args: Kwargs, _: &State| {
                let args = args.iter().map(|(key, value)| (key.to_string(), number::to_json(value))).collect();
                function(args).map_err(|cause| tera::Error::message(format!("{name}(…): {cause:#}")))
            });
        }
        Self { session: session.clone(), tera, runtime, data, declared, values: IndexMap::new(), files: Vec::new() }
    }

    /// Holds only the data sets that are mentioned, so that one which is only plotted is never loaded.
    fn context(&self, mentions: &Mentions) -> Result<Context> {
        let manifest = &self.session.manifest;
        let mut context = Context::new();
        for name in mentions.roots() {
            let value = match (name, self.values.get(name)) {
                ("params", _) => {
                    number::map_of(manifest.params.iter().map(|(key, v)| (key.as_str(), toml_value(v.get_ref()))))
                }
                ("values", _) => self.values.clone().into(),
                _ if manifest.data.contains_key(name) => self.data.load(name)?,
                (_, Some(value)) => value.clone(),
                _ => continue,
            };
            context.insert_value(name.to_owned(), value);
        }
        Ok(context)
    }

    /// Runs one render from a clean slate, and returns what it left.
    fn run(&self, render: impl FnOnce(Runtime) -> TeraResult<()>) -> (Progress, TeraResult<()>) {
        *locked(&self.runtime.progress) = Progress::default();
        let outcome = render(self.runtime.clone()).and_then(|()| self.runtime.check_size());
        (std::mem::take(&mut locked(&self.runtime.progress)), outcome)
    }

    /// `failure` is a function's own error, which says more than Tera's copy of it.
    fn diagnose(
        &self,
        error: &tera::Error,
        failure: Option<crate::base::diagnostic::Error>,
        locals: Option<&[String]>,
    ) -> crate::base::diagnostic::Error {
        let manifest = &self.session.manifest;
        let global =
            manifest.data.keys().chain(manifest.values.keys()).chain(self.session.project.extensions.functions.keys());
        let built_in = ["params", "values", "points", "table", "range"].map(str::to_owned);
        let names: Vec<String> = global.chain(locals.unwrap_or_default()).cloned().chain(built_in).collect();
        failure.unwrap_or_else(|| errors::explain(error, &names, locals.is_some()).into())
    }

    /// The value of an expression that stands at `line` of the manifest.
    pub fn evaluate(&self, expression: &str, line: usize) -> Result<Value> {
        let mut mentions = Mentions::default();
        let strict = strict::rewrite(&tokens::tokenize(expression, None).0, &mut mentions);
        let context = self.context(&mentions)?;
        let source = format!("<< ({strict}) | __keep >>");
        let (progress, outcome) = self.run(|out| self.tera.render_str_to(&source, &context, true, out));
        let here = |problem: Diagnostic| problem.or_at(&self.session.manifest.file, line);
        outcome.map_err(|error| self.diagnose(&error, progress.failure, None).map(here))?;
        let value = progress.kept.filter(|value| !value.is_undefined());
        value.ok_or_else(|| here(Diagnostic::error("this expression has no value")).into())
    }

    /// [`Self::evaluate`] for what must be known before any data exists.
    pub fn evaluate_from_params(&self, expression: &str, line: usize) -> Result<Value> {
        let manifest = &self.session.manifest;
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
            let text = number::text(&value).map_err(|error| self.at_manifest_line(&error, line))?;
            filled.extend([before, &text]);
            rest = after[end..].split_once(">>").map_or("", |(_, rest)| rest);
        }
        Ok(filled + rest)
    }

    pub fn at_manifest_line(&self, error: &tera::Error, line: usize) -> Diagnostic {
        errors::explain(error, &[], false).at(&self.session.manifest.file, line)
    }
}
