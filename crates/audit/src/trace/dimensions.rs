//! The choices that lead to a fact, and what each costs given the words of the paper.

use crate::data::facts::{Fact, Facts, Grouping, MOST_KEYS};
use crate::data::statistic::Statistic;
use crate::labels::{HINTED, Label, NAMED};
use crate::paper::TypedNumber;
use crate::units::{self, Quantity};
use foldhash::HashMap;
use std::sync::LazyLock;

/// After those of the keys come the dimensions of the column, the statistic and the scale.
pub(crate) const MEASURE: usize = MOST_KEYS;
/// See [`MEASURE`].
pub(crate) const STATISTIC: usize = MOST_KEYS + 1;
/// See [`MEASURE`].
pub(crate) const SCALE: usize = MOST_KEYS + 2;
/// What the data may have been multiplied with, and the cost of that.
pub(crate) const SCALES: [(f64, f32); 8] = [
    (1.0, 0.0),
    (100.0, 1.0),
    (0.01, 4.0),
    (1e3, 4.0),
    (1e-3, 4.0),
    (1e6, 5.0),
    (1e-6, 5.0),
    (1e-9, 5.0),
];
/// A number that matches more facts than this points to none of them.
const MOST_MATCHES: usize = 20_000;
/// The cost of a label where the words name another of its column.
const CONTRADICTION: f32 = 5.0;

/// One choice in each dimension.
pub(super) type Choices = [u32; SCALE + 1];

/// A fact that a typed number may be.
#[derive(Clone, Copy)]
pub(super) struct ValueMatch {
    pub choices: Choices,
    /// How unlikely it is by chance, in bits.
    pub surprise: f32,
}

/// The fact for `choices`, and its scale.
pub(crate) fn fact_of(choices: Choices) -> (Fact, f64) {
    let [a, b, c, d, measure, statistic, scale] = choices;
    (
        Fact {
            group: [a, b, c, d],
            measure,
            statistic,
        },
        SCALES[scale as usize].0,
    )
}

/// What `choices` give.
pub(crate) fn value_of(grouping: &Grouping, choices: Choices) -> Option<f64> {
    let (fact, scale) = fact_of(choices);
    Some(grouping.value(fact)? * scale)
}

/// The names that say what a fact measures: that of its column, and the labels of its rows.
pub(super) fn names_of(grouping: &Grouping, choices: Choices) -> impl Iterator<Item = &Label> {
    let keys = grouping.keys.iter().zip(choices);
    let measure = &grouping.measures.labels[choices[MEASURE] as usize];
    keys.map(|(key, choice)| &key.labels[choice as usize])
        .chain([measure])
}

/// Whether a fact can be the kind of number that `number` is, whatever its value.
pub(super) fn is_of_its_kind(number: &TypedNumber, grouping: &Grouping, choices: Choices) -> bool {
    let names = || names_of(grouping, choices);
    let statistic = grouping.statistics[choices[STATISTIC] as usize];
    let is_end = || {
        matches!(statistic, Statistic::Least | Statistic::Greatest)
            || names().any(units::names_an_end)
    };
    let has_other_unit = |own: Quantity| {
        names().any(|name| Quantity::ending(name).is_some()) && !names().any(|name| own.is_in(name))
    };
    !number.is_bound && (!number.is_end || is_end()) && !number.quantity.is_some_and(has_other_unit)
}

