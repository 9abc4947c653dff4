//! Reads a document's sources in order, and makes its [`Outline`].
//!
//! Running text, mathematics and the commands in `words` are passed over. A new definition is set aside,
//! to count only for a figure that can reach it. All else is *lasting*: it goes into the key of every later figure.

use super::definitions::{Definitions, Names, names_in};
use super::outline::{Outline, Placed, Site};
use super::scope::{Closer, Manner, Scope};
use super::source::{self, Command, Source, Verbatims, commands};
use super::{pictures, words};
use crate::base::diagnostic::line_at;
use crate::base::files;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

const DEEPEST_INCLUDE: usize = 15;

pub struct Setting<'a> {
    /// Where `\input` looks.
    pub search: &'a [PathBuf],
    pub values: &'a BTreeMap<String, String>,
    /// Figures are marked from this offset of the main file on. `None` marks none.
    pub marks_from: Option<usize>,
}

/// One file as it is being read.
struct Text<'a> {
    file: &'a Path,
    text: &'a str,
    code: &'a str,
    can_mark: bool,
    /// The folder that `\import` added.
    base: &'a Path,
}

#[derive(Default)]
struct Scanner {
    outline: Outline,
    search: Vec<PathBuf>,
    marks_from: usize,
    is_marking: bool,
    in_body: bool,
    open_files: Vec<PathBuf>,
    scopes: Vec<Scope>,
    lasting: blake3::Hasher,
    lasting_names: Names,
    /// The lasting text of the paragraph in hand.
    statement: String,
    /// A command without braces may take anything up to the end of its paragraph. This is its depth.
    absorbing: Option<usize>,
    /// All the text so far, and every setting so far.
    everything: blake3::Hasher,
    all_settings: blake3::Hasher,
    follows_labels: bool,
    /// For each command and environment that the author defined, whether it only sets text.
    is_text: HashMap<String, bool>,
    /// Each site with its settings. Its key waits for the end of the braces around it.
    unkeyed: Vec<(usize, String)>,
    /// For each site, the lasting names before it.
    earlier_names: Vec<Names>,
}

pub fn outline(main: &Path, source: Source, setting: &Setting) -> Outline {
    let outline =
        Outline { main: main.to_owned(), definitions: Definitions::of_values(setting.values), ..Outline::default() };
    let (search, marks_from) = (setting.search.to_vec(), setting.marks_from.unwrap_or(usize::MAX));
    let mut scanner = Scanner { outline, search, marks_from, ..Scanner::default() };
    scanner.file(main, source, Some(PathBuf::new()), Path::new(""));
    scanner.finish()
}

impl Scanner {
    fn manner(&self) -> Manner {
        self.scopes.last().map_or(Manner::default(), |scope| scope.manner)
    }

    fn file(&mut self, file: &Path, source: Source, name: Option<PathBuf>, base: &Path) {
        let (code, height) = (source::code(&source.text), self.scopes.len());
        let known = self.outline.files.get(file).map(|placed| placed.name.clone());
        // One that was first read without marks gets none later.
        let name = name.filter(|name| known.as_ref().is_none_or(|known| known.as_ref() == Some(name)));
        self.open_files.push(file.to_owned());
        let mut breaks = self.walk(&Text { file, text: &source.text, code: &code, can_mark: name.is_some(), base });
        self.open_files.pop();
        self.close_to(height.max(usize::from(self.in_body)).min(self.scopes.len()));
        breaks.retain(|_| known.is_none());
        self.outline.files.insert(file.to_owned(), Placed { source, code, name: known.unwrap_or(name), breaks });
    }

