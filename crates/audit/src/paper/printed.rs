//! What a source prints as prose and tables, at the offsets of its code.

use crate::labels::Label;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use texkiln_base::text::pattern;
use texkiln_syntax::commands::{self, Role, has_role};
use texkiln_syntax::prose;
use texkiln_syntax::source::{self, TexCommand};

/// Stands for markup that parts no word, such as a brace.
pub(crate) const MARKUP: u8 = 1;
/// Stands for `\pm`.
pub(crate) const PLUS_MINUS: u8 = 2;
/// The ends of words whose point ends no sentence.
const ABBREVIATIONS: [&str; 9] = [
    ".e", ".g", ".d", " al", " vs", " cf", "approx", "resp", "etc",
];
/// A sentence is cut off this many bytes from its number.
const LONGEST_SENTENCE: usize = 400;

/// A text as long as the code, with spaces or [`MARKUP`] in place of all that is not printed.
pub(super) struct PrintedText {
    pub bytes: Vec<u8>,
    /// Whether each byte lies in a formula.
    pub is_math: Vec<bool>,
    /// The words that a macro or a Greek letter stands for, by its offset.
    spoken: BTreeMap<usize, String>,
    /// The body of each macro that is just a number, and the offset of its first use.
    number_macros: Vec<(Range<usize>, usize)>,
    /// Where an item of a list or a row of a table starts. That ends a sentence, even with no point.
    breaks: BTreeSet<usize>,
}

/// The end of the options and the first `count` arguments in braces that start at `at`.
fn end_of_arguments(code: &str, mut at: usize, mut count: usize) -> usize {
    at += usize::from(code[at..].starts_with('*'));
    loop {
        let rest = &code[at..];
        let next = if count > 0 {
            rest.trim_start_matches(' ')
        } else {
            rest
        };
        let inside = match next.as_bytes().first() {
            Some(b'[') => source::option_length(&next[1..])
                .filter(|length| !next[1..=*length].contains("\n\n")),
            Some(b'(') if count > 0 => next.find(')').map(|end| end - 1),
            Some(b'{') if count > 0 => source::group(next).map(str::len).inspect(|_| count -= 1),
            _ => None,
        };
        let Some(inside) = inside else { return at };
        at += rest.len() - next.len() + inside + 2;
    }
}

/// The name and the body of the macro that `command` defines.
fn definition<'a>(command: &TexCommand<'a>, code: &str) -> Option<(&'a str, Range<usize>)> {
    let name = command.name.to_ascii_lowercase();
    (name.ends_with("command") || ["def", "gdef", "edef", "xdef"].contains(&name.as_str()))
        .then_some(())?;
    let target = command.target()?;
    let named = command.end() + command.rest.find(target)? + target.len();
    let start = named + code[named..].find('{')?;
    Some((
        target,
        start + 1..start + 1 + source::group(&code[start..])?.len(),
    ))
}

/// The end of what `command` starts, if that is a formula, a picture or the like.
fn end_of_unprinted(command: &TexCommand, code: &str) -> Option<usize> {
    let closer = match (command.name, source::group_if(command, &["begin"])) {
        (_, Some(name)) => {
            let kind = name.trim_end_matches('*');
            let is_such =
                has_role(kind, Role::MathEnvironment) || has_role(kind, Role::PictureEnvironment);
            (is_such || ["thebibliography", "picture", "CCSXML"].contains(&kind))
                .then(|| format!(r"\end{{{name}}}"))?
        }
        ("[", _) => r"\]".to_owned(),
        ("tikz", _) => ";".to_owned(),
        _ => return None,
    };
    Some(command.end() + code[command.end()..].find(&closer)? + closer.len())
}

impl PrintedText {
    /// What `code`, a whole document, prints.
    pub(super) fn of(code: &str) -> Self {
        let mut printed = Self {
            bytes: code.as_bytes().to_vec(),
            is_math: vec![false; code.len()],
            spoken: BTreeMap::new(),
            number_macros: Vec::new(),
            breaks: BTreeSet::new(),
        };
        let body = source::preamble_end(code).unwrap_or(0);
        let start = code[..body].find(r"\begin{abstract}").unwrap_or(body);
        let mut macros: BTreeMap<&str, Range<usize>> = BTreeMap::new();
        let mut done = 0;
        for command in source::commands(code) {
            if command.start < done {
                continue;
            }
            done = match definition(&command, code) {
                Some((name, body)) => {
                    macros.insert(name, body.clone());
                    printed.blank(command.start..body.end + 1, b' ')
                }
                None if command.start < start => continue,
                None => {
                    printed.note_use(&command, macros.get(command.name), code);
                    printed.blank_command(&command, code)
                }
            };
        }
        printed.blank(0..start, b' ');
        printed.blank_signs(code);
        for (body, _) in printed.number_macros.clone() {
            let found = pattern(r"-?\d[\d.,]*")
                .find(&code[body.clone()])
                .map(|found| found.range());
            let number = found.map_or(0..0, |found| {
                body.start + found.start..body.start + found.end
            });
            printed.bytes[number.clone()].copy_from_slice(code[number].as_bytes());
        }
        printed
    }

    fn blank(&mut self, range: Range<usize>, filler: u8) -> usize {
        self.bytes[range.clone()].fill(filler);
        range.end
    }

