//! Finds the numbers in the printed text of a paper.

use super::printed::{MARKUP, PLUS_MINUS, PrintedText};
use super::whole::WholeSource;
use crate::units::Quantity;
use regex_lite::Regex;
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::LazyLock;
use texkiln_base::text::{boundary_before, pattern};
use texkiln_data::value;

static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    let whole = r"\d{1,3}(?:(?:,|\{,\}|\\,)\d{3})+\b|\d*";
    let upright = r"\\(?:mathrm|text|textrm)";
    let sign = format!(r"(?:--?|\+|−|\{{[-+]\}}|\$[-+]\$|{upright}\{{[-+]\}})?");
    let after_e = format!(r"(?:[eE]|{upright}\{{[eE][-+]?\}})(?:{sign}\d+|\{{{sign}\d+\}})");
    let all_upright = format!(r"{upright}\{{[eE]{sign}\d+\}}");
    let power_of_ten = r"\s*\\(?:times|cdot)\s*10\^(\{[-+]?\d+\}|\d)";
    pattern(&format!(
        r"^({whole})(\.\d+)?(?:({after_e}|{all_upright})|{power_of_ten})?"
    ))
});
/// What makes a number a length, an ordinal or a version.
static NO_QUANTITY: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:(?:pt|em|ex|bp|sp|pc|mu|st|nd|rd|th|D)\b|\.\d|\s*\\\w*(?:width|height|skip|sep|hsize)\b)",
    )
});
static TIMES: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^(?:[\s$~{}-]|\\,)*(?:\\(?:text)?times|×|(?:x|times|fold)\b)"));
const SIGNS_OF_A_BOUND: [&str; 14] = [
    " below",
    " above",
    "at least",
    "at most",
    "more than",
    "less than",
    "<",
    ">",
    "≤",
    "≥",
    r"\le",
    r"\leq",
    r"\ge",
    r"\geq",
];
/// The furthest that a number and its unit reach.
const LONGEST_NUMBER: usize = 64;

/// A number as the author typed it.
#[derive(Clone, Debug)]
pub struct TypedNumber {
    pub file: PathBuf,
    pub line: usize,
    /// Its place in that file, with its sign.
    pub span: Range<usize>,
    /// Its offset in the whole document.
    pub offset: usize,
    /// With plain signs, as in `-1,234.5` and `2.5e-4`.
    pub typed: String,
    pub value: f64,
    /// How many decimals its last digit stands for. It is negative for `1.2e6`.
    pub places: i32,
    pub is_percent: bool,
    /// Whether it says how many times one result is another, as in "3.7 times".
    pub(crate) is_factor: bool,
    /// Whether it follows `±`.
    pub is_spread: bool,
    /// Whether it only bounds a result, as in `< 0.001`.
    pub is_bound: bool,
    /// Whether it is one end of an interval, as in `[0.41, 0.47]`.
    pub(crate) is_end: bool,
    /// Whether it is a small whole number alone in parentheses, as the mark of an item is.
    pub(crate) is_like_a_mark: bool,
    /// What its unit or its currency sign says that it measures.
    pub(crate) quantity: Option<Quantity>,
}

impl TypedNumber {
    /// The numbers that round to it. A half may have gone either way.
    pub(crate) fn interval(&self) -> [f64; 2] {
        let half = 0.5 * 10f64.powi(-self.places) * (1.0 + 1e-9);
        [self.value - half, self.value + half]
    }

    /// Whether `number` rounds to it.
    pub(crate) fn is_given_by(&self, number: f64) -> bool {
        let [low, high] = self.interval();
        (low..=high).contains(&number)
    }

    /// How unlikely it is that one value of its kind rounds to it by chance, in bits.
    pub(crate) fn surprise(&self) -> f32 {
        let digits = (self.value.abs() * 10f64.powi(self.places)).round();
        let is_year =
            self.places == 0 && (1900.0..2100.0).contains(&self.value) && !self.typed.contains(',');
        // 100 and 0.50 are as likely as 1 and 0.5.
        let mut bare = digits.max(1.0);
        while bare % 10.0 == 0.0 {
            bare /= 10.0;
        }
        let of_digits = match bare {
            _ if is_year => 3.0,
            1.0 => 1.5,
            _ if self.places <= 0 || bare < 10.0 => 2.0 + 0.75 * bare.log2() as f32,
            _ => {
                0.75 * digits.log2().max(2.0) as f32 + 0.25 * (digits.log2() as f32 - 10.0).max(0.0)
            }
        };
        // Where a power of ten is typed, the numbers spread over several.
        of_digits
            + if self.typed.contains('e') && bare > 1.0 {
                2.5
            } else {
                0.0
            }
    }

