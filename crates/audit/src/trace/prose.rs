//! Traces the numbers in running text, by the words of their sentences and by their neighbours.

use super::Trace;
use super::dimensions::{self, Fits, MEASURE, SCALE, STATISTIC, ValueMatch};
use super::repeats::repeated_cell;
use crate::data::facts::{Facts, Grouping, NamedLabels};
use crate::data::files::Nesting;
use crate::data::sets::DataSource;
use crate::data::statistic::Statistic;
use crate::labels::{HINTED, Label, NAMED, are_alike};
use crate::paper::{ProseNumber, TypedNumber, TypedNumbers};
use foldhash::HashMap;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;
use texkiln_base::files;

/// A number needs this much evidence if words name its source.
const LEAST_EVIDENCE: f32 = 3.0;
const LEAST_SURPRISE: f32 = 2.0;
/// With this much, its digits are enough.
const OVERWHELMING: f32 = 12.0;
/// A number with less surprise needs every choice named, and its column right beside it.
pub(super) const COMMON: f32 = 6.5;
/// Below this surprise, even a named row does not make up for a column that is not right beside it.
pub(super) const VERY_COMMON: f32 = 4.5;
/// What a source costs that takes all rows where the sentence names some.
const TOO_WIDE: f32 = 4.0;
/// What it costs that no neighbour in its table shares the source of a cell.
const LONE_CELL: f32 = 2.0;
/// Another row or column that fits within this many bits leaves the source open.
const CLEAR_LEAD: f32 = 1.0;
/// A statistic that costs more is one that a sentence would name.
const USUAL_IN_PROSE: f32 = 1.5;
const LARGEST_SETTING: f64 = 5000.0;
const LEVELS: [&str; 5] = ["ci", "cis", "confidence", "credible", "significance"];
/// What a count of rows may be a count of, whatever its file is called.
const COUNTED: [&str; 14] = [
    "runs",
    "rows",
    "samples",
    "observations",
    "participants",
    "subjects",
    "patients",
    "records",
    "trials",
    "measurements",
    "respondents",
    "instances",
    "experiments",
    "entries",
];

struct SentenceTracer<'a, 'b> {
    number: &'a TypedNumber,
    place: &'a ProseNumber,
    facts: &'a Facts,
    /// Whether it is a cell of a table, whose sentence is made of its labels and the caption.
    is_cell: bool,
    /// The sources of the other numbers in its sentence.
    neighbours: Vec<DataSource>,
    fits: &'b mut SentenceFits,
}

/// What is known of how one sentence fits the data.
#[derive(Default)]
struct SentenceFits {
    /// For each column of labels, by the address that its groupings share.
    columns: HashMap<*const NamedLabels, Fits>,
    statistics: HashMap<Statistic, f32>,
}

/// What the choices for a fact cost, and how far the words bear them out.
#[derive(Default)]
struct Support {
    cost: f32,
    named: usize,
    unnamed: usize,
}

