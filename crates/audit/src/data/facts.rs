//! Every number that the data could give: each cell, and each statistic of each way to group rows.

use super::files::{Nesting, level_column};
use super::frame::{DataFrame, FrameColumn};
use super::picking;
use super::sets::{DataSource, ROW, SetPlan};
use super::statistic::Statistic;
use crate::labels::Label;
use crate::units;
use indexmap::IndexMap;
use rayon::prelude::*;
use std::sync::Arc;
use texkiln_base::files;

/// Rows are grouped by at most this many columns at once.
pub(crate) const MOST_KEYS: usize = 4;
/// They are chosen from at most this many.
const MOST_KEY_COLUMNS: usize = 7;
pub(crate) const MOST_GROUPS: usize = 3000;
/// A column with a longer text holds prose, and labels nothing.
const LONGEST_LABEL: usize = 120;
/// A column of numbers labels rows if it has at most this many different ones, or is a setting.
const MOST_NUMERIC_LABELS: usize = 60;
/// For one data set. The simplest groupings come first.
const MOST_FACTS: usize = 300_000;
/// A large table gets only as many groupings as read this many cells, and at least [`FEWEST_GROUPINGS`].
const MOST_CELLS_READ: usize = 6_000_000;
const FEWEST_GROUPINGS: usize = 4;

/// The index of a label for each key column of a grouping. The rest is zero.
pub(crate) type GroupKey = [u32; MOST_KEYS];

/// A column's name, or the labels in it.
pub(crate) struct NamedLabels {
    pub name: String,
    pub texts: Vec<String>,
    pub labels: Vec<Label>,
    /// Whether they are outcomes, as verdicts and messages are, and no names of rows.
    pub are_results: bool,
}

/// The statistics of one data set, for one way to group its rows.
pub(crate) struct Grouping {
    /// The index of the data set among those of its [`Facts`].
    pub set: usize,
    pub plan: Arc<SetPlan>,
    pub keys: Vec<Arc<NamedLabels>>,
    /// The columns that hold numbers.
    pub measures: Arc<NamedLabels>,
    pub statistics: &'static [Statistic],
    groups: IndexMap<GroupKey, ()>,
    /// By group, then measure, then statistic. NaN where there is none.
    values: Vec<f64>,
}

/// One number of a [`Grouping`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub group: GroupKey,
    pub measure: u32,
    pub statistic: u32,
}

/// The groupings of some data sets, and their numbers in rising order.
pub(crate) struct Facts {
    pub groupings: Vec<Grouping>,
    sorted: Vec<(f64, u32, u32)>,
}

impl NamedLabels {
    fn new(name: &str, texts: impl Iterator<Item = String>, are_results: bool) -> Arc<Self> {
        let texts: Vec<String> = texts.collect();
        let label = |text: &String| {
            Label::of(
                &text
                    .parse::<f64>()
                    .map_or(text.clone(), |number| number.to_string()),
            )
        };
        Arc::new(Self {
            name: name.to_owned(),
            labels: texts.iter().map(label).collect(),
            texts,
            are_results,
        })
    }
}

/// The digits of `number` without its sign and its power of ten: `1.25` for -0.0125.
pub(crate) fn mantissa(number: f64) -> String {
    let text = format!("{:e}", number.abs());
    text.split('e').next().unwrap_or_default().to_owned()
}

/// Whether a number has as few digits as a setting has, such as 0.0003 or 0.125. A result has more.
fn is_round(number: f64) -> bool {
    let digits = mantissa(number);
    number.is_nan()
        || digits.len() <= "1.2".len()
        || (digits.len() == "1.25".len() && digits.ends_with('5'))
}

/// Whether some labels of `column` are those of rows that sum up others, as "Total" or "macro avg".
/// A statistic over both kinds of rows is nobody's result.
fn names_a_summary(column: &FrameColumn) -> bool {
    let is_summary = |label: &&String| {
        let words = Label::of(label).words;
        let last = words.last().filter(|_| words.len() <= 2);
        let mut known = Statistic::Mean.words().iter().chain(Statistic::Sum.words());
        known.any(|word| last.is_some_and(|last| last == word))
    };
    let labels = &column.labels;
    column.has_text
        && labels.len() <= MOST_NUMERIC_LABELS
        && (1..labels.len()).contains(&labels.iter().filter(is_summary).count())
}

