//! Splits a Tera expression into words, literals and signs.

/// The kinds of token. `Text` is a literal in quotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Word,
    Number,
    Text,
    Sign,
}

/// One word, number, literal or sign of an expression.
#[derive(Clone, Copy)]
pub(crate) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    /// The white space before it, kept so that rewriting moves nothing to another line.
    pub space: &'a str,
    /// Where `text` starts in the source.
    pub start: usize,
}

const LONG_SIGNS: [&str; 10] = ["...", "//", "**", "==", "!=", ">=", "<=", "?.", "?[", "/>"];

/// The tokens of `source` up to `closer` (or `-closer`), and where that closer starts.
pub(crate) fn tokenize<'a>(
    source: &'a str,
    closer: Option<&str>,
) -> (Vec<Token<'a>>, Option<usize>) {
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
            '0'..='9' => {
                let digits = run(|c| c.is_ascii_digit() || c == '.');
                (TokenKind::Number, digits + exponent_length(&rest[digits..]))
            }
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

/// The length of the `e-8` that `text` starts with, or 0.
fn exponent_length(text: &str) -> usize {
    let Some(signed) = text.strip_prefix(['e', 'E']) else {
        return 0;
    };
    let digits = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    if after.len() < digits.len() {
        text.len() - after.len()
    } else {
        0
    }
}

impl<'a> Token<'a> {
    /// Its text as Tera can read it. Tera knows no exponents.
    pub(crate) fn for_tera(&self) -> std::borrow::Cow<'a, str> {
        let has_exponent = self.kind == TokenKind::Number && self.text.contains(['e', 'E']);
        match has_exponent
            .then(|| texkiln_data::numerals::parse(self.text))
            .flatten()
        {
            Some(number) if number.fract() == 0.0 && number < 1e15 => number.to_string().into(),
            Some(number) if number.fract() == 0.0 => format!("{number}.0").into(),
            Some(number) => number.to_string().into(),
            None => self.text.into(),
        }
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
