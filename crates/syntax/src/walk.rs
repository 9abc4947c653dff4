//! The one walk through a document: which files TeX reads, in which order, and how much of each.

use crate::commands::{self, Reads};
use crate::conditionals::{Conditional, Switches, is_only_named, opens_conditional};
use crate::includes::{self, Figures, NamedFile};
use crate::source::{self, Source, TexCommand};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// TeX itself stops at this depth.
const DEEPEST_INCLUDE: usize = 15;

/// Gives the path and the text of a file that is named.
pub type Opener<'a> = &'a dyn Fn(&NamedFile) -> Option<(PathBuf, String)>;

/// How much of the text a walk covers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// All but what TeX certainly passes over.
    Read,
    /// All text of each file that is named anywhere, once. It is for what must not miss a file.
    Named,
}

/// One reading of one file.
pub struct Part {
    pub file: PathBuf,
    pub text: String,
    /// Its text with comments, verbatim text and all that TeX passes over blanked. Offsets and
    /// line numbers stay the same.
    pub code: String,
    /// The stretch that counts. It ends with the line of an `\endinput`. Of a whole document that
    /// another includes, it is the body.
    pub read: Range<usize>,
    /// The `\endinput` that ends it.
    end_command: Option<Range<usize>>,
    /// Whether it has an `\endinput` that only TeX can decide.
    pub may_end_early: bool,
    /// Whether it is a whole document inside another, as a subfile is.
    pub is_inner_document: bool,
    /// The folder that `\import` has names in it start from.
    pub base: PathBuf,
    pub includes: Vec<Include>,
}

/// A command that reads a file, with that file.
pub struct Include {
    /// The command with its arguments.
    pub span: Range<usize>,
    pub command: String,
    pub way: Reads,
    pub is_in_group: bool,
    pub part: Part,
}

/// Finds files as TeX does along `search`.
pub fn on_disk(search: &[PathBuf]) -> impl Fn(&NamedFile) -> Option<(PathBuf, String)> {
    move |named| {
        let (_, file) = named.resolve(search)?;
        let text = Source::read(&file).ok()?.text;
        Some((file, text))
    }
}

/// Walks through the document whose main file is `main`, with this text.
pub fn document(main: &Path, text: &str, open: Opener, reach: Reach, figures: Figures) -> Part {
    let mut walker = Walker {
        open,
        reach,
        figures,
        switches: Switches::default(),
        blocked_files: Vec::new(),
        depth: 0,
        environments: 0,
        region: Region::Preamble,
    };
    walker.part(main.to_owned(), text.to_owned(), PathBuf::new(), true)
}

/// The files that `code` names, directly or not, each with its code. They are sorted by path.
pub fn included_files(code: &str, search: &[PathBuf], figures: Figures) -> Vec<(PathBuf, String)> {
    let whole = document(Path::new(""), code, &on_disk(search), Reach::Named, figures);
    let parts = whole.with_all_parts().into_iter().skip(1);
    let mut found = Vec::from_iter(parts.map(|part| (part.file.clone(), part.code.clone())));
    found.sort();
    found
}

/// The main file, whose text is `text`, and then all that it names, figures too.
pub fn whole_document(main: &Path, text: &str, search: &[PathBuf]) -> Vec<(PathBuf, String)> {
    let code = source::code(text);
    let included = included_files(&code, search, Figures::Follow);
    [(main.to_owned(), code)]
        .into_iter()
        .chain(included)
        .collect()
}

/// The same for `\input{name}`: that file, and all that it names.
pub fn file_with_parts(name: &str, search: &[PathBuf], figures: Figures) -> Vec<(PathBuf, String)> {
    included_files(&format!("\\input{{{name}}}"), search, figures)
}

impl Part {
    /// Itself and all that it includes, in the order in which they are opened.
    pub fn with_all_parts(&self) -> Vec<&Self> {
        let inner = self
            .includes
            .iter()
            .flat_map(|include| include.part.with_all_parts());
        [self].into_iter().chain(inner).collect()
    }

    /// Its stretches and those of its parts, in the order of the text.
    pub fn stretches(&self) -> Vec<(&Self, Range<usize>)> {
        let mut stretches = Vec::new();
        let mut start = self.read.start;
        for include in &self.includes {
            stretches.push((self, start..include.span.start));
            stretches.extend(include.part.stretches());
            start = include.span.start;
        }
        stretches.push((self, start..self.read.end));
        stretches
    }

