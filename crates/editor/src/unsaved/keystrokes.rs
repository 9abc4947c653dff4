//! Makes the page of each keystroke from checkpoints, and lays those while the typing rests.

use super::news::PaperNews;
use super::shared::{Look, SharedState, UnsavedPaper, WholePassEnd};
use super::stand_in::{StandIn, StandIns};
use super::typing::{KeystrokeWork, TypedEdit};
use std::sync::Arc;
use std::time::{Duration, Instant};
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_checkpoints::{Checkpoints, EditedPages};
use texkiln_syntax::source::Texts;

/// How long TeX may make no progress on a page, as in an endless macro.
const PATIENCE: Duration = Duration::from_secs(5);
/// The same for a page that newer keystrokes do not cancel.
const SHORT_PATIENCE: Duration = Duration::from_millis(700);

enum KeystrokeTask {
    Adopt(WholePassEnd),
    Page {
        edit: TypedEdit,
        patience: Duration,
    },
    Lay,
    /// Say that the first build is done, and that checkpoints lie ready.
    Announce,
}

struct PageMaker<'a> {
    paper: &'a UnsavedPaper,
    checkpoints: Option<Checkpoints>,
    stand_ins: Option<StandIns>,
    /// What stood in for the editor's texts at the last keystroke, until a whole pass has those.
    last_texts: Option<Texts>,
    /// Whether a keystroke has cancelled the last page.
    was_cancelled: bool,
    has_built: bool,
    has_announced: bool,
}

/// Works on each keystroke, and on the checkpoints between keystrokes.
pub(super) fn run(paper: &Arc<UnsavedPaper>) {
    let mut maker = PageMaker {
        paper,
        checkpoints: None,
        stand_ins: None,
        last_texts: None,
        was_cancelled: false,
        has_built: false,
        has_announced: false,
    };
    loop {
        let mut texts = Texts::new();
        let task = paper.wait_for(|state| {
            let look = maker.next_task(state);
            // Under the same lock, so that a keystroke from now on interrupts this task.
            if matches!(look, Look::Found(_)) {
                paper.keystroke_interrupter.begin();
                texts = paper.private_copy.texts_of(&state.typing.texts);
            }
            look
        });
        let Some(task) = task else { return };
        let is_page = matches!(task, KeystrokeTask::Page { .. });
        if let Err(error) = maker.carry_out(task, &texts) {
            maker.checkpoints = None;
            let note = format!("pages come from whole passes for now, since {error}");
            paper.tell(PaperNews::Note(&note));
        }
        paper.change(|state| {
            state.typing.keystroke_work = match maker.checkpoints {
                Some(_) => KeystrokeWork::Idle,
                None => KeystrokeWork::Unavailable,
            };
            if is_page {
                state.typing.last_activity = Instant::now();
            }
        });
    }
}

impl PageMaker<'_> {
    /// Takes the next task from `state`, or else gives the time to wait.
    fn next_task(&self, state: &mut SharedState) -> Look<KeystrokeTask> {
        let typing = &mut state.typing;
        if let Some(end) = state.build_end.take() {
            return Look::Found(KeystrokeTask::Adopt(end));
        }
        if let Some(edit) = typing.untried.take_if(|_| self.checkpoints.is_some()) {
            let is_spared = self.was_cancelled;
            typing.keystroke_work = KeystrokeWork::Page { is_spared };
            let patience = if is_spared { SHORT_PATIENCE } else { PATIENCE };
            return Look::Found(KeystrokeTask::Page { edit, patience });
        }
        if self
            .checkpoints
            .as_ref()
            .is_some_and(|all| !all.are_complete())
        {
            let left = typing.time_to_pause(Instant::now());
            if !left.is_zero() {
                return Look::AgainAfter(left);
            }
            typing.keystroke_work = KeystrokeWork::Laying;
            return Look::Found(KeystrokeTask::Lay);
        }
        let is_news = self.has_built && !self.has_announced;
        if is_news {
            Look::Found(KeystrokeTask::Announce)
        } else {
            Look::AgainOnChange
        }
    }

    fn carry_out(&mut self, task: KeystrokeTask, texts: &Texts) -> Result<()> {
        let paper = self.paper;
        let is_page = matches!(task, KeystrokeTask::Page { .. });
        match (task, &mut self.checkpoints) {
            (KeystrokeTask::Adopt(end), _) => self.adopt(end, texts)?,
            (KeystrokeTask::Page { edit, patience }, Some(checkpoints)) => {
                let in_copy = TypedEdit {
                    file: paper.private_copy.path_of(&edit.file),
                    ..edit.clone()
                };
                let in_view = paper.view.status.page_in_view();
                let ways = self
                    .stand_ins
                    .as_mut()
                    .map(|all| all.of(texts.clone(), &in_copy, in_view));
                for StandIn { texts, page } in ways.unwrap_or_default() {
                    checkpoints.update(&texts);
                    self.last_texts = Some(texts);
                    if let Some(pages) =
                        checkpoints.pages_of(&page, patience, &paper.keystroke_interrupter)?
                    {
                        show(paper, &edit, pages)?;
                        break;
                    }
                }
                self.was_cancelled = paper.keystroke_interrupter.is_interrupted()
                    && checkpoints.is_set_back_by_interruption();
            }
            (KeystrokeTask::Lay, Some(checkpoints)) => {
                checkpoints.update(self.last_texts.as_ref().unwrap_or(texts));
                checkpoints.complete(&paper.keystroke_interrupter)?;
                if let Some(note) = checkpoints.take_note() {
                    paper.tell(PaperNews::Note(&note));
                }
            }
            (KeystrokeTask::Announce, _) => {
                self.has_announced = true;
                paper.tell(PaperNews::Ready);
            }
            (KeystrokeTask::Page { .. } | KeystrokeTask::Lay, None) => {}
        }
        let checkpoints = self.checkpoints.as_mut();
        if let Some(checkpoints) = checkpoints.filter(|all| is_page || all.are_complete()) {
            checkpoints.get_ready();
        }
        Ok(())
    }

    fn adopt(&mut self, end: WholePassEnd, texts: &Texts) -> Result<()> {
        self.has_built = true;
        match end {
            WholePassEnd::Usable(shown) => {
                let script = shown.script.clone();
                self.checkpoints = Some(match self.checkpoints.take() {
                    Some(old) => old.adopt(script, texts)?,
                    None => Checkpoints::start(script, texts, &self.paper.private_copy.folder)?,
                });
                self.last_texts = None;
                self.stand_ins = Some(StandIns::after(shown, self.stand_ins.take(), texts));
            }
            WholePassEnd::Failed => {}
            WholePassEnd::Unsuited => self.checkpoints = None,
        }
        Ok(())
    }
}

fn show(paper: &UnsavedPaper, edit: &TypedEdit, pages: EditedPages) -> Result<()> {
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
