//! Whether TeX will print a number that stands at some place in the source, or may calculate with
//! it.

use crate::commands::{Role, has_role};
use crate::pictures;
use crate::source::{self, commands};
use std::ops::Range;

/// What TeX does with a number at some place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Text,
    /// In a formula or a picture, where TeX itself can tell.
    Formula,
    Unknown,
}

/// The use at each of `offsets` in `code`.
pub fn uses_at(code: &str, offsets: &[usize]) -> Vec<Use> {
    let mut formulas: Vec<Range<usize>> = Vec::new();
    let mut unknown: Vec<Range<usize>> = Vec::new();
    let mut math_start = None;
    for command in commands(code) {
        let after = code.len() - command.rest.len();
        let is_math = |name: &str| has_role(name.trim_end_matches('*'), Role::MathEnvironment);
        let environment = source::group(command.rest).unwrap_or_default();
        let rest = command.rest.trim_start_matches('*');
        let arguments = after..code.len() - rest.len() + source::arguments_length(rest);
        let picture_end = pictures::end_of(&command, code);
        match command.name {
            _ if formulas
                .last()
                .is_some_and(|picture| picture.contains(&command.start)) => {}
            _ if picture_end.is_some() => {
                formulas.extend(picture_end.map(|end| command.start..end))
            }
            "(" | "[" => math_start = Some(after),
            "begin" if is_math(environment) => math_start = Some(after),
            ")" | "]" => formulas.extend(math_start.take().map(|start| start..after)),
            "end" if is_math(environment) => {
                formulas.extend(math_start.take().map(|start| start..after))
            }
            "ensuremath" => formulas.push(arguments),
            "\\" if rest.starts_with('[') => unknown.push(arguments),
            name if has_role(name, Role::Calculates) => unknown.push(arguments),
            name if has_role(name, Role::Text)
                || has_role(name, Role::Setting)
                || name == "end"
                || !name.starts_with(char::is_alphabetic) => {}
            // A macro's body is judged as if it stood here, unless it is nothing but the value.
            name if has_role(name, Role::PrintsArguments)
                && !code[arguments.clone()].contains(r"}{\val")
                && !command.rest.starts_with('\\') => {}
            _ if arguments.len() > 2 => unknown.push(arguments),
            // A command without braces, such as `\hskip`, reaches no further than the words that
            // follow.
            _ => {
                let line = command.rest.split(['\n', '$']).next().unwrap_or_default();
                let words = line.match_indices(' ').map(|(at, _)| at).find(|&at| {
                    let mut next = line[at + 1..].split(' ').take(2);
                    next.all(|word| !word.is_empty() && word.chars().all(char::is_alphabetic))
                        && !line[..at].contains(['{', '('])
                });
                unknown.push(after..after + words.unwrap_or(line.len()));
            }
        }
    }
    let judge = |&offset: &usize| {
        let paragraph = code[..offset].rsplit("\n\n").next().unwrap_or_default();
        let dollars = paragraph
            .replace(r"\$", "")
            .replace("$$", "$")
            .matches('$')
            .count();
        if dollars % 2 == 1 || formulas.iter().any(|formula| formula.contains(&offset)) {
            Use::Formula
        } else if unknown.iter().any(|stretch| stretch.contains(&offset)) {
            Use::Unknown
        } else {
            Use::Text
        }
    };
    offsets.iter().map(judge).collect()
}

/// `code` without its commands and braces, and with single spaces.
pub fn plain(code: &str) -> String {
    let commands = r"\\(?:label|footnote|thanks|cite\w*)\{[^}]*\}|\\[a-zA-Z]+|\\[^%&_# \\]|[\\{}$]";
    let text = texkiln_base::text::pattern(commands)
        .replace_all(code, "")
        .replace('~', " ");
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_text_only_where_tex_is_sure_to_print_it() {
        for (code, expected) in [
            (r"It fell by \emph{\val{n}} today", Use::Text),
            (r"So $x = \val{n}$", Use::Formula),
            (r"\begin{align*} \val{n} \end{align*}", Use::Formula),
            (r"\hspace{\val{n}pt}", Use::Unknown),
            (r"\hskip \val{n}pt", Use::Unknown),
        ] {
            assert_eq!(
                uses_at(code, &[code.find(r"\val").unwrap()]),
                [expected],
                "{code}"
            );
        }
    }
}