    fn note_use(&mut self, command: &TexCommand, body: Option<&Range<usize>>, code: &str) {
        let name = command.name;
        self.breaks
            .extend(["item", r"\"].contains(&name).then_some(command.start));
        let is_markup = has_role(name, Role::Text)
            || has_role(name, Role::Setting)
            || commands::settings(name) > 0;
        let Some(body) = body.filter(|body| !code[(*body).clone()].contains('#')) else {
            if !is_markup && name.len() > 1 && name != "pm" && !command.rest.starts_with('{') {
                self.spoken.insert(command.start, name.to_owned());
            }
            return;
        };
        let text = prose::plain(&code[body.clone()]);
        let is_number = text
            .trim_end_matches('%')
            .replace(',', "")
            .parse::<f64>()
            .is_ok();
        if is_number && !self.number_macros.iter().any(|(known, _)| known == body) {
            self.number_macros.push((body.clone(), command.start));
        }
        self.spoken.insert(
            command.start,
            if is_number {
                format!("{text} {name}")
            } else {
                text
            },
        );
    }

    /// Blanks a command and its settings. Returns their end.
    fn blank_command(&mut self, command: &TexCommand, code: &str) -> usize {
        let whole = command.start..command.end();
        if let Some(end) = end_of_unprinted(command, code) {
            return self.blank(command.start..end, b' ');
        }
        let settings = match command.name {
            "%" | "&" | "_" | "#" => {
                self.blank(command.start..command.start + 1, MARKUP);
                return whole.end;
            }
            "pm" => return self.blank(whole, PLUS_MINUS),
            "," | "!" => return self.blank(whole, MARKUP),
            "(" | ")" => {
                self.blank(whole.clone(), MARKUP);
                self.bytes[command.start] = b'$';
                return whole.end;
            }
            "begin"
                if source::group(command.rest)
                    .is_some_and(|name| ["document", "abstract"].contains(&name)) =>
            {
                1
            }
            "begin" => usize::MAX,
            name => commands::settings(name),
        };
        self.blank(
            command.start..end_of_arguments(code, whole.end, settings),
            b' ',
        )
    }

    /// Follows `$`, and blanks braces, displayed formulas, and what is raised or lowered.
    fn blank_signs(&mut self, code: &str) {
        let mut is_math = false;
        let mut at = 0;
        while at < code.len() {
            let is_escaped = at > 0 && code.as_bytes()[at - 1] == b'\\';
            let sign = at..at + 1;
            let next = match self.bytes[at] {
                b'$' if !is_math && code[at..].starts_with("$$") => self.blank(
                    at..code[at + 2..].find("$$").map_or(at + 2, |end| at + end + 4),
                    b' ',
                ),
                b'$' => {
                    is_math = !is_math;
                    self.blank(sign, MARKUP)
                }
                b'^' | b'_' if !is_escaped => {
                    let script = source::group(&code[at + 1..]);
                    let length = script.map_or(
                        usize::from(
                            code[at + 1..].starts_with(|c: char| c.is_ascii_alphanumeric()),
                        ),
                        |inside| inside.len() + 2,
                    );
                    let text = &code[at + 1..at + 1 + length];
                    let is_spread = text.contains(r"\pm") || text.contains('.');
                    if !is_spread {
                        self.spoken.insert(at, prose::plain(text));
                    }
                    self.blank(at..at + 1 + if is_spread { 0 } else { length }, b' ')
                }
                b'{' | b'}' => self.blank(sign, MARKUP),
                b'~' => self.blank(sign, b' '),
                b'\n' if code[at + 1..].starts_with('\n') => {
                    is_math = false;
                    at + 1
                }
                _ => at + 1,
            };
            self.is_math[at..next].fill(is_math);
            at = next;
        }
    }

    /// The offset at which the number at `offset` is printed. For one in a macro, that is its use.
    pub(crate) fn place_in_prose(&self, offset: usize) -> usize {
        let found = self
            .number_macros
            .iter()
            .find(|(body, _)| body.contains(&offset));
        found.map_or(offset, |(_, used)| *used)
    }

    /// The sentence around `at`.
    pub(crate) fn sentence_around(&self, at: usize) -> Range<usize> {
        let bytes = &self.bytes;
        let is_end = |index: &usize| match &bytes[*index..] {
            [b'.' | b'?' | b'!', b' ' | b'\n' | MARKUP, rest @ ..] => {
                let next = rest.iter().find(|byte| byte.is_ascii_graphic());
                // A name in lower case, such as "eCargo" or "scipy", can start a sentence too.
                let follows_abbreviation = ABBREVIATIONS
                    .iter()
                    .any(|short| bytes[..*index].ends_with(short.as_bytes()));
                next.is_none_or(u8::is_ascii_uppercase)
                    || (next.is_some_and(u8::is_ascii_lowercase) && !follows_abbreviation)
            }
            [b'\n', b'\n', ..] | [b'\n', b'\r', b'\n', ..] => true,
            _ => self.breaks.contains(index),
        };
        let mut before = at.saturating_sub(LONGEST_SENTENCE)..at;
        let mut after = at..bytes.len().min(at + LONGEST_SENTENCE);
        let limits = before.start..after.end;
        before.rfind(is_end).unwrap_or(limits.start)..after.find(is_end).unwrap_or(limits.end)
    }

    /// The printed text in `range`, without what macros stand for.
    pub(super) fn text(&self, range: Range<usize>) -> String {
        String::from_utf8_lossy(&self.bytes[range]).replace(char::from(MARKUP), "")
    }

    /// The words in `range`.
    pub(super) fn label(&self, range: Range<usize>) -> Label {
        let mut text = String::new();
        let mut copied = range.start;
        for (at, words) in self.spoken.range(range.clone()) {
            text += &format!("{} {words} ", self.text(copied..*at));
            copied = *at;
        }
        Label::of(&(text + &self.text(copied..range.end)))
    }
}
