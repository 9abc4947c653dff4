//! A paper on disk, and the commands that can be run on it.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::Result;
use texkiln_base::event::Event;
use texkiln_build::session::Session;
use texkiln_build::session::extensions::Extensions;
use texkiln_build::session::host::TemplateHost;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline;
use texkiln_build::stages::steps::schedule::{self, Selection};
use texkiln_build::watch::saves::Saves;
use texkiln_build::{clean, manuscript, watch};
use texkiln_manifest::paper::Engine;
use texkiln_review::bundle::pack::{self, BundleOptions};
use texkiln_review::{diff, preview, verify, why};
use texkiln_setup::tex::{self as setup, Needs};

/// A folder with a `paper.toml`. Each command reads the files afresh, and waits its turn if another
/// is at work in the same folder.
#[derive(Clone)]
pub struct Project {
    pub(crate) settings: Settings,
}

impl Project {
    /// The project that holds the folder `start`.
    pub fn find(start: &Path) -> Result<Self> {
        Settings::find(start).map(Self::of)
    }

    /// The paper whose main file is `main`, or the one that `main` names with `% !TeX root`. That is the project around it if its manifest names
    /// that file. Otherwise the paper needs no manifest, none is written, and its folder is the
    /// root.
    pub fn for_file(main: &Path) -> Result<Self> {
        Settings::for_file(main).map(Self::of)
    }

    fn of(settings: Settings) -> Self {
        Self {
            settings: Settings {
                parts: crate::PARTS,
                ..settings
            },
        }
    }

    /// Adds Rust generators and template functions.
    pub fn with_extensions(self, extensions: Extensions) -> Self {
        Self {
            settings: Settings {
                extensions,
                ..self.settings
            },
        }
    }

    /// Overrides a key under `[params]`, as `--set` does.
    pub fn with_param(mut self, key: &str, value: &str) -> Self {
        self.settings
            .overrides
            .push((key.to_owned(), value.to_owned()));
        self
    }

    /// Chooses a version under `[targets]`, as `--target` does.
    pub fn with_target(mut self, name: &str) -> Self {
        self.settings.target = Some(name.to_owned());
        self
    }

    /// Gives `outcome`, once the project has its usual results again if a target's were made.
    fn leaving_target<T>(&self, outcome: Result<T>) -> Result<T> {
        if self.settings.target.is_none() {
            return outcome;
        }
        let usual = Self {
            settings: Settings {
                target: None,
                ..self.settings.telling(|_| false)
            },
        };
        let restored = usual.update_steps(Selection::Kept);
        outcome.and_then(|made| restored.map(|()| made))
    }

    /// Builds without the precompiled preamble and the figure cache, as `--plain` does.
    pub fn plain(self, is_plain: bool) -> Self {
        Self {
            settings: Settings {
                is_plain,
                ..self.settings
            },
        }
    }

    /// Builds a draft from the old results of a stale manual step, with a warning, as
    /// `--allow-stale` does.
    pub fn allow_stale(self, allows_stale: bool) -> Self {
        Self {
            settings: Settings {
                allows_stale,
                ..self.settings
            },
        }
    }

    /// Makes TeX's errors warnings, so that the PDF is written all the same, as `--keep-going` does.
    pub fn keep_going(mut self, keeps_going: bool) -> Self {
        self.settings.keeps_going = keeps_going;
        self
    }

    /// Chooses the engine of a paper that has no manifest, as `--engine` does.
    pub fn with_engine(mut self, engine: Engine) -> Self {
        self.settings.engine = Some(engine);
        self
    }

    /// Has `listener` told of progress and warnings. Without one, commands are silent.
    pub fn on_event(self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self {
            settings: Settings {
                listener: Arc::new(listener),
                ..self.settings
            },
        }
    }

    /// The folder that the manifest's paths start from.
    pub fn root(&self) -> &Path {
        &self.settings.root
    }

