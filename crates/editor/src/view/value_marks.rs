//! Finds the numbers on the pages that `\val` printed.
//!
//! A mark beside a value would change its page, and break where TeX calculates with it. So TeX sets
//! the paper once more, out of sight, with the last digit of each value changed. A number that
//! changes in just that way is that value.

use hayro_svg::hayro_syntax::Pdf;
use similar::{Algorithm, DiffTag};
use std::collections::BTreeMap;
use texkiln_base::text::pattern;
use texkiln_build::stages::render::generated::{VALUES_FILE, value_definitions};
use texkiln_checkpoints::Script;
use texkiln_pdf::source_map::SourceMap;
use texkiln_pdf::{tokens, words};

/// A value with another last digit.
#[derive(Debug, PartialEq)]
struct MarkedValue {
    name: String,
    tex: String,
    /// The digits of its number, before and after.
    digits: [String; 2],
}

/// The marked values, and the pages that TeX made with them.
pub(super) struct ValueMarks {
    values: Vec<MarkedValue>,
    pdf: Pdf,
}

fn digits_of(text: &str) -> String {
    text.matches(|c: char| c.is_ascii_digit()).collect()
}

/// Each value that has a number. Equal ones get different digits.
fn marked(values: &BTreeMap<String, String>) -> Vec<MarkedValue> {
    let number = pattern(r"\d(?:(?:[.,]|\{,\})?\d)*");
    let mut seen: BTreeMap<String, u8> = BTreeMap::new();
    let mark = |(name, tex): (&String, &String)| {
        let found = number.find(tex)?;
        let before = digits_of(found.as_str());
        let step = seen.entry(before.clone()).or_default();
        *step = *step % 9 + 1;
        let last = found.end() - 1;
        let digit = (tex.as_bytes()[last] - b'0' + *step) % 10;
        let after = format!("{}{digit}", &before[..before.len() - 1]);
        Some(MarkedValue {
            name: name.clone(),
            tex: format!("{}{digit}{}", &tex[..last], &tex[found.end()..]),
            digits: [before, after],
        })
    };
    values.iter().filter_map(mark).collect()
}

impl MarkedValue {
    /// Whether the token `old` became `new` by this value's change. siunitx may part its digits into
    /// groups, and a name may have others before them.
    fn explains(&self, old: &str, new: &str) -> bool {
        let fits = |token: &str, own: &String| {
            let digits = digits_of(token);
            !digits.is_empty() && (digits.ends_with(own) || own.ends_with(&digits))
        };
        old != new
            && old.len() == new.len()
            && fits(old, &self.digits[0])
            && fits(new, &self.digits[1])
    }
}

/// The indexes in `old` and in `new` of the tokens that may have taken one another's place.
fn changed_pairs(old: &[&str], new: &[&str]) -> Vec<(usize, usize)> {
    if old.len() == new.len() {
        return (0..old.len())
            .filter(|at| old[*at] != new[*at])
            .map(|at| (at, at))
            .collect();
    }
    // A digit of another width has moved a word to another page.
    let changes = similar::capture_diff_slices(Algorithm::Myers, old, new).into_iter();
    let replaced = changes.filter(|change| change.tag() == DiffTag::Replace);
    replaced
        .flat_map(|change| change.old_range().zip(change.new_range()))
        .collect()
}

impl ValueMarks {
    /// Whether a value may have printed some of `word`. If none can, TeX need not be asked.
    pub(super) fn may_explain(script: &Script, word: &str) -> bool {
        let digits = digits_of(word);
        let shares = |value: &MarkedValue| {
            digits.contains(&value.digits[0]) || value.digits[0].ends_with(&digits)
        };
        !digits.is_empty() && marked(&script.values).iter().any(shares)
    }

    /// Runs TeX. `None` if no value has a number, or TeX makes no pages.
    pub(super) fn of(script: &Script) -> Option<Self> {
        let values = Some(marked(&script.values)).filter(|values| !values.is_empty())?;
        let changed = values.iter().map(|value| (&value.name, &value.tex));
        let definitions = value_definitions(script.values.iter().chain(changed));
        let pdf = script.repeat_with([(VALUES_FILE.into(), definitions.into())].into());
        Some(Self {
            values,
            pdf: Pdf::new(pdf.ok()?).ok()?,
        })
    }

    /// The index of each word on a page that a value printed, with that value's name.
    pub(super) fn on_page(&self, map: &SourceMap, page: usize) -> BTreeMap<usize, &str> {
        let Some((shown, other)) = map.page(page).zip(self.pdf.pages().get(page)) else {
            return BTreeMap::new();
        };
        let other = tokens::of_page(&words::of(other, &Default::default()));
        let [old, new] = [&shown.tokens, &other]
            .map(|all| Vec::from_iter(all.iter().map(|token| token.text.as_str())));
        let explained = |(before, after): (usize, usize)| {
            let fitting = self
                .values
                .iter()
                .filter(|value| value.explains(old[before], new[after]));
            let length = digits_of(old[before]).len();
            let value = fitting.min_by_key(|value| value.digits[0].len().abs_diff(length))?;
            Some((shown.tokens[before].span.start, value.name.as_str()))
        };
        changed_pairs(&old, &new)
            .into_iter()
            .filter_map(explained)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_values_get_different_marks_and_a_power_of_ten_stays() {
        let values = [
            ("a", "12"),
            ("b", "12"),
            ("c", r"2.9\times10^{-4}"),
            ("d", "1{,}234"),
            ("e", "CNN"),
        ];
        let marked = marked(
            &values
                .map(|(name, tex)| (name.to_owned(), tex.to_owned()))
                .into(),
        );
        let texs = Vec::from_iter(marked.iter().map(|value| value.tex.as_str()));
        assert_eq!(texs, ["13", "14", r"2.0\times10^{-4}", "1{,}235"]);
        assert!(marked[1].explains("12", "14") && !marked[0].explains("12", "14"));
        assert!(marked[3].explains("234", "235") && !marked[3].explains("734", "735"));
    }
}