/// Whether `column` says what each row of a long table measures. A time and a share have no mean.
fn names_measures(name: &str, column: &FrameColumn) -> bool {
    let names = ["metric", "measure", "statistic", "variable", "quantity"];
    column.has_text && names.contains(&Label::of(name).joined.as_str())
}

/// The statistics that make sense for these groups. In nested maps, the keys that vary in a group
/// may be those of repeats, as `seed1`, or of things of one kind, or of unlike measures.
fn statistics_for(plan: &SetPlan, frame: &DataFrame, groups: &Groups) -> &'static [Statistic] {
    let varies = |column: &FrameColumn| {
        let is_mixed = |rows: &Vec<usize>| {
            rows.iter()
                .any(|row| column.label(*row) != column.label(rows[0]))
        };
        groups.values().any(is_mixed)
    };
    let has_names = |level: &usize| {
        frame
            .columns
            .get(&level_column(*level))
            .is_some_and(|column| {
                let is_numbered = |label: &String| label.contains(|c: char| c.is_ascii_digit());
                !column.labels.iter().all(is_numbered) && varies(column)
            })
    };
    let has_unlike_rows = |(name, column): (&String, &FrameColumn)| {
        (names_a_summary(column) || names_measures(name, column)) && varies(column)
    };
    match plan.nesting {
        _ if groups.len() == frame.rows => &[Statistic::Cell],
        _ if frame.columns.iter().any(has_unlike_rows) => &[],
        // The cells of a printed table are results already.
        _ if plan
            .files
            .iter()
            .any(|file| files::extension(file) == "tex") =>
        {
            &[]
        }
        Nesting::Tree(depth) if has_names(&depth) => &[],
        Nesting::Tree(depth) if (1..depth).any(|level| has_names(&level)) => {
            &[Statistic::Mean, Statistic::Deviation]
        }
        _ => &Statistic::OF_GROUPS,
    }
}

/// Whether `rows` are the two ends in a list such as `ci95`. Their mean is near the estimate, and is not that.
fn is_an_interval(plan: &SetPlan, frame: &DataFrame, rows: &[usize]) -> bool {
    let (Nesting::Tree(depth), [first, _]) = (&plan.nesting, rows) else {
        return false;
    };
    let list = frame.columns.get(&level_column(depth - 1));
    list.and_then(|column| column.label(*first))
        .is_some_and(|name| units::names_an_end(&Label::of(name)))
}

/// The indexes of the columns that may tell groups of rows apart, likeliest first.
fn key_columns(frame: &DataFrame) -> Vec<usize> {
    let is_whole = |column: &FrameColumn| {
        column
            .numbers
            .iter()
            .all(|number| number.is_nan() || number.fract() == 0.0)
    };
    let numbers_rows = |column: &FrameColumn| {
        !column.has_text
            && is_whole(column)
            && column.labels.len() == frame.rows
            && frame.rows <= MOST_NUMERIC_LABELS
    };
    let numbering = frame.columns.values().position(numbers_rows);
    let is_key = |(index, column): &(usize, &FrameColumn)| {
        let count = column.labels.len();
        let repeats = (count <= MOST_NUMERIC_LABELS || picking::is_name_or_setting(frame, *index))
            && if is_whole(column) {
                3 * count <= 2 * frame.rows
            } else {
                2 * count <= frame.rows && column.numbers.iter().all(|number| is_round(*number))
            };
        column.is_labelled()
            && column
                .labels
                .iter()
                .all(|label| label.len() <= LONGEST_LABEL)
            && count > 1
            && (column.has_text
                || repeats
                || numbering == Some(*index)
                || (*index == 0 && frame.columns.len() > 1))
    };
    let mut keys = Vec::from_iter(frame.columns.values().enumerate().filter(is_key));
    // In a long table, a further column that tells all rows apart is a stamp or an id.
    let is_stamp = |index: usize, column: &FrameColumn| {
        index > 0 && frame.rows > MOST_NUMERIC_LABELS && column.labels.len() == frame.rows
    };
    keys.sort_by_key(|(index, column)| (is_stamp(*index, column), !column.has_text, *index));
    keys.into_iter()
        .take(MOST_KEY_COLUMNS)
        .map(|(index, _)| index)
        .collect()
}