    /// Returns the breaks.
    fn walk(&mut self, text: &Text) -> Vec<usize> {
        let (code, mut at, mut breaks) = (text.code, 0, Vec::new());
        let mut argument: Option<Manner> = None;
        while at < code.len() {
            let next = code[at..].find(['\\', '{', '}', '$', '\n']).map_or(code.len(), |length| at + length);
            self.pass(text, at..next);
            // Options may stand between a command and its argument.
            let between = code[at..next].trim().trim_start_matches('*');
            argument =
                argument.filter(|_| between.is_empty() || between.starts_with(['[', '<']) || between.ends_with(']'));
            if argument.is_some_and(|manner| manner.is_lasting) && !self.is_lasting() {
                self.keep(&text.text[at..next]);
            }
            at = next + 1;
            match code.as_bytes().get(next) {
                None => break,
                Some(b'\\') => (at, argument) = self.command(text, next, argument),
                Some(b'{') => {
                    let manner = argument.unwrap_or(Manner { is_argument: false, ..self.manner() });
                    self.scopes.push(Scope {
                        closer: Closer::Brace,
                        manner,
                        settings: String::new(),
                        next_argument: argument.take(),
                    });
                    self.pass(text, next..at);
                }
                Some(b'}') => {
                    self.pass(text, next..at);
                    argument = self.close(&Closer::Brace);
                }
                Some(b'$') => {
                    at += usize::from(
                        code[at..].starts_with('$') && self.scopes.last().is_none_or(|scope| scope.settings != "$"),
                    );
                    self.pass(text, next..at);
                    self.toggle_math(&code[next..at]);
                }
                Some(_) => {
                    self.pass(text, next..at);
                    // Judged on the text, since a line that holds only a comment ends no paragraph.
                    let line = text.text[..next].rsplit('\n').next().unwrap_or_default();
                    let ends_paragraph = line.trim().is_empty();
                    if ends_paragraph {
                        self.end_paragraph();
                        argument = None;
                    }
                    let is_break = ends_paragraph || code[..next].trim_end().ends_with(r"\begin{document}");
                    if is_break
                        && self.in_body
                        && self.scopes.len() == 1
                        && code.as_bytes()[next - line.len()..next] == *line.as_bytes()
                    {
                        breaks.push(at);
                    }
                }
            }
        }
        breaks
    }

    fn is_lasting(&self) -> bool {
        !self.in_body || self.absorbing.is_some() || self.manner().is_lasting
    }

    /// Text that is no command.
    fn pass(&mut self, text: &Text, stretch: Range<usize>) {
        self.everything.update(text.text[stretch.clone()].as_bytes());
        if !self.in_body && self.scopes.is_empty() {
            // Between statements of the preamble, comments and empty lines come and go.
            self.keep(text.code[stretch].trim());
        } else if self.is_lasting() {
            self.keep(&text.text[stretch]);
        }
    }

    fn keep(&mut self, text: &str) {
        self.lasting.update(text.as_bytes());
        self.statement += text;
    }

    fn set(&mut self, text: &str) {
        self.all_settings.update(text.as_bytes());
        match self.scopes.last_mut() {
            Some(scope) => scope.settings += text,
            None => self.keep(text),
        }
    }

    fn end_paragraph(&mut self) {
        self.absorbing = self.absorbing.filter(|&depth| depth < self.scopes.len());
        if !self.is_lasting() || !self.in_body && self.scopes.is_empty() {
            self.end_statement();
        }
    }

    /// A statement that acts on a counter or a label makes the harmless text before it matter.
    fn end_statement(&mut self) {
        let names = names_in(&source::code(&std::mem::take(&mut self.statement)));
        let reached = self.outline.definitions.reach(&names);
        let reads = |name: &&String| words::reads_a_counter(name) || words::reads_its_place(name);
        if self.in_body && reached.iter().any(reads) && reached.iter().any(|name| words::evaluates(name)) {
            self.lasting.update(self.everything.finalize().as_bytes());
            self.follows_labels = true;
        }
        self.lasting_names.extend(names);
    }

    fn toggle_math(&mut self, sign: &str) {
        if self.scopes.last().is_some_and(|scope| scope.closer == Closer::Math) {
            self.close(&Closer::Math);
        } else {
            let manner = Manner { is_math: true, ..self.manner() };
            self.scopes.push(Scope { closer: Closer::Math, manner, settings: sign.to_owned(), next_argument: None });
        }
    }

    /// Returns how a following argument counts.
    fn close(&mut self, closer: &Closer) -> Option<Manner> {
        // An environment may open in one argument and close in another.
        let reachable = self.scopes.iter().rposition(|scope| scope.closer == Closer::Brace).unwrap_or(0);
        let index =
            self.scopes.iter().rposition(|scope| scope.closer == *closer).filter(|&index| index >= reachable)?;
        let next = self.scopes[index].next_argument;
        self.close_to(index);
        next
    }

