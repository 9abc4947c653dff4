//! A paper on disk, and the commands that can be run on it.

use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use crate::base::event::Event;
use crate::base::files;
use crate::commands::bundle::BundleOptions;
use crate::commands::setup::Needs;
use crate::manifest::{LOCATIONS, Manifest};
use crate::stages::extensions::Extensions;
use crate::stages::provenance;
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use crate::tex::date::Date;
use crate::tex::source::Source;
use crate::tex::{Built, Document, Standby, Typesetter};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A folder with a `paper.toml`. Each command reads the files afresh, and waits its turn if another
/// is at work in the same folder.
#[derive(Clone)]
pub struct Project {
    root: PathBuf,
    pub(crate) extensions: Extensions,
    pub(crate) overrides: Vec<(String, String)>,
    pub(crate) is_plain: bool,
    /// Set for a copy of a project, which must be built as of the original's date.
    pub(crate) date: Option<Date>,
    listener: Arc<dyn Fn(Event) + Send + Sync>,
}

impl Project {
    /// The project that holds the folder `start`.
    pub fn find(start: &Path) -> Result<Self> {
        let start = start.canonicalize().cannot("open", start)?;
        // paper/paper.toml belongs to the folder above it, unless its main file says otherwise.
        let belongs_above = |folder: &Path| {
            let manifest = Manifest::load(&folder.join("paper.toml"), &[]);
            folder.ends_with("paper")
                && !manifest.is_ok_and(|manifest| folder.join(manifest.paper.main.get_ref()).is_file())
        };
        let is_root = |folder: &&Path| {
            folder.join(LOCATIONS[0]).is_file() || (folder.join(LOCATIONS[1]).is_file() && !belongs_above(folder))
        };
        let root = start.ancestors().find(is_root).ok_or_else(|| {
            Diagnostic::error("there is no paper.toml in this folder or above it")
                .hint("`texkiln new .` starts a paper, or adopts the one here")
        })?;
        Ok(Self {
            root: root.to_owned(),
            extensions: Extensions::new(),
            overrides: Vec::new(),
            is_plain: false,
            date: None,
            listener: Arc::new(drop),
        })
    }

    /// Adds Rust generators and template functions.
    pub fn with_extensions(self, extensions: Extensions) -> Self {
        Self { extensions, ..self }
    }

    /// Overrides a key under `[params]`, as `--set` does.
    pub fn with_param(mut self, key: &str, value: &str) -> Self {
        self.overrides.push((key.to_owned(), value.to_owned()));
        self
    }

    /// Builds without the precompiled preamble and the figure cache, as `--plain` does.
    pub fn plain(self, is_plain: bool) -> Self {
        Self { is_plain, ..self }
    }

    /// Has `listener` told of progress and warnings. Without one, commands are silent.
    pub fn on_event(self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { listener: Arc::new(listener), ..self }
    }

    /// The folder that the manifest's paths start from.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Makes the data files and `build/generated`, and checks the claims. Needs no TeX.
    pub fn data(&self) -> Result<PathBuf> {
        Ok(Rendered::compute(&Session::start(self)?)?.session.generated_folder())
    }

    /// Builds the paper, and returns the PDF's path.
    pub fn build(&self) -> Result<PathBuf> {
        self.build_then(&Session::start(self)?, None, |_, typesetter, _| Ok(typesetter.document.pdf.clone()))
    }

    /// Builds some other LaTeX file against this project's data and templates, into
    /// `build/manuscript`. TeX gets `edit`'s version of the text, which should keep its line numbers.
    /// Generated files, then data files by bare name, come before the manuscript's own.
    pub fn build_manuscript(&self, file: &Path, edit: impl FnOnce(&str) -> String) -> Result<PathBuf> {
        let main = file.canonicalize().cannot("read", file)?;
        let mut source = Source::read(&main)?;
        source.text = edit(&source.text);
        let session = Session::start(self)?;
        let rendered = Rendered::compute(&session)?;
        // TeX runs among links, so that neither the folder's name nor its being read-only matters.
        let folder = session.cache_folder().join("manuscript-links");
        files::empty_folder(&folder)?;
        let data_files = session.manifest.data.values().map(|set| session.path(set.file.get_ref()));
        for target in files::entries(files::parent(&main))
            .into_iter()
            .filter(|entry| !session.root.starts_with(entry))
            .chain(data_files)
        {
            let link = folder.join(files::name(&target));
            files::remove(&link)?;
            std::os::unix::fs::symlink(&target, &link).cannot("link to", &target)?;
        }
        let pdf = session.build_folder().join("manuscript").join(format!("{}.pdf", files::stem(&main)));
        let allows_undefined = session.manifest.paper.allow_undefined_references;
        let document = Document {
            cache_name: "manuscript",
            main,
            source,
            folder,
            pdf: pdf.clone(),
            is_plain: self.is_plain,
            allows_undefined,
        };
        Typesetter::new(&rendered, document)?.build(None).map(|_| pdf)
    }