/// The facts that give `number` at one of the first `scales`, each with the index of its grouping.
pub(super) fn matches(
    number: &TypedNumber,
    facts: &Facts,
    scales: usize,
) -> Vec<(usize, ValueMatch)> {
    if number.is_bound {
        return Vec::new();
    }
    let mut found = Vec::new();
    for ((scale, _), index) in SCALES
        .iter()
        .take(if number.value == 0.0 { 1 } else { scales })
        .zip(0..)
    {
        let between = facts.between(number.interval().map(|end| end / scale));
        let most = if between.len() > MOST_MATCHES {
            0
        } else {
            MOST_MATCHES
        };
        let choices = |fact: Fact| {
            let [a, b, c, d] = fact.group;
            [a, b, c, d, fact.measure, fact.statistic, index]
        };
        found.extend(
            between
                .take(most)
                .map(|(grouping, fact)| (grouping, choices(fact)))
                .filter(|(index, choices)| {
                    is_of_its_kind(number, &facts.groupings[*index], *choices)
                }),
        );
    }
    // A value that many rows of a column have is a surprise only once.
    let column_of = |(grouping, choices): &(usize, Choices)| {
        (
            *grouping,
            [choices[MEASURE], choices[STATISTIC], choices[SCALE]],
        )
    };
    let mut counts: HashMap<_, usize> = HashMap::default();
    found
        .iter()
        .for_each(|one| *counts.entry(column_of(one)).or_default() += 1);
    let surprise = number.surprise();
    let weighed = |one: &(usize, Choices)| {
        let count = counts[&column_of(one)] as f32;
        let share = (count - 1.0) / facts.groupings[one.0].group_count() as f32;
        (
            one.0,
            ValueMatch {
                choices: one.1,
                surprise: surprise.min(-share.log2()).max(surprise / count),
            },
        )
    };
    found.iter().map(weighed).collect()
}

/// The labels to choose from in a dimension of keys or of columns.
pub(crate) fn labels_of(grouping: &Grouping, dimension: usize) -> &[Label] {
    match grouping.keys.get(dimension) {
        Some(key) => &key.labels,
        None if dimension == MEASURE => &grouping.measures.labels,
        None => &[],
    }
}

/// How well the words of a paper name a statistic.
pub(crate) fn fit_of_statistic(statistic: Statistic, texts: &[&Label]) -> f32 {
    static WORDS: LazyLock<HashMap<Statistic, Vec<Label>>> = LazyLock::new(|| {
        let all = Statistic::OF_GROUPS.into_iter().chain([Statistic::Cell]);
        let labels = |statistic: Statistic| statistic.words().iter().map(|word| Label::of(word));
        all.map(|statistic| (statistic, labels(statistic).collect()))
            .collect()
    });
    // The start of a word says nothing here: a large model is not the largest value.
    let is_there = |word: &&Label| texts.iter().any(|text| word.place_in(text).is_some());
    let words = WORDS[&statistic].iter().filter(is_there);
    let fits = words.map(|word| word.fit(texts));
    fits.fold(0.0, f32::max)
}

/// How well some words fit each choice of one dimension.
pub(super) struct Fits {
    pub each: Vec<f32>,
    pub best: f32,
    costs: Vec<f32>,
}

impl Fits {
    /// Those of `texts` in `dimension`.
    pub(super) fn of(grouping: &Grouping, dimension: usize, texts: &[&Label]) -> Self {
        let each: Vec<f32> = match dimension {
            STATISTIC => grouping
                .statistics
                .iter()
                .map(|statistic| fit_of_statistic(*statistic, texts))
                .collect(),
            _ => labels_of(grouping, dimension)
                .iter()
                .map(|label| label.fit(texts))
                .collect(),
        };
        let mut hinted = Vec::from_iter(each.iter().copied().filter(|fit| *fit >= HINTED));
        hinted.sort_by(|one, other| other.total_cmp(one));
        let blind = (each.len() as f32).log2();
        let cost = |fit: &f32| {
            let rivals = || (hinted.partition_point(|other| other >= fit) as f32).log2();
            match *fit {
                NAMED.. => rivals(),
                HINTED.. => blind.min(rivals() + 1.0),
                _ => blind,
            }
        };
        Self {
            costs: each.iter().map(cost).collect(),
            best: each.iter().copied().fold(0.0, f32::max),
            each,
        }
    }

    /// The choice that the words name, if they name one better than all others.
    pub(super) fn named(&self) -> Option<u32> {
        let mut best = self
            .each
            .iter()
            .zip(0..)
            .filter(|(fit, _)| **fit > self.best - 0.005);
        best.next()
            .filter(|_| self.best >= NAMED && best.next().is_none())
            .map(|(_, choice)| choice)
    }

    /// What it costs to choose a key or a column.
    pub(crate) fn cost(&self, choice: u32) -> f32 {
        self.costs[choice as usize]
    }

    /// What it costs besides if the words name another choice.
    pub(crate) fn objection(&self, choice: u32) -> f32 {
        if self.best >= NAMED && self.each[choice as usize] < HINTED {
            CONTRADICTION
        } else {
            0.0
        }
    }
}
