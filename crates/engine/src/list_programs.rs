//! Runs BibTeX, biber and makeindex as latexmk would, on a machine where that cannot start.

use crate::job::{Job, Lookups};
use crate::latexmk::{FailedList, ListOptions};
use crate::run;
use crate::workspace::{AuxFiles, Workspace};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::{files, process};

/// What came of running them.
#[derive(Default)]
pub struct MadeLists {
    pub output: String,
    pub failure: Option<FailedList>,
    /// The paths at which they looked for databases and styles.
    pub sought: BTreeSet<PathBuf>,
}

/// Each program that `aux_files` ask for, with the file that it is to read.
fn wanted<'a>(aux_files: &'a AuxFiles, lists: &ListOptions) -> Vec<(&'static str, &'a Path)> {
    let text_of = |name: &Path| {
        aux_files
            .get(name)
            .map(|content| String::from_utf8_lossy(content))
            .unwrap_or_default()
    };
    // BibTeX reads the files of included parts by itself, unless each has a list of its own.
    let has_list = |name: &Path| {
        let text = text_of(name);
        let parts =
            texkiln_syntax::source::arguments(&text, "@input").map(|part| text_of(part.as_ref()));
        let is_whole = text.contains(r"\bibstyle") || text.contains(r"\@input");
        (text.contains(r"\bibdata") && is_whole)
            || parts.filter(|part| part.contains(r"\bibdata")).count() == 1
    };
    let program_for = |name: &'a PathBuf| match files::extension(name).as_str() {
        "aux" if !lists.keeps_references && has_list(name) => {
            Some((lists.bibtex.unwrap_or("bibtex"), name.as_path()))
        }
        "bcf" if !lists.keeps_references => Some(("biber", name.as_path())),
        "idx" => Some(("makeindex", name.as_path())),
        _ => None,
    };
    aux_files.keys().filter_map(program_for).collect()
}

/// Makes the lists that the auxiliary files in `workspace` ask for.
pub fn run_all(job: &Job, workspace: &Workspace, lists: &ListOptions) -> Result<MadeLists> {
    let mut made = MadeLists::default();
    let aux_files = workspace.aux_files(job);
    for (program, name) in wanted(&aux_files, lists)
        .into_iter()
        .filter(|(program, _)| job.trust.allows(program))
    {
        let file = workspace.folder.join(name);
        let mut command = job.command(program, &workspace.folder, Lookups::InLargeBlocks)?;
        // They write only where they are told to, but by default refuse a path with `..` in it.
        command.env("openout_any", "a");
        match program {
            "makeindex" => command
                .args(&lists.index_options)
                .args(["-o", &job.route(&file.with_extension("ind"))]),
            _ => &mut command,
        };
        command.arg(job.route(&file));
        let lookups = workspace.folder.join(crate::workspace::LOOKUPS_FILE);
        let errors = texkiln_base::disk::store::create(&lookups)?;
        let finished = process::start(command, process::Input::Nothing, None, Some(errors))?
            .finish(job.limit().total, |_| ());
        let lookups = files::read_lossy(&lookups);
        made.sought.extend(run::sought(job, &lookups));
        made.output += &format!(
            "{}{}\n",
            finished.output,
            crate::job::without_lookups(&lookups)
        );
        if !finished.succeeded() && made.failure != Some(FailedList::Other) {
            let is_bibtex = files::extension(name) == "aux";
            // latexmk, too, takes a paper that cites nothing yet for a draft.
            let is_excused =
                is_bibtex && finished.output.contains(r"I found no \citation commands");
            let failure = if is_bibtex {
                FailedList::Bibtex
            } else {
                FailedList::Other
            };
            made.failure = (!is_excused).then_some(failure).or(made.failure);
        }
    }
    Ok(made)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_in_one_part_is_the_whole_papers_and_lists_in_several_are_their_own() {
        let list = r"\bibstyle{plain}\bibdata{refs}";
        let read = |second: &str| {
            let texts = [
                ("main.aux", r"\@input{a.aux}\@input{b.aux}"),
                ("a.aux", list),
                ("b.aux", second),
            ];
            let aux_files = AuxFiles::from(texts.map(|(name, text)| (name.into(), text.into())));
            Vec::from_iter(
                wanted(&aux_files, &ListOptions::default())
                    .iter()
                    .map(|(_, name)| files::stem(name)),
            )
        };
        assert_eq!(read(""), ["a", "main"]);
        assert_eq!(read(list), ["a", "b"]);
    }
}
