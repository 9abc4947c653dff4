//! Turns a TeX run's messages into diagnostics at the lines that the author wrote.

use super::plan::Plan;
use crate::base::diagnostic::{Diagnostic, Severity, line_at};
use crate::base::files;
use crate::base::text::pattern;
use crate::manifest::limits::Limits;
use crate::stages::document::Document;
use crate::stages::render::Rendered;
use crate::stages::session::Session;
use crate::tex::job::Job;
use crate::tex::latexmk;
use crate::tex::log::{Kind, Message};
use crate::tex::run::Run;
use crate::tex::sources::source;
use std::path::{Path, PathBuf};

const MOST_WARNINGS: usize = 10;

/// The first group of the first of `patterns` that matches.
fn captured(text: &str, patterns: &[&str]) -> Option<String> {
    patterns.iter().find_map(|wanted| Some(pattern(wanted).captures(text)?[1].to_owned()))
}

pub struct Problems<'a> {
    pub rendered: &'a Rendered,
    pub document: &'a Document,
    pub job: &'a Job,
    pub run: &'a Run,
}

impl<'a> Problems<'a> {
    pub fn new(plan: &Plan<'a>, run: &'a Run) -> Self {
        Self { rendered: plan.rendered, document: plan.document, job: plan.job, run }
    }

    fn session(&self) -> &Session {
        &self.rendered.session
    }

    /// The source that the log means by `name`.
    fn source_named(&self, name: &str) -> PathBuf {
        self.run.workspace.original(&self.job.absolute(name)).to_owned()
    }

    /// Whether the author wrote `file`, or a template of theirs did.
    fn is_authors(&self, file: &Path) -> bool {
        let (session, folder) = (self.session(), &self.document.folder);
        let is_ours =
            file.starts_with(session.cache_folder()) || file == session.generated_folder().join("texkiln.sty");
        file == self.document.main
            || (file.starts_with(folder) && *folder != session.root)
            || (file.starts_with(&session.root) && !is_ours)
    }

    /// Why a run failed.
    pub fn failure(&self) -> Diagnostic {
        let error = self.run.messages().into_iter().find(|message| message.kind == Kind::Error);
        let problem = match &error {
            Some(error) => self.explain(error),
            None if self.run.log.contains("\nNo pages of output") => Diagnostic::error("the document has no pages"),
            None => self.bibliography_failure().unwrap_or_else(|| {
                Diagnostic::error("TeX failed without naming a place").details(self.run.finished.last_lines(20))
            }),
        };
        let problem = if problem.file.is_none() { problem.in_file(&self.document.main) } else { problem };
        if self.run.finished.timed_out {
            let message =
                format!("TeX was stopped after {} s without progress", self.session().manifest.limits.tex_seconds);
            let hint = format!("look for a macro that calls itself; or, {}", Limits::how_to_raise("tex_seconds"));
            return Diagnostic { message, ..problem }.hint(hint);
        }
        problem
    }

    /// What is wrong with a run that succeeded. Some of it is serious enough to fail the build.
    pub fn complaints(&self, messages: &[Message]) -> Vec<Diagnostic> {
        let mut complaints: Vec<Diagnostic> = Vec::new();
        for message in messages {
            let plain = Diagnostic::warning(&message.text);
            let complaint = match &message.kind {
                Kind::Undefined { key } => self.undefined(message, key),
                Kind::MissingCharacter { character } => {
                    let placed = self.unprintable(self.place(message, plain.culprit(character)), character);
                    let is_computed = |file: &PathBuf| files::read_lossy(file).contains(character.as_str());
                    let from_data = files::all_under(&self.session().generated_folder()).iter().any(is_computed)
                        && !character.is_ascii();
                    Diagnostic { severity: if from_data { Severity::Error } else { Severity::Warning }, ..placed }
                }
                _ => self.place(message, plain),
            };
            if !complaints.contains(&complaint) {
                complaints.push(complaint);
            }
        }
        complaints.extend(self.overlong_table(messages));
        complaints.sort_by_key(|complaint| complaint.severity != Severity::Error);
        let shown = MOST_WARNINGS + complaints.iter().filter(|complaint| complaint.severity == Severity::Error).count();
        let hidden = complaints.drain(shown.min(complaints.len())..).count();
        complaints.extend((hidden > 0).then(|| Diagnostic::note(format!("TeX has {hidden} more warnings"))));
        complaints
    }

