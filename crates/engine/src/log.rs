//! A pure function from the text of a TeX log to its messages.

use regex_lite::Regex;
use serde::{Deserialize, Serialize};
use std::sync::LazyLock;
use texkiln_base::text::pattern;

static UNDEFINED: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"Warning: (?:Hyper )?([Rr]eference|Citation) [`'](.*)' (?:on page \S+ )?undefined(?: on input line (\d+))?",
    )
});
static OVERFULL_LINE: LazyLock<Regex> = LazyLock::new(|| pattern(r"at lines? (\d+)"));

static TOO_TALL: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^(?:Overfull \\vbox \(|Float too large for page by )([\d.]+)pt"));

/// What a message is about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum MessageKind {
    Error,
    Undefined {
        target: Target,
        key: String,
    },
    /// A page or a float is too tall, by this many points.
    TooTall {
        points: f64,
    },
    MissingCharacter {
        character: String,
    },
    /// Any other warning that an author should see.
    Warning,
}

/// What a key in the text refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Target {
    Label,
    Citation,
}

/// Whether a log holds errors, as TeX's exit status tells. If not, a line that looks like one is
/// only quoted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Errors {
    None,
    Some,
}

/// Whether an error may start with this line, in the log or on the terminal.
pub fn looks_like_error(line: &str) -> bool {
    let is_number =
        |text: &str| text.parse::<u32>().is_ok() && line.contains(&format!(":{text}: "));
    line.starts_with("! ") || line.split(':').nth(1).is_some_and(is_number)
}

fn kind_of_warning(text: &str) -> MessageKind {
    let points = TOO_TALL
        .captures(text)
        .and_then(|found| found[1].parse().ok());
    points.map_or(MessageKind::Warning, |points| MessageKind::TooTall {
        points,
    })
}

/// An error or a warning in TeX's log.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LogMessage {
    pub kind: MessageKind,
    pub text: String,
    /// The files that TeX had open, innermost last.
    pub files: Vec<String>,
    /// The line in the innermost file.
    pub line: Option<usize>,
    /// What TeX printed to show where it was.
    pub context: Vec<String>,
}

/// The warnings in a log, and then its errors.
///
/// `inputs` are the files that the run opened, as its recorder spelt them. Without them, a
/// parenthesis in a file's name could not be told from one that closes a file.
pub fn parse(log: &str, inputs: &[&str], errors: Errors) -> Vec<LogMessage> {
    let lines: Vec<&str> = log.lines().collect();
    let mut messages: Vec<LogMessage> = Vec::new();
    let mut open: Vec<Option<&str>> = Vec::new();
    let mut found_errors: Vec<LogMessage> = Vec::new();
    let mut in_quoted_box = false;
    // An error quotes the source, whose parentheses open and close no file.
    let mut quoted_up_to = 0;
    for (index, &line) in lines.iter().enumerate() {
        if in_quoted_box {
            in_quoted_box = !line.trim().is_empty() && !line.ends_with(" []");
            continue;
        }
        let message = |kind: MessageKind, text: &str, line: Option<usize>| {
            let files = open.iter().flatten().map(|&file| file.to_owned()).collect();
            LogMessage {
                kind,
                text: text.trim().to_owned(),
                files,
                line,
                context: Vec::new(),
            }
        };
        if let Some((place, text)) = error_line(line, inputs).filter(|_| errors == Errors::Some) {
            let mut found = message(MessageKind::Error, text, place.map(|(_, line)| line));
            found.files.extend(
                place
                    .map(|(file, _)| file.to_owned())
                    .filter(|file| found.files.last() != Some(file)),
            );
            found.read_surroundings(&lines, index);
            quoted_up_to = index + quoted_length(&lines[index..]);
            match found_errors.last_mut() {
                Some(last) if is_epilogue(text) && last.line.is_none() => {
                    (last.files, last.line) = (found.files, found.line)
                }
                Some(last) if found.follows_from(last) => {}
                _ => found_errors.push(found),
            }
        } else if index < quoted_up_to {
            continue;
        } else if line.starts_with("Overfull \\") || line.starts_with("Underfull \\") {
            let at = OVERFULL_LINE
                .captures(line)
                .and_then(|found| found[1].parse().ok());
            let text = line.split_inclusive(')').next().unwrap_or(line);
            messages.extend(
                line.starts_with('O')
                    .then(|| message(kind_of_warning(text), text, at)),
            );
            in_quoted_box = line.contains("\\hbox");
        } else if let Some(found) = line
            .contains("undefined")
            .then(|| UNDEFINED.captures(line))
            .flatten()
        {
            let text = format!("undefined {} `{}`", found[1].to_lowercase(), &found[2]);
            let at = found.get(3).and_then(|line| line.as_str().parse().ok());
            let target = if &found[1] == "Citation" {
                Target::Citation
            } else {
                Target::Label
            };
            messages.push(message(
                MessageKind::Undefined {
                    target,
                    key: found[2].to_owned(),
                },
                &text,
                at,
            ));
        } else if let Some(rest) = line
            .strip_prefix("Missing character: There is no ")
            .filter(|rest| !rest.contains("nullfont"))
        {
            let character = rest.split(' ').next().unwrap_or_default().to_owned();
            messages.push(message(
                MessageKind::MissingCharacter {
                    character: character.clone(),
                },
                &format!("the font has no `{character}`"),
                None,
            ));
        } else if let Some(text) = line
            .strip_prefix("LaTeX Warning: ")
            .filter(|text| text.starts_with("Float too large") || text.starts_with("Label `"))
        {
            messages.push(message(kind_of_warning(text), text, None));
        } else if !texkiln_protocol::is_for_texkiln(line.as_bytes()) {
            follow_files(line, inputs, &mut open);
        }
    }
    messages.extend(found_errors);
    messages
}

