//! Finds the parts of a source that TeX does not read as commands: comments and verbatim text.

use crate::commands::{self, Role, Verbatim, has_role};
use crate::parse::{self, command_name, group, skip_options};
use std::ops::Range;

/// A stretch of text in which a backslash starts no command.
#[derive(Debug, PartialEq, Eq)]
pub enum Inert {
    /// From its `%` to the end of the line.
    Comment(Range<usize>),
    Verbatim(Range<usize>),
}

/// The verbatim environments and short-verb characters that a paper defines for itself.
#[derive(Default)]
pub struct Verbatims {
    environments: Vec<String>,
    short_verbs: Vec<u8>,
}

/// `text` with comments and verbatim text blanked. Offsets and line numbers stay the same.
pub fn code(text: &str) -> String {
    Verbatims::default().code(text)
}

impl Verbatims {
    /// The same as [`code`], with the paper's own kinds of verbatim text blanked too.
    pub fn code(&self, text: &str) -> String {
        let mut code = String::with_capacity(text.len());
        let mut copied = 0;
        for Inert::Comment(stretch) | Inert::Verbatim(stretch) in self.inert_stretches(text) {
            code += &text[copied..stretch.start];
            let blank = |byte: u8| if byte == b'\n' { '\n' } else { ' ' };
            code.extend(text[stretch.clone()].bytes().map(blank));
            copied = stretch.end;
        }
        code + &text[copied..]
    }
    /// Takes in the definitions in one source file.
    pub fn learn(&mut self, text: &str) {
        for command in parse::commands(&code(text)) {
            let argument = command.argument().map_or("", |(argument, _)| argument);
            if has_role(command.name, Role::DefinesVerbatim) {
                self.environments.push(argument.to_owned());
            } else if has_role(command.name, Role::MakesShortVerb) {
                self.short_verbs
                    .extend(argument.bytes().last().filter(u8::is_ascii_punctuation));
            } else if has_role(command.name, Role::MakesShortListing) {
                self.short_verbs.extend(
                    skip_options(command.rest)
                        .bytes()
                        .next()
                        .filter(u8::is_ascii_punctuation),
                );
            }
        }
    }

    /// The comments and the verbatim text in `text`, in order.
    pub fn inert_stretches(&self, text: &str) -> Vec<Inert> {
        let mut stretches = Vec::new();
        let mut position = 0;
        while let Some(&byte) = text.as_bytes().get(position) {
            let rest = || &text[position..];
            let stretch = match byte {
                b'%' => position..position + rest().find(['\n', '\r']).unwrap_or(rest().len()),
                b'\\' => {
                    let after = position + 1 + command_name(&text[position + 1..]).len();
                    after
                        ..after
                            + self
                                .verbatim_length(&text[position + 1..after], &text[after..])
                                .unwrap_or(0)
                }
                _ if self.short_verbs.contains(&byte) => {
                    position..position + delimited_length(rest()).unwrap_or(0)
                }
                _ => position..position,
            };
            position = stretch.end.max(position + 1);
            if !stretch.is_empty() {
                stretches.push(if byte == b'%' {
                    Inert::Comment(stretch)
                } else {
                    Inert::Verbatim(stretch)
                });
            }
        }
        stretches
    }

    /// How much of `rest`, the text after a command, is that command's verbatim argument.
    fn verbatim_length(&self, command: &str, rest: &str) -> Option<usize> {
        if command == "begin" {
            let name = group(rest)?;
            let is_verbatim = has_role(name.trim_end_matches('*'), Role::VerbatimEnvironment)
                || self.environments.iter().any(|own| own == name);
            return is_verbatim.then(|| rest.find(&format!("\\end{{{name}}}")))?;
        }
        let end_of = |part: &str, length: usize| rest.len() - part.len() + length;
        let braced = |part: &str| group(part).map(|inside| end_of(part, inside.len() + 2));
        let delimited = |part: &str| delimited_length(part).map(|length| end_of(part, length));
        let either = |part: &str| braced(part).or_else(|| delimited(part));
        match commands::verbatim(command)? {
            Verbatim::Delimited => delimited(rest.trim_start_matches('*')),
            // `\def\url#1{…}` defines the command, and does not use it.
            _ if rest.starts_with(['#', '}', '=']) => None,
            Verbatim::AfterOptions => either(skip_options(rest)),
            Verbatim::AfterLanguage => either(&rest[braced(skip_options(rest))?..]),
            Verbatim::Url => either(rest).filter(|&end| {
                !rest.starts_with(['\\', '[', ' ']) && !rest[..end].contains(['\n', '#'])
                    || rest.starts_with("{http")
            }),
            // A `%` that hides a line break inside a definition is a comment even here.
            Verbatim::Braced => {
                braced(skip_options(rest)).filter(|&end| !rest[..end].contains('\n'))
            }
        }
    }
}

/// The length of `|text|`, for any delimiter, within one line.
fn delimited_length(text: &str) -> Option<usize> {
    let delimiter = text.chars().next()?;
    let inside = &text[delimiter.len_utf8()..];
    let end = inside
        .find([delimiter, '\n'])
        .filter(|&end| inside[end..].starts_with(delimiter))?;
    Some(end + 2 * delimiter.len_utf8())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blanking_keeps_every_offset() {
        assert_eq!(code("a\\%b % é\n\\verb|\\x|c"), "a\\%b     \n\\verb    c");
    }

    #[test]
    fn the_definition_of_a_verbatim_command_is_no_use_of_it() {
        assert_eq!(code(r"\def\url#1{\x#1}"), r"\def\url#1{\x#1}");
    }
}
