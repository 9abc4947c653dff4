//! latexmk, which finds and runs BibTeX, biber and makeindex, and then the engine until all is
//! settled.
//!
//! It gets documented options alone. Its database is never kept, since it goes by whole seconds.

use crate::cause::{self, BibliographyFault};
use crate::job::{Job, Lookups};
use crate::run;
use crate::workspace::{self, AuxFiles, Workspace};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::Running;
use texkiln_manifest::paper::Engine;
use texkiln_syntax::includes;

/// The kinds of file that the bibliography and index programs read.
pub const LIST_SOURCES: [&str; 5] = ["bib", "bst", "ist", "dbx", "conf"];
/// The logs of those programs.
pub const LIST_LOGS: [&str; 5] = ["blg", "ilg", "glg", "alg", "nlg"];
/// Paths stay relative, since the project's location may hold characters that a search path cannot.
/// And latexmk would put the document's file names through a shell to look them up.
const SETTINGS: &str =
    "$normalize_names = 0; $bibtex_fudge = 0; $makeindex_fudge = 0; $kpsewhich = 'NONE';";
/// XeTeX pipes its pages to xdvipdfmx. Only the same way gives the same bytes.
const CONVERTER: &str = "$xdvipdfmx = 'xdvipdfmx -q -E -o %D < %S';";

/// How the bibliography and the index are to be made.
#[derive(Clone, Default)]
pub struct ListOptions {
    /// The author keeps a `.bbl`, which latexmk would overwrite given the chance.
    pub keeps_references: bool,
    /// Arguments for makeindex, such as a style.
    pub index_options: Vec<String>,
    /// The program to run in place of BibTeX.
    pub bibtex: Option<&'static str>,
}

fn is_safe_in_a_shell(word: &str) -> bool {
    !word.contains([
        '$', '`', '"', '\'', '\\', '%', '\n', ';', '&', '|', '<', '>',
    ])
}

/// Starts latexmk on the workspace's copy of the main file.
pub fn start(
    job: &Job,
    workspace: &Workspace,
    format: Option<&Path>,
    lists: &ListOptions,
) -> Result<Running> {
    let made = workspace
        .aux_files(job)
        .into_keys()
        .map(|name| files::with_slashes(&name));
    if let Some(name) = made
        .chain([job.route(&workspace.folder)])
        .find(|name| !is_safe_in_a_shell(name))
    {
        let problem = Diagnostic::error(format!(
            "latexmk would hand the file name `{name}` to a shell"
        ));
        return Err(problem
            .hint("rename it, with letters, digits, `_` and `-`")
            .into());
    }
    // A missing PDF is what makes latexmk run TeX, whatever the dates say.
    ["pdf", "dvi", "xdv", "fdb_latexmk"]
        .into_iter()
        .try_for_each(|kind| store::remove(&job.file_in(&workspace.folder, kind)))?;
    let mut command = job.command("latexmk", &workspace.folder, Lookups::InLargeBlocks)?;
    let index_options = lists
        .index_options
        .iter()
        .filter(|word| is_safe_in_a_shell(word))
        .map(|word| format!("\"{word}\" "));
    // A paper's source map can hold Perl for biber to run.
    let may_run_biber = job.trust.allows("biber");
    let biber = if may_run_biber {
        ""
    } else {
        "$biber = 'NONE';"
    };
    let wants_biber = job.file_in(&workspace.folder, "bcf").exists();
    let settings = format!(
        "{SETTINGS} {CONVERTER} {biber} $makeindex = 'makeindex {}%O -o %D %S'; $bibtex = '{} %O %S';",
        index_options.collect::<String>(),
        lists
            .bibtex
            .filter(|program| job.trust.allows(program))
            .unwrap_or("bibtex"),
    );
    let (mode, rule) = match job.engine {
        // That way xdvipdfmx runs once, and not after every pass.
        Engine::Xelatex => ("-pdfxe", "-pdfxelatex"),
        engine if engine.writes_dvi() => ("-dvi", "-latex"),
        _ => ("-pdf", "-pdflatex"),
    };
    command
        .args(["-norc", "-f", "-e", &settings, mode])
        .arg(format!("{rule}={} %O %S", job.engine.program()));
    command
        .args(job.options())
        .arg("-synctex=-1")
        .arg(format!("-outdir={}", job.route(&workspace.folder)));
    command.args(
        run::format_options(job, format)
            .iter()
            .map(|option| format!("-latexoption={option}")),
    );
    command
        .arg(
            if lists.keeps_references || (wants_biber && !may_run_biber) {
                "-bibtex-"
            } else {
                "-bibtex"
            },
        )
        .arg(job.route(&workspace.folder.join(workspace::main_copy(job))));
    // These write only where latexmk tells them to, but by default refuse a path with `..` in it.
    command
        .env("openout_any_bibtex", "a")
        .env("openout_any_makeindex", "a");
    run::start(job, workspace, command)
}

