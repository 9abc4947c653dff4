//! `why`: one item's sources and uses, in words.

use super::parts;
use std::collections::BTreeSet;
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_build::session::document::Document;
use texkiln_build::stages::provenance::record::{Item, ItemKind};
use texkiln_build::stages::provenance::trace;
use texkiln_build::stages::render::Rendered;

/// `provenance.json` has them all.
const MOST_FILES: usize = 12;
/// In characters, for the item that is asked about and for those behind it.
const LONGEST_VALUE: [usize; 2] = [100, 40];

/// The report on each item that `name` may mean.
pub fn why(rendered: &Rendered, name: &str) -> Result<String> {
    let items = trace(rendered, &Document::paper(&rendered.session)?);
    let is_meant = |item: &&Item| {
        let mut paths = item
            .file
            .iter()
            .chain(item.outputs.keys())
            .chain([&item.defined_at])
            .map(Path::new);
        item.name == name
            || paths.any(|path| path.ends_with(name))
            || Path::new(&item.name).ends_with(name)
    };
    let reports: Vec<String> = items
        .iter()
        .filter(is_meant)
        .map(|item| full_report(rendered, item, &items))
        .collect::<Result<_>>()?;
    if reports.is_empty() {
        let known = items
            .iter()
            .filter(|item| item.kind != ItemKind::Claim)
            .map(|item| &item.name);
        return Err(Diagnostic::error(format!(
            "there is no value, figure, data file or parameter `{name}`"
        ))
        .suggest(name, known)
        .into());
    }
    Ok(reports.join("\n"))
}

/// With the files of each cell and curve, for a template.
fn full_report(rendered: &Rendered, item: &Item, items: &[Item]) -> Result<String> {
    let mut text = report(item, items);
    let parts = if item.kind == ItemKind::Template {
        parts::of_template(rendered, item, items)?
    } else {
        Vec::new()
    };
    for (part, files) in parts {
        text += &format!("{part}\n");
        text.extend(
            files
                .iter()
                .take(MOST_FILES)
                .map(|file| format!("  from {file}\n")),
        );
        text.extend(
            (files.len() > MOST_FILES)
                .then(|| format!("  from {} more\n", files.len() - MOST_FILES)),
        );
    }
    Ok(text)
}

/// Where `item` comes from and where it is used, as indented lines.
pub fn report(item: &Item, items: &[Item]) -> String {
    let mut text = String::new();
    origins(item, items, 0, &mut BTreeSet::new(), &mut text);
    let mut users: Vec<&Item> = vec![item];
    while let Some(user) = items.iter().find(|other| {
        users
            .iter()
            .any(|used| other.depends_on.contains(&used.label()))
            && !users.iter().any(|known| std::ptr::eq(*known, *other))
    }) {
        users.push(user);
    }
    text += "used\n";
    text.extend(item.used_at.iter().map(|place| format!("  at {place}\n")));
    for user in &users[1..] {
        let places = if user.used_at.is_empty() {
            format!(" ({})", user.defined_at)
        } else {
            format!(", at {}", user.used_at.join(", "))
        };
        text += &format!("  by {}{places}\n", user.label());
    }
    if users.len() == 1 && item.used_at.is_empty() {
        text + "  nowhere\n"
    } else {
        text
    }
}

fn origins(
    item: &Item,
    items: &[Item],
    depth: usize,
    shown: &mut BTreeSet<String>,
    text: &mut String,
) {
    let indent = "  ".repeat(depth);
    let longest = LONGEST_VALUE[depth.min(1)];
    let value = item.value.as_ref().map_or(String::new(), |value| {
        match value.char_indices().nth(longest) {
            Some((end, _)) => format!(" = {}…", &value[..end]),
            None => format!(" = {value}"),
        }
    });
    *text += &format!(
        "{indent}{}{}{value}  ({})\n",
        if depth > 0 { "from " } else { "" },
        item.label(),
        item.defined_at
    );
    if !shown.insert(item.label()) {
        return;
    }
    text.extend(
        item.recipe
            .iter()
            .map(|recipe| format!("{indent}  is {}\n", recipe.trim())),
    );
    text.extend(
        item.file
            .iter()
            .map(|file| format!("{indent}  in {file}\n")),
    );
    let inputs = item
        .inputs
        .keys()
        .filter(|file| **file != item.defined_at && Some(*file) != item.file.as_ref());
    text.extend(
        inputs
            .clone()
            .take(MOST_FILES)
            .map(|file| format!("{indent}  reads {file}\n")),
    );
    text.extend(
        inputs
            .skip(MOST_FILES)
            .count()
            .checked_sub(1)
            .map(|more| format!("{indent}  reads {} more\n", more + 1)),
    );
    text.extend(
        item.outputs
            .keys()
            .map(|file| format!("{indent}  makes {file}\n")),
    );
    for label in &item.depends_on {
        match items.iter().find(|other| other.label() == *label) {
            Some(other) => origins(other, items, depth + 1, shown, text),
            None => *text += &format!("{indent}  from {label}\n"),
        }
    }
}
