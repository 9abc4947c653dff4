//! The stretches of a source that TeX may pass over as a whole.
//!
//! Each kind is matched by itself, since a branch that is skipped need not have balanced braces.

use std::ops::Range;
use texkiln_syntax::commands::{Role, has_role};
use texkiln_syntax::conditionals::opens_conditional;
use texkiln_syntax::source::{self, TexCommand, commands};

/// What kind of stretch a span is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SpanKind {
    /// The inside of braces.
    Group,
    /// The inside of an option in brackets.
    Option,
    /// The body of an environment.
    Environment,
    /// What stands between `\if…`, `\or`, `\else` and `\fi`.
    Branch,
    /// A path of TikZ's, up to its `;`.
    Path,
    /// What follows `\endinput` or the end of the document.
    Tail,
}

/// A stretch that can be emptied, and leave its shell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Span<'a> {
    pub kind: SpanKind,
    pub inside: Range<usize>,
    /// The command that it is an argument of, or the name of the environment. It may be empty.
    pub owner: &'a str,
    /// How many arguments in braces come before it.
    pub position: usize,
}

impl<'a> Span<'a> {
    fn new(kind: SpanKind, inside: Range<usize>, owner: &'a str) -> Self {
        Self {
            kind,
            inside,
            owner,
            position: 0,
        }
    }
}

/// All spans of `code`. One that holds another comes before it.
pub(super) fn all(code: &str) -> Vec<Span<'_>> {
    let mut spans = arguments(code);
    spans.extend(environments(code));
    spans.extend(branches(code));
    spans.extend(paths(code));
    spans.extend(tails(code));
    spans.retain(|span| span.inside.start < span.inside.end);
    spans.sort_by_key(|span| (span.inside.start, std::cmp::Reverse(span.inside.end)));
    spans
}

/// The groups and options that follow each command.
fn arguments(code: &str) -> Vec<Span<'_>> {
    let mut spans = Vec::new();
    for command in commands(code) {
        let start = command.end() + usize::from(command.rest.starts_with('*'));
        let end = start + source::arguments_length(&code[start..]);
        let mut at = start;
        let mut position = 0;
        while let Some(gap) = code[at..end].find(['{', '[']) {
            let opening = at + gap;
            let (kind, length) = match source::group(&code[opening..]) {
                Some(inside) => (SpanKind::Group, inside.len()),
                None => (
                    SpanKind::Option,
                    source::option_length(&code[opening + 1..]).unwrap_or(0),
                ),
            };
            let inside = opening + 1..opening + 1 + length;
            at = end.min(inside.end + 1);
            spans.push(Span {
                position,
                ..Span::new(kind, inside, command.name)
            });
            position += usize::from(kind == SpanKind::Group);
        }
    }
    spans
}

fn line_end(code: &str, from: usize) -> usize {
    code[from..]
        .find('\n')
        .map_or(code.len(), |length| from + length)
}

fn environments(code: &str) -> Vec<Span<'_>> {
    let mut open: Vec<(&str, usize)> = Vec::new();
    let mut spans = Vec::new();
    for command in commands(code) {
        let Some(name) = source::group_if(&command, &["begin", "end"]) else {
            continue;
        };
        if command.name == "begin" {
            let named = command.end() + name.len() + 2;
            let arguments = source::arguments_length(&code[named..line_end(code, named)]);
            open.push((name, named + arguments));
        } else if let Some(index) = open.iter().rposition(|(other, _)| *other == name) {
            let (_, start) = open.remove(index);
            spans.push(Span::new(SpanKind::Environment, start..command.start, name));
        }
    }
    spans
}

/// Where the first branch of a conditional starts, at the latest.
fn first_branch_start(code: &str, command: &TexCommand) -> usize {
    if has_role(command.name, Role::TestsOperands) {
        code.len().min(line_end(code, command.end()) + 1)
    } else {
        command.end()
    }
}

fn branches(code: &str) -> Vec<Span<'_>> {
    let all: Vec<TexCommand> = commands(code).collect();
    let mut starts: Vec<usize> = Vec::new();
    let mut spans = Vec::new();
    for (index, command) in all.iter().enumerate() {
        if opens_conditional(code, &all, index) {
            starts.push(first_branch_start(code, command));
        } else if ["else", "or", "fi"].contains(&command.name)
            && let Some(start) = starts.pop()
        {
            spans.push(Span::new(SpanKind::Branch, start..command.start, ""));
            starts.extend((command.name != "fi").then(|| command.end()));
        }
    }
    spans
}

fn paths(code: &str) -> impl Iterator<Item = Span<'_>> {
    commands(code).filter_map(|command| {
        let is_path = has_role(command.name, Role::TikzPath)
            && command.rest.trim_start().starts_with(['(', '[']);
        let length = is_path.then(|| command.rest.find(';'))??;
        Some(Span::new(
            SpanKind::Path,
            command.end()..command.end() + length + 1,
            command.name,
        ))
    })
}

fn tails(code: &str) -> impl Iterator<Item = Span<'_>> {
    commands(code).filter_map(move |command| {
        let start = match command.name {
            // TeX still reads the rest of that line.
            "endinput" => line_end(code, command.end()) + 1,
            "end" if command.is("end", "document") => command.argument()?.1,
            _ => return None,
        };
        Some(Span::new(SpanKind::Tail, start..code.len(), ""))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn insides(code: &str, kind: SpanKind) -> Vec<&str> {
        let spans = all(code).into_iter().filter(|span| span.kind == kind);
        spans.map(|span| &code[span.inside]).collect()
    }

    #[test]
    fn branches_nest_and_what_only_looks_like_a_conditional_opens_none() {
        let code = r"\newif\ifa\let\ifb\iffalse\ifa x\iff\ifb y\fi\else\ifthenelse{c}z\fi";
        assert_eq!(
            insides(code, SpanKind::Branch),
            [r" x\iff\ifb y\fi", " y", r"\ifthenelse{c}z"]
        );
    }

    #[test]
    fn the_operands_of_a_test_are_no_part_of_its_branch() {
        assert_eq!(
            insides("\\ifnum\\x>3\nold\n\\fi\\ifx\\a\\b c\\fi", SpanKind::Branch),
            ["old\n"]
        );
    }

    #[test]
    fn each_argument_knows_its_command_and_its_place() {
        let spans = all(r"\note*[o]{a}{\b{c}} {d}");
        let found: Vec<_> = spans
            .iter()
            .map(|span| (span.owner, span.position))
            .collect();
        assert_eq!(
            found,
            [("note", 0), ("note", 0), ("note", 1), ("b", 0), ("note", 2)]
        );
    }

    #[test]
    fn an_environment_keeps_its_arguments_and_may_be_left_open() {
        let code = "\\begin{a}[x]{y}\n{z}\\begin{b}\\end{a}";
        assert_eq!(insides(code, SpanKind::Environment), ["\n{z}\\begin{b}"]);
    }

    #[test]
    fn a_tail_starts_after_the_line_of_endinput() {
        assert_eq!(insides("a\\endinput b\nc", SpanKind::Tail), ["c"]);
        assert_eq!(insides("a\\endinput", SpanKind::Tail), [""; 0]);
    }
}
