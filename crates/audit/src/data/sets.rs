//! The data sets that the files of a project make, and the way to one number in them.

use super::facts::MOST_GROUPS;
use super::files::{FileContent, Nesting, level_column};
use super::frame::DataFrame;
use super::runs::{RunFolder, without_digits};
use super::statistic::Statistic;
use indexmap::IndexMap;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use texkiln_base::files;

/// A column with at most this many labels may tell which rows count.
const MOST_STATES: usize = 8;
/// The files of a folder of runs count singly too, if there are at most this many.
const MOST_SINGLE_FILES: usize = 12;
/// Lists of records in the files of a folder make one table, if none has more records than this.
const LONGEST_LIST_OF_A_RUN: usize = 30;
/// Stands for the number of a row, in a table whose cells do not tell its rows apart.
pub(crate) const ROW: &str = "row number";

/// The content of each file, by its path from the root.
pub(crate) type FileContents = BTreeMap<PathBuf, Arc<FileContent>>;

/// Which files a data set is made of. It stays the same for their earlier versions.
#[derive(Debug, PartialEq, Eq)]
pub struct SetPlan {
    /// The path of its file, or the pattern of its files.
    pub name: String,
    pub files: Vec<PathBuf>,
    pub nesting: Nesting,
    pub folder: Option<RunFolder>,
    /// Whether it joins lists from the files of a folder, of which some have several records.
    pub joins_longer_lists: bool,
}

/// One number in the data.
#[derive(Clone, Debug, PartialEq)]
pub struct DataSource {
    pub set: Arc<SetPlan>,
    /// The rows are those with each of these labels in its column.
    pub keys: Vec<(String, String)>,
    pub column: String,
    pub statistic: Statistic,
    pub scale: f64,
}

/// The data sets in `contents`: each file's own, and one for each folder of runs.
pub(crate) fn plan(contents: &FileContents) -> Vec<Arc<SetPlan>> {
    let mut likes: IndexMap<_, Vec<&PathBuf>> = IndexMap::new();
    for (path, content) in contents {
        let mut columns = Vec::from_iter(content.run().iter().flat_map(|run| run.columns.keys()));
        columns.sort();
        let top = path.iter().next().filter(|_| path.iter().count() > 2);
        likes
            .entry((path.iter().count(), top, files::extension(path), columns))
            .or_default()
            .push(path);
    }
    let mut plans = Vec::new();
    for ((.., columns), paths) in likes {
        let is_folder = paths.len() > 1 && !columns.is_empty();
        let rows: usize = paths
            .iter()
            .filter_map(|path| Some(contents[*path].run()?.rows))
            .sum();
        // With more rows, the folder's table has no single cells.
        let has_every_cell = rows <= MOST_GROUPS || rows == paths.len();
        for path in &paths {
            let is_covered = |nesting: &Nesting| {
                paths.len() > MOST_SINGLE_FILES
                    && is_folder
                    && has_every_cell
                    && !nesting.is_inner_list()
                    && !matches!(nesting, Nesting::Lists { .. })
            };
            let frames = contents[*path]
                .frames
                .iter()
                .filter(|(nesting, _)| !is_covered(nesting));
            plans.extend(frames.map(|(nesting, _)| SetPlan {
                name: files::with_slashes(path),
                files: vec![(*path).clone()],
                nesting: nesting.clone(),
                folder: None,
                joins_longer_lists: false,
            }));
        }
        if is_folder {
            plans.extend(plans_of_lists(&paths, contents));
            let is_taken = |name: &str| columns.iter().any(|column| *column == name);
            plans.extend(plans_of_folder(
                paths,
                &Nesting::Rows(Vec::new()),
                &is_taken,
            ));
        }
    }
    plans.into_iter().map(Arc::new).collect()
}

/// Those of `paths` that have the name of another, but for its digits.
fn repeats<'a>(paths: &[&'a PathBuf]) -> Vec<&'a PathBuf> {
    let mut counts = BTreeMap::<String, usize>::new();
    for path in paths {
        *counts.entry(without_digits(path)).or_default() += 1;
    }
    Vec::from_iter(
        paths
            .iter()
            .copied()
            .filter(|path| counts[&without_digits(path)] > 1),
    )
}

/// The data set of these like files. If a few of them are not numbered as the rest are, they may be
/// trials or summaries, and the rest make a data set too.
fn plans_of_folder(
    paths: Vec<&PathBuf>,
    nesting: &Nesting,
    is_taken: &dyn Fn(&str) -> bool,
) -> Vec<SetPlan> {
    let numbered = repeats(&paths);
    let has_strays = numbered.len() < paths.len() && 2 * numbered.len() > paths.len();
    let plan = |paths: Vec<&PathBuf>| {
        let folder = RunFolder::of(&paths, is_taken);
        SetPlan {
            name: folder.pattern.clone(),
            files: paths.into_iter().cloned().collect(),
            nesting: nesting.clone(),
            folder: Some(folder),
            joins_longer_lists: false,
        }
    };
    let all = [Some(paths), has_strays.then_some(numbered)];
    all.into_iter().flatten().map(plan).collect()
}

