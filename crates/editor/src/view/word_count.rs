//! Counts the words on the pages.

use hayro_svg::hayro_syntax::Pdf;
use hayro_svg::hayro_syntax::object::{Dict, Name};
use hayro_svg::hayro_syntax::page::Page;
use std::collections::HashMap;
use texkiln_pdf::words::{self, Word};

/// The count of each page of the last PDF, by the hash of its content. Most pages outlast an edit.
#[derive(Default)]
pub(crate) struct WordCounter(HashMap<blake3::Hash, usize>);

/// Numbers and the letters of formulas are no words, and one that a line's end breaks counts once.
fn count(words: &[Word]) -> usize {
    let is_word = |word: &&Word| {
        let letters = word.text.matches(char::is_alphabetic).count();
        let is_broken = word.ends_line && word.text.ends_with('-');
        !is_broken && (letters > 1 || ["a", "A", "I"].contains(&word.text.as_str()))
    };
    words.iter().filter(is_word).count()
}

/// Such a font does not say which letters it draws.
fn has_bitmap_font(page: &Page) -> bool {
    let fonts = &page.resources().fonts;
    let mut fonts = fonts.keys().filter_map(|name| fonts.get::<Dict>(&*name));
    fonts.any(|font| {
        let is_drawn = font
            .get::<Name>(b"Subtype".as_slice())
            .is_some_and(|kind| &*kind == b"Type3");
        is_drawn && !font.contains_key(b"ToUnicode".as_slice())
    })
}

impl WordCounter {
    /// How many words `pdf` has, if they can be read.
    pub(crate) fn count(&mut self, pdf: &Pdf) -> Option<usize> {
        if pdf.pages().iter().any(has_bitmap_font) {
            return None;
        }
        let known = std::mem::take(&mut self.0);
        let cache = Default::default();
        let mut total = 0;
        for page in pdf.pages().iter() {
            let hash = blake3::hash(page.page_stream().unwrap_or_default());
            let own = known.get(&hash).copied();
            let own = own.unwrap_or_else(|| count(&words::of(page, &cache)));
            self.0.insert(hash, own);
            total += own;
        }
        Some(total)
    }
}
