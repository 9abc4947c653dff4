//! Takes private comments out of TeX source without changing what it typesets.

use texkiln_syntax::verbatim::{Inert, Verbatims};

/// A comment on a line of its own goes with its line. Any other keeps its `%`, which may be there
/// to swallow the line's end.
pub(crate) fn strip(text: &str, verbatims: &Verbatims) -> String {
    let mut stripped = String::with_capacity(text.len());
    let mut copied = 0;
    for stretch in verbatims.inert_stretches(text) {
        let Inert::Comment(comment) = stretch else {
            continue;
        };
        let line_start = text[..comment.start]
            .rfind(['\n', '\r'])
            .map_or(0, |end| end + 1);
        if text[line_start..comment.start]
            .trim_matches([' ', '\t'])
            .is_empty()
        {
            stripped += &text[copied..line_start];
            let rest = &text[comment.end..];
            copied = comment.end
                + if rest.starts_with("\r\n") {
                    2
                } else {
                    rest.len().min(1)
                };
        } else {
            stripped += &text[copied..=comment.start];
            copied = comment.end;
        }
    }
    stripped + &text[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stripped(text: &str) -> String {
        let mut verbatims = Verbatims::default();
        verbatims.learn(text);
        strip(text, &verbatims)
    }

    #[test]
    fn comments_go_and_line_ends_keep_their_meaning() {
        assert_eq!(
            stripped("a% one\n  % two\r\nb \\\\% three\n\n% four"),
            "a%\nb \\\\%\n\n"
        );
    }

    #[test]
    fn a_percent_sign_that_is_text_stays() {
        for text in [
            "12\\% of it\n",
            "\\verb|50% off| \\verb*+%+ \\lstinline[style=x]{a % b}\n",
            "\\url{http://example.org/a%20b} \\href{http://example.org/%7E}{x}\n",
            "\\begin{verbatim}\n% kept\n\\end{verbatim}\n",
            "\\lstnewenvironment{code}{}{}\\begin{code}\n% kept\n\\end{code}\n",
            "\\MakeShortVerb{\\|} |a % b|\n",
        ] {
            assert_eq!(
                stripped(&format!("{text}x % private\n")),
                format!("{text}x %\n")
            );
        }
    }
}
