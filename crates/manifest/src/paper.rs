//! `paper.toml`: its keys, their defaults, and the errors that point into it.

pub use crate::engine::{Engine, ShellEscape};
use crate::limits::Limits;
use crate::reading::{DateOrder, DecimalMark, Format, MissingCode, ReadOptions};
use crate::submission::Submission;
use crate::targets::Target;
use indexmap::IndexMap;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result, line_at};
use toml::Spanned;

/// Where a manifest may stand, from the project's root.
pub const LOCATIONS: [&str; 2] = ["paper/paper.toml", "paper.toml"];

/// The manifest of a paper that texkiln builds. Paths start at the project's root.
#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    pub paper: Paper,
    /// Settings that templates and steps read, and that `--set` overrides.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "IndexMap<String, serde_json::Value>"))]
    pub params: IndexMap<String, Spanned<toml::Value>>,
    /// Programs that make data, figures or TeX.
    #[serde(default)]
    pub steps: IndexMap<String, StepEntry>,
    /// The data sets, by their names in templates.
    #[serde(default)]
    pub data: IndexMap<String, DataSet>,
    /// Expressions that the prose prints with `\val{name}`.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "IndexMap<String, serde_json::Value>"))]
    pub values: IndexMap<String, Spanned<toml::Value>>,
    /// Statements about the data. A false one stops the build.
    #[serde(default)]
    pub claims: Vec<Claim>,
    #[serde(default)]
    pub limits: Limits,
    pub submission: Option<Submission>,
    /// Named versions of the paper, which `--target` chooses.
    #[serde(default)]
    pub targets: IndexMap<String, Target>,
    #[serde(default)]
    pub audit: AuditEntry,
    #[serde(skip)]
    pub file: PathBuf,
    #[serde(skip)]
    pub text: String,
}

/// The document, and how it is typeset.
#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Paper {
    /// The PDF is `build/<name>.pdf`.
    #[cfg_attr(test, schemars(with = "String"))]
    pub name: Spanned<String>,
    /// The main LaTeX file.
    #[cfg_attr(test, schemars(with = "PathBuf"))]
    pub main: Spanned<PathBuf>,
    #[serde(default)]
    pub engine: Engine,
    /// The folder of templates; by default `templates`.
    #[cfg_attr(test, schemars(with = "Option<PathBuf>"))]
    pub templates: Option<Spanned<PathBuf>>,
    /// The day that `\today` prints.
    #[cfg_attr(test, schemars(with = "Option<serde_json::Value>"))]
    pub date: Option<Spanned<toml::value::Datetime>>,
    /// Makes an undefined reference or citation a warning.
    #[serde(default)]
    pub allow_undefined_references: bool,
    /// Makes TeX's errors warnings, so that the PDF is written all the same.
    #[serde(default)]
    pub keep_going: bool,
    /// Lets the document run any program, or none. By default it may run TeX Live's safe ones.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Option<bool>"))]
    pub shell_escape: ShellEscape,
    /// Keeps all that TeX needs in a committed folder, so that plain latexmk builds a clone.
    #[serde(default)]
    pub portable: bool,
    /// Further main files, such as a talk, that get the same data, values and templates.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<PathBuf>"))]
    pub documents: Vec<Spanned<PathBuf>>,
    /// The paper's own Rust program, such as `["cargo", "xtask"]`, which takes texkiln's place.
    #[cfg_attr(test, schemars(with = "Option<Vec<String>>"))]
    pub program: Option<Spanned<Vec<String>>>,
}

/// What the audit leaves alone.
#[derive(Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct AuditEntry {
    /// Files, folders or patterns whose data is no source.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    pub ignore: Vec<Spanned<String>>,
}

/// A program that makes data, figures or TeX.
#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct StepEntry {
    /// The program and its arguments. A word may hold `<< params.x >>`.
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    pub command: Spanned<Vec<String>>,
    /// Files, folders or patterns that it reads. Project files that it opens are followed anyway.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    pub inputs: Vec<Spanned<String>>,
    /// The files that it writes.
    #[cfg_attr(test, schemars(with = "Vec<PathBuf>"))]
    pub outputs: Vec<Spanned<PathBuf>>,
    /// The parameters that it reads; by default all.
    #[cfg_attr(test, schemars(with = "Option<Vec<String>>"))]
    pub params: Option<Vec<Spanned<String>>>,
    /// Too costly for `build`: only `texkiln run` starts it.
    #[serde(default)]
    pub manual: bool,
}

