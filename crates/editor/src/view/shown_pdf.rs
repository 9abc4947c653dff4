//! One good build as the live view shows it: its pages, and the ways between them and the sources.

use super::numbers::{self, KnownNumber, NumberMark, parts_of};
use super::outline::{self, Heading};
use hayro_svg::hayro_syntax::Pdf;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use texkiln_audit::Audit;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::{files, helpers};
use texkiln_build::session::settings::Settings;
use texkiln_build::stages::provenance::record::{Item, ItemKind, Provenance};
use texkiln_build::stages::typeset::BuiltDocument;
use texkiln_exhibits::escape;
use texkiln_pdf::positions::{self, PagePositions};
use texkiln_pdf::words::{self, Area};
use texkiln_review::why::report;

/// A PDF in memory, with the provenance of its build.
pub(crate) struct ShownPdf {
    root: PathBuf,
    file: PathBuf,
    pdf: Pdf,
    synctex: String,
    provenance: Provenance,
    /// Those of the build.
    settings: Settings,
    main: PathBuf,
    /// Where `\input` looks.
    search: Vec<PathBuf>,
    /// The computed numbers and the audited ones, once they have been asked for.
    known: OnceLock<Vec<KnownNumber>>,
}

/// A line of a source. The file is named from the project's root.
#[derive(Serialize, Deserialize)]
pub(crate) struct Line {
    pub file: String,
    pub line: usize,
}

/// A point on a page, and the word there.
#[derive(Deserialize)]
pub(crate) struct Click {
    page: usize,
    x: f64,
    y: f64,
    word: String,
}

/// The line of a source that a click leads to, and what is computed there.
#[derive(Serialize)]
pub(crate) struct Origin {
    #[serde(flatten)]
    pub place: Line,
    source: String,
    /// The computed value that was clicked, as it prints.
    value: Option<String>,
    /// What `why` says of each computed thing there, values first.
    pub reports: Vec<String>,
}

impl ShownPdf {
    /// Reads the pages of `built`, and the provenance of its project.
    pub(crate) fn read(settings: &Settings, built: &BuiltDocument) -> Result<Self> {
        let root = &settings.root;
        let file = &built.pdf();
        // A build with errors writes no provenance, so that may be older or absent.
        let mut provenance = Provenance::read(root).unwrap_or_default();
        for used in built
            .record
            .files_used
            .iter()
            .filter(|used| used.is_relative())
        {
            provenance
                .files
                .entry(used.display().to_string())
                .or_default();
        }
        let unreadable = |_| Diagnostic::error("the live view cannot read this PDF").in_file(file);
        let pdf = Pdf::new(files::read(file)?).map_err(unreadable)?;
        Ok(Self {
            root: root.to_owned(),
            file: file.to_owned(),
            pdf,
            synctex: files::read_lossy(&file.with_extension("synctex")),
            provenance,
            settings: settings.clone(),
            main: built.document.main.clone(),
            search: built.job.search.clone(),
            known: OnceLock::new(),
        })
    }

    /// The content of the PDF.
    pub(crate) fn bytes(&self) -> &[u8] {
        self.pdf.data().as_ref()
    }

    /// The width and the height of each page, in points.
    pub(crate) fn sizes(&self) -> Vec<(f32, f32)> {
        self.pdf
            .pages()
            .iter()
            .map(|page| page.render_dimensions())
            .collect()
    }

    /// Its pages.
    pub(crate) fn pdf(&self) -> &Pdf {
        &self.pdf
    }

    /// The headings, in order.
    pub(crate) fn outline(&self) -> Vec<Heading> {
        outline::of(&self.synctex, &self.main, &self.search)
    }

    /// The page on which a line of a source starts, and how far down.
    pub(crate) fn start_of(&self, file: &Path, line: usize) -> Option<(usize, f32)> {
        positions::place_of(&self.synctex, file, line)
    }

    /// The audit is of the author's saved files, where git and the data are.
    fn audited_numbers(&self) -> Vec<KnownNumber> {
        let root = self.settings.linked_to.as_ref().unwrap_or(&self.root);
        let moved = |file: &Path, from: &Path, to: &Path| {
            files::normalize(&to.join(files::route(file, from)))
        };
        let settings = Settings {
            root: root.clone(),
            lone_file: self
                .settings
                .lone_file
                .as_ref()
                .map(|file| moved(file, &self.root, root)),
            ..self.settings.clone()
        };
        let audited =
            |audit: Audit| numbers::audited(&audit, &|file| moved(file, root, &self.root));
        Audit::of(&settings).map(audited).unwrap_or_default()
    }

    /// The numbers on a page that are computed, or traced to the data.
    pub(crate) fn numbers(&self, number: usize) -> Vec<NumberMark> {
        let Some(page) = self.pdf.pages().get(number.wrapping_sub(1)) else {
            return Vec::new();
        };
        let find = || {
            let mut known = numbers::computed(&self.provenance.items, &self.root);
            known.extend(self.audited_numbers());
            known
        };
        let known: Vec<&KnownNumber> = self.known.get_or_init(find).iter().collect();
        let positions = PagePositions::of(&self.synctex, number);
        numbers::marks(&words::of(page, &Default::default()), &positions, &known)
    }

    /// Each hit with its page.
    pub(crate) fn search(&self, phrase: &str) -> Vec<(usize, Vec<Area>)> {
        let cache = Default::default();
        let hits = |(page, number)| {
            words::find(&words::of(page, &cache), phrase)
                .into_iter()
                .map(move |hit| (number, hit))
        };
        self.pdf.pages().iter().zip(1..).flat_map(hits).collect()
    }

