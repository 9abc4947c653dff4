//! Reads a document's sources in order, and makes its [`Outline`].
//!
//! Running text, mathematics and the commands that `classify` knows are passed over. A new
//! definition is set aside, to count only for a figure that can reach it. All else goes into the
//! `history`, and from there into the key of every later figure.

mod classify;
mod definition;
mod effects;
mod history;
mod scope;
mod sites;
#[cfg(test)]
pub(crate) mod tests;

use crate::definitions::Definitions;
use crate::outline::{CopyName, Outline, SourceFile};
use crate::source::{self, Source};
use crate::verbatim::{Inert, Verbatims};
use classify::Meanings;
use history::{History, Region};
use scope::{Closer, Scope, Treatment};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

const DEEPEST_INCLUDE: usize = 15;

/// Whether figures become sites, to be marked and cached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marking {
    Off,
    /// From this offset of the main file on.
    From(usize),
    On,
}

/// What a scan needs besides the main file.
pub struct ScanOptions<'a> {
    /// Where `\input` looks.
    pub search: &'a [PathBuf],
    /// The TeX that `\val` prints for each name.
    pub values: &'a BTreeMap<String, String>,
    pub marking: Marking,
}

/// One file as it is being read.
struct OpenFile<'a> {
    path: &'a Path,
    text: &'a str,
    /// `text` without comments.
    code: &'a str,
    can_mark: bool,
    /// The folder that `\import` added.
    base: &'a Path,
}

/// Where the scanner goes on after a command or a sign.
struct Resume {
    at: usize,
    /// How a group that follows counts, if it is an argument.
    argument: Option<Treatment>,
}

/// Gives the text of an included file.
pub type SourceReader<'a> = &'a dyn Fn(&Path) -> Option<Source>;

struct Scanner<'a> {
    read: SourceReader<'a>,
    search: &'a [PathBuf],
    outline: Outline,
    marking: Marking,
    region: Region,
    open_files: Vec<PathBuf>,
    scopes: Vec<Scope>,
    /// How many groups were open at an unknown command without braces. Such a command may take
    /// anything up to the end of its paragraph or its group.
    unbraced_command_depth: Option<usize>,
    meanings: Meanings,
    history: History,
    /// The settings at each of the last sites that have no key yet. A key waits for the end of the
    /// braces around it.
    unkeyed_settings: Vec<String>,
}

/// Scans the document whose main file is `main`, with the text `source`.
pub fn outline(main: &Path, source: Source, options: &ScanOptions) -> Outline {
    outline_with(main, source, options, &|file| Source::read(file).ok())
}

/// The same, with the included files as `read` gives them.
pub fn outline_with(
    main: &Path,
    source: Source,
    options: &ScanOptions,
    read: SourceReader,
) -> Outline {
    let definitions = Definitions::of_values(options.values);
    let mut scanner = Scanner {
        read,
        search: options.search,
        outline: Outline {
            main: main.to_owned(),
            definitions,
            ..Outline::default()
        },
        marking: options.marking,
        region: Region::Preamble,
        open_files: Vec::new(),
        scopes: Vec::new(),
        unbraced_command_depth: None,
        meanings: Meanings::new(),
        history: History::default(),
        unkeyed_settings: Vec::new(),
    };
    scanner.read_file(main, source, CopyName::Main, Path::new(""));
    scanner.close_down_to(0);
    scanner.end_statement();
    scanner.history.complete_keys(&mut scanner.outline);
    scanner.outline
}

/// Whether only options stand in `between`, so that a group after it is still an argument of the
/// command before.
fn keeps_argument_open(between: &str) -> bool {
    let between = between.trim().trim_start_matches('*');
    between.is_empty() || between.starts_with(['[', '<']) || between.ends_with(']')
}