/// Adds the sources of the numbers in prose to `traces`, which has those of the tables.
pub(super) fn trace(
    paper: &TypedNumbers,
    facts: &Facts,
    extra_cost: f32,
    traces: &mut [Option<Trace>],
) {
    let mut sentences: BTreeMap<usize, Vec<&ProseNumber>> = BTreeMap::new();
    // A cell that no block explains may have a source of its own.
    let cells = paper
        .tables
        .iter()
        .flat_map(|table| table.cells.iter().map(move |cell| (table, cell)));
    let lone_cells = cells.filter(|(_, cell)| traces[cell.number].is_none());
    let lone_cells = Vec::from_iter(
        lone_cells.map(|(table, cell)| table.as_prose(cell, paper.numbers[cell.number].offset)),
    );
    let lone_numbers = BTreeSet::from_iter(lone_cells.iter().map(|place| place.number));
    for place in paper.prose.iter().chain(&lone_cells) {
        sentences
            .entry(place.sentence_start)
            .or_default()
            .push(place);
    }
    let of_sentence = |(_, mut places): (usize, Vec<&ProseNumber>)| {
        places.retain(|place| {
            let number = &paper.numbers[place.number];
            !is_level(place) && !number.is_bound && !number.is_like_a_mark
        });
        let mut found = Vec::from_iter(
            places
                .iter()
                .map(|place| repeated_cell(paper, place, traces)),
        );
        let mut fits = SentenceFits::default();
        // A second round lets a number lean on a neighbour from the first.
        for round in 0..2 {
            let neighbours =
                Vec::from_iter(found.iter().flatten().map(|trace| trace.source.clone()));
            for (place, known) in places.iter().zip(&mut found) {
                if known.is_none() && (round == 0 || !neighbours.is_empty()) {
                    let tracer = SentenceTracer {
                        number: &paper.numbers[place.number],
                        place,
                        facts,
                        is_cell: lone_numbers.contains(&place.number),
                        neighbours: neighbours.clone(),
                        fits: &mut fits,
                    };
                    *known = tracer.best(extra_cost);
                }
            }
        }
        let sources = Vec::from_iter(found.iter().flatten().map(|trace| trace.source.clone()));
        for (place, trace) in places.iter().zip(&mut found) {
            if let Some(trace) = trace {
                // A sentence that has one result twice compares two that happen to be equal.
                let is_twice = sources
                    .iter()
                    .filter(|source| **source == trace.source)
                    .count()
                    > 1;
                trace.is_certain &= !is_twice && !place.may_be_quoted;
            }
        }
        Vec::from_iter(places.iter().map(|place| place.number).zip(found))
    };
    let found: Vec<_> = sentences.into_par_iter().flat_map(of_sentence).collect();
    for (number, trace) in found {
        traces[number] = trace;
    }
}

/// Whether a number looks like a setting or a size. Those are everywhere in prose, and are not rounded.
pub(super) fn is_small_and_whole(number: &TypedNumber) -> bool {
    number.places == 0
        && !number.is_percent
        && !number.is_spread
        && number.value.abs() < LARGEST_SETTING
}

/// Whether the number is a chosen level, as in "95% confidence", and so no result.
pub(crate) fn is_level(place: &ProseNumber) -> bool {
    let next = place.near[1].words.get(1);
    next.is_some_and(|word| LEVELS.contains(&word.as_str()))
}

