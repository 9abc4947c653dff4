//! How well a name in the data fits the words of a paper.

use std::ops::Range;
use unicode_normalization::UnicodeNormalization;

/// From this fit on, the words name the thing.
pub(crate) const NAMED: f32 = 0.75;
/// From this fit on, they hint at it.
pub(crate) const HINTED: f32 = 0.3;
/// A text of more words is a sentence.
const LONGEST_NAME: usize = 10;
/// Words that tell nothing apart.
const EMPTY_WORDS: [&str; 16] = [
    "the", "of", "and", "in", "on", "with", "a", "an", "to", "for", "per", "by", "is", "value",
    "data", "results",
];

/// A name or a text as words in lower case. `ResNet-50` and `res_net50` have the same.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Label {
    pub words: Vec<String>,
    pub joined: String,
    initials: String,
    /// The words that are not among [`EMPTY_WORDS`].
    telling: Vec<String>,
    /// Whether it is so short that a sentence may have it by chance.
    is_slight: bool,
    /// The [`start_bit`] of each word.
    starts: u128,
}

/// A bit that all words have which are alike.
fn start_bit(word: &str) -> u128 {
    let hash = word
        .bytes()
        .take(3)
        .fold(0u32, |hash, byte| hash * 31 + u32::from(byte));
    1 << (hash % 128)
}

fn splits(before: char, next: char) -> bool {
    let is_in_number = |c: char| c.is_ascii_digit() || c == '.';
    is_in_number(before) != is_in_number(next) || (before.is_lowercase() && next.is_uppercase())
}

impl Label {
    /// The words of `text`.
    pub(crate) fn of(text: &str) -> Self {
        let mut words: Vec<String> = vec![String::new()];
        let mut before = ' ';
        for c in text
            .nfkd()
            .filter(|c| !unicode_normalization::char::is_combining_mark(*c))
        {
            let is_part = c.is_alphanumeric() || (c == '.' && before.is_ascii_digit());
            if !is_part || splits(before, c) {
                words.push(String::new());
            }
            if let Some(word) = words.last_mut().filter(|_| is_part) {
                word.extend(c.to_lowercase());
            }
            before = c;
        }
        let spelling = |word: String| match word.parse::<f64>() {
            Ok(number) if word.contains('.') => number.to_string(),
            _ => word,
        };
        Self::from_words(
            words
                .into_iter()
                .filter(|word| !word.is_empty())
                .map(spelling)
                .collect(),
        )
    }

    /// A label of these words.
    pub(crate) fn from_words(words: Vec<String>) -> Self {
        let joined = words.concat();
        let is_telling = |word: &&String| !EMPTY_WORDS.contains(&word.as_str());
        let telling = Vec::from_iter(words.iter().filter(is_telling).cloned());
        Self {
            initials: words
                .iter()
                .filter_map(|word| word.chars().next())
                .collect(),
            is_slight: telling.is_empty() || joined.len() < 2 || joined.parse::<u8>().is_ok(),
            starts: words.iter().fold(0, |bits, word| bits | start_bit(word)),
            telling,
            joined,
            words,
        }
    }

    /// The words of `text` that spell this label, however they are split.
    pub(crate) fn place_in(&self, text: &Self) -> Option<Range<usize>> {
        if self.joined.is_empty() || !text.joined.contains(&self.joined) {
            return None;
        }
        (0..text.words.len()).find_map(|start| {
            let mut rest = self.joined.as_str();
            let used = text.words[start..].iter().position(|word| {
                rest = rest.strip_prefix(word.as_str()).unwrap_or("\0");
                rest.is_empty() || rest == "\0"
            })?;
            rest.is_empty().then_some(start..start + used + 1)
        })
    }

    /// Whether `text` has `word` of this label. Any sentence has numbers, so there a number must
    /// stand beside another of its words.
    fn has_word_in(&self, word: &str, text: &Self) -> bool {
        let needs_company = text.words.len() > LONGEST_NAME && word.starts_with(char::is_numeric);
        let is_own = |other: &String| {
            let mut own = self.words.iter();
            own.any(|own| own != word && are_alike(own, other))
        };
        let has_company = |at: usize| {
            text.words[at.saturating_sub(1)..]
                .iter()
                .take(3)
                .any(is_own)
        };
        let mut places = text.words.iter().enumerate();
        places.any(|(at, other)| are_alike(word, other) && (!needs_company || has_company(at)))
    }

    /// From 0, if `texts` have nothing of this label, to 1, if one of them is just this.
    pub(crate) fn fit(&self, texts: &[&Self]) -> f32 {
        let telling = self.telling.len();
        let is_slight = self.is_slight;
        let whole = texts.iter().map(|text| match self.place_in(text) {
            Some(_) if text.joined == self.joined => 1.0,
            Some(_) if is_slight && text.words.len() > 4 => 0.0,
            Some(_) => NAMED + 0.2 * self.joined.len() as f32 / text.joined.len() as f32,
            None if self.words.len() > 1 && self.initials == text.joined => 0.6,
            None if text.words.len() > 1 && text.initials == self.joined => 0.6,
            None => 0.0,
        });
        let whole = whole.fold(0.0, f32::max);
        if whole >= NAMED || is_slight {
            return whole;
        }
        let is_there = |word: &&String| {
            texts
                .iter()
                .filter(|text| text.starts & start_bit(word) != 0)
                .any(|text| self.has_word_in(word, text))
        };
        let found = Vec::from_iter(self.telling.iter().filter(is_there));
        let has_word = found
            .iter()
            .any(|word| word.len() > 1 && word.starts_with(char::is_alphabetic));
        match found.len() {
            count if count == telling => NAMED + 0.01 * count as f32,
            count if has_word => whole.max(0.7 * count as f32 / telling as f32),
            _ => whole,
        }
    }
}

/// Whether one word is the other, its plural or its start, as `acc` is of `accuracy`.
pub(crate) fn are_alike(one: &str, other: &str) -> bool {
    let (short, long) = if one.len() < other.len() {
        (one, other)
    } else {
        (other, one)
    };
    let is_word = || {
        short.len() >= 3 && short.starts_with(char::is_alphabetic) && !EMPTY_WORDS.contains(&short)
    };
    one.bytes().next() == other.bytes().next()
        && long.starts_with(short)
        && (short.len() == long.len() || is_word())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(name: &str, text: &str) -> f32 {
        Label::of(name).fit(&[&Label::of(text)])
    }

    #[test]
    fn case_separators_and_short_forms_do_not_matter() {
        assert_eq!(fit("resnet50", "ResNet-50"), 1.0);
        assert_eq!(fit("0.10", "0.1"), 1.0);
        assert!(fit("acc", "Its accuracy is") >= NAMED);
        assert!((HINTED..NAMED).contains(&fit("test_acc", "Accuracy")));
        assert!(fit("random_forest", "RF") >= HINTED);
    }

    #[test]
    fn a_part_of_a_word_or_a_small_number_in_a_sentence_names_nothing() {
        assert_eq!(fit("nn", "The CNN"), 0.0);
        assert_eq!(fit("2", "we ran it for 2 days in all"), 0.0);
        let sentence = "We took 2 scans of each of the patients, with some ROIs in each";
        assert!(fit("roi2", sentence) < NAMED && fit("scan2", sentence) >= NAMED);
        assert!(fit("cnn", "CNN large") < fit("cnn_large", "CNN large"));
    }
}