    /// Makes the data files and `build/generated`, and checks the claims. Needs no TeX.
    pub fn data(&self) -> Result<PathBuf> {
        Ok(pipeline::run_without_tex(&Session::start(&self.settings)?)?
            .session
            .generated_folder())
    }

    /// Builds the paper and the documents that its manifest lists, and returns the path of the paper's PDF.
    pub fn build(&self) -> Result<PathBuf> {
        let paper = pipeline::run(&Session::start(&self.settings)?, None);
        self.leaving_target(
            paper.and_then(|paper| paper.check_all().map(|()| paper.typeset.main.document.pdf)),
        )
    }

    /// Runs one step, a manual one too, after the steps that it needs.
    pub fn run(&self, step: &str) -> Result<()> {
        self.update_steps(Selection::Run(step))
    }

    /// Enters a step's outputs in `paper.lock` as they are, for results that were made elsewhere.
    pub fn record(&self, step: &str) -> Result<()> {
        self.update_steps(Selection::Record(step))
    }

    fn update_steps(&self, selection: Selection) -> Result<()> {
        let session = Session::start(&self.settings)?;
        schedule::update(
            &session,
            &TemplateHost::with_evaluator(&session).1,
            selection,
        )
        .map(drop)
    }

    /// Builds some other LaTeX file against this project's data and templates, into
    /// `build/manuscript`. TeX gets `edit`'s version of the text, which should keep its line
    /// numbers. Generated files, then data files by bare name, come before the manuscript's
    /// own.
    pub fn build_manuscript(
        &self,
        file: &Path,
        edit: impl FnOnce(&str) -> String,
    ) -> Result<PathBuf> {
        manuscript::build(&self.settings, file, edit)
    }

    /// Fails if a claim is false or a committed data file is stale. Changes no file of the project.
    pub fn check(&self) -> Result<()> {
        verify::check(&self.settings)
    }

    /// Rebuilds from the sources alone in an empty folder, and fails if anything comes out
    /// differently.
    pub fn verify(&self) -> Result<()> {
        self.leaving_target(verify::verify(&self.settings))
    }

    /// Builds now and after every save, telling `on_build` of each result, until that returns
    /// `false`.
    pub fn watch(&self, mut on_build: impl FnMut(Result<PathBuf>) -> bool) -> Result<()> {
        watch::watch(&self.settings, &mut Saves::listen(), |outcome| {
            let goes_on = on_build(
                outcome.and_then(|paper| paper.check_all().map(|()| paper.typeset.main.pdf())),
            );
            if goes_on {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        Ok(())
    }

    /// Draws one figure or template as a PNG, and returns its path.
    pub fn preview(&self, name: &str) -> Result<PathBuf> {
        self.leaving_target(preview::preview(&self.settings, name))
    }

    /// Packs the paper for arXiv, proves that the archive builds, and returns its path.
    pub fn bundle(&self, options: BundleOptions) -> Result<PathBuf> {
        self.leaving_target(pack::bundle(&self.settings, options))
    }

    /// Compares the paper with a git revision. Returns a report, and the path of a marked-up PDF.
    pub fn diff(&self, revision: &str) -> Result<(String, PathBuf)> {
        self.leaving_target(diff::report::diff(&self.settings, revision))
    }

    /// A report on where a value, figure, data file or parameter comes from and where it is used.
    pub fn why(&self, name: &str) -> Result<String> {
        why::report::why(
            &pipeline::run_without_tex(&Session::start(&self.settings)?)?,
            name,
        )
    }

    /// Installs the parts of TeX that are missing, through apt or tlmgr. Elsewhere it fails and
    /// names them.
    pub fn setup(&self, needs: Needs) -> Result<()> {
        setup::install(Some(&self.settings), needs, &*self.settings.listener)
    }

    /// Removes what was generated, and nothing else.
    pub fn clean(&self) -> Result<()> {
        clean::clean(&*Session::start(&self.settings)?)
    }
}
