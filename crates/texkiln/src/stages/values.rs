//! The values stage: evaluates `[values]`, each after those it mentions, for `\val` to print.

use crate::base::diagnostic::{Error, Result};
use crate::manifest::expression;
use crate::stages::session::Session;
use crate::template::{Templates, mentions_of, number};
use regex_lite::Regex;
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// The TeX for each value that can be printed. Lists and maps serve other expressions only.
pub type Printed = BTreeMap<String, String>;

static GROUPED_NUMBER: LazyLock<Regex> = LazyLock::new(|| crate::base::text::pattern(r"^-?\d{1,3}(,\d{3})+(\.\d+)?$"));

pub fn evaluate(session: &Session, templates: &mut Templates) -> Result<Printed> {
    let manifest = &session.manifest;
    for name in manifest.values.keys() {
        evaluate_one(session, templates, name, &mut Vec::new())?;
    }
    let printable = templates.values.iter().filter(|(_, value)| !value.is_array() && !value.is_map());
    let printed = printable.map(|(name, value)| {
        let line = manifest.line_of(&manifest.values[name]);
        let tex = number::tex(value).map_err(|error| templates.at_manifest_line(&error, line))?;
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

fn evaluate_one<'a>(
    session: &'a Session,
    templates: &mut Templates,
    name: &'a str,
    path: &mut Vec<&'a str>,
) -> Result<()> {
    let entry = &session.manifest.values[name];
    if templates.values.contains_key(name) {
        return Ok(());
    }
    if let Some(start) = path.iter().position(|earlier| *earlier == name) {
        let message = format!("these values form a cycle: {} → {name}", path[start..].join(" → "));
        return Err(session.manifest.error_at(entry, message).into());
    }
    path.push(name);
    for other in needed_by(session, name) {
        evaluate_one(session, templates, other, path)?;
    }
    path.pop();
    let value = templates.evaluate(&expression(entry), session.manifest.line_of(entry))?;
    templates.values.insert(name.to_owned(), value);
    Ok(())
}

/// The TeX that defines these values for `\val`, one to a line.
pub fn definitions<'a>(values: impl IntoIterator<Item = (&'a String, &'a String)>) -> String {
    let define = |(name, tex): (&String, &String)| {
        format!("\\expandafter\\gdef\\csname texkiln@value@{name}\\endcsname{{{}}}%\n", tex.replace('\n', " "))
    };
    values.into_iter().map(define).collect()
}
