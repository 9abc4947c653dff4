//! Takes out text that TeX skips: false branches, comment environments, swallowed arguments, and
//! what follows the end.

use crate::tex::sources::source::{self, TexCommand, commands};
use std::collections::BTreeSet;
use std::ops::Range;

/// The ways of hiding text that a paper has set up for itself.
#[derive(Default)]
pub struct Hiders {
    /// Switches that are never turned on, without their `if`.
    switches: BTreeSet<String>,
    environments: BTreeSet<String>,
    /// Macros that do nothing with their one argument.
    swallowers: BTreeSet<String>,
    /// Those of all these that hide text only at times, so that it cannot be taken out.
    pub doubtful: BTreeSet<String>,
}

/// Whether a file is a document's main file. Only there does `\end{document}` end all reading.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileRole {
    Main,
    Included,
}

impl Hiders {
    /// `code` is that of all the author's files.
    pub fn learn(code: &str) -> Self {
        let count = |name: &str| {
            commands(code)
                .filter(|command| command.name == name)
                .count()
        };
        let mut hiders = Self {
            environments: source::arguments(code, "excludecomment")
                .chain(["comment"])
                .map(str::to_owned)
                .collect(),
            ..Self::default()
        };
        let shown = [
            "includecomment",
            "specialcomment",
            "newenvironment",
            "renewenvironment",
            "newtheorem",
        ];
        hiders.environments.retain(|name| {
            !shown
                .iter()
                .any(|definer| source::arguments(code, definer).any(|other| other == name))
        });
        for switch in commands(code)
            .filter(|command| command.name == "newif")
            .filter_map(|command| command.target()?.strip_prefix("if"))
        {
            let may_be_set = count(&format!("{switch}true")) > 0
                || code.contains(&format!("{{{switch}}}"))
                || code.contains("true\\endcsname");
            if !may_be_set {
                hiders.switches.insert(switch.to_owned());
            } else if !switch.contains('@') && count(&format!("{switch}false")) > 0 {
                hiders.doubtful.insert(format!("if{switch}"));
            }
        }
        let swallower = crate::base::text::pattern(
            r"\\(?:(?:re)?newcommand\*?\{?\\([A-Za-z]+)\}?\s*\[1\]|def\\([A-Za-z]+)#1)\s*\{\s*(?:\\ignorespaces\s*)?\}",
        );
        for name in swallower
            .captures_iter(code)
            .filter_map(|found| found.get(1).or(found.get(2)))
            .map(|name| name.as_str())
        {
            let is_definition = |command: &TexCommand| {
                (command.name.ends_with("command")
                    || ["def", "gdef", "let"].contains(&command.name))
                    && command.target() == Some(name)
            };
            let is_only_meaning = commands(code).filter(is_definition).count() == 1;
            if is_only_meaning {
                &mut hiders.swallowers
            } else {
                &mut hiders.doubtful
            }
            .insert(name.to_owned());
        }
        if code.contains("disable]{todonotes}") {
            hiders.swallowers.insert("todo".to_owned());
        }
        hiders
    }

    /// The part of a conditional at `command` that is skipped, if it is a false one that can be
    /// followed.
    fn false_branch(&self, code: &str, command: &TexCommand) -> Option<Range<usize>> {
        let is_false = command.name == "iffalse"
            || command
                .name
                .strip_prefix("if")
                .is_some_and(|switch| self.switches.contains(switch))
            || (command.name == "if"
                && command
                    .rest
                    .trim_start_matches(' ')
                    .strip_prefix('0')
                    .is_some_and(|rest| rest.starts_with(['\n', '\r', ' '])));
        let before = code[..command.start]
            .rsplit('\n')
            .next()
            .unwrap_or_default();
        let is_named_only = [
            r"\let",
            r"\newif",
            r"\ifx",
            r"\expandafter",
            r"\noexpand",
            r"\unless",
        ]
        .iter()
        .any(|word| before.contains(word));
        if !is_false || is_named_only || command.depth > 0 && before.contains(['{', '}']) {
            return None;
        }
        let mut depth = 0;
        let after = code.len() - command.rest.len();
        let is_conditional = |inner: &TexCommand| {
            inner.name.starts_with("if") && inner.name != "iff" && !inner.rest.starts_with('{')
        };
        let end = commands(command.rest).find(|inner| {
            let ends_it = depth == 0 && ["else", "fi"].contains(&inner.name);
            depth += i32::from(is_conditional(inner)) - i32::from(inner.name == "fi");
            ends_it
        })?;
        // `\iffalse{\fi` is a trick with braces, and hides nothing.
        let skipped = after
            + if command.name == "if" {
                command.rest.find('0')? + 1
            } else {
                0
            }..after + end.start;
        code[skipped.clone()]
            .contains(char::is_alphanumeric)
            .then_some(skipped)
    }

