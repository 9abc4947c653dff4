//! Whether TeX will print a number that stands at some place in the source, or may calculate with it.

use super::source::{self, commands};
use super::{pictures, words};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Text,
    /// In a formula or a picture, where TeX itself can tell.
    Formula,
    Unknown,
}

/// Text commands whose arguments are, or begin with, lengths and numbers.
const CALCULATING: [&str; 21] = [
    "vspace",
    "hspace",
    "rule",
    "raisebox",
    "resizebox",
    "scalebox",
    "rotatebox",
    "parbox",
    "makebox",
    "framebox",
    "adjustbox",
    "includegraphics",
    "multirow",
    "num",
    "SI",
    "qty",
    "ang",
    "label",
    "ref",
    "addlinespace",
    "begin",
];
const PRINTING: [&str; 7] = ["title", "author", "date", "abstract", "twocolumn", "newcommand", "renewcommand"];

/// The use at each of `offsets` in `code`.
pub fn uses_at(code: &str, offsets: &[usize]) -> Vec<Use> {
    let (mut formulas, mut unknown): (Vec<Range<usize>>, Vec<Range<usize>>) = Default::default();
    let mut math_start = None;
    for command in commands(code) {
        let after = code.len() - command.rest.len();
        let is_math = |name: &str| words::MATH_ENVIRONMENTS.contains(name.trim_end_matches('*'));
        let environment = source::group(command.rest).unwrap_or_default();
        let rest = command.rest.trim_start_matches('*');
        let arguments = after..code.len() - rest.len() + source::arguments_length(rest);
        let picture_end = pictures::end_of(&command, code);
        match command.name {
            _ if formulas.last().is_some_and(|picture| picture.contains(&command.start)) => {}
            _ if picture_end.is_some() => formulas.extend(picture_end.map(|end| command.start..end)),
            "(" | "[" => math_start = Some(after),
            "begin" if is_math(environment) => math_start = Some(after),
            ")" | "]" => formulas.extend(math_start.take().map(|start| start..after)),
            "end" if is_math(environment) => formulas.extend(math_start.take().map(|start| start..after)),
            "ensuremath" => formulas.push(arguments),
            "\\" if rest.starts_with('[') => unknown.push(arguments),
            name if CALCULATING.contains(&name) => unknown.push(arguments),
            name if words::TEXT.contains(name)
                || words::SETTINGS.contains(name)
                || name == "end"
                || !name.starts_with(char::is_alphabetic) => {}
            // A macro's body is judged as if it stood here, unless it is nothing but the value.
            name if PRINTING.contains(&name)
                && !code[arguments.clone()].contains(r"}{\val")
                && !command.rest.starts_with('\\') => {}
            _ if arguments.len() > 2 => unknown.push(arguments),
            // A command without braces, such as `\hskip`, reaches no further than the words that follow.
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
        let dollars = paragraph.replace(r"\$", "").replace("$$", "$").matches('$').count();
        match () {
            () if dollars % 2 == 1 || formulas.iter().any(|formula| formula.contains(&offset)) => Use::Formula,
            () if unknown.iter().any(|stretch| stretch.contains(&offset)) => Use::Unknown,
            () => Use::Text,
        }
    };
    offsets.iter().map(judge).collect()
}