/// The subsets of `columns` of at most [`MOST_KEYS`], smallest first.
fn subsets(columns: &[usize]) -> Vec<Vec<usize>> {
    let mut masks = Vec::from_iter(
        (0u32..1 << columns.len()).filter(|mask| mask.count_ones() as usize <= MOST_KEYS),
    );
    masks.sort_by_key(|mask| mask.count_ones());
    let members = |mask: u32| {
        columns
            .iter()
            .enumerate()
            .filter(move |(bit, _)| mask >> bit & 1 == 1)
            .map(|(_, column)| *column)
    };
    masks
        .into_iter()
        .map(|mask| members(mask).collect())
        .collect()
}

type Groups = IndexMap<GroupKey, Vec<usize>>;

fn groups_by(frame: &DataFrame, columns: &[usize]) -> Option<Groups> {
    let mut groups = Groups::new();
    for row in 0..frame.rows {
        let mut key = GroupKey::default();
        key.iter_mut()
            .zip(columns)
            .for_each(|(label, column)| *label = frame.columns[*column].label_of[row]);
        groups.entry(key).or_default().push(row);
        (groups.len() <= MOST_GROUPS).then_some(())?;
    }
    Some(groups)
}

fn groupings_of(set: usize, plan: &Arc<SetPlan>, frame: &DataFrame) -> Vec<Grouping> {
    let is_measure = |(_, column): &(&String, &FrameColumn)| {
        column.numbers.iter().any(|number| !number.is_nan())
    };
    let mut measured = Vec::from_iter(frame.columns.iter().filter(is_measure));
    // Rows of text alone can still be counted, and a count belongs to the first column.
    if measured.is_empty() {
        measured.extend(frame.columns.first());
    }
    let measures = NamedLabels::new("", measured.iter().map(|(name, _)| (*name).clone()), false);
    let candidates = key_columns(frame);
    let named = |index: &usize| {
        let (name, column) = frame.columns.get_index(*index)?;
        let are_results = !picking::is_name_or_setting(frame, *index);
        Some((
            *index,
            NamedLabels::new(name, column.labels.iter().cloned(), are_results),
        ))
    };
    let labels: IndexMap<usize, Arc<NamedLabels>> = candidates.iter().filter_map(named).collect();
    let grouping = |keys: Vec<Arc<NamedLabels>>, groups: Groups| {
        let statistics = statistics_for(plan, frame, &groups);
        let mut values = Vec::new();
        for rows in groups.values() {
            let is_interval = is_an_interval(plan, frame, rows);
            for (index, (name, column)) in measured.iter().enumerate() {
                let is_key = keys.iter().any(|key| key.name == **name);
                let cells = rows
                    .iter()
                    .filter(|_| !is_key && !is_interval)
                    .map(|row| column.numbers[*row]);
                let cells = Vec::from_iter(cells.filter(|cell| !cell.is_nan()));
                // A count is the same for every column.
                let value = |statistic: &Statistic| {
                    statistic
                        .of(&cells, rows.len())
                        .filter(|_| *statistic != Statistic::Count || index == 0)
                };
                values.extend(
                    statistics
                        .iter()
                        .map(|statistic| value(statistic).unwrap_or(f64::NAN)),
                );
            }
        }
        let groups = groups.into_keys().map(|key| (key, ())).collect();
        Grouping {
            set,
            plan: plan.clone(),
            keys,
            measures: measures.clone(),
            statistics,
            groups,
            values,
        }
    };
    let mut found: Vec<Grouping> = Vec::new();
    let mut counts: Vec<(Vec<usize>, usize)> = Vec::new();
    let affordable =
        FEWEST_GROUPINGS.max(MOST_CELLS_READ / (frame.rows * (measured.len() + 2)).max(1));
    let mut facts = 0;
    for columns in subsets(&candidates)
        .into_iter()
        .filter(|_| frame.rows > 0)
        .take(affordable)
    {
        let Some(groups) = groups_by(frame, &columns) else {
            continue;
        };
        // A further column that splits no group adds nothing.
        let is_needless = counts.iter().any(|(fewer, count)| {
            *count == groups.len() && fewer.iter().all(|column| columns.contains(column))
        });
        let size = groups.len()
            * measured.len()
            * if groups.len() == frame.rows {
                1
            } else {
                Statistic::OF_GROUPS.len()
            };
        counts.push((columns.clone(), groups.len()));
        if !is_needless
            && (facts + size <= MOST_FACTS || (groups.len() == frame.rows && facts <= MOST_FACTS))
        {
            facts += size;
            found.push(grouping(
                columns
                    .iter()
                    .map(|column| labels[column].clone())
                    .collect(),
                groups,
            ));
        }
    }
    if frame.rows <= MOST_GROUPS
        && !found
            .iter()
            .any(|known| known.statistics == [Statistic::Cell])
    {
        let numbers = NamedLabels::new(ROW, (1..=frame.rows).map(|row| row.to_string()), false);
        found.push(grouping(
            vec![numbers],
            (0..frame.rows)
                .map(|row| ([row as u32, 0, 0, 0], vec![row]))
                .collect(),
        ));
    }
    found.retain(|grouping| grouping.values.iter().any(|value| !value.is_nan()));
    found
}

