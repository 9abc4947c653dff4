//! Traces the cells of a pivot table and the series of a plot to their files.

use texkiln_base::diagnostic::Result;
use texkiln_base::text::locked;
use texkiln_build::session::host::TemplateHost;
use texkiln_build::stages::provenance::record::{Item, ItemKind};
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::values;

use std::collections::BTreeSet;

/// The data sets that `item` depends on, directly or through values.
fn data_behind<'a>(item: &'a Item, items: &'a [Item]) -> BTreeSet<&'a str> {
    let used = items
        .iter()
        .filter(|other| item.depends_on.contains(&other.label()));
    used.flat_map(|other| match other.kind {
        ItemKind::Data if !other.is_step => BTreeSet::from([other.name.as_str()]),
        ItemKind::Value => data_behind(other, items),
        _ => BTreeSet::new(),
    })
    .collect()
}

/// Each part of a template's output, with its files. It renders again, so that no build pays for
/// this.
pub(crate) fn of_template(
    rendered: &Rendered,
    template: &Item,
    items: &[Item],
) -> Result<Vec<(String, Vec<String>)>> {
    let session = &rendered.session;
    let (host, mut evaluator) = TemplateHost::with_evaluator(session);
    let templates = &rendered.templates;
    templates.compile(&mut evaluator)?;
    values::evaluate(&mut evaluator)?;
    locked(&host.parts).clear();
    if let Some(index) = templates
        .files
        .iter()
        .position(|file| session.shown(&file.path) == template.defined_at)
    {
        templates.render(&evaluator, index)?;
    }
    let sets = data_behind(template, items);
    let parts = std::mem::take(&mut *locked(&host.parts));
    let files_of = |(part, rows): (String, Vec<tera::Value>)| {
        let mut files = Vec::new();
        for name in sets.iter().filter(|_| !rows.is_empty()) {
            match host.data.folder(name)? {
                Some(folder) => files.extend(
                    folder
                        .pattern
                        .files_of(&folder.matches, &rows)
                        .into_iter()
                        .map(|file| session.shown(file)),
                ),
                None => files.push(
                    session.shown(&session.path(session.manifest.data[*name].file.get_ref())),
                ),
            }
        }
        Ok((part, files))
    };
    parts.into_iter().map(files_of).collect()
}
