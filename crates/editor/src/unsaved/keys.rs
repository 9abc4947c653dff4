//! Makes the page of each key from checkpoints, and lays those while the keys rest.

use super::news::PaperNews;
use super::shared::{SharedState, UnsavedPaper, WholePassEnd};
use super::typing::{KeyWork, TypedEdit};
use std::sync::Arc;
use std::time::{Duration, Instant};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_checkpoints::Checkpoints;
use texkiln_syntax::outline::Place;
use texkiln_syntax::source::Texts;

/// How long TeX may make no progress on a page, as in an endless macro.
const PATIENCE: Duration = Duration::from_secs(5);
/// The same for a page that newer keys do not cancel.
const SHORT_PATIENCE: Duration = Duration::from_millis(700);

enum KeyTask {
    Adopt(WholePassEnd),
    Page {
        edit: TypedEdit,
        patience: Duration,
    },
    Lay,
    /// Say that the first build is done, and that checkpoints lie ready.
    Announce,
}

struct KeyFollower<'a> {
    paper: &'a UnsavedPaper,
    checkpoints: Option<Checkpoints>,
    /// Whether a key has cancelled the last page.
    was_cancelled: bool,
    has_built: bool,
    has_announced: bool,
}

/// Works on each key, and on the checkpoints between keys.
pub fn follow(paper: &Arc<UnsavedPaper>) {
    let mut follower = KeyFollower {
        paper,
        checkpoints: None,
        was_cancelled: false,
        has_built: false,
        has_announced: false,
    };
    loop {
        let (task, texts) = paper.wait_for(|state| {
            let task = follower.next_task(state)?;
            paper.key_interrupter.begin();
            Ok((task, paper.private_copy.texts_of(&state.typing.texts)))
        });
        let is_page = matches!(task, KeyTask::Page { .. });
        if let Err(error) = follower.carry_out(task, &texts) {
            follower.checkpoints = None;
            let note = format!("pages come from whole passes for now, since {error}");
            paper.tell(PaperNews::Note(&note));
        }
        paper.change(|state| {
            state.typing.key_work = match follower.checkpoints {
                Some(_) => KeyWork::Idle,
                None => KeyWork::Unavailable,
            };
            if is_page {
                state.typing.last_activity = Instant::now();
            }
        });
    }
}

impl KeyFollower<'_> {
    /// Takes the next task from `state`, or else gives the time to wait.
    fn next_task(&self, state: &mut SharedState) -> Result<KeyTask, Duration> {
        let typing = &mut state.typing;
        if let Some(end) = state.build_end.take() {
            return Ok(KeyTask::Adopt(end));
        }
        if let Some(edit) = typing.untried.take_if(|_| self.checkpoints.is_some()) {
            let is_spared = self.was_cancelled;
            typing.key_work = KeyWork::Page { is_spared };
            let patience = if is_spared { SHORT_PATIENCE } else { PATIENCE };
            return Ok(KeyTask::Page { edit, patience });
        }
        if self
            .checkpoints
            .as_ref()
            .is_some_and(|all| !all.are_complete())
        {
            let left = typing.time_to_pause(Instant::now());
            if !left.is_zero() {
                return Err(left);
            }
            typing.key_work = KeyWork::Laying;
            return Ok(KeyTask::Lay);
        }
        let is_news = self.has_built && !self.has_announced;
        is_news.then_some(KeyTask::Announce).ok_or(Duration::MAX)
    }

    fn carry_out(&mut self, task: KeyTask, texts: &Texts) -> Result<()> {
        let paper = self.paper;
        match (task, &mut self.checkpoints) {
            (KeyTask::Adopt(end), _) => self.adopt(end, texts)?,
            (KeyTask::Page { edit, patience }, Some(checkpoints)) => {
                checkpoints.update(texts);
                show_page(paper, checkpoints, &edit, patience)?;
                self.was_cancelled = paper.key_interrupter.is_interrupted();
                checkpoints.get_ready();
            }
            (KeyTask::Lay, Some(checkpoints)) => {
                checkpoints.update(texts);
                checkpoints.complete(&paper.key_interrupter)?;
            }
            (KeyTask::Announce, _) => {
                self.has_announced = true;
                paper.tell(PaperNews::Ready);
            }
            (KeyTask::Page { .. } | KeyTask::Lay, None) => {}
        }
        Ok(())
    }

    fn adopt(&mut self, end: WholePassEnd, texts: &Texts) -> Result<()> {
        self.has_built = true;
        self.checkpoints = match (end, self.checkpoints.take()) {
            (WholePassEnd::Usable(script), Some(old)) => Some(old.adopt(*script, texts)?),
            (WholePassEnd::Usable(script), None) => Some(Checkpoints::start(
                *script,
                texts,
                &self.paper.private_copy.folder,
            )?),
            (WholePassEnd::Failed, old) => old,
            (WholePassEnd::Unsuited, _) => None,
        };
        Ok(())
    }
}

fn show_page(
    paper: &UnsavedPaper,
    checkpoints: &mut Checkpoints,
    edit: &TypedEdit,
    patience: Duration,
) -> Result<()> {
    let place = Place {
        file: paper.private_copy.path_of(&edit.file),
        offset: edit.offset,
    };
    let Some(pages) = checkpoints.pages_of(&place, patience, &paper.key_interrupter)? else {
        return Ok(());
    };
    if let Some(index) = pages.edited.and_then(|number| pages.indexes.get(&number)) {
        let pdf = paper.private_copy.folder.join("page.pdf");
        store::write(&pdf, pages.pdf.data())?;
        paper.state().typing.unshown.take_if(|last| last == edit);
        paper.tell(PaperNews::EditIsOn {
            edit,
            pdf: &pdf,
            page: index + 1,
        });
    }
    paper.tell(PaperNews::Pages(pages));
    Ok(())
}
