//! latexmk, which finds and runs BibTeX, biber and makeindex, and then the engine until all is settled.
//!
//! It gets documented options alone. Its database is never kept, since it goes by whole seconds.

use super::job::Job;
use super::run;
use super::sources::source;
use super::workspace::{State, Workspace};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::disk::store;
use crate::base::files;
use crate::base::process::Running;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The kinds of file that the bibliography and index programs read.
pub const LIST_SOURCES: [&str; 5] = ["bib", "bst", "ist", "dbx", "conf"];
/// Paths stay relative, since the project's location may hold characters that a search path cannot.
/// And latexmk would put the document's file names through a shell to look them up.
const SETTINGS: &str = "$normalize_names = 0; $bibtex_fudge = 0; $makeindex_fudge = 0; $kpsewhich = 'NONE';";

#[derive(Clone, Default)]
pub struct Lists {
    /// The author keeps a `.bbl`, which latexmk would overwrite given the chance.
    pub keeps_references: bool,
    /// Arguments for makeindex, such as a style.
    pub index_options: Vec<String>,
}

fn is_safe_in_a_shell(word: &str) -> bool {
    !word.contains(['$', '`', '"', '\'', '\\', '%', '\n', ';', '&', '|', '<', '>'])
}

pub fn start(job: &Job, workspace: &Workspace, format: Option<&Path>, lists: &Lists) -> Result<Running> {
    let made = workspace.state(job).into_keys().map(|name| name.to_string_lossy().into_owned());
    if let Some(name) = made.chain([job.route(&workspace.folder)]).find(|name| !is_safe_in_a_shell(name)) {
        let problem = Diagnostic::error(format!("latexmk would hand the file name `{name}` to a shell"));
        return Err(problem.hint("rename it, with letters, digits, `_` and `-`").into());
    }
    // A missing PDF is what makes latexmk run TeX, whatever the dates say.
    ["pdf", "fdb_latexmk"].into_iter().try_for_each(|kind| store::remove(&job.file_in(&workspace.folder, kind)))?;
    let mut command = job.command("latexmk", &workspace.folder, false);
    let index_options =
        lists.index_options.iter().filter(|word| is_safe_in_a_shell(word)).map(|word| format!("\"{word}\" "));
    let settings = format!("{SETTINGS} $makeindex = 'makeindex {}%O -o %D %S';", index_options.collect::<String>());
    command.args(["-norc", "-e", &settings, "-pdf"]).arg(format!("-pdflatex={} %O %S", job.engine.program()));
    command
        .args(job.options())
        .args(["-halt-on-error", "-synctex=-1"])
        .arg(format!("-outdir={}", job.route(&workspace.folder)));
    command.args(run::format_options(job, format).iter().map(|option| format!("-latexoption={option}")));
    command
        .arg(if lists.keeps_references { "-bibtex-" } else { "-bibtex" })
        .arg(job.route(&job.file_in(&workspace.folder, "tex")));
    // These write only where latexmk tells them to, but by default refuse a path with `..` in it.
    command.env("openout_any_bibtex", "a").env("openout_any_makeindex", "a");
    run::start(job, workspace, command)
}

/// All that a document asks of the bibliography and index programs. Empty if it asks nothing.
pub fn requests(state: &State, lists: &Lists) -> String {
    let (mut requests, mut has_database) = (String::new(), false);
    for (name, content) in state {
        match files::extension(name).as_str() {
            "aux" if !lists.keeps_references => {
                let (text, mut seen) = (String::from_utf8_lossy(content), BTreeSet::new());
                let is_request = |line: &&str| {
                    [r"\citation", r"\bibdata", r"\bibstyle", r"\@input"].iter().any(|start| line.starts_with(start))
                };
                requests.extend(text.lines().filter(is_request).filter(|line| seen.insert(*line)));
                has_database |= text.contains(r"\bibdata");
            }
            "bcf" if !lists.keeps_references => (requests, has_database) = (requests + &files::hash_of(content), true),
            "idx" => (requests, has_database) = (requests + &files::hash_of(content), true),
            _ => {}
        }
    }
    if has_database { files::hash_of(format!("{requests}{:?}", lists.index_options)) } else { String::new() }
}

/// The databases and styles that the lists in `state` were made from, by their programs' logs.
pub fn sources(job: &Job, state: &State) -> BTreeSet<PathBuf> {
    let named = crate::base::text::pattern(
        r"(?:Database file #\d+: |The style file: |data source '|Scanning style file |Config file is ')([^'\n]*?\.\w+)(?:'|\n|\.\.)",
    );
    let logs = state.iter().filter(|(name, _)| files::is_one_of(name, &["blg", "ilg", "glg", "alg", "nlg"]));
    let text: String = logs.map(|(_, content)| String::from_utf8_lossy(content)).collect();
    let found = named.captures_iter(&text).filter_map(|found| source::resolve(&found[1], &job.search));
    found.filter(|file| !file.starts_with(&job.home)).collect()
}

/// Whether latexmk failed only because BibTeX objected to something, and still wrote its list.
pub fn only_the_bibliography_failed(output: &str) -> bool {
    let summary = output.rsplit_once("Collected error summary").map_or("", |(_, summary)| summary);
    let mut failures = summary
        .lines()
        .skip(1)
        .take_while(|line| line.starts_with(' '))
        .filter(|line| line.starts_with("  ") && !line.starts_with("   "))
        .peekable();
    failures.peek().is_some() && failures.all(|line| line.trim_start().starts_with("bibtex"))
}
