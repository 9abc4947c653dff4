//! Checkpoints for a system that cannot copy a running engine.
//!
//! pdfTeX dumps formats between paragraphs. Spare engines load the last one before the cursor, run
//! to its paragraph, and wait. A keystroke uses up one of them, and another starts. XeTeX and LuaTeX
//! cannot dump their fonts, so their spare engines run from the start.

mod breaks;
mod engine;
pub(crate) mod font_map;
mod formats;
mod tasks;

use crate::chain::{Chain, Goal, RunEnd};
use crate::sources::ServedFiles;
use crate::spacing;
use crate::trail::TrailEntry;
use breaks::{Break, MOST_FORMATS};
use engine::{Engine, Until};
use formats::{FILE_PREFIX, Format, Order};
use std::collections::{BTreeSet, VecDeque};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use tasks::{Spare, Task};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::interrupter::Interrupter;

/// While one makes the page of a keystroke, the other is ready for the next.
const SPARE_ENGINES: usize = 2;
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(2);

/// The formats and the spare engines of one document.
#[derive(Default)]
pub(crate) struct Unforked {
    spares: VecDeque<Spare>,
    laying: Option<Task<Arc<Format>>>,
    formats: Vec<Arc<Format>>,
    /// The distances of the breaks after the last format at which none could be made.
    failed: Vec<usize>,
    /// The last break before the last edit.
    cursor: Option<Break>,
    is_complete: bool,
    note: Option<String>,
    has_noted: bool,
}

impl Unforked {
    /// Removes what an earlier one has left. No engine starts yet.
    pub(crate) fn start(served: &ServedFiles) -> Result<Self> {
        let script = &served.script;
        store::empty_folder(&script.folder())?;
        store::prune(&script.job.cache_folder, |file| {
            !files::name(file).starts_with(FILE_PREFIX)
        })?;
        font_map::write(script)?;
        Ok(Self::default())
    }

    /// The last format that lies no later than `place`.
    fn base_for(&self, place: &Break) -> Option<Arc<Format>> {
        let is_before = |format: &&Arc<Format>| format.place.position <= place.position;
        self.formats.iter().rfind(is_before).cloned()
    }

    fn order(&self, served: &ServedFiles, place: &Break, needed: &BTreeSet<usize>) -> Order {
        Order {
            served: served.clone(),
            base: self.base_for(place),
            place: place.clone(),
            needed_pages: needed.clone(),
            stop: Interrupter::default(),
        }
    }

    /// Has the spare engines that wait before `place` run on to it.
    fn advance_spares(&mut self, served: &ServedFiles, place: &Break, needed: &BTreeSet<usize>) {
        for mut spare in std::mem::take(&mut self.spares) {
            if spare.task.place.position < place.position {
                let order = Order {
                    stop: spare.task.stop.clone(),
                    ..self.order(served, place, needed)
                };
                spare = Spare::of(Task::start(order, |order| {
                    order.advanced(spare.into_engine()?)
                }));
            }
            self.spares.push_back(spare);
        }
    }

    /// Gives up the spare engines that are of no use for an edit after `place`, and starts others.
    fn renew_spares(&mut self, served: &ServedFiles, place: &Break, needed: &BTreeSet<usize>) {
        let base = self.base_for(place);
        let least = base.as_ref().map(|base| &base.place.position);
        self.spares.retain_mut(|spare| {
            let position = &spare.task.place.position;
            let is_on_the_way = least <= Some(position) && *position <= place.position;
            is_on_the_way && spare.may_hold_for(served, needed)
        });
        while self.spares.len() < SPARE_ENGINES {
            let task = Task::start(self.order(served, place, needed), Order::waiting_engine);
            self.spares.push_back(Spare::of(task));
        }
    }

    /// Takes in the format that was being made, if it is ready and holds for the text as it is now.
    fn collect_format(&mut self, now: &ServedFiles) {
        let Some(mut task) = self.laying.take_if(|task| task.is_finished()) else {
            return;
        };
        let Some(format) = task.take() else {
            self.failed.push(task.place.distance);
            return;
        };
        self.failed.clear();
        let changes = task.served.changes_to(now);
        let holds = |entry: &TrailEntry| entry.holds_after(&changes, now, &BTreeSet::new());
        if format.trail.iter().all(holds) {
            self.formats.push(format);
        }
        let distances = Vec::from_iter(self.formats.iter().map(|one| one.place.distance));
        if let Some(index) = spacing::surplus(&distances, MOST_FORMATS) {
            self.formats.remove(index);
        }
    }

    fn last_distance(&self) -> Option<usize> {
        self.formats.last().map(|last| last.place.distance)
    }

