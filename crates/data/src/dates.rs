//! Dates as people write them.

use jiff::civil::{Date, DateTime, Time};
use texkiln_manifest::reading::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

fn month_named(word: &str) -> Option<i8> {
    let word = word.to_ascii_lowercase();
    MONTHS
        .iter()
        .position(|month| word.len() >= 3 && month.starts_with(&word))
        .map(|index| index as i8 + 1)
}

/// `text` as an ISO date, with its time of day if it has one. `order` settles 03/04/2021 and its
/// kind.
pub(crate) fn iso(text: &str, order: DateOrder) -> Option<String> {
    if !(6..=40).contains(&text.len()) || !text.is_ascii() {
        return None;
    }
    let (day, time) = match text.find(':') {
        Some(colon) => text[..colon]
            .rfind([' ', 'T'])
            .map(|gap| (&text[..gap], Some(&text[gap + 1..])))?,
        None => (text, None),
    };
    let mut words = day
        .split(['-', '/', '.', ' ', ','])
        .filter(|word| !word.is_empty());
    let ([first, second, third], None) =
        ([words.next()?, words.next()?, words.next()?], words.next())
    else {
        return None;
    };
    let number = |word: &str| {
        let digits = ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|ending| word.strip_suffix(ending))
            .unwrap_or(word);
        digits.parse::<i8>().ok().filter(|_| digits.len() <= 2)
    };
    let year = |word: &str| {
        word.parse::<i16>()
            .ok()
            .filter(|year| word.len() == 4 && *year >= 1000)
    };
    let (year, month, day) = match (year(first), month_named(first), month_named(second)) {
        (Some(year), _, named) => (year, named.or_else(|| number(second))?, number(third)?),
        (_, Some(month), _) => (year(third)?, month, number(second)?),
        (_, _, Some(month)) => (year(third)?, month, number(first)?),
        _ if order == DateOrder::Dmy => (year(third)?, number(second)?, number(first)?),
        _ => (year(third)?, number(first)?, number(second)?),
    };
    let date = Date::new(year, month, day).ok()?;
    let Some(time) = time.map(|time| time.trim_end_matches('Z')) else {
        return Some(date.to_string());
    };
    let time: Time = format!("{}{time}", if time.find(':') == Some(1) { "0" } else { "" })
        .parse()
        .ok()?;
    Some(date.to_datetime(time).to_string())
}

/// Whether a date is written like `03.04.2021`.
pub(crate) fn has_points(date: &str) -> bool {
    date.trim_start_matches(|c: char| c.is_ascii_digit())
        .starts_with('.')
}

/// The moment that an ISO date stands for.
pub fn moment(iso: &str) -> Option<DateTime> {
    iso.as_bytes()
        .get(4)
        .filter(|&&byte| byte == b'-')
        .and_then(|_| iso.parse().ok())
}

/// Days since 1970, as a plot needs.
pub fn days(moment: DateTime) -> f64 {
    moment
        .duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0))
        .as_secs_f64()
        / 86_400.0
}
