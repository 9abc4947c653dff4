//! Answers the run that makes the PDF at each figure, and starts scouts for the figures that are
//! not cached yet.
//!
//! That run never draws a figure that can be cached, so its PDF is the same whatever the cache
//! held.

use super::cache::FigureCache;
use super::keys::Cursor;
use super::progress::{Known, Progress, Prospect};
use super::scout;
use super::stored::{Effect, StoredFigure, Verdict};
use crate::log;
use crate::run::Run;
use std::cell::Cell;
use std::thread::Scope;
use texkiln_base::diagnostic::Result;
use texkiln_base::threads;
use texkiln_protocol::ToTex;

const MOST_SCOUTS: usize = 8;

/// A figure as one pass set it.
pub struct PlacedFigure {
    /// The number of its site in the outline.
    pub site: usize,
    pub key: String,
    /// The widths and the font at its place.
    pub context: String,
    pub verdict: Verdict,
    pub stored: Option<StoredFigure>,
    /// Whether a scout drew it in this build.
    pub was_drawn: bool,
}

/// Places the figures of one document. Dropping it stops the scouts.
pub struct FigurePlacer<'scope, 'env> {
    figures: &'env FigureCache<'env>,
    threads: &'scope Scope<'scope, 'env>,
    cursor: Cursor,
    /// The figures of the latest pass, in order.
    pub placed: Vec<PlacedFigure>,
}

fn most_scouts() -> usize {
    rayon::current_num_threads().min(MOST_SCOUTS)
}

/// Starts a scout. When that finds a second figure to draw, it starts one more.
fn start_scout<'scope, 'env>(
    figures: &'env FigureCache<'env>,
    threads: &'scope Scope<'scope, 'env>,
) {
    let number = figures.progress.update(Progress::add_scout);
    threads.spawn(move || {
        let claims = Cell::new(0);
        let on_claim = || {
            claims.set(claims.get() + 1);
            let progress = figures.progress.read();
            let has_room = !progress.is_sharing_unsafe
                && !progress.has_ended(number)
                && progress.at_work() < most_scouts();
            drop(progress);
            if claims.get() == 2 && has_room {
                start_scout(figures, threads);
            }
        };
        // An error that stops a scout stops the document's own run too, which reports it. A panic
        // would not.
        let panic =
            threads::catching("a scout", || drop(scout::run(figures, number, &on_claim))).err();
        figures.progress.update(|progress| {
            progress.end(number);
            progress.panic = progress.panic.take().or(panic);
        });
    });
}

impl<'scope, 'env> FigurePlacer<'scope, 'env> {
    /// Starts scouts at once if `expected`, the number of figures that seem to need drawing, is not
    /// zero.
    pub fn new(
        figures: &'env FigureCache<'env>,
        threads: &'scope Scope<'scope, 'env>,
        expected: usize,
    ) -> Self {
        for _ in 0..expected.min(most_scouts()) {
            start_scout(figures, threads);
        }
        Self {
            figures,
            threads,
            cursor: Cursor::default(),
            placed: Vec::new(),
        }
    }

    /// Goes back to the start of the document.
    pub fn begin_pass(&mut self) {
        self.cursor = Cursor::default();
        self.placed.clear();
    }

    /// The answer when TeX has reached the figure with this number.
    pub fn arrive(&mut self, site: usize) -> ToTex {
        self.figures.keys.arrive(&mut self.cursor, site)
    }

    /// The answer when TeX has measured that figure's surroundings. It waits until a scout has
    /// drawn the figure.
    pub fn place(&mut self, measured: &str, context: &str) -> Result<ToTex> {
        let figures = self.figures;
        let key = figures.keys.key(&mut self.cursor, measured);
        let (verdict, stored) = match figures.keys.verdict_from_source(&self.cursor) {
            Some(verdict) => (verdict, None),
            None => {
                let known = figures
                    .look_up(&key)
                    .map_or_else(|| self.await_drawing(&key), Ok)?;
                (
                    figures.verdict(&self.cursor, &known),
                    known.stored().cloned(),
                )
            }
        };
        let requests = stored.as_ref().map_or(&[][..], |figure| &figure.requests);
        let answer = figures.answer(&mut self.cursor, &key, &verdict, requests);
        let was_drawn = figures.progress.read().drawn.contains(&key);
        let site = self.cursor.site;
        self.placed.push(PlacedFigure {
            site,
            key,
            context: context.to_owned(),
            verdict,
            stored,
            was_drawn,
        });
        answer
    }

    /// Waits for the scouts at work. If they miss the figure, a new one gets one more try.
    fn await_drawing(&self, key: &str) -> Result<Known> {
        let shared = &self.figures.progress;
        if let Some(known) = self.await_scouts(key)? {
            return Ok(known);
        }
        drop(shared.wait_while(|progress| !progress.claimed.is_empty())?);
        start_scout(self.figures, self.threads);
        if let Some(known) = self.await_scouts(key)? {
            return Ok(known);
        }
        shared.update(|progress| {
            progress.is_sharing_unsafe = true;
            progress.known.insert(key.to_owned(), Known::Failed);
        });
        Ok(Known::Failed)
    }

    /// The figure, once a scout brings it. If none does, all are stopped.
    fn await_scouts(&self, key: &str) -> Result<Option<Known>> {
        let is_coming =
            |progress: &Progress| progress.prospect(key, self.cursor.position) == Prospect::Coming;
        let mut progress = self.figures.progress.wait_while(is_coming)?;
        let known = progress.known.get(key).cloned();
        if known.is_none() {
            // Any scout that is still at work has passed this figure under another key.
            progress.is_sharing_unsafe |= progress.at_work() > 0;
            progress.stop_all();
        }
        Ok(known)
    }

    /// Whether `run` may have needed a node of a figure that came from the cache, which keeps no
    /// nodes.
    pub fn lacked_cached_node(&self, run: &Run) -> bool {
        let needs_earlier = |figure: &PlacedFigure| {
            matches!(
                figure.verdict,
                Verdict::InPlace {
                    effect: Effect::NeedsEarlierFigure,
                    ..
                }
            )
        };
        let earlier = if !run.finished.succeeded() && log::names_unknown_node(&run.log) {
            self.placed.len()
        } else {
            self.placed.iter().rposition(needs_earlier).unwrap_or(0)
        };
        self.placed[..earlier]
            .iter()
            .any(|figure| figure.verdict.is_cached())
    }
}

impl Drop for FigurePlacer<'_, '_> {
    fn drop(&mut self) {
        self.figures.progress.update(Progress::stop_all);
    }
}