    /// Lays formats from the last one to the end of the document, and lets the spare engines arrive.
    fn lay(&mut self, served: &ServedFiles, needed: &BTreeSet<usize>, stop: &Interrupter) {
        let breaks = breaks::all(served);
        let cursor = self.cursor.clone().filter(|cursor| breaks.contains(cursor));
        while served.script.format.is_some() {
            self.collect_format(served);
            if stop.is_interrupted() {
                return;
            }
            if self.laying.is_none() {
                let last = self.last_distance();
                let Some(place) =
                    breaks::next_for_format(&breaks, last, &self.failed, cursor.as_ref())
                else {
                    break;
                };
                self.laying = Some(Task::start(
                    self.order(served, place, needed),
                    Order::proven_format,
                ));
            }
            std::thread::sleep(TIME_BETWEEN_LOOKS);
        }
        self.get_ready(served, needed);
        while !stop.is_interrupted() && !self.spares.iter().all(|spare| spare.task.is_finished()) {
            std::thread::sleep(TIME_BETWEEN_LOOKS);
        }
        self.is_complete = true;
        let is_without = self.formats.is_empty() && !breaks.is_empty();
        if (is_without || self.failed.len() > 2) && !std::mem::replace(&mut self.has_noted, true) {
            let part = if is_without {
                "this"
            } else {
                "the end of this"
            };
            self.note = Some(format!(
                "TeX's state cannot be saved exactly in {part} document, so its pages come more slowly"
            ));
        }
    }

    /// Waits for a spare engine, unless `stop` comes first. Returns its index.
    fn first_to_arrive(&self, stop: &Interrupter) -> Option<usize> {
        while !stop.is_interrupted() {
            if let Some(index) = self
                .spares
                .iter()
                .position(|spare| spare.task.is_finished())
            {
                return Some(index);
            }
            std::thread::sleep(TIME_BETWEEN_LOOKS);
        }
        None
    }

    fn make_pages(
        &mut self,
        served: &ServedFiles,
        goal: &Goal,
        stop: &Interrupter,
    ) -> Result<RunEnd> {
        let is_stand_in = |file: &Path| served.stand_ins().any(|one| one == file);
        let Some((file, &offset)) = goal.edit.iter().find(|(file, _)| is_stand_in(file)) else {
            return Ok(RunEnd::NoPage);
        };
        // A format that is being made beyond the edit will be outdated.
        let edit = breaks::position_of(served, file, offset);
        self.laying
            .take_if(|task| edit.as_ref().is_none_or(|edit| task.place.position > *edit));
        self.collect_format(served);
        self.cursor = match edit {
            Some(edit) => breaks::all(served)
                .into_iter()
                .rfind(|one| one.position <= edit),
            None => self.formats.last().map(|last| last.place.clone()),
        };
        let Some(place) = self.cursor.clone() else {
            let engine = Engine::start(served.clone(), None, Until::Page, &Interrupter::default())?;
            return Ok(engine.finish(goal, Some(file)));
        };
        let is_in_file = place.position.last().is_some_and(|cut| cut.file == *file);
        // One more try than there are older engines, so that the last has started from this text.
        for _ in 0..=SPARE_ENGINES {
            self.renew_spares(served, &place, goal.needed_pages);
            if is_in_file {
                self.advance_spares(served, &place, goal.needed_pages);
            }
            // An engine is too dear to be given up for a newer keystroke. Until it goes on, that can have it.
            let Some(index) = self.first_to_arrive(stop) else {
                return Ok(RunEnd::Stopped);
            };
            let engine = self.spares.remove(index).and_then(Spare::into_engine);
            // One that starts from the preamble takes longer than many keystrokes.
            if self.base_for(&place).is_none() {
                self.renew_spares(served, &place, goal.needed_pages);
            }
            if let Some(mut engine) = engine.filter(|one| one.holds_for(served, goal.needed_pages))
            {
                engine.go_on(served, None)?;
                return Ok(engine.finish(goal, (!is_in_file).then_some(file)));
            }
        }
        Ok(RunEnd::NoPage)
    }
}

impl Chain for Unforked {
    fn cut(&mut self, is_outdated: &dyn Fn(&TrailEntry) -> bool) {
        let is_outdated = |last: &mut Arc<Format>| last.trail.iter().any(is_outdated);
        while self.formats.pop_if(is_outdated).is_some() {
            self.laying = None;
            self.failed.clear();
            self.is_complete = false;
        }
    }

    fn has_read(&self, file: &Path) -> bool {
        let mut trail = self.formats.last().into_iter().flat_map(|last| &last.trail);
        trail.any(|entry| entry.is_read_of(file))
    }

    fn is_complete(&self) -> bool {
        self.is_complete
    }

    fn get_ready(&mut self, served: &ServedFiles, needed_pages: &BTreeSet<usize>) {
        let breaks = breaks::all(served);
        let cursor = self.cursor.as_ref().map(|cursor| &cursor.position);
        let place = breaks.iter().rfind(|one| Some(&one.position) <= cursor);
        let Some(place) = place.or(breaks.first()) else {
            return;
        };
        self.renew_spares(served, place, needed_pages);
        // An author who types on and on is not to wait for a pause to get a format nearby.
        let is_far = |last: usize| place.distance > last + 2 * breaks::gap(&breaks);
        if self.laying.is_none()
            && self.failed.is_empty()
            && self.last_distance().is_some_and(is_far)
        {
            self.laying = Some(Task::start(
                self.order(served, place, needed_pages),
                Order::proven_format,
            ));
        }
    }

    fn run(&mut self, served: &ServedFiles, goal: &Goal, stop: &Interrupter) -> Result<RunEnd> {
        if goal.edit.is_empty() {
            self.lay(served, goal.needed_pages, stop);
            return Ok(RunEnd::NoPage);
        }
        self.make_pages(served, goal, stop)
    }

    fn is_set_back_by_interruption(&self) -> bool {
        false
    }

    fn take_note(&mut self) -> Option<String> {
        self.note.take()
    }
}
