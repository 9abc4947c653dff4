//! Whether some prose stands in a PDF.
//!
//! Only letters are compared, so that hyphens, line numbers, accents and capitals do not matter.

use std::collections::HashSet;
use unicode_normalization::UnicodeNormalization;

/// Longer prose is looked for in stretches of this many bytes, since a footnote or the end of a
/// page may part it.
const WINDOW: usize = 20;
/// Shorter prose can be put together from two pieces of nearly any text.
const SHORTEST_TO_SPLIT: usize = 14;

/// How much of some prose is in the PDF, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Presence {
    Absent,
    /// It is there in two parts, or a good share of it is.
    Partly,
    Whole,
}

/// The letters of a PDF.
pub(crate) struct PageText {
    letters: String,
    windows: HashSet<[u8; WINDOW]>,
}

/// The letters of `text`, in lower case and without accents.
pub(crate) fn letters(text: &str) -> String {
    let mut letters = String::with_capacity(text.len());
    for character in text.nfkd() {
        match character {
            // A bitmap font gives its ligatures and `ß` by their places in TeX's T1 encoding.
            '\x1b' => letters += "ff",
            '\x1c' => letters += "fi",
            '\x1d' => letters += "fl",
            '\x1e' => letters += "ffi",
            '\x1f' => letters += "ffl",
            'ß' => letters += "ss",
            'ı' => letters += "i",
            // The accents that a PDF sets apart from their letter.
            'ˆ' | 'ˇ' => {}
            _ if character.is_alphabetic() => letters.extend(character.to_lowercase()),
            _ => {}
        }
    }
    letters
}

fn windows(letters: &str) -> impl Iterator<Item = [u8; WINDOW]> {
    let all = letters.as_bytes().windows(WINDOW);
    all.filter_map(|window| window.try_into().ok())
}

impl PageText {
    /// `text` is all that the PDF says, on its pages and in its metadata.
    pub(crate) fn new(text: &str) -> Self {
        let letters = letters(text);
        Self {
            windows: windows(&letters).collect(),
            letters,
        }
    }

    fn has(&self, letters: &str) -> bool {
        if letters.len() < WINDOW {
            memchr::memmem::find(self.letters.as_bytes(), letters.as_bytes()).is_some()
        } else {
            windows(letters).all(|window| self.windows.contains(&window))
        }
    }

    fn has_in_two_parts(&self, letters: &str) -> bool {
        let places: Vec<usize> = letters.char_indices().map(|(at, _)| at).collect();
        let found = places.partition_point(|&end| self.has(&letters[..end]));
        self.has(&letters[places[found.saturating_sub(1)]..])
    }

    /// How much of `prose` is in the PDF.
    pub(crate) fn presence(&self, prose: &str) -> Presence {
        let letters = letters(prose);
        if self.has(&letters) {
            return Presence::Whole;
        }
        let found = windows(&letters).filter(|window| self.windows.contains(window));
        let has_a_third = 3 * found.count() > windows(&letters).count();
        if has_a_third || (letters.len() >= SHORTEST_TO_SPLIT && self.has_in_two_parts(&letters)) {
            Presence::Partly
        } else {
            Presence::Absent
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hyphens_ligatures_accents_capitals_and_line_numbers_do_not_matter() {
        let pdf = PageText::new("THE e\x1ecient caf´e is di-\n017 vided and ﬂat");
        assert_eq!(
            pdf.presence("The efficient café is divided and flat."),
            Presence::Whole
        );
    }

    #[test]
    fn prose_that_a_footnote_parts_is_still_there() {
        let pdf = PageText::new("we prove the 1A note. main theorem");
        assert_eq!(pdf.presence("we prove the main theorem"), Presence::Partly);
    }

    #[test]
    fn common_words_in_a_new_order_are_absent() {
        let pdf = PageText::new("this proof is right, and we think that nothing is wrong. sec ret");
        assert_eq!(
            pdf.presence("we think this proof is wrong"),
            Presence::Absent
        );
        assert_eq!(
            PageText::new("a sec of ret").presence("secret"),
            Presence::Absent
        );
    }
}
