//! One engine with a folder of its own, from its start to a break, and from there to a page.

use super::breaks::{Cut, Position};
use super::formats::Format;
use crate::chain::{Goal, Progress, RunEnd};
use crate::sources::ServedFiles;
use crate::trail::TrailEntry;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use tempfile::TempDir;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::hashes::FileVersion;
use texkiln_base::interrupter::Interrupter;
use texkiln_base::process::{self, Ending, Input, Limit, Reply, Running};
use texkiln_engine::run::{self, Access};
use texkiln_engine::workspace::{AuxFiles, Workspace};
use texkiln_manifest::paper::Engine as Kind;
use texkiln_protocol::{FromTex, ToTex};

/// A preamble may load fonts for this long without a word.
const PATIENCE_ON_THE_WAY: Duration = Duration::from_secs(15);
/// To finish a PDF, an engine reads its fonts.
const LEAST_PATIENCE: Duration = Duration::from_secs(2);

/// How far an engine runs by itself.
#[derive(Clone, Copy)]
pub(super) enum Until<'a> {
    /// The text is final, and it goes on to the page.
    Page,
    Waiting(&'a Position),
    Dumping(&'a Position),
}

/// Where the listening to an engine ended.
pub(super) enum Heard {
    Waiting,
    Exited,
    Failed(RunEnd),
}

/// A running engine. It is stopped when this is dropped.
pub(super) struct Engine {
    running: Running,
    pub progress: Progress,
    /// The text that it has been given.
    served: ServedFiles,
    /// The served files of which it has been given only the start, with the end of that.
    heads: Position,
    given: GivenFiles,
}

/// Writes the served files into an engine's folder, where TeX finds them before the author's.
struct GivenFiles {
    folder: TempDir,
    /// Where the engine's format left off.
    resumed: Position,
}

fn tex(message: ToTex) -> Vec<u8> {
    format!("{message}%\n").into_bytes()
}

impl GivenFiles {
    /// Where the served `file` goes. `None` if TeX would not find it there.
    fn path_of(&self, served: &ServedFiles, file: &Path) -> Option<PathBuf> {
        let job = &served.script.job;
        let own = served.script.folder();
        let roots = [&own, &job.folder].into_iter().chain(&job.search);
        let names = roots.filter_map(|root| file.strip_prefix(root).ok());
        let name = names.min_by_key(|name| name.as_os_str().len())?;
        Some(self.folder.path().join(name))
    }

    /// What TeX is to read of `file` before the offset `end`.
    fn text_up_to(&self, served: &ServedFiles, file: &Path, end: Option<usize>) -> Vec<u8> {
        let content = served.get(file).unwrap_or_default();
        let head = &content[..end.map_or(content.len(), |end| end.min(content.len()))];
        let Some(level) = self.resumed.iter().position(|cut| cut.file == file) else {
            return head.to_owned();
        };
        let inner = self.resumed.get(level + 1);
        let inner = inner.and_then(|inner| self.path_of(served, &inner.file));
        let reentry =
            inner.map(|inner| tex(ToTex::Reenter(level, served.script.job.route(&inner))));
        let unread = head.get(self.resumed[level].offset..).unwrap_or_default();
        [&reentry.unwrap_or_default(), unread].concat()
    }

    fn write(&self, served: &ServedFiles, file: &Path, text: &[u8]) -> Result<()> {
        self.path_of(served, file)
            .map_or(Ok(()), |path| store::write(&path, text))
    }

    fn file(&self, served: &ServedFiles, extension: &str) -> PathBuf {
        served.script.job.file_in(self.folder.path(), extension)
    }

    /// The files that TeX has opened so far.
    fn opened(&self, served: &ServedFiles) -> BTreeSet<PathBuf> {
        let recorder = files::read_lossy(&self.file(served, "fls"));
        let names = run::recorded(&recorder, Access::Read).into_iter();
        names.map(|name| served.script.job.absolute(name)).collect()
    }
}

/// What ends the text of the file at this `level` of the position where the engine stops.
fn ending(until: Until, level: usize) -> Vec<u8> {
    let Until::Dumping(position) = until else {
        return tex(ToTex::WaitHere);
    };
    let has_inner = level + 1 < position.len();
    let last = level.checked_sub(1).map_or(ToTex::Dump, ToTex::Leave);
    let back = has_inner.then(|| tex(ToTex::Back));
    [back.unwrap_or_default(), tex(last)].concat()
}

impl Engine {
    /// Starts it from the `base` format, or else from the start of the document.
    pub(super) fn start(
        served: ServedFiles,
        base: Option<&Arc<Format>>,
        until: Until,
        stop: &Interrupter,
    ) -> Result<Self> {
        let script = served.script.clone();
        let given = GivenFiles {
            folder: store::named_scratch(Some(&script.folder()), "engine-")?,
            resumed: base.map_or(Vec::new(), |base| base.place.position.clone()),
        };
        let heads = match until {
            Until::Page => &[][..],
            Until::Waiting(position) => &position[position.len() - 1..],
            Until::Dumping(position) => position,
        };
        let is_dumping = matches!(until, Until::Dumping(_));
        let folder = given.folder.path();
        Workspace::new(folder, &AuxFiles::new())?.make_part_folders(&script.outline)?;
        for file in served.stand_ins() {
            let level = heads.iter().position(|cut| cut.file == file);
            let mut text = given.text_up_to(&served, file, level.map(|at| heads[at].offset));
            text.extend(level.into_iter().flat_map(|level| ending(until, level)));
            if file == served.stand_in_for(&script.outline.main) {
                text.splice(
                    ..0,
                    Format::opening(&script, base.is_some(), is_dumping).bytes(),
                );
            }
            given.write(&served, file, &text)?;
        }
        let format = base
            .map(|base| &*base.file)
            .or(script.start().format_file());
        let mut command = script.engine_command(folder, format, is_dumping)?;
        super::font_map::use_in(&mut command, &script);
        let running = process::start(command, Input::Dialogue, None, None)?;
        running.limit_processor_time(script.job.limit().total);
        let stopper = running.stopper();
        stop.admit(move || stopper.stop())?;
        Ok(Self {
            running,
            progress: base.map_or_else(Progress::default, |base| base.progress()),
            served,
            heads: heads.to_owned(),
            given,
        })
    }

    /// Answers TeX. It has come to the edit once it has opened the file `edited`.
    fn listen(&mut self, goal: &Goal, edited: Option<&Path>) -> Heard {
        let (progress, served) = (&mut self.progress, &self.served);
        let look_for_edit = |progress: &mut Progress| {
            let is_opened = |file: &Path| self.given.opened(served).contains(file);
            if progress.is_before_edit() && edited.is_some_and(is_opened) {
                progress.reach_edit();
            }
        };
        let limit = Limit {
            stalled: goal.patience.max(LEAST_PATIENCE),
            ..served.script.job.limit()
        };
        let mut heard = None;
        let finished = self.running.listen(limit, |line| {
            heard = match FromTex::in_line(line) {
                Some(FromTex::Waiting) => Some(Heard::Waiting),
                Some(question) => {
                    if question == FromTex::PageReady {
                        look_for_edit(progress);
                    }
                    return Reply::Say(progress.answer(question, served, goal).to_string());
                }
                None => progress
                    .end_at(&String::from_utf8_lossy(line), served)
                    .map(Heard::Failed),
            };
            heard.as_ref().map_or(Reply::Nothing, |_| Reply::Leave)
        });
        heard.unwrap_or(match finished.ending {
            Ending::Exited(_) => Heard::Exited,
            _ => Heard::Failed(RunEnd::Stopped),
        })
    }

    /// Lets it run until it waits or has dumped, and enters in its trail what it has read.
    pub(super) fn arrive(&mut self, needed_pages: &BTreeSet<usize>) -> Heard {
        let goal = Goal {
            edit: &BTreeMap::new(),
            pages: 0..0,
            needed_pages,
            patience: PATIENCE_ON_THE_WAY,
        };
        match self.listen(&goal, None) {
            Heard::Waiting | Heard::Exited if !self.note_files() => Heard::Failed(RunEnd::NoPage),
            heard => heard,
        }
    }

    /// Returns whether TeX has read the served text, and no other.
    fn note_files(&mut self) -> bool {
        let mut opened = self.given.opened(&self.served);
        let mut whole_heads = 0;
        for file in self.served.stand_ins() {
            let content = self.served.get(file).unwrap_or_default();
            let is_given = self.given.path_of(&self.served, file);
            let is_given = is_given.is_some_and(|path| opened.remove(&path));
            let is_bypassed = opened.remove(file);
            if is_bypassed && !files::holds(file, content) {
                return false;
            }
            // With a copy for it, TeX only tests that the source exists.
            self.served
                .source_of(file)
                .map(|source| opened.remove(source));
            let head = self.heads.iter().find(|cut| cut.file == file);
            let head = head.filter(|_| !is_bypassed);
            whole_heads += usize::from(is_given && head.is_some());
            if is_given || is_bypassed {
                self.progress.note(TrailEntry::Read {
                    file: file.to_owned(),
                    end: head.map_or(content.len(), |head| head.offset),
                    is_at_end: head.is_none(),
                });
            }
        }
        let cache = &self.served.script.job.cache_folder;
        for file in opened.into_iter().filter(|file| !file.starts_with(cache)) {
            let version = FileVersion::of(&file);
            self.progress.note(TrailEntry::Opened(file, version));
        }
        whole_heads == self.heads.len()
    }

    /// Whether all that it has taken in is what it would take in now.
    pub(super) fn holds_for(&self, now: &ServedFiles, needed_pages: &BTreeSet<usize>) -> bool {
        let changes = self.served.changes_to(now);
        let holds = |entry: &TrailEntry| entry.holds_after(&changes, now, needed_pages);
        self.progress.trail.iter().all(holds)
    }

    /// The file that it has made with this `extension`.
    pub(super) fn product(&self, extension: &str) -> PathBuf {
        self.given.file(&self.served, extension)
    }

    /// Gives a waiting engine the text as it is now. It is to wait again at the `next` cut, which
    /// lies in no file that is open around its own.
    pub(super) fn go_on(&mut self, now: &ServedFiles, next: Option<&Cut>) -> Result<()> {
        let given = &self.given;
        let rest = format!("texkiln-rest-{}.tex", self.progress.trail.len());
        let rest = given.folder.path().join(rest);
        let changed = self
            .served
            .changes_to(now)
            .into_iter()
            .map(|(file, _)| file);
        let stopped_in = self.heads.iter().chain(next).map(|cut| cut.file.clone());
        for file in BTreeSet::from_iter(changed.chain(stopped_in)) {
            let content = now.get(&file).unwrap_or_default();
            let end = next.filter(|cut| cut.file == file).map(|cut| cut.offset);
            let ending = end.map(|_| tex(ToTex::WaitHere)).unwrap_or_default();
            if let Some(head) = self.heads.iter().find(|head| head.file == file) {
                let unread = content.get(head.offset..end.unwrap_or(content.len()));
                store::write(&rest, [unread.unwrap_or_default(), &ending].concat())?;
            } else if now.stand_ins().any(|one| one == file) {
                given.write(
                    now,
                    &file,
                    &[given.text_up_to(now, &file, end), ending].concat(),
                )?;
            }
        }
        self.running
            .send(&ToTex::ReadRest(now.script.job.route(&rest)).to_string());
        self.heads = Vec::from_iter(next.cloned());
        self.served = now.clone();
        Ok(())
    }

    /// Lets it run to the pages of `goal`. They count from here, or from the start of the `edited` file.
    pub(super) fn finish(mut self, goal: &Goal, edited: Option<&Path>) -> RunEnd {
        if edited.is_none() {
            self.progress.reach_edit();
        }
        let edited = edited.and_then(|file| self.given.path_of(&self.served, file));
        let is_xetex = self.served.script.job.engine == Kind::Xelatex;
        match self.listen(goal, edited.as_deref()) {
            Heard::Exited => std::fs::read(self.product(if is_xetex { "xdv" } else { "pdf" }))
                .map_or(RunEnd::NoPage, |content| self.progress.end_with(content)),
            Heard::Waiting => RunEnd::NoPage,
            Heard::Failed(end) => end,
        }
    }
}
