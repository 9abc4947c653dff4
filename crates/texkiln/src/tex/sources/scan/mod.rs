//! Reads a document's sources in order, and makes its [`Outline`].
//!
//! Running text, mathematics and the commands that [`classify`] knows are passed over. A new
//! definition is set aside, to count only for a figure that can reach it. All else goes into the
//! [`history`], and from there into the key of every later figure.

mod classify;
mod definition;
mod history;
mod scope;
#[cfg(test)]
pub mod tests;

use super::definitions::{Definitions, names_in};
use super::includes::{self, Figures};
use super::outline::{CopyName, FigureSite, Outline, SourceFile};
use super::source::{self, Source, TexCommand};
use super::verbatim::{Inert, Verbatims};
use super::{commands, pictures};
use crate::base::diagnostic::line_at;
use crate::base::files;
use classify::{CommandKind, Meaning, Meanings, Surroundings};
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

/// Where a figure stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FigureIn {
    Text,
    Definition,
}

/// Where the scanner goes on after a command or a sign.
struct Resume {
    at: usize,
    /// How a group that follows counts, if it is an argument.
    argument: Option<Treatment>,
}

struct Scanner<'a> {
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
    let definitions = Definitions::of_values(options.values);
    let mut scanner = Scanner {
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

/// Whether the end of `code` lies between brackets that opened on its last line.
fn ends_inside_brackets(code: &str) -> bool {
    code.rfind(['[', ']', '\n'])
        .is_some_and(|at| code.as_bytes()[at] == b'[')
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
            },
        );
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

    /// Takes in a declaration, which holds to the end of the innermost group.
    fn add_setting(&mut self, text: &str) {
        self.history.add_setting(text);
        match self.scopes.last_mut() {
            Some(scope) => scope.settings += text,
            None => self.history.add_lasting(text),
        }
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

    fn key_sites_outside_braces(&mut self) {
        if self.unkeyed_settings.is_empty()
            || self
                .scopes
                .iter()
                .any(|scope| scope.closer == Closer::Brace)
        {
            return;
        }
        self.end_statement();
        let first = self.outline.sites.len() - self.unkeyed_settings.len();
        for (site, settings) in self.outline.sites[first..]
            .iter_mut()
            .zip(self.unkeyed_settings.drain(..))
        {
            self.history.key_next_site(site, &settings);
        }
    }

    /// Reads the command at `start`. `pending` is the argument that an earlier command is waiting
    /// for.
    fn command(&mut self, file: &OpenFile, start: usize, pending: Option<Treatment>) -> Resume {
        let command = TexCommand::at(file.code, start);
        if self.open_files.len() == 1
            && matches!(self.marking, Marking::From(offset) if start >= offset)
        {
            self.marking = Marking::On;
        }
        if let Some(end) = self
            .figure(file, &command, FigureIn::Text)
            .or_else(|| self.definition(file, &command))
        {
            self.history.add_text(&file.text[start..end]);
            return Resume {
                at: end,
                argument: None,
            };
        }
        // A command among the options of another leaves that one waiting for its argument.
        let pending = pending.filter(|_| ends_inside_brackets(&file.code[..start]));
        let was_lasting = self.is_lasting() || pending.is_some_and(|argument| argument.is_lasting);
        let around = Surroundings {
            treatment: self.treatment(),
            in_options: pending.is_some(),
            meanings: &self.meanings,
            definitions: &self.outline.definitions,
        };
        let kind = around.classify(&command);
        let mut argument = around.arguments(command.name, kind);
        let mut end = command.end()
            + source::group_if(&command, &["begin", "end", "val"]).map_or(0, |name| name.len() + 2);
        let mut is_lasting = was_lasting;
        match kind {
            CommandKind::Begin(environment) => {
                is_lasting |= !around.is_harmless(environment);
                self.begin(environment, around.inside(environment), &file.code[end..]);
            }
            CommandKind::End(environment) => drop(self.close(&Closer::End(environment.to_owned()))),
            CommandKind::MathDelimiter => self.toggle_math(command.name),
            CommandKind::Setting => {
                end = command
                    .argument()
                    .filter(|_| command.name == "color")
                    .map_or(end, |(_, end)| end);
                self.add_setting(&file.text[start..end]);
            }
            CommandKind::Text => {}
            CommandKind::InFormula => {
                if let Some(scope) = self.scopes.last_mut() {
                    scope.settings += &file.text[start..end];
                }
            }
            CommandKind::Unknown => {
                is_lasting = true;
                self.unknown_command(&command);
                // The list and the body of a loop follow its variables, which are no commands of
                // their own.
                if self.history.is_in_loop_head() {
                    argument = argument.map(|argument| Treatment {
                        is_opaque: self.treatment().is_opaque,
                        ..argument
                    });
                }
            }
        }
        self.history.add_text(&file.text[start..end]);
        if is_lasting {
            self.history.add_lasting(&file.text[start..end]);
            self.history.add_lasting(" ");
        }
        self.read_included_files(file, &command);
        Resume {
            at: end,
            argument: pending.or(argument),
        }
    }

    fn unknown_command(&mut self, command: &TexCommand) {
        self.outline.names.insert(command.name.to_owned());
        if commands::redefines(command.name)
            && let Some(target) = command.target().or_else(|| Some(command.argument()?.0))
        {
            self.meanings.insert(target.to_owned(), Meaning::Anything);
        }
        if !command.rest.starts_with(['{', '[', '*', '<']) {
            self.unbraced_command_depth.get_or_insert(self.scopes.len());
        }
    }

    /// Opens an environment. `rest` is the code after its name.
    fn begin(&mut self, environment: &str, inside: Treatment, rest: &str) {
        let is_document = environment == "document";
        if is_document && self.region == Region::Preamble {
            self.close_down_to(0);
            self.end_statement();
            self.region = Region::Body;
            self.unbraced_command_depth = None;
        }
        self.scopes
            .push(Scope::new(Closer::End(environment.to_owned()), inside));
        if !is_document {
            self.add_setting(&format!(
                r"\begin{{{environment}}}{}",
                &rest[..source::arguments_length(rest)]
            ));
        }
    }

    /// Reads the files that `command` includes, if that is sure to happen here.
    fn read_included_files(&mut self, file: &OpenFile, command: &TexCommand) {
        if self.treatment().is_opaque || self.open_files.len() > DEEPEST_INCLUDE {
            return;
        }
        for named in includes::files_named_by(command, file.base) {
            let resolve = |name: PathBuf| {
                includes::resolve(&name.to_string_lossy(), self.search).map(|path| (name, path))
            };
            let found = resolve(named.base.join(&named.name)).or_else(|| resolve(named.name));
            let Some((name, path)) = found else { continue };
            if self.open_files.contains(&path) || path.ends_with("texkiln.sty") {
                continue;
            }
            let Ok(source) = Source::read(&path) else {
                continue;
            };
            let name = files::normalize(&name).with_file_name(files::name(&path));
            let can_have_copy = self.marking == Marking::On
                && name.is_relative()
                && !name.starts_with("..")
                && !files::is_one_of(&path, &["sty"]);
            let copy = if can_have_copy {
                CopyName::Included(name)
            } else {
                CopyName::Impossible
            };
            self.read_file(&path, source, copy, &named.base);
        }
    }

    /// Sets a new definition aside, if `command` starts one at the top level. Returns its end.
    fn definition(&mut self, file: &OpenFile, command: &TexCommand) -> Option<usize> {
        let new = (self.scopes.len() <= self.top_depth()).then(|| definition::at(command))??;
        let whole = command.start..new.body.end;
        self.outline
            .definitions
            .add(new.name, &file.text[whole.clone()], &file.code[whole]);
        let body = &file.code[new.body.clone()];
        let mut is_only_text = !commands::is_global(body);
        let mut figures_may_follow = true;
        let mut has_math = false;
        let mut figure_end = 0;
        for used in source::commands(body).filter(|used| used.name != new.name) {
            let start = new.body.start + used.start;
            if start < figure_end {
                continue;
            }
            if figures_may_follow
                && let Some(end) = self.figure(
                    file,
                    &TexCommand::at(file.code, start),
                    FigureIn::Definition,
                )
            {
                is_only_text = false;
                figure_end = end;
                continue;
            }
            has_math |= used.name == "ensuremath" || used.name == "(";
            figures_may_follow &= definition::lets_figures_follow(&used);
            if !definition::is_known_text(used.name, &self.meanings) {
                is_only_text &= has_math || definition::is_enclosed(&used, body);
                self.outline.names.insert(used.name.to_owned());
            }
        }
        self.meanings.insert(
            new.name.to_owned(),
            if is_only_text {
                Meaning::OnlyText
            } else {
                Meaning::Anything
            },
        );
        Some(new.body.end)
    }

    /// Makes a site of the figure that `command` starts, if it starts one that can be marked.
    /// Returns its end.
    fn figure(&mut self, file: &OpenFile, command: &TexCommand, place: FigureIn) -> Option<usize> {
        let here = self.treatment();
        let is_named = command.name == "cachedfigure";
        let is_set_as_written =
            self.region == Region::Body && (!here.is_opaque || is_named && here.is_lasting);
        let can_mark = self.marking == Marking::On
            && file.can_mark
            && (place == FigureIn::Definition || is_set_as_written);
        let end = can_mark.then(|| pictures::end_of(command, file.code))??;
        let span = command.start..end;
        // To skip a cached figure, TeX reads it as an argument, which verbatim text does not
        // survive.
        let stretches = Verbatims::default().inert_stretches(&file.text[span.clone()]);
        let has_verbatim = stretches
            .iter()
            .any(|stretch| matches!(stretch, Inert::Verbatim(_)));
        if has_verbatim
            || (place == FigureIn::Definition
                && !is_named
                && !pictures::is_costly(&file.code[span.clone()]))
        {
            return None;
        }
        if let Some(site) = self
            .outline
            .sites
            .iter_mut()
            .find(|site| site.file == file.path && site.span == span)
        {
            site.is_out_of_order = true;
            return Some(end);
        }
        let site = FigureSite {
            name: command
                .argument()
                .filter(|_| is_named)
                .map(|(name, _)| name.to_owned()),
            is_out_of_order: place == FigureIn::Definition
                || self.scopes.iter().any(|scope| scope.treatment.is_opaque),
            ..self.site_with_its_files(file, span)
        };
        self.outline.sites.push(site);
        // Text around a figure in a formula or an argument does not last, but it does reach the
        // figure.
        self.unkeyed_settings.push(
            self.scopes
                .iter()
                .map(|scope| scope.settings.as_str())
                .collect(),
        );
        if here.is_math {
            self.history.add_formula(
                file.code[..command.start]
                    .rsplit("\n\n")
                    .next()
                    .unwrap_or_default(),
            );
        }
        self.key_sites_outside_braces();
        Some(end)
    }

    /// What a figure's own source tells. The files that it includes are added to the outline.
    fn site_with_its_files(&mut self, file: &OpenFile, span: Range<usize>) -> FigureSite {
        let mut all_text = file.text[span.clone()].to_owned();
        let mut all_code = file.code[span.clone()].to_owned();
        for (path, code) in
            includes::included_files(&file.code[span.clone()], self.search, Figures::Follow)
        {
            let Ok(source) = Source::read(&path) else {
                continue;
            };
            all_text += &source.text;
            all_code += &code;
            let part = SourceFile {
                source,
                code,
                copy: CopyName::Impossible,
                breaks: Vec::new(),
            };
            self.outline.files.entry(path).or_insert(part);
        }
        FigureSite {
            file: file.path.to_owned(),
            line: line_at(file.code, span.start),
            own: files::hash_of(all_text),
            is_global: commands::is_global(&all_code),
            names: names_in(&all_code),
            span,
            ..FigureSite::default()
        }
    }
}
