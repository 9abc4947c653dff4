//! What a run of the pipeline is told: where the project is, and how to build it.

use super::extensions::{Extensions, Program};
use super::parts::OptionalParts;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, OnFile, Result};
use texkiln_base::event::{Event, Listener};
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_base::interrupter::Interrupter;
use texkiln_base::trust::Trust;
use texkiln_engine::guess;
use texkiln_engine::job::Date;
use texkiln_manifest::checks;
use texkiln_manifest::names::plain_name;
use texkiln_manifest::paper::{Engine, LOCATIONS, Manifest, ShellEscape};
use texkiln_manifest::submission::Submission;

/// What the command line or a program has said about a build.
#[derive(Clone)]
pub struct Settings {
    pub root: PathBuf,
    /// The main file of a paper that has no manifest.
    pub lone_file: Option<PathBuf>,
    /// Another main file than the manifest's, from the root. It is built in that one's place.
    pub document: Option<PathBuf>,
    /// The named version that is built.
    pub target: Option<String>,
    pub extensions: Extensions,
    pub parts: OptionalParts,
    pub overrides: Vec<(String, String)>,
    pub is_plain: bool,
    /// The engine that the user chose for a paper that has no manifest.
    pub engine: Option<Engine>,
    /// Makes TeX's errors warnings.
    pub keeps_going: bool,
    /// Makes a stale manual step a warning.
    pub allows_stale: bool,
    /// Set for a copy of a project, which must be built as of the original's date.
    pub date: Option<Date>,
    /// Set for a private copy whose files are links, to the author's root. No step runs there, and
    /// nothing outside its `build/` is written.
    pub linked_to: Option<PathBuf>,
    /// Without it, only a private copy is built.
    pub trust: Trust,
    /// The most shell escape that TeX gets, whatever the manifest says.
    pub most_shell_escape: ShellEscape,
    /// What can end a build early.
    pub interrupter: Option<Interrupter>,
    pub listener: Listener,
}

/// The line of a manifest that lets a draft build as it does without texkiln.
pub const LENIENT: &str = "allow_undefined_references = true\n";

/// The manifest that a paper written without texkiln needs, and no more.
pub fn manifest_for(root: &Path, main: &Path, name: &str) -> Result<String> {
    let quoted = toml::Value::from(files::with_slashes(&files::route(main, root)));
    let engine = guess::engine(main)?.name();
    Ok(format!(
        "[paper]\nname = \"{}\"\nmain = {quoted}\nengine = \"{engine}\"\n{LENIENT}",
        plain_name(name)
    ))
}

/// The name of the PDF of a further document, which is never that of the paper's.
pub(crate) fn document_name(paper_name: &str, document: &Path) -> String {
    let stem = plain_name(&files::stem(document));
    if stem == paper_name {
        format!(
            "{stem}-{}",
            plain_name(&files::name(files::parent(document)))
        )
    } else {
        stem
    }
}

