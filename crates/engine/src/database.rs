//! Bibliography databases, as `.bib` files. The crate serde_bibtex reads and writes them.

use serde::Serialize;
use serde_bibtex::de::Deserializer;
use serde_bibtex::entry::{BorrowEntry, Token};
use std::collections::BTreeSet;

/// The fields by which an entry takes data from others.
const LINKING_FIELDS: [&str; 5] = ["crossref", "xref", "xdata", "related", "entryset"];
/// A field of one entry.
pub struct Field {
    /// The key of the entry.
    pub entry: String,
    /// In lower case.
    pub name: String,
    /// Its value, without the names of any strings in it.
    pub text: String,
}

/// The entries, strings and preambles of a database, in order.
pub struct Database<'a>(Vec<BorrowEntry<'a>>);

fn entries_from(text: &str) -> impl Iterator<Item = serde_bibtex::Result<BorrowEntry<'_>>> {
    Deserializer::from_str(text).into_iter()
}

fn is_link(field: &str) -> bool {
    LINKING_FIELDS
        .iter()
        .any(|link| link.eq_ignore_ascii_case(field))
}

/// The stretch of a database's `text` with the entry `key`.
pub fn entry_in(text: &str, key: &str) -> Option<std::ops::Range<usize>> {
    let opening = format!(r"(?i)@\w+\s*[{{(]\s*{}\s*,", regex_lite::escape(key));
    let start = texkiln_base::text::pattern(&opening).find(text)?.start();
    let length = text[start..].find("\n@").unwrap_or(text.len() - start);
    Some(start..start + length)
}

impl<'a> Database<'a> {
    /// Reads a database. As BibTeX does, it passes over a damaged entry and goes on at the next.
    pub fn parse(text: &'a str) -> Self {
        let one_by_one = || {
            let starts = text.match_indices('@').map(|(at, _)| at);
            let opens_line = |&at: &usize| {
                text[..at]
                    .rsplit('\n')
                    .next()
                    .is_some_and(|before| before.trim().is_empty())
            };
            starts
                .filter(opens_line)
                .filter_map(|at| entries_from(&text[at..]).next()?.ok())
                .collect()
        };
        Self(
            entries_from(text)
                .collect::<Result<_, _>>()
                .unwrap_or_else(|_| one_by_one()),
        )
    }

    /// The key of each entry.
    pub fn keys(&self) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter_map(|entry| match entry {
            BorrowEntry::Regular { entry_key, .. } => Some(*entry_key),
            _ => None,
        })
    }

    /// The keys of the entries that those in `keys` take fields from.
    fn linked_from(&self, keys: &BTreeSet<&str>) -> Vec<&'a str> {
        let mut linked = Vec::new();
        for entry in &self.0 {
            let BorrowEntry::Regular {
                entry_key, fields, ..
            } = entry
            else {
                continue;
            };

            let links = fields
                .iter()
                .filter(|(field, _)| keys.contains(entry_key) && is_link(field));
            for token in links.flat_map(|(_, value)| value) {
                if let Token::Text(list) = token {
                    linked.extend(list.split(',').map(str::trim));
                }
            }
        }
        linked
    }

    /// The fields that hold text, apart from those by which an entry takes data from others.
    pub fn fields(&self) -> Vec<Field> {
        let mut all = Vec::new();
        for entry in &self.0 {
            let BorrowEntry::Regular {
                entry_key, fields, ..
            } = entry
            else {
                continue;
            };
            for (name, value) in fields.iter().filter(|(name, _)| !is_link(name)) {
                let texts = value.iter().filter_map(|token| match token {
                    Token::Text(text) => Some(*text),
                    Token::Variable(_) => None,
                });
                all.push(Field {
                    entry: (*entry_key).to_owned(),
                    name: name.to_ascii_lowercase(),
                    text: texts.collect(),
                });
            }
        }
        all.retain(|field| !field.text.is_empty());
        all
    }

    /// Takes the field `name` out of the entries with these `keys`.
    pub fn remove_field(&mut self, name: &str, keys: &[String]) {
        for entry in &mut self.0 {
            if let BorrowEntry::Regular {
                entry_key, fields, ..
            } = entry
                && keys.iter().any(|key| key == entry_key)
            {
                fields.retain(|(field, _)| !field.eq_ignore_ascii_case(name));
            }
        }
    }

    /// Keeps only the `cited` entries and those that they take fields from, without comments.
    pub fn keep_only(&mut self, mut cited: BTreeSet<&'a str>) {
        loop {
            let count = cited.len();
            cited.extend(self.linked_from(&cited));
            if cited.len() == count {
                break;
            }
        }
        self.0.retain(|entry| match entry {
            BorrowEntry::Regular { entry_key, .. } => cited.contains(entry_key),
            BorrowEntry::Comment(_) => false,
            BorrowEntry::Macro(_) | BorrowEntry::Preamble(_) => true,
        });
    }

    /// The database as the text of a `.bib` file.
    pub fn text(&self) -> serde_bibtex::Result<String> {
        let mut text = Vec::new();
        self.0
            .serialize(&mut serde_bibtex::ser::Serializer::new(&mut text))?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cut_down(text: &str, key: &str) -> String {
        let mut database = Database::parse(text);
        database.keep_only([key].into());
        database.text().unwrap().split_whitespace().collect()
    }

    #[test]
    fn an_entry_brings_the_entries_that_it_takes_fields_from() {
        let text = "@book{c, title={C}} @book{b, XData={c}} @inbook{a, crossref = \"b\"} \
             @book{d, title={D}}";
        let mut database = Database::parse(text);
        database.keep_only(["a"].into());
        assert_eq!(database.keys().collect::<Vec<_>>(), ["c", "b", "a"]);
    }

    #[test]
    fn strings_stay_and_are_not_written_out() {
        let text = "@string{p = {P}}\n@book(a, publisher = p # \" {\\\"o}\", month = jan)";
        assert_eq!(
            cut_down(text, "a"),
            "@string{p={P}}@book{a,publisher=p#{{\\\"o}},month=jan,}"
        );
    }

    #[test]
    fn comments_go_and_a_field_goes_however_it_is_written() {
        let text = "% secret\n@comment{secret}@book{a, File = \"secret\", year=1}";
        let mut database = Database::parse(text);
        database.remove_field("file", &["a".to_owned()]);
        assert_eq!(
            cut_down(&database.text().unwrap(), "a"),
            "@book{a,year={1},}"
        );
    }

    #[test]
    fn a_damaged_entry_or_a_stray_at_sign_does_not_hide_the_others() {
        let text = "Kept by me@example.org\n@book{bad title}\n  @book{a, title={A}}\n% @book{b, \
             title={B}}\n";
        assert_eq!(Database::parse(text).keys().collect::<Vec<_>>(), ["a"]);
    }
}
