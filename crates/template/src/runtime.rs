//! The hidden filters that instrumented templates call: line marks, strict names and limits.

use std::sync::{Arc, Mutex};
use std::time::Instant;
use tera::{Kwargs, State, Tera, Value};
use texkiln_base::text::locked;
use texkiln_data::problem::{ExpressionError, ExpressionResult};
use texkiln_data::{packed, value};
use texkiln_exhibits::arguments::{field, only_arguments};
use texkiln_exhibits::escape;
use texkiln_manifest::limits::Limits;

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
pub struct RenderState {
    pub output: Vec<u8>,
    pub marks: Vec<Mark>,
    /// The value of an expression that was evaluated and not printed.
    pub kept: Option<Value>,
    /// A function's own error, which Tera would flatten to text.
    pub failure: Option<ExpressionError>,
    started: Instant,
    calls: u32,
    loop_steps: u64,
    range_items: u64,
}

impl Default for RenderState {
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

/// Collects a template's output, and stops it at its limits.
#[derive(Clone)]
pub struct Runtime {
    pub progress: Arc<Mutex<RenderState>>,
    limits: Limits,
}

fn over_limit(what: String, key: &str) -> ExpressionError {
    ExpressionError::with_hint(
        format!("stopped at the limit of {what}"),
        Limits::how_to_raise(key),
    )
}

impl Runtime {
    /// Adds the hidden filters to `tera`.
    pub(crate) fn install(tera: &mut Tera, limits: Limits) -> Self {
        let runtime = Self {
            progress: Arc::default(),
            limits,
        };
        let mut filter =
            |name: &'static str, call: fn(&Self, &Value, &Kwargs) -> ExpressionResult<Value>| {
                let runtime = runtime.clone();
                tera.register_filter(name, move |value: &Value, args: Kwargs, _: &State| {
                    runtime.pass_on(
                        runtime
                            .check_time()
                            .and_then(|()| call(&runtime, value, &args)),
                    )
                });
            };
        filter("__number", |_, value, _| value::meaning(value));
        filter("__spelling", |_, value, _| Ok(value::spelling(value)));

        filter("__text", |_, value, _| {
            if value.is_f64() {
                Ok(value::text(value)?.into())
            } else {
                Ok(value::spelling(value))
            }
        });
        filter("__field", |runtime, parent, args| {
            if parent.is_undefined() {
                Err(ExpressionError::Undefined(args.must_get("of")?))
            } else {
                runtime.bounded(&field(parent, args.must_get("name")?)?)
            }
        });
        filter("__known", |runtime, value, args| {
            if value.is_undefined() {
                Err(ExpressionError::Undefined(args.must_get("name")?))
            } else {
                runtime.bounded(&value::restored(value))
            }
        });
        filter("__item", |runtime, value, args| {
            if value.is_undefined() {
                Err(ExpressionError::new(format!(
                    "`{}` has no such item",
                    args.must_get::<&str>("name")?
                )))
            } else {
                runtime.bounded(value)
            }
        });
        filter("__loop", |runtime, items, _| {
            runtime
                .count(items.len().unwrap_or(0) as u64, |progress| {
                    &mut progress.loop_steps
                })
                .map(|()| packed::unpacked(items))
        });
        filter("__print", |runtime, value, args| {
            runtime.mark(args, Some(value))?;
            if value.is_undefined() {
                return Err(ExpressionError::new("this has no value to print"));
            }
            Ok(Value::safe_string(&escape::tex(value)?))
        });
        filter("__keep", |runtime, value, _| {
            locked(&runtime.progress).kept = Some(value.clone());
            Ok(Value::none())
        });
        let marker = runtime.clone();
        tera.register_function("__at", move |args: Kwargs, _: &State| {
            marker.pass_on(marker.mark(&args, None))
        });
        let counter = runtime.clone();
        tera.register_function("range", move |args: Kwargs, _: &State| {
            counter.pass_on(counter.range(&args))
        });
        runtime
    }

    fn most_bytes(&self) -> usize {
        (self.limits.rendered_megabytes as usize) << 20
    }

    fn too_large(&self) -> ExpressionError {
        over_limit(
            format!("{} MB of rendered text", self.limits.rendered_megabytes),
            "rendered_megabytes",
        )
    }

    /// Stops a string or list that doubles in a loop before it fills the memory.
    fn bounded(&self, value: &Value) -> ExpressionResult<Value> {
        let length = value
            .as_str()
            .map(str::len)
            .or(value.as_array().map(<[Value]>::len))
            .unwrap_or(0);
        if length > self.most_bytes() {
            Err(self.too_large())
        } else {
            Ok(value.clone())
        }
    }

    fn check_time(&self) -> ExpressionResult<()> {
        let mut progress = locked(&self.progress);
        progress.calls = progress.calls.wrapping_add(1);
        let seconds = self.limits.template_seconds;
        if progress.calls.is_multiple_of(16)
            && progress.started.elapsed().as_secs() >= seconds.into()
        {
            return Err(over_limit(
                format!("{seconds} s for one template"),
                "template_seconds",
            ));
        }
        Ok(())
    }

    fn count(&self, steps: u64, counter: fn(&mut RenderState) -> &mut u64) -> ExpressionResult<()> {
        let mut progress = locked(&self.progress);
        let total = counter(&mut progress);
        *total = total.saturating_add(steps);
        if *total > self.limits.loop_steps {
            return Err(over_limit(
                format!("{} loop steps", self.limits.loop_steps),
                "loop_steps",
            ));
        }
        Ok(())
    }

    fn mark(&self, args: &Kwargs, printed: Option<&Value>) -> ExpressionResult<()> {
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
    fn range(&self, args: &Kwargs) -> ExpressionResult<Vec<i64>> {
        only_arguments(args, &["start", "end", "step_by"])?;
        let whole = |name: &str| {
            args.get::<&Value>(name)?
                .map(|value| i64::try_from(value::numeric(value)))
                .transpose()
        };
        let start = whole("start")?.unwrap_or(0);
        let step = whole("step_by")?.unwrap_or(1);
        let end = whole("end")?.ok_or_else(|| ExpressionError::new("`range` needs `end`"))?;
        if step == 0 {
            return Err(ExpressionError::new("`step_by` cannot be 0"));
        }
        let length = if (start < end) == (step > 0) {
            start.abs_diff(end).div_ceil(step.unsigned_abs())
        } else {
            0
        };
        self.count(length, |progress| &mut progress.range_items)?;
        Ok((0..length as i64)
            .map(|index| start.wrapping_add(index.wrapping_mul(step)))
            .collect())
    }

    /// Hands a result to Tera. An error is kept here, and Tera's stand-in for it gives only its
    /// place.
    pub fn pass_on<T>(&self, result: ExpressionResult<T>) -> tera::TeraResult<T> {
        result.map_err(|error| {
            locked(&self.progress).failure = Some(error);
            tera::Error::message("see the runtime's failure")
        })
    }

    /// Checks what the last piece of output added.
    pub(crate) fn check_size(&self) -> ExpressionResult<()> {
        if locked(&self.progress).output.len() > self.most_bytes() {
            Err(self.too_large())
        } else {
            Ok(())
        }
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
