//! A LaTeX document to build against a project's data and templates, and the TeX job that follows
//! from it.

use super::engine_choice::EngineChoice;
use super::settings::document_name;
use super::{Session, date};
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_base::files;
use texkiln_base::files::Canonical;
use texkiln_engine::job::{Date, Job, JobIdentity};
use texkiln_engine::{guess, latexmkrc};
use texkiln_manifest::names::plain_name;
use texkiln_manifest::paper::Engine;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::source::{self, Source};
use texkiln_syntax::walk;

/// A main file to typeset, and where its PDF goes.
#[derive(Clone)]
pub struct Document {
    /// Names its folder in the cache.
    pub cache_name: String,
    /// The file that errors point to.
    pub main: PathBuf,
    /// What TeX gets for it, with the same line numbers.
    pub source: Source,
    /// Where TeX runs. Nothing is written there.
    pub folder: PathBuf,
    pub pdf: PathBuf,
    pub is_plain: bool,
    /// Whether faults that still leave a PDF are warnings: undefined references, and BibTeX's
    /// objections.
    pub is_lenient: bool,
    /// Whether TeX's errors are warnings too.
    pub keeps_going: bool,
    pub engine: EngineChoice,
}

impl Document {
    /// The project's own paper.
    pub fn paper(session: &Session) -> Result<Self> {
        let main = session.main_file();
        let manifest = &session.manifest;
        let is_plain = session.settings.is_plain;
        session.cache.touch([main.clone()]);
        if !main.is_file() {
            let problem = manifest.error_at(
                &manifest.paper.main,
                format!("{} does not exist", session.shown(&main)),
            );
            return Err(problem
                .hint("paths in paper.toml start at the project's root")
                .into());
        }
        let suffix = if session.settings.lone_file.is_some() || session.is_variant() {
            format!("-{}", session.name())
        } else {
            String::new()
        };
        Ok(Self {
            cache_name: format!("{}{suffix}", if is_plain { "plain" } else { "paper" }),
            source: Source::read(&main)?,
            folder: files::parent(&main)
                .canonical()
                .unwrap_or_else(|_| session.root.clone()),
            pdf: session.pdf(),
            main,
            is_plain,
            is_lenient: manifest.paper.allow_undefined_references,
            keeps_going: manifest.paper.keep_going,
            engine: EngineChoice::of(session),
        })
    }

    /// The documents that the manifest lists besides the paper.
    pub fn listed(session: &Session) -> Result<Vec<Self>> {
        let paper = Self::paper(session)?;
        let manifest = &session.manifest;
        let suffix = session.of_target("");
        let paper_name = session.name().strip_suffix(&suffix).unwrap_or_default();
        let document = |entry: &toml::Spanned<PathBuf>| {
            let main = session.path(entry.get_ref());
            session.cache.touch([main.clone()]);
            if !main.is_file() {
                let problem =
                    manifest.error_at(entry, format!("{} does not exist", session.shown(&main)));
                return Err(problem
                    .hint("paths in paper.toml start at the project's root")
                    .into());
            }
            let name = session.of_target(&document_name(paper_name, &main));
            Ok(Self {
                cache_name: format!("{}-{name}", if paper.is_plain { "plain" } else { "paper" }),
                source: Source::read(&main)?,
                folder: files::real(files::parent(&main)),
                pdf: paper.pdf.with_file_name(name + ".pdf"),
                engine: EngineChoice::Given(guess::engine_beside(&main, manifest.paper.engine)?),
                main,
                ..paper.clone()
            })
        };
        Error::gather(manifest.paper.documents.iter().map(document))
    }

    /// The sources of the paper and of the listed documents, which share all values.
    pub(crate) fn all_sources(session: &Session) -> Vec<(PathBuf, String)> {
        let all = Self::paper(session)
            .into_iter()
            .chain(Self::listed(session).unwrap_or_default());
        all.flat_map(|document| document.sources(session)).collect()
    }

    /// The same document with no cache, built out of sight, to compare with.
    pub(crate) fn plain_twin(&self, session: &Session) -> Self {
        let cache_name = self.cache_name.replacen("paper", "plain", 1);
        let pdf = session.cache_folder().join(&cache_name).join("twin.pdf");
        Self {
            cache_name,
            pdf,
            is_plain: true,
            ..self.clone()
        }
    }

