//! Glossaries, nomenclatures and imakeidx's indexes, which latexmk sorts rightly only if a
//! `latexmkrc` tells it how.

use crate::job::{Job, Lookups};
use crate::workspace::{AuxFiles, Workspace};
use crate::{bib2gls, latexmkrc};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::{files, process};
use texkiln_syntax::{includes, source};

/// One run of makeindex or xindy. Its files are named from the workspace.
struct Sorting {
    style: String,
    input: PathBuf,
    output: PathBuf,
    log: PathBuf,
    options: Vec<String>,
}

/// The lists that a document's auxiliary files call for.
fn wanted(job: &Job, aux_files: &AuxFiles) -> Vec<Sorting> {
    let named = |extension: &str| job.file_name(extension);
    let aux = String::from_utf8_lossy(aux_files.get(&named("aux")).map_or(&[][..], Vec::as_slice));
    let sorting = |style: &str, [log, output, input]: [&str; 3], options: Vec<String>| Sorting {
        style: style.replace('"', ""),
        input: named(input),
        output: named(output),
        log: named(log),
        options,
    };
    let mut wanted = vec![sorting("nomencl.ist", ["nlg", "nls", "nlo"], Vec::new())];
    if let Some(style) = source::arguments(&aux, "@istfilename").find(|name| !name.is_empty()) {
        let is_by_letter = source::arguments(&aux, "@glsorder").any(|order| order == "letter");
        for found in texkiln_base::text::pattern(
            r"\\@newglossary\{([^}]*)\}\{([\w-]+)\}\{([\w-]+)\}\{([\w-]+)\}",
        )
        .captures_iter(&aux)
        {
            let setting = |key: &str| {
                Some(
                    aux.split_once(&format!(r"\@{key}{{{}}}{{", &found[1]))?
                        .1
                        .split('}')
                        .next()?
                        .to_owned(),
                )
            };
            let options = if style.ends_with(".xdy") {
                vec![
                    "-L".into(),
                    setting("xdylanguage")
                        .filter(|name| !name.is_empty())
                        .unwrap_or("english".into()),
                    "-C".into(),
                    "utf8".into(),
                    "-I".into(),
                    "xindy".into(),
                ]
            } else {
                is_by_letter.then(|| "-l".to_owned()).into_iter().collect()
            };
            wanted.push(sorting(style, [&found[2], &found[3], &found[4]], options));
        }
    }
    wanted.extend(index_commands(&aux).filter_map(styled_index));
    wanted.retain(|sorting| aux_files.contains_key(&sorting.input));
    wanted
}

/// The command that imakeidx asks for, for each index. `dialogue.tex` has TeX write them down.
pub(crate) fn index_commands(aux: &str) -> impl Iterator<Item = &str> {
    aux.lines()
        .filter_map(|line| line.strip_prefix("%texkiln index: "))
}

/// The run of makeindex that `command` stands for. latexmk gives every index the same options.
fn styled_index(command: &str) -> Option<Sorting> {
    let input = Path::new(
        command
            .strip_prefix("makeindex ")?
            .split_whitespace()
            .last()?,
    );
    let mut options = latexmkrc::index_options(command);
    let style = match options.iter().position(|option| option == "-s") {
        Some(at) => options.drain(at..at + 2).next_back()?,
        None => String::new(),
    };
    Some(Sorting {
        style,
        input: input.to_owned(),
        output: input.with_extension("ind"),
        log: input.with_extension("ilg"),
        options,
    })
}

/// A text that changes whenever any of those lists must be sorted again.
pub fn digest(job: &Job, aux_files: &AuxFiles) -> String {
    wanted(job, aux_files)
        .iter()
        .map(|sorting| sorting.digest(job, aux_files))
        .chain([bib2gls::digest(job, aux_files)])
        .collect()
}

/// The author's styles and databases that those lists are made with.
pub fn sources(job: &Job, aux_files: &AuxFiles) -> Vec<PathBuf> {
    let sortings = wanted(job, aux_files);
    let styles = sortings
        .iter()
        .filter_map(|sorting| includes::resolve(&sorting.style, &job.search));
    let mut sources: Vec<PathBuf> = styles.chain(bib2gls::databases(job, aux_files)).collect();
    sources.retain(|file| !file.starts_with(&job.cache_folder));
    sources
}

/// Makes all those lists in `workspace`.
pub fn run_all(job: &Job, workspace: &Workspace, aux_files: &AuxFiles) -> Result<()> {
    wanted(job, aux_files)
        .iter()
        .filter(|sorting| job.trust.allows(sorting.program()))
        .try_for_each(|sorting| sorting.run(job, workspace))?;
    if job.trust.allows("bib2gls") {
        bib2gls::run_if_wanted(job, workspace, aux_files)?;
    }
    Ok(())
}

/// The programs that the document's lists need, and that may not start yet.
pub fn waiting_for_trust(job: &Job, aux_files: &AuxFiles) -> BTreeSet<&'static str> {
    let mut programs: BTreeSet<&str> = wanted(job, aux_files)
        .iter()
        .map(Sorting::program)
        .collect();
    programs.extend(bib2gls::requests(aux_files).map(|_| "bib2gls"));
    programs.extend(
        aux_files
            .contains_key(&job.file_name("bcf"))
            .then_some("biber"),
    );
    programs.retain(|program| !job.trust.allows(program));
    programs
}

impl Sorting {
    fn program(&self) -> &'static str {
        if self.style.ends_with(".xdy") {
            "xindy"
        } else {
            "makeindex"
        }
    }

    fn digest(&self, job: &Job, aux_files: &AuxFiles) -> String {
        let style = aux_files
            .get(Path::new(&self.style))
            .map(files::hash_of)
            .or_else(|| files::hash(&includes::resolve(&self.style, &job.search)?));
        format!(
            "{:?}{style:?}{:?}{:?}",
            aux_files.get(&self.input).map(files::hash_of),
            self.options,
            aux_files.get(&self.output).map(files::hash_of)
        )
    }

    /// Sorts the list in `workspace`.
    fn run(&self, job: &Job, workspace: &Workspace) -> Result<()> {
        let is_xindy = self.program() == "xindy";
        let mut command = job.command(self.program(), &workspace.folder, Lookups::NotWanted)?;
        let route = |name: &Path| job.route(&workspace.folder.join(name));
        let style = if workspace.folder.join(&self.style).exists() {
            route(self.style.as_ref())
        } else {
            self.style.clone()
        };
        command.env("openout_any", "a").args(&self.options);
        if !self.style.is_empty() {
            command.args([if is_xindy { "-M" } else { "-s" }, &style]);
        }
        command.args([
            "-t",
            &route(&self.log),
            "-o",
            &route(&self.output),
            &route(&self.input),
        ]);
        let finished = process::run(command, job.stall_limit)?;
        if !finished.succeeded()
            && workspace
                .folder
                .join(&self.input)
                .metadata()
                .is_ok_and(|found| found.len() > 0)
        {
            return Err(
                Diagnostic::error(format!("{} cannot be sorted", self.input.display()))
                    .details(finished.last_lines(12))
                    .into(),
            );
        }
        Ok(())
    }
}
