//! The project's template files: loading them, and rendering one with a map back to its lines.

use crate::errors::{self, TeraInput};
use crate::evaluator::{Evaluator, latex_tera};
use crate::instrument::{Instrumented, instrument};
use crate::mentions::Mentions;
use crate::runtime::Mark;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_base::files;
use texkiln_data::problem::ExpressionError;

/// One template.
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
        self.name
            .strip_suffix(".tera")
            .filter(|_| !files::name(&self.path).starts_with('_'))
    }
}

/// For each line of output, the index of its template and the line there.
pub type LineMap = Vec<(usize, usize)>;

/// The output of a template, and where its parts came from.
pub struct RenderedText {
    pub text: String,
    pub lines: LineMap,
    /// Where each negative number was printed.
    pub negatives: Vec<usize>,
}

/// All the templates of a project.
pub struct Templates {
    folder: PathBuf,
    pub files: Vec<TemplateFile>,
}

impl Templates {
    /// Reads the templates in `folder`. They can be rendered after [`Self::compile`].
    pub fn read(folder: &Path) -> Result<Self> {
        let mut templates = Self {
            folder: folder.to_owned(),
            files: Vec::new(),
        };
        let is_template = |path: &PathBuf| {
            files::extension(path) == "tera" && !files::name(path).starts_with('.')
        };
        for path in files::all_under(folder).into_iter().filter(is_template) {
            let source = files::read_text(&path)?.replace("\r\n", "\n");
            let name = files::with_slashes(files::within(&path, folder));
            templates.files.push(TemplateFile {
                name,
                path,
                prepared: instrument(&source, templates.files.len()),
                source,
            });
        }
        Ok(templates)
    }

    /// Gives the template at `path` this text, if there is one.
    pub fn replace(&mut self, path: &Path, text: &str) {
        if let Some(index) = self.files.iter().position(|file| file.path == path) {
            let file = &mut self.files[index];
            file.source = text.replace("\r\n", "\n");
            file.prepared = instrument(&file.source, index);
        }
    }

    /// Checks their syntax, and hands them to `evaluator`.
    pub fn compile(&self, evaluator: &mut Evaluator) -> Result<()> {
        let added = evaluator.tera.add_raw_templates(
            self.files
                .iter()
                .map(|file| (&file.name, &file.prepared.text)),
        );
        added.map_err(|error| {
            // The author's own text gives the truer message about its syntax.
            let originals = latex_tera()
                .add_raw_templates(self.files.iter().map(|file| (&file.name, &file.source)));
            let is_the_same = |other: &tera::Error| {
                errors::is_syntax_error(other) && errors::place(other) == errors::place(&error)
            };
            self.place_in_template(
                evaluator,
                &originals.err().filter(is_the_same).unwrap_or(error),
                None,
                None,
            )
        })
    }

    fn place_in_template(
        &self,
        evaluator: &Evaluator,
        error: &tera::Error,
        failure: Option<ExpressionError>,
        rendering: Option<&TemplateFile>,
    ) -> Error {
        let place = errors::place(error);
        let file = place
            .as_ref()
            .and_then(|(name, _)| self.files.iter().find(|file| file.name == *name))
            .or(rendering);
        let mut names = evaluator.global_names();
        names.extend(file.iter().flat_map(|file| file.prepared.locals.clone()));
        let mentions = file
            .map(|file| file.prepared.mentions.clone())
            .unwrap_or_default();
        let path = file.map_or(self.folder.clone(), |file| file.path.clone());
        let error = match failure {
            Some(own) => own.into_error(&names),
            None => errors::explain(error, TeraInput::Template, &mentions, &names),
        };
        error.map(|problem| match &place {
            Some((_, line)) => problem.or_at(&path, *line),
            None => problem.in_file(&path),
        })
    }

    /// `file` and every template that it includes or takes a component from.
    pub fn reachable_from<'a>(
        &'a self,
        file: &'a TemplateFile,
    ) -> (Vec<&'a TemplateFile>, Mentions) {
        let mut reached = vec![file];
        let mut mentions = file.prepared.mentions.clone();
        while let Some(next) = self.files.iter().find(|other| {
            let lends_component = other
                .prepared
                .components
                .iter()
                .any(|name| mentions.components.contains(name));
            (lends_component || mentions.strings.contains(&other.name))
                && !reached.iter().any(|one| one.name == other.name)
        }) {
            mentions.extend(&next.prepared.mentions);
            reached.push(next);
        }
        (reached, mentions)
    }

    /// Renders the template at `index`.
    pub fn render(&self, evaluator: &Evaluator, index: usize) -> Result<RenderedText> {
        let file = &self.files[index];
        let context = evaluator.context(&self.reachable_from(file).1)?;
        let (progress, outcome) =
            evaluator.run(|out| evaluator.tera.render_to(&file.name, &context, out));
        outcome.map_err(|error| {
            self.place_in_template(evaluator, &error, progress.failure, Some(file))
        })?;
        let text = String::from_utf8(progress.output)
            .map_err(|_| Diagnostic::error("the output is not text").in_file(&file.path))?;
        let lines = line_map(&text, &progress.marks, index);
        let negatives = progress
            .marks
            .iter()
            .filter(|mark| mark.is_negative_number)
            .map(|mark| mark.offset)
            .collect();
        Ok(RenderedText {
            text,
            lines,
            negatives,
        })
    }
}

fn line_map(text: &str, marks: &[Mark], file: usize) -> LineMap {
    let mut marks = marks.iter().peekable();
    let mut current = Mark {
        offset: 0,
        file,
        line: 1,
        is_copied: false,
        is_negative_number: false,
    };
    let mut offset = 0;
    let place_of = |line: &str| {
        let first_word = offset + line.len() - line.trim_start().len();
        while let Some(mark) =
            marks.next_if(|mark| mark.offset <= first_word && mark.offset < offset + line.len())
        {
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