    /// Rows of a generated table that run off the page are lost to the reader, so that is an error.
    fn overlong_table(&self, messages: &[Message]) -> Option<Diagnostic> {
        /// About a bottom margin, and the most that a row is taken to need, in points.
        const ROOM: [f64; 2] = [60.0, 30.0];
        let excess = |message: &Message| {
            captured(&message.text, &[r"^Overfull \\vbox \(([\d.]+)pt", r"^Float too large for page by ([\d.]+)pt"])?
                .parse::<f64>()
                .ok()
        };
        let excess = messages.iter().filter_map(excess).find(|&excess| excess > ROOM[0])?;
        let rows = |file: &&PathBuf| {
            Some(files::read_lossy(file))
                .filter(|text| !text.contains("{longtable}"))
                .map_or(0, |text| text.matches(r"\\").count())
        };
        let tables = self.rendered.outputs.keys().filter(|file| {
            self.run.ingredients().contains(file)
                || source::arguments(&self.document.source.text, "cachedfigure").any(|name| files::stem(file) == name)
        });
        let table =
            tables.max_by_key(rows).filter(|table| rows(table) >= 15 && rows(table) as f64 * ROOM[1] > excess)?;
        let line = files::read_lossy(table).lines().position(|line| line.contains(r"\\"))?;
        let (file, line) = self.rendered.source_of(table, line + 1)?;
        let problem =
            Diagnostic::error(format!("this table of {} rows runs {excess:.0} pt off the page", rows(&table)))
                .at(file, line);
        Some(
            problem.hint(
                r"give `table` the argument `long=true`, load \usepackage{longtable}, and put it outside any float",
            ),
        )
    }

    fn undefined(&self, message: &Message, key: &str) -> Diagnostic {
        let mut known: Vec<String> = Vec::new();
        for file in
            self.run.read.iter().filter(|file| files::extension(file) == "aux" && !message.text.contains("citation"))
        {
            known.extend(source::arguments(&files::read_lossy(file), "newlabel").map(str::to_owned));
        }
        let databases = latexmk::sources(self.job, &self.run.workspace.state(self.job));
        for file in
            databases.into_iter().filter(|file| files::extension(file) == "bib" && message.text.contains("citation"))
        {
            known.extend(
                pattern(r"@\w+\s*\{\s*([^,\s]+)\s*,")
                    .captures_iter(&files::read_lossy(&file))
                    .map(|found| found[1].to_owned()),
            );
        }
        let severity = if self.document.is_lenient { Severity::Warning } else { Severity::Error };
        let mut problem = Diagnostic { severity, ..Diagnostic::error(&message.text) }.suggest(key, known);
        problem.hint.get_or_insert_with(|| {
            "define it; for a draft, set `allow_undefined_references = true` under [paper]".into()
        });
        self.place(message, problem)
    }

