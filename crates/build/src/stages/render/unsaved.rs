//! Renders a template from an editor's text, in memory and while builds go on.

use super::{Rendered, as_file};
use crate::session::Session;
use crate::session::host::TemplateHost;
use crate::session::settings::Settings;
use crate::stages::values;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_template::collection::Templates;
use texkiln_template::evaluator::Evaluator;

/// The data and the values of a private copy, ready for any text of its templates.
pub struct TemplateRenderer {
    session: Arc<Session>,
    evaluator: Evaluator,
    templates: Templates,
}

impl Rendered {
    /// A hash of all but the templates' own text. A [`TemplateRenderer`] holds while it stays the same.
    pub fn basis(&self) -> String {
        let manifest = &self.session.manifest;
        let data = manifest
            .data
            .keys()
            .map(|name| self.host.data.fingerprint(name).ok());
        let names = self.templates.files.iter().map(|file| &file.name);
        files::hash_of(format!(
            "{}{:?}{:?}",
            manifest.text,
            Vec::from_iter(data),
            Vec::from_iter(names)
        ))
    }
}

impl TemplateRenderer {
    /// Evaluates the values. `settings` are those of a private copy.
    pub fn start(settings: &Settings) -> Result<Self> {
        let session = Session::start_in(settings, "keystrokes")?;
        let (_, mut evaluator) = TemplateHost::with_evaluator(&session);
        let templates = Templates::read(&session.templates_folder())?;
        templates.compile(&mut evaluator)?;
        values::evaluate(&mut evaluator)?;
        Ok(Self {
            session,
            evaluator,
            templates,
        })
    }

    /// Takes in the text of a template.
    pub fn replace(&mut self, template: &Path, text: &str) {
        self.templates.replace(template, text);
    }

    /// Each generated file that `template` has a part in, with its text.
    pub fn render(&mut self, template: &Path) -> Result<Vec<(PathBuf, String)>> {
        let Self {
            session,
            evaluator,
            templates,
        } = self;
        templates.compile(evaluator)?;
        let mut generated = Vec::new();
        for (index, file) in templates.files.iter().enumerate() {
            let (parts, _) = templates.reachable_from(file);
            let has_part = parts.iter().any(|part| part.path == template);
            if let Some(name) = file.output().filter(|_| has_part) {
                let output = templates.render(evaluator, index)?;
                let (text, _) = as_file(session, templates, index, output);
                generated.push((session.generated_folder().join(name), text));
            }
        }
        Ok(generated)
    }
}
