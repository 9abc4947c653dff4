//! Keeps the checkpoints of a document valid, and finds the page of an edit with them.

use crate::anchor::Anchor;
use crate::chain::{Chain, Goal, RunEnd, RunOutput};
use crate::converter::Converter;
use crate::forks::Forks;
use crate::script::Script;
use crate::sources::ServedFiles;
use crate::unforked::Unforked;
use crate::{colors, launcher, xdv};
use hayro_svg::hayro_syntax::Pdf;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use texkiln_base::diagnostic::Result;
use texkiln_base::interrupter::Interrupter;
use texkiln_manifest::paper::Engine;
use texkiln_pdf::words::{self, Word};
use texkiln_syntax::outline::Place;
use texkiln_syntax::source::Texts;

/// A float may come some pages after its source. One that comes later waits for the whole pass.
const MOST_PAGES: usize = 8;

/// The pages that follow from an edit.
pub struct EditedPages {
    pub pdf: Pdf,
    /// For the number of each new page in the document, its index in `pdf`.
    pub indexes: BTreeMap<usize, usize>,
    /// The number of the page that has the edit, if that is known.
    pub edited: Option<usize>,
}

/// Which page is wanted.
pub struct WantedPage {
    /// TeX must read the text from here on.
    pub after: Place,
    /// The words that it has.
    pub anchor: Option<Anchor>,
    /// Its number, if it is wanted whatever it has.
    pub number: Option<usize>,
}

/// The checkpoints of one document.
pub struct Checkpoints {
    served: ServedFiles,
    chain: Box<dyn Chain>,
    /// The pages after an edit that are made before any has been looked at.
    first_try: Range<usize>,
    /// Only for XeTeX.
    converter: Option<Converter>,
    /// The pages that are written even if they come before the edit.
    needed_pages: BTreeSet<usize>,
    /// The line of the last edit, and the pages after it that were worth making.
    last_search: Option<(BTreeMap<PathBuf, usize>, Range<usize>)>,
    folder: PathBuf,
}

fn words_on(pdf: &Pdf, index: usize) -> Vec<Word> {
    let page = pdf.pages().get(index);
    page.map_or(Vec::new(), |page| words::of(page, &Default::default()))
}

/// The number of the first of `pages` that has the words of `anchor`.
fn page_with(anchor: &Anchor, pages: &EditedPages) -> Option<usize> {
    let find = |has_it: &dyn Fn(usize) -> bool| {
        let found = pages.indexes.iter().find(|(_, index)| has_it(**index));
        found.map(|(number, _)| *number)
    };
    let content = |index: usize| pages.pdf.pages()[index].page_stream().unwrap_or_default();
    find(&|index| anchor.is_plain_in(content(index)))
        .or_else(|| find(&|index| anchor.is_among(&words_on(&pages.pdf, index))))
}

impl Checkpoints {
    /// Whether the user lets there be any.
    pub fn are_possible() -> bool {
        std::env::var_os("TEXKILN_NO_CHECKPOINTS").is_none()
    }

    /// Starts an engine for `script`, which is forked where the system allows that. `folder` is
    /// private.
    pub fn start(script: Arc<Script>, texts: &Texts, folder: &Path) -> Result<Self> {
        let served = ServedFiles::new(script, texts);
        let forks = launcher::is_possible().then(|| Forks::start(&served, folder).ok());
        let forks = forks.flatten();
        let can_fork = forks.is_some();
        let (chain, first_try): (Box<dyn Chain>, _) = match forks {
            Some(forks) => (Box::new(forks), 0..1),
            // Its pages count from the start of the paragraph, and a second try takes an engine.
            None => (Box::new(Unforked::start(&served)?), 0..2),
        };
        let has_converter = served.script.job.engine == Engine::Xelatex;
        let converter = has_converter.then(|| Converter::start(&served.script, folder, can_fork));
        Ok(Self {
            needed_pages: colors::pages_that_change_it(&served.script.pdf),
            converter: converter.transpose()?,
            served,
            chain,
            first_try,
            last_search: None,
            folder: folder.to_owned(),
        })
    }

    /// Goes over to a newer whole pass, and keeps the checkpoints that hold for it.
    pub fn adopt(mut self, script: Arc<Script>, texts: &Texts) -> Result<Self> {
        if script.identity() != self.served.script.identity() {
            let folder = self.folder.clone();
            drop(self);
            return Self::start(script, texts, &folder);
        }
        let served = ServedFiles::new(script, texts);
        let changes = self.served.changes_to(&served);
        self.needed_pages = colors::pages_that_change_it(&served.script.pdf);
        self.served = served;
        self.cut_at_all(&changes);
        Ok(self)
    }

    /// Gives up the checkpoints that have read these `changes`.
    fn cut_at(&mut self, changes: &[(PathBuf, usize)]) {
        self.chain.cut(&|entry| {
            let mut changes = changes.iter();
            changes.any(|(file, from)| entry.is_outdated_by(file, *from))
        });
    }

    /// Gives up those too that have other answers, files or pages behind them. That takes longer.
    fn cut_at_all(&mut self, changes: &[(PathBuf, usize)]) {
        self.chain
            .cut(&|entry| !entry.holds_after(changes, &self.served, &self.needed_pages));
    }

    /// Takes in the editor's texts.
    pub fn update(&mut self, texts: &Texts) {
        let changes = self.served.update(texts);
        // The file of a cached figure is not read at all, until it changes.
        let mut stand_ins = changes
            .iter()
            .map(|(file, _)| self.served.stand_in_for(file));
        let has_unread = stand_ins.any(|file| !self.chain.has_read(file));
        self.cut_at(&changes);
        if has_unread {
            self.cut_at_all(&[]);
        }
    }

