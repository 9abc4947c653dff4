//! The project's template files: loading them, and rendering one with a map back to its lines.

use super::instrument::{Instrumented, instrument};
use super::runtime::Mark;
use super::{Mentions, Templates, errors, latex_tera};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use std::path::PathBuf;

pub struct TemplateFile {
    /// Its path inside the templates folder, which is also its name for `include`.
    pub name: String,
    pub path: PathBuf,
    pub source: String,
    prepared: Instrumented,
}

impl TemplateFile {
    /// Where it renders to, inside `build/generated`. A name that starts with `_` is only included.
    pub fn output(&self) -> Option<&str> {
        self.name.strip_suffix(".tera").filter(|_| !files::name(&self.path).starts_with('_'))
    }
}

/// For each line of output, the index of its template and the line there.
pub type LineMap = Vec<(usize, usize)>;

impl Templates {
    pub fn load_files(&mut self) -> Result<()> {
        let (folder, manifest) = (self.session.templates_folder(), &self.session.manifest);
        self.session.follow(&folder);
        if let Some(declared) = manifest.paper.templates.as_ref().filter(|_| !folder.is_dir()) {
            return Err(manifest.error_at(declared, "this folder does not exist").into());
        }
        let is_template = |path: &PathBuf| files::extension(path) == "tera" && !files::name(path).starts_with('.');
        for path in files::all_under(&folder).into_iter().filter(is_template) {
            self.session.cache.touch([path.clone()]);
            let source = files::read_text(&path)?.replace("\r\n", "\n");
            let name = files::within(&path, &folder).to_string_lossy().into_owned();
            self.files.push(TemplateFile { name, path, prepared: instrument(&source, self.files.len()), source });
        }
        let added = self.tera.add_raw_templates(self.files.iter().map(|file| (&file.name, &file.prepared.text)));
        added.map_err(|error| {
            // The author's own text gives the truer message about its syntax.
            let originals = latex_tera().add_raw_templates(self.files.iter().map(|file| (&file.name, &file.source)));
            let is_the_same =
                |other: &tera::Error| errors::is_syntax_error(other) && errors::place(other) == errors::place(&error);
            self.place_in_template(&originals.err().filter(is_the_same).unwrap_or(error), None, None)
        })
    }

    fn place_in_template(
        &self,
        error: &tera::Error,
        failure: Option<crate::base::diagnostic::Error>,
        rendering: Option<&TemplateFile>,
    ) -> crate::base::diagnostic::Error {
        let place = errors::place(error);
        let file = place.as_ref().and_then(|(name, _)| self.files.iter().find(|file| file.name == *name)).or(rendering);
        let locals = file.map_or(&[][..], |file| &file.prepared.locals);
        let path = file.map_or(self.session.templates_folder(), |file| file.path.clone());
        self.diagnose(error, failure, Some(locals)).map(|problem| match &place {
            Some((_, line)) => problem.or_at(&path, *line),
            None => problem.in_file(&path),
        })
    }

    /// `file` and every template that it includes or takes a component from.
    pub fn reachable_from<'a>(&'a self, file: &'a TemplateFile) -> (Vec<&'a TemplateFile>, Mentions) {
        let (mut reached, mut mentions) = (vec![file], file.prepared.mentions.clone());
        while let Some(next) = self.files.iter().find(|other| {
            let lends_component = other.prepared.components.iter().any(|name| mentions.components.contains(name));
            (lends_component || mentions.strings.contains(&other.name))
                && !reached.iter().any(|one| one.name == other.name)
        }) {
            mentions.extend(&next.prepared.mentions);
            reached.push(next);
        }
        (reached, mentions)
    }

    pub fn render(&self, index: usize) -> Result<(String, LineMap)> {
        let file = &self.files[index];
        let context = self.context(&self.reachable_from(file).1)?;
        let (progress, outcome) = self.run(|out| self.tera.render_to(&file.name, &context, out));
        outcome.map_err(|error| self.place_in_template(&error, progress.failure, Some(file)))?;
        let text = String::from_utf8(progress.output)
            .map_err(|_| Diagnostic::error("the output is not text").in_file(&file.path))?;
        let lines = line_map(&text, &progress.marks, index);
        Ok((text, lines))
    }
}

fn line_map(text: &str, marks: &[Mark], file: usize) -> LineMap {
    let mut marks = marks.iter().peekable();
    let (mut current, mut offset) = (Mark { offset: 0, file, line: 1, is_copied: false }, 0);
    let place_of = |line: &str| {
        let first_word = offset + line.len() - line.trim_start().len();
        while let Some(mark) = marks.next_if(|mark| mark.offset <= first_word && mark.offset < offset + line.len()) {
            current = *mark;
        }
        let place = (current.file, current.line);
        offset += line.len();
        while let Some(mark) = marks.next_if(|mark| mark.offset < offset) {
            current = *mark;
        }
        current.line += usize::from(current.is_copied);
        place
    };
    text.split_inclusive('\n').map(place_of).collect()
}
