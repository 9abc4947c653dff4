//! Tells the cause of a failure from what TeX, BibTeX or biber printed.
//!
//! Those programs speak only English. That is read here and in [`crate::log`], and goes on as
//! types.

use crate::log::LogMessage;
use texkiln_base::text::pattern;
use texkiln_protocol::FromTex;

/// Why TeX stopped.
#[derive(Debug, PartialEq, Eq)]
pub enum Cause {
    /// `\val` was given this name, which has no value.
    UnknownValue(String),
    /// This command, with its backslash, is not defined.
    UndefinedCommand(String),
    MissingFile(String),
    /// This image is there, and the engine cannot read it.
    UnreadableImage(String),
    /// The input has this character, which LaTeX has no definition for.
    UnknownCharacter(String),
    /// An argument that starts with these words is never closed.
    Unclosed(String),
    /// Anything else. `culprit` is a name that the message quotes.
    Other {
        topic: Topic,
        culprit: Option<String>,
    },
}

/// What an error of no special kind is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    MathInText,
    MismatchedEnd,
    Capacity,
    StraightQuote,
    ShellEscape,
    BitmapFont,
    Tikz,
    Unknown,
}

/// Why the bibliography could not be made.
#[derive(Debug, PartialEq, Eq)]
pub enum BibliographyFault {
    MissingFile(String),
    BiberNotInstalled,
    Syntax {
        file: String,
        line: usize,
        text: String,
    },
}

/// The first group of the first of `patterns` that matches.
fn captured(text: &str, patterns: &[&str]) -> Option<String> {
    patterns
        .iter()
        .find_map(|wanted| Some(pattern(wanted).captures(text)?[1].to_owned()))
}

/// An error's own words, without LaTeX's prefix and the full stop.
pub fn summary(error: &LogMessage) -> &str {
    error
        .text
        .trim_start_matches("LaTeX Error: ")
        .trim_end_matches('.')
}

/// The cause of an error in TeX's log.
pub fn of_error(error: &LogMessage) -> Cause {
    const MISSING_FILE: [&str; 4] = [
        r"\(file (.*)\): cannot open",
        r"File `(.*)' not found",
        r"I can't find file `(.*)'",
        r"Could not read table file '(.*?)'",
    ];
    const QUOTED_NAME: [&str; 3] = [
        r"key '(?:/[^']*/)?([^']*)'",
        r"Environment (\S+) undefined",
        r"[`']([^`']{2,})'",
    ];
    let context = error.context.join("\n");
    let text = summary(error);
    if let Some(FromTex::UnknownValue(name)) = FromTex::in_errors(&context).pop() {
        Cause::UnknownValue(name)
    } else if text == "Undefined control sequence" {
        Cause::UndefinedCommand(
            captured(&context, &[r"^[^\n]*(\\[A-Za-z@]+) *(?:\n|$)"]).unwrap_or_default(),
        )
    } else if let Some(file) = captured(text, &MISSING_FILE) {
        Cause::MissingFile(file.replace("-eps-converted-to.pdf", ".eps"))
    } else if let Some(image) = captured(text, &[r"(?i)\(file (?:\./)?(.*\.(?:pdf|png|jpe?g))\)"]) {
        Cause::UnreadableImage(image)
    } else if let Some(character) = captured(text, &[r"Unicode character (.) "]) {
        Cause::UnknownCharacter(character)
    } else if let Some(start) = captured(&context, &[r"^Runaway.*\n\{?([^\s\\]{3,}(?: [^\s\\]+)?)"])
    {
        Cause::Unclosed(start)
    } else {
        Cause::Other {
            topic: topic_of(text),
            culprit: captured(text, &QUOTED_NAME),
        }
    }
}

