//! One build as the live view shows it: its pages, and all that is known of them.

use super::numbers::Audited;
use super::outline::{self, Heading};
use super::script;
use super::value_marks::ValueMarks;
use hayro_svg::hayro_syntax::Pdf;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use texkiln_base::diagnostic::Result;
use texkiln_base::diagnostic::line_at;
use texkiln_base::files;
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_build::stages::provenance::record::Item;
use texkiln_checkpoints::Script;
use texkiln_pdf::source_map::SourceMap;
use texkiln_pdf::words::{self, Area};
use texkiln_syntax::source;

/// A PDF in memory, with the sources and the provenance of its build.
pub(crate) struct ShownPdf {
    /// Those of the build.
    pub settings: Settings,
    pub script: Arc<Script>,
    pub map: SourceMap,
    pub items: Vec<Item>,
    /// The author's files that it is made of.
    pub files: BTreeSet<PathBuf>,
    /// See `Rendered::basis`.
    pub basis: String,
    value_marks: OnceLock<Option<ValueMarks>>,
    pub(super) audited: Mutex<Option<Audited>>,
}

impl ShownPdf {
    /// Reads the pages of `paper`.
    pub(crate) fn read(paper: &BuiltPaper) -> Result<Self> {
        let session = &paper.rendered.session;
        let built = &paper.typeset.main;
        let script = Arc::new(script::of(built, &paper.rendered)?);
        let lists = built
            .record
            .lists
            .sources
            .keys()
            .map(|file| session.path(file));
        let databases = Vec::from_iter(lists.filter(|file| files::extension(file) == "bib"));
        let build = session.build_folder();
        let named = paper
            .items
            .iter()
            .flat_map(|item| item.inputs.keys().chain(&item.file));
        let used = built
            .record
            .files_used
            .iter()
            .filter(|file| file.is_relative());
        let files = named
            .map(|name| session.path(name))
            .chain(used.map(|file| session.path(file)))
            .chain(script.outline.files.keys().chain(&databases).cloned())
            .chain([session.manifest.file.clone()]);
        Ok(Self {
            settings: session.settings.clone(),
            map: SourceMap::read(script.pdf.clone(), &built.pdf(), &build, &databases),
            files: files.filter(|file| !file.starts_with(&build)).collect(),
            basis: paper.rendered.basis(),
            items: paper.items.clone(),
            script,
            value_marks: OnceLock::new(),
            audited: Mutex::default(),
        })
    }

    /// Its pages.
    pub(crate) fn pdf(&self) -> &Pdf {
        self.map.pdf()
    }

    /// The width and the height of each page, in points.
    pub(crate) fn sizes(&self) -> Vec<(f32, f32)> {
        self.pdf()
            .pages()
            .iter()
            .map(|page| page.render_dimensions())
            .collect()
    }

    /// The headings, in order.
    pub(crate) fn outline(&self) -> Vec<Heading> {
        outline::of(&self.map, &self.script.outline, &self.script.job.search)
    }

    /// What the view calls `file`.
    pub(crate) fn name_of(&self, file: &Path) -> String {
        files::with_slashes(&files::route(file, &self.settings.root))
    }

    /// The path of `name`, if that is a file that the author wrote for this paper.
    pub(crate) fn source(&self, name: &str) -> Option<PathBuf> {
        let file = files::normalize(&self.settings.root.join(name));
        self.reads(&file).then_some(file)
    }

    /// Whether `file` is one of the author's, and went into the pages.
    pub(crate) fn reads(&self, file: &Path) -> bool {
        self.files.contains(file) || self.map.source(file).is_some()
    }

    /// The index of each word on a page that `\val` printed, with the value's name. The first call runs TeX.
    pub(super) fn values_on(&self, page: usize) -> BTreeMap<usize, &str> {
        let marks = self
            .value_marks
            .get_or_init(|| ValueMarks::of(&self.script));
        marks
            .as_ref()
            .map_or_else(BTreeMap::new, |marks| marks.on_page(&self.map, page))
    }

    fn hits_on(
        &self,
        number: usize,
        phrase: &str,
    ) -> impl Iterator<Item = (usize, Vec<Area>)> + use<> {
        let page = self.map.page(number - 1);
        let hits = page.map_or(Vec::new(), |page| words::find(&page.words, phrase));
        hits.into_iter().map(move |hit| (number, hit))
    }

    /// Each hit with its page, which counts from 1.
    pub(crate) fn search(&self, phrase: &str) -> Vec<(usize, Vec<Area>)> {
        (1..=self.pdf().pages().len())
            .flat_map(|number| self.hits_on(number, phrase))
            .collect()
    }

    /// The first hit on the page nearest to `near` that has one. Both count from 1.
    pub(crate) fn nearest_hit(&self, phrase: &str, near: usize) -> Option<(usize, Vec<Area>)> {
        let mut numbers = Vec::from_iter(1..=self.pdf().pages().len());
        numbers.sort_by_key(|number| number.abs_diff(near));
        numbers
            .into_iter()
            .find_map(|number| self.hits_on(number, phrase).next())
    }

    /// The page, from 1, and the area of what is printed for a line, from its byte `column` on.
    pub(crate) fn place_of(
        &self,
        file: &Path,
        line: usize,
        column: usize,
    ) -> Option<(usize, Area)> {
        let file = files::normalize(&self.settings.root.join(file));
        // TeX sets nothing in a preamble, and the next line that it knows of may be the last.
        let outline = &self.script.outline;
        let code = &outline.main_file().code;
        let is_in_preamble = file == outline.main
            && source::preamble_end(code).is_some_and(|end| line <= line_at(code, end));
        let word = self.map.word_of(&file, line, column);
        let (page, area) =
            word.or_else(|| (!is_in_preamble).then(|| self.map.line_place(&file, line))?)?;
        Some((page + 1, area))
    }
}
