//! The latexmk stage. Each run starts from a copy of the last good auxiliary files, so that a failed
//! or killed run leaves nothing for the next one to trip over.

use super::figures::{LayerOrder, Placement};
use super::head_start::REQUEST;
use super::preamble::Format;
use super::run::{ENGINE_OPTIONS, HELPER_SOURCES};
use super::{Run, Typesetter, source};
use crate::base::cache::{Moment, Record, Step};
use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use crate::base::files;
use crate::base::process::Input;
use crate::manifest::Engine;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// What a run makes afresh. All else in its folder is state that the next run reads.
const PRODUCTS: [&str; 7] = ["pdf", "xdv", "synctex", "log", "fls", "tex", "lookups"];

/// What a build by hand leaves beside the main file, for its next pass to read.
const LISTS: [&str; 11] = ["bbl", "toc", "lof", "lot", "loa", "lol", "out", "nav", "snm", "brf", "thm"];

/// What is remembered of a document's last good run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Settled {
    /// Auxiliary files made under another preamble or bibliography set-up are not reused.
    pub lineage: String,
    pub placements: BTreeSet<Placement>,
    pub layers: Vec<LayerOrder>,
    pub warnings: Vec<Diagnostic>,
    /// From the project's root.
    pub ingredients: Vec<PathBuf>,
    pub helper_sources: Vec<PathBuf>,
    pub engine_version: String,
    pub latexmk_version: String,
}

fn state_files(folder: &Path) -> Vec<PathBuf> {
    let is_product =
        |file: &PathBuf| files::parent(file) == folder && PRODUCTS.contains(&files::extension(file).as_str());
    files::all_under(folder)
        .into_iter()
        .filter(|file| !is_product(file))
        .map(|file| files::within(&file, folder).to_owned())
        .collect()
}

/// The hash of each file of a run's state, by its path from `folder`.
pub type State = BTreeMap<PathBuf, Option<String>>;

pub fn state_of(folder: &Path) -> State {
    state_files(folder).into_iter().map(|file| (file.clone(), files::hash(&folder.join(file)))).collect()
}

pub fn copy_state(from: &Path, to: &Path) -> Result<()> {
    state_files(from).iter().try_for_each(|file| files::write(&to.join(file), files::read(&from.join(file))?))
}

