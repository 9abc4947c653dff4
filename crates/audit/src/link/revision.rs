//! The texts that the paper and its manifest have once some numbers are linked.

use super::company;
use super::expression;
use super::manifest_text::{self, NewValue};
use super::neighbours;
use super::{names, whole_tables};
use crate::data::frame::DataFrame;
use crate::data::picking;
use crate::data::printed;
use crate::data::sets::DataSource;
use crate::data::sets::SetPlan;
use crate::data::statistic::Statistic;
use crate::paper::TypedNumber;
use crate::run::frame_of;
use crate::run::{Audit, NumberVerdict};
use indexmap::IndexMap;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::collections::BTreeSet;
use std::path::PathBuf;
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_build::session::settings::{Settings, manifest_for};
use texkiln_engine::guess;
use texkiln_manifest::paper::{LOCATIONS, Manifest};
use texkiln_syntax::detect;
use texkiln_syntax::source::{self, Source, Texts};

/// `\_` and its like are to look as they did.
const LOADING: &str = "\\usepackage[keepsigns]{texkiln}\n";

/// A number, and the value that is to take its place.
#[derive(Clone)]
pub(super) struct NumberLink<'a> {
    pub number: &'a TypedNumber,
    /// Its place among the paper's numbers.
    pub index: usize,
    pub name: String,
    pub expression: String,
    /// The same before it is rounded.
    pub unrounded: String,
    pub set_name: String,
    pub source: DataSource,
    /// The rows of its data set.
    pub frame: &'a DataFrame,
}

/// The files as they were when the links were planned.
pub(super) struct Reviser<'a> {
    audit: &'a Audit,
    pub manifest_file: PathBuf,
    manifest: Manifest,
    pub sources: BTreeMap<PathBuf, Source>,
    /// Whether whole tables become templates.
    pub makes_templates: Cell<bool>,
}

impl<'a> Reviser<'a> {
    /// Reads the files that `audit` is about. A paper with no manifest gets one where its data is.
    pub(super) fn new(settings: &Settings, audit: &'a Audit) -> Result<Self> {
        let (manifest_file, text) = match settings.lone_file {
            Some(_) => {
                let engine = texkiln_build::session::engine_choice::EngineChoice::of(
                    &*texkiln_build::session::Session::start(settings)?,
                )
                .engine();
                let text = manifest_for(&audit.root, &audit.main, &files::stem(&audit.main))?;
                let guessed = format!("engine = \"{}\"", guess::engine(&audit.main)?.name());
                (
                    audit.root.join(LOCATIONS[1]),
                    text.replace(&guessed, &format!("engine = \"{}\"", engine.name())),
                )
            }
            None => (settings.manifest_file(), settings.manifest()?.text),
        };
        let mut sources = BTreeMap::new();
        for file in audit
            .findings
            .iter()
            .map(|finding| &finding.number.file)
            .chain([&audit.main])
        {
            if !sources.contains_key(file) {
                sources.insert(file.clone(), Source::read(file)?);
            }
        }
        Ok(Self {
            audit,
            manifest: Manifest::parse(text, &manifest_file)?,
            manifest_file,
            sources,
            makes_templates: Cell::new(true),
        })
    }

    fn declared_name(&self, set: &SetPlan) -> Option<String> {
        let mut declared = self.manifest.data.iter();
        let found = declared.find(|(_, own)| match &own.files {
            Some(pattern) => *pattern.get_ref() == set.name,
            None => {
                let is_its_sheet = |sheet: &str| own.read_options().sheet.as_deref() == Some(sheet);
                files::normalize(own.file.get_ref()) == set.name
                    && set.nesting.sheet().is_none_or(is_its_sheet)
            }
        });
        found.map(|(name, _)| name.clone())
    }

    /// Whether `number` is only a part of what the text says. An interval has columns of its own.
    fn is_no_whole_result(&self, number: &TypedNumber) -> bool {
        let text = &self.sources[&number.file].text;
        neighbours::is_half_a_number(text, number.span.clone())
            || (!number.is_end
                && (neighbours::ends_a_range(text, number.span.clone())
                    || neighbours::is_a_listed_setting(text, number.span.clone())))
    }