    /// Where its pages go if it has errors, so that the last good PDF stays.
    pub(crate) fn pdf_with_errors(&self) -> PathBuf {
        self.pdf
            .with_file_name(format!("{}-errors.pdf", files::stem(&self.pdf)))
    }

    /// The moment that TeX takes for "now" in this document.
    pub fn date(&self, session: &Session) -> Result<Date> {
        date::of(session, || {
            let included = walk::included_files(
                &source::code(&self.source.text),
                &[self.folder.clone(), session.root.clone()],
                Figures::Skip,
            );
            included
                .into_iter()
                .map(|(file, _)| file)
                .chain([self.main.clone()])
                .collect()
        })
    }

    /// The settings of a `latexmkrc` beside the main file or at the root, and that file.
    pub fn latexmkrc(&self, session: &Session) -> Option<(PathBuf, latexmkrc::RcSettings)> {
        let folders = [self.folder.as_path(), &session.root];
        session.cache.touch(
            folders
                .iter()
                .flat_map(|folder| latexmkrc::NAMES.map(|name| folder.join(name))),
        );
        latexmkrc::find(&folders).map(|file| (file.clone(), latexmkrc::read(&file)))
    }

    /// A warning if the user's own `latexmkrc` may give other pages than texkiln, which follows
    /// the paper's alone.
    pub(crate) fn user_latexmkrc_warning(&self, session: &Session) -> Option<Diagnostic> {
        let file = latexmkrc::of_user().filter(|file| latexmkrc::read(file).may_change_pages())?;
        let warning = Diagnostic::warning(
            "texkiln does not read this file, so that the paper builds alike everywhere",
        );
        let hint =
            "put what the paper needs in a `latexmkrc` beside it; an empty one ends this warning";
        self.latexmkrc(session)
            .is_none()
            .then(|| warning.in_file(file).hint(hint))
    }

    /// A warning of the lines in `latexmkrc` that texkiln passes over, if there are any.
    pub(crate) fn latexmkrc_warning(&self, session: &Session) -> Option<Diagnostic> {
        let (file, settings) = self.latexmkrc(session)?;
        let lines: Vec<String> = settings.ignored.iter().map(usize::to_string).collect();
        let message = format!(
            "texkiln does not run this file, and has no use for line{} {}",
            if lines.len() > 1 { "s" } else { "" },
            lines.join(", ")
        );
        let hint = "search paths, the engine and makeindex's options are read; for shell \
             escape, set `shell_escape = true` in paper.toml";
        Some(
            Diagnostic::warning(message)
                .at(file, *settings.ignored.first()?)
                .hint(hint),
        )
    }

    /// The main file and all that it includes, each with its code.
    pub fn sources(&self, session: &Session) -> Vec<(PathBuf, String)> {
        walk::whole_document(&self.main, &self.source.text, &self.search_path(session))
    }

    /// Where `\input` looks, in order.
    pub(crate) fn search_path(&self, session: &Session) -> Vec<PathBuf> {
        let added = self
            .latexmkrc(session)
            .map_or(Vec::new(), |(file, settings)| {
                settings.folders(files::parent(&file))
            });
        let mut search = vec![
            session.generated_folder(),
            self.folder.clone(),
            session.root.clone(),
        ];
        search.dedup();
        search.extend(
            added
                .into_iter()
                .filter(|folder| *folder != self.folder && *folder != session.root),
        );
        search
    }

    /// The settings for all runs of TeX on this document.
    pub fn job(&self, session: &Session) -> Result<Job> {
        let paper = &session.manifest.paper;
        let job = Job {
            engine: self.engine.engine(),
            name: plain_name(&files::stem(&self.main)),
            folder: self.folder.clone(),
            cache_folder: session.cache_folder().join(&self.cache_name),
            search: self.search_path(session),
            date: self.date(session)?,
            shell_escape: paper.shell_escape,
            trust: session.settings.trust,
            // XeTeX would try that for each size and shape of each font name that it does not find.
            makes_fonts: self.engine.engine() != Engine::Xelatex,
            most_megabytes: session.manifest.limits.tex_megabytes,
            stall_limit: session.manifest.limits.tex_time(),
            interrupter: session.settings.interrupter.clone(),
            identity: JobIdentity::default(),
        };
        job.ready(&session.cache)
    }
}
