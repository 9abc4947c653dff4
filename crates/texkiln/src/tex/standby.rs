//! An engine started ahead of the next save, so that `watch` waits only for what follows the edit.
//!
//! It sets the document up to a break between paragraphs, and stops there until it is told to go on. On its
//! way it gets the answers that the last pass got.

use super::job::Job;
use super::question::Question;
use super::run::{self, Purpose, Run};
use super::sources::outline::Outline;
use super::workspace::{self, State, Workspace};
use crate::base::diagnostic::Result;
use crate::base::disk::store;
use crate::base::files;
use crate::base::hashes::{Moment, Signature};
use crate::base::process::{self, Finished, Reply, Running, Stopper};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

const REST: &str = "texkiln-rest.tex";

/// The questions of a pass, each with its answer.
pub type Transcript = Vec<(Vec<u8>, String)>;

/// All that an engine is started with.
pub struct Start<'a> {
    pub job: &'a Job,
    pub outline: &'a Outline,
    pub format: Option<&'a Path>,
    /// What goes before the main file, and how much of that file the format covers.
    pub opening: (&'a str, usize),
    pub state: &'a State,
    /// Changes with the format and with the job's identity.
    pub identity: String,
}

/// An engine at its place, with what it has asked, read and depended on so far.
struct Waiting {
    running: Running,
    asked: Transcript,
    read: std::collections::BTreeSet<PathBuf>,
    inputs: Vec<PathBuf>,
}

pub struct Standby {
    /// It ends when the engine waits.
    ahead: Option<JoinHandle<Option<Waiting>>>,
    stopper: Stopper,
    workspace: Workspace,
    /// The file and the offset at which it waits.
    place: (PathBuf, usize),
    identity: String,
    state: State,
    started: Moment,
}

/// The copies for an engine that waits at `place`, the rest of that file included.
fn copies<'a>(start: &Start<'a>, (file, offset): &(PathBuf, usize)) -> Option<Vec<(PathBuf, &'a Path, Vec<u8>)>> {
    let (job, outline, (opening, covers)) = (start.job, start.outline, start.opening);
    let (file, placed) = outline.files.get_key_value(file).filter(|(_, placed)| placed.breaks.contains(offset))?;
    let (text, is_main) = (&placed.source.text, *file == outline.main);
    let (name, head) = match is_main {
        true => (
            job.file_in(Path::new(""), "tex"),
            [opening, &workspace::padding(&text[..covers]), &outline.marked(file, covers..*offset)].concat(),
        ),
        false => (placed.name.clone()?, outline.marked(file, 0..*offset)),
    };
    let rest = workspace::padding(&text[..*offset]) + &outline.marked(file, *offset..text.len());
    let mut copies = workspace::copies(job, outline, opening, covers);
    copies.retain(|(_, original, _)| original != file);
    copies.extend(
        [(name, head + "\\texkilnwait%\n"), (REST.into(), rest)]
            .map(|(name, text)| (name, file.as_path(), placed.source.encode(&text))),
    );
    Some(copies)
}

