//! `paper.toml`: its keys, their defaults, and the errors that point into it.

use crate::base::diagnostic::{Diagnostic, Result, line_at};
use crate::base::files;
use crate::data::ReadOptions;
use indexmap::IndexMap;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::time::Duration;
use toml::Spanned;

/// Where a manifest may stand, from the project's root.
pub const LOCATIONS: [&str; 2] = ["paper/paper.toml", "paper.toml"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    pub paper: Paper,
    #[serde(default)]
    pub params: IndexMap<String, Spanned<toml::Value>>,
    #[serde(default)]
    pub data: IndexMap<String, DataSet>,
    #[serde(default)]
    pub values: IndexMap<String, Spanned<toml::Value>>,
    #[serde(default)]
    pub claims: Vec<Claim>,
    #[serde(default)]
    pub limits: Limits,
    #[serde(skip)]
    pub file: PathBuf,
    #[serde(skip)]
    pub text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Paper {
    pub name: Spanned<String>,
    pub main: Spanned<PathBuf>,
    #[serde(default)]
    pub engine: Engine,
    pub templates: Option<Spanned<PathBuf>>,
    pub date: Option<Spanned<toml::value::Datetime>>,
    #[serde(default)]
    pub allow_undefined_references: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    #[default]
    Pdflatex,
    Xelatex,
    Lualatex,
}

impl Engine {
    pub fn program(self) -> &'static str {
        match self {
            Self::Pdflatex => "pdflatex",
            Self::Xelatex => "xelatex",
            Self::Lualatex => "lualatex",
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DataSet {
    pub file: Spanned<PathBuf>,
    pub command: Option<Spanned<Vec<String>>>,
    #[serde(default)]
    pub stdout: bool,
    #[serde(default)]
    pub inputs: Vec<Spanned<String>>,
    pub params: Option<Vec<Spanned<String>>>,
    pub generator: Option<Spanned<String>>,
    #[serde(default)]
    pub args: IndexMap<String, Spanned<toml::Value>>,
    pub committed: Option<bool>,
    format: Option<crate::data::Format>,
    encoding: Option<String>,
    delimiter: Option<char>,
    decimal: Option<crate::data::DecimalMark>,
    header_line: Option<usize>,
    columns: Option<Vec<String>>,
    #[serde(default)]
    text: Vec<String>,
}

impl DataSet {
    pub fn is_generated(&self) -> bool {
        self.command.is_some() || self.generator.is_some()
    }

    pub fn read_options(&self) -> ReadOptions {
        ReadOptions {
            format: self.format,
            encoding: self.encoding.clone(),
            delimiter: self.delimiter,
            decimal: self.decimal,
            header_line: self.header_line,
            columns: self.columns.clone(),
            text: self.text.clone(),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claim {
    pub says: String,
    pub holds: Spanned<String>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Limits {
    pub file_megabytes: u32,
    pub loaded_megabytes: u32,
    pub nesting: u8,
    pub rendered_megabytes: u32,
    pub loop_steps: u64,
    pub template_seconds: u32,
    pub tex_seconds: u32,
    pub command_seconds: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_megabytes: 4096,
            loaded_megabytes: 128,
            nesting: 64,
            rendered_megabytes: 32,
            loop_steps: 20_000_000,
            template_seconds: 30,
            tex_seconds: 60,
            command_seconds: 3600,
        }
    }
}

impl Limits {
    pub fn tex_time(&self) -> Duration {
        Duration::from_secs(self.tex_seconds.into())
    }

    pub fn command_time(&self) -> Duration {
        Duration::from_secs(self.command_seconds.into())
    }

    pub fn how_to_raise(key: &str) -> String {
        format!("if that is intended, raise `{key}` under [limits] in paper.toml")
    }
}

/// Whether `name` can be a file name for TeX, latexmk and arXiv alike.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
}

/// `name` with whatever [`is_plain_name`] rejects replaced.
pub fn plain_name(name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !"_-.".contains(c), "_");
    if is_plain_name(&plain) { plain } else { format!("_{plain}") }
}

fn is_identifier(name: &str) -> bool {
    is_plain_name(name) && !name.contains(['-', '.']) && !name.starts_with(|c: char| c.is_ascii_digit())
}

impl Manifest {
    pub fn load(file: &Path, overrides: &[(String, String)]) -> Result<Self> {
        let text = files::read_text(file)?;
        let parsed: Self = toml::from_str(&text).map_err(|error| syntax_error(&error, &text, file))?;
        let mut manifest = Self { file: file.to_owned(), text, ..parsed };
        manifest.validate()?;
        for (key, text) in overrides {
            manifest.set(key, text)?;
        }
        Ok(manifest)
    }

    /// Whether `name` stands for data or a value in expressions.
    pub fn defines(&self, name: &str) -> bool {
        name == "values" || self.data.contains_key(name) || self.values.contains_key(name)
    }

    pub fn line_of<T>(&self, item: &Spanned<T>) -> usize {
        line_at(&self.text, item.span().start)
    }

    pub fn error_at<T>(&self, item: &Spanned<T>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.file, self.line_of(item))
    }

    fn validate(&self) -> Result<()> {
        let mut problems = Vec::new();
        if !is_plain_name(self.paper.name.get_ref()) {
            let problem = self.error_at(&self.paper.name, "`name` becomes a file name, and this cannot be one");
            problems.push(problem.hint("use letters, digits, `_`, `-` and `.`"));
        }
        let mut check_name = |name: &str, line: usize| {
            if !is_identifier(name) || crate::template::RESERVED_NAMES.contains(&name) {
                let problem = Diagnostic::error(format!("`{name}` cannot be used as a name in templates"));
                let hint = "use letters, digits and `_`, start with a letter, and avoid Tera's own words";
                problems.push(problem.at(&self.file, line).hint(hint));
            }
        };
        self.params.iter().chain(&self.values).for_each(|(name, item)| check_name(name, self.line_of(item)));
        self.data.iter().for_each(|(name, set)| check_name(name, self.line_of(&set.file)));
        for (index, (name, set)) in self.data.iter().enumerate() {
            problems.extend(self.data_problem(name, set, index));
        }
        crate::base::diagnostic::Error::unless_empty(problems)
    }

    fn data_problem(&self, name: &str, set: &DataSet, index: usize) -> Option<Diagnostic> {
        let file = files::normalize(set.file.get_ref());
        let same_output = |other: &DataSet| other.is_generated() && files::normalize(other.file.get_ref()) == file;
        let rival = self.data.iter().take(index).find(|(_, other)| same_output(other));
        let unknown_param = set.params.iter().flatten().find(|param| !self.params.contains_key(param.get_ref()));
        let problem = if set.command.is_some() && set.generator.is_some() {
            "has both a `command` and a `generator`".to_owned()
        } else if set.command.as_ref().is_some_and(|command| command.get_ref().is_empty()) {
            "has an empty `command`".to_owned()
        } else if set.command.is_none() && (set.stdout || set.params.is_some()) {
            "has `stdout` or `params` but no `command`".to_owned()
        } else if set.generator.is_none() && !set.args.is_empty() {
            "has `args` but no `generator`".to_owned()
        } else if !set.is_generated() && !set.inputs.is_empty() {
            "has `inputs` but no `command`".to_owned()
        } else if set.is_generated() && (file.is_absolute() || file.starts_with("..")) {
            "would be written outside the project".to_owned()
        } else if let Some((rival, _)) = rival.filter(|_| set.is_generated()) {
            format!("writes the same file as `{rival}`")
        } else {
            let param = unknown_param?;
            let problem = self.error_at(param, format!("there is no parameter `{}`", param.get_ref()));
            return Some(problem.suggest(param.get_ref(), self.params.keys()));
        };
        Some(self.error_at(&set.file, format!("data set `{name}` {problem}")))
    }

    /// Applies `--set key=text`. The new value must be of the kind that the manifest gives.
    fn set(&mut self, key: &str, text: &str) -> Result<()> {
        use toml::Value::{Float, Integer, String};
        let Some(param) = self.params.get(key) else {
            let problem = Diagnostic::error(format!("--set {key}: there is no such key under [params]"));
            return Err(problem.in_file(&self.file).suggest(key, self.params.keys()).into());
        };
        let value = match (param.get_ref(), text.parse::<toml::Value>()) {
            (old, Ok(new)) if old.same_type(&new) => new,
            (Float(_), Ok(Integer(whole))) => Float(whole as f64),
            (String(_), _) => String(text.to_owned()),
            (old, _) => {
                let message = format!("--set {key}={text}: `{key}` takes a value of type {}", old.type_str());
                return Err(self.error_at(param, message).into());
            }
        };
        *self.params[key].get_mut() = value;
        Ok(())
    }
}

/// The Tera expression that a manifest entry stands for. A string is one; a number is itself.
pub fn expression(entry: &Spanned<toml::Value>) -> String {
    entry.get_ref().as_str().map_or_else(|| entry.get_ref().to_string(), str::to_owned)
}

pub fn syntax_error(error: &toml::de::Error, text: &str, file: &Path) -> Diagnostic {
    let line = line_at(text, error.span().map_or(0, |span| span.start));
    let message = error.message();
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((wrong, known)) if message.starts_with("unknown field") => {
            Diagnostic::error(format!("unknown key `{wrong}`")).at(file, line).suggest(wrong, known)
        }
        _ => Diagnostic::error(message.replace("missing field", "missing key")).at(file, line),
    }
}