    /// Whether it has so few digits that some result rounds to it by chance.
    pub(crate) fn is_short(&self) -> bool {
        (self.value.abs() * 10f64.powi(self.places)).round() <= 100.0
    }

    /// Whether it has one digit that is not zero, as a threshold or a level has.
    pub(crate) fn has_one_digit(&self) -> bool {
        let mantissa = self.typed.split('e').next().unwrap_or_default();
        mantissa.matches(|c: char| ('1'..='9').contains(&c)).count() <= 1
            && !(mantissa.contains('.') && mantissa.ends_with('0') && self.places > 2)
    }

    /// `number` as it would be typed here.
    pub(crate) fn spell(&self, number: f64) -> String {
        if let Some((mantissa, _)) = self.typed.split_once('e') {
            return format!(
                "{number:.*e}",
                mantissa
                    .split_once('.')
                    .map_or(0, |(_, digits)| digits.len())
            );
        }
        let text = value::decimal(&number.into())
            .map_or(number.to_string(), |number| number.fixed(self.places));
        if self.places > 0 && !self.typed.contains('.') {
            text.replace('.', ",")
        } else if self.typed.contains(',') {
            texkiln_data::decimal::grouped(&text, ",")
        } else {
            text
        }
    }
}

/// The offset of the last byte before `at` that is no markup, and that byte.
fn before(printed: &PrintedText, at: usize) -> (usize, u8) {
    let found = printed.bytes[..at].iter().rposition(|byte| *byte != MARKUP);
    found.map_or((0, b' '), |index| (index, printed.bytes[index]))
}

/// Whether the number at `range` is a length whose unit prose may have too.
fn is_length(code: &str, range: &Range<usize>) -> bool {
    let has_unit = ["cm", "mm", "in"]
        .iter()
        .any(|unit| code[range.end..].starts_with(unit));
    let earlier = code[..range.start].trim_end_matches([' ', '=', '-']);
    let follows_command = earlier
        .trim_end_matches(|c: char| c.is_ascii_alphabetic())
        .ends_with('\\');
    let is_assigned = follows_command && code[..range.start].ends_with('=');
    (has_unit && (follows_command || earlier.ends_with('{')))
        || (is_assigned && earlier.ends_with("penalty"))
}

fn is_quantity(code: &str, printed: &PrintedText, range: &Range<usize>) -> bool {
    let (at, previous) = before(printed, range.start);
    let is_in_name = previous.is_ascii_alphanumeric()
        || b".@#_".contains(&previous)
        || (previous == b'-'
            && !printed.is_math[at]
            && before(printed, at).1.is_ascii_alphabetic());
    let rest = &code[range.end..boundary_before(code, range.end + LONGEST_NUMBER)];
    let is_factor = printed.is_math[range.start]
        && rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '^');
    let is_factor =
        is_factor && (rest.starts_with(char::is_alphabetic) || &code[range.clone()] == "10");
    !is_in_name && !is_factor && !NO_QUANTITY.is_match(rest) && !is_length(code, range)
}

/// Where the minus sign of the number at `start` stands, if it has one. Between two numbers, a dash
/// is none.
fn minus_before(code: &str, printed: &PrintedText, start: usize) -> Option<usize> {
    if code[..start].ends_with('−') {
        return Some(start - '−'.len_utf8());
    }
    let (at, sign) = before(printed, start);
    let earlier = before(printed, at).1;
    let is_minus = sign == b'-' && !earlier.is_ascii_alphanumeric() && !b"-)%".contains(&earlier);
    is_minus.then(|| {
        if code[..start].ends_with("$-$") {
            at - 1
        } else {
            at
        }
    })
}

/// The power of ten in `text`, whatever markup is around its sign and its digits.
fn exponent(text: &str) -> Option<i32> {
    let size: i32 = text
        .replace(|c: char| !c.is_ascii_digit(), "")
        .parse()
        .ok()?;
    Some(if text.contains(['-', '−']) {
        -size
    } else {
        size
    })
}

