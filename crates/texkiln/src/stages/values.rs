//! The values stage: evaluates `[values]`, each after those it mentions, for `\val` to print.

use super::session::Session;
use crate::base::diagnostic::{Diagnostic, Error, Result, line_at};
use crate::base::text::pattern;
use crate::manifest::paper::expression;
use crate::template::engine::{Engine, mentions_of};
use crate::template::escape;
use crate::tex::sources::{prose, source};
use regex_lite::Regex;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::LazyLock;

/// The TeX for each value that can be printed. Lists and maps serve other expressions only.
pub type Printed = BTreeMap<String, String>;

static GROUPED_NUMBER: LazyLock<Regex> = LazyLock::new(|| pattern(r"^-?\d{1,3}(,\d{3})+(\.\d+)?$"));

pub fn evaluate(session: &Session, engine: &mut Engine) -> Result<Printed> {
    let manifest = &session.manifest;
    for name in manifest.values.keys() {
        evaluate_one(session, engine, name, &mut Vec::new())?;
    }
    let printable = engine.values.iter().filter(|(_, value)| !value.is_array() && !value.is_map());
    let printed = printable.map(|(name, value)| {
        let line = manifest.line_of(&manifest.values[name]);
        let tex = escape::tex(value).map_err(|error| engine.at_manifest_line(&error, line))?;
        // In math mode a bare comma is followed by a space.
        Ok((name.clone(), if GROUPED_NUMBER.is_match(&tex) { tex.replace(',', "{,}") } else { tex }))
    });
    Ok(Error::gather(printed)?.into_iter().collect())
}

/// The other values that the value `name` reads.
pub fn needed_by<'a>(session: &'a Session, name: &'a str) -> impl Iterator<Item = &'a String> {
    let manifest = &session.manifest;
    let mentions = mentions_of(&expression(&manifest.values[name]));
    manifest.values.keys().filter(move |other| {
        let by_bare_name = mentions.roots().any(|root| root == *other) && !manifest.data.contains_key(*other);
        by_bare_name
            || mentions.variables.contains(&format!("values.{other}"))
            || (*other != name && mentions.reads("values", other))
    })
}

fn evaluate_one<'a>(session: &'a Session, engine: &mut Engine, name: &'a str, path: &mut Vec<&'a str>) -> Result<()> {
    let entry = &session.manifest.values[name];
    if engine.values.contains_key(name) {
        return Ok(());
    }
    if let Some(start) = path.iter().position(|earlier| *earlier == name) {
        let message = format!("these values form a cycle: {} → {name}", path[start..].join(" → "));
        return Err(session.manifest.error_at(entry, message).into());
    }
    path.push(name);
    for other in needed_by(session, name) {
        evaluate_one(session, engine, other, path)?;
    }
    path.pop();
    let value = engine.evaluate(&expression(entry), session.manifest.line_of(entry))?;
    engine.values.insert(name.to_owned(), value);
    Ok(())
}

/// Gives each negative value a minus sign in text, unless `sources` also hand it to TeX as a number
/// where texkiln.sty cannot tell so. Warns of a value that is used both ways.
pub fn with_minus_signs(
    session: &Session,
    values: &Printed,
    sources: impl FnOnce() -> Vec<(PathBuf, String)>,
) -> Printed {
    let is_negative = |tex: &str| {
        tex.strip_prefix('-').is_some_and(|rest| rest.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit()))
    };
    let mut values = values.clone();
    if !values.values().any(|tex| is_negative(tex)) {
        return values;
    }
    let mut uses: Vec<(&str, prose::Use, &PathBuf, usize)> = Vec::new();
    let sources = sources();
    for (file, code) in &sources {
        let named: Vec<(&str, usize)> = source::commands(code)
            .filter(|one| one.name == "val")
            .filter_map(|one| Some((one.argument()?.0, one.start)))
            .collect();
        let kinds = prose::uses_at(code, &named.iter().map(|(_, start)| *start).collect::<Vec<_>>());
        uses.extend(named.iter().zip(kinds).map(|((name, start), kind)| (*name, kind, file, line_at(code, *start))));
    }
    for (name, tex) in values.iter_mut().filter(|(_, tex)| is_negative(tex)) {
        let first = |wanted: prose::Use| {
            uses.iter().find(|(used, kind, ..)| (used == name || used.contains(['\\', '#'])) && *kind == wanted)
        };
        match (first(prose::Use::Unknown), first(prose::Use::Text)) {
            (None, _) => tex.replace_range(..1, r"\texkilnminus "),
            (Some((.., other, its_line)), Some((.., file, line))) => {
                let message = format!(
                    "`{name}` gets a hyphen here, since {}:{its_line} needs it as a number",
                    session.shown(other)
                );
                session.say(
                    Diagnostic::warning(message)
                        .at(file, *line)
                        .culprit(name)
                        .hint(format!(r"write $\val{{{name}}}$ for a minus sign")),
                );
            }
            _ => {}
        }
    }
    values
}

/// The TeX that defines these values for `\val`, one to a line.
pub fn definitions<'a>(values: impl IntoIterator<Item = (&'a String, &'a String)>) -> String {
    let define = |(name, tex): (&String, &String)| {
        format!("\\expandafter\\gdef\\csname texkiln@value@{name}\\endcsname{{{}}}%\n", tex.replace('\n', " "))
    };
    values.into_iter().map(define).collect()
}