impl Typesetter<'_> {
    pub fn work_folder(&self) -> PathBuf {
        self.folder.join("work")
    }

    pub fn settled_folder(&self) -> PathBuf {
        self.folder.join("settled")
    }

    /// The format goes by name, found through `TEXFORMATS`: the recorder cannot cope with a path here.
    pub fn format_options(&self, format: Option<&Format>) -> Vec<String> {
        let options = |format: &Format| {
            vec![format!("-fmt={}", files::stem(&format.file)), format!("-progname={}", self.engine.program())]
        };
        format.map(options).unwrap_or_default()
    }

    fn beside_main(&self, extension: &str) -> Option<PathBuf> {
        let file = self.document.main.with_extension(extension);
        self.session.cache.hash(&file).map(|_| file)
    }

    fn databases(&self) -> impl Iterator<Item = PathBuf> {
        let lists = self
            .all_code()
            .flat_map(|code| source::arguments(code, "bibliography").chain(source::arguments(code, "addbibresource")));
        let names =
            lists.flat_map(|list| list.split(',')).map(|name| format!("{}.bib", name.trim().trim_end_matches(".bib")));
        names.filter_map(|name| source::resolve(&name, &self.search))
    }

    /// A `.bbl` beside the main file, unless BibTeX's log and the database show it to be a leftover.
    pub fn hand_kept_references(&self) -> Option<PathBuf> {
        self.beside_main("bbl").filter(|_| self.beside_main("blg").is_none() || self.databases().next().is_none())
    }

    pub fn unused_database_warning(&self) -> Option<Diagnostic> {
        let (kept, database) = (self.hand_kept_references()?, self.databases().next()?);
        let warning = Diagnostic::warning(format!(
            "this file is used as it is, so {} is not read",
            self.session.shown(&database)
        ));
        Some(warning.in_file(kept).hint("delete it to have the references made from the database"))
    }

    pub fn lineage(&self, format: Option<&Format>) -> String {
        let kept = [self.hand_kept_references(), self.beside_main("ind")]
            .map(|file| file.and_then(|file| self.session.cache.hash(&file)));
        let preamble = &self.code[..self.preamble_end.unwrap_or(0)];
        files::hash_of(format!(
            "{:?}{preamble}{kept:?}{}{}",
            format.map(|format| &format.key),
            self.engine_hash,
            self.job
        ))
    }

    /// The main file up to `end`, as TeX gets it.
    pub fn driver(&self, format: Option<&Format>, end: usize) -> String {
        // A format leaves out the values and the list of figures.
        let load = if format.is_some() { r"\csname texkiln@load\endcsname" } else { "" };
        self.opening(format, load, end)
    }

    pub fn document_step(&self, format: Option<&Format>) -> Step {
        self.step("latexmk", "document.json")
            .with(&self.session.shown(&self.document.main), &self.document.source.text)
            .with("the preamble or a hand-kept list", self.lineage(format))
            .with(
                "the build mode",
                format!("{:?}{}", format.map(|format| format.covers), self.document.allows_undefined),
            )
    }

    /// The last good run, if its auxiliary files can seed this one.
    pub fn reusable(&self, format: Option<&Format>) -> Option<Record<Settled>> {
        let last = self.session.cache.last::<Settled>(&self.document_step(format))?;
        (last.result.lineage == self.lineage(format) && self.session.cache.changed(&last.outputs).is_empty())
            .then_some(last)
    }

    /// Whether BibTeX, biber or makeindex must run whatever latexmk thinks: it goes by whole seconds.
    pub fn helper_source_changed(&self, last: &Record<Settled>) -> bool {
        let mut sources = last.inputs.clone();
        sources.retain(|file, _| HELPER_SOURCES.contains(&files::extension(file).as_str()));
        !self.session.cache.changed(&sources).is_empty()
    }

    /// Fills `folder` for a run, with the auxiliary files in `state` if there are any.
    pub fn prepare(&self, folder: &Path, state: Option<&Path>, format: Option<&Format>) -> Result<()> {
        files::empty_folder(folder)?;
        if let Some(state) = state {
            copy_state(state, folder)?;
        } else {
            // TeX and latexmk must find these here, or they would read and rewrite the author's own.
            files::write(&self.file_in(folder, "aux"), "\\relax\n")?;
            let lists = LISTS.map(|kind| format!("{}.{kind}", self.job));
            let parts = self.all_code().flat_map(|code| source::arguments(code, "include"));
            for name in parts.map(|part| format!("{}.aux", part.trim_end_matches(".tex"))).chain(lists) {
                let own = files::normalize(&folder.join(&name));
                if self.document.folder.join(name).exists() && own.starts_with(folder) {
                    files::write(&own, "")?;
                }
            }
            for kept in [self.hand_kept_references(), self.beside_main("ind")].into_iter().flatten() {
                files::copy(&kept, &self.file_in(folder, &files::extension(&kept)))?;
            }
        }
        self.write_driver(folder, format)
    }

    /// `\include{sub/part}` writes sub/part.aux, and TeX makes no folders.
    pub fn make_part_folders(&self, folder: &Path) -> Result<()> {
        for part in self.all_code().flat_map(|code| source::arguments(code, "include")) {
            let aux = files::normalize(&folder.join(part));
            aux.starts_with(folder).then(|| files::create_folder(files::parent(&aux))).transpose()?;
        }
        Ok(())
    }

    pub fn write_driver(&self, folder: &Path, format: Option<&Format>) -> Result<()> {
        self.make_part_folders(folder)?;
        let source = &self.document.source;
        files::write(&self.file_in(folder, "tex"), source.encode(&self.driver(format, source.text.len())))
    }

    /// One quick pass without output, to learn where the figures stand.
    pub fn survey(&self, format: Option<&Format>) -> Result<Run> {
        let work = self.work_folder();
        let mut command = self.engine(format, &work);
        command.arg(if self.engine == Engine::Xelatex { "-no-pdf" } else { "-draftmode" });
        command.arg(self.route(&self.file_in(&work, "tex")));
        self.run(command, &work)
    }

    pub fn latexmk(&self, format: Option<&Format>, redo_everything: bool) -> Result<Run> {
        let work = self.work_folder();
        // A missing product is what makes latexmk run TeX, whatever the dates say.
        ["pdf", "xdv"].into_iter().try_for_each(|product| files::remove(&self.file_in(&work, product)))?;
        let mut command = self.command("latexmk");
        command.args(["-norc", "-e", include_str!("latexmk.pl")]).arg(match self.engine {
            Engine::Pdflatex => "-pdf",
            Engine::Xelatex => "-pdfxe",
            Engine::Lualatex => "-pdflua",
        });
        command.args(ENGINE_OPTIONS).arg("-synctex=-1").arg(format!("-outdir={}", self.route(&work)));
        command.args(self.format_options(format).iter().map(|option| format!("-latexoption={option}")));
        // Given the chance, latexmk runs BibTeX over any `.bbl` that the paper reads, and empties it.
        let reads_own_list = self
            .included
            .iter()
            .any(|(file, _)| files::extension(file) == "bbl" && *file != self.document.main.with_extension("bbl"));
        command.arg(if reads_own_list || self.hand_kept_references().is_some() { "-bibtex-" } else { "-bibtex" });
        command.args(redo_everything.then_some("-g")).arg(self.route(&self.file_in(&work, "tex")));
        // These write only where latexmk tells them to, but by default refuse a path with `..` in it.
        command.env("openout_any_bibtex", "a").env("openout_any_makeindex", "a");
        command.env("TEXKILN_AUX", self.route(&self.file_in(&work, "aux")));
        let mut head_start = format.map(|format| self.head_start(format)).transpose()?;
        command.envs(head_start.as_ref().map(|pass| ("TEXKILN_GATE", self.route(&pass.gate_path))));
        let running = self.start(command, Input::Lock(self.session.share_lock()?), &work)?;
        let mut timed_out = Ok(false);
        let mut run = self.finish(running, &work, |line| {
            timed_out = head_start.take_if(|_| line == REQUEST).map_or(timed_out.clone(), |pass| self.hand_over(pass));
            None
        });
        run.finished.timed_out |= timed_out?;
        Ok(run)
    }

    /// Keeps a good run's PDF and auxiliary files, and records it.
    pub fn settle(
        &self,
        run: &Run,
        format: Option<&Format>,
        started: Moment,
        warnings: Vec<Diagnostic>,
    ) -> Result<Settled> {
        let (step, settled) = (self.document_step(format), self.settled_folder());
        let earlier = self.session.cache.last::<Settled>(&step).map(|last| last.result).unwrap_or_default();
        let inputs = run.inputs(self);
        let moved = |file: &Path| {
            files::within(
                &file.strip_prefix(&run.folder).map_or(file.to_owned(), |inner| settled.join(inner)),
                &self.session.root,
            )
            .to_owned()
        };
        let latexmk_version = run.finished.output.lines().find_map(|line| line.split_once("This is Latexmk, "));
        let result = Settled {
            lineage: self.lineage(format),
            placements: Placement::all_in(&run.log),
            layers: LayerOrder::all_in(&run.log),
            warnings,
            ingredients: run.ingredients(self).iter().map(|file| moved(file)).collect(),
            helper_sources: inputs
                .iter()
                .filter(|file| HELPER_SOURCES.contains(&files::extension(file).as_str()))
                .map(|file| moved(file))
                .collect(),
            engine_version: run
                .log
                .lines()
                .next()
                .and_then(|line| line.trim_start_matches("This is ").split(" (pre").next()?.split("  ").next())
                .unwrap_or_default()
                .to_owned(),
            latexmk_version: latexmk_version.map_or(earlier.latexmk_version, |(_, version)| version.to_owned()),
        };
        files::empty_folder(&settled)?;
        copy_state(&run.folder, &settled)?;
        let pdf = self.file_in(&run.folder, "pdf");
        std::fs::rename(&pdf, self.file_in(&settled, "pdf")).cannot("keep", &pdf)?;
        files::write(&self.file_in(&settled, "synctex"), self.synctex(run))?;
        Ok(self.session.cache.store(&step, started, (inputs, files::all_under(&settled), result))?.result)
    }

    /// SyncTeX data that names the real main file in place of the driver.
    fn synctex(&self, run: &Run) -> String {
        let original = files::read_lossy(&self.file_in(&run.folder, "synctex"));
        let mut mended = String::with_capacity(original.len());
        for line in original.split_inclusive('\n') {
            match line.strip_prefix("Input:").and_then(|rest| rest.trim_end().split_once(':')) {
                Some((number, name)) if !name.is_empty() => {
                    let file = Some(self.absolute(name)).filter(|file| *file != run.driver);
                    mended += &format!("Input:{number}:{}\n", file.as_ref().unwrap_or(&self.document.main).display());
                }
                _ => mended += line,
            }
        }
        mended
    }
}
