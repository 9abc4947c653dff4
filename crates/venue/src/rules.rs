//! Each rule of `[submission]`, and the place to which its warning points.

use crate::last_check;
use crate::length::{CountedPages, PaperLength, Titles};
use hayro_svg::hayro_syntax::Pdf;
use std::path::PathBuf;
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Result, counted};
use texkiln_base::files;
use texkiln_build::session::Session;
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::submission::{Scope, SubmissionReport};
use texkiln_build::stages::typeset::BuiltDocument;
use texkiln_manifest::submission::Submission;
use texkiln_pdf::fonts::{self, FontFault};
use texkiln_pdf::names;
use texkiln_pdf::words::{self, Ink, Word};
use texkiln_syntax::source;
use toml::Spanned;

/// A page may differ from its size by this many points.
const SIZE_TOLERANCE: f32 = 1.5;

struct Examiner<'a> {
    session: &'a Session,
    rules: &'a Submission,
    pdf: Arc<Pdf>,
    pages: Vec<Ink>,
    /// The paper's sources, each with its code.
    sources: Vec<(PathBuf, String)>,
    /// The PDF files that it includes.
    figures: Vec<(PathBuf, Pdf)>,
    report: SubmissionReport,
}

fn words_of(pdf: &Pdf) -> Vec<Vec<Word>> {
    let cache = Default::default();
    pdf.pages()
        .iter()
        .map(|page| words::of(page, &cache))
        .collect()
}

/// Checks what `scope` asks for.
pub fn examine(
    rendered: &Rendered,
    built: &BuiltDocument,
    scope: Scope,
) -> Result<SubmissionReport> {
    let session = &*rendered.session;
    let unreadable = |_| Diagnostic::error("this PDF cannot be read").in_file(built.pdf());
    let pdf = Arc::new(Pdf::new(files::read(&built.pdf())?).map_err(unreadable)?);
    let is_figure = |file: &PathBuf| {
        files::is_one_of(file, &["pdf"]) && !file.starts_with(session.cache_folder())
    };
    let figures = built.files_used(session).into_iter().filter(is_figure);
    let cache = Default::default();
    let mut examiner = Examiner {
        session,
        rules: match scope {
            Scope::Rules(rules) => rules,
            Scope::LastCheck => &Submission {
                is_final: Some(true),
                ..Submission::default()
            },
        },
        pages: pdf
            .pages()
            .iter()
            .map(|page| words::ink(page, &cache))
            .collect(),
        pdf: pdf.clone(),
        sources: built.document.sources(session),
        figures: figures
            .filter_map(|file| Some((file.clone(), Pdf::new(files::read(&file).ok()?).ok()?)))
            .collect(),
        report: SubmissionReport::default(),
    };
    if let Scope::Rules(_) = scope {
        examiner.length();
        examiner.sizes();
        examiner.fonts();
        examiner.names();
    }
    if examiner.rules.is_final == Some(true) {
        let findings = last_check::findings(
            session,
            built,
            pdf.clone(),
            &examiner.pages,
            &examiner.sources,
        );
        examiner.report.breaches.extend(findings);
    }
    for breach in &mut examiner.report.breaches {
        breach.file = breach
            .file
            .take()
            .map(|file| files::within(&file, &session.root).to_owned());
    }
    Ok(examiner.report)
}