fn unnamed() -> Spanned<PathBuf> {
    Spanned::new(0..0, PathBuf::new())
}

/// Data that templates and expressions read by name.
#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct DataSet {
    /// Where the data is, or is to be written.
    #[serde(default = "unnamed")]
    #[cfg_attr(test, schemars(with = "PathBuf"))]
    pub file: Spanned<PathBuf>,
    /// A pattern such as `runs/{model}/metrics.json`. The matches make one table, with a column
    /// for each `{part}`.
    #[cfg_attr(test, schemars(with = "Option<String>"))]
    pub files: Option<Spanned<String>>,
    /// The program that makes the file, and its arguments.
    #[cfg_attr(test, schemars(with = "Option<Vec<String>>"))]
    pub command: Option<Spanned<Vec<String>>>,
    /// Whether the command prints the data and does not write the file.
    #[serde(default)]
    pub stdout: bool,
    /// Files, folders or patterns that the command reads.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    pub inputs: Vec<Spanned<String>>,
    /// The parameters that the command reads; by default all.
    #[cfg_attr(test, schemars(with = "Option<Vec<String>>"))]
    pub params: Option<Vec<Spanned<String>>>,
    /// The Rust generator that makes the file.
    #[cfg_attr(test, schemars(with = "Option<String>"))]
    pub generator: Option<Spanned<String>>,
    /// The generator's arguments, as expressions over `params`.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "IndexMap<String, serde_json::Value>"))]
    pub args: IndexMap<String, Spanned<toml::Value>>,
    /// `false` for a generated file that git ignores.
    pub committed: Option<bool>,
    /// By default the extension decides.
    format: Option<Format>,
    /// The code page, such as `windows-1250`.
    encoding: Option<String>,
    /// The character between cells. A space stands for any run of blanks.
    delimiter: Option<char>,
    decimal: Option<DecimalMark>,
    /// The line with the column names.
    header_line: Option<usize>,
    /// Whether the row below the header holds units. It is then left out.
    units_row: Option<bool>,
    /// The text that starts the first line below the table.
    footer: Option<String>,
    /// Names for the columns, in place of the header's.
    columns: Option<Vec<String>>,
    /// Columns that are never numbers or dates.
    #[serde(default)]
    text: Vec<String>,
    /// The sheet of a spreadsheet.
    sheet: Option<String>,
    /// The file's own codes for a missing value.
    #[serde(default)]
    missing: Vec<MissingCode>,
    date_order: Option<DateOrder>,
}

impl DataSet {
    /// Whether the manifest gives it the key `file`.
    pub(crate) fn names_file(&self) -> bool {
        !self.file.span().is_empty()
    }
    /// Whether texkiln makes its file, by a command or a generator.
    pub fn is_generated(&self) -> bool {
        self.command.is_some() || self.generator.is_some()
    }

    /// The keys that say how its file is written.
    pub fn read_options(&self) -> ReadOptions {
        ReadOptions {
            format: self.format,
            encoding: self.encoding.clone(),
            delimiter: self.delimiter,
            decimal: self.decimal,
            header_line: self.header_line,
            units_row: self.units_row,
            footer: self.footer.clone(),
            columns: self.columns.clone(),
            text: self.text.clone(),
            sheet: self.sheet.clone(),
            missing: self.missing.clone(),
            date_order: self.date_order,
        }
    }
}

/// A statement about the data, which every build checks.
#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Claim {
    /// The statement, in words.
    pub says: String,
    /// An expression that is true if the statement is.
    #[cfg_attr(test, schemars(with = "String"))]
    pub holds: Spanned<String>,
}

impl Manifest {
    /// `text` is the content of `file`. It is not yet checked: see `checks`.
    pub fn parse(text: String, file: &Path) -> Result<Self> {
        let parsed: Self =
            toml::from_str(&text).map_err(|error| syntax_error(&error, &text, file))?;
        Ok(Self {
            file: file.to_owned(),
            text,
            ..parsed
        })
    }

    /// Whether a build may run programs that the manifest or the document chooses.
    pub fn starts_programs(&self) -> bool {
        self.paper.shell_escape == ShellEscape::Full
            || !self.steps.is_empty()
            || self.data.values().any(|set| set.command.is_some())
    }

    /// The path of `paper.lock`, which lies beside the manifest.
    pub fn lock_file(&self) -> PathBuf {
        self.file.with_file_name("paper.lock")
    }

