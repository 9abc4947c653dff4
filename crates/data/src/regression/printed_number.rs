//! A number as a table of results prints it.

use crate::numerals;
use texkiln_manifest::reading::DecimalMark;

/// One such as `-0.061***` or `(0.012)`.
pub(super) struct PrintedNumber {
    pub digits: String,
    pub stars: usize,
    pub is_bracketed: bool,
}

impl PrintedNumber {
    /// `None` if `cell` is anything else.
    pub(super) fn of(cell: &str) -> Option<Self> {
        let starless = cell.trim_end_matches(['*', '+', '†', ' ']);
        let inner = starless
            .strip_prefix(['(', '['])
            .and_then(|rest| rest.strip_suffix([')', ']']));
        let digits = numerals::standard(inner.unwrap_or(starless).trim(), DecimalMark::Point)?;
        Some(Self {
            digits: digits.into_owned(),
            stars: cell.matches('*').count(),
            is_bracketed: inner.is_some(),
        })
    }
}
