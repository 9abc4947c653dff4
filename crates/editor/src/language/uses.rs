//! Finds the values that a source prints, and the expression or the name at the cursor.

use std::ops::Range;
use std::path::Path;
use texkiln_base::files;
use texkiln_syntax::{source, values};

/// The language of an open file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Latex,
    Template,
    Manifest,
}

impl Language {
    /// `None` for a file that texkiln does not read as text of the paper.
    pub(crate) fn of(file: &Path) -> Option<Self> {
        match files::extension(file).as_str() {
            "tex" | "ltx" | "sty" | "cls" | "bib" | "tikz" | "pgf" => Some(Self::Latex),
            "tera" => Some(Self::Template),
            _ => file.ends_with("paper.toml").then_some(Self::Manifest),
        }
    }
}

/// Each value that `text` prints, with the stretch of its command.
pub(crate) fn values_in(text: &str) -> Vec<(String, Range<usize>)> {
    let code = source::code(text);
    let printed = source::commands(&code).filter_map(|command| {
        let (name, end) = values::printed_by(&command)?;
        Some((name, command.start..end))
    });
    printed.collect()
}

/// The expression that `before`, the text up to the cursor, ends in.
pub(crate) fn open_expression(language: Language, before: &str) -> Option<&str> {
    match language {
        Language::Latex => {
            let (_, inside) = before.rsplit_once(r"\valof{")?;
            let depth = inside
                .matches('{')
                .count()
                .checked_sub(inside.matches('}').count());
            depth.filter(|_| !inside.contains("\n\n")).map(|_| inside)
        }
        Language::Template => {
            let start = before.rfind("<<").max(before.rfind("<%"))?;
            let inside = &before[start + 2..];
            (!inside.contains(">>") && !inside.contains("%>")).then_some(inside)
        }
        Language::Manifest => {
            let table = before.lines().rfind(|line| line.starts_with('['))?.trim();
            let (key, value) = before.rsplit('\n').next()?.split_once('=')?;
            let is_expression = table == "[values]" || key.trim() == "holds";
            value
                .trim_start()
                .strip_prefix(['"', '\''])
                .filter(|_| is_expression)
        }
    }
}

/// Whether `c` may be part of a name.
pub(crate) fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The name of the value, data set or parameter at `offset`.
pub(crate) fn name_at(language: Language, text: &str, offset: usize) -> Option<String> {
    let (before, after) = text.split_at_checked(offset)?;
    if language == Language::Latex {
        let mut printed = values_in(text).into_iter();
        return printed
            .find(|(_, span)| span.contains(&offset))
            .map(|(name, _)| name);
    }
    let start = before.trim_end_matches(is_in_name).len();
    let end = text.len() - after.trim_start_matches(is_in_name).len();
    Some(text[start..end].to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_expression_is_open_until_its_delimiter() {
        let open = open_expression;
        assert_eq!(open(Language::Latex, r"\valof{a | "), Some("a | "));
        assert_eq!(open(Language::Latex, r"\valof{a} b"), None);
        assert_eq!(open(Language::Template, "<< a >> <% if b"), Some(" if b"));
        assert_eq!(open(Language::Template, "<< a >> b"), None);
        assert_eq!(open(Language::Manifest, "[values]\nx = \"a"), Some("a"));
        assert_eq!(open(Language::Manifest, "[paper]\nname = \"a"), None);
    }

    #[test]
    fn a_value_in_a_comment_is_not_printed() {
        assert_eq!(values_in("\\val{a} % \\val{b}"), [("a".into(), 0..7)]);
    }

    #[test]
    fn no_mixture_of_markup_and_wide_letters_is_too_much() {
        texkiln_testing::fuzz::fuzz(&texkiln_testing::fuzz::LATEX, |text, _| {
            values_in(text);
            for language in [Language::Latex, Language::Template, Language::Manifest] {
                open_expression(language, text);
                name_at(language, text, text.floor_char_boundary(text.len() / 2));
            }
        });
    }
}