impl<'a> SentenceTracer<'a, '_> {
    fn is_near(&self, label: &Label) -> bool {
        label.fit(&self.place.near.each_ref()) >= HINTED
    }

    /// The two words after the number, which may say what it counts.
    fn following(&self) -> impl Iterator<Item = &String> {
        let words = self.place.near[1].words.iter().skip(1).take(2);
        words.filter(|word| word.len() > 3)
    }

    /// Whether the last word of this data set's name is the plural that follows the number. A file
    /// that is called after something else may have a row for each of them today, and not tomorrow.
    fn is_named_as_counted(&self, grouping: &Grouping) -> bool {
        let own = Label::of(&files::stem(Path::new(&grouping.plan.name))).words;
        let is_last = |word: &String| own.last().is_some_and(|last| are_alike(last, word));
        self.following()
            .any(|word| word.ends_with('s') && is_last(word))
    }

    /// Whether the words after the number say that it counts the rows of this data set, or of any.
    fn counts_rows(&self, grouping: &Grouping) -> bool {
        let own = Label::of(&grouping.plan.name).words;
        let is_own = |word: &String| {
            own.iter()
                .any(|name| name.len() > 3 && are_alike(name, word))
        };
        self.following()
            .any(|word| is_own(word) || COUNTED.contains(&word.as_str()))
    }

    fn add_choice(
        &mut self,
        support: &mut Support,
        grouping: &'a Grouping,
        dimension: usize,
        choice: u32,
    ) {
        let column = grouping.keys.get(dimension).unwrap_or(&grouping.measures);
        let sentence = &self.place.sentence;
        let fits = self
            .fits
            .columns
            .entry(Arc::as_ptr(column))
            .or_insert_with(|| Fits::of(grouping, dimension, &[sentence]));
        let text = &column.texts[choice as usize];
        let has_it = |source: &DataSource| {
            Arc::ptr_eq(&source.set, &grouping.plan)
                && (source.column == *text
                    || source
                        .keys
                        .iter()
                        .any(|(name, label)| *name == column.name && label == text))
        };
        let fit = fits.each[choice as usize];
        // The number itself is a word of its sentence, and names nothing.
        let is_itself = || text.parse::<f64>() == Ok(self.number.value);
        if fit >= HINTED && !is_itself() {
            support.cost += fits.cost(choice).min(1.5);
            support.named += usize::from(fit >= NAMED || dimension == MEASURE);
            support.unnamed += usize::from(fit < NAMED && dimension != MEASURE);
        } else if self.neighbours.iter().any(has_it) {
            support.cost += 0.5;
            support.named += 1;
        } else if fits.each.len() > 1 {
            support.cost += (fits.each.len() as f32).log2() + 1.0 + fits.objection(choice);
            support.unnamed += 1;
        }
    }

    /// The evidence that `found` is the source, if it is one to consider.
    fn evidence(&mut self, grouping: &'a Grouping, found: &ValueMatch) -> Option<f32> {
        let statistic = grouping.statistics[found.choices[STATISTIC] as usize];
        let mut support = Support::default();
        for dimension in 0..grouping.keys.len() {
            self.add_choice(&mut support, grouping, dimension, found.choices[dimension]);
        }
        if statistic == Statistic::Count {
            let is_count = support.unnamed == 0
                && self.number.places == 0
                && !self.number.is_percent
                && !self.number.is_factor
                && found.choices[SCALE] == 0
                && self.counts_rows(grouping);
            return is_count
                .then_some(found.surprise + 1.0 - support.cost)
                .filter(|evidence| *evidence >= LEAST_EVIDENCE);
        }
        self.add_choice(&mut support, grouping, MEASURE, found.choices[MEASURE]);
        if support.named == 0 {
            let evidence =
                found.surprise - support.cost - (self.facts.groupings.len() as f32).log2() - 2.0;
            return (evidence >= OVERWHELMING).then_some(evidence);
        }
        let fit = self.fits.statistics.entry(statistic);
        let fit =
            fit.or_insert_with(|| dimensions::fit_of_statistic(statistic, &[&self.place.sentence]));
        let is_said = statistic != Statistic::Cell && *fit >= NAMED;
        let is_shared = self
            .neighbours
            .iter()
            .any(|source| source.statistic == statistic);
        let is_last_of_all = statistic == Statistic::Last && grouping.keys.is_empty();
        if (statistic.needs_a_word() || is_last_of_all) && !is_said && !is_shared {
            return None;
        }
        let own = statistic.cost(self.number.is_spread);
        support.cost += if is_said { own.min(0.5) } else { own };
        support.cost += if (found.choices[SCALE] == 1) == self.number.is_percent {
            0.0
        } else {
            0.5
        };
        let measure = &grouping.measures.labels[found.choices[MEASURE] as usize];
        let value = dimensions::value_of(grouping, found.choices)?;
        let is_exact = (value - self.number.value).abs() <= 1e-9 * value.abs();
        // A threshold of 0.5 is no rounded 0.477.
        if self.number.has_one_digit() && !is_exact && !self.number.is_spread && !is_said {
            return None;
        }
        if let Some(kind) = self.number.quantity {
            let mut names = dimensions::names_of(grouping, found.choices);
            (names.any(|name| kind.is_in(name)) || self.is_near(measure)).then_some(())?;
        }
        if is_small_and_whole(self.number) {
            let is_beside = measure.fit(&self.place.near.each_ref())
                >= if is_exact && support.named > 1 {
                    HINTED
                } else {
                    NAMED
                };
            (is_beside && support.unnamed == 0 && found.choices[SCALE] == 0).then_some(())?;
        }
        let follows_its_mean = self.number.is_spread && !self.neighbours.is_empty();
        let is_borne_out = support.unnamed == 0
            && (follows_its_mean
                || self.is_near(measure)
                || (support.named > 1 && self.number.places > 0 && found.surprise >= VERY_COMMON));
        if found.surprise < COMMON && !is_borne_out {
            return None;
        }
        Some(found.surprise + 1.5 * (support.named - 1) as f32 - support.cost)
    }

    /// Whether the words name the choice of `found` in `dimension`.
    fn names(&self, grouping: &Grouping, found: &ValueMatch, dimension: usize) -> bool {
        let label = &dimensions::labels_of(grouping, dimension)[found.choices[dimension] as usize];
        // A caption may name any row of its table.
        if self.is_cell {
            label.fit(&self.place.near.each_ref()) >= NAMED
        } else {
            label.fit(&[&self.place.sentence]) >= NAMED
        }
    }

    /// Whether the sentence names the rows, the column and the statistic of `source` in full.
    fn names_all(&self, grouping: &Grouping, found: &ValueMatch, source: &DataSource) -> bool {
        let sentence = [&self.place.sentence];
        let is_named = |dimension: usize| self.names(grouping, found, dimension);
        let beside = || {
            self.neighbours
                .iter()
                .filter(|other| other.set == source.set)
        };
        let has_rows = (0..grouping.keys.len()).all(is_named);
        let is_its_spread =
            self.number.is_spread && beside().any(|other| other.keys == source.keys);
        let has_column = match grouping.plan.nesting {
            Nesting::Tree(_) => true,
            _ => source.statistic == Statistic::Count || is_named(MEASURE),
        };
        let has_statistic = match source.statistic {
            Statistic::Cell => true,
            // Some file has as many rows as any small count.
            Statistic::Count if source.keys.is_empty() => self.is_named_as_counted(grouping),
            // A sentence may count several groups.
            Statistic::Count => source.keys.iter().any(|(_, label)| {
                let words = &self.place.near[1].words;
                let next = Label::from_words(words[..words.len().min(3)].to_vec());
                Label::of(label).fit(&[&self.place.near[0], &next]) >= HINTED
            }),
            _ if is_its_spread => true,
            // A word such as "best" further off may belong to another number, and one
            // in the column's own name says nothing more.
            Statistic::Greatest | Statistic::Least => {
                let is_in = |texts: &[&Label]| {
                    dimensions::fit_of_statistic(source.statistic, texts) >= NAMED
                };
                // "Ours has the lowest" is about ours, whichever is the lowest tomorrow.
                is_in(&self.place.near.each_ref())
                    && !is_in(&[&Label::of(&source.column)])
                    && !self.facts.has_narrower_group(grouping, &sentence, HINTED)
            }
            // A caption's "mean" is that of each row, and does not make one cell the mean of all.
            other if self.is_cell && source.keys.is_empty() => {
                dimensions::fit_of_statistic(other, &self.place.near.each_ref()) >= NAMED
            }
            other => dimensions::fit_of_statistic(other, &sentence) >= NAMED,
        };
        has_rows && has_column && has_statistic
    }

    /// What it costs that the words right beside the number name other rows than those of `found`.
    fn objection_nearby(&self, grouping: &Grouping, found: &ValueMatch) -> f32 {
        let objection = |(dimension, key): (usize, &Arc<NamedLabels>)| {
            let fits = Fits::of(grouping, dimension, &self.place.near.each_ref());
            let named = &key.texts[fits.named()? as usize];
            let is_word = named.parse::<f64>().is_err();
            is_word.then(|| fits.objection(found.choices[dimension]))
        };
        grouping.keys.iter().enumerate().filter_map(objection).sum()
    }

    /// With many files that hold the same thing, some file has any number. Words of its name that
    /// the sentence has too leave fewer to choose from.
    fn cost_of_file(&self, grouping: &Grouping, found: &ValueMatch) -> f32 {
        // All files of nested maps have one column. It is their keys that say what they hold.
        let is_tree = matches!(grouping.plan.nesting, Nesting::Tree(_));
        let last_key = grouping.keys.len().checked_sub(1).filter(|_| is_tree);
        let column = last_key.map_or(&grouping.measures, |key| &grouping.keys[key]);
        let thing = &column.texts[found.choices[last_key.unwrap_or(MEASURE)] as usize];
        let holds_it = |other: &&Grouping| {
            let keys = other.keys.iter().filter(|_| last_key.is_some());
            keys.chain([&other.measures])
                .any(|column| column.texts.contains(thing))
        };
        let alike = self.facts.groupings.iter().filter(holds_it);
        let names = BTreeMap::from_iter(alike.map(|other| (other.set, &other.plan.name)));
        let mut said = Label::of(&grouping.plan.name).words;
        said.retain(|word| word.len() > 2 && self.place.sentence.words.contains(word));
        let has_them = |name: &&&String| {
            let name = name.to_lowercase();
            said.iter().all(|word| name.contains(word))
        };
        let named = names.values().filter(has_them).count().max(1);
        (names.len().min(2 * named) as f32).log2()
    }

    fn best(mut self, extra_cost: f32) -> Option<Trace> {
        let facts = self.facts;
        // 0, 1 and 100 are found everywhere.
        if self.number.surprise() < LEAST_SURPRISE {
            return None;
        }
        let mut candidates = Vec::new();
        for (index, found) in dimensions::matches(self.number, facts, 2) {
            let grouping = &facts.groupings[index];
            candidates
                .extend(self.evidence(grouping, &found).map(|evidence| {
                    (evidence - 0.1 * grouping.keys.len() as f32, grouping, found)
                }));
        }
        let (evidence, grouping, found) = candidates
            .iter()
            .rev()
            .max_by(|one, other| one.0.total_cmp(&other.0))?;
        let has_rival = candidates.iter().any(|(other, its_grouping, its_match)| {
            std::ptr::eq(*its_grouping, *grouping)
                && its_match.choices[..=MEASURE] != found.choices[..=MEASURE]
                && *other > evidence - CLEAR_LEAD
        });
        let is_known_file = self
            .neighbours
            .iter()
            .any(|source| source.set == grouping.plan);
        let cost_of_file = if is_known_file {
            0.0
        } else {
            self.cost_of_file(grouping, found)
        };
        let extra_cost = extra_cost + if self.is_cell { LONE_CELL } else { 0.0 };
        let evidence =
            evidence - extra_cost - self.objection_nearby(grouping, found) - cost_of_file;
        let evidence = evidence
            - if facts.has_narrower_group(grouping, &[&self.place.sentence], NAMED) {
                TOO_WIDE
            } else {
                0.0
            };
        let (fact, scale) = dimensions::fact_of(found.choices);
        let value = dimensions::value_of(grouping, found.choices)?;
        let source = grouping.source(fact, scale);
        // A whole number is often a setting, which some mean has had by chance.
        let is_plain = matches!(source.statistic, Statistic::Cell | Statistic::Count);
        // A level such as 0.05 is near some result.
        let may_be_chosen =
            self.number.has_one_digit() && value != self.number.value && !self.number.is_spread;
        let names_all = self.names_all(grouping, found, &source);
        // Some group has any number. A mean and its spread need no word, but their rows do.
        let is_usual = source.statistic.cost(self.number.is_spread) <= USUAL_IN_PROSE;
        let names_rows = (0..grouping.keys.len()).all(|key| self.names(grouping, found, key));
        let is_telling =
            source.statistic == Statistic::Cell || (is_plain && !self.number.is_short());
        let is_named = is_telling || names_all || (is_usual && names_rows);
        (evidence >= LEAST_EVIDENCE - 0.2).then_some(Trace {
            is_firm: is_named && (is_plain || self.number.places > 0 || self.number.is_percent),
            is_certain: cost_of_file <= 1.0 && !has_rival && !may_be_chosen && names_all,
            source,
            value,
            evidence,
        })
    }
}