fn number_at(
    source: &WholeSource,
    printed: &PrintedText,
    start: usize,
) -> (usize, Option<TypedNumber>) {
    let code = &source.code;
    let Some(found) = NUMBER.captures(&code[start..boundary_before(code, start + LONGEST_NUMBER)])
    else {
        return (start + 1, None);
    };
    let range = start..start + found[0].len().max(1);
    if !is_quantity(code, printed, &range) {
        return (range.end, None);
    }
    let minus = minus_before(code, printed, start);
    let fraction = found.get(2).map_or("", |fraction| fraction.as_str());
    let power = (3..=4).find_map(|group| exponent(found.get(group)?.as_str()));
    let typed = format!(
        "{}{}{fraction}{}",
        minus.map_or("", |_| "-"),
        found[1].replace("{,}", ",").replace(r"\,", ","),
        power.map_or(String::new(), |power| format!("e{power}")),
    );
    let first = minus.unwrap_or(start);
    let (file, offset, line) = source.origin(first);
    let is_blank = |byte: &&u8| b" \n\x01".contains(byte);
    let value = typed
        .replace(',', "")
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite());
    let number = value.map(|value| TypedNumber {
        file: file.to_owned(),
        line,
        span: offset..offset + range.end - first,
        offset: start,
        value,
        typed,
        places: (fraction.len().saturating_sub(1) as i32)
            .saturating_sub(power.unwrap_or(0))
            .clamp(-300, 300),
        is_bound: {
            let earlier = code[..first].trim_end_matches([' ', '\n', '$', '{', '}', '~']);
            SIGNS_OF_A_BOUND.iter().any(|sign| earlier.ends_with(sign))
        },
        is_end: false,
        is_factor: TIMES
            .is_match(&code[range.end..boundary_before(code, range.end + LONGEST_NUMBER)]),
        is_like_a_mark: range.len() <= 2
            && code[..first].ends_with('(')
            && code[range.end..].starts_with(')'),
        quantity: Quantity::around(
            &code[..first],
            &printed.text(range.end..code.len().min(range.end + LONGEST_NUMBER)),
        ),
        is_percent: printed.bytes[range.end..]
            .iter()
            .find(|byte| !is_blank(byte))
            == Some(&b'%'),
        is_spread: printed.bytes[..first].iter().rfind(|byte| !is_blank(byte)) == Some(&PLUS_MINUS)
            || code[..first].trim_end().ends_with('±'),
    });
    (range.end, number)
}

/// Marks the pairs of numbers that stand for an interval: in brackets, after "CI", or around a dash.
fn mark_intervals(numbers: &mut [TypedNumber], printed: &PrintedText) {
    static PAIR: LazyLock<Regex> = LazyLock::new(|| {
        let number = r"[-+−]?[\d.]*\d(?:e-?\d+)?\s*%?";
        let start = r"[\[(]|\b(?:CI|CrI|HDI|IQR|interval|range)\b[\s:=,]*(?:of|from|is|was)?";
        let listed = format!(r"(?:{start})\s*({number})\s*(?:[,;]|--?|to)\s*{number}");
        pattern(&format!(r"{listed}|({number})\s*--\s*{number}"))
    });
    // Each byte keeps its offset, and a brace parts nothing that matters here.
    let is_dash = |at: usize| printed.bytes[at..].starts_with("–".as_bytes());
    let bytes = printed.bytes.iter().enumerate();
    let spaced = bytes.map(|(at, &byte)| match byte {
        _ if is_dash(at) || is_dash(at.saturating_sub(1)) => '-',
        MARKUP | 0x80.. => ' ',
        _ => char::from(byte),
    });
    for found in PAIR.captures_iter(&String::from_iter(spaced)) {
        let start = found.get(1).or(found.get(2)).map_or(0, |low| low.start());
        let first = numbers.partition_point(|number| number.offset < start);
        if let [low, high, ..] = &mut numbers[first..]
            && high.offset < found.get(0).map_or(0, |pair| pair.end())
            && low.value <= high.value
            && low.places == high.places
        {
            low.is_end = true;
            high.is_end = true;
        }
    }
}

/// Reads `1,234` as a decimal if the paper has several numbers such as `0,419`. One or two may be ranges.
fn read_decimal_commas(numbers: &mut [TypedNumber]) {
    let typed = numbers.iter().map(|number| number.typed.as_str());
    if BTreeSet::from_iter(typed.filter(|typed| typed.starts_with("0,"))).len() < 3 {
        return;
    }
    for number in numbers {
        if number.places == 0 && number.typed.matches(',').count() == 1 {
            number.value /= 1000.0;
            number.places = 3;
        }
    }
}

/// Every number that `source` prints, in order.
pub(super) fn find(source: &WholeSource, printed: &PrintedText) -> Vec<TypedNumber> {
    let mut numbers = Vec::new();
    let mut at = 0;
    while let Some(gap) = printed.bytes[at..].iter().position(u8::is_ascii_digit) {
        let digit = at + gap;
        let has_point = matches!(printed.bytes[at..digit], [.., earlier, b'.'] if !earlier.is_ascii_alphanumeric());
        let (end, number) = number_at(source, printed, digit - usize::from(has_point));
        numbers.extend(number);
        at = end.max(digit + 1);
    }
    read_decimal_commas(&mut numbers);
    mark_intervals(&mut numbers, printed);
    numbers
}