/// A data set for each short list of records that several of these like files have in one place.
fn plans_of_lists(paths: &[&PathBuf], contents: &FileContents) -> Vec<SetPlan> {
    let mut likes: IndexMap<_, Vec<&PathBuf>> = IndexMap::new();
    for path in paths {
        for (nesting, frame) in &contents[*path].frames {
            if nesting.is_inner_list() && frame.rows <= LONGEST_LIST_OF_A_RUN {
                let columns = BTreeSet::from_iter(frame.columns.keys());
                likes.entry((nesting, columns)).or_default().push(path);
            }
        }
    }
    likes.retain(|_, paths| paths.len() > 1);
    let plans = likes.into_iter().flat_map(|((nesting, columns), paths)| {
        let mut lists = paths
            .iter()
            .filter_map(|path| contents[*path].frame(nesting));
        let joins_longer_lists = lists.any(|list| list.rows > 1);
        let plans = plans_of_folder(paths, nesting, &|name| columns.contains(&name.to_owned()));
        plans.into_iter().map(move |plan| SetPlan {
            joins_longer_lists,
            ..plan
        })
    });
    plans.collect()
}

impl SetPlan {
    /// Its rows, given the files. A file that is absent gives none.
    pub fn frame(&self, contents: &FileContents) -> DataFrame {
        let Some(folder) = &self.folder else {
            let own = contents.get(&self.files[0]);
            let own = own.and_then(|content| content.frame(&self.nesting));
            return own.cloned().unwrap_or_default();
        };
        let mut frame = DataFrame::default();
        for (index, file) in self.files.iter().enumerate() {
            let parts = Vec::from_iter(
                folder
                    .parts
                    .iter()
                    .map(|(name, texts)| (name.as_str(), texts[index].as_str())),
            );
            let run = contents.get(file).and_then(|content| match &self.nesting {
                Nesting::Rows(keys) if keys.is_empty() => content.run(),
                inner => content.frame(inner),
            });
            if let Some(run) = run {
                frame.append(&parts, run);
            }
        }
        frame.finished()
    }
}

impl DataSource {
    /// The rows of `frame` that it is about.
    pub(crate) fn rows_in(&self, frame: &DataFrame) -> Vec<usize> {
        let has_keys = |row: &usize| {
            self.keys
                .iter()
                .all(|(name, label)| match frame.columns.get(name) {
                    Some(column) => column.label(*row) == Some(label),
                    None => name == ROW && (row + 1).to_string() == *label,
                })
        };
        (0..frame.rows).filter(has_keys).collect()
    }

    /// The same, with each key on the way to its rows in a file of nested maps.
    pub(crate) fn with_whole_path(&self, frame: &DataFrame) -> Self {
        let mut whole = self.clone();
        let rows = self.rows_in(frame);
        for name in (1..=self.set.nesting.open_levels()).map(level_column) {
            let labels = frame
                .columns
                .get(&name)
                .map(|column| rows.iter().map(|row| column.label(*row)));
            let labels =
                std::collections::BTreeSet::from_iter(labels.into_iter().flatten().flatten());
            if let Some(label) = labels.first().filter(|_| labels.len() == 1) {
                whole.keys.retain(|(known, _)| *known != name);
                whole.keys.push((name, (*label).to_owned()));
            }
        }
        let is_one_leaf = matches!(self.set.nesting, Nesting::Tree(_)) && rows.len() == 1;
        if is_one_leaf && self.statistic == Statistic::Mean {
            whole.statistic = Statistic::Cell;
        }
        whole
    }

    /// Its key at each level of nested maps, or `None` where it takes all.
    pub fn path(&self) -> Vec<Option<&str>> {
        let label = |level: usize| {
            let found = self
                .keys
                .iter()
                .find(|(name, _)| *name == level_column(level));
            found.map(|(_, label)| label.as_str())
        };
        match &self.set.nesting {
            Nesting::Rows(path) => path.iter().map(|key| Some(key.as_str())).collect(),
            other => (1..=other.open_levels()).map(label).collect(),
        }
    }

    /// The labels that its rows have in their own columns.
    pub(crate) fn conditions(&self) -> Vec<&(String, String)> {
        let levels = Vec::from_iter((1..=self.set.nesting.open_levels()).map(level_column));
        self.keys
            .iter()
            .filter(|(name, _)| !levels.contains(name))
            .collect()
    }

    /// Whether `numeral` is in the name of its rows, as in `seed_3407` or "95% spec".
    pub(crate) fn is_named_by(&self, numeral: &str) -> bool {
        self.keys.iter().any(|(_, label)| {
            let mut numerals =
                label.split(|letter: char| !letter.is_ascii_digit() && letter != '.');
            let value = numeral.parse::<f64>().ok();
            numerals.any(|own| value.is_some() && own.parse().ok() == value)
        })
    }

