//! Numbers as people write them: decimal commas, thousands marks and typographic minus signs.

use std::borrow::Cow;
use texkiln_manifest::reading::DecimalMark;

/// What one cell says about the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    Nothing,
    Only(DecimalMark),
    /// `1,234` or `1.234`: a number either way, but not the same one.
    Ambiguous(DecimalMark),
}

/// What this cell says about the decimal mark.
pub fn evidence(cell: &str) -> Evidence {
    use DecimalMark::{Comma, Point};
    if !cell.bytes().any(|byte| byte == b'.' || byte == b',') {
        return Evidence::Nothing;
    }
    match (
        standard(cell, Point).is_some(),
        standard(cell, Comma).is_some(),
    ) {
        (true, true) => Evidence::Ambiguous(if cell.contains(',') { Comma } else { Point }),
        (true, false) => Evidence::Only(Point),
        // `192.168.100.200` is more often an address or a version than a number.
        (false, true) if cell.contains(',') => Evidence::Only(Comma),
        _ => Evidence::Nothing,
    }
}

/// Whether a cell is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    standard(cell, DecimalMark::Point)
        .or_else(|| standard(cell, DecimalMark::Comma))
        .is_some()
}

/// Whether a cell says "no value" in one of the usual ways.
pub fn is_missing(cell: &str) -> bool {
    [
        "", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none",
    ]
    .iter()
    .any(|word| word.eq_ignore_ascii_case(cell))
}

/// The value of a number in standard spelling.
pub fn parse(text: &str) -> Option<f64> {
    // Rust also reads "inf" and "NaN", which the finite test turns away.
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// `cell` with a decimal point, an ASCII sign and no grouping; `None` if it is not a number.
pub fn standard(cell: &str, mark: DecimalMark) -> Option<Cow<'_, str>> {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if !cell.is_empty() && digits(cell) {
        return Some(cell.into());
    }
    if (mark == DecimalMark::Point || !cell.contains('.')) && parse(cell).is_some() {
        return Some(cell.into());
    }
    // As an input method for Chinese or Japanese types them.
    let is_wide = |c: char| ('＋'..='９').contains(&c);
    if cell.contains(is_wide) {
        let narrow = |c: char| {
            char::from_u32(u32::from(c).wrapping_sub(0xfee0))
                .filter(|_| is_wide(c))
                .unwrap_or(c)
        };
        return standard(&cell.chars().map(narrow).collect::<String>(), mark)
            .map(|number| number.into_owned().into());
    }
    let unsigned = cell.strip_prefix(['-', '+', '−']).unwrap_or(cell);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == mark.symbol()) {
        return None;
    }
    let sign = cell[..cell.len() - unsigned.len()].replace('−', "-");
    let (whole, fraction) =
        unsigned.split_at(unsigned.find(mark.symbol()).unwrap_or(unsigned.len()));
    let separator = whole
        .chars()
        .find(|&c| c == mark.grouping() || " '’\u{a0}\u{202f}\u{2009}".contains(c));
    let whole = match separator {
        None => whole.to_owned(),
        Some(separator) => {
            let groups: Vec<&str> = whole.split(separator).collect();
            let leads = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
            let regular = groups[1..].iter().all(|group| group.len() == 3)
                && groups.iter().all(|group| digits(group));
            (leads && regular).then(|| groups.concat())?
        }
    };
    let text = format!("{sign}{whole}{}", fraction.replacen(mark.symbol(), ".", 1));
    (!cell.ends_with(',') && parse(&text).is_some()).then_some(text.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for (cell, mark, number) in [
            ("1.234,5", DecimalMark::Comma, "1234.5"),
            ("−1 200", DecimalMark::Point, "-1200"),
            ("１２", DecimalMark::Point, "12"),
        ] {
            assert_eq!(standard(cell, mark).as_deref(), Some(number), "{cell}");
        }
    }

    #[test]
    fn irregular_groups_and_infinity_are_no_numbers() {
        assert!(
            !["1,23,456.0", "1,", "inf", "1e999", "1-2"]
                .into_iter()
                .any(is_number)
        );
    }

    #[test]
    fn only_three_digits_after_a_mark_are_ambiguous() {
        assert_eq!(evidence("1,234"), Evidence::Ambiguous(DecimalMark::Comma));
        assert_eq!(evidence("1,23"), Evidence::Only(DecimalMark::Comma));
        assert_eq!(evidence("192.168.100.200"), Evidence::Nothing);
    }
}