/// The file whose absence an error comes from, where the error names something else.
pub fn file_behind(error: &LogMessage) -> Option<String> {
    const NAMES: [(&str, &str, &str); 5] = [
        (r"^Font [^=]*=([\w-]+) .*not loadable", "", ".tfm"),
        (r"babel Error: Unknown option [`'](\w+)'", "", ".ldf"),
        (r"Encoding file `([\w.-]+)' not found", "", ""),
        (
            r"did not find the tikz library '([\w.-]+)'",
            "tikzlibrary",
            ".code.tex",
        ),
        (r#"The font "([\w-]+\.(?:otf|ttf))" cannot be"#, "", ""),
    ];
    // The error names no font. Computer Modern in T1 is the one that TeX has only as bitmaps.
    if topic_of(&error.text) == Topic::BitmapFont {
        return Some("sfrm0900.pfb".to_owned());
    }
    NAMES.iter().find_map(|(wanted, before, after)| {
        Some(format!(
            "{before}{}{after}",
            captured(&error.text, &[wanted])?
        ))
    })
}

fn topic_of(text: &str) -> Topic {
    const PHRASES: [(&str, Topic); 9] = [
        ("only possible with scalable", Topic::BitmapFont),
        ("Missing $", Topic::MathInText),
        ("ended by", Topic::MismatchedEnd),
        ("capacity exceeded", Topic::Capacity),
        ("textquotedbl", Topic::StraightQuote),
        ("shell-escape", Topic::ShellEscape),
        ("shell escape", Topic::ShellEscape),
        ("tikz", Topic::Tikz),
        ("pgf", Topic::Tikz),
    ];
    PHRASES
        .iter()
        .find(|(phrase, _)| text.contains(phrase))
        .map_or(Topic::Unknown, |(_, topic)| *topic)
}

/// The fault in the log of BibTeX or biber, or in the output of the latexmk that ran them.
pub fn of_bibliography(log: &str, latexmk_output: &str) -> Option<BibliographyFault> {
    const MISSING_FILE: [&str; 2] = [
        r"couldn't open (?:database|style) file (\S+)",
        r"ERROR - Cannot find '(.*)'",
    ];
    const SYNTAX: [&str; 2] = [
        r"(?m)^(?P<text>.*)\n?---line (?P<line>\d+) of file (?P<file>.*\.bib)$",
        concat!(
            r"Found BibTeX data source '(?P<file>[^']*)'\n(?:.*\n)*?",
            r".*ERROR - .*, line (?P<line>\d+), (?P<text>.*)"
        ),
    ];
    if let Some(file) = captured(&format!("{log}{latexmk_output}"), &MISSING_FILE) {
        return Some(BibliographyFault::MissingFile(file));
    }
    if latexmk_output.contains("biber: not found") {
        return Some(BibliographyFault::BiberNotInstalled);
    }
    let found = SYNTAX
        .iter()
        .find_map(|wanted| pattern(wanted).captures(log))?;
    Some(BibliographyFault::Syntax {
        file: found["file"].to_owned(),
        line: found["line"].parse().ok()?,
        text: found["text"].to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::log::{self, Errors};

    fn cause(log: &str) -> Cause {
        of_error(&log::parse(log, &["./a.tex"], Errors::Some).pop().unwrap())
    }

    #[test]
    fn the_undefined_command_is_the_last_one_that_tex_had_read() {
        let log = "./a.tex:3: Undefined control sequence.\nl.3 \\emph{a} \\oops\n   \\later\n";
        assert_eq!(cause(log), Cause::UndefinedCommand(r"\oops".into()));
    }

    #[test]
    fn a_missing_file_is_named_whoever_looked_for_it() {
        for text in [
            "LaTeX Error: File `x.sty' not found.",
            "I can't find file `x.sty'.",
        ] {
            assert_eq!(
                cause(&format!("! {text}\n")),
                Cause::MissingFile("x.sty".into())
            );
        }
    }

    #[test]
    fn a_key_of_pgf_is_named_without_its_path() {
        let log = "./a.tex:3: Package pgfkeys Error: I do not know the key '/tikz/thik'.\n";
        assert_eq!(
            cause(log),
            Cause::Other {
                topic: Topic::Tikz,
                culprit: Some("thik".into())
            }
        );
    }

    #[test]
    fn bibtex_names_the_line_of_its_database() {
        let log = "I was expecting a `,' or a `}'---line 4 of file refs.bib\n";
        let text = "I was expecting a `,' or a `}'".to_owned();
        assert_eq!(
            of_bibliography(log, ""),
            Some(BibliographyFault::Syntax {
                file: "refs.bib".into(),
                line: 4,
                text
            })
        );
        assert_eq!(of_bibliography("Done.\n", ""), None);
    }
}
