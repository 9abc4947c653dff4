//! Prepares a template's source for Tera: strict expressions, and calls that note which line each
//! piece of output comes from. Every line stays where it was, so Tera's own errors keep their
//! place.

use crate::mentions::Mentions;
use crate::strict::rewrite;
use crate::tokens::{Token, tokenize};
use regex_lite::Regex;
use std::sync::LazyLock;

static TAG_START: LazyLock<Regex> = LazyLock::new(|| texkiln_base::text::pattern("<[<%#]-?"));
static RAW_END: LazyLock<Regex> =
    LazyLock::new(|| texkiln_base::text::pattern(r"<%-?\s*endraw\s*-?%>"));

/// A template as Tera gets it, and the names in it.
#[derive(Default)]
pub(crate) struct Instrumented {
    pub text: String,
    pub mentions: Mentions,
    /// The components that it defines.
    pub components: Vec<String>,
    /// The names that it binds with `set` and `for`, as candidates for a misspelt one.
    pub locals: Vec<String>,
}

/// `file` is the number by which the inserted calls name this template.
pub(crate) fn instrument(source: &str, file: usize) -> Instrumented {
    let mut out = Instrumented::default();
    let mut rest = source;
    let mut line = 1;
    let newlines = |text: &str| memchr::memchr_iter(b'\n', text.as_bytes()).count();
    while !rest.is_empty() {
        let opener = TAG_START.find(rest);
        let length = match opener {
            Some(opener) if opener.start() == 0 => {
                out.tag(rest, opener.as_str(), &format!("file={file}, line={line}"))
            }
            _ => {
                let text = &rest[..opener.map_or(rest.len(), |opener| opener.start())];
                // The mark goes after leading white space, which a `-%>` may still have to trim.
                let (space, words) = text.split_at(text.len() - text.trim_start().len());
                out.text += space;
                if !words.is_empty() {
                    out.text += &format!(
                        "<< __at(file={file}, line={}) >>{words}",
                        line + newlines(space)
                    );
                }
                text.len()
            }
        };
        line += newlines(&rest[..length]);
        rest = &rest[length..];
    }
    out
}

impl Instrumented {
    /// Handles the tag that `source` starts with, and returns its length.
    fn tag(&mut self, source: &str, opener: &str, place: &str) -> usize {
        if opener.starts_with("<#") {
            return self.verbatim(source, source[2..].find("#>").map(|end| end + 4));
        }
        let is_output = opener.starts_with("<<");
        let inside = &source[opener.len()..];
        let (tokens, Some(end)) = tokenize(inside, Some(if is_output { ">>" } else { "%>" }))
        else {
            return self.verbatim(source, None);
        };
        let length = opener.len() + end + if inside[end..].starts_with('-') { 3 } else { 2 };
        let (Some(first), Some(last)) = (tokens.first(), tokens.last()) else {
            return self.verbatim(source, Some(length));
        };
        let content = match first.text {
            "<" => rewrite(&tokens, &mut self.mentions),
            _ if is_output => format!(
                " ({}) | __print({place})",
                rewrite(&tokens, &mut self.mentions)
            ),
            "raw" => {
                self.text += &format!("<<{} __at({place}) >>", &opener[2..]);
                return self.verbatim(source, RAW_END.find(source).map(|end| end.end()));
            }
            _ => self.statement(&tokens),
        };
        self.text.extend([
            opener,
            &content,
            &source[opener.len() + last.start + last.text.len()..length],
        ]);
        length
    }

    /// Leaves text to Tera, which also reports it if it is malformed.
    fn verbatim(&mut self, source: &str, length: Option<usize>) -> usize {
        let length = length.unwrap_or(source.len());
        self.text += &source[..length];
        length
    }

    fn statement(&mut self, tokens: &[Token]) -> String {
        let after = |word: &str| {
            tokens
                .iter()
                .position(|token| token.text == word)
                .map(|index| index + 1)
        };
        let (start, filter) = match tokens[0].text {
            "if" | "elif" => (Some(1), " | __truth"),
            "for" => (after("in"), " | __loop"),
            "set" | "set_global" => (after("=").filter(|&start| start == 3), ""),
            "include" | "extends" => {
                return [
                    tokens[0].space,
                    tokens[0].text,
                    &rewrite(&tokens[1..], &mut self.mentions),
                ]
                .concat();
            }
            "component" => {
                let name = tokens[1..]
                    .iter()
                    .take_while(|token| token.text != "(")
                    .map(|token| token.text);
                self.components.push(name.collect());
                self.locals
                    .extend(tokens[1..].iter().map(|token| token.text.to_owned()));
                (None, "")
            }
            _ => (None, ""),
        };
        let (head, expression) = tokens.split_at(start.unwrap_or(tokens.len()));
        let text: String = head
            .iter()
            .flat_map(|token| [token.space, token.text])
            .collect();
        self.locals
            .retain(|name| name.starts_with(char::is_alphabetic));
        if expression.is_empty() {
            return text;
        }
        self.locals.extend(
            head.iter()
                .skip(1)
                .take(head.len().saturating_sub(2))
                .map(|token| token.text.to_owned()),
        );
        format!(
            "{text} ({}){filter}",
            rewrite(expression, &mut self.mentions)
        )
    }
}