    fn explain(&self, error: &Message) -> Diagnostic {
        let context = error.context.join("\n");
        let text = error.text.trim_start_matches("LaTeX Error: ").trim_end_matches('.');
        let plain = Diagnostic::error(text);
        let problem = if let Some(name) = captured(&context, &[r"no value named `(.*?)'"]) {
            let mut problem =
                Diagnostic::error(format!("there is no value `{name}`")).suggest(&name, self.rendered.values.keys());
            problem.hint.get_or_insert_with(|| "add it under [values] in paper.toml".into());
            problem
        } else if text == "Undefined control sequence" {
            let command = captured(&context, &[r"^[^\n]*(\\[A-Za-z@]+) *(?:\n|$)"]).unwrap_or_default();
            let hint = match command.as_str() {
                r"\val" | r"\cachedfigure" | r"\texkilnpoints" => r"add \usepackage{texkiln} to the preamble",
                r"\toprule" | r"\midrule" | r"\bottomrule" => r"add \usepackage{booktabs} to the preamble",
                r"\addplot" => r"this belongs inside an axis, with \usepackage{pgfplots} in the preamble",
                _ => "check its spelling, or load the package that defines it",
            };
            Diagnostic::error(format!("undefined command `{command}`")).culprit(command).hint(hint)
        } else if let Some(file) = captured(
            text,
            &[r"File `(.*)' not found", r"I can't find file `(.*)'", r"Could not read table file '(.*?)'"],
        ) {
            self.missing_file(&file)
        } else if let Some(character) = captured(text, &[r"Unicode character (.) "]) {
            self.unprintable(plain.culprit(&character), &character)
        } else if let Some(start) = captured(&context, &[r"^Runaway.*\n\{?([^\s\\]{3,}(?: [^\s\\]+)?)"]) {
            plain.culprit(start).hint("a `{` or an environment that opens here is never closed")
        } else {
            let named = [r"key '(?:/[^']*/)?([^']*)'", r"Environment (\S+) undefined", r"[`']([^`']{2,})'"];
            let hint = if text.contains("capacity exceeded") {
                "look for a macro that calls itself; draw large plots with `points(…)`, which needs no TeX memory"
            } else if text.contains("textquotedbl") {
                r"add \usepackage{texkiln} to the preamble"
            } else if text.contains("shell-escape") || text.contains("shell escape") {
                "shell escape is off; `shell_escape = true` under [paper] in paper.toml turns it on"
            } else if text.contains("tikz") || text.contains("pgf") {
                "check the spelling of the options, the brackets, and the `;` that ends each path"
            } else {
                "the details show how far TeX had read; -v shows all that it printed"
            };
            let hint = if self.is_in_template(error) && text.contains("Missing $") {
                "text is escaped unless it is marked `| safe`"
            } else if text.contains("Missing $") {
                r"`_`, `^` and symbols such as \alpha belong between `$` signs; in text, write `\_`"
            } else if text.contains("ended by") {
                r"each \begin needs an \end of the same name"
            } else {
                hint
            };
            Diagnostic { culprit: captured(text, &named), ..plain }.hint(hint).details(context)
        };
        self.place(error, problem)
    }

    fn is_in_template(&self, message: &Message) -> bool {
        message.files.last().is_some_and(|file| self.rendered.outputs.contains_key(&self.source_named(file)))
    }

    fn missing_file(&self, file: &str) -> Diagnostic {
        let (problem, stem) =
            (Diagnostic::error(format!("the file `{file}` was not found")), files::stem(Path::new(file)));
        if ["sty", "cls", "def", "bst", "ldf", "fd"].contains(&files::extension(Path::new(file)).as_str()) {
            return problem.culprit(stem).hint(crate::base::programs::how_to_get(file));
        }
        let beside = files::entries(files::parent(&self.document.folder.join(file)));
        let mut problem =
            problem.suggest(&stem, self.rendered.outputs.keys().chain(&beside).map(|path| files::stem(path)));
        problem.hint.get_or_insert_with(|| "paths start at the main file's folder or the project's root".into());
        problem
    }

    /// Names the data file that a character came from, if it came from one.
    fn unprintable(&self, problem: Diagnostic, character: &str) -> Diagnostic {
        let sources =
            self.session().manifest.data.keys().filter_map(|name| self.rendered.provider.data.find(name, character));
        let origins: Vec<String> = sources
            .map(|(file, line)| format!("`{character}` comes from {}:{line}", self.session().shown(&file)))
            .collect();
        let hint = r"declare it with \DeclareUnicodeCharacter, or use xelatex or lualatex with a font that has it";
        problem.details(origins.join("\n")).hint(hint)
    }

