//! A scout: a run of the real document that makes no PDF, and draws each figure that is not in the
//! cache.
//!
//! For each such figure TeX shows the box, then builds it again from the replay file and shows that
//! too. The figure is cached only if the two agree.

use super::cache::FigureCache;
use super::drawing::{self, Drawing, Judgement};
use super::inputs::ScoutInputs;
use super::keys::Cursor;
use super::progress::{DrawingClaim, Known};
use super::stored::{Effect, StoredFigure, Verdict};
use crate::log::{self, Errors, LogMessage};
use crate::run::{self, Access, Purpose};
use crate::start::EngineStart;
use crate::workspace::Workspace;
use std::collections::BTreeSet;
use texkiln_base::diagnostic::Result;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::Reply;
use texkiln_protocol::boxes::{self, Replay};
use texkiln_protocol::{FileRequest, FromTex, ToTex};
use texkiln_syntax::commands::{Role, has_role};

/// The figure that a scout is working on.
struct CurrentFigure {
    key: String,
    drawing: Drawing,
    requests: Vec<FileRequest>,
    phase: Phase,
}

enum Phase {
    /// TeX draws it from its source.
    Drawing,
    /// TeX builds it again from `replay`. If that gives the same box, `figure` is stored.
    Checking {
        replay: Replay,
        figure: Box<StoredFigure>,
    },
}

struct Scout<'a> {
    figures: &'a FigureCache<'a>,
    number: usize,
    workspace: Workspace,
    cursor: Cursor,
    inputs: ScoutInputs<'a>,
    current: Option<CurrentFigure>,
    /// Whether it has skipped a figure, and so may be in a state that the document never is in.
    has_omitted: bool,
    on_claim: &'a dyn Fn(),
}

/// Runs the scout with this number to its end. `on_claim` is called for each figure that it takes
/// on.
pub(super) fn run(figures: &FigureCache, number: usize, on_claim: &dyn Fn()) -> Result<()> {
    let job = figures.start.job;
    let opening = format!("{}{}", figures.start.opening, job.load("scout"));
    let start = EngineStart {
        opening: &opening,
        ..figures.start
    };
    let workspace = start.workspace(&job.cache_folder.join(format!("scouts/{number}")))?;
    let mut running = run::start_engine(job, &workspace, start.format_file(), Purpose::Scout)?;
    figures
        .progress
        .update(|progress| progress.started(number, running.stopper()));
    if figures.progress.read().has_ended(number) {
        return Ok(());
    }
    let mut scout = Scout {
        figures,
        number,
        inputs: ScoutInputs::new(figures, &workspace),
        workspace,
        cursor: Cursor::default(),
        current: None,
        has_omitted: false,
        on_claim,
    };
    let mut outcome = Ok(());
    running.listen(job.limit(), |line| {
        scout.reply_to(line).unwrap_or_else(|error| {
            outcome = Err(error);
            Reply::Leave
        })
    });
    drop(running);
    scout.give_up_current()?;
    outcome
}

