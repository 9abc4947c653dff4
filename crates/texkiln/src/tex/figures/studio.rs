//! Answers the run that makes the PDF when it reaches a figure, and sends scouts ahead for those not yet drawn.
//!
//! That run never draws a figure that can be cached, so its PDF is the same whatever the cache held.

use super::board::ScoutState;
use super::keys::{Course, Keys};
use super::scout::Mission;
use super::shelf::{Effect, Entry, Verdict};
use crate::base::diagnostic::Result;
use std::thread::Scope;

/// A figure as the document had it.
pub struct Placed {
    pub site: usize,
    pub key: String,
    /// The widths and the font at its place.
    pub context: String,
    pub verdict: Verdict,
    pub entry: Option<Entry>,
    pub was_drawn: bool,
}

pub struct Studio<'scope, 'env> {
    mission: &'env Mission<'env>,
    threads: &'scope Scope<'scope, 'env>,
    course: Course,
    pub placed: Vec<Placed>,
}

fn cores() -> usize {
    rayon::current_num_threads().min(8)
}

/// Starts a scout. One that finds a second figure to draw calls another.
fn send<'scope, 'env>(mission: &'env Mission<'env>, threads: &'scope Scope<'scope, 'env>) {
    let number = mission.board.post(|notices| {
        notices.scouts.push(ScoutState::default());
        notices.scouts.len() - 1
    });
    threads.spawn(move || {
        let claims = std::cell::Cell::new(0);
        let on_claim = || {
            let notices = mission.board.read();
            let has_room =
                !notices.is_cautious && !notices.scouts[number].is_gone && notices.at_work().count() < cores();
            drop(notices);
            if claims.replace(claims.get() + 1) == 1 && has_room {
                send(mission, threads);
            }
        };
        // Whatever stopped it stops the document's own run too, which reports it.
        let _ = mission.scout(number, &on_claim);
        mission.board.post(|notices| notices.scouts[number].is_gone = true);
    });
}

impl<'scope, 'env> Studio<'scope, 'env> {
    /// `expected` is how many figures are thought to need drawing.
    pub fn open(mission: &'env Mission<'env>, threads: &'scope Scope<'scope, 'env>, expected: usize) -> Self {
        (0..expected.min(cores())).for_each(|_| send(mission, threads));
        Self { mission, threads, course: Course::default(), placed: Vec::new() }
    }

    pub fn begin_pass(&mut self) {
        (self.course, self.placed) = Default::default();
    }

    pub fn arrive(&mut self, site: usize) -> String {
        self.mission.keys.arrive(&mut self.course, site)
    }

    pub fn figure(&mut self, measure: &str, context: String) -> Result<String> {
        let (mission, site) = (self.mission, self.course.site);
        let key = mission.keys.key(&mut self.course, measure);
        let foregone = Keys::foregone(&mission.keys.outline.sites[site]);
        let entry =
            if foregone.is_some() { None } else { mission.known(&key).unwrap_or_else(|| self.await_drawing(&key)) };
        let verdict = foregone.unwrap_or_else(|| mission.verdict(&self.course, entry.as_ref()));
        let answer =
            mission.answer(&mut self.course, &key, &verdict, entry.as_ref().map_or(&[], |entry| &entry.orders));
        let was_drawn = mission.board.read().drawn.contains(&key);
        self.placed.push(Placed { site, key, context, verdict, entry, was_drawn });
        answer
    }

    fn await_drawing(&self, key: &str) -> Option<Entry> {
        let (board, position) = (&self.mission.board, self.course.position);
        for may_send in [true, false] {
            let mut notices = board.wait_while(|notices| {
                let is_coming =
                    notices.claimed.contains(key) || notices.at_work().any(|scout| scout.position < position);
                !notices.known.contains_key(key) && is_coming
            });
            if let Some(known) = notices.known.get(key) {
                return known.clone();
            }
            // Any scout that is left has passed this figure under another key.
            notices.is_cautious |= notices.at_work().count() > 0 || !may_send;
            notices.dismiss_all();
            drop(notices);
            if may_send {
                drop(board.wait_while(|notices| !notices.claimed.is_empty()));
                send(self.mission, self.threads);
            }
        }
        board.post(|notices| notices.known.insert(key.to_owned(), None));
        None
    }

    /// Whether a figure that was set from the cache may have been needed as drawn. `log` is that of a failed run.
    pub fn has_withheld(&self, log: Option<&str>) -> bool {
        let borrower =
            self.placed.iter().rposition(|one| matches!(one.verdict, Verdict::Stays { effect: Effect::Borrowing, .. }));
        let misses_a_node = log.is_some_and(|log| {
            ["No shape named", "I do not know the path named"].iter().any(|text| log.contains(text))
        });
        let before = if misses_a_node { self.placed.len() } else { borrower.unwrap_or(0) };
        self.placed[..before].iter().any(|one| matches!(one.verdict, Verdict::Ready { .. }))
    }
}

impl Drop for Studio<'_, '_> {
    fn drop(&mut self) {
        self.mission.board.post(|notices| notices.dismiss_all());
    }
}
