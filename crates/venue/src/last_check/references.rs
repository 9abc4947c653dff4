//! Works that are listed twice, or that lack what a reader needs to find them.

use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, line_at};
use texkiln_base::text::pattern;
use texkiln_engine::database::{Database, Field, entry_in};

/// What a work needs, and the fields that can give it.
const NEEDED: [(&str, &str); 3] = [
    (
        "author",
        "author|editor|organization|institution|collaboration|key",
    ),
    ("title", "title|booktitle"),
    ("year", "year|date|pubstate"),
];
/// Two works may well share a shorter title.
const SHORTEST_TELLING_TITLE: usize = 16;

struct Work<'a> {
    key: &'a str,
    text: &'a str,
    fields: Vec<&'a Field>,
    file: &'a PathBuf,
    line: usize,
}

impl Work<'_> {
    /// The words of a field, in lower case and without markup.
    fn words(&self, name: &str) -> Vec<String> {
        let field = self.fields.iter().find(|field| field.name == name);
        let text = field.map_or(String::new(), |field| {
            field.text.to_lowercase().replace(['{', '}'], "")
        });
        text.split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect()
    }

    fn is_same_as(&self, other: &Self) -> bool {
        let same = |name: &str| self.words(name).concat() == other.words(name).concat();
        let authors = other.words("author");
        let shares_author = self
            .words("author")
            .iter()
            .any(|word| word.len() > 1 && word != "and" && authors.contains(word));
        let has_same_title =
            same("title") && self.words("title").concat().len() >= SHORTEST_TELLING_TITLE;
        let is_other_part =
            self.text.to_lowercase().starts_with("@book") && !(same("volume") && same("edition"));
        (same("doi") && !self.words("doi").is_empty() && same("pages"))
            || (has_same_title && shares_author && !is_other_part)
    }

    fn lacks(&self) -> Vec<&'static str> {
        // A field may hold a `@string`, and then has no text of its own.
        let has = |names: &str| {
            pattern(&format!(
                r#"(?i)[,\s](?:{names})\s*=\s*[{{"]*\s*[^\s{{}}",]"#
            ))
            .is_match(self.text)
        };
        // A web page often has neither an author nor a date.
        let is_on_the_web =
            !has("journal|journaltitle|booktitle|publisher") && self.text.contains("http");
        let is_needed =
            |what: &str| !has("crossref|xdata|entryset") && (what == "title" || !is_on_the_web);
        NEEDED
            .into_iter()
            .filter(|(what, names)| is_needed(what) && !has(names))
            .map(|(what, _)| what)
            .collect()
    }
}

/// The faults of the works in `list`, which BibTeX or biber made from these databases.
pub(super) fn faults(databases: &[(String, PathBuf)], list: &str) -> Vec<Diagnostic> {
    let parsed = Vec::from_iter(databases.iter().map(|(text, _)| Database::parse(text)));
    let fields = Vec::from_iter(parsed.iter().map(Database::fields));
    let mut works: Vec<Work> = Vec::new();
    let mut found = Vec::new();
    for (((text, file), database), fields) in databases.iter().zip(&parsed).zip(&fields) {
        for key in database
            .keys()
            .filter(|key| list.contains(&format!("{{{key}}}")))
        {
            let Some(range) =
                entry_in(text, key).filter(|_| works.iter().all(|work| work.key != key))
            else {
                continue;
            };
            let fields = fields.iter().filter(|field| field.entry == key).collect();
            let work = Work {
                key,
                line: line_at(text, range.start),
                text: &text[range],
                fields,
                file,
            };
            let twin = works.iter().find(|other| work.is_same_as(other));
            let twice = twin.map(|twin| {
                format!(
                    "`{key}` and `{}` are the same work, and both are cited",
                    twin.key
                )
            });
            let lacks = Some(work.lacks()).filter(|lacks| !lacks.is_empty());
            let message =
                twice.or(lacks.map(|lacks| format!("`{key}` has no {}", lacks.join(" and no "))));
            found.extend(
                message.map(|message| Diagnostic::warning(message).at(work.file, work.line)),
            );
            works.push(work);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_listed_works_are_judged() {
        let database = "@article{a, author={Ann Lee}, title={On the Packing of {Fruit}}, year=2020}
@misc{b, author={Lee, A.}, title={On the packing of fruit}, year={2019}}
@article{c, author=us, title={Pears}, journal={J}, year={}}
@misc{d, title={A site}, url={https://example.org}}
@book{unlisted, year=1}";
        let found = faults(&[(database.into(), "r.bib".into())], "{a}{b}{c}{d}");
        let found = Vec::from_iter(found.iter().map(|one| (one.line, one.message.as_str())));
        let twice = "`b` and `a` are the same work, and both are cited";
        assert_eq!(found, [(Some(2), twice), (Some(3), "`c` has no year")]);
    }
}
