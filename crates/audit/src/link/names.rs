//! Names a new value in the paper's own words.

use super::expression::RESERVED;
use crate::data::files::Nesting;
use crate::data::sets::DataSource;
use crate::data::statistic::Statistic;
use crate::labels::{Label, are_alike};
use crate::paper::TypedNumbers;

const LONGEST_NAME: usize = 40;

/// A name made of `words`, which `is_taken` does not know.
pub(super) fn free_name(words: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut parts: Vec<String> = Vec::new();
    for word in Label::of(words).words {
        let word = word.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let is_digit = |c: char| c.is_ascii_digit();
        match parts.last_mut() {
            // As in Groth16 and Conv1D.
            Some(last)
                if word.starts_with(is_digit) != last.ends_with(is_digit)
                    && (word.len() == 1 || word.starts_with(is_digit)) =>
            {
                *last += &word
            }
            _ => parts.push(word),
        }
    }
    let mut parts = Vec::from_iter(indexmap::IndexSet::<String>::from_iter(parts));
    // The last words say what is measured.
    while parts.join("_").len() > LONGEST_NAME && parts.len() > 3 {
        parts.remove(parts.len() / 2);
    }
    let mut name = parts.join("_");
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) || RESERVED.contains(&name.as_str()) {
        name.insert_str(0, "the_");
    }
    let numbered = (2..).map(|count| format!("{name}_{count}"));
    [name.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| !is_taken(name))
        .unwrap_or_default()
}

/// The labels of the rows of `source`, and then its column.
fn words_of(source: &DataSource) -> Vec<String> {
    let labels = source
        .keys
        .iter()
        .map(|(name, label)| match label.parse::<f64>() {
            Ok(_) => format!("{name} {label}"),
            Err(_) => label.clone(),
        });
    let is_tree = matches!(source.set.nesting, Nesting::Tree(_));
    let column = (!is_tree && source.statistic != Statistic::Count).then(|| source.column.clone());
    Label::of(&Vec::from_iter(labels.chain(column)).join(" ")).words
}

/// The words for the number at `index`: the labels of its row and its column, or those words of its
/// sentence that name `source`.
pub(super) fn words_for(paper: &TypedNumbers, index: usize, source: &DataSource) -> String {
    for table in &paper.tables {
        let Some(cell) = table.cells.iter().find(|cell| cell.number == index) else {
            continue;
        };
        let labels = |side: usize| table.lines[side][cell.lines[side]].labels.iter();
        let is_name = |label: &&Label| label.joined != "mean";
        if labels(0).count() > 0 && labels(1).any(|label| is_name(&label)) {
            // A row's further numbers are results, which change.
            let is_word = |label: &&Label| label.joined.contains(char::is_alphabetic);
            let labels = labels(0)
                .take(1)
                .chain(labels(0).skip(1).filter(is_word))
                .chain(labels(1))
                .filter(is_name);
            return Vec::from_iter(labels.flat_map(|label| label.words.clone())).join(" ");
        }
    }
    let own = words_of(source);
    let place = paper.prose.iter().find(|place| place.number == index);
    let sentence = place.map_or(&[][..], |place| &place.sentence.words);
    let as_said = |word: &String| sentence.iter().find(|said| are_alike(said, word)).cloned();
    let said = Vec::from_iter(own.iter().filter_map(as_said));
    let mut words = if said.len() > 1 { said } else { own };
    if words.is_empty() {
        words.push(texkiln_base::files::stem(source.set.name.as_ref()));
    }
    if !matches!(source.statistic, Statistic::Cell | Statistic::Mean) {
        words.push(source.statistic.filter().0.replace("length", "count"));
    }
    words.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_digits_with_their_word_and_is_free() {
        for (words, name) in [
            ("Groth16 proof size", "groth16_proof_size"),
            ("Conv1D, top-5", "conv1d_top5"),
            ("2020 loss", "the_2020_loss"),
            ("table", "the_table"),
            ("Taken", "taken_2"),
        ] {
            assert_eq!(free_name(words, |name| name == "taken"), name);
        }
    }
}
