//! Answers the questions of the run that makes the PDF.

use super::requested_files::RequestedFiles;
use crate::session::Session;
use texkiln_base::diagnostic::Result;
use texkiln_base::process::{Reply, Running};
use texkiln_engine::figures::placer::{FigurePlacer, PlacedFigure};
use texkiln_engine::job::Job;
use texkiln_engine::run::Run;
use texkiln_engine::waiting::Transcript;
use texkiln_engine::workspace::{AuxFiles, Workspace};
use texkiln_protocol::{FromTex, ToTex};
use texkiln_syntax::outline::SiteNumbers;

/// What answers TeX, and what it has answered in the latest pass.
pub struct Responder<'scope, 'env> {
    pub requested_files: &'env RequestedFiles<'env>,
    /// `None` if no figure is marked.
    placer: Option<FigurePlacer<'scope, 'env>>,
    pub transcript: Transcript,
    /// The auxiliary files as the latest pass found them, if it was seen to start.
    pub aux_files_read: Option<AuxFiles>,
}

impl<'scope, 'env> Responder<'scope, 'env> {
    /// A responder that has been asked nothing yet.
    pub fn new(
        requested_files: &'env RequestedFiles<'env>,
        placer: Option<FigurePlacer<'scope, 'env>>,
    ) -> Self {
        Self {
            requested_files,
            placer,
            transcript: Transcript::new(),
            aux_files_read: None,
        }
    }

    fn begin_pass(&mut self) {
        self.placer.iter_mut().for_each(FigurePlacer::begin_pass);
        self.transcript.clear();
    }

    fn answer(&mut self, question: &FromTex) -> Result<ToTex> {
        let answer = match (question, &mut self.placer) {
            (FromTex::NeedsFile(request), _) => self.requested_files.answer(request)?,
            (FromTex::ReachedFigure(site), Some(placer)) => placer.arrive(*site),
            (FromTex::MeasuredFigure { hash, context }, Some(placer)) => {
                placer.place(hash, context)?
            }
            _ => ToTex::Continue,
        };
        self.transcript.push((question.clone(), answer.clone()));
        Ok(answer)
    }

    /// Whether an engine that ran ahead got the answers that it would get now. If so, its pass can
    /// go on.
    pub(crate) fn would_answer_alike(&mut self, asked: &Transcript) -> bool {
        self.begin_pass();
        // A question may no longer make sense at all.
        asked
            .iter()
            .all(|(question, then)| self.answer(question).is_ok_and(|now| now == *then))
    }

    /// Answers a running engine until it ends.
    pub fn serve(
        &mut self,
        session: &Session,
        job: &Job,
        mut running: Running,
        workspace: &Workspace,
    ) -> Result<Run> {
        let mut failure = None;
        let finished = running.listen(job.limit(), |line| match FromTex::in_line(line) {
            Some(FromTex::PassStarted) => {
                self.begin_pass();
                self.aux_files_read = Some(workspace.aux_files(job));
                Reply::Say(ToTex::Continue.to_string())
            }
            Some(question) => match self.answer(&question) {
                Ok(answer) => Reply::Say(answer.to_string()),
                Err(error) => {
                    failure = Some(error);
                    Reply::Leave
                }
            },
            None => {
                if !texkiln_protocol::is_for_texkiln(line) {
                    session.chatter(String::from_utf8_lossy(line).trim_end());
                }
                Reply::Nothing
            }
        });
        drop(running);
        let run = Run::collect(job, workspace, finished);
        // `watch` must follow the file with the error in it, even if no good build has read it yet.
        session.cache.touch(run.inputs());
        job.note_opened(&session.cache, run.files_used());
        failure.map_or(Ok(run), Err)
    }

    /// Whether `run` may have needed a node of a figure that came from the cache.
    pub(crate) fn lacked_cached_node(&self, run: &Run) -> bool {
        self.placer
            .as_ref()
            .is_some_and(|placer| placer.lacked_cached_node(run))
    }

    /// The figures of the latest pass. This stops the scouts.
    pub(crate) fn take_placed_figures(&mut self) -> Vec<PlacedFigure> {
        self.placer
            .take()
            .map_or(Vec::new(), |mut placer| std::mem::take(&mut placer.placed))
    }

    /// The sites that the latest pass got to.
    pub(crate) fn reached_sites(&self) -> SiteNumbers {
        let site = |(question, _): &(FromTex, ToTex)| match question {
            FromTex::ReachedFigure(site) => Some(*site),
            _ => None,
        };
        self.transcript.iter().filter_map(site).collect()
    }
}
