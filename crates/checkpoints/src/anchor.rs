//! The words around an edit, by which its page is known.

use texkiln_pdf::words::Word;
use unicode_normalization::UnicodeNormalization;

/// How many words on each side of the edited one count.
const NEIGHBOURS: usize = 3;
/// Fewer letters may stand on any page.
const FEWEST_LETTERS: usize = 6;
const IN_LIGATURES: [char; 3] = ['f', 'i', 'l'];

/// The edited word with those after it, and with those before it. A page break may part it from
/// either.
#[derive(Debug, PartialEq, Eq)]
pub struct Anchor(Vec<String>);

/// Hyphens, spaces, accents and ligatures differ between a source and its page. These do not.
fn letters(text: &str) -> String {
    let plain = text.nfkd().filter(|c| c.is_alphabetic());
    plain.flat_map(char::to_lowercase).collect()
}

fn is_prose(c: char) -> bool {
    c.is_alphanumeric() || c.is_whitespace() || ".,;:!?'`\"()-~".contains(c)
}

impl Anchor {
    /// `None` if the edit at `offset` is not in running text.
    pub fn at(text: &str, offset: usize) -> Option<Self> {
        let (before, after) = text.split_at_checked(offset)?;
        let mut start = before.trim_end_matches(is_prose).len();
        if before[..start].ends_with('\\') {
            start += text[start..].find(|c: char| !c.is_ascii_alphabetic())?;
        }
        let end = text.len() - after.trim_start_matches(is_prose).len();
        let before = text.get(start..offset)?.rsplit("\n\n").next()?;
        let after = text[offset..end].split("\n\n").next()?;
        let mut earlier = before.rsplit(char::is_whitespace);
        let mut later = after.split(char::is_whitespace);
        let word = [earlier.next()?, later.next()?].concat();
        let is_word = |word: &&str| !word.is_empty();
        let earlier: Vec<&str> = earlier.filter(is_word).take(NEIGHBOURS).collect();
        let earlier: String = earlier.into_iter().rev().collect();
        let later: String = later.filter(is_word).take(NEIGHBOURS).collect();
        let phrases = [word.clone() + &later, earlier + &word].map(|phrase| letters(&phrase));

        let phrases = phrases
            .into_iter()
            .filter(|phrase| phrase.chars().count() >= FEWEST_LETTERS);
        Some(Self(phrases.collect())).filter(|anchor| !anchor.0.is_empty())
    }

    /// Whether the content of a page spells the words out. That is known without reading its fonts.
    /// If it does not, the page may have them all the same.
    pub(crate) fn is_plain_in(&self, content: &[u8]) -> bool {
        let mut page = String::new();
        let mut is_in_text = false;
        let mut bytes = content.iter();
        while let Some(byte) = bytes.next() {
            match byte {
                b'\\' => drop(bytes.next()),
                b'(' | b')' => is_in_text = *byte == b'(',
                _ if is_in_text && byte.is_ascii_alphabetic() => {
                    page.push(byte.to_ascii_lowercase().into())
                }
                _ => {}
            }
        }
        // A ligature is no letter there, so the letters that may be in one are left out on both sides.
        let page = page.replace(IN_LIGATURES, "");
        let mut phrases = self.0.iter().map(|phrase| phrase.replace(IN_LIGATURES, ""));
        phrases.any(|phrase| phrase.len() > FEWEST_LETTERS && page.contains(&phrase))
    }

    /// Whether a page with these words has the edit on it.
    pub fn is_among(&self, words: &[Word]) -> bool {
        let page: String = words.iter().map(|word| letters(&word.text)).collect();
        self.0.iter().any(|phrase| page.contains(phrase))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The edit is at `@`.
    fn phrases(text: &str) -> Option<Vec<String>> {
        Anchor::at(&text.replace('@', ""), text.find('@').unwrap()).map(|anchor| anchor.0)
    }

    #[test]
    fn the_edited_word_goes_with_three_neighbours_on_either_side() {
        let found = phrases("a b c, d\nWo@rd é f g h").unwrap();
        assert_eq!(found, ["wordefg", "bcdword"]);
    }

    #[test]
    fn kerns_and_ligatures_do_not_hide_the_words_in_a_pages_content() {
        let anchor = Anchor::at("The first major result", 1).unwrap();
        assert!(anchor.is_plain_in(br"[(The)-3(\014rst)-3(ma)-5(jor)-3(result)]TJ"));
        assert!(!anchor.is_plain_in(b"[(The)-3(last)-3(major)-3(result)]TJ"));
    }

    #[test]
    fn commands_mathematics_and_other_paragraphs_are_no_part_of_it() {
        assert_eq!(phrases(r"\noindent so@me text $x$").unwrap(), ["sometext"]);
        assert_eq!(phrases("above\n\nne@w words").unwrap(), ["newwords"]);
        assert_eq!(phrases(r"some text \textb@f{x}"), None);
        assert_eq!(phrases("some text $x+@y$ more text"), None);
    }
}