    /// Fails if a claim is false or a committed data file is stale. Changes no file of the project.
    pub fn check(&self) -> Result<()> {
        crate::commands::verify::check(self)
    }

    /// Rebuilds from the sources alone in an empty folder, and fails if anything comes out differently.
    pub fn verify(&self) -> Result<()> {
        crate::commands::verify::verify(self)
    }

    /// Builds now and after every save, telling `on_build` of each result, until that returns `false`.
    pub fn watch(&self, on_build: impl FnMut(Result<PathBuf>) -> bool) -> Result<()> {
        crate::commands::watch::watch(self, on_build)
    }

    /// Draws one figure or template as a PNG, and returns its path.
    pub fn preview(&self, name: &str) -> Result<PathBuf> {
        crate::commands::preview::preview(self, name)
    }

    /// Packs the paper for arXiv, proves that the archive builds, and returns its path.
    pub fn bundle(&self, options: BundleOptions) -> Result<PathBuf> {
        self.build_then(&Session::start(self)?, None, |rendered, typesetter, built| {
            crate::commands::bundle::bundle(&rendered.session, typesetter, built, options)
        })
    }

    /// Compares the paper with a git revision. Returns a report, and the path of a marked-up PDF.
    pub fn diff(&self, revision: &str) -> Result<(String, PathBuf)> {
        crate::commands::diff::diff(self, revision)
    }

    /// A report on where a value, figure, data file or parameter comes from and where it is used.
    pub fn why(&self, name: &str) -> Result<String> {
        crate::commands::why::why(&Rendered::compute(&Session::start(self)?)?, name)
    }

    /// Installs the parts of TeX that are missing, on Debian and Ubuntu. Elsewhere it fails and names them.
    pub fn setup(&self, needs: Needs) -> Result<()> {
        crate::commands::setup::install(Some(self), needs, &*self.listener)
    }

    /// Removes what was generated, and nothing else.
    pub fn clean(&self) -> Result<()> {
        crate::commands::clean::clean(&*Session::start(self)?)
    }

    /// Builds the paper, then hands all that the build knew to `then`.
    pub(crate) fn build_then<T>(
        &self,
        session: &Arc<Session>,
        standby: Option<Standby>,
        then: impl FnOnce(&Rendered, &Typesetter, &Built) -> Result<T>,
    ) -> Result<T> {
        let rendered = crate::tex::while_precompiling(session, || Rendered::compute(session))?;
        let typesetter = Typesetter::new(&rendered, Document::paper(session)?)?;
        let (built, traced) = std::thread::scope(|scope| {
            let tracing = scope.spawn(|| provenance::trace(&rendered, &typesetter.document));
            (typesetter.build(standby), tracing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let built = built?;
        provenance::write(traced, &typesetter, &built)?;
        crate::commands::clean::prune_data_records(session)?;
        then(&rendered, &typesetter, &built)
    }

    pub(crate) fn manifest_file(&self) -> PathBuf {
        let [nested, at_root] = LOCATIONS.map(|location| self.root.join(location));
        if at_root.is_file() && !nested.is_file() { at_root } else { nested }
    }

    pub(crate) fn manifest(&self) -> Result<Manifest> {
        Manifest::load(&self.manifest_file(), &self.overrides)
    }

    pub(crate) fn report(&self, event: Event) {
        (self.listener)(event);
    }

    /// The same set-up for a copy of the project at `root`. Only its chatter is passed on.
    pub(crate) fn copy_at(&self, root: &Path) -> Result<Self> {
        let listener = self.listener.clone();
        let copy = Self { root: root.canonicalize().cannot("open", root)?, ..self.clone() };
        Ok(copy.on_event(move |event| {
            if matches!(event, Event::Chatter(_)) {
                listener(event);
            }
        }))
    }
}
