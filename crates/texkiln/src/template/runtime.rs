//! The hidden filters that instrumented templates call: line marks, strict names and limits.

use super::escape;
use crate::base::diagnostic::Error as Failure;
use crate::base::diagnostic::Result;
use crate::base::diagnostic::suggestion;
use crate::base::text::locked;
use crate::data::value;
use crate::manifest::limits::Limits;
use std::sync::{Arc, Mutex};
use std::time::Instant;
use tera::value::Key;
use tera::{Error, Kwargs, State, Tera, TeraResult, Value};

/// Says that output from `offset` on comes from a line of a template.
#[derive(Clone, Copy)]
pub struct Mark {
    pub offset: usize,
    pub file: usize,
    pub line: usize,
    /// Copied text moves on a line with each line of output; a printed value does not.
    pub is_copied: bool,
    pub is_negative_number: bool,
}

/// The state of the one render in progress.
pub struct Progress {
    pub output: Vec<u8>,
    pub marks: Vec<Mark>,
    /// The value of an expression that was evaluated and not printed.
    pub kept: Option<Value>,
    /// A function's own error, which Tera would flatten to text.
    pub failure: Option<Failure>,
    started: Instant,
    calls: u32,
    loop_steps: u64,
    range_items: u64,
}

impl Default for Progress {
    fn default() -> Self {
        let started = Instant::now();
        Self {
            output: Vec::new(),
            marks: Vec::new(),
            kept: None,
            failure: None,
            started,
            calls: 0,
            loop_steps: 0,
            range_items: 0,
        }
    }
}

#[derive(Clone)]
pub struct Runtime {
    pub progress: Arc<Mutex<Progress>>,
    limits: Limits,
}

/// An error whose text after "Hint:" is shown as the hint.
pub fn with_hint(message: String, hint: Option<String>) -> Error {
    Error::message(hint.map_or(message.clone(), |hint| format!("{message}. Hint: {hint}")))
}

fn over_limit(what: String, key: &str) -> Error {
    with_hint(format!("stopped at the limit of {what}"), Some(Limits::how_to_raise(key)))
}

/// Refuses an argument that is not among `known`, which Tera would pass over in silence.
pub fn only_arguments(args: &Kwargs, known: &[&str]) -> TeraResult<()> {
    match args.iter().map(|(key, _)| key.to_string()).find(|key| !known.contains(&key.as_str())) {
        Some(wrong) => Err(with_hint(format!("unknown argument `{wrong}`"), suggestion(&wrong, known))),
        None => Ok(()),
    }
}

/// The choice that the argument `name` names. The first is the default.
pub fn choice<T: Copy>(args: &Kwargs, name: &str, choices: &[(&str, T)]) -> TeraResult<T> {
    let given: &str = args.get(name)?.unwrap_or(choices[0].0);
    let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
    let unknown = || Error::message(format!("`{name}` cannot be `{given}`. Hint: it is one of {}", names.join(", ")));
    choices.iter().find(|(known, _)| *known == given).map(|(_, choice)| *choice).ok_or_else(unknown)
}

pub fn field<'a>(parent: &'a Value, name: &'a str) -> TeraResult<&'a Value> {
    let Some(map) = parent.as_map() else {
        return Err(Error::message(format!("there is no field `{name}` in {}", value::describe(parent))));
    };
    let missing = || with_hint(format!("there is no field `{name}`"), suggestion(name, map.keys().map(Key::to_string)));
    map.get(&Key::Str(name))
        .or_else(|| parent.get_from_path(name))
        .filter(|found| !found.is_undefined())
        .ok_or_else(missing)
}