    fn bibliography_failure(&self) -> Option<Diagnostic> {
        let log = files::read_lossy(&self.job.file_in(&self.run.workspace.folder, "blg"));
        let not_found = [r"couldn't open (?:database|style) file (\S+)", r"ERROR - Cannot find '(.*)'"];
        if let Some(file) = captured(&format!("{log}{}", self.run.finished.output), &not_found) {
            return Some(self.place(&Message::nowhere(), self.missing_file(&file)));
        }
        if self.run.finished.output.contains("biber: not found") {
            return Some(crate::base::programs::missing_program("biber"));
        }
        let bibtex = pattern(r"(?m)^(?P<text>.*)\n?---line (?P<line>\d+) of file (?P<file>.*\.bib)$").captures(&log);
        let biber = pattern(
            r"Found BibTeX data source '(?P<file>[^']*)'\n(?:.*\n)*?.*ERROR - .*, line (?P<line>\d+), (?P<text>.*)",
        );
        let found = bibtex.or_else(|| biber.captures(&log))?;
        let file = source::resolve(&files::name(Path::new(&found["file"])), &self.job.search)
            .or(source::resolve(&found["file"], &self.job.search));
        let problem = Diagnostic::error(format!("the bibliography cannot be read: {}", &found["text"]));
        Some(
            problem.at(file?, found["line"].parse().ok()?).hint("look for a missing comma or brace here or just above"),
        )
    }

    /// TeX names the line where it noticed, which for the body of a loop, an axis or a caption is the
    /// last one. So the culprit is sought from there upwards, and then in the author's other files.
    fn place(&self, message: &Message, problem: Diagnostic) -> Diagnostic {
        let is_authors = |file: &PathBuf| self.is_authors(file);
        let open: Vec<PathBuf> = message.files.iter().map(|file| self.source_named(file)).collect();
        let innermost = open.iter().rfind(|file| is_authors(file));
        let line = message.line.filter(|_| innermost == open.last());
        let reported = innermost.map(|file| (file.clone(), line));
        let found = problem.culprit.as_deref().filter(|culprit| !culprit.is_empty()).and_then(|culprit| {
            let others = self.run.ingredients().into_iter().filter(is_authors).rev().map(|file| (file, None));
            reported.clone().into_iter().chain(others).chain([(self.document.main.clone(), None)]).find_map(
                |(file, line)| {
                    let code = source::code(&files::read_lossy(&file));
                    let lines = code
                        .match_indices(culprit)
                        .filter(|(at, _)| is_whole_word(&code, *at, culprit))
                        .map(|(at, _)| line_at(&code, at));
                    let mut lines = lines.take_while(|found| line.is_none_or(|line| *found <= line));
                    Some((file, if line.is_some() { lines.last()? } else { lines.next()? }))
                },
            )
        });
        match found.map(|(file, line)| (file, Some(line))).or(reported) {
            Some((file, line)) => {
                let (file, written_at) = self.origin(&file, line.unwrap_or(1));
                Diagnostic {
                    line: line.map(|_| written_at),
                    ..problem.in_file(files::within(&file, &self.session().root))
                }
            }
            None => problem,
        }
    }

    fn origin(&self, file: &Path, line: usize) -> (PathBuf, usize) {
        let real = if file.starts_with(&self.document.folder) { file.canonicalize().ok() } else { None };
        self.rendered.source_of(file, line).unwrap_or((real.unwrap_or(file.to_owned()), line))
    }
}

fn is_whole_word(text: &str, at: usize, word: &str) -> bool {
    let joins = |edge: Option<char>, neighbour: Option<char>| {
        [edge, neighbour].iter().all(|c| c.is_some_and(|c| c.is_ascii_alphabetic()))
    };
    !joins(word.chars().next(), text[..at].chars().next_back())
        && !joins(word.chars().next_back(), text[at + word.len()..].chars().next())
}
