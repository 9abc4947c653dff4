//! Decides what a command or an environment can mean for a later figure, and how its arguments
//! count.

use super::scope::Treatment;
use crate::commands::{self, Reads, Role, has_role};
use crate::definitions::Definitions;
use crate::source::{self, TexCommand};
use std::collections::HashMap;

/// What one of the author's own commands or environments does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    OnlyText,
    Anything,
}

/// The commands and environments that the author has defined or redefined so far.
pub(super) type Meanings = HashMap<String, Meaning>;

/// The kinds of command that the scanner tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CommandKind<'a> {
    Begin(&'a str),
    End(&'a str),
    /// `\(`, `\)`, `\[` or `\]`.
    MathDelimiter,
    /// Its effect ends with the group around it.
    Setting,
    /// It changes nothing that a figure reads.
    Text,
    /// It stands in a formula, and its effect ends with that.
    InFormula,
    /// It may change anything.
    Unknown,
}

/// What is known at the place of a command.
pub(super) struct Surroundings<'a> {
    pub treatment: Treatment,
    /// Whether it stands between the brackets of another command's options.
    pub in_options: bool,
    pub meanings: &'a Meanings,
    pub definitions: &'a Definitions,
}

impl Surroundings<'_> {
    /// The kind of `command`.
    pub(crate) fn classify<'c>(&self, command: &TexCommand<'c>) -> CommandKind<'c> {
        let name = command.name;
        let is_global =
            || commands::is_global(name) || self.definitions.are_global(&[name.to_owned()].into());
        match (name, source::group_if(command, &["begin", "end"])) {
            ("begin", Some(environment)) => CommandKind::Begin(environment),
            ("end", Some(environment)) => CommandKind::End(environment),
            ("(" | ")" | "[" | "]", _) => CommandKind::MathDelimiter,
            _ if has_role(name, Role::Setting) && !self.meanings.contains_key(name) => {
                CommandKind::Setting
            }
            _ if self.is_text(command) => CommandKind::Text,
            _ if self.treatment.is_math && !is_global() => CommandKind::InFormula,
            _ => CommandKind::Unknown,
        }
    }

    fn is_text(&self, command: &TexCommand) -> bool {
        let name = command.name;
        let is_known_text = || {
            has_role(name, Role::Text)
                || !name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '@')
                || (has_role(name, Role::Length) && (self.treatment.is_argument || self.in_options))
        };
        // The scanner reads the file itself, and judges what is in it.
        let is_followed = || {
            matches!(commands::reads(name), Some(Reads::Input | Reads::Part))
                && command.argument().is_some()
        };
        self.meanings
            .get(name)
            .map_or_else(is_known_text, |meaning| *meaning == Meaning::OnlyText)
            || is_followed()
    }

    /// How the arguments of the command `name` count, given its kind. `None` if it takes none.
    pub(super) fn arguments(&self, name: &str, kind: CommandKind) -> Option<Treatment> {
        let here = self.treatment;
        let is_opaque = || here.is_opaque || !has_role(name, Role::Box);
        match kind {
            CommandKind::Begin(environment) => {
                let inside = self.inside(environment);
                let is_lasting = inside.is_lasting || !self.is_harmless(environment);
                Some(Treatment {
                    is_lasting,
                    is_argument: true,
                    ..inside
                })
            }
            CommandKind::End(_) | CommandKind::MathDelimiter | CommandKind::Setting => None,
            CommandKind::Text => {
                let is_math = name == "ensuremath"
                    || here.is_math && !name.starts_with("text") && name != "mbox";
                Some(Treatment {
                    is_math,
                    is_argument: true,
                    is_opaque: is_opaque(),
                    ..here
                })
            }
            CommandKind::InFormula => Some(Treatment {
                is_opaque: is_opaque(),
                ..here
            }),
            CommandKind::Unknown => Some(Treatment {
                is_lasting: true,
                is_opaque: is_opaque(),
                ..here
            }),
        }
    }

    fn is_math(&self, environment: &str) -> bool {
        self.treatment.is_math || has_role(environment.trim_end_matches('*'), Role::MathEnvironment)
    }

    /// Whether opening `environment` changes nothing that outlasts it.
    pub(super) fn is_harmless(&self, environment: &str) -> bool {
        match self.meanings.get(environment) {
            Some(meaning) => *meaning == Meaning::OnlyText,
            None => {
                self.is_math(environment)
                    || has_role(environment.trim_end_matches('*'), Role::TextEnvironment)
            }
        }
    }

    /// How the text inside `environment` counts.
    pub(super) fn inside(&self, environment: &str) -> Treatment {
        if environment == "document" {
            return Treatment::default();
        }
        let is_ordinary_group = self.is_harmless(environment) || self.definitions.has(environment);
        Treatment {
            is_lasting: self.treatment.is_lasting || !is_ordinary_group,
            is_opaque: self.treatment.is_opaque || !is_ordinary_group,
            is_math: self.is_math(environment),
            is_argument: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: Treatment = Treatment {
        is_lasting: false,
        is_opaque: false,
        is_math: false,
        is_argument: false,
    };

    fn judged<'a>(
        code: &'a str,
        treatment: Treatment,
        own: &[(&str, Meaning)],
    ) -> (CommandKind<'a>, Option<Treatment>) {
        let meanings = own
            .iter()
            .map(|(name, meaning)| (name.to_string(), *meaning))
            .collect();
        let around = Surroundings {
            treatment,
            in_options: false,
            meanings: &meanings,
            definitions: &Definitions::default(),
        };
        let command = source::commands(code).next().unwrap();
        let kind = around.classify(&command);
        (kind, around.arguments(command.name, kind))
    }

    #[test]
    fn a_known_command_that_the_author_redefined_is_unknown() {
        assert_eq!(judged(r"\emph{a}", TEXT, &[]).0, CommandKind::Text);
        assert_eq!(
            judged(r"\emph{a}", TEXT, &[("emph", Meaning::Anything)]).0,
            CommandKind::Unknown
        );
        assert_eq!(
            judged(r"\small", TEXT, &[("small", Meaning::Anything)]).0,
            CommandKind::Unknown
        );
    }

    #[test]
    fn a_length_is_harmless_only_as_an_argument() {
        assert_eq!(judged(r"\linewidth", TEXT, &[]).0, CommandKind::Unknown);
        assert_eq!(
            judged(
                r"\linewidth",
                Treatment {
                    is_argument: true,
                    ..TEXT
                },
                &[]
            )
            .0,
            CommandKind::Text
        );
    }

    #[test]
    fn in_a_formula_only_a_global_command_lasts() {
        let math = Treatment {
            is_math: true,
            ..TEXT
        };
        assert_eq!(judged(r"\alpha", math, &[]).0, CommandKind::InFormula);
        assert_eq!(judged(r"\gdef\x{}", math, &[]).0, CommandKind::Unknown);
    }

    #[test]
    fn a_figure_can_be_marked_in_a_box_and_not_in_any_other_argument() {
        assert!(!judged(r"\resizebox{a}", TEXT, &[]).1.unwrap().is_opaque);
        assert!(judged(r"\caption{a}", TEXT, &[]).1.unwrap().is_opaque);
        assert!(judged(r"\begin{unheard}", TEXT, &[]).1.unwrap().is_opaque);
    }
}