    /// What it gives in `frame`.
    pub(crate) fn value_in(&self, frame: &DataFrame) -> Option<f64> {
        self.value_of(&self.rows_in(frame), frame)
    }

    /// The number in each column of its row. There are none unless it is about just one row.
    pub(crate) fn numbers_in_its_row(&self, frame: &DataFrame) -> Vec<f64> {
        let [row] = self.rows_in(frame)[..] else {
            return Vec::new();
        };
        Vec::from_iter(frame.columns.values().map(|column| column.numbers[row]))
    }

    /// What an author may have taken in its place: the mean over one of its keys, such as the seed, or
    /// its value without a few rows that a column marks, such as those that are not `valid`.
    pub(crate) fn values_of_like_rows(&self, frame: &DataFrame) -> Vec<f64> {
        let mut values = Vec::new();
        for key in 0..self.keys.len() {
            let mut wider = self.clone();
            wider.keys.remove(key);
            if self.statistic == Statistic::Cell {
                wider.statistic = Statistic::Mean;
            }
            // The mean over a row's only name is that of its column, which any cell is near.
            values.extend(wider.value_in(frame).filter(|_| !wider.keys.is_empty()));
        }
        let all = self.rows_in(frame);
        for (name, column) in &frame.columns {
            if *name == self.column || column.labels.len() > MOST_STATES {
                continue;
            }
            for label in &column.labels {
                let has_it = |row: &&usize| column.label(**row) == Some(label);
                let (with, without): (Vec<usize>, Vec<usize>) = all.iter().partition(has_it);
                let most = [with, without]
                    .into_iter()
                    .find(|rows| 3 * rows.len() >= 2 * all.len());
                values.extend(most.and_then(|rows| self.value_of(&rows, frame)));
            }
        }
        values
    }

    fn value_of(&self, rows: &[usize], frame: &DataFrame) -> Option<f64> {
        let numbers = &frame.columns.get(&self.column)?.numbers;
        let cells = Vec::from_iter(
            rows.iter()
                .map(|row| numbers[*row])
                .filter(|cell| !cell.is_nan()),
        );
        Some(self.statistic.of(&cells, rows.len())? * self.scale).filter(|_| !rows.is_empty())
    }
}

impl std::fmt::Display for DataSource {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut path = Vec::from_iter(self.path().into_iter().map(|key| key.unwrap_or("*")));
        if !matches!(self.set.nesting, Nesting::Tree(_)) {
            path.push(&self.column);
        }
        let column = path.join(".").replace(".[", "[");
        let conditions = self
            .conditions()
            .into_iter()
            .map(|(name, label)| format!("{name} = {label}"));
        let condition = Vec::from_iter(conditions).join(" and ");
        match self.set.nesting.sheet() {
            Some(sheet) => write!(out, "{}, sheet {sheet}: ", self.set.name)?,
            None => write!(out, "{}: ", self.set.name)?,
        }
        match self.statistic {
            Statistic::Cell => write!(out, "{column}")?,
            Statistic::Count => write!(out, "the count of rows")?,
            other => write!(out, "the {} of {column}", other.words()[0])?,
        }
        if !condition.is_empty() {
            write!(out, " where {condition}")?;
        }
        if self.scale != 1.0 {
            write!(out, ", times {}", self.scale)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn like_values(keys: &[(&str, &str)], statistic: Statistic) -> Vec<f64> {
        let mut frame = DataFrame::default();
        for row in ["cnn 1 yes 10", "cnn 2 yes 20", "cnn 3 no 90", "rnn 1 yes 7"] {
            let cells = ["model", "seed", "valid", "score"]
                .into_iter()
                .zip(row.split(' '));
            cells.for_each(|(name, text)| frame.add(name, text));
            frame.end_row();
        }
        let set = SetPlan {
            name: "runs.csv".into(),
            files: Vec::new(),
            nesting: Nesting::Rows(Vec::new()),
            folder: None,
            joins_longer_lists: false,
        };
        let source = DataSource {
            set: Arc::new(set),
            keys: Vec::from_iter(
                keys.iter()
                    .map(|&(name, label)| (name.into(), label.into())),
            ),
            column: "score".into(),
            statistic,
            scale: 1.0,
        };
        source.values_of_like_rows(&frame.finished())
    }

    #[test]
    fn an_author_may_have_left_a_few_rows_out_but_not_most() {
        let values = like_values(&[("model", "cnn")], Statistic::Mean);
        assert!(values.contains(&15.0) && !values.contains(&90.0));
    }

    #[test]
    fn an_author_may_have_taken_the_mean_over_the_seeds() {
        let values = like_values(&[("model", "cnn"), ("seed", "1")], Statistic::Cell);
        assert!(values.contains(&40.0));
    }
}
