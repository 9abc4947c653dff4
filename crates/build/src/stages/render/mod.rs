//! Stage 6: renders the templates and the values into `build/generated`.

pub mod generated;
mod signs;
pub mod unsaved;
mod value_signs;

use super::claims::CheckedValues;
use super::data::CheckedData;
use super::in_place::InPlace;
use super::values::{Description, Evaluation, GeneratedFrom, Printed, RenderRecord, Values};
use crate::session::Session;
use crate::session::host::{self, RenderNotes, TemplateHost};
use generated::VALUES_FILE;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;
use texkiln_base::cache::Computed;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, counted};
use texkiln_base::event::Stage;
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_data::value;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::values;
use texkiln_syntax::walk;
use texkiln_template::collection::{LineMap, RenderedText, Templates};

/// All that is computed without TeX.
pub struct Rendered {
    pub session: Arc<Session>,
    pub host: Arc<TemplateHost>,
    pub templates: Templates,
    pub values: Printed,
    /// The same as `\val` gets them, with minus signs.
    pub signed: Printed,
    pub in_place: InPlace,
    /// Every value, lists and maps too.
    pub described: BTreeMap<String, Description>,
    /// The files that the templates gave, by their full paths.
    pub outputs: BTreeMap<PathBuf, GeneratedFrom>,
    pub notes: RenderNotes,
}

/// Brings `build/generated` up to date.
pub fn run(checked: CheckedValues) -> Result<Rendered> {
    let started = Instant::now();
    let CheckedValues(Values {
        data,
        templates,
        evaluation,
        in_place,
        ..
    }) = checked;
    let session = &data.session;
    let folder = session.generated_folder();
    let package = generated::write_package(session)?;
    let (record, summary) = match evaluation {
        Evaluation::UpToDate(record) => (record, "up to date".to_owned()),
        Evaluation::New {
            printed,
            key,
            read_after,
        } => {
            let computed = render_all(&data, &templates, printed)?;
            let summary = counted(computed.result.outputs.len(), "template");
            (session.cache.store(&key, read_after, computed)?, summary)
        }
    };

    let mut wanted: BTreeSet<PathBuf> = record
        .outputs
        .keys()
        .map(|file| session.path(file))
        .collect();
    wanted.extend(
        data.plain_copies
            .into_iter()
            .chain([package, folder.join(VALUES_FILE)]),
    );
    for producer in session.manifest.producers() {
        wanted.extend(
            producer
                .outputs
                .iter()
                .map(|output| session.path(output.get_ref())),
        );
    }
    generated::remove_obsolete(session, &wanted)?;

    let RenderRecord {
        values,
        described,
        outputs,
        notes,
    } = record.result;
    let signed = value_signs::with_minus_signs(session, &values);
    let definitions = generated::heading(session, &session.manifest.file)
        + &generated::value_definitions(&signed);
    session
        .ledger
        .write(&folder.join(VALUES_FILE), definitions)?;
    notes.prune(session)?;
    notes
        .warnings
        .iter()
        .for_each(|warning| session.say(warning.clone()));
    if !outputs.is_empty() {
        session.stage(Stage::Render, started, summary);
    }
    let outputs = outputs
        .into_iter()
        .map(|(name, origin)| (folder.join(name), origin))
        .collect();
    Ok(Rendered {
        session: data.session,
        host: data.host,
        templates,
        values,
        signed,
        in_place,
        described,
        outputs,
        notes,
    })
}

