//! What each kind of command does to the scanner's state.

use super::classify::{CommandKind, Meaning, Surroundings};
use super::history::Region;
use super::scope::{Closer, Scope, Treatment};
use super::sites::FigureIn;
use super::{DEEPEST_INCLUDE, Marking, OpenFile, Resume, Scanner, definition};
use crate::outline::CopyName;
use crate::outline::Place;
use crate::source::{self, TexCommand};
use crate::{commands, includes};
use texkiln_base::files;

/// Whether the end of `code` lies between brackets that opened on its last line.
fn ends_inside_brackets(code: &str) -> bool {
    code.rfind(['[', ']', '\n'])
        .is_some_and(|at| code.as_bytes()[at] == b'[')
}

impl Scanner<'_> {
    /// Reads the command at `start`. `pending` is the argument that an earlier command is waiting
    /// for.
    pub(super) fn command(
        &mut self,
        file: &OpenFile,
        start: usize,
        pending: Option<Treatment>,
    ) -> Resume {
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
            self.history.add_command(&file.text[start..end]);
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
            + source::group_if(&command, &["begin", "end", "val", "valof"])
                .map_or(0, |name| name.len() + 2);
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
        self.history.add_command(&file.text[start..end]);
        self.history.add_variant(&file.text[end..]);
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

    /// Takes in a declaration, which holds to the end of the innermost group.
    fn add_setting(&mut self, text: &str) {
        self.history.add_setting(text);
        match self.scopes.last_mut() {
            Some(scope) => scope.settings += text,
            None => self.history.add_lasting(text),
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
            let Some((name, path)) = named.resolve(self.search) else {
                continue;
            };
            if self.open_files.contains(&path) || path.ends_with("texkiln.sty") {
                continue;
            }
            let Some(source) = (self.read)(&path) else {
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
            self.outline.files.entry(path).and_modify(|included| {
                included.read_from = Some(Place {
                    file: file.path.to_owned(),
                    offset: command.start + 1,
                });
            });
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
}
