//! An engine that is started before the next save, so that `watch` waits only for the text after
//! the edit.
//!
//! It sets the document up to a break between paragraphs, and stops there until it is told to go
//! on. On its way it gets the answers that the last pass got.

use crate::job::Job;
use crate::run::{self, Purpose, Run};
use crate::start::{EngineStart, SourceCopy};
use crate::workspace::{self, AuxFiles, Workspace};
use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::hashes::{FileTime, FileVersion};
use texkiln_base::process::{Reply, Running, Stopper};
use texkiln_base::sys;
use texkiln_base::threads::Background;
use texkiln_protocol::{FromTex, ToTex};
use texkiln_syntax::outline::{CopyName, Outline, Place};

/// The copy that holds the text after the place where the engine waits.
const REST: &str = "texkiln-rest.tex";

/// The questions of a pass, each with its answer.
pub type Transcript = Vec<(FromTex, ToTex)>;

/// Why a waiting engine cannot make the next PDF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unusable {
    OtherStart,
    EditedBefore,
    NeverArrived,
    InputChanged,
    AnswerChanged,
}

impl fmt::Display for Unusable {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::OtherStart => "the preamble, a setting or an auxiliary file changed",
            Self::EditedBefore => "the edit lies before the place where it waits",
            Self::NeverArrived => "it stopped before it reached its place",
            Self::InputChanged => "a file that it has read changed",
            Self::AnswerChanged => "a figure or an image that it has set changed",
        })
    }
}

/// What became of a waiting engine when the save came.
pub enum Resumption {
    /// It is typesetting the rest of the document in this workspace.
    Resumed(Running, Workspace),
    Unusable(Unusable),
}

/// An engine that has reached its place.
struct Arrived {
    running: Running,
    asked: Transcript,
    /// The files that it has read, copies included.
    read: BTreeSet<PathBuf>,
    /// The files outside its workspace that it has read or looked for.
    inputs: Vec<PathBuf>,
}

/// Stops the engine when it is dropped.
struct StopOnDrop(Stopper);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.stop();
    }
}

/// An engine on its way to a place in the document, or waiting there.
pub struct WaitingEngine {
    /// This comes first, so that the engine is stopped before its thread is waited for.
    stop: StopOnDrop,
    arrival: Background<Option<Arrived>>,
    workspace: Workspace,
    place: Place,
    identity: String,
    aux_files: AuxFiles,
    started: FileTime,
}

/// Where to wait: at the last break before `edit`, or else at the start of the document.
fn place_to_wait(outline: &Outline, edit: Option<&Place>) -> Option<Place> {
    let near_edit = edit.and_then(|edit| {
        let source = outline
            .files
            .get(&edit.file)
            .filter(|source| source.copy != CopyName::Impossible)?;
        let offset = *source
            .breaks
            .iter()
            .rfind(|&&offset| offset <= edit.offset)?;
        Some(Place {
            file: edit.file.clone(),
            offset,
        })
    });
    near_edit.or_else(|| {
        Some(Place {
            file: outline.main.clone(),
            offset: *outline.main_file().breaks.first()?,
        })
    })
}

/// The copies for an engine that waits at `place`. `None` if that is no break in today's text.
fn copies<'a>(start: &EngineStart<'a>, place: &Place) -> Option<Vec<SourceCopy<'a>>> {
    let (file, source) = start.outline.files.get_key_value(&place.file)?;
    source.breaks.contains(&place.offset).then_some(())?;
    let text = &source.source.text;
    let (name, head) = start.copy_up_to(file, place.offset)?;
    let head = format!("{head}{}%\n", ToTex::WaitHere);
    let rest = workspace::padding(&text[..place.offset])
        + &crate::start::marked(
            start.outline,
            file,
            place.offset..text.len(),
            start.unmarked,
        );
    let mut copies = start.copies();
    copies.retain(|copy| copy.original != file);
    for (name, text) in [(name, head), (REST.into(), rest)] {
        copies.push(SourceCopy {
            name,
            original: file,
            content: source.source.encode(&text),
        });
    }
    let main_name = workspace::main_copy(start.job);
    let main = copies.iter_mut().find(|copy| copy.name == main_name)?;
    main.content = [ToTex::WillWait.to_string().as_bytes(), &main.content].concat();
    Some(copies)
}

/// Answers the engine from `answers` until it waits. `None` if it asks anything else, or ends.
fn lead_to_place(
    job: &Job,
    workspace: &Workspace,
    mut running: Running,
    answers: Transcript,
) -> Option<Arrived> {
    let mut answers = answers.into_iter();
    let mut asked = Transcript::new();
    let mut is_waiting = false;
    let finished = running.listen(job.limit(), |line| match FromTex::in_line(line) {
        None => Reply::Nothing,
        Some(FromTex::PassStarted) => Reply::Say(ToTex::Continue.to_string()),
        Some(FromTex::Waiting) => {
            is_waiting = true;
            Reply::Leave
        }
        Some(question) => match answers.next() {
            Some((expected, answer)) if expected == question => {
                let reply = Reply::Say(answer.to_string());
                asked.push((question, answer));
                reply
            }
            _ => Reply::Leave,
        },
    });
    let so_far = is_waiting.then(|| Run::collect(job, workspace, finished))?;
    let has_copy = |file: &PathBuf| workspace.given.values().any(|original| original == file);
    let listed = so_far.sources_read_beside_copies(job);
    let counts = |file: &PathBuf| !has_copy(file) || listed.contains(file);
    let inputs = so_far.inputs().into_iter().filter(counts).collect();
    Some(Arrived {
        running,
        asked,
        inputs,
        read: so_far.read.into_iter().filter(counts).collect(),
    })
}