impl Scanner<'_> {
    fn treatment(&self) -> Treatment {
        self.scopes
            .last()
            .map_or(Treatment::default(), |scope| scope.treatment)
    }

    /// How many groups are open at the top level of the region. The body is the `document`
    /// environment.
    fn top_depth(&self) -> usize {
        usize::from(self.region == Region::Body)
    }

    fn is_lasting(&self) -> bool {
        self.region == Region::Preamble
            || self.unbraced_command_depth.is_some()
            || self.treatment().is_lasting
    }

    fn is_between_preamble_statements(&self) -> bool {
        self.region == Region::Preamble && self.scopes.is_empty()
    }

    fn read_file(&mut self, path: &Path, source: Source, copy: CopyName, base: &Path) {
        let code = source::code(&source.text);
        let depth = self.scopes.len();
        // A file has one copy, under the name by which it was first read.
        let earlier_copy = self
            .outline
            .files
            .get(path)
            .map(|earlier| earlier.copy.clone());
        let can_mark = copy != CopyName::Impossible
            && earlier_copy.as_ref().is_none_or(|earlier| *earlier == copy);
        self.open_files.push(path.to_owned());
        if self.region == Region::Preamble {
            self.hash_verbatim_text(
                &source.text[..source::preamble_end(&code).unwrap_or(code.len())],
            );
        }
        let mut breaks = self.read_text(&OpenFile {
            path,
            text: &source.text,
            code: &code,
            can_mark,
            base,
        });
        self.open_files.pop();
        self.close_down_to(depth.max(self.top_depth()).min(self.scopes.len()));
        if earlier_copy.is_some() {
            breaks.clear();
        }
        let copy = earlier_copy.unwrap_or(copy);
        self.outline.files.insert(
            path.to_owned(),
            SourceFile {
                source,
                code,
                copy,
                breaks,
                read_from: None,
            },
        );
    }

    /// Verbatim text in a preamble is not printed, so it is a file that is written or code that is
    /// run, and any figure may depend on it.
    fn hash_verbatim_text(&mut self, preamble: &str) {
        for stretch in Verbatims::default().inert_stretches(preamble) {
            if let Inert::Verbatim(stretch) = stretch {
                self.history.add_to_keys(&preamble[stretch]);
            }
        }
    }

    /// Reads a file from one command or sign to the next. Returns the offsets at which TeX could
    /// wait.
    fn read_text(&mut self, file: &OpenFile) -> Vec<usize> {
        let code = file.code;
        let mut breaks = Vec::new();
        let mut resume = Resume {
            at: 0,
            argument: None,
        };
        while resume.at < code.len() {
            let at = resume.at;
            let sign = code[at..]
                .find(['\\', '{', '}', '$', '\n'])
                .map_or(code.len(), |length| at + length);
            self.plain_text(file, at..sign);
            let argument = resume
                .argument
                .filter(|_| keeps_argument_open(&code[at..sign]));
            if argument.is_some_and(|argument| argument.is_lasting) && !self.is_lasting() {
                self.history.add_lasting(&file.text[at..sign]);
            }
            resume = match code.as_bytes().get(sign) {
                None => break,
                Some(b'\\') => self.command(file, sign, argument),
                Some(b'{') => self.open_brace(file, sign, argument),
                Some(b'}') => {
                    self.plain_text(file, sign..sign + 1);
                    Resume {
                        at: sign + 1,
                        argument: self.close(&Closer::Brace),
                    }
                }
                Some(b'$') => {
                    let at = sign + scope::dollar_length(&self.scopes, &code[sign..]);
                    self.plain_text(file, sign..at);
                    self.toggle_math(&code[sign..at]);
                    Resume { at, argument }
                }
                Some(_) => self.end_line(file, sign, argument, &mut breaks),
            };
        }
        breaks
    }

    fn plain_text(&mut self, file: &OpenFile, stretch: Range<usize>) {
        self.history.add_text(&file.text[stretch.clone()]);
        if self.is_between_preamble_statements() {
            // Comments and empty lines mean nothing there.
            self.history.add_lasting(file.code[stretch].trim());
        } else if self.is_lasting() {
            self.history.add_lasting(&file.text[stretch]);
        }
    }

    fn open_brace(&mut self, file: &OpenFile, at: usize, argument: Option<Treatment>) -> Resume {
        let treatment = argument.unwrap_or(Treatment {
            is_argument: false,
            ..self.treatment()
        });
        self.scopes.push(Scope {
            next_argument: argument,
            ..Scope::new(Closer::Brace, treatment)
        });
        self.plain_text(file, at..at + 1);
        Resume {
            at: at + 1,
            argument: None,
        }
    }

    fn end_line(
        &mut self,
        file: &OpenFile,
        at: usize,
        argument: Option<Treatment>,
        breaks: &mut Vec<usize>,
    ) -> Resume {
        self.plain_text(file, at..at + 1);
        // Judged on the text, since a line that holds only a comment ends no paragraph.
        let line = file.text[..at].rsplit('\n').next().unwrap_or_default();
        let ends_paragraph = line.trim().is_empty();
        if ends_paragraph {
            self.unbraced_command_depth
                .take_if(|depth| *depth >= self.scopes.len());
            if !self.is_lasting() || self.is_between_preamble_statements() {
                self.end_statement();
            }
        }
        let is_break = ends_paragraph || file.code[..at].trim_end().ends_with(r"\begin{document}");
        let is_at_top = self.region == Region::Body && self.scopes.len() == 1;
        if is_break && is_at_top && file.code.as_bytes()[at - line.len()..at] == *line.as_bytes() {
            breaks.push(at + 1);
        }
        Resume {
            at: at + 1,
            argument: argument.filter(|_| !ends_paragraph),
        }
    }

    fn end_statement(&mut self) {
        self.history
            .end_statement(self.region, &self.outline.definitions);
    }

    fn toggle_math(&mut self, sign: &str) {
        if self
            .scopes
            .last()
            .is_some_and(|scope| matches!(scope.closer, Closer::InlineMath | Closer::OtherMath))
        {
            self.close_down_to(self.scopes.len() - 1);
        } else {
            let closer = if sign == "$" {
                Closer::InlineMath
            } else {
                Closer::OtherMath
            };
            let treatment = Treatment {
                is_math: true,
                ..self.treatment()
            };
            self.scopes.push(Scope {
                settings: sign.to_owned(),
                ..Scope::new(closer, treatment)
            });
        }
    }

    /// Ends a group. Returns how a further argument counts, if the group was one.
    fn close(&mut self, closer: &Closer) -> Option<Treatment> {
        let index = scope::ended_by(&self.scopes, closer)?;
        let next_argument = self.scopes[index].next_argument;
        self.close_down_to(index);
        next_argument
    }

    fn close_down_to(&mut self, depth: usize) {
        self.scopes.truncate(depth);
        self.unbraced_command_depth
            .take_if(|its_depth| *its_depth > depth);
        self.key_sites_outside_braces();
    }
}