    /// The path of `name`, if that is a file that the author wrote for this paper.
    pub(crate) fn source(&self, name: &str) -> Option<PathBuf> {
        let is_it =
            |item: &Item| item.inputs.contains_key(name) || item.file.as_deref() == Some(name);
        let is_known =
            self.provenance.files.contains_key(name) || self.provenance.items.iter().any(is_it);
        Some(self.root.join(name))
            .filter(|file| is_known && !name.starts_with("build/") && file.is_file())
    }

    /// Each answer of `synctex`, as its values for `keys`.
    fn synctex<const N: usize>(
        &self,
        arguments: &[&str],
        keys: [&str; N],
    ) -> Result<Vec<[String; N]>> {
        let mut command = self.settings.trust.command("synctex")?;
        // With these set, it would start a program of its own.
        let answers = helpers::ask(
            command
                .args(arguments)
                .env_remove("SYNCTEX_EDITOR")
                .env_remove("SYNCTEX_VIEWER"),
        )?;
        let values = |answer: &str| {
            let value = |key: &&str| {
                Some(
                    answer
                        .lines()
                        .find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?
                        .to_owned(),
                )
            };
            keys.iter()
                .map_while(value)
                .collect::<Vec<String>>()
                .try_into()
                .ok()
        };
        Ok(answers.split("\nOutput:").filter_map(values).collect())
    }

    /// The source of what was clicked, if SyncTeX knows it.
    pub(crate) fn origin(&self, click: &Click) -> Result<Option<Origin>> {
        let point = format!(
            "{}:{}:{}:{}",
            click.page,
            click.x,
            click.y,
            self.file.display()
        );
        let Some([file, line]) = self
            .synctex(&["edit", "-o", &point], ["Input", "Line"])?
            .into_iter()
            .next()
        else {
            return Ok(None);
        };
        let file = files::normalize(Path::new(&file));
        let line = line.parse().unwrap_or(1usize).max(1);
        let text = files::read_lossy(&file);
        let lines: Vec<&str> = text.lines().collect();
        // TeX dates a word by when it had read it, which may be a line late.
        let word = click.word.trim_matches(|c: char| !c.is_alphanumeric());
        let has_word = |line: &usize| {
            !word.is_empty()
                && lines
                    .get(line.wrapping_sub(1))
                    .is_some_and(|text| text.contains(word))
        };
        let line = [line, line - 1, line + 1]
            .into_iter()
            .find(has_word)
            .unwrap_or(line);
        let place = Line {
            file: files::within(&file, &self.root).display().to_string(),
            line,
        };
        let items = &self.provenance.items;
        let mut meant: Vec<&Item> = items
            .iter()
            .filter(|item| is_at(item, &place, word))
            .collect();
        meant.sort_by_key(|item| item.kind != ItemKind::Value);
        let reports = meant
            .iter()
            .map(|item| report::report(item, items))
            .collect();
        let is_number = word.contains(|c: char| c.is_ascii_digit());
        let value = meant.first().and_then(|item| {
            item.value
                .as_deref()
                .map(escape::as_printed)
                .or(is_number.then(|| click.word.clone()))
        });
        Ok(Some(Origin {
            source: lines.get(line - 1).copied().unwrap_or_default().to_owned(),
            place,
            value,
            reports,
        }))
    }

    /// The page and the area where the line of a problem is printed, if it is.
    pub(crate) fn place_of_problem(&self, problem: &Diagnostic) -> Option<(usize, Area)> {
        let file = problem.file.as_ref()?.display().to_string();
        self.place_of(&Line {
            file,
            line: problem.line?,
        })
        .ok()?
    }

    /// The page and the area where a line of a source is printed.
    pub(crate) fn place_of(&self, place: &Line) -> Result<Option<(usize, Area)>> {
        let line = format!("{}:0:{}", place.line, self.root.join(&place.file).display());
        let pdf = self.file.display().to_string();
        let found = self.synctex(
            &["view", "-i", &line, "-o", &pdf],
            ["Page", "h", "v", "W", "H"],
        )?;
        let found = found
            .into_iter()
            .map(|found| found.map(|number| number.parse().unwrap_or(0f32)));
        let places = found.map(|[page, left, bottom, width, height]| {
            (page as usize, [left, bottom - height, width, height])
        });
        // The frame of a page counts as made by the line that ended it, which is printed on the
        // next.
        Ok(places.rev().max_by_key(|(page, _)| *page))
    }
}

/// Whether a click at `place` on `word` means `item`.
fn is_at(item: &Item, place: &Line, word: &str) -> bool {
    let is_within = |reach: usize| {
        let lines = item.used_at.iter().filter_map(|used| {
            used.strip_prefix(&place.file)?
                .strip_prefix(':')?
                .parse()
                .ok()
        });
        lines
            .into_iter()
            .any(|line: usize| line.abs_diff(place.line) <= reach)
    };
    match item.kind {
        ItemKind::Value => {
            is_within(1)
                && parts_of(item.tex.as_deref().unwrap_or_default())
                    .iter()
                    .any(|part| parts_of(word).contains(part))
        }
        ItemKind::Template => item.inputs.contains_key(&place.file) || is_within(0),
        ItemKind::Figure => {
            item.defined_at == place.file && !place.file.ends_with(".tera")
                || is_within(0)
                    && item
                        .depends_on
                        .iter()
                        .all(|label| *label != format!("template {}", item.name))
        }
        ItemKind::Data => is_within(0),
        ItemKind::Parameter | ItemKind::Claim => false,
    }
}
