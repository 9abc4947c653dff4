//! Dumps a format at a break, and proves it: the next page must be the one that TeX makes without it.

use super::breaks::Break;
use super::engine::{Engine, Heard, Until};
use crate::chain::{Goal, Progress, RunEnd};
use crate::script::Script;
use crate::sources::ServedFiles;
use crate::trail::TrailEntry;
use hayro_svg::hayro_syntax::Pdf;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use texkiln_base::disk::store;
use texkiln_base::interrupter::Interrupter;
use texkiln_engine::format::dump;
use texkiln_protocol::ToTex;

/// How the names of their files start.
pub(super) const FILE_PREFIX: &str = "texkiln-break-";

/// pdfTeX's state at a break. Its file is removed when this is dropped.
pub(super) struct Format {
    pub place: Break,
    pub file: PathBuf,
    /// All that TeX had taken in by then, from the start of the document.
    pub trail: Vec<TrailEntry>,
    pages: usize,
    site: usize,
}

impl Drop for Format {
    fn drop(&mut self) {
        let _ = store::remove(&self.file);
    }
}

/// The content of a page without the numbers in the names of its fonts and images, which depend on
/// the order in which those were loaded.
fn without_numbered_names(content: &[u8]) -> Vec<u8> {
    let mut is_in_name = false;
    let is_kept = |byte: &u8| {
        is_in_name = *byte == b'/' || (is_in_name && byte.is_ascii_alphanumeric());
        !(is_in_name && byte.is_ascii_digit())
    };
    content.iter().copied().filter(is_kept).collect()
}

/// What is needed to run an engine up to a break.
pub(super) struct Order {
    pub served: ServedFiles,
    pub base: Option<Arc<Format>>,
    pub place: Break,
    pub needed_pages: BTreeSet<usize>,
    pub stop: Interrupter,
}

impl Format {
    /// The TeX that comes first in an engine which `is_resumed` from such a format, or `will_dump` one.
    pub(super) fn opening(script: &Script, is_resumed: bool, will_dump: bool) -> String {
        let stacks = script
            .format
            .as_ref()
            .map_or("", |format| &format.color_stacks);
        match (is_resumed, will_dump) {
            (false, false) => String::new(),
            (false, true) => script.job.load("breaks") + &ToTex::WillDump.to_string(),
            (true, false) => format!("{stacks}{}{}%\n", ToTex::WillNotDump, ToTex::Wake),
            (true, true) => format!("{stacks}{}%\n", ToTex::Wake),
        }
    }

    /// That of an engine which has just loaded it.
    pub(super) fn progress(&self) -> Progress {
        let mut progress = Progress::after(self.trail.clone(), self.site);
        progress.summary.pages = self.pages;
        progress
    }
}

impl Order {
    fn start(&self, base: Option<&Arc<Format>>, until: Until) -> Option<Engine> {
        Engine::start(self.served.clone(), base, until, &self.stop).ok()
    }

    fn dump(&self) -> Option<Format> {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let mut engine = self.start(self.base.as_ref(), Until::Dumping(&self.place.position))?;
        matches!(engine.arrive(&BTreeSet::new()), Heard::Exited).then_some(())?;
        let name = format!("{FILE_PREFIX}{}.fmt", COUNT.fetch_add(1, Ordering::Relaxed));
        let file = self.served.script.job.cache_folder.join(name);
        store::write(&file, dump::unpacked(&engine.product("fmt")).ok()?).ok()?;
        let mut trail = std::mem::take(&mut engine.progress.trail);
        // No later run can write these pages. If one needs them, the proof fails.
        trail.retain(|entry| !matches!(entry, TrailEntry::Page { .. }));
        Some(Format {
            place: self.place.clone(),
            file,
            trail,
            pages: engine.progress.summary.pages,
            site: engine.progress.site,
        })
    }

    fn engine_from(&self, base: Option<&Arc<Format>>) -> Option<Engine> {
        let mut engine = self.start(base, Until::Waiting(&self.place.position))?;
        matches!(engine.arrive(&self.needed_pages), Heard::Waiting).then_some(engine)
    }

    /// An `engine` that waited at an earlier break, and now waits at the place.
    pub(super) fn advanced(&self, mut engine: Engine) -> Option<Engine> {
        engine
            .holds_for(&self.served, &self.needed_pages)
            .then_some(())?;
        engine
            .go_on(&self.served, self.place.position.last())
            .ok()?;
        matches!(engine.arrive(&self.needed_pages), Heard::Waiting).then_some(engine)
    }

    /// An engine that waits at the place, unless it fails on its way.
    pub(super) fn waiting_engine(&self) -> Option<Engine> {
        self.engine_from(self.base.as_ref())
    }

    /// The number and the content of the first page after the place, from an engine that starts at `base`.
    fn next_page(&self, base: Option<&Arc<Format>>) -> Option<(usize, Vec<u8>)> {
        let mut engine = self.engine_from(base)?;
        engine.go_on(&self.served, None).ok()?;
        let goal = Goal {
            edit: &BTreeMap::new(),
            pages: 0..1,
            needed_pages: &self.needed_pages,
            patience: self.served.script.job.stall_limit,
        };
        let RunEnd::Output(output) = engine.finish(&goal, None) else {
            return None;
        };
        let pdf = Pdf::new(output.content).ok()?;
        let content = pdf.pages().last()?.page_stream()?;
        Some((output.first_edited, without_numbered_names(content)))
    }

    /// The format, unless TeX cannot dump one there or it gives another page.
    pub(super) fn proven_format(&self) -> Option<Arc<Format>> {
        let format = Arc::new(self.dump()?);
        let resumed = self.next_page(Some(&format))?;
        (resumed == self.next_page(self.base.as_ref())?).then_some(format)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_numbers_in_names_go() {
        let content = super::without_numbered_names(b"/F81 9.96 Tf [(A1)]TJ /Im2 Do");
        assert_eq!(content, b"/F 9.96 Tf [(A1)]TJ /Im Do");
    }
}
