//! Splits a Tera expression into words, literals and signs.

/// The kinds of token. `Text` is a literal in quotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    Number,
    Text,
    Sign,
}

/// One word, number, literal or sign of an expression.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    /// The white space before it, kept so that rewriting moves nothing to another line.
    pub space: &'a str,
    /// Where `text` starts in the source.
    pub start: usize,
}

const LONG_SIGNS: [&str; 10] = ["...", "//", "**", "==", "!=", ">=", "<=", "?.", "?[", "/>"];

/// The tokens of `source` up to `closer` (or `-closer`), and where that closer starts.
pub fn tokenize<'a>(source: &'a str, closer: Option<&str>) -> (Vec<Token<'a>>, Option<usize>) {
    let mut tokens = Vec::new();
    let mut position = 0;
    loop {
        let rest = source[position..].trim_start();
        let start = source.len() - rest.len();
        if closer.is_some_and(|closer| rest.strip_prefix('-').unwrap_or(rest).starts_with(closer)) {
            return (tokens, Some(start));
        }
        let Some(first) = rest.chars().next() else {
            return (tokens, None);
        };
        let run = |belongs: fn(char) -> bool| rest.find(|c| !belongs(c)).unwrap_or(rest.len());
        let (kind, length) = match first {
            '0'..='9' => (TokenKind::Number, run(|c| c.is_ascii_digit() || c == '.')),
            'a'..='z' | 'A'..='Z' | '_' => (
                TokenKind::Word,
                run(|c| c.is_ascii_alphanumeric() || c == '_'),
            ),
            '"' | '\'' | '`' => (TokenKind::Text, quoted_length(rest, first)),
            _ => (
                TokenKind::Sign,
                LONG_SIGNS
                    .iter()
                    .find(|sign| rest.starts_with(**sign))
                    .map_or(first.len_utf8(), |s| s.len()),
            ),
        };
        tokens.push(Token {
            kind,
            text: &rest[..length],
            space: &source[position..start],
            start,
        });
        position = start + length;
    }
}

fn quoted_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let closing = text.char_indices().skip(1).find(|&(_, character)| {
        let closes = character == quote && !escaped;
        escaped = character == '\\' && !escaped;
        closes
    });
    closing.map_or(text.len(), |(index, _)| index + 1)
}