/// How many of `lines`, which start with an error, belong to it: its place, and the help below.
fn quoted_length(lines: &[&str]) -> usize {
    const MOST_LINES: usize = 60;
    let nearby = || lines.iter().take(MOST_LINES);
    let Some(place) = nearby().position(|line| line.starts_with("l.")) else {
        return 0;
    };
    // The line after the place has the rest of the source's line, and may be blank.
    let help = nearby().skip(place + 2).take_while(|line| !line.is_empty());
    place + 2 + help.count()
}

/// Whether the log has the account of memory with which TeX closes it.
pub(crate) fn has_summary(log: &str) -> bool {
    log.contains("Here is how much of")
}

/// Whether TeX gave up before the end of the document.
pub(crate) fn has_fatal_error(log: &str) -> bool {
    [
        "Emergency stop.",
        "==> Fatal error occurred",
        "(That makes 100 errors",
        "TeX capacity exceeded",
    ]
    .iter()
    .any(|words| log.contains(words))
}

fn is_epilogue(text: &str) -> bool {
    text.starts_with("Emergency stop") || text.trim_start().starts_with("==> Fatal error")
}

fn error_line<'a>(
    line: &'a str,
    inputs: &[&'a str],
) -> Option<(Option<(&'a str, usize)>, &'a str)> {
    if let Some(text) = line.strip_prefix("! ").or(line
        .strip_prefix('!')
        .filter(|text| text.contains("TeX error")))
    {
        return Some((None, text));
    }
    inputs.iter().find_map(|&file| {
        let (number, text) = after_name(line, file)?
            .strip_prefix(':')?
            .split_once(": ")?;
        Some((Some((file, number.parse().ok()?)), text))
    })
}

/// What follows a file's name, which the log may quote or start with `./` where the recorder does
/// not.
fn after_name<'a>(text: &'a str, file: &str) -> Option<&'a str> {
    let rest = text
        .trim_start_matches('"')
        .trim_start_matches("./")
        .strip_prefix(file.trim_start_matches("./"))?;
    Some(rest.trim_start_matches('"'))
}

fn follow_files<'a>(line: &str, inputs: &[&'a str], open: &mut Vec<Option<&'a str>>) {
    let mut rest = line;
    while let Some(at) = rest.find(['(', ')']) {
        let opens = rest.as_bytes()[at] == b'(';
        let after = &rest[at + 1..];
        let named = inputs
            .iter()
            .filter(|_| opens)
            .filter_map(|&file| Some((file, after_name(after, file)?)));
        let named = named.min_by_key(|(_, rest)| rest.len());
        if opens {
            open.push(named.map(|(file, _)| file));
        } else {
            open.pop();
        }
        rest = named.map_or(after, |(_, rest)| rest);
    }
}

