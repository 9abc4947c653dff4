//! Hands texkiln's filters, functions and tests to Tera, in such a way that their errors keep their
//! type.

use super::arguments::only_arguments;
use super::runtime::Runtime;
use crate::data::problem::ExpressionResult;
use tera::{Kwargs, State, Tera, Value};

/// A Tera that is being set up.
pub struct Registry<'a> {
    pub tera: &'a mut Tera,
    pub runtime: &'a Runtime,
    /// The names of the functions so far, to suggest for a misspelt one.
    pub function_names: Vec<String>,
}

impl Registry<'_> {
    /// Adds a filter that takes these arguments and no others.
    pub fn filter(
        &mut self,
        name: &'static str,
        arguments: &'static [&str],
        call: fn(&Value, &Kwargs) -> ExpressionResult<Value>,
    ) {
        let runtime = self.runtime.clone();
        self.tera
            .register_filter(name, move |value: &Value, args: Kwargs, _: &State| {
                runtime.pass_on(only_arguments(&args, arguments).and_then(|()| call(value, &args)))
            });
    }

    /// Adds a function.
    pub fn function(
        &mut self,
        name: &str,
        call: impl Fn(&Kwargs) -> ExpressionResult<Value> + Send + Sync + 'static,
    ) {
        let runtime = self.runtime.clone();
        self.function_names.push(name.to_owned());
        self.tera
            .register_function(name.to_owned(), move |args: Kwargs, _: &State| {
                runtime.pass_on(call(&args))
            });
    }

    /// Adds a test, as in `x is name`.
    pub fn test(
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
