//! Hands texkiln's filters, functions and tests to Tera, in such a way that their errors keep their
//! type.

use crate::runtime::Runtime;
use crate::skipped;
use std::sync::Arc;
use tera::{Kwargs, State, Tera, Value};
use texkiln_data::problem::ExpressionResult;
use texkiln_exhibits::arguments::only_arguments;
use texkiln_exhibits::host::Host;

/// A Tera that is being set up.
pub(crate) struct Registry<'a> {
    pub tera: &'a mut Tera,
    pub runtime: &'a Runtime,
    pub host: &'a Arc<dyn Host>,
    /// The names of the functions so far, to suggest for a misspelt one.
    pub function_names: Vec<String>,
}

impl Registry<'_> {
    /// Adds a filter that takes these arguments and no others.
    pub(crate) fn filter(
        &mut self,
        name: &'static str,
        arguments: &'static [&str],
        call: fn(&Value, &Kwargs) -> ExpressionResult<Value>,
    ) {
        let runtime = self.runtime.clone();
        let host = self.host.clone();
        let can_skip = arguments.contains(&skipped::ARGUMENT);
        self.tera
            .register_filter(name, move |value: &Value, args: Kwargs, _: &State| {
                let result = only_arguments(&args, arguments).and_then(|()| call(value, &args));
                if can_skip && result.is_ok() {
                    skipped::report(name, &[value], &args, &*host);
                }
                runtime.pass_on(result)
            });
    }

    /// Adds a function.
    pub(crate) fn function(
        &mut self,
        name: &str,
        call: impl Fn(&Kwargs) -> ExpressionResult<Value> + Send + Sync + 'static,
    ) {
        let runtime = self.runtime.clone();
        let host = self.host.clone();
        let name = name.to_owned();
        self.function_names.push(name.clone());
        self.tera
            .register_function(name.clone(), move |args: Kwargs, _: &State| {
                let result = call(&args);
                if result.is_ok() {
                    let sides = ["a", "b"].map(|side| args.get::<&Value>(side).ok().flatten());
                    skipped::report(
                        &name,
                        &Vec::from_iter(sides.into_iter().flatten()),
                        &args,
                        &*host,
                    );
                }
                runtime.pass_on(result)
            });
    }

    /// Adds a test, as in `x is name`.
    pub(crate) fn test(
        &mut self,
        name: &'static str,
        call: fn(&Value, &Kwargs) -> ExpressionResult<bool>,
    ) {
        let runtime = self.runtime.clone();
        self.tera
            .register_test(name, move |value: &Value, args: Kwargs, _: &State| {
                runtime.pass_on(call(value, &args))
            });
    }
}
