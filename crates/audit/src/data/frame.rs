//! A table by columns, as compact as the audit needs it.

use indexmap::{IndexMap, IndexSet};
use tera::Value;
use texkiln_data::{numerals, value};

/// A column with more different cells than this labels nothing.
const MOST_LABELS: usize = 3000;

/// The cells of one column.
#[derive(Clone, Default)]
pub struct FrameColumn {
    /// NaN for a gap or for text.
    pub numbers: Vec<f64>,
    /// For each row, the index of its text in `labels`. It is empty if there are too many.
    pub label_of: Vec<u32>,
    pub labels: IndexSet<String>,
    pub has_text: bool,
}

/// Columns of one length, by name.
#[derive(Clone, Default)]
pub struct DataFrame {
    pub columns: IndexMap<String, FrameColumn>,
    pub rows: usize,
}

impl FrameColumn {
    /// Whether its cells are known as labels.
    pub(crate) fn is_labelled(&self) -> bool {
        self.label_of.len() == self.numbers.len()
    }

    /// The text in this row.
    pub fn label(&self, row: usize) -> Option<&str> {
        Some(&self.labels[*self.label_of.get(row)? as usize])
    }

    fn push(&mut self, text: Option<&str>, number: f64) {
        match text.filter(|_| self.is_labelled() && self.labels.len() <= MOST_LABELS) {
            Some(text) => {
                let index = self
                    .labels
                    .get_index_of(text)
                    .unwrap_or_else(|| self.labels.insert_full(text.to_owned()).0);
                self.label_of.push(index as u32);
                self.has_text |= number.is_nan() && !numerals::is_missing(text);
            }
            None => {
                self.label_of.clear();
                self.labels.clear();
            }
        }
        self.numbers.push(number);
    }

    fn fill_to(&mut self, rows: usize) {
        (self.numbers.len()..rows).for_each(|_| self.push(Some(""), f64::NAN));
    }
}

impl DataFrame {
    fn column(&mut self, name: &str) -> &mut FrameColumn {
        let index = self.columns.get_index_of(name);
        let index = index.unwrap_or_else(|| {
            self.columns
                .insert_full(name.to_owned(), FrameColumn::default())
                .0
        });
        self.columns[index].fill_to(self.rows);
        &mut self.columns[index]
    }

    /// Adds a cell to the row in hand. One such as `84.3 ± 0.2` or `84.3%` has its numbers too.
    pub fn add(&mut self, name: &str, text: &str) {
        let number = |text: &str| numerals::parse(text.trim().trim_end_matches(['%', ')']));
        let parts = || {
            text.split_once('±')
                .or_else(|| text.split_once("+/-"))
                .or_else(|| text.split_once(" ("))
        };
        // The mean of truth values is the share that are true.
        let truth = ["false", "true"]
            .iter()
            .position(|word| text.eq_ignore_ascii_case(word));
        let plain = number(text).or(truth.map(|truth| truth as f64));
        let pair = plain
            .is_none()
            .then(parts)
            .flatten()
            .and_then(|(mean, spread)| number(mean).zip(number(spread)));
        let rows = self.rows;
        let column = self.column(name);
        if column.numbers.len() == rows {
            column.push(
                Some(text),
                plain.or(pair.map(|(mean, _)| mean)).unwrap_or(f64::NAN),
            );
        }
        if let Some((_, spread)) = pair {
            self.add(&format!("{name} std"), &spread.to_string());
        }
    }

    /// Adds the fields of a record, with dots between the keys of maps inside it. Lists are left out.
    pub(crate) fn add_record(&mut self, name: &str, record: &Value) {
        let unpacked = texkiln_data::packed::as_map(record);
        match unpacked.as_ref().unwrap_or(record).as_map() {
            Some(map) => {
                for (key, item) in map.iter() {
                    let inner = if name.is_empty() {
                        key.to_string()
                    } else {
                        format!("{name}.{key}")
                    };
                    self.add_record(&inner, item);
                }
            }
            None if record.is_array() => {}
            None => self.add(name, &value::text(record).unwrap_or_default()),
        }
    }

    /// Goes on to the next row.
    pub(crate) fn end_row(&mut self) {
        self.rows += 1;
    }

    /// Fills the gaps at the ends of the columns.
    pub(crate) fn finished(mut self) -> Self {
        let rows = self.rows;
        self.columns
            .values_mut()
            .for_each(|column| column.fill_to(rows));
        self
    }

    /// Adds the rows of `other`, each with the cells `parts` before its own.
    pub fn append(&mut self, parts: &[(&str, &str)], other: &Self) {
        for (name, text) in parts {
            let column = self.column(name);
            (0..other.rows)
                .for_each(|_| column.push(Some(text), numerals::parse(text).unwrap_or(f64::NAN)));
        }
        for (name, cells) in &other.columns {
            let column = self.column(name);
            (0..other.rows).for_each(|row| column.push(cells.label(row), cells.numbers[row]));
        }
        self.rows += other.rows;
    }
}
