//! The texts that the paper and its manifest have once some numbers are linked.

use super::expression;
use super::manifest_text::{self, NewValue};
use super::rows;
use crate::data::frame::DataFrame;
use crate::data::sets::DataSource;
use crate::data::sets::SetPlan;
use crate::data::statistic::Statistic;
use crate::paper::TypedNumber;
use crate::run::frame_of;
use crate::run::{Audit, NumberVerdict};
use indexmap::IndexMap;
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
pub(super) struct NumberLink<'a> {
    pub number: &'a TypedNumber,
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
        })
    }

    fn declared_name(&self, set: &SetPlan) -> Option<String> {
        let mut declared = self.manifest.data.iter();
        let found = declared.find(|(_, own)| match &own.files {
            Some(pattern) => *pattern.get_ref() == set.name,
            None => files::normalize(own.file.get_ref()) == set.name,
        });
        found.map(|(name, _)| name.clone())
    }

    /// Whether `number` is one end of a range such as 35.0--42.1. That is the least or the greatest of
    /// some results, whichever of them it equals today.
    fn ends_a_range(&self, number: &TypedNumber) -> bool {
        let text = &self.sources[&number.file].text;
        let is_digit = |c: char| c.is_ascii_digit();
        let before = text[..number.span.start].strip_suffix("--");
        let after = text[number.span.end..].strip_prefix("--");
        !number.is_end
            && (before.is_some_and(|before| before.ends_with(is_digit))
                || after.is_some_and(|after| after.starts_with(is_digit)))
    }

    /// A link for each number that agrees with a firm source for which an expression can be written.
    pub(super) fn links(&self) -> Vec<NumberLink<'a>> {
        let mut set_names: IndexMap<&str, String> = IndexMap::new();
        let mut names: IndexMap<String, String> = IndexMap::new();
        let mut links = Vec::new();
        for finding in self
            .audit
            .findings
            .iter()
            .filter(|finding| finding.verdict == NumberVerdict::Agrees && finding.is_firm)
            .filter(|finding| !self.ends_a_range(&finding.number))
        {
            let Some((found, _)) = &finding.source else {
                continue;
            };
            let Some(frame) = frame_of(&self.audit.sets, found) else {
                continue;
            };
            let Some(source) = rows::picked_by_names(found, frame) else {
                continue;
            };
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
                None => files::stem(set.name.as_ref()),
            };
            let known = set_names
                .get(set.name.as_str())
                .cloned()
                .or_else(|| self.declared_name(set));
            let set_name = known.unwrap_or_else(|| expression::free_name(&words, is_taken));
            let Some(unrounded) = expression::of(&source, &set_name) else {
                continue;
            };
            let expression = expression::printed_as(&finding.number, &unrounded);
            let fresh = || {
                expression::free_name(&expression::words_for(&source), |name| {
                    is_taken(name) || name == set_name
                })
            };
            let name = names.get(&expression).cloned().unwrap_or_else(fresh);
            set_names.insert(&set.name, set_name.clone());
            names.insert(expression.clone(), name.clone());
            links.push(NumberLink {
                number: &finding.number,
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
        for (file, source) in &self.sources {
            let own = links.iter().filter(|link| link.number.file == *file);
            let mut edits = Vec::from_iter(
                own.map(|link| (link.number.span.clone(), format!(r"\val{{{}}}", link.name))),
            );
            let body = source::preamble_end(&source::code(&source.text))
                .filter(|_| *file == self.audit.main && !is_loaded);
            edits.extend(body.map(|at| (at..at, LOADING.to_owned())));
            edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
            let mut text = source.text.clone();
            edits
                .iter()
                .for_each(|(range, new)| text.replace_range(range.clone(), new));
            texts.extend((!edits.is_empty()).then(|| (file.clone(), text.into())));
        }
        Ok(texts)
    }
}