    /// `text` without what is hidden. The empty shells stay, so that spaces and lookaheads are as
    /// they were.
    pub fn strip(&self, text: &str, role: FileRole) -> String {
        let code = source::code(text);
        let mut stripped = String::new();
        let mut copied = 0;
        let mut conditionals = 0;
        for command in commands(&code) {
            if command.start < copied {
                continue;
            }
            let after = code.len() - command.rest.len();
            let line_end = |from: usize| {
                code[from..]
                    .find('\n')
                    .map_or(code.len(), |length| from + length + 1)
            };
            let environment = command
                .argument()
                .filter(|(name, _)| command.name == "begin" && self.environments.contains(*name));
            let swallowed = command.argument().filter(|_| {
                self.swallowers.contains(command.name) && !command.rest.starts_with(['}', '#'])
            });
            conditionals +=
                i32::from(command.name.starts_with("if") && !command.rest.starts_with('{'))
                    - i32::from(command.name == "fi");
            let is_sure = command.depth == 0
                && code[..command.start]
                    .rsplit('\n')
                    .next()
                    .is_some_and(|before| !before.contains(r"\if"));
            let (hidden, filler) = if let Some(branch) = self.false_branch(&code, &command) {
                (branch, if command.name == "if" { " " } else { "" })
            } else if let Some((name, start)) = environment {
                let Some(length) = text[start..].find(&format!(r"\end{{{name}}}")) else {
                    continue;
                };
                (start..start + length, "\n")
            } else if let Some((inside, end)) = swallowed {
                (end - 1 - inside.len()..end - 1, "")
            } else if role == FileRole::Main
                && is_sure
                && command.is("end", "document")
                && (conditionals <= 0 || !command.rest.contains(r"\fi"))
            {
                (
                    command.argument().map_or(after, |(_, end)| end)..code.len(),
                    "\n",
                )
            } else if is_sure && command.name == "endinput" && conditionals <= 0 {
                (line_end(after)..code.len(), "")
            } else {
                continue;
            };
            stripped.extend([&text[copied..hidden.start], filler]);
            copied = hidden.end;
        }
        stripped + &text[copied..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_tex_skips_goes_and_the_rest_stays() {
        for (text, stripped) in [
            (
                r"a\iffalse b\ifx c\fi $d\iff e$\else f\fi g",
                r"a\iffalse\else f\fi g",
            ),
            (
                "\\newif\\ifnote\n\\ifnote b\\fi",
                "\\newif\\ifnote\n\\ifnote\\fi",
            ),
            ("\\if0\nb\n\\fi", "\\if0 \\fi"),
            (
                r"\newcommand{\no}[1]{}a\no{b}",
                r"\newcommand{\no}[1]{}a\no{}",
            ),
            ("a\\endinput b\nc", "a\\endinput b\n"),
            (
                r"\let\ifa\iffalse b \def\c{\iffalse{\fi}} \ifa d\fi",
                r"\let\ifa\iffalse b \def\c{\iffalse{\fi}} \ifa d\fi",
            ),
        ] {
            assert_eq!(
                Hiders::learn(text).strip(text, FileRole::Included),
                stripped
            );
        }
    }
}