    /// The whole pass that they follow.
    pub fn script(&self) -> &Arc<Script> {
        &self.served.script
    }

    /// Whether checkpoints lie all along the document.
    pub fn are_complete(&self) -> bool {
        self.chain.is_complete()
    }

    /// Lays checkpoints from the last one to the end of the document.
    pub fn complete(&mut self, interrupter: &Interrupter) -> Result<()> {
        let patience = self.served.script.job.stall_limit;
        self.run(&BTreeMap::new(), 0..0, patience, interrupter)
            .map(drop)
    }

    /// Does ahead of the next keystroke what can be done.
    pub fn get_ready(&mut self) {
        self.chain.get_ready(&self.served, &self.needed_pages);
    }

    /// Whether an interrupted page loses its work, so that fast typing might never get one.
    pub fn is_set_back_by_interruption(&self) -> bool {
        self.chain.is_set_back_by_interruption()
    }

    /// What the author has yet to be told about pages that will be slow.
    pub fn take_note(&mut self) -> Option<String> {
        self.chain.take_note()
    }

    /// Runs the chain, with more earlier pages for as long as TeX misses one.
    fn run(
        &mut self,
        edit: &BTreeMap<PathBuf, usize>,
        pages: Range<usize>,
        patience: Duration,
        interrupter: &Interrupter,
    ) -> Result<Option<RunOutput>> {
        loop {
            let goal = Goal {
                edit,
                pages: pages.clone(),
                needed_pages: &self.needed_pages,
                patience,
            };
            let page = match self.chain.run(&self.served, &goal, interrupter)? {
                RunEnd::Output(output) => return Ok(Some(output)),
                RunEnd::NoPage | RunEnd::Stopped => return Ok(None),
                RunEnd::MissedEarlierPage(page) => page,
            };
            let more = colors::further_back(&self.needed_pages, page);
            if more.is_empty() {
                return Ok(None);
            }
            self.needed_pages.extend(more);
            self.cut_at_all(&[]);
        }
    }

    /// The pages of `output` from the number `first` on.
    fn read_output(
        &mut self,
        output: RunOutput,
        first: usize,
        limit: Duration,
    ) -> Option<EditedPages> {
        let content = match &mut self.converter {
            Some(converter) => {
                let xdv = xdv::from_page(&output.content, first)?;
                converter.convert(&self.served.script, &xdv, limit)?
            }
            None => output.content,
        };
        let pdf = Pdf::new(content).ok()?;
        let numbers = output.numbers.iter().copied().zip(0..);
        let indexes = numbers.filter(|(number, _)| *number >= first);
        (pdf.pages().len() == output.numbers.len()).then(|| EditedPages {
            pdf,
            indexes: indexes.collect(),
            edited: None,
        })
    }

    /// The first of `pages` whose words are not those of the whole pass.
    fn first_changed(&self, pages: &EditedPages) -> Option<usize> {
        let differs = |(number, index): &(&usize, &usize)| {
            words_on(&pages.pdf, **index) != words_on(&self.served.script.pdf, **number - 1)
        };
        pages
            .indexes
            .iter()
            .find(differs)
            .map(|(number, _)| *number)
    }

    /// Typesets the `page`. `None` if the text has a new error, if TeX makes no progress for
    /// as long as `patience`, or if only a whole pass can show the edit.
    pub fn pages_of(
        &mut self,
        page: &WantedPage,
        patience: Duration,
        interrupter: &Interrupter,
    ) -> Result<Option<EditedPages>> {
        let lines = self.served.lines_of(&page.after);
        if lines.is_empty() || !self.served.is_all_read() {
            return Ok(None);
        }
        self.cut_at(&Vec::from_iter(lines.clone()));
        let anchor = &page.anchor;
        let last = self.last_search.take().filter(|(last, _)| *last == lines);
        let mut wanted = last.map_or(self.first_try.clone(), |(_, wanted)| wanted);
        loop {
            let Some(output) = self.run(&lines, wanted.clone(), patience, interrupter)? else {
                self.last_search = Some((lines, wanted));
                return Ok(None);
            };
            let is_last_try = wanted.start == 0 && (output.is_end || wanted.end >= MOST_PAGES);
            let first = output.first_edited;
            let Some(mut pages) = self.read_output(output, first + wanted.start, patience) else {
                return Ok(None);
            };
            if let Some(offset) = page.number.and_then(|number| number.checked_sub(first)) {
                let is_there = wanted.contains(&offset);
                wanted = offset..offset + 1;
                if !is_there {
                    continue;
                }
                pages.edited = self.first_changed(&pages);
                self.last_search = Some((lines, wanted));
                return Ok(Some(pages));
            }
            let anchored = anchor.as_ref().and_then(|anchor| page_with(anchor, &pages));
            let may_guess = wanted.start == 0 && (anchor.is_none() || is_last_try);
            pages.edited = anchored.or_else(|| may_guess.then(|| self.first_changed(&pages))?);
            if pages.edited.is_some() || is_last_try {
                let end = pages.edited.map_or(wanted.end, |number| number + 1 - first);
                let start = anchored.map_or(0, |number| number - first);
                self.last_search = Some((lines, start..end));
                return Ok(Some(pages));
            }
            wanted = 0..MOST_PAGES.min(2 * wanted.end);
        }
    }
}