    /// The text that stands for it inside another file, with these stretches replaced.
    pub fn inner_text(&self, mut edits: Vec<(Range<usize>, String)>) -> String {
        edits.extend(
            self.end_command
                .clone()
                .map(|command| (command, String::new())),
        );
        source::replaced(&self.text, self.read.clone(), edits)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Region {
    Preamble,
    Body,
    /// After `\end{document}`.
    Ended,
}

struct Walker<'a> {
    open: Opener<'a>,
    reach: Reach,
    figures: Figures,
    switches: Switches,
    /// The files that are not to be opened: those that are open, or have been if once is enough.
    blocked_files: Vec<PathBuf>,
    depth: usize,
    /// How many environments other than the document are open.
    environments: usize,
    region: Region,
}

fn blank(code: &mut String, stretch: Range<usize>) {
    let blank = |byte: u8| if byte == b'\n' { '\n' } else { ' ' };
    let blanks: String = code[stretch.clone()].bytes().map(blank).collect();
    code.replace_range(stretch, &blanks);
}

/// What `\endinput` leaves of its line: the command and the spaces after it go, and so does the
/// line's end if nothing else is there.
fn end_of_input(code: &str, command: &TexCommand) -> (Range<usize>, usize) {
    let line = command
        .rest
        .split_inclusive('\n')
        .next()
        .unwrap_or_default();
    let line_end = command.end() + line.len();
    let next_word = line_end - line.trim_start().len();
    let is_alone = code[..command.start]
        .rsplit('\n')
        .next()
        .is_none_or(|before| before.trim().is_empty());
    let end = if is_alone || next_word < line_end {
        next_word
    } else {
        command.end()
    };
    (command.start..end, line_end)
}

impl Walker<'_> {
    /// `is_sure` unless TeX may not come to the command that reads this file.
    fn part(&mut self, file: PathBuf, text: String, base: PathBuf, is_sure: bool) -> Part {
        let code = source::code(&text);
        let is_inner_document =
            self.region != Region::Preamble && source::preamble_end(&code).is_some();
        let mut part = Part {
            read: 0..text.len(),
            code: code.clone(),
            end_command: None,
            may_end_early: false,
            is_inner_document,
            includes: Vec::new(),
            base,
            text,
            file: file.clone(),
        };
        self.blocked_files.push(file);
        self.depth += 1;
        match self.reach {
            Reach::Read => {
                self.read(&mut part, &code, is_sure);
                self.blocked_files.pop();
            }
            Reach::Named => source::commands(&code)
                .for_each(|command| self.include(&mut part, &command, false, false)),
        }
        self.depth -= 1;
        blank(&mut part.code, 0..part.read.start);
        blank(&mut part.code, part.read.end..code.len());
        part
    }

    /// Goes through the commands of one file as TeX would.
    fn read(&mut self, part: &mut Part, code: &str, is_sure: bool) {
        let all: Vec<TexCommand> = source::commands(code).collect();
        // By the index of their first command, with that of their last.
        let mut skipped: Vec<Range<usize>> = Vec::new();
        // Skipped text need not have balanced braces.
        let mut skipped_depth = 0;
        // Up to this index, the commands are in a conditional that only TeX can decide.
        let mut undecided_until = 0;
        let mut index = 0;
        while let Some(command) = all.get(index).filter(|next| next.start < part.read.end) {
            let is_in_group = command.depth > skipped_depth;
            if let Some(position) = skipped.iter().position(|stretch| stretch.start == index) {
                let last = skipped.swap_remove(position).end;
                let end = all[last].argument().filter(|_| all[last].name == "end");
                blank(
                    &mut part.code,
                    command.start..end.map_or(all[last].end(), |(_, end)| end),
                );
                skipped_depth += all[last].depth - command.depth;
                index = last + 1;
                continue;
            }
            let is_certain = !is_in_group && index >= undecided_until;
            if opens_conditional(code, &all, index) {
                let is_negated = index > 0 && all[index - 1].name == "unless";
                let outcome = self
                    .switches
                    .outcome(command, is_in_group)
                    .filter(|_| !is_negated);
                match (Conditional::at(code, &all, index, is_in_group), outcome) {
                    (Some(conditional), Some(outcome)) => {
                        skipped.extend(conditional.skipped(outcome));
                        continue;
                    }
                    (Some(conditional), None) => {
                        undecided_until = undecided_until.max(conditional.end)
                    }
                    (None, _) => {}
                }
            } else if command.is("begin", "comment")
                && let Some(length) = all[index..]
                    .iter()
                    .position(|later| later.is("end", "comment"))
            {
                skipped.push(index..index + length);
                continue;
            } else if !is_only_named(code, &all, index) {
                self.note_end(part, code, command, is_certain, is_sure);
                self.switches
                    .note(command, is_certain && is_sure && self.environments == 0);
                self.include(part, command, is_in_group, is_certain && is_sure);
                if self.region == Region::Ended {
                    let end = part.includes.last().map_or(0, |last| last.span.end);
                    part.read.end = part
                        .read
                        .end
                        .min(end.max(command.argument().map_or(0, |(_, end)| end)));
                }
            }
            index += 1;
        }
    }

