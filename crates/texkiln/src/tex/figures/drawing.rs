//! Judges a figure by what a scout printed while it drew it.

use super::shelf::Effect;
use crate::tex::question::fields;

/// Scratch macros, which anything may overwrite and nothing reads afterwards.
const SCRATCH: [&str; 14] = [
    "@gtempa",
    "@tempa",
    "@tempb",
    "@tempc",
    "@preamble",
    "if@ignore",
    "if@minipage",
    "if@endpe",
    "font@name",
    "glb@currsize",
    "curr@fontshape",
    "@arstrutbox",
    "@multicnt",
    "@multispan",
];

/// Whether `name` is one in which pgf leaves an answer, as `\pgfmathresult`. Nothing but the paper itself reads those later.
fn is_result_of_pgf(name: &str) -> bool {
    let name = name.strip_prefix("if").unwrap_or(name);
    !name.contains('@') && ["pgf", "tikz", "numplots", "numcoords"].iter().any(|start| name.starts_with(start))
}

/// What a scout has printed since it started on a figure.
#[derive(Default)]
pub struct Drawing {
    pub messages: String,
    changed: Vec<String>,
    /// The display of its box, once that has begun.
    pub shown: Option<Vec<Vec<u8>>>,
}

pub enum Judgement {
    /// With the names of pgf's results that it left.
    Clean(Vec<String>),
    Tied {
        why: String,
        effect: Effect,
    },
    /// TeX met a real error.
    Failed,
}

impl Drawing {
    pub fn hear(&mut self, line: &[u8]) {
        match (fields(line), &mut self.shown) {
            (Some(("changed", name)), _) => self.changed.push(name.to_owned()),
            (Some(("box", _)), shown) => *shown = Some(Vec::new()),
            (_, Some(shown)) => shown.push(line.to_owned()),
            (_, None) => self.messages.extend([&*String::from_utf8_lossy(line), "\n"]),
        }
    }

    pub fn judge(&self) -> Judgement {
        let trap = |signal: &str| {
            let (before, after) = self.messages.split_once(&format!("\\texkiln@{signal} \n"))?;
            let named = after
                .trim_start()
                .strip_prefix(r"\texkiln@real@")
                .or_else(|| before.rsplit('\n').next()?.strip_prefix('\\'));
            Some(
                named
                    .and_then(|named| named.split([' ', '\n']).next())
                    .unwrap_or("write")
                    .replace("texkiln@written", "write"),
            )
        };
        let (results, lasting): (Vec<String>, Vec<String>) = (self.changed.iter())
            .filter(|name| !SCRATCH.contains(&name.as_str()))
            .cloned()
            .partition(|name| is_result_of_pgf(name));
        let tied = |why: String, effect: Effect| Judgement::Tied { why, effect };
        let has_failed = || self.messages.lines().any(crate::tex::log::looks_like_an_error);
        if trap("borrows").is_some() {
            tied("it uses a node of an earlier picture".to_owned(), Effect::Borrowing)
        } else if let Some(name) = trap("leaves") {
            tied(format!(r"it uses \{name}"), Effect::Lasting)
        } else if let Some(name) = lasting.first() {
            let what = match name.as_str() {
                "texkiln@acounter" => "a counter".to_owned(),
                "pgfmath@rnd@z" => "the random numbers".to_owned(),
                name if name.contains(' ') => name.to_owned(),
                name => format!(r"\{name}"),
            };
            tied(format!("it changes {what}"), Effect::Lasting)
        } else if let Some(name) = trap("reads") {
            let why = name
                .strip_prefix("c@")
                .map_or(format!(r"it uses \{name}"), |counter| format!("it reads the counter `{counter}`"));
            tied(why, if results.is_empty() { Effect::None } else { Effect::Lasting })
        } else if has_failed() {
            Judgement::Failed
        } else {
            Judgement::Clean(results)
        }
    }
}
