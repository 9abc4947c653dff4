//! Finds the numbers whose neighbours in the text show that they are not one result.

use std::ops::Range;
use texkiln_base::text::pattern;

fn is_word(word: &str) -> bool {
    word.contains(char::is_alphabetic)
}

/// Whether the digits at `span` of `text` are one half of a number with a decimal comma, as in 92,37.
pub(super) fn is_half_a_number(text: &str, span: Range<usize>) -> bool {
    let (before, after) = (&text[..span.start], &text[span.end..]);
    let is_digit = |c: char| c.is_ascii_digit();
    let is_whole = !text[span].contains('.');
    let is_joined_by = |comma: &str| {
        before
            .strip_suffix(comma)
            .is_some_and(|rest| rest.ends_with(is_digit))
            || after
                .strip_prefix(comma)
                .is_some_and(|rest| rest.starts_with(is_digit))
    };
    is_whole && (is_joined_by(",") || is_joined_by("{,}"))
}

/// Whether the number at `span` of `text` is a whole one in a list, as settings that were tried are.
/// Some result or choice is among those.
pub(super) fn is_a_listed_setting(text: &str, span: Range<usize>) -> bool {
    let gap = r"\$?(?:,[\s~]+|,?[\s~]+(?:and|or)[\s~]+)\$?";
    let paragraph = text[..span.start].rfind("\n\n").unwrap_or(0);
    let follows = pattern(&format!(r"\d{gap}$")).is_match(&text[paragraph..span.start]);
    let leads = pattern(&format!(r"^{gap}\d")).is_match(&text[span.end..]);
    !text[span].contains('.') && (follows || leads)
}

/// Whether the number at `span` of `text` is one end of 35.0--42.1, or of a range in words. That is the
/// least or the greatest of some results, whichever row has it today.
pub(super) fn ends_a_range(text: &str, span: Range<usize>) -> bool {
    let (before, after) = (&text[..span.start], &text[span.end..]);
    let is_digit = |c: char| c.is_ascii_digit();
    let is_markup = |c: char| " ~${}+-−%\\".contains(c);
    let is_joined_by = |link: &str| {
        let (first, _) = before.rsplit_once(link).unwrap_or_default();
        let (gap, second) = after.split_once(link).unwrap_or_default();
        let ends_pair = first.trim_end_matches(is_markup).ends_with(is_digit)
            && before[first.len() + link.len()..].chars().all(is_markup);
        let starts_pair = second.trim_start_matches(is_markup).starts_with(is_digit)
            && gap.chars().all(is_markup);
        ends_pair || starts_pair
    };
    let sentence = before.rsplit(". ").next().unwrap_or_default();
    let sentence = sentence
        .rsplit(".\n")
        .next()
        .unwrap_or_default()
        .to_lowercase();
    // Numbers go with their units and commands, so that the words around them are next to each other.
    let words = sentence.split([' ', '\n', '~']);
    let words = Vec::from_iter(words.filter(|word| is_word(word) && !word.contains(['\\', '$'])));
    let last_few = &words[words.len().saturating_sub(4)..];
    let is_varied = |word: &&str| {
        ["rang", "vari", "vary", "span"]
            .iter()
            .any(|stem| word.starts_with(stem))
    };
    let is_after = |first: &str, second: &str| {
        words.last() == Some(&first) || (words.last() == Some(&second) && last_few.contains(&first))
    };
    is_joined_by("--")
        || is_joined_by("–")
        || (is_joined_by(" to ") && !last_few.contains(&"from"))
        || is_after("between", "and")
        || (words.iter().any(is_varied) && is_after("from", "to"))
}

#[cfg(test)]
mod tests {
    fn ends(text: &str) -> Vec<bool> {
        let numbers = text.match_indices("77");
        Vec::from_iter(numbers.map(|(at, _)| super::ends_a_range(text, at..at + 2)))
    }

    #[test]
    fn a_range_has_a_dash_or_words_and_a_change_is_none() {
        for range in [
            "of 77--77 ms",
            "of 77–77 ms",
            r"of $77\%$--$77\%$",
            "& $-77$ to $+77$ &",
            r"ratios between $77\times$ and $77\times$",
            "It ranges from 77 ms to 77 ms",
            "varying from\n77\\% (CNN) to 77\\%",
        ] {
            assert_eq!(ends(range), [true, true], "{range}");
        }
        for other in [
            "It ranges widely. It rose from 77 to 77",
            "A has 77 and B 77",
        ] {
            assert_eq!(ends(other), [false, false], "{other}");
        }
    }

    #[test]
    fn a_list_has_nothing_but_numbers() {
        let is_listed = |text: &str| {
            let at = text.find("77").unwrap();
            super::is_a_listed_setting(text, at..at + 2)
        };
        for list in ["of 11, 33, and 77 bp", "$77$ or~$99$", r"\{11, 77, 99\}"] {
            assert!(is_listed(list), "{list}");
        }
        assert!(!is_listed("11 cats and 77 dogs, 99 in all"));
    }

    #[test]
    fn a_comma_between_digits_joins_them() {
        let is_half = |text: &str| {
            let at = text.find("77").unwrap();
            super::is_half_a_number(text, at..at + 2)
        };
        assert!(is_half("77,37") && is_half("0,77") && is_half("77{,}5"));
        assert!(!is_half("77, 37") && !is_half("a,77,b"));
    }
}
