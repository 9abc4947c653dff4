//! The auxiliary files between two passes, and whether the lists among them are current.
//!
//! A *list* is a bibliography, an index or a glossary: a file that a program other than TeX makes.

use super::plan::Plan;
use super::problems::failure;
use super::record::{self, BuildRecord, ListRecord};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::cache::Record;
use texkiln_base::diagnostic::{Result, Severity};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_engine::cause::{self, BibliographyFault};
use texkiln_engine::latexmk::FailedList;
use texkiln_engine::list_programs::{self, MadeLists};
use texkiln_engine::passes::{Beginning, Pass, PassResult};
use texkiln_engine::run::Run;
use texkiln_engine::start::EngineStart;
use texkiln_engine::workspace::AuxFiles;
use texkiln_engine::workspace::Workspace;
use texkiln_engine::{citations, latexmk, sorters};
use texkiln_syntax::outline::SiteNumbers;
use texkiln_syntax::source;

/// The kinds of file that lists are made from. One that a pass no longer writes must not linger.
const LIST_INPUTS: [&str; 6] = ["aux", "idx", "bcf", "glo", "acn", "nlo"];

/// Where the list of references among the auxiliary files came from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ReferenceList {
    /// From the citations that TeX wrote, if there is a list at all.
    FromTex,
    /// From the citations that the sources seem to have. TeX has yet to say what it cites.
    Guessed,
}

/// What the next pass starts from.
pub(super) struct AuxState<'a> {
    plan: &'a Plan<'a>,
    pub files: AuxFiles,
    pub lists: ListRecord,
    pub references: ReferenceList,
    /// The sites that get no marks, since TeX has not run them.
    pub unmarked: SiteNumbers,
    /// The last good build, if these files started as its own.
    inherited: Option<&'a BuildRecord>,
    /// What the programs said that made the lists for the pass in hand, where there is no latexmk.
    made_lists: Option<MadeLists>,
}

/// The inputs of lists among `aux_files` that the last pass did not write, and that nothing it
/// wrote refers to.
fn obsolete_files(aux_files: &AuxFiles, written: &BTreeSet<&Path>) -> Vec<PathBuf> {
    let lists = written
        .iter()
        .filter(|name| files::extension(name) == "aux")
        .filter_map(|name| aux_files.get(*name));
    let lists: String = lists
        .map(|content| String::from_utf8_lossy(content))
        .collect();
    let named: Vec<PathBuf> = source::arguments(&lists, "@input")
        .map(|name| files::normalize(Path::new(&name.replace('"', ""))))
        .collect();
    let is_obsolete = |name: &&PathBuf| {
        files::is_one_of(name, &LIST_INPUTS)
            && !written.contains(name.as_path())
            && !named.contains(name)
    };
    aux_files.keys().filter(is_obsolete).cloned().collect()
}

/// Whether a pass would set other pages with the files `written` than with those `read`.
fn differ(read: &AuxFiles, written: &AuxFiles) -> bool {
    // No pass reads these reports, and they can change at every run.
    let is_for_tex = |(name, _): &(&PathBuf, &Vec<u8>)| {
        !files::is_one_of(name, &latexmk::LIST_LOGS) && !files::name(name).ends_with(".run.xml")
    };
    let read = read.iter().filter(is_for_tex);
    read.ne(written.iter().filter(is_for_tex))
}

impl<'a> AuxState<'a> {
    /// The files that the `last` good build left, if they suit today's document. Otherwise it
    /// starts from nothing.
    pub(super) fn after(plan: &'a Plan<'a>, last: Option<&'a Record<BuildRecord>>) -> Result<Self> {
        let cache = &plan.rendered.session.cache;
        let is_usable = |last: &&Record<BuildRecord>| {
            let mut kept = last.outputs.clone();
            kept.retain(|file, _| cache.path(file).starts_with(record::aux_folder(plan.job)));
            last.result.aux_identity == plan.aux_identity() && cache.changed(&kept).is_empty()
        };
        let inherited = last.filter(is_usable).map(|last| &last.result);
        let mut files = inherited.map_or_else(AuxFiles::new, |_| record::read_aux_files(plan.job));
        plan.author_lists
            .add_to(&mut files, plan.job, &plan.outline)?;
        let lists = inherited.map(|last| &last.lists);
        Ok(Self {
            plan,
            files,
            lists: lists.cloned().unwrap_or_default(),
            references: ReferenceList::FromTex,
            unmarked: plan.sites_not_run_in(inherited),
            inherited,
            made_lists: None,
        })
    }