impl Scout<'_> {
    fn reply_to(&mut self, line: &[u8]) -> Result<Reply> {
        let answer = match FromTex::in_line(line) {
            Some(FromTex::PassStarted) => ToTex::Continue,
            Some(FromTex::ReachedFigure(site)) => self.figures.keys.arrive(&mut self.cursor, site),
            Some(FromTex::MeasuredFigure { hash, .. }) => self.reach(&hash)?,
            Some(FromTex::NeedsFile(request)) => {
                if let Some(current) = &mut self.current {
                    current.requests.push(request.clone());
                }
                (self.figures.make_file)(&request)?
            }
            Some(FromTex::DrawingStarted) => {
                self.inputs.catch_up();
                if let Some(current) = &mut self.current {
                    current.drawing = Drawing::default();
                }
                ToTex::Continue
            }
            Some(FromTex::BoxShown { pictures }) => match self.take_box(pictures)? {
                Some(answer) => answer,
                None => return Ok(Reply::Leave),
            },
            message => {
                if let Some(current) = &mut self.current {
                    current.drawing.take_line(line, message);
                }
                return Ok(Reply::Nothing);
            }
        };
        Ok(Reply::Say(answer.to_string()))
    }

    /// Decides what TeX does with the figure whose surroundings it has measured.
    fn reach(&mut self, measured: &str) -> Result<ToTex> {
        let figures = self.figures;
        let key = figures.keys.key(&mut self.cursor, measured);
        if let Some(verdict) = figures.keys.verdict_from_source(&self.cursor) {
            return figures.answer(&mut self.cursor, &key, &verdict, &[]);
        }
        // This brings a figure of an earlier build to where `claim` sees it.
        figures.look_up(&key);
        match figures
            .progress
            .update(|progress| progress.claim(self.number, self.cursor.position, &key))
        {
            DrawingClaim::Known(known) => {
                let verdict = figures.verdict(&self.cursor, &known);
                let requests = known.stored().map_or(&[][..], |figure| &figure.requests);
                figures.answer(&mut self.cursor, &key, &verdict, requests)
            }
            DrawingClaim::Taken => {
                self.has_omitted = true;
                Ok(ToTex::Omit)
            }
            DrawingClaim::Granted => {
                let drawing = Drawing::default();
                self.current = Some(CurrentFigure {
                    key,
                    drawing,
                    requests: Vec::new(),
                    phase: Phase::Drawing,
                });
                (self.on_claim)();
                Ok(ToTex::Draw(self.commands_to_watch()?))
            }
        }
    }

    /// The commands that the figure might assign to globally, and that something might read later.
    fn commands_to_watch(&mut self) -> Result<Vec<String>> {
        let loaded = self.inputs.loaded_files()?;
        let keys = &self.figures.keys;
        let names = loaded
            .assigned
            .iter()
            .chain(&keys.outline.names)
            .chain(&keys.site(&self.cursor).measured);
        let is_watched = |name: &&String| {
            !has_role(name, Role::Text)
                && name
                    .chars()
                    .all(|c| c.is_ascii_alphabetic() || "@_".contains(c))
        };
        let watched: BTreeSet<&String> = names.filter(is_watched).collect();
        Ok(watched.into_iter().cloned().collect())
    }

    /// Acts on the box that TeX has shown. `None` means that the scout cannot go on.
    fn take_box(&mut self, pictures: u32) -> Result<Option<ToTex>> {
        let Some(mut current) = self.current.take() else {
            return Ok(None);
        };
        let drawing = std::mem::take(&mut current.drawing);
        let job = self.figures.start.job;
        let rebuild = || boxes::replay(drawing.shown.as_deref().unwrap_or_default(), job.engine);
        let figure = match (
            std::mem::replace(&mut current.phase, Phase::Drawing),
            drawing.judge(),
        ) {
            (Phase::Checking { replay, figure }, Judgement::SelfContained(_))
                if rebuild().as_ref() == Ok(&replay) =>
            {
                *figure
            }
            (Phase::Checking { figure, .. }, _) => StoredFigure {
                verdict: Verdict::in_place("its box cannot be rebuilt exactly", Effect::None),
                ..*figure
            },
            (Phase::Drawing, Judgement::Failed) => {
                self.current = Some(current);
                return Ok(None);
            }
            (Phase::Drawing, Judgement::NotSelfContained { why, effect }) => self
                .inputs
                .record(Verdict::in_place(why, effect), &current.requests),
            (Phase::Drawing, Judgement::SelfContained(results)) => {
                let reads_place = &self.figures.keys.site(&self.cursor).reads;
                match reads_place
                    .as_ref()
                    .map_or_else(rebuild, |name| Err(format!(r"it uses \{name}")))
                {
                    Ok(replay) => {
                        let warnings = self.warnings(&drawing.printed);
                        let code = replay.file(pictures);
                        let verdict = Verdict::Cached {
                            hash: files::hash_of(&code),
                            results,
                            warnings,
                        };
                        return self.start_check(current, replay, &code, verdict).map(Some);
                    }
                    Err(why) => self.inputs.record(
                        Verdict::in_place(why, drawing::effect_of(&results)),
                        &current.requests,
                    ),
                }
            }
        };
        self.deliver(&current.key, figure)?;
        Ok(Some(ToTex::Continue))
    }

    /// Writes the replay file `code`, and has TeX build the box from it.
    fn start_check(
        &mut self,
        current: CurrentFigure,
        replay: Replay,
        code: &str,
        verdict: Verdict,
    ) -> Result<ToTex> {
        let file = self.figures.store.replay_file(&current.key);
        store::write(&file, code)?;
        let figure = Box::new(self.inputs.record(verdict, &current.requests));
        self.current = Some(CurrentFigure {
            phase: Phase::Checking { replay, figure },
            ..current
        });
        Ok(ToTex::CheckReplay(self.figures.start.job.route(&file)))
    }

    /// The warnings in what TeX printed for the figure, in a form that holds when the figure moves.
    fn warnings(&self, printed: &str) -> Vec<LogMessage> {
        let job = self.figures.start.job;
        let first_line = self.figures.keys.site(&self.cursor).line;
        let recorder = files::read_lossy(&job.file_in(&self.workspace.folder, "fls"));
        let mut warnings = log::parse(
            printed,
            &run::recorded(&recorder, Access::Read),
            Errors::None,
        );
        for warning in &mut warnings {
            if warning.files.is_empty() {
                warning.line = warning.line.map(|line| line.saturating_sub(first_line));
            }
            for name in &mut warning.files {
                *name = job.route(self.workspace.original(&job.absolute(name)));
            }
        }
        warnings
    }

    /// Stores a figure, and tells the other runs of it.
    fn deliver(&mut self, key: &str, figure: StoredFigure) -> Result<()> {
        let verdict = self.figures.keys.verdict(&self.cursor, &figure);
        self.cursor.pass(key, &verdict);
        if !verdict.is_cached() {
            self.inputs.add_loaded(figure.files.keys());
        }
        let stored = self.figures.store.put(key, &figure);
        self.figures.progress.update(|progress| {
            progress.claimed.remove(key);
            progress.drawn.insert(key.to_owned());
            progress
                .known
                .insert(key.to_owned(), Known::Stored(Box::new(figure)));
        });
        stored
    }

    /// Says what became of the figure in which TeX stopped, so that nobody waits for it.
    fn give_up_current(&mut self) -> Result<()> {
        let Some(current) = self.current.take() else {
            return Ok(());
        };
        let was_stopped = self.figures.progress.read().has_ended(self.number);
        if !was_stopped && let Judgement::NotSelfContained { why, effect } = current.drawing.judge()
        {
            let verdict = Verdict::in_place(why, effect.max(Effect::Lasting));
            let figure = self.inputs.record(verdict, &current.requests);
            return self.deliver(&current.key, figure);
        }
        self.figures.progress.update(|progress| {
            progress.claimed.remove(&current.key);
            // If it skipped a figure that this one needs, the failure is the scout's and not the
            // figure's.
            if !was_stopped && !self.has_omitted {
                progress.known.insert(current.key, Known::Failed);
            }
        });
        Ok(())
    }
}
