//! The figure cache as one build sees it. The run that makes the PDF and all scouts share it.

use super::keys::{Cursor, Keys};
use super::progress::{Known, SharedProgress};
use super::stored::{Effect, FigureStore, Verdict};
use crate::start::EngineStart;
use texkiln_base::cache::Cache;
use texkiln_base::diagnostic::Result;
use texkiln_base::hashes::FileTime;
use texkiln_protocol::{FileRequest, ToTex};

/// Makes a file that TeX asks for, and returns the answer for TeX.
pub type FileMaker<'a> = &'a (dyn Fn(&FileRequest) -> Result<ToTex> + Sync);

/// All that it takes to look a figure up, or to draw it.
pub struct FigureCache<'a> {
    /// How a scout's engine is started.
    pub start: EngineStart<'a>,
    pub cache: &'a Cache,
    pub make_file: FileMaker<'a>,
    /// When the sources were read.
    pub started: FileTime,
    pub keys: Keys<'a>,
    pub store: &'a FigureStore<'a>,
    pub progress: SharedProgress,
}

impl FigureCache<'_> {
    /// What is known of `key`, from this build or an earlier one.
    pub fn look_up(&self, key: &str) -> Option<Known> {
        if let Some(known) = self.progress.read().known.get(key) {
            return Some(known.clone());
        }
        let stored = Known::Stored(Box::new(self.store.get(key)?));
        Some(self.progress.update(|progress| {
            progress
                .known
                .entry(key.to_owned())
                .or_insert(stored)
                .clone()
        }))
    }

    /// Whether the figure at `cursor` comes from the cache, given what is known of it.
    pub fn verdict(&self, cursor: &Cursor, known: &Known) -> Verdict {
        match known {
            Known::Stored(figure) => self.keys.verdict(cursor, figure),
            Known::Failed => {
                Verdict::in_place("drawing it ahead of the document failed", Effect::Lasting)
            }
        }
    }

    /// Moves `cursor` past a figure, and returns what tells TeX to set it as `verdict` says.
    ///
    /// A cached figure's box refers to the files of `requests`, so those are made first.
    pub fn answer(
        &self,
        cursor: &mut Cursor,
        key: &str,
        verdict: &Verdict,
        requests: &[FileRequest],
    ) -> Result<ToTex> {
        cursor.pass(key, verdict);
        if !verdict.is_cached() {
            return Ok(ToTex::Continue);
        }
        for request in requests {
            (self.make_file)(request)?;
        }
        Ok(ToTex::UseCached(
            self.start.job.route(&self.store.replay_file(key)),
        ))
    }
}
