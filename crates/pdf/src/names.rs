//! Looks for a name in all parts of a PDF.

use crate::words::Word;
use hayro_svg::hayro_syntax::Pdf;
use hayro_svg::hayro_syntax::object::{Dict, MaybeRef, Name, Object};
use unicode_normalization::UnicodeNormalization;

/// A shorter name counts only as a word of its own. A longer one may be part of an address.
const SHORTEST_INNER_NAME: usize = 5;
/// A JPEG image has its metadata within about this many bytes.
const JPEG_HEADER: usize = 1 << 16;

/// `text` in lower case and without accents, with one space for all that is no letter or digit.
pub fn simplified(text: &str) -> String {
    // Older fonts have an accent as a character of its own beside its letter.
    let is_accent = |c: &char| {
        unicode_normalization::char::is_combining_mark(*c) || "´`¨ˆ˜ˇ˘˚¸˝¯˙".contains(*c)
    };
    let bare = text
        .chars()
        .filter(|c| !is_accent(c))
        .nfkd()
        .filter(|c| !is_accent(c));
    let lower: String = bare.flat_map(char::to_lowercase).collect();
    let words = lower
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    format!(" {} ", Vec::from_iter(words).join(" ")).replace('ı', "i")
}

/// Whether `name` stands in `text`, which is [`simplified`].
pub fn stands_in(name: &str, text: &str) -> bool {
    let name = simplified(name);
    let joined = name.replace(' ', "");
    if joined.chars().count() < SHORTEST_INNER_NAME {
        return !joined.is_empty() && text.contains(&name);
    }
    text.contains(name.trim()) || text.contains(&joined)
}

/// The text of a page, with the words that a line's end has split put together again.
pub fn page_text(words: &[Word]) -> String {
    let piece = |word: &Word| match word.text.strip_suffix('-').filter(|_| word.ends_line) {
        Some(start) => start.to_owned(),
        None => format!("{} ", word.text),
    };
    simplified(&words.iter().map(piece).collect::<String>())
}

fn decoded(bytes: &[u8]) -> String {
    match bytes.strip_prefix(b"\xfe\xff") {
        Some(units) => encoding_rs::UTF_16BE.decode(units).0.into_owned(),
        None => str::from_utf8(bytes).map_or_else(
            |_| bytes.iter().copied().map(char::from).collect(),
            str::to_owned,
        ),
    }
}

fn add_entries(entries: &Dict, texts: &mut Vec<(&'static str, String)>) {
    for (key, entry) in entries.entries() {
        let place = match &*key {
            b"URI" => "a link",
            b"Title" if entries.contains_key("Parent") => "a bookmark",
            b"Contents" | b"T" => "an annotation",
            _ => "the metadata",
        };
        if let MaybeRef::NotRef(entry) = entry {
            add_object(&entry, place, texts);
        }
    }
}

fn add_object(object: &Object, place: &'static str, texts: &mut Vec<(&'static str, String)>) {
    match object {
        Object::String(text) => texts.push((place, decoded(text))),
        Object::Dict(entries) => add_entries(entries, texts),
        Object::Array(items) => {
            for item in items.raw_iter() {
                if let MaybeRef::NotRef(item) = item {
                    add_object(&item, place, texts);
                }
            }
        }
        Object::Stream(stream) => {
            add_entries(stream.dict(), texts);
            let is = |key: &str, name: &[u8]| {
                stream
                    .dict()
                    .get::<Name>(key)
                    .is_some_and(|found| &*found == name)
            };
            if is("Type", b"Metadata") || is("Type", b"EmbeddedFile") {
                let place = if is("Type", b"Metadata") {
                    "the metadata"
                } else {
                    "an attached file"
                };
                texts.push((place, decoded(&stream.decoded().unwrap_or_default())));
            } else if is("Filter", b"DCTDecode") {
                let image = stream.raw_data();
                let end = memchr::memmem::find(&image, b"\xff\xdb")
                    .unwrap_or(0)
                    .min(JPEG_HEADER);
                texts.push(("the metadata of a photograph", decoded(&image[..end])));
            }
        }
        _ => {}
    }
}

/// All text of `pdf` that is on no page, each piece [`simplified`] and with where it stands.
pub fn hidden_texts(pdf: &Pdf) -> Vec<(&'static str, String)> {
    let mut texts = Vec::new();
    pdf.objects()
        .into_iter()
        .for_each(|object| add_object(&object, "the metadata", &mut texts));
    texts
        .into_iter()
        .map(|(place, text)| (place, simplified(&text)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_accents_and_addresses_hide_no_name() {
        let has = |name, text| stands_in(name, &simplified(text));
        assert!(has("Müller", "by M¨ULLER,") && has("North Field", "github.com/northfield-lab"));
        assert!(has("Li", "Wei Li,") && !has("Li", "a line"));
    }
}