    /// Notes a command that starts or ends the file, the document or an environment.
    fn note_end(
        &mut self,
        part: &mut Part,
        code: &str,
        command: &TexCommand,
        is_certain: bool,
        is_sure: bool,
    ) {
        let document = command.argument().filter(|(name, _)| *name == "document");
        match (command.name, document) {
            ("endinput", _) if is_certain => {
                let (command, line_end) = end_of_input(code, command);
                blank(&mut part.code, command.clone());
                part.end_command = Some(command);
                part.read.end = line_end;
            }
            ("endinput", _) => part.may_end_early = true,
            ("begin" | "end", Some(_)) if !is_certain => {}
            ("begin", Some((_, end))) if part.is_inner_document => {
                part.read.start = end;
                part.includes.clear();
            }
            ("end", Some(_)) if part.is_inner_document => part.read.end = command.start,
            ("begin", Some(_)) => self.region = Region::Body,
            ("end", Some(_)) if is_sure => self.region = Region::Ended,
            ("begin" | "begingroup", _) if is_certain => self.environments += 1,
            ("end" | "endgroup", _) if is_certain => {
                self.environments = self.environments.saturating_sub(1)
            }
            _ => {}
        }
    }

    /// Follows `command` if it reads a file.
    fn include(&mut self, part: &mut Part, command: &TexCommand, is_in_group: bool, is_sure: bool) {
        let Some(way) = commands::reads(command.name) else {
            return;
        };
        if way == Reads::Package && !self.switches.is_empty() {
            // A package of the author's own may set a switch of the paper.
            for (_, text) in includes::files_named_by(command, &part.base)
                .iter()
                .filter_map(self.open)
            {
                self.switches.forget(|name| text.contains(name));
            }
        }
        let Some((named, end)) = includes::part_named_by(command, &part.base, self.figures) else {
            return;
        };
        let is_allowed = |(file, _): &(PathBuf, String)| {
            !self.blocked_files.contains(file) && self.depth <= DEEPEST_INCLUDE
        };
        match (self.open)(&named).filter(is_allowed) {
            Some((file, text)) => part.includes.push(Include {
                span: command.start..end,
                command: command.name.to_owned(),
                way,
                is_in_group,
                part: self.part(file, text, named.base, is_sure),
            }),
            None => self.switches.forget(|_| true),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_testing::cases::{self, Case};

    /// The code that is read, in order, with single spaces.
    fn read(case: &Case) -> String {
        let open = |named: &NamedFile| {
            let name = named.base.join(&named.name);
            let names = [name.with_extension("tex"), name];
            names.into_iter().find_map(|name| {
                Some((
                    name.clone(),
                    case.file(&texkiln_base::files::with_slashes(&name))?
                        .to_owned(),
                ))
            })
        };
        let main = document(
            "main.tex".as_ref(),
            &case.input,
            &open,
            Reach::Read,
            Figures::Skip,
        );
        let stretches = main.stretches().into_iter();
        let code: Vec<&str> = stretches
            .flat_map(|(part, range)| part.code[range].split_whitespace())
            .collect();
        code.join(" ")
    }

    #[test]
    fn what_tex_reads() {
        cases::check(include_str!("../cases/walk.txt"), read);
    }

    #[test]
    fn files_that_include_each_other_are_listed_once() {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("a.tex", r"\input{b}\cachedfigure{c}"),
            ("b.tex", "\\include{a}%\\input{c}"),
            ("c.tex", ""),
        ] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let count = |figures| file_with_parts("a", &[folder.path().to_owned()], figures).len();
        assert_eq!([count(Figures::Skip), count(Figures::Follow)], [2, 3]);
    }

    #[test]
    fn no_text_stops_the_walk() {
        let pieces = [
            r"\iffalse¦\iftrue¦\ifa¦\if0¦\ifx¦\else¦\fi¦\newif¦\atrue¦\let¦{¦}¦%¦\endinput¦\input{p}¦\input p",
            r"\begin{document}¦\end{document}¦\begin{comment}¦\end{comment}¦\import{d}{q}¦\unless¦\",
        ];
        texkiln_testing::fuzz::fuzz(&pieces, |text, main| {
            let open = |named: &NamedFile| Some((named.name.clone(), text.to_owned()));
            for (part, stretch) in
                document(main, text, &open, Reach::Read, Figures::Skip).stretches()
            {
                assert!(part.code.get(stretch).is_some() && part.code.len() == text.len());
                part.inner_text(Vec::new());
            }
        });
    }
}