    /// What the next engine is started with.
    pub(super) fn start(&self) -> EngineStart<'_> {
        self.plan.start(&self.files, &self.unmarked)
    }

    /// Unmarks each site in a copy that `run` read without getting to it. Returns whether there
    /// was one. `reached` are the sites that it got to.
    pub(crate) fn unmark_unrun(&mut self, run: &Run, reached: &SiteNumbers) -> bool {
        let given = &run.workspace.given;
        let read: BTreeSet<&PathBuf> = run.read.iter().filter_map(|file| given.get(file)).collect();
        let count = self.unmarked.len();
        let sites = self.plan.outline.sites.iter().enumerate();
        let unrun =
            sites.filter(|(number, site)| read.contains(&site.file) && !reached.contains(number));
        self.unmarked.extend(unrun.map(|(number, _)| number));
        self.unmarked.len() > count
    }

    /// Whether the files started as those of the last good build.
    pub(crate) fn is_inherited(&self) -> bool {
        self.inherited.is_some()
    }

    /// What the first pass can expect of these files.
    pub(crate) fn beginning(&self) -> Beginning {
        if self.plan.document.is_plain {
            Beginning::Plain
        } else if self.is_inherited() && self.references == ReferenceList::FromTex {
            Beginning::UsableAuxFiles
        } else {
            Beginning::IncompleteAuxFiles
        }
    }

    /// If the sources have new citations, lists their references before TeX runs. That saves a
    /// pass.
    pub(crate) fn guess_references(&mut self) -> Result<()> {
        let plan = self.plan;
        if plan.document.is_plain || plan.author_lists.options.keeps_references {
            return Ok(());
        }
        let mut added = citations::keys(plan.job, &plan.outline);
        added.retain(|key| self.inherited.is_none_or(|last| !last.cited.contains(key)));
        let name = plan.job.file_name("bbl");
        let list = citations::list_with(plan.job, &plan.outline, &self.files, &added)?;
        if let Some(list) = list.filter(|list| self.files.get(&name) != Some(list)) {
            self.files.insert(name, list);
            self.lists.requests = None;
            self.references = ReferenceList::Guessed;
        }
        Ok(())
    }

    /// Goes on to the files that a pass wrote, sorts the glossaries, and says how the pass went.
    /// `read` are the files that it started with, unless those were these.
    pub(crate) fn advance(
        &mut self,
        run: &Run,
        pass: Pass,
        read: Option<AuxFiles>,
    ) -> Result<PassResult> {
        let job = self.plan.job;
        let references = std::mem::replace(&mut self.references, ReferenceList::FromTex);
        if !run.reached_end() {
            let is_excusable = !run.finished.was_stopped() && self.may_be_to_blame(run, references);
            return Ok(if is_excusable {
                PassResult::FailedOnOldFiles
            } else {
                PassResult::Failed
            });
        }
        let mut files = self.files_left_by(run)?;
        // latexmk may stop too soon: it misses a change that keeps a file's size and second.
        let mut has_changed = differ(read.as_ref().unwrap_or(&self.files), &files);
        if self.sort_glossaries(run, &files)? {
            files = run.workspace.aux_files(job);
            self.lists.sortings = sorters::digest(job, &files);
            has_changed = true;
        }
        let requests = latexmk::requests(&files, &self.plan.author_lists.options);
        if references == ReferenceList::Guessed && requests.is_none() {
            // The document asks for no list after all.
            has_changed |= files.remove(&job.file_name("bbl")).is_some();
        }
        self.files = files;
        if let Some(made) = self.made_lists.take() {
            let mut told = run.clone();
            told.finished.output = made.output;
            told.sought.extend(made.sought);
            self.note_lists_made(&told, self.lists.requests.clone(), made.failure);
            has_changed |= self.drop_references_without_database();
        }
        if pass == Pass::Latexmk {
            self.note_lists_made(run, requests, latexmk::failed_list(&run.finished.output));
            has_changed |= self.drop_references_without_database();
        } else if requests.is_none() {
            self.lists = ListRecord {
                sortings: std::mem::take(&mut self.lists.sortings),
                ..ListRecord::default()
            };
        } else if requests != self.lists.requests
            || !self
                .plan
                .rendered
                .session
                .cache
                .changed(&self.lists.sources)
                .is_empty()
        {
            return Ok(PassResult::ListsStale);
        }
        Ok(if has_changed {
            PassResult::AuxFilesChanged
        } else if self.is_newly_at_fault(run) {
            PassResult::FailedOnOldFiles
        } else {
            PassResult::Unchanged
        })
    }

    /// Makes the lists without latexmk, in the workspace of the `last` pass.
    pub(crate) fn make_lists(&mut self, last: &Workspace) -> Result<()> {
        let (job, options) = (self.plan.job, &self.plan.author_lists.options);
        self.lists.requests = latexmk::requests(&self.files, options);
        self.made_lists = Some(list_programs::run_all(job, last, options)?);
        self.files = last.aux_files(job);
        Ok(())
    }

    /// Whether the first error of `run` lies in one of these files.
    fn has_error_in_own_file(&self, run: &Run) -> bool {
        let name = run
            .errors()
            .into_iter()
            .next()
            .and_then(|mut error| error.files.pop());
        name.is_some_and(|name| self.is_own(run, &self.plan.job.absolute(&name)))
    }

    fn is_own(&self, run: &Run, file: &Path) -> bool {
        self.files
            .contains_key(files::within(file, &run.workspace.folder))
    }

    /// Whether a file that no pass writes anew, such as a list, no longer suits the preamble.
    fn is_newly_at_fault(&self, run: &Run) -> bool {
        let has_other_preamble = |last: &BuildRecord| last.preamble != self.plan.preamble_hash();
        self.has_error_in_own_file(run) && self.inherited.is_some_and(has_other_preamble)
    }

    /// Whether these files may have made `run` fail. One from an earlier build may use a command
    /// that is now gone.
    fn may_be_to_blame(&self, run: &Run, references: ReferenceList) -> bool {
        let Some(last) = self.inherited else {
            return references == ReferenceList::Guessed;
        };
        let has_read_one = run.read.iter().any(|file| self.is_own(run, file));
        (last.preamble != self.plan.preamble_hash() && has_read_one)
            || self.has_error_in_own_file(run)
    }

    fn files_left_by(&self, run: &Run) -> Result<AuxFiles> {
        let folder = &run.workspace.folder;
        let mut aux_files = run.workspace.aux_files(self.plan.job);
        let written = run
            .written
            .iter()
            .map(|file| files::within(file, folder))
            .collect();
        for name in obsolete_files(&aux_files, &written) {
            aux_files.remove(&name);
            store::remove(&folder.join(name))?;
        }
        Ok(aux_files)
    }

    /// Sorts the glossaries if their entries have changed. Returns whether they had.
    fn sort_glossaries(&self, run: &Run, files: &AuxFiles) -> Result<bool> {
        let job = self.plan.job;
        let is_stale = sorters::digest(job, files) != self.lists.sortings;
        if is_stale {
            sorters::run_all(job, &run.workspace, files)?;
        }
        Ok(is_stale)
    }

    /// latexmk by itself makes no list of references if a database is missing. BibTeX has run all the
    /// same, to name that file. Returns whether there was a list.
    fn drop_references_without_database(&mut self) -> bool {
        let job = self.plan.job;
        let log = self.files.get(&job.file_name("blg"));
        let fault = log.and_then(|log| cause::of_bibliography(&String::from_utf8_lossy(log), ""));
        matches!(fault, Some(BibliographyFault::MissingFile(file)) if file.ends_with(".bib"))
            && self.files.remove(&job.file_name("bbl")).is_some()
    }

    /// Remembers what latexmk has just made the lists from.
    fn note_lists_made(
        &mut self,
        run: &Run,
        requests: Option<String>,
        failure: Option<FailedList>,
    ) {
        let session = &self.plan.rendered.session;
        let sought = run
            .sought
            .iter()
            .filter(|file| files::is_one_of(file, &latexmk::LIST_SOURCES))
            .cloned();
        let sources = sought.chain(latexmk::sources(self.plan.job, &self.files));
        let hashed = |file: PathBuf| {
            (
                files::within(&file, &session.root).to_owned(),
                session.cache.hash_as_read(&file, self.plan.started),
            )
        };
        self.lists.sources = sources.map(hashed).collect();
        self.lists.requests = requests;
        self.lists.objection = failure.map(|failed| {
            failure::explain_list(&self.plan.locator(run)).with_severity(
                if failed == FailedList::Bibtex {
                    Severity::Warning
                } else {
                    Severity::Error
                },
            )
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_change_but_that_of_a_report_calls_for_another_pass() {
        let one = |name: &str, text: &str| AuxFiles::from([(name.into(), text.into())]);
        assert!(differ(&one("m.aux", "ab"), &one("m.aux", "ba")));
        assert!(differ(&AuxFiles::new(), &one("m.toc", "")));
        assert!(!differ(&one("m.blg", "0.1 s"), &one("m.run.xml", "")));
    }

    #[test]
    fn the_files_of_a_removed_part_go_and_those_of_a_skipped_part_stay() {
        let names = [
            "main.aux",
            "skipped.aux",
            "removed.aux",
            "main.idx",
            "main.bbl",
        ];
        let mut aux_files: AuxFiles = names.iter().map(|name| (name.into(), Vec::new())).collect();
        aux_files.insert("main.aux".into(), br"\@input{./skipped.aux}".to_vec());
        let obsolete = obsolete_files(&aux_files, &[Path::new("main.aux")].into());
        assert_eq!(obsolete, [Path::new("main.idx"), Path::new("removed.aux")]);
    }
}