    fn close_to(&mut self, height: usize) {
        self.scopes.truncate(height);
        self.absorbing = self.absorbing.filter(|&depth| depth <= height);
        if !self.scopes.iter().any(|scope| scope.closer == Closer::Brace) {
            self.key_sites();
        }
    }

    fn key_sites(&mut self) {
        if self.unkeyed.is_empty() {
            return;
        }
        self.end_statement();
        for (index, settings) in std::mem::take(&mut self.unkeyed) {
            let site = &mut self.outline.sites[index];
            site.key = format!("{}{}{settings}", site.own, self.lasting.finalize());
            site.follows_labels = self.follows_labels;
            site.is_out_of_order |= self.lasting_names.contains("loop");
            self.earlier_names[index] = self.lasting_names.iter().cloned().chain(names_in(&settings)).collect();
        }
    }

    /// Returns where to go on, and how an argument that follows counts.
    fn command(&mut self, text: &Text, start: usize, before: Option<Manner>) -> (usize, Option<Manner>) {
        let Some(command) = commands(&text.code[start..]).next().map(|found| Command { start, ..found }) else {
            return (start + 1, None);
        };
        let (name, here) = (command.name, self.manner());
        let mut end = start + 1 + name.len();
        self.is_marking |= self.open_files.len() == 1 && start >= self.marks_from;
        if let Some(end) = self.site(text, &command, false).or_else(|| self.definition(text, &command)) {
            self.everything.update(&text.text.as_bytes()[start..end]);
            return (end, None);
        }
        let argument = ["begin", "end", "val"].contains(&name).then(|| source::group(command.rest)).flatten();
        end += argument.map_or(0, |argument| argument.len() + 2);
        // A command among the options of another leaves that one waiting for its argument.
        let in_options = before.filter(|_| {
            let earlier = text.code[..start].rfind(['[', ']', '\n']);
            earlier.is_some_and(|at| text.code.as_bytes()[at] == b'[')
        });
        let is_text = self.is_text.get(name).copied().unwrap_or_else(|| {
            words::TEXT.contains(name)
                || !name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '@')
                || (words::LENGTHS.contains(name) && (here.is_argument || in_options.is_some()))
        });
        let unknown = Manner { is_lasting: true, is_opaque: here.is_opaque || !words::BOXES.contains(name), ..here };
        let was_lasting = self.is_lasting() || in_options.is_some_and(|manner| manner.is_lasting);
        let (mut is_lasting, mut next) = (was_lasting, None);
        match (name, argument) {
            ("begin", Some(environment)) => {
                (is_lasting, next) = self.begin(environment, &command.rest[environment.len() + 2..])
            }
            ("end", Some(environment)) => drop(self.close(&Closer::End(environment.to_owned()))),
            ("(" | ")" | "[" | "]", _) => self.toggle_math(name),
            _ if words::SETTINGS.contains(name) && !self.is_text.contains_key(name) => {
                end = command.argument().filter(|_| name == "color").map_or(end, |(_, end)| end);
                self.set(&text.text[start..end]);
            }
            _ if is_text || ["input", "include"].contains(&name) && command.argument().is_some() => {
                let is_math = name == "ensuremath" || here.is_math && !name.starts_with("text") && name != "mbox";
                next = Some(Manner { is_math, is_argument: true, is_lasting: here.is_lasting, ..unknown });
            }
            _ if here.is_math
                && !words::is_global(name)
                && !self.outline.definitions.are_global(&[name.to_owned()].into()) =>
            {
                if let Some(scope) = self.scopes.last_mut().filter(|scope| scope.settings != "$") {
                    scope.settings += &text.text[start..end];
                }
                next = Some(Manner { is_lasting: here.is_lasting, ..unknown });
            }
            _ => {
                self.outline.names.insert(name.to_owned());
                if let Some(target) = command.target().filter(|_| words::redefines(name)) {
                    self.is_text.insert(target.to_owned(), false);
                } else if let Some((environment, _)) = command.argument().filter(|_| words::redefines(name)) {
                    self.is_text.insert(environment.to_owned(), false);
                }
                let takes_braces = command.rest.starts_with(['{', '[', '*', '<']);
                if !takes_braces && self.absorbing.is_none() {
                    self.absorbing = Some(self.scopes.len());
                }
                // The list and the body of a loop follow its variables.
                let in_loop = self.statement.rsplit(['{', '\n']).next().is_some_and(|line| line.contains(r"\foreach"));
                (is_lasting, next) =
                    (true, Some(Manner { is_opaque: unknown.is_opaque && (here.is_opaque || !in_loop), ..unknown }));
            }
        }
        self.everything.update(&text.text.as_bytes()[start..end]);
        if is_lasting || was_lasting {
            self.keep(&text.text[start..end]);
            self.keep(" ");
        }
        self.include(text, &command);
        (end, in_options.or(next))
    }

    /// Returns whether the opening is lasting, and how the environment's arguments count.
    fn begin(&mut self, environment: &str, rest: &str) -> (bool, Option<Manner>) {
        let (here, plain) = (self.manner(), environment.trim_end_matches('*'));
        if environment == "document" && !self.in_body {
            self.close_to(0);
            self.end_statement();
            (self.in_body, self.absorbing) = (true, None);
        }
        let is_math = here.is_math || words::MATH_ENVIRONMENTS.contains(plain);
        let own = self.is_text.get(environment).copied();
        let is_known = own.unwrap_or(is_math || words::TEXT_ENVIRONMENTS.contains(plain));
        let is_plain_group = is_known || self.outline.definitions.has(environment);
        let manner = Manner {
            is_lasting: here.is_lasting || !is_plain_group,
            is_opaque: here.is_opaque || !is_plain_group,
            is_math,
            is_argument: false,
        };
        let manner = if environment == "document" { Manner::default() } else { manner };
        self.scopes.push(Scope {
            closer: Closer::End(environment.to_owned()),
            manner,
            settings: String::new(),
            next_argument: None,
        });
        if environment != "document" {
            self.set(&format!(r"\begin{{{environment}}}{}", &rest[..source::arguments_length(rest)]));
        }
        (!is_known, Some(Manner { is_lasting: manner.is_lasting || !is_known, is_argument: true, ..manner }))
    }

    /// Reads a file that `command` includes, if that is sure to happen here.
    fn include(&mut self, text: &Text, command: &Command) {
        if self.manner().is_opaque || self.open_files.len() > DEEPEST_INCLUDE {
            return;
        }
        for (name, base) in source::files_named_by(command, text.base) {
            let candidates = [base.join(&name), name.clone()];
            let found = candidates
                .iter()
                .find_map(|name| Some((name, source::resolve(&name.to_string_lossy(), &self.search)?)));
            let Some((name, file)) =
                found.filter(|(_, file)| !self.open_files.contains(file) && !file.ends_with("texkiln.sty"))
            else {
                continue;
            };
            let Ok(source) = Source::read(&file) else { continue };
            let mut name = files::normalize(name);
            name.set_file_name(files::name(&file));
            let can_stand_in =
                self.is_marking && name.is_relative() && !name.starts_with("..") && !files::is_one_of(&file, &["sty"]);
            self.file(&file, source, can_stand_in.then_some(name), &base);
        }
    }

    /// Sets a new definition aside. Returns its end.
    fn definition(&mut self, text: &Text, command: &Command) -> Option<usize> {
        let is_environment = words::NEW_ENVIRONMENTS.contains(command.name);
        if !(is_environment || words::NEW_COMMANDS.contains(command.name))
            || self.scopes.len() > usize::from(self.in_body)
        {
            return None;
        }
        let name = if is_environment { command.argument()?.0 } else { command.target()? };
        let rest = command.rest.trim_start_matches(['*', ' ']);
        let rest = rest.strip_prefix('\\').and_then(|rest| rest.strip_prefix(name)).unwrap_or(rest);
        let (from, length) = (text.code.len() - rest.len(), source::arguments_length(rest));
        let (whole, body) = (command.start..from + length, &rest[..length]);
        // A name with `@` is meant for a package's eyes, which may put it together from parts.
        if !body.ends_with(['}', ']']) || name.contains('@') || (!is_environment && name.starts_with("the")) {
            return None;
        }
        self.outline.definitions.add(name, &text.text[whole.clone()], &text.code[whole.clone()]);
        let (mut only_text, mut is_plain, mut pictures_end, mut in_math) = (true, true, 0, false);
        let used: Vec<Command> = commands(body).filter(|used| used.name != name).collect();
        for used in &used {
            let Some(inner) = commands(&text.code[from + used.start..]).next().filter(|_| used.start >= pictures_end)
            else {
                continue;
            };
            let inner = Command { start: from + used.start, ..inner };
            in_math |= used.name == "ensuremath" || used.name == "(";
            let is_known = self.is_text.get(used.name).copied().unwrap_or_else(|| {
                [&words::TEXT, &words::LENGTHS].iter().any(|list| list.contains(used.name))
                    || !used.name.starts_with(char::is_alphabetic)
            });
            match is_plain.then(|| self.site(text, &inner, true)).flatten() {
                Some(end) => (only_text, pictures_end) = (false, end - from),
                None => {
                    only_text &= is_known
                        || in_math
                        || body[..used.start].matches('$').count() % 2 == 1
                        || used.depth > 1 && words::SETTINGS.contains(used.name);
                    is_plain &= ["begin", "end"].contains(&used.name)
                        && used.argument().is_some_and(|(name, _)| words::TEXT_ENVIRONMENTS.contains(name))
                        || [&words::BOXES, &words::SETTINGS, &words::LENGTHS]
                            .iter()
                            .any(|list| list.contains(used.name));
                    if !is_known {
                        self.outline.names.insert(used.name.to_owned());
                    }
                }
            }
        }
        self.is_text.insert(name.to_owned(), only_text && !words::is_global(body));
        Some(whole.end)
    }

    /// Notes a figure that starts at `command`. Returns its end.
    fn site(&mut self, text: &Text, command: &Command, in_macro: bool) -> Option<usize> {
        let is_named = command.name == "cachedfigure";
        let is_open = !self.manner().is_opaque || is_named && self.manner().is_lasting && self.in_body;
        let end = (self.is_marking && text.can_mark && (in_macro || self.in_body && is_open))
            .then(|| pictures::end_of(command, text.code))??;
        let (span, code) = (command.start..end, &text.code[command.start..end]);
        // To pass over a cached figure, TeX reads it as an argument, which verbatim text does not survive.
        let has_verbatim =
            Verbatims::default().inert_stretches(&text.text[span.clone()]).iter().any(|(_, is_comment)| !is_comment);
        if has_verbatim || (in_macro && !is_named && !pictures::is_costly(code)) {
            return None;
        }
        if let Some(site) = self.outline.sites.iter_mut().find(|site| site.file == text.file && site.span == span) {
            site.is_out_of_order = true;
            return Some(end);
        }
        let (mut own, mut all_code) = (text.text[span.clone()].to_owned(), code.to_owned());
        for (file, code) in source::included_files(code, &self.search, true) {
            let Ok(source) = Source::read(&file) else { continue };
            (own, all_code) = (own + &source.text, all_code + &code);
            self.outline.files.entry(file).or_insert(Placed { source, code, name: None, breaks: Vec::new() });
        }
        // Text around a figure in a formula or an argument does not last, but it does reach the figure.
        let settings: String = self.scopes.iter().map(|scope| scope.settings.as_str()).collect();
        self.unkeyed.push((self.outline.sites.len(), settings));
        self.earlier_names.push(Names::new());
        self.outline.sites.push(Site {
            file: text.file.to_owned(),
            line: line_at(text.code, span.start),
            name: command.argument().filter(|_| is_named).map(|(name, _)| name.to_owned()),
            own: files::hash_of(own),
            is_out_of_order: in_macro || self.scopes.iter().any(|scope| scope.manner.is_opaque),
            is_global: words::is_global(&all_code),
            names: names_in(&all_code),
            span,
            ..Site::default()
        });
        if self.manner().is_math {
            self.lasting.update(text.code[..command.start].rsplit("\n\n").next().unwrap_or_default().as_bytes());
        }
        self.close_to(self.scopes.len());
        Some(end)
    }

    fn finish(mut self) -> Outline {
        self.close_to(0);
        self.end_statement();
        let lasting = format!("{}{}", self.lasting.finalize(), self.all_settings.finalize());
        self.outline.add_definitions_to_keys(lasting, &self.lasting_names, &self.earlier_names, self.follows_labels);
        self.outline
    }
}
