//! Text that stands for something else, held in a string since Tera has no other place for it.

/// A tagged string is this, a letter for its kind, a detail, this again, and its spelling. No text
/// holds it.
const TAG: char = '\u{1}';

/// What a cell stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandsFor<'a> {
    /// A number, as the key of a map, where no mark of safety survives.
    NumberKey,
    /// This ISO date.
    Date(&'a str),
    /// A date whose day and month could be either way round. The cell is at this place.
    DoubtfulDate(&'a str),
    Truth(bool),
    /// No value. The cell is at this place.
    Gap(&'a str),
    /// Text that might mean "false" or "no value", such as `none`. The cell is at this place.
    UnclearWord(&'a str),
    /// Such a word in a column that the manifest declares to be text.
    Text,
    /// A whole row, whose columns go by this number. What was "typed" are its packed cells.
    Row(&'a str),
}

/// A string that holds both what a cell stands for and how it was `typed`.
pub fn write(stands_for: StandsFor, typed: &str) -> String {
    let (kind, detail) = match stands_for {
        StandsFor::NumberKey => ('n', ""),
        StandsFor::Date(iso) => ('d', iso),
        StandsFor::DoubtfulDate(place) => ('q', place),
        StandsFor::Truth(true) => ('t', ""),
        StandsFor::Truth(false) => ('f', ""),
        StandsFor::Gap(place) => ('g', place),
        StandsFor::UnclearWord(place) => ('u', place),
        StandsFor::Text => ('w', ""),
        StandsFor::Row(header) => ('r', header),
    };
    format!("{TAG}{kind}{detail}{TAG}{typed}")
}

/// Undoes [`write()`]. `None` for any other text.
pub fn read(text: &str) -> Option<(StandsFor<'_>, &str)> {
    let (head, typed) = text.strip_prefix(TAG)?.split_once(TAG)?;
    let (kind, detail) = head.split_at_checked(1)?;
    let stands_for = match kind {
        "n" => StandsFor::NumberKey,
        "d" => StandsFor::Date(detail),
        "q" => StandsFor::DoubtfulDate(detail),
        "t" => StandsFor::Truth(true),
        "f" => StandsFor::Truth(false),
        "g" => StandsFor::Gap(detail),
        "u" => StandsFor::UnclearWord(detail),
        "w" => StandsFor::Text,
        "r" => StandsFor::Row(detail),
        _ => return None,
    };
    Some((stands_for, typed))
}