impl Settings {
    /// The usual settings for the project at `root`.
    pub fn at(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            lone_file: None,
            document: None,
            target: None,
            extensions: Extensions::new(),
            parts: OptionalParts::NONE,
            overrides: Vec::new(),
            is_plain: false,
            engine: None,
            keeps_going: false,
            allows_stale: false,
            date: None,
            linked_to: None,
            trust: Trust::Given,
            most_shell_escape: ShellEscape::Full,
            interrupter: None,
            listener: Arc::new(drop),
        }
    }

    /// The path of the manifest, or of the main file for a paper that has none.
    pub fn manifest_file(&self) -> PathBuf {
        let [nested, at_root] = LOCATIONS.map(|location| self.root.join(location));
        self.lone_file
            .clone()
            .unwrap_or(if at_root.is_file() && !nested.is_file() {
                at_root
            } else {
                nested
            })
    }

    /// Reads and checks the manifest, and applies `--set` to it.
    pub fn manifest(&self) -> Result<Manifest> {
        let file = self.manifest_file();
        let text = match self.lone_file {
            Some(_) => manifest_for(&self.root, &file, &files::stem(&file))?,
            None => files::read_text(&file)?,
        };
        let mut manifest = Manifest::parse(text, &file)?;
        checks::check(&manifest, self.linked_to.as_ref().unwrap_or(&self.root))?;
        if let Some(document) = &self.document {
            self.put_in_place_of_main(document, &mut manifest)?;
        }
        if let Some(target) = &self.target {
            manifest.choose_target(target)?;
        }
        let most = match self.trust {
            Trust::Given => self.most_shell_escape,
            Trust::Withheld => ShellEscape::Off,
        };
        manifest.paper.shell_escape = manifest.paper.shell_escape.min(most);
        if self.engine.is_some() && self.lone_file.is_none() {
            let problem = Diagnostic::error("--engine is for a paper that has no manifest");
            return Err(problem
                .in_file(file)
                .hint("set `engine` under [paper]")
                .into());
        }
        manifest.paper.engine = self.engine.unwrap_or(manifest.paper.engine);
        manifest.paper.keep_going |= self.keeps_going;
        self.overrides
            .iter()
            .try_for_each(|(key, text)| manifest.set(key, text))?;
        Ok(manifest)
    }

    fn put_in_place_of_main(&self, document: &Path, manifest: &mut Manifest) -> Result<()> {
        let name = document_name(manifest.paper.name.get_ref(), document);
        let paper = &mut manifest.paper;
        paper.engine = guess::engine_beside(&self.root.join(document), paper.engine)?;
        *paper.name.get_mut() = name;
        // All documents share the generated files, so each still counts as one that uses them.
        paper.documents.push(paper.main.clone());
        *paper.main.get_mut() = document.to_owned();
        // The committed folder is the paper's, and is kept up by its builds.
        paper.portable = false;
        manifest.submission = manifest.submission.take().map(Submission::without_limits);
        Ok(())
    }

    /// The path of the main file that is built.
    pub fn main_file(&self) -> Result<PathBuf> {
        let manifest = self.manifest()?;
        Ok(files::normalize(
            &self.root.join(manifest.paper.main.get_ref()),
        ))
    }

    /// The path of its PDF.
    pub fn pdf(&self) -> Result<PathBuf> {
        let name = self.manifest()?.paper.name.into_inner();
        Ok(self.root.join("build").join(format!("{name}.pdf")))
    }

    /// The command of the paper's own program, if it has one and this is another.
    pub fn other_program(&self, manifest: &Manifest) -> Option<Vec<String>> {
        let program = manifest.paper.program.as_ref();
        Some(
            program
                .filter(|_| self.extensions.is_empty())?
                .get_ref()
                .clone(),
        )
    }

    /// The project's own Rust program, if that is what runs.
    pub fn program(&self) -> Option<&Program> {
        self.extensions.program.as_ref()
    }

    /// Tells the listener of an event.
    pub fn report(&self, event: Event) {
        (self.listener)(event);
    }

    /// The same, with only the events that `is_told` passed on.
    pub fn telling(&self, is_told: impl Fn(&Event) -> bool + Send + Sync + 'static) -> Self {
        let listener = self.listener.clone();
        let filtered = move |event: Event| {
            if is_told(&event) {
                listener(event);
            }
        };
        Self {
            listener: Arc::new(filtered),
            ..self.clone()
        }
    }

    /// The same for a copy of the project at `root`. Only its chatter is passed on.
    pub fn copy_at(&self, root: &Path) -> Result<Self> {
        let root = root.canonical().cannot("open", root)?;
        let lone_file = self
            .lone_file
            .as_ref()
            .map(|file| root.join(files::within(file, &self.root)));
        Ok(Self {
            root,
            lone_file,
            ..self.telling(|event| matches!(event, Event::Chatter(_)))
        })
    }
}