fn render_all(
    data: &CheckedData,
    templates: &Templates,
    values: Printed,
) -> Result<Computed<RenderRecord>> {
    let session = &data.session;
    let named = templates
        .files
        .iter()
        .enumerate()
        .filter_map(|(index, file)| Some((index, file.output()?)));
    let rendered = named.map(|(index, name)| {
        Ok((
            PathBuf::from(name),
            render_one(data, templates, index, name)?,
        ))
    });
    let outputs: BTreeMap<PathBuf, GeneratedFrom> = Error::gather(rendered)?.into_iter().collect();
    let describe = |(name, value): (&String, &tera::Value)| {
        let words = value::text(value).unwrap_or_else(|_| value::describe(value));
        (
            name.clone(),
            Description {
                words,
                hash: files::hash_of(value.to_string()),
            },
        )
    };
    let described = data
        .evaluator
        .values
        .iter()
        .chain(&data.evaluator.in_place)
        .map(describe)
        .collect();
    let notes = std::mem::take(&mut *locked(&data.host.notes));
    let spools = notes
        .layers
        .values()
        .map(|layer| host::spool_file(session, &layer.spool));
    let single_files = session
        .manifest
        .data
        .values()
        .filter(|set| set.files.is_none());
    Ok(Computed {
        inputs: single_files
            .map(|set| session.path(set.file.get_ref()))
            .collect(),
        outputs: outputs
            .keys()
            .map(|name| session.generated_folder().join(name))
            .chain(spools)
            .collect(),
        result: RenderRecord {
            values,
            described,
            outputs,
            notes,
        },
    })
}

/// Renders the template at `index` to the generated file `name`.
fn render_one(
    data: &CheckedData,
    templates: &Templates,
    index: usize,
    name: &str,
) -> Result<GeneratedFrom> {
    let session = &data.session;
    let template = &templates.files[index].path;
    if [VALUES_FILE, "texkiln.sty"].contains(&name) {
        return Err(Diagnostic::error(format!("texkiln writes {name} itself"))
            .in_file(template)
            .into());
    }
    let earlier_warnings = locked(&data.host.notes).warnings.len();
    let output = templates.render(&data.evaluator, index)?;
    for warning in &mut locked(&data.host.notes).warnings[earlier_warnings..] {
        warning.file = Some(files::within(template, &session.root).to_owned());
    }
    let (text, lines) = as_file(session, templates, index, output);
    session
        .ledger
        .write(&session.generated_folder().join(name), text)?;
    Ok(GeneratedFrom {
        template: index,
        lines,
    })
}

/// The generated file for the `output` of the template at `index`, and the origins of its lines.
fn as_file(
    session: &Session,
    templates: &Templates,
    index: usize,
    output: RenderedText,
) -> (String, LineMap) {
    let template = &templates.files[index];
    let RenderedText {
        text,
        mut lines,
        negatives,
    } = output;
    if !template.name.ends_with(".tex.tera") {
        return (text, lines);
    }
    lines.insert(0, (index, 1));
    let heading = generated::heading(session, &template.path);
    (heading + &signs::with_minus_signs(text, negatives), lines)
}

impl Rendered {
    /// The file and the line that the author wrote, for a line of a generated file. Any other is
    /// its own source.
    pub fn source_of(&self, file: &Path, line: usize) -> (PathBuf, usize) {
        self.template_line(file, line)
            .unwrap_or((file.to_owned(), line))
    }

    fn template_line(&self, generated: &Path, line: usize) -> Option<(PathBuf, usize)> {
        let manifest = &self.session.manifest;
        if generated == self.session.generated_folder().join(VALUES_FILE) {
            let name = self.values.keys().nth(line.checked_sub(2)?)?;
            let declared = manifest.values.get(name);
            let declared = declared.map(|entry| (manifest.file.clone(), manifest.line_of(entry)));
            return declared.or_else(|| self.in_place.get(name).cloned());
        }
        let lines = &self.outputs.get(generated)?.lines;
        let &(template, line) = lines.get(line.saturating_sub(1)).or(lines.last())?;
        Some((self.templates.files[template].path.clone(), line))
    }

    /// One line of TeX that defines the values which `code`, or a file that it includes, names.
    pub(crate) fn values_named_in(&self, code: &str, search: &[PathBuf]) -> String {
        let included = walk::included_files(code, search, Figures::Skip);
        let texts = [code]
            .into_iter()
            .chain(included.iter().map(|(_, code)| code.as_str()));
        let named: Vec<String> = texts.flat_map(values::names_in).collect();
        let values = self.signed.iter().filter(|(name, _)| named.contains(name));
        generated::value_definitions(values).replace("}%\n", "}")
    }
}