impl Standby {
    /// Starts an engine that waits at the last break before `edit`, or else at the start of the document.
    pub fn start(
        start: &Start,
        edit: Option<&(PathBuf, usize)>,
        answers: Transcript,
        started: Moment,
    ) -> Result<Option<Self>> {
        let (job, outline) = (start.job, start.outline);
        let near_edit = edit.and_then(|(file, offset)| {
            let placed = outline.files.get(file).filter(|placed| placed.name.is_some())?;
            Some((file.clone(), *placed.breaks.iter().rfind(|&place| place <= offset)?))
        });
        let Some(place) = near_edit.or_else(|| Some((outline.main.clone(), *outline.main_file().breaks.first()?)))
        else {
            return Ok(None);
        };
        let folders = job.home.join("standby");
        store::prune(&folders, |folder| files::name(folder).parse().is_ok_and(process::exists))?;
        let mut workspace = Workspace::new(&folders.join(std::process::id().to_string()), start.state)?;
        for (name, original, content) in copies(start, &place).unwrap_or_default() {
            workspace.give(&name, original, content)?;
        }
        workspace.make_part_folders(outline)?;
        let (mut running, limit) = (run::start_engine(job, &workspace, start.format, Purpose::Pdf)?, job.limit());
        let stopper = running.stopper();
        let (own_job, own_workspace) = (job.clone(), workspace.clone());
        let ahead = std::thread::spawn(move || {
            let (mut answers, mut asked, mut is_waiting) = (answers.into_iter(), Transcript::new(), false);
            running.listen(limit, |line| match Question::parse(line) {
                None | Some(Question::Pass) => Reply::Nothing,
                Some(Question::Wait) => {
                    is_waiting = true;
                    Reply::Leave
                }
                Some(_) => answers.next().filter(|(question, _)| question == line).map_or(Reply::Leave, |known| {
                    asked.push(known.clone());
                    Reply::Say(known.1)
                }),
            });
            let so_far = is_waiting.then(|| Run::of(&own_job, &own_workspace, Finished::default()))?;
            let is_given = |file: &PathBuf| own_workspace.given.values().any(|original| original == file);
            let inputs = so_far.inputs().into_iter().filter(|file| !is_given(file)).collect();
            Some(Waiting { running, asked, inputs, read: so_far.read.into_iter().collect() })
        });
        Ok(Some(Self {
            ahead: Some(ahead),
            stopper,
            workspace,
            place,
            identity: start.identity.clone(),
            state: start.state.clone(),
            started,
        }))
    }

    /// The engine, told to go on, with its workspace. `None` if it has read anything that is now out of date,
    /// or if `confirm` would answer any of its questions otherwise.
    pub fn release(
        mut self,
        start: &Start,
        confirm: impl FnOnce(&Transcript) -> Result<bool>,
    ) -> Result<Option<(Running, Workspace)>> {
        let is_same_start = self.identity == start.identity && self.state == *start.state;
        let Some(copies) = copies(start, &self.place).filter(|_| is_same_start) else { return Ok(None) };
        let is_as_given = |name: &PathBuf, content: &[u8]| files::holds(&self.workspace.folder.join(name), content);
        // An edit before its place is known at once, without waiting for it to get there.
        if copies
            .iter()
            .any(|(name, original, content)| *original == self.place.0 && name != REST && !is_as_given(name, content))
        {
            return Ok(None);
        }
        let Some(Waiting { mut running, asked, read, inputs }) =
            self.ahead.take().and_then(|ahead| ahead.join().ok()?)
        else {
            return Ok(None);
        };
        let wanted = |copy: &PathBuf| copies.iter().find(|(name, ..)| self.workspace.folder.join(name) == *copy);
        let is_stale = |file: &PathBuf| match self.workspace.given.contains_key(file) {
            true => wanted(file).is_none_or(|(name, _, content)| !is_as_given(name, content)),
            false => !file.exists() || start.outline.has_sites(file),
        };
        let is_newer = |file: &PathBuf| Signature::of(file).is_some_and(|now| now.changed_after(self.started));
        if read.iter().any(is_stale) || inputs.iter().any(is_newer) || !confirm(&asked)? {
            return Ok(None);
        }
        let mut workspace = self.workspace.clone();
        std::mem::take(&mut workspace.given)
            .keys()
            .filter(|copy| wanted(copy).is_none())
            .try_for_each(|copy| store::remove(copy))?;
        for (name, original, content) in copies {
            workspace.give(&name, original, content)?;
        }
        workspace.make_part_folders(start.outline)?;
        running.send(&format!(r"\@@input {}\relax", start.job.route(&workspace.folder.join(REST))));
        Ok(Some((running, workspace)))
    }
}

impl Drop for Standby {
    fn drop(&mut self) {
        if let Some(ahead) = self.ahead.take() {
            self.stopper.stop();
            let _ = ahead.join();
        }
    }
}
