//! Minus signs for the negative numbers that a template prints as text.

use texkiln_syntax::{prose, source};

/// Gives a negative number a minus sign if it stands among words or in a cell. `negatives` are
/// their offsets.
pub(crate) fn with_minus_signs(mut text: String, negatives: Vec<usize>) -> String {
    let follows_words = |&offset: &usize| {
        let before = text[..offset].rsplit('\n').next().unwrap_or_default();
        let word = before
            .trim_end_matches([' ', '~', '('])
            .rsplit(' ')
            .next()
            .unwrap_or_default()
            .trim_end_matches([',', ':']);
        let is_word = word.len() < before.len()
            && !word.is_empty()
            && word.chars().all(char::is_alphabetic)
            && before.trim_end_matches('(').ends_with([' ', '~']);
        let line = text[offset..].split('\n').next().unwrap_or_default();
        text[offset..].starts_with('-')
            && (is_word || before.ends_with("& ") || line.contains(" & ") && line.contains(r"\\"))
    };
    let candidates: Vec<usize> = negatives.into_iter().filter(follows_words).collect();
    // Rows for siunitx's columns, and anything for the inside of a picture, must stay numbers.
    let code = if candidates.is_empty() {
        String::new()
    } else {
        source::code(&text)
    };
    let is_drawing = !code.contains(r"\begin{tikzpicture}")
        && [r"\draw", r"\addplot", r"\node", r"\fill", r"\path"]
            .iter()
            .any(|word| code.contains(word));
    let is_row = |offset: usize| {
        code[..offset]
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .contains('&')
            || code[offset..]
                .split('\n')
                .next()
                .unwrap_or_default()
                .contains('&')
    };
    let has_plain_columns = source::commands(&code).any(|command| {
        command.is("begin", "tabular")
            && !command
                .rest
                .lines()
                .next()
                .unwrap_or_default()
                .contains(['S', 'D', 'd', '$'])
    });
    let uses = prose::uses_at(&code, &candidates);
    let signs: Vec<usize> = candidates
        .into_iter()
        .zip(uses)
        .filter(|(offset, kind)| {
            *kind == prose::Use::Text && !is_drawing && (has_plain_columns || !is_row(*offset))
        })
        .map(|(offset, _)| offset)
        .collect();
    signs
        .into_iter()
        .rev()
        .for_each(|offset| text.replace_range(offset..=offset, r"\ensuremath{-}"));
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn signed(text: &str) -> String {
        with_minus_signs(text.to_owned(), vec![text.find("-4").unwrap()])
    }

    #[test]
    fn a_number_among_words_or_in_a_plain_table_gets_a_minus_sign() {
        assert_eq!(signed("It fell by -4."), r"It fell by \ensuremath{-}4.");
        assert!(signed("\\begin{tabular}{lr}\na & -4 \\\\").contains(r"\ensuremath{-}4"));
    }

    #[test]
    fn a_number_that_tex_may_calculate_with_stays() {
        for text in [
            r"\draw node at -4;",
            "\\begin{tabular}{lS}\na & -4 \\\\",
            r"a & -4 \\",
            r"\hspace{by -4}",
        ] {
            assert_eq!(signed(text), text);
        }
    }
}