/// A hash of all that a document asks of the bibliography and index programs. `None` if it asks
/// nothing.
pub fn requests(aux_files: &AuxFiles, lists: &ListOptions) -> Option<String> {
    let mut requests = String::new();
    let mut has_database = false;
    for (name, content) in aux_files {
        match files::extension(name).as_str() {
            "aux" if !lists.keeps_references => {
                let text = String::from_utf8_lossy(content);
                let mut seen = BTreeSet::new();
                let is_request = |line: &&str| {
                    [r"\citation", r"\bibdata", r"\bibstyle", r"\@input"]
                        .iter()
                        .any(|start| line.starts_with(start))
                };
                requests.extend(
                    text.lines()
                        .filter(is_request)
                        .filter(|line| seen.insert(*line)),
                );
                has_database |= text.contains(r"\bibdata");
            }
            "bcf" if lists.keeps_references => {}
            "bcf" | "idx" => {
                requests += &files::hash_of(content);
                has_database = true;
            }
            // The document wrote this database or style itself, as `filecontents` does.
            kind if LIST_SOURCES.contains(&kind) => requests += &files::hash_of(content),
            _ => {}
        }
    }
    has_database.then(|| {
        files::hash_of(format!(
            "{requests}{:?}{:?}",
            lists.index_options, lists.bibtex
        ))
    })
}

/// The databases and styles that the lists in `aux_files` were made from, by their programs' logs.
pub fn sources(job: &Job, aux_files: &AuxFiles) -> BTreeSet<PathBuf> {
    let named = texkiln_base::text::pattern(concat!(
        r"(?:Database file #\d+: |The style file: |data source '|Scanning style file |",
        r"Config file is ')([^'\n]*?\.\w+)(?:'|\n|\.\.|\.done)"
    ));
    let logs = aux_files
        .iter()
        .filter(|(name, _)| files::is_one_of(name, &LIST_LOGS));
    let text: String = logs
        .map(|(_, content)| String::from_utf8_lossy(content))
        .collect();
    let found = named
        .captures_iter(&text)
        .filter_map(|found| includes::resolve(&found[1], &job.search));
    found
        .filter(|file| !file.starts_with(&job.cache_folder))
        .collect()
}

/// A program that latexmk ran for a list, and that reported a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailedList {
    /// BibTeX, which still writes its list.
    Bibtex,
    Other,
}

/// The worst such failure in latexmk's `output`, if there is one.
pub fn failed_list(output: &str) -> Option<FailedList> {
    // Newer releases of latexmk leave a file that BibTeX missed out of their summary.
    let lacks_file = matches!(
        cause::of_bibliography("", output),
        Some(BibliographyFault::MissingFile(_))
    );
    summarised_failure(output).or(lacks_file.then_some(FailedList::Bibtex))
}

fn summarised_failure(output: &str) -> Option<FailedList> {
    let (_, summary) = output.rsplit_once("Collected error summary")?;
    let lines = summary
        .lines()
        .skip(1)
        .take_while(|line| line.starts_with(' '));
    let rules = lines
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split([' ', ':']).find(|word| !word.is_empty()));
    let failed: Vec<&str> = rules.filter(|rule| !rule.ends_with("latex")).collect();
    match failed[..] {
        [] => None,
        _ if failed.iter().all(|rule| *rule == "bibtex") => Some(FailedList::Bibtex),
        _ => Some(FailedList::Other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn asked(aux: &str, options: &ListOptions) -> Option<String> {
        requests(&[("a.aux".into(), aux.into())].into(), options)
    }

    #[test]
    fn only_a_new_citation_calls_for_a_new_bibliography() {
        let asked = |more: &str| {
            asked(
                &format!("\\bibdata{{r}}\n\\citation{{a}}\n{more}"),
                &ListOptions::default(),
            )
        };
        assert_eq!(asked(""), asked("\\newlabel{x}{1}\n\\citation{a}\n"));
        assert_ne!(asked(""), asked("\\citation{b}\n"));
    }

    #[test]
    fn nothing_is_asked_without_a_database_or_if_the_author_keeps_the_list() {
        assert_eq!(asked("\\citation{a}\n", &ListOptions::default()), None);
        assert_eq!(
            asked(
                "\\bibdata{r}\n",
                &ListOptions {
                    keeps_references: true,
                    ..Default::default()
                }
            ),
            None
        );
    }

    #[test]
    fn a_missing_database_is_a_failure_without_a_summary() {
        assert_eq!(
            failed_list("I couldn't open database file more.bib\n"),
            Some(FailedList::Bibtex)
        );
        assert_eq!(failed_list("Database file #1: own.bib\n"), None);
    }

    #[test]
    fn a_failure_of_the_engine_is_none_of_a_list() {
        let after = |lines: &str| {
            failed_list(&format!(
                "Collected error summary (may duplicate other messages):\n{lines}"
            ))
        };
        assert_eq!(
            after("  pdflatex: gave return code 1\n      Refer to the log\n"),
            None
        );
        assert_eq!(
            after("  pdflatex: gave return code 1\n  bibtex a: errors\n"),
            Some(FailedList::Bibtex)
        );
        assert_eq!(after("  biber a: errors\n"), Some(FailedList::Other));
    }
}
