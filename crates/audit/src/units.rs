//! What kind of thing a number or a column measures, as far as its unit or its name tells.

use crate::labels::Label;
use foldhash::{HashMap, HashSet};
use std::sync::LazyLock;

/// A kind of quantity. Numbers of two kinds are never the same number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Money,
    Bytes,
    Time,
    Length,
    Mass,
    Temperature,
    Energy,
    Frequency,
}

/// A kind with its units, and with other words for it in the name of a column.
type QuantityWords = (Quantity, &'static str, &'static str);

const QUANTITIES: [QuantityWords; 8] = [
    (
        Quantity::Money,
        "usd eur gbp chf jpy inr dollar dollars euro euros cents",
        "price cost income wage salary revenue profit fee",
    ),
    (
        Quantity::Bytes,
        "byte bytes kb kib mb mib gb gib tb",
        "size memory mem ram rss storage",
    ),
    (
        Quantity::Time,
        "ns us μs ms s sec secs second seconds minutes h hr hours days weeks months years",
        "time runtime duration latency elapsed age delay",
    ),
    (
        Quantity::Length,
        "nm μm mm cm km metres meters",
        "length distance height width depth radius",
    ),
    (Quantity::Mass, "mg kg grams tonnes", "mass"),
    (Quantity::Temperature, "celsius kelvin", "temperature temp"),
    (
        Quantity::Energy,
        "kj mj wh kwh mwh ev kev mev gev kcal",
        "energy",
    ),
    (Quantity::Frequency, "hz khz mhz ghz", "frequency freq"),
];
const CURRENCY_SIGNS: [&str; 7] = [r"\$", "€", "£", "¥", r"\euro", r"\pounds", r"\texteuro"];
/// Words in the name of a column that holds one end of an interval or a range.
const END_WORDS: &str = "ci cri hdi hpd interval range bound lo low lower lb lcl ll hi high upper \
    ub ucl ul min max left right quantile percentile pct 2.5 97.5";

static UNITS: LazyLock<HashMap<&str, Quantity>> = LazyLock::new(|| by_word(|(_, units, _)| units));
static OTHER_WORDS: LazyLock<HashMap<&str, Quantity>> =
    LazyLock::new(|| by_word(|(.., words)| words));
static ENDS: LazyLock<HashSet<&str>> = LazyLock::new(|| END_WORDS.split_whitespace().collect());

fn by_word(list: fn(QuantityWords) -> &'static str) -> HashMap<&'static str, Quantity> {
    let words = |row: QuantityWords| list(row).split_whitespace().map(move |word| (word, row.0));
    QUANTITIES.into_iter().flat_map(words).collect()
}

impl Quantity {
    fn of_unit(word: &str) -> Option<Self> {
        UNITS.get(word).copied()
    }

    /// That of a number, from the source `before` it and the printed text `after` it.
    pub(crate) fn around(before: &str, after: &str) -> Option<Self> {
        let before = before.trim_end_matches([' ', '~', '{', '}']);
        let after = after.trim_start();
        let has_sign = |sign: &&str| before.ends_with(sign) || after.starts_with(sign);
        let word = after.split(|c: char| !c.is_alphabetic()).next()?;
        // A rate, such as MB/s, is of another kind.
        let is_rate = after[word.len()..].starts_with('/');
        if CURRENCY_SIGNS.iter().any(has_sign) {
            Some(Self::Money)
        } else if after.starts_with("°C") {
            Some(Self::Temperature)
        } else {
            Self::of_unit(&word.to_lowercase()).filter(|_| !is_rate)
        }
    }

    /// That of the unit which ends a name, as in `time_ms` or "Size (MB)".
    pub(crate) fn ending(name: &Label) -> Option<Self> {
        let [.., before, unit] = &name.words[..] else {
            return None;
        };
        // "kB" is split in two.
        let joined = || (unit == "b").then(|| Self::of_unit(&format!("{before}b")))?;
        let found = Self::of_unit(unit).or_else(joined);
        found.filter(|_| !name.words.iter().any(|word| word == "per"))
    }

    /// Whether `name` has a unit of this kind, or another word for it.
    pub(crate) fn is_in(self, name: &Label) -> bool {
        let is_it = |word: &String| {
            Self::of_unit(word).or_else(|| OTHER_WORDS.get(&**word).copied()) == Some(self)
        };
        Self::ending(name) == Some(self) || name.words.iter().any(is_it)
    }
}

/// Whether `name` says that it is the end of an interval.
pub(crate) fn names_an_end(name: &Label) -> bool {
    let mut words = name.words.iter().map(String::as_str);
    // A letter counts in `auc_l` and `p95`, and not in `l2` or `p_value`.
    let is_quantile =
        |pair: &[String]| matches!(&*pair[0], "p" | "q") && pair[1].parse::<f64>().is_ok();
    let has_letter = matches!(words.clone().next_back(), Some("l" | "u"))
        || name.words.windows(2).any(is_quantile);
    (has_letter || words.clone().any(|word| ENDS.contains(word)))
        && !words.any(|word| matches!(word, "width" | "length" | "coverage"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_letter_names_an_end_only_in_its_place() {
        let names = ["auc_l", "latency_p95", "l2_period", "p_value"];
        let found = names.map(|name| names_an_end(&Label::of(name)));
        assert_eq!(found, [true, true, false, false]);
    }

    #[test]
    fn a_sign_or_a_unit_tells_the_kind() {
        assert_eq!(
            Quantity::around(r"costs \$", " each"),
            Some(Quantity::Money)
        );
        assert_eq!(Quantity::around("of ", " kB."), Some(Quantity::Bytes));
        assert_eq!(Quantity::around("of ", " MB/s"), None);
        assert_eq!(Quantity::around("of ", " samples"), None);
        let ending = |name| Quantity::ending(&Label::of(name));
        assert_eq!(ending("Size (kB)"), Some(Quantity::Bytes));
        assert_eq!(ending("tokens_per_s"), None);
    }
}