    /// From the project's root.
    pub fn templates_folder(&self) -> &Path {
        self.paper
            .templates
            .as_ref()
            .map_or(Path::new("templates"), |folder| folder.get_ref())
    }

    /// The line on which a data set names its file or files.
    pub fn line_of_set(&self, set: &DataSet) -> usize {
        set.files
            .as_ref()
            .map_or_else(|| self.line_of(&set.file), |pattern| self.line_of(pattern))
    }

    /// Whether `name` stands for data or a value in expressions.
    pub fn defines(&self, name: &str) -> bool {
        name == "values" || self.data.contains_key(name) || self.values.contains_key(name)
    }

    /// The line of the manifest on which `item` starts.
    pub fn line_of<T>(&self, item: &Spanned<T>) -> usize {
        line_at(&self.text, item.span().start)
    }

    /// An error at the line of `item`.
    pub fn error_at<T>(&self, item: &Spanned<T>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.file, self.line_of(item))
    }

    /// Applies `--set key=text`. The new value must be of the kind that the manifest gives.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        use toml::Value::{Float, Integer, String};
        let Some(param) = self.params.get(key) else {
            let problem =
                Diagnostic::error(format!("--set {key}: there is no such key under [params]"));
            return Err(problem
                .in_file(&self.file)
                .suggest(key, self.params.keys())
                .into());
        };
        let value = match (param.get_ref(), text.parse::<toml::Value>()) {
            (old, Ok(new)) if old.same_type(&new) => new,
            (Float(_), Ok(Integer(whole))) => Float(whole as f64),
            (String(_), _) => String(text.to_owned()),
            (old, _) => {
                let message = format!(
                    "--set {key}={text}: `{key}` takes a value of type {}",
                    old.type_str()
                );
                return Err(self.error_at(param, message).into());
            }
        };
        *self.params[key].get_mut() = value;
        Ok(())
    }
}

/// The Tera expression that a manifest entry stands for. A string is one; a number is itself.
pub fn expression(entry: &Spanned<toml::Value>) -> String {
    entry
        .get_ref()
        .as_str()
        .map_or_else(|| entry.get_ref().to_string(), str::to_owned)
}

/// An error of the TOML parser, at its line of `file`.
pub fn syntax_error(error: &toml::de::Error, text: &str, file: &Path) -> Diagnostic {
    let line = line_at(text, error.span().map_or(0, |span| span.start));
    let message = error.message();
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((wrong, known)) if message.starts_with("unknown field") => {
            Diagnostic::error(format!("unknown key `{wrong}`"))
                .at(file, line)
                .suggest(wrong, known)
        }
        _ => Diagnostic::error(message.replace("missing field", "missing key")).at(file, line),
    }
}

impl Manifest {
    /// The least manifest, with `more` from its line 4 on. It is for tests, in any crate.
    pub fn sample(more: &str) -> Result<Self> {
        let text = format!("[paper]\nname = 'a'\nmain = 'a.tex'\n{more}");
        Self::parse(text, Path::new("paper.toml"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_key_is_named_with_the_nearest() {
        let error = Manifest::sample("portabel = true").err().unwrap();
        assert_eq!(error.to_string(), "paper.toml:4: unknown key `portabel`");
        assert_eq!(
            error.diagnostics()[0].hint.as_deref(),
            Some("did you mean `portable`?")
        );
    }

    #[test]
    fn an_override_keeps_the_type_of_its_parameter() {
        let mut manifest = Manifest::sample("[params]\nrate = 0.5\nname = 'a'\ncount = 1").unwrap();
        manifest.set("rate", "2").unwrap();
        manifest.set("name", "7").unwrap();
        assert_eq!(manifest.params["rate"].get_ref().as_float(), Some(2.0));
        assert_eq!(manifest.params["name"].get_ref().as_str(), Some("7"));
        assert!(manifest.set("count", "1.5").is_err());
    }

    #[test]
    fn a_step_that_lists_its_parameters_depends_on_no_others() {
        let manifest = Manifest::sample(
            "[params]\na = 1\nb = 2\n[steps.s]\ncommand = ['x']\noutputs = ['o']\nparams = ['b']",
        )
        .unwrap();
        assert_eq!(
            manifest.parameters_of(&manifest.producers()[0]),
            [("b".into(), "2".into())].into()
        );
    }
}