    /// A link for each number that agrees with a firm source for which an expression can be written.
    pub(super) fn links(&self) -> Vec<NumberLink<'a>> {
        // By the name of the file, and its sheet.
        let mut set_names: IndexMap<(&str, Option<&str>), String> = IndexMap::new();
        let mut names: IndexMap<String, String> = IndexMap::new();
        let mut links = Vec::new();
        // A table names a value before the prose that repeats it does.
        let mut findings = Vec::from_iter(self.audit.findings.iter().enumerate());
        let prose = BTreeSet::from_iter(self.audit.paper.prose.iter().map(|place| place.number));
        findings.retain(|(_, finding)| {
            finding.verdict == NumberVerdict::Agrees
                && finding.is_firm
                && finding.copy.is_none()
                && !self.is_no_whole_result(&finding.number)
                && !finding
                    .source
                    .as_ref()
                    .is_some_and(|(source, _)| source.is_named_by(&finding.number.typed))
        });
        let candidates = findings.iter().map(|(index, _)| *index).collect();
        let borne_out = company::borne_out(self.audit, &candidates);
        findings.retain(|(index, _)| borne_out.contains(index));
        findings.sort_by_key(|(index, _)| prose.contains(index));
        for (index, finding) in findings
            .into_iter()
            .filter(|(_, finding)| finding.derivation.is_none())
        {
            let Some((found, _)) = &finding.source else {
                continue;
            };
            let Some(frame) = frame_of(&self.audit.sets, found) else {
                continue;
            };
            let Some(source) = picking::picked_by_names(found, frame) else {
                continue;
            };
            // The last of some rising results may as well be meant as the greatest.
            let is_also = |statistic| {
                DataSource {
                    statistic,
                    ..source.clone()
                }
                .value_in(frame)
                    == source.value_in(frame)
            };
            if source.statistic == Statistic::Last
                && !prose.contains(&index)
                && [Statistic::Greatest, Statistic::Least]
                    .into_iter()
                    .any(is_also)
            {
                continue;
            }
            let set = &*found.set;
            let is_taken = |name: &str| {
                self.manifest.defines(name)
                    || set_names
                        .values()
                        .chain(names.values())
                        .any(|used| used == name)
            };
            let words = match &set.folder {
                Some(_) => set
                    .name
                    .split(['/', '{'])
                    .find(|part| !part.contains('}') && !part.is_empty())
                    .unwrap_or("runs")
                    .to_owned(),
                None => set
                    .nesting
                    .sheet()
                    .map_or_else(|| files::stem(set.name.as_ref()), str::to_owned),
            };
            let place = (set.name.as_str(), set.nesting.sheet());
            let known = set_names
                .get(&place)
                .cloned()
                .or_else(|| self.declared_name(set));
            let set_name = known.unwrap_or_else(|| names::free_name(&words, is_taken));
            let Some(unrounded) = expression::of(&source, &set_name) else {
                continue;
            };
            let expression = expression::printed_as(&finding.number, &unrounded);
            let fresh = || {
                names::free_name(
                    &names::words_for(&self.audit.paper, index, &source),
                    |name| is_taken(name) || name == set_name,
                )
            };
            let name = names.get(&expression).cloned().unwrap_or_else(fresh);
            set_names.insert(place, set_name.clone());
            names.insert(expression.clone(), name.clone());
            links.push(NumberLink {
                number: &finding.number,
                index,
                name,
                expression,
                unrounded,
                set_name,
                source,
                frame,
            });
        }
        // A column that picks the rows of some link is a setting, and its numbers stay typed.
        let keys = links.iter().flat_map(|link| {
            let keys = link.source.keys.iter();
            keys.map(|(name, _)| (link.set_name.clone(), name.clone()))
        });
        let keys = BTreeSet::from_iter(keys);
        links.retain(|link| {
            let column = (link.set_name.clone(), link.source.column.clone());
            link.source.statistic == Statistic::Count || !keys.contains(&column)
        });
        links
    }

    /// The text of the manifest with the values of `links`.
    pub(crate) fn manifest_with(&self, links: &[&NumberLink]) -> Result<String> {
        let values = links.iter().map(|link| NewValue {
            name: &link.name,
            expression: &link.expression,
            set_name: &link.set_name,
            set: &link.source.set,
            is_regression: printed::is_regression(&self.audit.root.join(&link.source.set.files[0])),
        });
        manifest_text::with_values(&self.manifest.text, &self.manifest_file, values)
    }

    /// The new text of each file that `links` change.
    pub(super) fn texts(&self, links: &[&NumberLink]) -> Result<Texts> {
        let mut texts = Texts::from([(
            self.manifest_file.clone(),
            self.manifest_with(links)?.into(),
        )]);
        let is_loaded =
            detect::loaded(&detect::all_code(&self.audit.main)).any(|name| name == "texkiln");
        let template_of = |name: &str| {
            self.audit
                .root
                .join(self.manifest.templates_folder())
                .join(format!("{name}.tex.tera"))
        };
        let is_taken = |name: &str| {
            let beside_main = self.audit.main.with_file_name(name).with_extension("tex");
            template_of(name).exists() || beside_main.exists()
        };
        let mut tables =
            whole_tables::among(self.audit, links, |file| &self.sources[file].text, is_taken);
        tables.retain(|_| self.makes_templates.get());
        for (file, source) in &self.sources {
            let mut own = Vec::from_iter(links.iter().filter(|link| link.number.file == *file));
            let mut edits = Vec::new();
            for table in tables.iter().filter(|table| table.file == *file) {
                let cells = own.extract_if(.., |link| table.span.contains(&link.number.span.start));
                let cells = cells.map(|link| {
                    (
                        link.number.span.clone(),
                        format!("<< values.{} >>", link.name),
                    )
                });
                let template = edited(&source.text[..table.span.end], cells.collect());
                // The end of the file must add no space after the table.
                texts.insert(
                    template_of(&table.name),
                    format!("{}%\n", &template[table.span.start..]).into(),
                );
                edits.push((table.span.clone(), format!(r"\input{{{}}}", table.name)));
            }
            edits.extend(
                own.iter()
                    .map(|link| (link.number.span.clone(), format!(r"\val{{{}}}", link.name))),
            );
            let body = source::preamble_end(&source::code(&source.text))
                .filter(|_| *file == self.audit.main && !is_loaded);
            edits.extend(body.map(|at| (at..at, LOADING.to_owned())));
            texts.extend(
                (!edits.is_empty()).then(|| (file.clone(), edited(&source.text, edits).into())),
            );
        }
        Ok(texts)
    }

    /// A link for each number that is calculated from two of `links`.
    pub(super) fn derived_links(&self, links: &[NumberLink<'a>]) -> Vec<NumberLink<'a>> {
        let prose = &self.audit.paper.prose;
        let is_in_prose = |index| prose.iter().any(|place| place.number == index);
        let mut derived: Vec<NumberLink> = Vec::new();
        for (index, finding) in self.audit.findings.iter().enumerate() {
            let Some((derivation, _)) = finding
                .derivation
                .as_ref()
                .filter(|_| !self.is_no_whole_result(&finding.number))
                .filter(|_| finding.verdict == NumberVerdict::Agrees)
                // One of several calculations gives any two digits too often.
                .filter(|_| !finding.number.is_short() || !is_in_prose(index))
            else {
                continue;
            };
            let [Some(one), Some(other)] = derivation
                .parts
                .map(|part| links.iter().find(|link| link.index == part))
            else {
                continue;
            };
            let unrounded = format!(
                "({})",
                derivation
                    .relation
                    .formula([&one.unrounded, &other.unrounded])
            );
            let expression = expression::printed_as(&finding.number, &unrounded);
            let all = || links.iter().chain(&derived);
            let fresh = || {
                let words = format!("{} {:?}", one.name, derivation.relation);
                names::free_name(&words, |name| {
                    self.manifest.defines(name)
                        || all().any(|link| link.name == name || link.set_name == name)
                })
            };
            let name = all()
                .find(|link| link.expression == expression)
                .map_or_else(fresh, |link| link.name.clone());
            derived.push(NumberLink {
                number: &finding.number,
                index,
                name,
                expression,
                unrounded,
                ..one.clone()
            });
        }
        derived
    }
}

fn edited(text: &str, mut edits: Vec<(std::ops::Range<usize>, String)>) -> String {
    edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
    let mut text = text.to_owned();
    for (range, new) in edits {
        text.replace_range(range, &new);
    }
    text
}
