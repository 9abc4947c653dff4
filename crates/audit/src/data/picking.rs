//! Picks rows by names and settings, which stay when the results change.

use crate::data::facts::mantissa;
use crate::data::files::Nesting;
use crate::data::frame::{DataFrame, FrameColumn};
use crate::data::sets::{DataSource, ROW};
use crate::data::statistic::Statistic;
use crate::labels::Label;

/// Words for a column that was chosen or counted up, whatever numbers it holds.
const SETTING_WORDS: [&str; 12] = [
    "seed", "fold", "epoch", "step", "year", "id", "index", "run", "trial", "level", "key", "part",
];

/// Words for a column that holds the outcome of a search.
const WINNER_WORDS: [&str; 5] = ["best", "optimal", "selected", "winner", "argmax"];

/// The starts of words for a column that counts time. The last of other settings is just one of them.
const PROGRESS_WORDS: [&str; 9] = [
    "epoch", "step", "iter", "round", "episode", "gen", "time", "day", "year",
];

/// Whether someone chose these numbers: they rise evenly, or each is one that people pick.
fn look_chosen(numbers: &[f64]) -> bool {
    let mut distinct = Vec::from_iter(numbers.iter().copied().filter(|number| !number.is_nan()));
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    let is_picked = |number: &f64| {
        let digits = mantissa(*number);
        digits.len() == 1
            || (digits.len() <= 4 && digits.ends_with('5'))
            || number.log2().fract() == 0.0
    };
    let gaps = Vec::from_iter(distinct.windows(2).map(|pair| pair[1] - pair[0]));
    let rise_evenly = gaps.len() >= 3 && gaps.iter().all(|gap| (gap / gaps[0] - 1.0).abs() < 1e-9);
    rise_evenly || distinct.iter().all(is_picked)
}

/// Whether the column at `index` names its rows. A table lists those before its results.
pub(crate) fn is_name_or_setting(frame: &DataFrame, index: usize) -> bool {
    let is_one = |name: &str, column: &FrameColumn| {
        let words = Label::of(name).words;
        let is_called_so = words
            .iter()
            .any(|word| SETTING_WORDS.contains(&word.as_str()));
        // The setting that did best is a result.
        let is_found = words
            .iter()
            .any(|word| WINNER_WORDS.contains(&word.as_str()));
        !is_found && (column.has_text || is_called_so || look_chosen(&column.numbers))
    };
    let Some((name, column)) = frame.columns.get_index(index) else {
        return false;
    };
    let mut earlier = frame.columns.iter().take(index);
    // Small counts and verdicts look like settings too, but follow other results.
    let is_early = earlier.all(|(name, column)| is_one(name, column));
    let is_first_name = column.has_text
        && !frame
            .columns
            .values()
            .take(index)
            .any(|other| other.has_text);
    is_one(name, column) && (is_early || is_first_name)
}

/// Whether a column counts these `rows` up, as steps or years do. Otherwise their order means nothing.
fn are_counted_up(frame: &DataFrame, rows: &[usize]) -> bool {
    frame.columns.iter().any(|(name, column)| {
        let numbers = Vec::from_iter(rows.iter().map(|row| column.numbers[*row]));
        let is_progress = |word: &String| PROGRESS_WORDS.iter().any(|own| word.starts_with(own));
        let is_whole = numbers.iter().all(|number| number.fract() == 0.0);
        Label::of(name).words.iter().any(is_progress)
            && is_whole
            && numbers.is_sorted_by(|one, next| one < next)
            && look_chosen(&numbers)
    })
}

/// Whether `source` is the last of some rows that are in no order.
pub(crate) fn is_last_by_place(source: &DataSource, frame: &DataFrame) -> bool {
    source.statistic == Statistic::Last
        && !matches!(source.set.nesting, Nesting::Tree(_))
        && !are_counted_up(frame, &source.rows_in(frame))
}

/// `source` with the same rows, picked by no result and not by their place. `None` if only those
/// tell its rows from the others.
pub(crate) fn picked_by_names(source: &DataSource, frame: &DataFrame) -> Option<DataSource> {
    let is_fit = |(name, _): &&(String, String)| match frame.columns.get_index_of(name) {
        Some(index) => is_name_or_setting(frame, index),
        None => name == ROW && frame.rows == 1,
    };
    let rows = source.rows_in(frame);
    if is_last_by_place(source, frame) {
        return None;
    }
    // The greater of two is more likely one of them, picked by its result.
    if matches!(source.statistic, Statistic::Greatest | Statistic::Least) && rows.len() <= 2 {
        return None;
    }
    // With a second row it may be their mean, or may be this one still.
    if source.statistic == Statistic::Mean && rows.len() == 1 {
        return None;
    }
    if source.conditions().iter().all(is_fit) {
        return Some(source.clone());
    }
    // Other columns may pick one row as well. A group that a result makes is that result's alone.
    let ([row], Statistic::Cell) = (&rows[..], source.statistic) else {
        return None;
    };
    let mut picked = DataSource {
        keys: Vec::new(),
        ..source.clone()
    };
    for (index, (name, column)) in frame.columns.iter().enumerate() {
        if *name != source.column && column.labels.len() > 1 && is_name_or_setting(frame, index) {
            picked
                .keys
                .push((name.clone(), column.label(*row)?.to_owned()));
            if picked.rows_in(frame) == rows {
                return Some(picked.with_whole_path(frame));
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chosen_numbers_are_round_or_rise_evenly() {
        assert!(look_chosen(&[0.001, 0.25, 128.0, 1500.0]));
        assert!(look_chosen(&[2019.0, 2021.0, 2020.0, 2022.0]));
        assert!(!look_chosen(&[17.0, 23.0, 40.0]));
    }
}