impl Examiner<'_> {
    fn at_rule<T>(&self, rule: &Spanned<T>, message: String) -> Diagnostic {
        let manifest = &self.session.manifest;
        Diagnostic::warning(message).at(&manifest.file, manifest.line_of(rule))
    }

    /// What the paper calls its references, if it gives them a name of its own.
    fn own_headings(&self) -> Vec<String> {
        let naming = texkiln_base::text::pattern(
            r"\\(?:refname|bibname)\}?\s*\{([^{}\\]+)\}|\\printbibliography\[[^\]]*title=\{?([^,\]{}]+)",
        );
        let found = self
            .sources
            .iter()
            .flat_map(|(_, code)| naming.captures_iter(code));
        found
            .filter_map(|found| Some(found.get(1).or(found.get(2))?.as_str().to_owned()))
            .collect()
    }

    fn length(&mut self) {
        let sections = self.sources.iter().flat_map(|(_, code)| {
            ["section", "chapter"]
                .into_iter()
                .flat_map(|name| source::arguments(code, name))
        });
        let titles = Titles {
            references: self.own_headings(),
            sections: sections.map(str::to_owned).collect(),
            not_counted: &self.rules.not_counted,
        };
        let length = PaperLength::of(&self.pages, &titles);
        let all = self.pages.len();
        let main = length
            .as_ref()
            .filter(|length| length.is_cut)
            .map_or(all, PaperLength::main_pages);
        let limits = [
            (
                &self.rules.main_pages,
                CountedPages::BeforeReferences,
                main,
                "before the references",
            ),
            (&self.rules.pages, CountedPages::Whole, all, "in all"),
        ];
        for (rule, extent, pages, part) in limits {
            let Some(rule) = rule else { continue };
            let limit = *rule.get_ref();
            let over = length
                .as_ref()
                .map(|length| length.lines_over(extent, limit));
            // A page may hold a figure and no text.
            let over = over.map(|over| if pages > limit { over.max(1) } else { over });
            self.report.lines_over = self.report.lines_over.max(over);
            if pages > limit {
                let message = format!(
                    "the paper has {} {part}, and the limit is {limit}",
                    counted(pages, "page")
                );
                let lines = over
                    .map(|over| format!("it is about {} too long", counted(over as usize, "line")));
                self.report.breaches.push(
                    self.at_rule(rule, message)
                        .details(lines.unwrap_or_default()),
                );
            }
        }
    }

    fn sizes(&mut self) {
        if let Some(rule) = &self.rules.page_size {
            let [short, long] = rule.get_ref().points();
            // A page that is turned on its side keeps its size.
            let differs = |(width, height): &(f32, f32)| {
                (width.min(*height) - short)
                    .abs()
                    .max((width.max(*height) - long).abs())
                    > SIZE_TOLERANCE
            };
            let sizes = self
                .pdf
                .pages()
                .iter()
                .map(|page| page.base_dimensions())
                .zip(1..);
            if let Some(((width, height), page)) = sizes.into_iter().find(|(size, _)| differs(size))
            {
                let message = format!(
                    "page {page} is {width:.0} × {height:.0} pt, and the page size {:?} is {short:.0} × {long:.0} pt",
                    rule.get_ref()
                );
                let hint = "give the class or the package geometry the option for that paper, such as `letterpaper`";
                self.report
                    .breaches
                    .push(self.at_rule(rule, message).hint(hint));
            }
        }
        let size = self.pdf.data().as_ref().len() as f64 / 1e6;
        if let Some(rule) = self
            .rules
            .megabytes
            .as_ref()
            .filter(|rule| size > *rule.get_ref())
        {
            let message = format!(
                "the PDF has {size:.2} megabytes, and the limit is {}",
                rule.get_ref()
            );
            self.report.breaches.push(
                self.at_rule(rule, message)
                    .hint("scale its largest images down"),
            );
        }
    }

    fn fonts(&mut self) {
        for (fault, page) in fonts::faults(&self.pdf) {
            let has_it = |(_, figure): &&(PathBuf, Pdf)| {
                fonts::faults(figure).iter().any(|(own, _)| *own == fault)
            };
            let figures = Vec::from_iter(self.figures.iter().filter(has_it).map(|(file, _)| file));
            let message = match &fault {
                FontFault::NotEmbedded(name) => {
                    format!("the font {name} on page {page} is not embedded")
                }
                FontFault::Type3 => format!("page {page} has a Type 3 font"),
            };
            let hint = match (&fault, figures.is_empty()) {
                (FontFault::Type3, true) => {
                    "install cm-super, or load lmodern or another outline font"
                }
                (FontFault::Type3, false) => {
                    "export the figure again; in matplotlib, set `pdf.fonttype` to 42"
                }
                (FontFault::NotEmbedded(_), _) => {
                    "export the figure again with its fonts, or install the font for TeX"
                }
            };
            let others = figures
                .iter()
                .skip(1)
                .map(|file| format!("also in {}", self.session.shown(file)));
            let warning = Diagnostic::warning(message)
                .hint(hint)
                .details(Vec::from_iter(others).join("\n"));
            self.report
                .breaches
                .push(warning.in_file(figures.first().copied().unwrap_or(&self.sources[0].0)));
        }
    }

    /// The first line of the sources that has `name`, outside the keys of labels and citations.
    fn line_with(&self, name: &str) -> Option<(&PathBuf, usize)> {
        self.sources.iter().find_map(|(file, code)| {
            let has_it = |line: &str| {
                let keys = source::commands(line).filter(|command| {
                    command.name.contains("cite")
                        || command.name.ends_with("ref") && command.name != "href"
                });
                let rest = keys
                    .filter_map(|command| command.argument())
                    .fold(line.to_owned(), |rest, (key, _)| rest.replace(key, ""));
                names::stands_in(name, &names::simplified(&rest))
            };
            Some((file, code.lines().position(has_it)? + 1))
        })
    }

    fn names(&mut self) {
        if self.rules.anonymous.is_empty() {
            return;
        }
        // A name that a frame cuts off can still be copied.
        let on_pages = words_of(&self.pdf)
            .into_iter()
            .zip(1..)
            .map(|(words, page)| (format!("on page {page}"), names::page_text(&words)));
        let hidden = names::hidden_texts(&self.pdf)
            .into_iter()
            .map(|(place, text)| (format!("in {place}"), text));
        let mut texts: Vec<(String, String)> = on_pages.chain(hidden).collect();
        // Other ways to build the paper copy a figure's metadata into the PDF.
        for (file, figure) in &self.figures {
            let own = words_of(figure)
                .iter()
                .map(|words| names::page_text(words))
                .collect::<Vec<_>>();
            let own = own.into_iter().chain(
                names::hidden_texts(figure)
                    .into_iter()
                    .map(|(_, text)| text),
            );
            texts.push((
                format!("in the figure {}", self.session.shown(file)),
                own.collect(),
            ));
        }
        for rule in &self.rules.anonymous {
            let name = rule.get_ref();
            let mut places: Vec<&str> = Vec::new();
            for (place, _) in texts
                .iter()
                .filter(|(_, text)| names::stands_in(name, text))
            {
                places.extend((!places.contains(&place.as_str())).then_some(place.as_str()));
            }
            if !places.is_empty() {
                let warning = self.at_rule(
                    rule,
                    format!(
                        "`{name}` must stay anonymous, but it stands {}",
                        places.join(", ")
                    ),
                );
                let placed = self
                    .line_with(name)
                    .map(|(file, line)| warning.clone().at(file, line).culprit(name));
                self.report.breaches.push(placed.unwrap_or(warning));
            }
        }
    }
}
