//! Words and numbers in a form that is the same in a source and on its page.

use crate::words::Word;
use std::ops::Range;
use texkiln_syntax::source::{self, TexCommand};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// How many tokens on each side of one are its context.
const CONTEXT: usize = 6;
/// A source may have this many tokens in a row that are not printed, such as a table's columns.
const LONGEST_GAP: usize = 3;

/// A word or a number, in lower case and without accents.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub text: String,
    /// Its bytes in a source, or the indexes of its words on a page.
    pub span: Range<usize>,
}

fn folded(text: &str) -> String {
    let letters = text.nfkd().filter(|c| !is_combining_mark(*c));
    letters.flat_map(char::to_lowercase).collect()
}

/// Whether `c` goes on `token`, as a letter does, or a point between digits.
fn continues(token: &str, c: char, rest: &str) -> bool {
    let is_inside_number = ".,".contains(c)
        && token.ends_with(|c: char| c.is_ascii_digit())
        && rest
            .trim_start_matches('}')
            .starts_with(|c: char| c.is_ascii_digit());
    c.is_alphanumeric() || is_inside_number
}

/// Whether the argument of this command is a name, which no page shows.
fn takes_a_name(name: &str) -> bool {
    [
        "begin",
        "end",
        "label",
        "input",
        "include",
        "includegraphics",
        "val",
        "valof",
    ]
    .contains(&name)
        || name.contains("cite")
        || (name.ends_with("ref") && name != "href")
}

/// The tokens of TeX `code`, from which the comments are gone.
pub fn of_code(code: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut open = Token {
        text: String::new(),
        span: 0..0,
    };
    let mut at = 0;
    while let Some(c) = code[at..].chars().next() {
        let mut next = at + c.len_utf8();
        let mut ends_token = true;
        if c == '\\' {
            let command = TexCommand::at(code, at);
            let argument = command.argument().filter(|_| takes_a_name(command.name));
            next = argument.map_or(command.end(), |(_, end)| end);
            let is_accent = command.name.len() == 1 && "\"'`^~=.-cvuHr".contains(command.name);
            ends_token = !is_accent;
        } else if continues(&open.text, c, &code[next..]) {
            if open.text.is_empty() {
                open.span.start = at;
            }
            open.text.push(c);
            open.span.end = next;
            ends_token = false;
        } else if c == '{' || c == '}' {
            // Braces stand inside a word around an accent or a comma, and otherwise between arguments.
            ends_token = code[at..].starts_with("}{");
        }
        if (ends_token || next == code.len()) && !open.text.is_empty() {
            let text = folded(&std::mem::take(&mut open.text));
            tokens.push(Token {
                text,
                span: open.span.clone(),
            });
        }
        at = next;
    }
    tokens
}

/// The tokens of a source's `text`. Verbatim text is printed, so only comments are left out.
pub fn of_source(text: &str) -> Vec<Token> {
    let is_verbatim =
        |code: &str, line: &str| code.trim().is_empty() && !line.trim().starts_with('%');
    let code = source::code(text);
    let lines = code.split_inclusive('\n').zip(text.split_inclusive('\n'));
    let kept = lines.map(|(code, line)| if is_verbatim(code, line) { line } else { code });
    of_code(&kept.collect::<String>())
}

/// The tokens of a page. A word that is broken at a line's end is one.
pub fn of_page(words: &[Word]) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut goes_on = false;
    for (index, word) in words.iter().enumerate() {
        for (at, c) in word.text.char_indices() {
            let open = tokens
                .last()
                .filter(|_| goes_on)
                .map_or("", |last| &last.text);
            let is_part = continues(open, c, &word.text[at + c.len_utf8()..]);
            match tokens.last_mut().filter(|_| goes_on) {
                Some(last) if is_part => {
                    last.text.push(c);
                    last.span.end = index + 1;
                }
                None if is_part => tokens.push(Token {
                    text: c.into(),
                    span: index..index + 1,
                }),
                _ => {}
            }
            goes_on = is_part || (goes_on && word.ends_line && &word.text[at..] == "-");
        }
        goes_on &= word.ends_line && word.text.ends_with('-');
    }
    tokens
        .iter_mut()
        .for_each(|token| token.text = folded(&token.text));
    tokens
}

/// How well one side of a token agrees. Near tokens count most, and a gap in the source lessens that.
fn agreement<'a>(
    printed: impl Iterator<Item = &'a Token>,
    mut written: impl Iterator<Item = &'a Token> + Clone,
) -> f32 {
    let mut score = 0.0;
    for (token, distance) in printed.take(CONTEXT).zip(1u8..) {
        let gap = written
            .clone()
            .take(1 + LONGEST_GAP)
            .position(|other| other.text == token.text);
        if let Some(gap) = gap {
            written.nth(gap);
            score += if gap == 0 { 1.0 } else { 0.6 } / f32::from(distance);
        }
    }
    score
}

/// How well the neighbours of `page[printed]` and `source[written]` agree. Each direct one gives 1.
pub fn context_score(page: &[Token], printed: usize, source: &[Token], written: usize) -> f32 {
    agreement(page[..printed].iter().rev(), source[..written].iter().rev())
        + agreement(page[printed + 1..].iter(), source[written + 1..].iter())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::words::tests::page;

    fn texts(tokens: Vec<Token>) -> String {
        Vec::from_iter(tokens.into_iter().map(|token| token.text)).join(" ")
    }

    #[test]
    fn a_source_and_its_page_have_the_same_tokens() {
        let source =
            r#"G\"{o}del's \emph{well-known} 4{,}321.5, \cite{a}\frac{x}{y} hyphenation. % no"#;
        let printed = page("Gödel’s well-known 4,321.5, x y hyphen-\nation.");
        let expected = "godel s well known 4,321.5 x y hyphenation";
        assert_eq!(
            [texts(of_source(source)), texts(of_page(&printed))],
            [expected; 2]
        );
    }

    #[test]
    fn equal_numbers_are_told_apart_by_their_neighbours() {
        let source = of_code("A & 70.2 & 70.2 \\\\ B");
        let printed = of_page(&page("A 70.2 70.2\nB"));
        let score = |one, other| context_score(&printed, one, &source, other);
        assert!(score(1, 1) > score(1, 2) && score(2, 2) > score(2, 1));
    }
}