impl Grouping {
    /// How many groups of rows it has.
    pub(crate) fn group_count(&self) -> usize {
        self.groups.len()
    }

    /// The number of a fact, if there is one.
    pub(crate) fn value(&self, fact: Fact) -> Option<f64> {
        let column = self.groups.get_index_of(&fact.group)? * self.measures.texts.len()
            + fact.measure as usize;
        Some(self.values[column * self.statistics.len() + fact.statistic as usize])
            .filter(|value| !value.is_nan())
    }

    fn fact_at(&self, index: usize) -> Fact {
        let column = index / self.statistics.len();
        let measures = self.measures.texts.len();
        Fact {
            group: self
                .groups
                .get_index(column / measures)
                .map(|(key, _)| *key)
                .unwrap_or_default(),
            measure: (column % measures) as u32,
            statistic: (index % self.statistics.len()) as u32,
        }
    }

    /// The way to a fact, times `scale`.
    pub(crate) fn source(&self, fact: Fact, scale: f64) -> DataSource {
        let keys = self.keys.iter().zip(fact.group);
        DataSource {
            set: self.plan.clone(),
            keys: keys
                .map(|(key, label)| (key.name.clone(), key.texts[label as usize].clone()))
                .collect(),
            column: self.measures.texts[fact.measure as usize].clone(),
            statistic: self.statistics[fact.statistic as usize],
            scale,
        }
    }
}

impl Facts {
    /// Those of these data sets.
    pub(crate) fn of(sets: &[(Arc<SetPlan>, DataFrame)]) -> Self {
        let groupings = sets
            .par_iter()
            .enumerate()
            .flat_map(|(set, (plan, frame))| groupings_of(set, plan, frame));
        let groupings: Vec<Grouping> = groupings.collect();
        let mut sorted = Vec::new();
        for (grouping, number) in groupings.iter().zip(0..) {
            let values = grouping
                .values
                .iter()
                .zip(0..)
                .filter(|(value, _)| !value.is_nan());
            sorted.extend(values.map(|(value, index)| (*value, number, index)));
        }
        sorted.par_sort_unstable_by(|one, other| {
            one.0
                .total_cmp(&other.0)
                .then((one.1, one.2).cmp(&(other.1, other.2)))
        });
        Self { groupings, sorted }
    }

    /// Whether `texts` fit a label at `least` so well, in a column that `grouping` does not go by.
    pub(crate) fn has_narrower_group(
        &self,
        grouping: &Grouping,
        texts: &[&Label],
        least: f32,
    ) -> bool {
        let is_unused = |other: &&Grouping| {
            matches!(&other.keys[..], [key] if other.set == grouping.set
                && grouping.keys.iter().all(|used| used.name != key.name))
        };
        let is_word = |label: &&Label| label.joined.parse::<f64>().is_err();
        let others = self.groupings.iter().filter(is_unused);
        let labels = others.flat_map(|other| &other.keys[0].labels);
        grouping.statistics.len() > 1
            && labels
                .filter(is_word)
                .any(|label| label.fit(texts) >= least)
    }

    /// The facts from `low` to `high`, each with the index of its grouping.
    pub(crate) fn between(
        &self,
        [low, high]: [f64; 2],
    ) -> impl ExactSizeIterator<Item = (usize, Fact)> {
        let start = self.sorted.partition_point(|(value, ..)| *value < low);
        let end = self.sorted.partition_point(|(value, ..)| *value <= high);
        let fact = |(_, grouping, index): &(f64, u32, u32)| {
            (
                *grouping as usize,
                self.groupings[*grouping as usize].fact_at(*index as usize),
            )
        };
        self.sorted[start..end.max(start)].iter().map(fact)
    }
}