impl Runtime {
    pub fn install(tera: &mut Tera, limits: Limits) -> Self {
        let runtime = Self { progress: Arc::default(), limits };
        let mut filter = |name: &'static str, call: fn(&Self, &Value, &Kwargs) -> TeraResult<Value>| {
            let runtime = runtime.clone();
            tera.register_filter(name, move |value: &Value, args: Kwargs, _: &State| {
                runtime.check_time()?;
                call(&runtime, value, &args)
            });
        };
        filter("__number", |_, value, _| value::meaning(value));
        filter("__spelling", |_, value, _| Ok(value::spelling(value)));
        // Zero is false however it is spelt. Anything else keeps its spelling, as in `row.x or "none"`.
        filter("__truth", |_, value, _| {
            Ok(Some(value::numeric(value)).filter(|plain| !plain.is_truthy()).unwrap_or(value.clone()))
        });
        filter(
            "__text",
            |_, value, _| if value.is_f64() { Ok(value::text(value)?.into()) } else { Ok(value::spelling(value)) },
        );
        filter("__field", |runtime, parent, args| match parent.is_undefined() {
            true => Err(Error::message(format!("Variable `{}` is not defined", args.must_get::<&str>("of")?))),
            false => runtime.bounded(field(parent, args.must_get("name")?)?),
        });
        filter("__known", |runtime, value, args| match value.is_undefined() {
            true => Err(Error::message(format!("Variable `{}` is not defined", args.must_get::<&str>("name")?))),
            false => runtime.bounded(&value::restored(value)),
        });
        filter("__item", |runtime, value, args| match value.is_undefined() {
            true => Err(Error::message(format!("`{}` has no such item", args.must_get::<&str>("name")?))),
            false => runtime.bounded(value),
        });
        filter("__loop", |runtime, items, _| {
            runtime.count(items.len().unwrap_or(0) as u64, |progress| &mut progress.loop_steps).map(|()| items.clone())
        });
        filter("__print", |runtime, value, args| {
            runtime.mark(args, Some(value))?;
            if value.is_undefined() {
                return Err(Error::message("this has no value to print"));
            }
            Ok(Value::safe_string(&escape::tex(value)?))
        });
        filter("__keep", |runtime, value, _| {
            locked(&runtime.progress).kept = Some(value.clone());
            Ok(Value::none())
        });
        let marker = runtime.clone();
        tera.register_function("__at", move |args: Kwargs, _: &State| marker.mark(&args, None));
        let counter = runtime.clone();
        tera.register_function("range", move |args: Kwargs, _: &State| counter.range(&args));
        runtime
    }

    fn most_bytes(&self) -> usize {
        (self.limits.rendered_megabytes as usize) << 20
    }

    fn too_large(&self) -> Error {
        over_limit(format!("{} MB of rendered text", self.limits.rendered_megabytes), "rendered_megabytes")
    }

    /// Stops a string or list that doubles in a loop before it fills the memory.
    fn bounded(&self, value: &Value) -> TeraResult<Value> {
        let length = value.as_str().map(str::len).or(value.as_array().map(<[Value]>::len)).unwrap_or(0);
        if length > self.most_bytes() { Err(self.too_large()) } else { Ok(value.clone()) }
    }

    fn check_time(&self) -> TeraResult<()> {
        let mut progress = locked(&self.progress);
        progress.calls = progress.calls.wrapping_add(1);
        let seconds = self.limits.template_seconds;
        if progress.calls.is_multiple_of(16) && progress.started.elapsed().as_secs() >= seconds.into() {
            return Err(over_limit(format!("{seconds} s for one template"), "template_seconds"));
        }
        Ok(())
    }

    fn count(&self, steps: u64, counter: fn(&mut Progress) -> &mut u64) -> TeraResult<()> {
        let mut progress = locked(&self.progress);
        let total = counter(&mut progress);
        *total = total.saturating_add(steps);
        if *total > self.limits.loop_steps {
            return Err(over_limit(format!("{} loop steps", self.limits.loop_steps), "loop_steps"));
        }
        Ok(())
    }

    fn mark(&self, args: &Kwargs, printed: Option<&Value>) -> TeraResult<()> {
        let mut progress = locked(&self.progress);
        let offset = progress.output.len();
        if offset > self.most_bytes() {
            return Err(self.too_large());
        }
        progress.marks.pop_if(|last| last.offset == offset);
        progress.marks.push(Mark {
            offset,
            file: args.must_get("file")?,
            line: args.must_get("line")?,
            is_copied: printed.is_none(),
            is_negative_number: printed.is_some_and(value::is_negative),
        });
        Ok(())
    }

    /// Tera's `range`, counted against the limit and taking whole floats too.
    fn range(&self, args: &Kwargs) -> TeraResult<Vec<i64>> {
        only_arguments(args, &["start", "end", "step_by"])?;
        let whole =
            |name: &str| args.get::<&Value>(name)?.map(|value| i64::try_from(value::numeric(value))).transpose();
        let (start, step) = (whole("start")?.unwrap_or(0), whole("step_by")?.unwrap_or(1));
        let end = whole("end")?.ok_or_else(|| Error::message("`range` needs `end`"))?;
        if step == 0 {
            return Err(Error::message("`step_by` cannot be 0"));
        }
        let length = if (start < end) == (step > 0) { start.abs_diff(end).div_ceil(step.unsigned_abs()) } else { 0 };
        self.count(length, |progress| &mut progress.range_items)?;
        Ok((0..length as i64).map(|index| start.wrapping_add(index.wrapping_mul(step))).collect())
    }

    /// Hands a function's result to Tera, keeping its error whole.
    pub fn pass_on<T>(&self, result: Result<T>) -> TeraResult<T> {
        result.map_err(|error| Error::message(locked(&self.progress).failure.insert(error)))
    }

    /// Checks what the last piece of output added.
    pub fn check_size(&self) -> TeraResult<()> {
        if locked(&self.progress).output.len() > self.most_bytes() { Err(self.too_large()) } else { Ok(()) }
    }
}

impl std::io::Write for Runtime {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        locked(&self.progress).output.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