impl WaitingEngine {
    /// Starts an engine that waits near `edit`. `None` if the document has no place to wait at.
    ///
    /// `identity` is a hash of the job and the format. The sources were read after the time
    /// `started`.
    pub fn start(
        start: &EngineStart,
        identity: String,
        edit: Option<&Place>,
        answers: Transcript,
        started: FileTime,
    ) -> Result<Option<Self>> {
        let Some(place) = place_to_wait(start.outline, edit) else {
            return Ok(None);
        };
        let Some(copies) = copies(start, &place) else {
            return Ok(None);
        };
        // Each `watch` has its own folder, named after its process.
        let folders = start.job.cache_folder.join("waiting");
        store::prune(&folders, |folder| {
            files::name(folder).parse().is_ok_and(sys::process_exists)
        })?;
        let mut workspace = Workspace::new(
            &folders.join(std::process::id().to_string()),
            start.aux_files,
        )?;
        start.fill(&mut workspace, copies)?;
        let running = run::start_engine(start.job, &workspace, start.format_file(), Purpose::Pdf)?;
        let stop = StopOnDrop(running.stopper());
        let arrival = Background::start({
            let job = start.job.clone();
            let workspace = workspace.clone();
            move || lead_to_place(&job, &workspace, running, answers)
        });
        let aux_files = start.aux_files.clone();
        Ok(Some(Self {
            stop,
            arrival,
            workspace,
            place,
            identity,
            aux_files,
            started,
        }))
    }

    /// The file and the offset at which it waits.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Tells the engine to go on, if all that it has done so far holds for the document as `start`
    /// has it now.
    ///
    /// `answers_hold` says whether its questions would get the same answers today.
    pub fn resume(
        self,
        start: &EngineStart,
        identity: &str,
        answers_hold: impl FnOnce(&Transcript) -> bool,
    ) -> Result<Resumption> {
        let unusable = |why: Unusable| Ok(Resumption::Unusable(why));
        if self.identity != identity || self.aux_files != *start.aux_files {
            return unusable(Unusable::OtherStart);
        }
        let Some(copies) = copies(start, &self.place) else {
            return unusable(Unusable::EditedBefore);
        };
        let folder = self.workspace.folder.clone();
        let is_as_given = |copy: &SourceCopy| files::holds(&folder.join(&copy.name), &copy.content);
        // This is known at once, without waiting for the engine to arrive.
        let is_head =
            |copy: &&SourceCopy| copy.original == self.place.file && copy.name != Path::new(REST);
        if !copies.iter().filter(is_head).all(is_as_given) {
            return unusable(Unusable::EditedBefore);
        }
        let Some(mut arrived) = self.arrival.finish()? else {
            return unusable(Unusable::NeverArrived);
        };
        let mut workspace = self.workspace;
        let wanted = |given: &PathBuf| copies.iter().find(|copy| folder.join(&copy.name) == *given);
        let is_stale = |file: &PathBuf| {
            if workspace.given.contains_key(file) {
                !wanted(file).is_some_and(is_as_given)
            } else {
                !file.exists() || start.outline.has_sites(file)
            }
        };
        let is_newer = |file: &PathBuf| {
            FileVersion::of(file).is_some_and(|now| now.changed_after(self.started))
        };
        if arrived.read.iter().any(is_stale) || arrived.inputs.iter().any(is_newer) {
            return unusable(Unusable::InputChanged);
        }
        if !answers_hold(&arrived.asked) {
            return unusable(Unusable::AnswerChanged);
        }
        for obsolete in std::mem::take(&mut workspace.given)
            .keys()
            .filter(|given| wanted(given).is_none())
        {
            store::remove(obsolete)?;
        }
        start.fill(&mut workspace, copies)?;
        arrived
            .running
            .send(&ToTex::ReadRest(start.job.route(&folder.join(REST))).to_string());
        // From here on `running` ends the engine.
        std::mem::forget(self.stop);
        Ok(Resumption::Resumed(arrived.running, workspace))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_syntax::scan::{self, Marking, ScanOptions};
    use texkiln_syntax::source::Source;

    const BODY: &str = "one\n\ntwo {three\n\nfour}\n\nfive";

    /// The text after the place where an engine would wait for an edit of `word`.
    fn rest_after_edit_of(word: Option<&str>) -> String {
        let text =
            format!("\\documentclass{{a}}\n\\begin{{document}}\n{BODY}\n\\end{{document}}\n");
        let options = ScanOptions {
            search: &[],
            values: &Default::default(),
            marking: Marking::From(0),
        };
        let outline = scan::outline(
            "/main.tex".as_ref(),
            Source::from_bytes(text.into()),
            &options,
        );
        let text = &outline.main_file().source.text;
        let edit = word.map(|word| Place {
            file: outline.main.clone(),
            offset: text.find(word).unwrap(),
        });
        text[place_to_wait(&outline, edit.as_ref()).unwrap().offset..].to_owned()
    }

    #[test]
    fn it_waits_at_the_start_of_the_edited_paragraph() {
        assert!(rest_after_edit_of(Some("ive")).starts_with("five"));
    }

    #[test]
    fn it_never_waits_inside_a_group() {
        assert!(rest_after_edit_of(Some("four")).starts_with("two"));
    }

    #[test]
    fn before_any_edit_it_waits_at_the_start_of_the_body() {
        assert!(rest_after_edit_of(None).starts_with("one"));
    }
}