impl LogMessage {
    /// Whether this error only tells again of the `earlier` one.
    fn follows_from(&self, earlier: &Self) -> bool {
        let is_dollar = |error: &Self| error.text.starts_with("Missing $ inserted");
        // TeX has opened a formula at a stray `_`, and closes it where the paragraph ends.
        let closes_formula = self
            .context
            .iter()
            .any(|line| line.trim_end().ends_with(r"\par"))
            || self
                .context
                .last()
                .is_some_and(|line| line.split_whitespace().count() == 1);
        is_epilogue(&self.text) && !self.context.iter().any(|line| line.starts_with("<*>"))
            || self.text.trim_start().starts_with("==> Fatal")
            || (is_dollar(self) && is_dollar(earlier) && closes_formula)
    }
    fn read_surroundings(&mut self, lines: &[&str], index: usize) {
        let mut following = lines[index + 1..].iter().copied().peekable();
        // A package continues its message on lines such as `(pgfkeys)   more`.
        while let Some(more) =
            following.next_if(|line| line.starts_with('(') || line.starts_with("               "))
        {
            let more = if more.starts_with('(') {
                more.split_once(')').map_or(more, |(_, text)| text)
            } else {
                more
            };
            self.text = format!("{} {}", self.text, more.trim());
        }
        if index >= 2 && lines[index - 2].starts_with("Runaway") {
            self.context
                .extend(lines[index - 2..index].iter().map(|&line| line.to_owned()));
        }
        let is_boilerplate = |line: &&str| {
            ["See the ", "Type ", " ...", "For immediate"]
                .iter()
                .any(|start| line.starts_with(start))
        };
        let mut place_lines = following
            .take(40)
            .filter(|line| !line.trim().is_empty() && !is_boilerplate(line));
        while let Some(line) = place_lines
            .next()
            .filter(|line| !line.starts_with("Here is how") && !line.starts_with("Enter file"))
        {
            self.context
                .push(texkiln_protocol::without_marks(line.trim_end()));
            if line.starts_with("l.") || line.starts_with("<*>") {
                break;
            }
        }
    }
}

/// The first line of each error and warning, without the source that TeX quotes below it.
pub fn complaint_lines(log: &str) -> impl Iterator<Item = &str> {
    log.lines()
        .filter(|line| line.contains(" Error: ") || line.contains(" Warning: "))
}

/// Whether pgf has complained of a node or a path that it does not know.
pub(crate) fn names_unknown_node(log: &str) -> bool {
    ["No shape named", "I do not know the path named"]
        .iter()
        .any(|text| log.contains(text))
}

/// Whether TeX says that it shipped out no page.
pub fn has_no_pages(log: &str) -> bool {
    log.contains("\nNo pages of output")
}

/// Whether a line of a run that goes on after errors starts one.
pub(crate) fn looks_like_an_error(line: &str) -> bool {
    let after_number = |rest: &str| {
        rest.trim_start_matches(|c: char| c.is_ascii_digit())
            .starts_with(": ")
            && !rest.starts_with(':')
    };
    line.starts_with("! ")
        || line
            .match_indices(':')
            .any(|(at, _)| after_number(&line[at + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    const INPUTS: [&str; 2] = ["./main.tex", "./part (1).tex"];

    #[test]
    fn quoted_text_that_starts_like_an_error_is_not_one() {
        let log = "(./main.tex (./part (1).tex\nOverfull \\hbox (9.1pt too wide) in paragraph \
             at lines 3--4\n[]\\OT1/cmr/m/n/10 wide (\n! Not an error\n []\n\n)\n./main.tex:7: \
             Undefined control sequence.\nl.7 \\oops\n\n./main.tex:7:  ==> Fatal error \
             occurred, no output PDF file produced!\n";
        let messages = parse(log, &INPUTS, Errors::Some);
        let seen: Vec<_> = messages
            .iter()
            .map(|m| (m.text.as_str(), m.files.last().unwrap().as_str(), m.line))
            .collect();
        let overfull = (
            "Overfull \\hbox (9.1pt too wide)",
            "./part (1).tex",
            Some(3),
        );
        assert_eq!(
            seen,
            [
                overfull,
                ("Undefined control sequence.", "./main.tex", Some(7))
            ]
        );
    }

    fn kinds(log: &str) -> Vec<MessageKind> {
        parse(log, &INPUTS, Errors::None)
            .into_iter()
            .map(|message| message.kind)
            .collect()
    }

    #[test]
    fn a_label_with_the_word_citation_in_its_key_is_still_a_label() {
        let log = "LaTeX Warning: Reference `citation' on page 1 undefined on input line 3.\n\
        LaTeX Warning: Citation `a' on page 1 undefined on input line 4.\n";
        let undefined = |target, key: &str| MessageKind::Undefined {
            target,
            key: key.into(),
        };
        assert_eq!(
            kinds(log),
            [
                undefined(Target::Label, "citation"),
                undefined(Target::Citation, "a")
            ]
        );
    }

    #[test]
    fn a_page_or_a_float_that_is_too_tall_says_by_how_much() {
        let log = "Overfull \\vbox (70.5pt too high) has occurred\n\
        LaTeX Warning: Float too large for page by 8.0pt on input line 9.\n\
        Underfull \\vbox (badness 10000) has occurred\n";
        assert_eq!(
            kinds(log),
            [
                MessageKind::TooTall { points: 70.5 },
                MessageKind::TooTall { points: 8.0 }
            ]
        );
    }

    #[test]
    fn the_log_of_a_run_that_succeeded_has_no_error_whatever_it_quotes() {
        assert_eq!(kinds("! Printed by the paper itself.\n"), []);
    }
}
