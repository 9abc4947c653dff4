//! The rendering stage: everything in `build/generated`, and the way back from it to the sources.

use crate::diagnostic::{Diagnostic, Error, Result};
use crate::session::Session;
use crate::template::{LineMap, Templates};
use crate::values::{self, Printed};
use crate::{claims, data, files};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub const PACKAGE: &str = include_str!("tex/texkiln.sty");
pub const VALUES_FILE: &str = "texkiln-values.tex";

/// All that is computed without TeX.
pub struct Rendered {
    pub session: Arc<Session>,
    pub templates: Templates,
    pub values: Printed,
    /// For each generated file, its template's index and its lines. Line 1 is the heading.
    pub outputs: BTreeMap<PathBuf, (usize, LineMap)>,
}

impl Rendered {
    /// Runs the stages up to and including rendering.
    pub fn compute(session: &Arc<Session>) -> Result<Self> {
        let started = Instant::now();
        let mut templates = Templates::new(session);
        claims::check_parameters(session, &templates)?;
        let summary = data::produce(session, &templates)?;
        let copies = Error::gather(session.manifest.data.keys().map(|name| templates.data.present_to_tex(name)))?;
        session.stage("data", started, summary);

        let started = Instant::now();
        templates.load_files()?;
        let values = values::evaluate(session, &mut templates)?;
        claims::check_results(session, &templates)?;
        let (value_count, claim_count) = (session.manifest.values.len(), session.manifest.claims.len());
        let counted = crate::diagnostic::counted;
        session.stage("claims", started, format!("{} hold, {}", claim_count, counted(value_count, "value")));

        let started = Instant::now();
        let mut rendered = Self { session: session.clone(), templates, values, outputs: BTreeMap::new() };
        rendered.write_all(copies.into_iter().flatten().collect())?;
        session.stage("render", started, counted(rendered.outputs.len(), "template"));
        Ok(rendered)
    }

    fn write_all(&mut self, mut wanted: BTreeSet<PathBuf>) -> Result<()> {
        let (session, folder) = (&self.session, self.session.generated_folder());
        let heading = |source: &Path| {
            format!("% Generated from {} by texkiln. Edit that file, then build.\n", session.shown(source))
        };
        let sources =
            self.templates.files.iter().enumerate().filter_map(|(index, file)| Some((index, file, file.output()?)));
        let rendered = sources.map(|(index, file, output)| {
            if output.starts_with("texkiln") && (output == VALUES_FILE || output.ends_with(".sty")) {
                return Err(Diagnostic::error(format!("texkiln writes {output} itself")).in_file(&file.path).into());
            }
            let (mut text, mut lines) = self.templates.render(index)?;
            if output.ends_with(".tex") {
                text.insert_str(0, &heading(&file.path));
                lines.insert(0, (index, 1));
            }
            files::write(&folder.join(output), text)?;
            Ok((folder.join(output), (index, lines)))
        });
        self.outputs = Error::gather(rendered)?.into_iter().collect();

        let own_files = [
            ("texkiln.sty", PACKAGE.to_owned()),
            (VALUES_FILE, heading(&session.manifest.file) + &values::definitions(&self.values)),
        ];
        for (name, content) in own_files {
            files::write(&folder.join(name), content)?;
            wanted.insert(folder.join(name));
        }
        // The output of a deleted template must not keep the paper building.
        let mut strays = files::all_under(&folder)
            .into_iter()
            .filter(|file| !wanted.contains(file) && !self.outputs.contains_key(file));
        strays.try_for_each(|file| files::remove(&file))
    }

    /// The file and line that the author wrote for a line of a generated file.
    pub fn source_of(&self, generated: &Path, line: usize) -> Option<(PathBuf, usize)> {
        let manifest = &self.session.manifest;
        if generated == self.session.generated_folder().join(VALUES_FILE) {
            let name = self.values.keys().nth(line.checked_sub(2)?)?;
            return Some((manifest.file.clone(), manifest.line_of(&manifest.values[name])));
        }
        let (_, lines) = self.outputs.get(generated)?;
        let &(file, line) = lines.get(line.saturating_sub(1)).or(lines.last())?;
        Some((self.templates.files[file].path.clone(), line))
    }
}
