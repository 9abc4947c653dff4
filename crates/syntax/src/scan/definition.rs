//! Recognises the definition of a new command or environment, and judges the commands in its body.

use super::classify::{Meaning, Meanings};
use crate::commands::{Role, has_role};
use crate::source::{self, TexCommand};
use std::ops::Range;

/// A definition whose name was free, so that it can matter only to text that uses the name.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct NewDefinition<'a> {
    pub name: &'a str,
    /// Its arguments, from the name or just after it to the end of the body.
    pub body: Range<usize>,
}

/// The definition that `command` starts, if it is of a new name that no package can be waiting for.
pub(super) fn at<'a>(command: &TexCommand<'a>) -> Option<NewDefinition<'a>> {
    let name = if has_role(command.name, Role::NewEnvironment) {
        command.argument()?.0
    } else if has_role(command.name, Role::NewCommand) {
        // LaTeX puts `\theNAME` together to print a counter.
        command.target().filter(|name| !name.starts_with("the"))?
    } else {
        return None;
    };
    let rest = command.rest.trim_start_matches(['*', ' ']);
    let rest = rest
        .strip_prefix('\\')
        .and_then(|rest| rest.strip_prefix(name))
        .unwrap_or(rest);
    let start = command.end() + command.rest.len() - rest.len();
    let length = source::arguments_length(rest);
    // A name with `@` is meant for a package, which may put it together from parts.
    let is_new = rest[..length].ends_with(['}', ']']) && !name.contains('@');
    is_new.then_some(NewDefinition {
        name,
        body: start..start + length,
    })
}

/// Whether the command `name` is known to do nothing but set text.
pub(crate) fn is_known_text(name: &str, meanings: &Meanings) -> bool {
    match meanings.get(name) {
        Some(meaning) => *meaning == Meaning::OnlyText,
        None => {
            has_role(name, Role::Text)
                || has_role(name, Role::Length)
                || !name.starts_with(char::is_alphabetic)
        }
    }
}

/// Whether the effect of a command in a definition's `body` ends with a formula or a group inside
/// that body.
pub(crate) fn is_enclosed(used: &TexCommand, body: &str) -> bool {
    body[..used.start].matches('$').count() % 2 == 1
        || (used.depth > 1 && has_role(used.name, Role::Setting))
}

/// Whether a figure that follows this command in a definition is still set as it stands.
pub(crate) fn lets_figures_follow(used: &TexCommand) -> bool {
    let is_text_environment = source::group_if(used, &["begin", "end"])
        .is_some_and(|name| has_role(name, Role::TextEnvironment));
    is_text_environment
        || [Role::Box, Role::Setting, Role::Length]
            .into_iter()
            .any(|role| has_role(used.name, role))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn defined(code: &str) -> Option<(&str, &str)> {
        at(&source::commands(code).next().unwrap()).map(|found| (found.name, &code[found.body]))
    }

    #[test]
    fn the_name_may_stand_with_or_without_braces() {
        assert_eq!(defined(r"\newcommand*\a[1]{b} c"), Some(("a", "[1]{b}")));
        assert_eq!(
            defined(r"\newenvironment{a}{b}{c} d"),
            Some(("a", "{a}{b}{c}"))
        );
    }

    #[test]
    fn a_name_that_a_package_may_call_is_not_set_aside() {
        for code in [
            r"\newcommand\my@hook{b}",
            r"\newcommand\theitem{b}",
            r"\renewcommand\a{b}",
            r"\def\a{b}",
        ] {
            assert_eq!(defined(code), None, "{code}");
        }
    }
}
